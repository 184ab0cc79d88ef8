"""Expected losses and write-downs of base tranches (0 to a strike), from which every tranche is a difference."""

import math
from functools import cache, cached_property

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.loss._grid_kernel import unseen
from tranchelet.loss.defaults import Defaults
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.grid import Grids
from tranchelet.models.model import FactorModel

TOUCHING = 1e-12
# Grids are compared at strikes this many levels from the real one, since at any one they can agree by chance.
_MARGIN = 2
_NEARBY, _BEND = np.arange(-_MARGIN, _MARGIN + 1.0), np.array([1.0, -2.0, 1.0])
_MANY_DATES = 16


class Total:
    """What a pool has lost, or recovered, by each date: `settled` so far, and `amounts` by (name, band) to come.

    A `refinement` is the number of one of its `grids`.
    """

    def __init__(self, defaults: Defaults | None, dates: int, settled: float, grids: Grids) -> None:
        self.defaults, self.dates, self.settled, self.grids = defaults, dates, settled, grids
        self.amounts, self.most = grids.amounts, grids.most
        self._at_caps: dict[float, Floats] = {}
        self._lowest, self._highest = math.inf, 0.0  # of the rooms expected
        self._distributions: dict[int, tuple[float, float, Floats]] = {}  # each good between two rooms

    @cached_property
    def mean(self) -> Floats:
        return self.settled + (self.defaults.mean(self.amounts) if self.defaults else np.zeros(self.dates))

    def under(self, defaults: Defaults | None) -> "Total":
        """With another dependence between the same defaults, which leaves the mean as it is."""
        total = Total(defaults, self.dates, self.settled, self.grids)
        total.mean = self.mean
        return total

    def crosses(self, cap: float) -> bool:
        return TOUCHING < cap - self.settled < self.most - TOUCHING

    def tops_out_at(self, cap: float) -> bool:
        """Whether the most that it can be is right on the cap, so that a move in recovery one way crosses it."""
        is_on_top = self.most > TOUCHING >= abs(cap - self.settled - self.most)
        return is_on_top and cap < 1 and self.grids.at(0).is_exact

    def expect(self, cap: float) -> None:
        """Say that a cap will be asked for, so that one distribution serves them all."""
        self._lowest, self._highest = min(self._lowest, cap - self.settled), max(self._highest, cap - self.settled)

    def is_exact(self, cap: float, refinement: int) -> bool:
        return not self.crosses(cap) or self.grids.at(refinement).is_exact

    def is_finest(self, cap: float, refinement: int) -> bool:
        return self.grids.is_finest(cap - self.settled, refinement)

    def method(self, refinement: int) -> str:
        assert self.defaults is not None
        return self.defaults.method(self.grids.at(refinement))

    def capped(self, cap: float, refinement: int) -> Floats:
        """E[min(total, cap)] by date."""
        if cap <= self.settled:
            return np.full(self.dates, cap)
        most = np.minimum(self.mean, cap)
        if not self.crosses(cap):
            return most
        return np.minimum(cap - self._shortfalls(np.array([cap - self.settled]), refinement)[:, 0], most)

    def drift(self, cap: float, refinement: int) -> Floats:
        """By (date, nearby strike): how far that has moved since the grid before."""
        rooms = cap - self.settled + self.grids.at(refinement).unit * _NEARBY
        fine = self._shortfalls(rooms, refinement)
        if refinement > 1:
            return self._shortfalls(rooms, refinement - 1) - fine
        coarsest, dates, nearest = self._coarsest
        return (coarsest._shortfalls(rooms, 0) - fine[dates])[nearest]

    def unseen(self, cap: float, refinement: int, weights: Floats, width: float, least: float) -> float:
        """The error in `weights @ capped / width` that no drift shows, beyond `least`."""
        assert self.defaults is not None
        room, step = cap - self.settled, _MARGIN * self.grids.at(0).unit
        coarsest, _, nearest = self._coarsest
        bends = (coarsest._shortfalls(room + step * _NEARBY[1:4], 0) @ _BEND)[nearest]
        density = float(np.abs(weights) @ np.abs(bends)) / step**2 + 1e-300
        if (chances := self._at_caps.get(cap)) is None:
            chances = self._at_caps[cap] = self.defaults.given_total(self.amounts, room)
        return density * unseen(self.amounts, chances, room, self.grids.at(refinement).unit, width, least / density)

    @cached_property
    def _coarsest(self) -> tuple["Total", Ints, Ints]:
        """Grid 0 only checks grid 1, so some dates will do: the total on them, they, and the nearest to each date."""
        dates, nearest = _some_of(self.dates)
        fewer = self.defaults.on_dates(dates) if self.defaults and self.dates >= _MANY_DATES else None
        total = Total(fewer or self.defaults, self.dates, self.settled, self.grids)
        total._lowest, total._highest = self._lowest, self._highest
        return (total, dates, nearest) if fewer else (total, np.arange(self.dates), np.arange(self.dates))

    def _shortfalls(self, rooms: Floats, refinement: int) -> Floats:
        """E[max(room - what is to come, 0)] by (date, room), for one room or those nearby."""
        assert self.defaults is not None
        grid, room = self.grids.at(refinement), float(rooms[len(rooms) // 2])
        low, high, distribution = self._distributions.get(refinement, (math.inf, 0.0, rooms))
        if not low <= room <= high:
            # Fine grids are mostly for low strikes, so they look less far ahead.
            highest = self._highest if grid is self.grids.at(min(refinement, 1)) else min(self._highest, 2 * room)
            low, high, margin = min(room, self._lowest), max(room, highest), _MARGIN * (grid.slopes is not None)
            distribution = self.defaults.distribution_above(
                grid, grid.levels_to(high) + margin, grid.floor(low) - margin
            )
            self._distributions[refinement] = low, high, distribution
        return distribution @ grid.shortfalls(rooms, distribution.shape[1])


@cache
def _some_of(count: int) -> tuple[Ints, Ints]:
    """The first few dates, when losses move fastest, and every third back from the last."""
    dates = np.union1d(np.arange(min(count, 3)), np.arange(count - 1, -1, -3))
    return dates, np.abs(np.arange(count)[:, None] - dates).argmin(axis=1)


class BaseTranches:
    """Sizes are fractions of the pool at inception, and include what has already been settled."""

    def __init__(self, exposure: Exposure, defaults: Defaults | None, dates: int) -> None:
        self._exposure, self._defaults, self._dates = exposure, defaults, dates
        self._recoveries = np.zeros((0, 1)) if defaults is None else defaults.recoveries
        self.loss = self._total(exposure.lost, 1 - self._recoveries)

    def under(self, copula: FactorModel) -> "BaseTranches":
        """Quickly, for a search in a parameter. Both copulas are by recursion, and have the same recoveries."""
        other = object.__new__(BaseTranches)
        other._exposure, other._dates, other._recoveries = self._exposure, self._dates, self._recoveries
        other._defaults = self._defaults and self._defaults.with_copula(copula)
        other.loss, other._out_of_reach = self.loss.under(other._defaults), self._out_of_reach
        return other

    @cached_property
    def recovery(self) -> Total:
        return self._total(self._exposure.recovered, self._recoveries)

    @cached_property
    def _out_of_reach(self) -> float:
        """The highest strike that recoveries cannot write down."""
        most = self._exposure.weights @ self._recoveries.max(axis=1)
        return float(1 - self._exposure.recovered - most + TOUCHING)

    def totals(self, strike: float, is_amortised: bool) -> list[tuple[Total, float]]:
        """The loss and its cap; then the recoveries and theirs, if they can reach all that is above the strike."""
        reached = is_amortised and strike > self._out_of_reach - 2 * TOUCHING
        return [(self.loss, strike), (self.recovery, 1 - strike)] if reached else [(self.loss, strike)]

    def used_up(self, strike: float, is_amortised: bool, refinement: int) -> tuple[Floats, Floats | float]:
        """The expected loss and write-down, by date."""
        loss = self.loss.capped(strike, refinement)
        if not is_amortised or strike <= self._out_of_reach:
            return loss, 0.0
        return loss, self.recovery.mean - self.recovery.capped(1 - strike, refinement)

    def _total(self, settled: float, shares: Floats) -> Total:
        weights = self._exposure.weights
        grids = Grids.of(weights[:, None] * shares, float(weights.sum()) / max(len(weights), 1))
        return Total(self._defaults, self._dates, settled, grids)
