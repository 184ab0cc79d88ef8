"""The bootstrap run backwards: from sensitivities to hazard rates, to sensitivities to what is quoted."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.dates.timeline import Timeline
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.contract import Contract, ContractLegs
from tranchelet.market.market import Market
from tranchelet.risk import _quotes_kernel as kernel

BASIS_POINT = 1e-4
_MOST_NAMES_A_ROW = 8  # for a whole market's swaps to be priced at once, and kept for the next trade


def swap_legs(market: Market, rows: Ints, timeline: Timeline) -> ContractLegs:
    if len(market.names) > _MOST_NAMES_A_ROW * len(rows):
        return Contract(timeline, market.discount, market._curves.knots).legs(market._curves.hazards[rows])
    return ContractLegs(*(part[rows] for part in _every_swap(market, timeline)))


@lru_cache(maxsize=8)
def _every_swap(market: Market, timeline: Timeline) -> ContractLegs:
    return Contract(timeline, market.discount, market._curves.knots).legs(market._curves.hazards)


def swap_sensitivity(legs: ContractLegs, losses: Floats, coupons: Floats | float) -> Sensitivity:
    """Of a unit of protection on each name, starting now."""
    hazards = losses[:, None] * legs.protection_slopes - np.reshape(coupons, (-1, 1)) * legs.annuity_slopes
    return Sensitivity(hazards, -legs.protection, losses - (losses * legs.protection - coupons * legs.annuity))


class QuoteRisk:
    """For some names of a market. A name quoted in upfronts has its risk against the equivalent par spreads.

    One given as a flat hazard has it against the par spread of the `reference` contract.
    """

    def __init__(self, market: Market, rows: Ints, reference: Timeline) -> None:
        self.market, self.rows, self.reference = market, rows, reference
        curves = market._curves
        self.losses, self.quoted = 1 - market.quotes.recoveries[rows], curves.quoted[rows]
        self.is_flat = ~self.quoted.any(axis=1)
        self.legs = ContractLegs(*(part[rows] for part in curves.quoted_legs))
        self.par_spreads = self.losses[:, None] * self.legs.protection / self.legs.annuity
        self.owner = kernel.owners(self.quoted)

    def by_pillar(self, sensitivity: Sensitivity) -> Floats:
        """Per basis point, by (name, pillar); zero for a flat hazard."""
        return BASIS_POINT * self._holdings(sensitivity, self._at_par) * self.legs.annuity

    def on_flat(self, sensitivity: Sensitivity) -> Floats:
        """Per basis point, for the names with a flat hazard; zero for the rest."""
        return np.asarray(BASIS_POINT * sensitivity.hazards.sum(axis=1) * self._hazard_per_spread)

    def cs01(self, sensitivity: Sensitivity) -> Floats:
        return np.asarray(self.by_pillar(sensitivity).sum(axis=1) + self.on_flat(sensitivity))

    def recovery(self, sensitivity: Sensitivity) -> Floats:
        """Per unit of recovery, with each name's quotes held: its spreads, its upfronts or its flat hazard."""
        quotes, columns = self.market.quotes, list(self.market._curves.columns)
        if not columns:
            return sensitivity.recovery
        is_upfront = ~np.isnan(quotes.upfronts[self.rows][:, columns])
        own = self._at_par
        if is_upfront.any():
            own = self._jacobian(np.where(is_upfront, quotes.coupons[self.rows, None], self.par_spreads))
        return np.asarray(sensitivity.recovery + (self._holdings(sensitivity, own) * self.legs.protection).sum(axis=1))

    def moved(self, shift: Floats | float = 0.0, scale: Floats | float = 1.0) -> Market:
        """A market of these names alone, with their par spreads scaled and then shifted: all alike, or by name."""
        market, columns = self.market, list(self.market._curves.columns)
        quotes = market.quotes._select(self.rows.tolist())
        spreads = np.where(self.quoted, (scale * self.par_spreads.T + shift).T, np.nan)[:, : len(columns)]
        spreads[(spreads < 0) & (spreads > -1e-12)] = 0.0  # a shift of just a name's spread may round below zero
        hazards = scale * quotes.hazards + shift * self._hazard_per_spread
        tenors = [quotes.tenors[column] for column in columns]
        return market.with_quotes(quotes.replace(tenors=tenors, spreads=spreads, upfronts=None, hazards=hazards))

    @cached_property
    def _hazard_per_spread(self) -> Floats:
        result = np.zeros(len(self.rows))
        if self.is_flat.any():
            legs = swap_legs(self.market, self.rows, self.reference)
            at_par = swap_sensitivity(legs, self.losses, self.losses * legs.protection / legs.annuity)
            slope = at_par.hazards.sum(axis=1) / legs.annuity
            np.divide(1.0, slope, out=result, where=self.is_flat & (slope != 0))
        return result

    @cached_property
    def _at_par(self) -> Floats:
        return self._jacobian(self.par_spreads)

    def _jacobian(self, coupons: Floats) -> Floats:
        """The slopes of the quoted contracts' values at these coupons, by (name, contract, pillar)."""
        slopes = self.legs.protection_slopes, self.legs.annuity_slopes
        return kernel.jacobian(self.losses, np.ascontiguousarray(coupons), *slopes, self.owner)

    def _holdings(self, sensitivity: Sensitivity, own: Floats) -> Floats:
        """The notionals of the quoted contracts, with slopes `own`, that have the same sensitivity to every hazard."""
        return kernel.holdings(np.ascontiguousarray(sensitivity.hazards), own, self.owner, self.quoted)


def scaled_by_name(sensitivity: Sensitivity, sizes: Floats) -> Sensitivity:
    scaled = (sensitivity.hazards * sizes[:, None], sensitivity.recovery * sizes, sensitivity.jump * sizes)
    return replace(sensitivity, hazards=scaled[0], recovery=scaled[1], jump=scaled[2])
