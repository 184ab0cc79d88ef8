"""The Marshall-Olkin model of common shocks (Elouerkhaoui, 2006, chapter 2), over the market's own curves."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache

import numpy as np

from tranchelet import _checks
from tranchelet._arrays import Flags, Floats, Ints
from tranchelet.errors import TrancheletError, listed
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.models.shocks import Shocks

DELIVERIES = ("Lowest recovery", "Highest recovery")
MOST_INTENSITY = 10.0
_MOST_DRIVERS, _MOST_SHOCKS = 500, 500
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Driver:
    """A source of shocks, `intensity` of them a year, on the names of a `sector`, on listed `names`, or on all.

    Each shock takes each of those names with the probability `loading`. Given a `share` instead, that probability is
    1 - exp(-share * hazard / intensity), so the driver explains up to that share of each name's hazard at every date.
    """

    name: str
    intensity: float
    _: KW_ONLY
    loading: float | None = None
    share: float | None = None
    sector: str | None = None
    names: Sequence[str] = ()

    def __post_init__(self) -> None:
        place = f"Driver {_checks.names([self.name], 'Driver')[0]}"
        if (self.loading is None) == (self.share is None):
            has = "neither a Loading nor a Share" if self.share is None else "both a Loading and a Share"
            raise TrancheletError(f"{place}: it has {has}. Give one of the two.")
        names = () if isinstance(self.names, tuple | list) and not self.names else _checks.names(self.names, place)
        if self.sector is not None and (names or not isinstance(self.sector, str) or not self.sector.strip()):
            raise TrancheletError(
                f"{place}: it is not clear whom it reaches. Give a Sector as text, or Names, or neither."
            )
        intensity = _checks.number(self.intensity, f"{place}, Intensity")
        if not 0 <= intensity <= MOST_INTENSITY:
            raise TrancheletError(
                f"{place}, Intensity: {intensity:g} shocks a year is not between 0 and {MOST_INTENSITY:g}. "
                "For 500 bp, write 0.05."
            )
        _checks.store(
            self,
            intensity=intensity,
            loading=None if self.loading is None else _checks.fraction(self.loading, f"{place}, Loading"),
            share=None if self.share is None else _checks.fraction(self.share, f"{place}, Share"),
            names=names,
        )

    def _reaches(self, market: Market, rows: Ints) -> Flags:
        if self.names:
            try:
                return np.isin(rows, market._rows(self.names))
            except TrancheletError as error:
                raise TrancheletError(f"Driver {self.name}, {error}") from None
        if self.sector is None:
            return np.ones(len(rows), bool)
        sectors, key = _sector_keys(market.quotes.sectors), _checks.squeezed(self.sector)
        if key not in sectors:
            close = _checks.nearest(self.sector, filter(None, market.quotes.sectors))
            remedy = f"The nearest is '{close}'; correct it or remove the driver." if close else "Add a Sector column."
            raise TrancheletError(
                f"Driver {self.name}: no name in the market's quotes has the sector '{self.sector}'. {remedy}"
            )
        return sectors[key][rows]


@lru_cache(maxsize=16)
def _sector_keys(sectors: tuple[str | None, ...]) -> dict[str, Flags]:
    """Which names are in each sector, whatever its case and spacing."""
    keys = np.array([_checks.squeezed(sector or "") for sector in sectors])
    return {key: keys == key for key in set(keys.tolist()) - {""}}


@dataclass(frozen=True, init=False)
class MarshallOlkin(Model):
    """Names default on the shocks of `drivers`, or alone with whatever is left of their hazard.

    Entries that list names may share a driver's name and intensity, to give its names different loadings. `delivery`
    says which of several names that default together counts first in a basket.
    """

    drivers: tuple[Driver, ...]
    delivery: str

    def __init__(self, drivers: Iterable[Driver], *, delivery: str = DELIVERIES[0]) -> None:
        entries = tuple(drivers) if isinstance(drivers, Iterable) else ()
        if not entries or not all(isinstance(entry, Driver) for entry in entries):
            raise TrancheletError("Marshall-Olkin: it has no list of drivers. Give at least one Driver.")
        _checks.store(self, drivers=entries, delivery=_checks.choice(delivery, "Delivery", DELIVERIES))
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
            _checks.names([member for entry in own for member in entry.names], f"Driver {name}")

    @property
    def _label(self) -> str:
        return "Marshall-Olkin"

    @property
    def _entries(self) -> dict[str, list[Driver]]:
        entries: dict[str, list[Driver]] = {}
        for entry in self.drivers:
            entries.setdefault(entry.name, []).append(entry)
        return entries

    @property
    def _parameters(self) -> tuple[str, ...]:
        return tuple(f"{name} {_dial(own)}" for name, own in self._entries.items())

    def _shifted(self, shifts: dict[str, float]) -> Model:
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

    @property
    def _keeps_curves(self) -> bool:
        return True

    def _delivery_order(self, names: Sequence[str], recoveries: Floats) -> Floats:
        return recoveries if self.delivery == DELIVERIES[0] else -recoveries

    def _default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        return self._shocks(market, names, horizon).default_times(horizon, paths, generator)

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
