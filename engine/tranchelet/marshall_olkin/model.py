"""The Marshall-Olkin model of common shocks (Elouerkhaoui, 2006, chapter 2), over the market's own curves."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError, listed
from tranchelet.loss.defaults import Defaults
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.marshall_olkin import pricers, risk
from tranchelet.marshall_olkin.defaults import ShockDefaults
from tranchelet.marshall_olkin.drivers import Driver
from tranchelet.marshall_olkin.sampler import ShockSampler
from tranchelet.marshall_olkin.shocks import ShockModel, Shocks
from tranchelet.models.model import Model
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.price import check_market
from tranchelet.pricing.route import OwnRoute
from tranchelet.pricing.simulation.sampler import Marginals, OwnSampler, Sampler
from tranchelet.products.portfolio import NthToDefault, Tranche

DELIVERIES = ("Lowest recovery", "Highest recovery")
_MOST_DRIVERS, _MOST_SHOCKS = 500, 500
_ROUNDING = 1e-12


@dataclass(frozen=True, init=False)
class MarshallOlkin(ShockModel, OwnRoute, OwnSampler):
    """Names default on the shocks of `drivers`, or alone with whatever is left of their hazard.

    Entries that list names may share a driver's name and intensity, to give its names different loadings. `delivery`
    says which of several names that default together counts first in a basket.
    """

    drivers: tuple[Driver, ...]
    delivery: str

    label = "Marshall-Olkin"
    _keeps_curves = True

    def __init__(self, drivers: Iterable[Driver], *, delivery: str = DELIVERIES[0]) -> None:
        entries = tuple(drivers) if isinstance(drivers, Iterable) else ()
        if not entries or not all(isinstance(entry, Driver) for entry in entries):
            raise TrancheletError("Marshall-Olkin: it has no list of drivers. Give at least one Driver.")
        checks.store(self, drivers=entries, delivery=checks.choice(delivery, "Delivery", DELIVERIES))
        if len(self._entries) > _MOST_DRIVERS:
            raise TrancheletError(f"Marshall-Olkin: there are too many drivers. Give at most {_MOST_DRIVERS}.")
        for name, own in self._entries.items():
            if len(own) == 1:
                continue
            if not all(entry.names for entry in own):
                raise TrancheletError(
                    f"Driver {name}: it appears more than once. Give each driver its own name; only entries that "
                    "list Names can share one."
                )
            if len({(entry.intensity, entry.share is None) for entry in own}) > 1:
                raise TrancheletError(
                    f"Driver {name}: its entries disagree. Give them one Intensity, and all a Loading or all a Share."
                )
            checks.names([member for entry in own for member in entry.names], f"Driver {name}")

    @property
    def _entries(self) -> dict[str, list[Driver]]:
        entries: dict[str, list[Driver]] = {}
        for entry in self.drivers:
            entries.setdefault(entry.name, []).append(entry)
        return entries

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(f"{name} {_dial(own)}" for name, own in self._entries.items())

    def shifted(self, shifts: dict[str, float]) -> Model:
        moved = []
        for name, own in self._entries.items():
            shift = shifts.get(f"{name} {_dial(own)}", 0.0)
            for entry in own:
                if entry.share is not None:
                    moved.append(replace(entry, share=entry.share + shift))
                elif entry.loading is not None and _dial(own) == "loading":
                    # A name that the driver is sure to take stays so.
                    moved.append(replace(entry, loading=entry.loading + shift * (entry.loading < 1)))
                else:
                    moved.append(replace(entry, intensity=entry.intensity + shift / 100))
        return MarshallOlkin(moved, delivery=self.delivery)

    def _delivery_order(self, names: Sequence[str], recoveries: Floats) -> Floats:
        return recoveries if self.delivery == DELIVERIES[0] else -recoveries

    def default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        return self._shocks(market, names, horizon).default_times(horizon, paths, generator)

    def _defaults(self, exposure: Exposure, market: Market, times: Floats, since: float) -> Defaults:
        return ShockDefaults.under(
            self, self._shocks(market, exposure.names, float(times.max())), exposure, times, since
        )

    def _legs(self, trades: list[Any], market: Market, effort: float | None) -> list[Legs]:
        return pricers.shock_legs(self, trades, market, effort)

    def _sensitivity(self, trade: Tranche | NthToDefault, market: Market) -> Sensitivity:
        return risk.shock_sensitivity(self, trade, market)

    def _sampler(self, marginals: Marginals, dates: Floats) -> Sampler:
        return ShockSampler(self, marginals, dates)

    def _shocks(self, market: Market, names: Sequence[str], horizon: float) -> Shocks:
        """The shocks on some names up to a curve time. Refuses drivers that explain more than a name's hazard."""
        shocks = self._unchecked_shocks(market, names, horizon)
        hazards, short = shocks.hazards, shocks.idiosyncratic < -_ROUNDING
        faults = []
        for name in np.flatnonzero(short.any(axis=0)).tolist():
            piece = int(short[:, name].argmax())
            own, hazard = shocks.idiosyncratic[piece, name], abs(hazards[piece, name])
            start = market._curves.dates[piece - 1] if piece else market.valuation_date
            until = f" to {market._curves.dates[piece]}" if piece < len(market._curves.dates) - 1 else ""
            faults.append(
                f"Name {names[name]}, from {start}{until}: its drivers add up to {1e4 * (hazard - own):.5g} bp but its "
                f"hazard is {1e4 * hazard:.5g} bp, which leaves a negative idiosyncratic intensity. Lower their "
                "intensities or loadings, or give shares that sum to less than 1."
            )
        if faults:
            raise TrancheletError(listed(faults))
        if (expected := shocks.intensities.sum() * horizon) > _MOST_SHOCKS:
            raise TrancheletError(
                f"Marshall-Olkin: the drivers fire {expected:,.0f} times by the horizon. Lower their intensities, to "
                f"{_MOST_SHOCKS} shocks at most."
            )
        return replace(shocks, idiosyncratic=np.maximum(shocks.idiosyncratic, 0.0))

    def _unchecked_shocks(self, market: Market, names: Sequence[str], horizon: float) -> Shocks:
        rows, knots, entries = market._rows(names), market._curves.knots[:-1], self._entries
        starts = np.append(0.0, knots[knots < horizon])
        hazards = market._curves.hazards[rows, : len(starts)].T
        fixed, steepness = np.zeros((2, len(entries), len(rows)))
        for at, own in enumerate(entries.values()):
            for entry in own:
                reached = entry._reaches(market, rows)
                if entry.intensity > 1e-300:
                    fixed[at, reached] = entry.loading or 0.0
                    steepness[at, reached] = min((entry.share or 0.0) / entry.intensity, 1e100)
        live = np.flatnonzero((fixed + steepness).any(axis=1))
        intensities = np.array([own[0].intensity for own in entries.values()])[live]
        loadings = fixed[live] - np.expm1(-steepness[live] * hazards[:, None])
        drivers = tuple(map(list(entries).__getitem__, live.tolist()))
        own_rates = hazards - intensities @ loadings
        return Shocks(tuple(names), drivers, intensities, starts, loadings, own_rates, steepness[live])


