"""What a pool's base tranches have yet to lose by one time, at any correlation: the two sides of a mapping."""

import math
import threading
from functools import cached_property, lru_cache
from itertools import count

import numpy as np
from numpy.polynomial import chebyshev

from tranchelet._arrays import Floats
from tranchelet.loss.base_tranches import BaseTranches, Total
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.grid import Grid
from tranchelet.loss.refinement import mixed, refined
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import Recoveries, copula_at
from tranchelet.pricing import _table_kernel as table
from tranchelet.pricing.route import defaults_under
from tranchelet.products.pool import Pool

_GRID_TOLERANCE = 2e-8  # of the pool; about 0.001 bp on a tranche 4% wide
# An index with no common loss unit is tabled on one grid: the finest of at most this many levels, and cells.
_MOST_LEVELS, _MOST_CELLS, _COARSEST = 2**14, 2**22, 3
_LOW_STRIKES = 0.25  # have a table of their own, which is quicker to make
_CELLS, _WIDEST, _SERIES_TOLERANCE = 128, 16, 2e-11
_NODES = chebyshev.chebpts1(12)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_UNKNOWN, _ROUGH = -1, -2


class HorizonLoss:
    def __init__(self, pool: Pool, market: Market, time: float, recovery: Recoveries) -> None:
        self.exposure, self.market, self.recovery = Exposure.of(pool, market), market, recovery
        self.times, self.lost = np.array([time]), self.exposure.lost
        self._totals: dict[float, Total] = {}
        self.independent = self.total(0.0)
        self.top, self.expected = self.lost + self.independent.most, float(self.independent.mean[0]) - self.lost

    def total(self, correlation: float) -> Total:
        if correlation not in self._totals:
            self._totals[correlation] = self.made(correlation)
        return self._totals[correlation]

    def made(self, correlation: float) -> Total:
        copula, exposure = copula_at(correlation, self.recovery), self.exposure
        defaults = defaults_under(copula, exposure, self.market, self.times) if exposure.names else None
        return BaseTranches(exposure, defaults, 1).loss

    def below(self, strike: float, correlation: float, effort: float) -> float:
        total = self.total(correlation)
        return mixed(effort, lambda grid: float(total.capped(strike, grid)[0])) - min(strike, self.lost)

    def effort(self, strike: float, correlation: float) -> float:
        total = self.total(correlation)

        def error_of(grid: int) -> float:
            if total.is_exact(strike, grid):
                return 0.0
            unseen = total.unseen(strike, grid, np.ones(1), 1.0, _GRID_TOLERANCE / 10)
            return float(np.abs(total.drift(strike, grid)).max()) + unseen

        return refined(error_of, lambda grid: total.is_finest(strike, grid), _GRID_TOLERANCE).effort


class IndexLoss:
    """The same for an index, which is read often and by every trade, and so from tables that fill as they are read."""

    def __init__(self, loss: HorizonLoss) -> None:
        self._loss, self.lost, self.top, self.expected = loss, loss.lost, loss.top, loss.expected

    @staticmethod
    @lru_cache(maxsize=16)
    def of(pool: Pool, market: Market, time: float, recovery: Recoveries) -> "IndexLoss":
        return IndexLoss(HorizonLoss(pool, market, time, recovery))

    def below(self, strikes: Floats, correlations: Floats) -> Floats:
        rooms = np.maximum(strikes - self.lost, 0.0)
        low, whole = self._tables
        shortfalls = (low if rooms.max() <= _LOW_STRIKES else whole).read(rooms, correlations)
        return np.where(strikes < self.top, np.minimum(rooms - shortfalls, self.expected), self.expected)

    @cached_property
    def _tables(self) -> tuple["_Table", "_Table"]:
        grids = self._loss.independent.grids

        most_levels = min(_MOST_LEVELS, _MOST_CELLS / grids.amounts.size)
        grid = next(g for g in map(grids.at, count(_COARSEST)) if g.is_exact or 2 * grids.most > most_levels * g.unit)
        return _Table(self._loss, grid, min(_LOW_STRIKES, grids.most)), _Table(self._loss, grid, grids.most)


class _Table:
    """E[max(room - loss, 0)] for rooms up to `most`. Panels are halved until a series fits, else worked out in full."""

    def __init__(self, loss: HorizonLoss, grid: Grid, most: float) -> None:
        self._loss, self._grid, self._lock = loss, grid, threading.Lock()
        values = grid.unit * np.arange(math.ceil(most / grid.unit) + 1) if grid.values is None else grid.values
        self._order = np.argsort(values, kind="stable")
        self._rooms = np.append(values[self._order], values.max() + grid.unit)
        self._levels = np.arange(len(self._rooms), dtype=float)
        self._series, self._spans = np.zeros((0, len(self._rooms), len(_NODES))), np.zeros((0, 2))
        self._panels, self._widths = np.full(_CELLS, _UNKNOWN, np.int64), np.full(_CELLS, _WIDEST)
        self._column = lru_cache(maxsize=4)(self._by_level)

    def read(self, rooms: Floats, correlations: Floats) -> Floats:
        levels = np.interp(rooms, self._rooms, self._levels)
        with self._lock:
            values, missing = table.read(self._series, self._spans, self._panels, levels, correlations)
            if not missing:
                return values
            for correlation in correlations[np.isnan(values)].tolist():
                cell = min(int(math.sqrt(1 - correlation) * _CELLS), _CELLS - 1)
                while correlation < 1 and self._panels[cell] == _UNKNOWN:
                    self._fit(cell)
            values, _ = table.read(self._series, self._spans, self._panels, levels, correlations)
            for at in np.flatnonzero(np.isnan(values)):
                values[at] = np.interp(levels[at], self._levels, self._column(float(correlations[at])))
        return values

    def _fit(self, cell: int) -> None:
        width = int(self._widths[cell])
        cells = slice(cell - cell % width, cell - cell % width + width)
        noises = (cells.start + width * (_NODES + 1) / 2) / _CELLS
        series = (_FIT @ np.array([self._by_level(1 - noise * noise) for noise in noises.tolist()])).T
        if np.abs(series[:, -2:]).max() <= _SERIES_TOLERANCE:
            self._series = np.ascontiguousarray(np.concatenate([self._series, series[None]]))
            self._spans = np.vstack([self._spans, [cells.start / _CELLS, cells.stop / _CELLS]])
            self._panels[cells] = len(self._spans) - 1
        elif width > 1:
            self._widths[cells] = width // 2
        else:
            self._panels[cells] = _ROUGH

    def _by_level(self, correlation: float) -> Floats:
        defaults = self._loss.made(correlation).defaults
        assert defaults is not None
        chances = defaults.distribution(self._grid, len(self._order))[0, self._order]
        return np.append(0.0, (chances.cumsum() * np.diff(self._rooms)).cumsum())
