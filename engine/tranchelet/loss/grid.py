"""The levels on which a pool's loss is counted."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.loss import _grid_kernel as kernel

# A common unit is practical if it cuts the whole pool into at most this many levels, or this many for each name.
_MOST_LEVELS, _MOST_LEVELS_A_NAME = 20_000, 100
_MOST_FINE_LEVELS = 2**21  # for a common unit to be looked for once refinement has begun
_FINEST_LEVELS, _FINEST_CELLS = 2**18, 2**22  # below a strike; and that times the names and bands
_ROUNDING = 1e-11
_SMALL_POOL, _MOST_SETS = 80, 2**12
# Levels to a name's mean notional, which double from the last on. Recoveries do not enter, so they move no level.
_PARTS = (3.4, 5.1, 8.7)
POSITIVE = -1  # in the place of a refinement: a grid with no negative shares, whose prices have no arbitrage
_REACH = 2  # levels either side of a strike over which a cubic grid rounds the corner


@dataclass(frozen=True, eq=False)
class Grid:
    """In band b, name i moves the total by `steps[i, b, side]` units with weight `shares[i, b, side]`.

    An exact grid has one side. With two, an amount is split between the levels either side, keeping its mean. With
    four it keeps its first three moments, at the cost of some negative shares; `slopes` are theirs in the amount.
    Levels are a `unit` apart, unless each is one way for the names to default, and has its own `values`.
    """

    unit: float
    steps: Ints
    shares: Floats
    slopes: Floats | None = None
    values: Floats | None = None

    @property
    def is_exact(self) -> bool:
        return bool(self.steps.shape[2] == 1)

    @property
    def top(self) -> int:
        """The highest level that the total can reach."""
        return int(self.steps.max(axis=(1, 2)).sum())

    @property
    def tilts(self) -> Floats:
        """The weights that give the slope in an amount: on a payoff if the grid is cubic, and else on its slope."""
        return self.shares if self.slopes is None else self.slopes

    @staticmethod
    def counting(names: int) -> "Grid":
        return Grid(1.0, np.ones((names, 1, 1), np.int64), np.ones((names, 1, 1)))

    @staticmethod
    def of(amounts: Floats) -> "Grid":
        """For amounts by (name, band): exact if that is practical, and else with two sides."""
        if unit := _common_unit(amounts, max(_MOST_LEVELS, _MOST_LEVELS_A_NAME * len(amounts))):
            return Grid.exact(amounts, unit)
        unit = float(amounts.mean()) / (32.5 if len(amounts) <= _SMALL_POOL else 16.5)
        below, above = np.divmod(amounts / unit, 1.0)
        return Grid(unit, below.astype(np.int64)[..., None] + np.arange(2), np.stack([1 - above, above], axis=-1))

    @staticmethod
    def exact(amounts: Floats, unit: float) -> "Grid":
        return Grid(unit, np.rint(amounts / unit).astype(np.int64)[..., None], np.ones((*amounts.shape, 1)))

    @staticmethod
    def cubic(amounts: Floats, unit: float) -> "Grid":
        return Grid(unit, *kernel.cubic(amounts, unit))

    @staticmethod
    def of_sets(amounts: Floats) -> "Grid":
        """Each name is a digit of the level: 0 if it survives, and else its band."""
        (names, bands), values = amounts.shape, np.zeros(1)
        for own in amounts:
            values = np.add.outer(np.append(0.0, own), values).ravel()
        steps = np.outer((bands + 1) ** np.arange(names, dtype=np.int64), np.arange(1, bands + 1))
        return Grid(float(amounts.mean()), steps[..., None], np.ones((names, bands, 1)), values=values)

    def levels_to(self, room: float) -> int:
        """How many levels a payoff that ends at `room` needs."""
        if self.values is not None:
            return len(self.values)
        return math.ceil(room / self.unit - 1e-9) + _REACH * (self.slopes is not None)

    def floor(self, room: float) -> float:
        """The level below which that payoff is straight."""
        return 0.0 if self.values is not None else room / self.unit - _REACH * (self.slopes is not None)

    def shortfalls(self, rooms: Floats, size: int) -> Floats:
        """How far each level is below each of `rooms`. On a cubic grid the corner is rounded, keeping its moments."""
        if self.values is not None:
            return np.maximum(rooms - self.values[:, None], 0.0)
        return kernel.shortfalls(rooms, self.unit, size, self.slopes is not None)

    def are_below(self, rooms: Floats) -> Floats:
        """By (level, room), up to the last level that is. On an exact grid a level right on one counts half."""
        values = self.unit * np.arange(rooms.max() // self.unit + 2) if self.values is None else self.values
        below = (1 + np.sign(np.round((rooms - values[:, None]) / self.unit, 9))) / 2
        return np.asarray(below if self.values is not None else below[below.any(axis=1)])

    def describe(self) -> str:
        if self.is_exact:
            return "exact loss recursion"
        return f"loss recursion on a mean-preserving grid of {100 * self.unit:.2g}% of the pool"


class Grids:
    """Amounts by (name, band) on ever finer grids: cubic ones, until a common unit costs no more.

    A pool with a practical common unit, or with very few names, has one exact grid throughout.
    """

    def __init__(self, amounts: Floats, notional: float) -> None:
        self.amounts, self.notional, self.most = amounts, notional, float(amounts.max(axis=1).sum())
        self._grids: dict[int, Grid] = {}

    @staticmethod
    def of(amounts: Floats, notional: float) -> "Grids":
        """`notional` is the mean name's. Every correlation, date and bumped curve shares one of these."""
        return _grids(amounts.tobytes(), amounts.shape[1], notional)

    def at(self, refinement: int) -> Grid:
        if refinement not in self._grids:
            self._grids[refinement] = self._made(refinement)
        return self._grids[refinement]

    def is_finest(self, room: float, refinement: int) -> bool:
        levels = room / self._unit(refinement)
        return levels >= _FINEST_LEVELS or levels * self.amounts.size >= _FINEST_CELLS

    def _unit(self, refinement: int) -> float:
        last = len(_PARTS) - 1
        return self.notional / (_PARTS[min(refinement, last)] * 2.0 ** max(refinement - last, 0))

    def _made(self, refinement: int) -> Grid:
        if refinement == POSITIVE:
            return Grid.of(self.amounts)
        if self.at(POSITIVE).is_exact:
            return self.at(POSITIVE)
        if len(self.amounts) * math.log2(self.amounts.shape[1] + 1) <= math.log2(_MOST_SETS):
            return self.at(0) if refinement else Grid.of_sets(self.amounts)
        if refinement >= len(_PARTS) and 5 * self._fine_unit > self._unit(refinement):
            return Grid.exact(self.amounts, self._fine_unit)
        return Grid.cubic(self.amounts, self._unit(refinement))

    @cached_property
    def _fine_unit(self) -> float:
        return _common_unit(self.amounts, _MOST_FINE_LEVELS) or 0.0


@lru_cache(maxsize=16)
def _grids(amounts: bytes, bands: int, notional: float) -> Grids:
    return Grids(np.frombuffer(amounts).reshape(-1, bands).copy(), notional)


def _common_unit(amounts: Floats, most_levels: int) -> float | None:
    largest = float(amounts.max())
    if largest - amounts.min() <= _ROUNDING * largest:
        return largest or 1.0
    most_parts = math.floor(most_levels * largest / amounts.max(axis=1).sum() + 1e-6)
    parts, ratios = 1, amounts.ravel() / largest
    while True:
        misses = np.abs(ratios * parts - np.rint(ratios * parts)) > _ROUNDING * parts
        if not misses.any():
            return largest / parts
        finer = math.lcm(parts, Fraction(float(ratios[misses.argmax()])).limit_denominator(most_parts).denominator)
        if not parts < finer <= most_parts:
            return None
        parts = finer