def _dial(entries: list[Driver]) -> str:
    """What risk moves. A loading of 1 cannot rise, so there a point of dependence is 1 bp of intensity."""
    if entries[0].share is not None:
        return "share"
    return "intensity (bp)" if all(entry.loading == 1 for entry in entries) else "loading"


def shock_survival(market: Market, model: MarshallOlkin, horizons: Mapping[str, Horizon]) -> float:
    """The probability that every name outlives its own date or tenor (Elouerkhaoui, 2006, equation 2.7)."""
    check_market(market)
    check_shock_model(model)
    names = checks.names(horizons, "Horizons")
    times = np.array([curve_time(market.valuation_date, horizons[name], f"Horizon ({name})") for name in names])
    return model._shocks(market, names, float(times.max())).joint_survival(times)


def check_shock_model(model: object) -> None:
    if not isinstance(model, MarshallOlkin):
        raise TrancheletError("Model: it has no drivers. Give a Marshall-Olkin model.")


def shocks_by_piece(model: MarshallOlkin, market: Market, names: Sequence[str]) -> tuple[tuple[date, ...], Shocks]:
    """The date on which each piece of the curves starts, and the shocks, with any negative intensities left in."""
    return (market.valuation_date, *market._curves.dates[:-1]), model._unchecked_shocks(market, names, np.inf)
