"""Pools whose sectors are independent given a global state, and whose names are given their sector's state too.

Each sector's own states are summed out before the sectors' distributions are convolved, so the work is a sum over
sectors where one list of joint states would make it a product.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.lanes import WIDTH
from tranchelet._compiled.threads import run_all
from tranchelet.errors import TrancheletError
from tranchelet.loss import _sector_kernel as kernel
from tranchelet.loss.defaults import Adjoint, Defaults
from tranchelet.loss.grid import Grid

_CELLS_A_LAYER = 2**19
_MOST_STORED = 2**23  # names times levels in one sector's adjoint
_WORTH_THREADS = 3e7
_WORTH_TRANSFORMS = 256  # terms in the shorter of two distributions
_DEEPEST = 700.0  # in -log(weight)


class Cases(NamedTuple):
    """A sector's states within some global states, in order of date, padded to the kernels' width."""

    owners: Ints  # the global state of each, counted within the layer
    states: Ints
    weights: Floats  # given the owner
    firsts: Ints  # the first case of each of the layer's dates

    def by_date(self, values: Floats) -> Floats:
        """Totals by (date of the layer, name) of values by (name, case)."""
        return np.add.reduceat(values, self.firsts, axis=1).T


class Layer(NamedTuple):
    """A run of global states, small enough to hold."""

    span: slice
    dates: Ints  # of each
    weights: Floats
    cases: list[Cases]  # by sector


class Ranking:
    """A sector's states, given their weights by (date, state), from the likeliest down."""

    def __init__(self, weights: Floats) -> None:
        self.order = np.argsort(-weights, axis=1, kind="stable")
        self.weights = np.take_along_axis(weights, self.order, axis=1)
        self.covered = np.cumsum(self.weights, axis=1)
        depths = -np.log(np.clip(self.weights, np.exp(-_DEEPEST), 1.0))
        self._keys = (depths + 2 * _DEEPEST * np.arange(len(weights))[:, None]).ravel()

    def kept(self, dates: Ints, least: Floats) -> Ints:
        """How many states weigh `least` or more on each date; at least one."""
        ends = np.searchsorted(self._keys, 2 * _DEEPEST * dates - np.log(np.minimum(least, 1.0)), side="right")
        return np.asarray(np.maximum(ends - dates * self.order.shape[1], 1))

    def cases(self, dates: Ints, kept: Ints) -> Cases:
        firsts, count = np.cumsum(kept) - kept, int(kept.sum())
        real = np.minimum(np.arange(count + -count % WIDTH), count - 1)
        owners = np.repeat(np.arange(len(kept)), kept)[real]
        at = dates[owners], real - firsts[owners]
        weights = self.weights[at] / self.covered[dates, kept - 1][owners]
        weights[count:] = 0.0
        return Cases(owners, self.order[at], weights, firsts[_first_of_each(dates)])


@dataclass(frozen=True, eq=False)
class Tree:
    """Global states in order of date, and each sector's states within them. Joint states below `least` are left out."""

    dates: Ints
    weights: Floats
    members: Sequence[Ints]  # each sector's names, as positions in the pool
    rankings: Sequence[Ranking]  # sectors with the same weights may share one
    least: float

    @cached_property
    def _kept(self) -> dict[Ranking, Ints]:
        return {ranking: ranking.kept(self.dates, self.least / self.weights) for ranking in set(self.rankings)}

    @cached_property
    def cells(self) -> Ints:
        """The conditional probabilities that each global state needs."""
        pairs = zip(self.members, self.rankings, strict=True)
        return np.asarray(sum(len(names) * self._kept[ranking] for names, ranking in pairs))

    def left_out(self) -> Floats:
        """A bound on the probability of the sectors' states that are missing, by date."""
        missing = sum(1 - ranking.covered[self.dates, self._kept[ranking] - 1] for ranking in self.rankings)
        return np.bincount(self.dates, self.weights * missing).astype(float)

    def spans(self, size: int) -> list[slice]:
        layers = np.cumsum(self.cells + size * len(self.members)) // _CELLS_A_LAYER
        starts = _first_of_each(layers).tolist()
        return list(map(slice, starts, [*starts[1:], len(layers)]))

    def layer(self, span: slice) -> Layer:
        dates = self.dates[span]
        cases = {ranking: ranking.cases(dates, kept[span]) for ranking, kept in self._kept.items()}
        return Layer(span, dates, self.weights[span], [cases[ranking] for ranking in self.rankings])


