"""The CDS that leave a basket or tranche with the least variance (Elouerkhaoui, 2006, theorem 35)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet.errors import TrancheletError
from tranchelet.market.contract import Contract
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.hedges.moves import ShockMoves
from tranchelet.marshall_olkin.methods.named import check_from_today, delivered
from tranchelet.marshall_olkin.model import MarshallOlkin
from tranchelet.marshall_olkin.shocks import Shocks
from tranchelet.products.trade import Trade
from tranchelet.risk.names import hedge_coupon_of, hedge_timeline, name_risk
from tranchelet.risk.quotes import swap_legs, swap_sensitivity

MOST_NAMES, MOST_DRIVERS = 500, 60
MOST_VOLATILITY = 3.0


@dataclass(frozen=True, eq=False)
class MinimisingHedge:
    """By surviving name, the notional of CDS protection to sell under each of three rules; if negative, to buy."""

    names: tuple[str, ...]
    coupons: Floats
    """Of the CDS, which end with the trade."""
    risk_minimising: Floats
    spread_delta: Floats
    """Cancels the name's CS01: the `delta` of `name_risk`."""
    jump_to_default: Floats
    """Cancels the name's defaulting alone."""
    variance_removed: float
    """By the first, in currency squared a year."""
    method: str
    is_exact: bool


def minimising_hedge(
    trade: Trade,
    market: Market,
    model: MarshallOlkin,
    volatility: float,
    *,
    spread_correlation: float = 0.0,
    driver_volatility: float | None = None,
    hedge_coupon: float | None = None,
) -> MinimisingHedge:
    """Today's hedge against defaults, lone or joint, and moves in spreads together.

    Each name's idiosyncratic intensity moves in proportion, by `volatility` a year, and each driver's by
    `driver_volatility`, which is the same unless given. Any two have the correlation `spread_correlation`. Values are
    those of `price`, so volatility sizes the moves but does not enter the prices. The CDS are at par unless
    `hedge_coupon` is given.
    """
    return HedgeProblem(trade, market, model, volatility, spread_correlation, driver_volatility, hedge_coupon).hedge


class HedgeProblem:
    def __init__(
        self,
        trade: Trade,
        market: Market,
        model: MarshallOlkin,
        volatility: float,
        correlation: float,
        driver_volatility: float | None,
        coupon: float | None,
    ) -> None:
        own = check_from_today(trade, market, "the risk-minimising hedge")
        names = delivered(own.pool, market, model).names
        volatility = _volatility(volatility, "Volatility")
        drivers = volatility if driver_volatility is None else _volatility(driver_volatility, "Driver volatility")
        self.correlation, self.coupon = (
            checks.fraction(correlation, "Spread correlation"),
            hedge_coupon_of(own, coupon),
        )
        for count, most, what in ((len(names), MOST_NAMES, "names"), (len(model._entries), MOST_DRIVERS, "drivers")):
            if count > most:
                raise TrancheletError(f"Hedge: {count:,} {what} are too many. Give at most {most}.")
        self.trade, self.market, self.model, self.moves = own, market, model, ShockMoves(own, market, model)
        self.volatilities = np.repeat([drivers, volatility], [len(self.moves.shocks.drivers), len(names)])

        timeline, losses = hedge_timeline(own, market), 1 - self.moves.exposure.quoted
        legs = swap_legs(market, self.moves.exposure.rows, timeline)
        self.coupons = losses * legs.protection / legs.annuity if self.coupon is None else np.full(len(names), coupon)
        self.swaps = swap_sensitivity(legs, losses, self.coupons)
        self._contract = Contract(timeline, market.discount, market._curves.knots)
        self._swap_values = losses * legs.protection - self.coupons * legs.annuity

    def swap_changes(self, shocks: Shocks) -> Floats:
        """Of a unit of protection on each name, repriced in full on other intensities."""
        hazards = self.market._curves.hazards[self.moves.exposure.rows]
        hazards[:, : len(shocks.starts)] = shocks.hazards.T
        legs = self._contract.legs(hazards)
        return (1 - self.moves.exposure.quoted) * legs.protection - self.coupons * legs.annuity - self._swap_values

    def _covariances(self) -> tuple[Floats, Floats]:
        """A year, of the swaps with one another and with the trade: the system that ends the theorem's proof."""
        moves, shocks, jumps = self.moves, self.moves.shocks, self.swaps.jump
        loadings, alone = shocks.loadings[0], shocks.idiosyncratic[0]
        rates = shocks.intensities[:, None] * loadings
        together = loadings.T @ rates
        np.fill_diagonal(together, shocks.hazards[0])
        with_trade = alone * moves.sensitivity.jump
        for rate, own in zip(rates, loadings, strict=True):
            with_trade += rate * moves.in_shock(own)
        among, with_trade = np.outer(jumps, jumps) * together, jumps * with_trade
        if not self.volatilities.any():
            return among, with_trade
        slopes = self.swaps.hazards[:, : len(shocks.starts)].T
        in_drivers = np.einsum("pn,pjn,j->nj", slopes, shocks.loadings, shocks.intensities)
        swaps = np.hstack([in_drivers, np.diag((slopes * shocks.idiosyncratic).sum(axis=0))]) * self.volatilities
        mixed = (1 - self.correlation) * swaps + self.correlation * swaps.sum(axis=1, keepdims=True)
        return among + mixed @ swaps.T, with_trade + mixed @ (moves.in_factors() * self.volatilities)

    @cached_property
    def hedge(self) -> MinimisingHedge:
        (among, with_trade), position, alone = self._covariances(), self.trade.position, self.moves.sensitivity
        # Names that only ever move together share their hedge, and a name with no risk gets none.
        scale = np.divide(1, np.sqrt(np.diag(among)), out=np.zeros(len(among)), where=np.diag(among) > 1e-200)
        ratios = scale * np.linalg.lstsq(among * np.outer(scale, scale), scale * with_trade, rcond=1e-11)[0]
        lone = np.divide(alone.jump, self.swaps.jump, out=np.zeros(len(among)), where=self.swaps.jump != 0)
        return MinimisingHedge(
            names=self.moves.exposure.names,
            coupons=frozen(self.coupons),
            risk_minimising=frozen(position * ratios),
            spread_delta=name_risk(self.trade, self.market, self.model, hedge_coupon=self.coupon).delta,
            jump_to_default=frozen(position * lone),
            variance_removed=position**2 * float(ratios @ with_trade),
            method=f"Least variance, from: {alone.method}",
            is_exact=alone.is_exact,
        )


def _volatility(value: float, what: str) -> float:
    if not 0 <= (volatility := checks.number(value, what)) <= MOST_VOLATILITY:
        raise TrancheletError(f"{what}: {volatility:g} is not between 0 and {MOST_VOLATILITY:g}. For 50%, write 0.5.")
    return volatility