class Conditional(NamedTuple):
    chances: Floats  # of a default that counts, by (name of the sector, case), C-ordered
    # From a gradient in those to one in the model's inputs, by (date of the layer, input, name of the sector).
    pull_back: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class SectorDefaults(Defaults, ABC):
    """For fixed recoveries. A model says what its tree of states is, and each name's chance of default in each."""

    @property
    @abstractmethod
    def tree(self) -> Tree: ...

    @abstractmethod
    def conditionals(self, layer: Layer) -> Iterator[Conditional]:
        """For each sector in turn."""

    def distribution(self, grid: Grid, size: int) -> Floats:
        sectors = self._sectors(grid, size)

        def work(layer: Layer) -> Floats:
            total = layer.weights[:, None]
            for (shares, steps, levels), cases, given in zip(
                sectors, layer.cases, self.conditionals(layer), strict=True
            ):
                own = kernel.distributions(given.chances, cases.weights, cases.owners, shares, steps, levels)
                total = _added(own, total, size)
            return np.add.reduceat(total, _first_of_each(layer.dates))

        reached = self._over_layers(work, size)
        return np.pad(reached, ((0, 0), (0, size - reached.shape[1])))

    def adjoint(self, grid: Grid, payoffs: Floats, forced: Floats, moves: Floats) -> Adjoint:
        """Its gradient is in the inputs that the model pulls back to."""
        size, members = payoffs.shape[1], self.tree.members
        sectors, tilts = self._sectors(grid, size), grid.tilts[:, 0] * moves
        if any(len(steps) * levels > _MOST_STORED for _, steps, levels in sectors):
            raise TrancheletError(
                f"Pool: under {self.model.label} its risk needs too fine a loss grid for so many names. Round the "
                "notionals and recoveries, or use fewer names."
            )

        def work(layer: Layer) -> Floats:
            given, owns, before = list(self.conditionals(layer)), [], [layer.weights[:, None]]
            for (shares, steps, levels), cases, (chances, _) in zip(sectors, layer.cases, given, strict=True):
                owns.append(kernel.distributions(chances, cases.weights, cases.owners, shares, steps, levels))
                before.append(_added(owns[-1], before[-1], size))
            # Read from the top level down, a payoff's expectation over a sector is a convolution too.
            later, parts = [payoffs[layer.dates, ::-1, payoff] for payoff in range(payoffs.shape[2])], []
            for at in reversed(range(len(sectors))):
                (shares, steps, levels), cases, (chances, pull_back) = sectors[at], layer.cases[at], given[at]
                seen = np.array([_convolved(before[at], values, size - levels, size)[:, ::-1] for values in later])
                gain, after = kernel.gains(
                    chances, cases.weights, cases.owners, shares, tilts[members[at]], steps, seen
                )
                jump, moved = cases.by_date((forced[members[at]] - chances) * gain), cases.by_date(chances * after)
                parts.append(np.concatenate([pull_back(gain), jump[:, None], moved[:, None]], axis=1))
                later = [_convolved(owns[at], values, 0, size) for values in later] if at else []
            return np.concatenate(parts[::-1], axis=2)

        rows = self._over_layers(work, 4 * size)[:, :, np.argsort(np.concatenate(members))]
        return Adjoint(rows[:, :-2], rows[:, -2], rows[:, -1])

    def crossing_rates(self, rates: Floats, ranks: Ints) -> Floats:
        gradients = (self.triggered(rank).gradient[:, 0] for rank in ranks.tolist())
        return np.column_stack([(gradient * rates).sum(axis=1) for gradient in gradients])

    def _crossing_along(self, moving: Callable[[Layer], Iterator[tuple[Floats, Floats]]], ranks: Ints) -> Floats:
        """Those of every rank in one pass, given each sector's chances and how fast they rise."""
        size = int(ranks.max())

        def work(layer: Layer) -> Floats:
            total, slope = layer.weights[:, None], np.zeros((len(layer.weights), 1))
            for cases, (chances, rises) in zip(layer.cases, moving(layer), strict=True):
                levels = min(size, len(chances) + 1)
                own, own_slope = kernel.counts_and_slopes(chances, rises, cases.weights, cases.owners, levels)
                total, slope = _added(own, total, size), _added(own, slope, size) + _added(own_slope, total, size)
            return np.add.reduceat(slope, _first_of_each(layer.dates))

        return -np.cumsum(self._over_layers(work, 3 * size), axis=1)[:, ranks - 1]

    def _sectors(self, grid: Grid, size: int) -> list[tuple[Floats, Ints, int]]:
        """Each sector's shares and steps, and the number of levels that it can reach."""
        steps = np.minimum(grid.steps[:, 0], size)
        longest = steps.max(axis=1)
        return [(grid.shares[own, 0], steps[own], min(size, int(longest[own].sum()) + 1)) for own in self.tree.members]

    def _over_layers(self, work: Callable[[Layer], Floats], size: int) -> Floats:
        tree = self.tree
        spans, effort = tree.spans(size), tree.cells.sum() * (size / len(tree.members) + 20)
        results = run_all(lambda span: work(tree.layer(span)), spans, parallel=effort > _WORTH_THREADS)
        total = np.zeros((len(self.times), *results[0].shape[1:]))
        for span, result in zip(spans, results, strict=True):
            total[np.unique(tree.dates[span])] += result
        return total


def _first_of_each(ascending: Ints) -> Ints:
    return np.flatnonzero(np.append(True, ascending[1:] != ascending[:-1]))


def _added(own: Floats, total: Floats, size: int) -> Floats:
    return _convolved(own, total, 0, min(size, own.shape[1] + total.shape[1] - 1))


def _convolved(first: Floats, second: Floats, start: int, stop: int) -> Floats:
    if min(first.shape[1], second.shape[1], stop - start) < _WORTH_TRANSFORMS:
        short, long = (first, second) if first.shape[1] <= second.shape[1] else (second, first)
        return kernel.convolved(np.ascontiguousarray(short), np.ascontiguousarray(long), start, stop)
    from scipy import fft

    length = fft.next_fast_len(first.shape[1] + second.shape[1], real=True)
    return np.asarray(fft.irfft(fft.rfft(first, length) * fft.rfft(second, length), length)[:, start:stop])
