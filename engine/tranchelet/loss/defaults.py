"""A pool's defaults over a run of times under one model, fed to the kernels in pieces of bounded size."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from tranchelet._arrays import Floats, Ints, frozen
from tranchelet._compiled.lanes import WIDTH
from tranchelet._compiled.threads import run_all
from tranchelet._stopping import checkpoint
from tranchelet.errors import TrancheletError
from tranchelet.loss import _adjoint_kernel as backwards
from tranchelet.loss import _alike_adjoint_kernel as alike
from tranchelet.loss import _flat_kernel as flat
from tranchelet.loss import _recursion_kernel as recursion
from tranchelet.loss._grid_kernel import given_total, merged
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.grid import Grid
from tranchelet.market.market import Market
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import FactorModel, Model, States

_CELLS_A_PIECE = 2**17  # held at once by a thread; the system would take back more, and be slow to return it
# A level less likely than the first is dropped, which also keeps slow subnormal numbers away. A state is not worked
# out if its chance of reaching a strike is less than the second.
_NEGLIGIBLE, _NEGLIGIBLE_IF_CUBIC = (1e-20, 1e-13), (1e-13, 1e-10)
_NEGLIGIBLE_IN_LOSS = 1e-16, 1e-13  # a tranche's loss is a difference, which rounding moves by as much
_NEGLIGIBLE_IN_SLOPES = 1e-16  # both, for a tranche's adjoint, in which a safe name's slope magnifies them
_HIGH_CORRELATION, _MOST_CELLS_AT_ONCE = 0.9, 2**22
_CROWD = 40  # names, times their levels, from which sharing a series pays
_WORTH_THREADS = 3e7  # below this many multiply-adds, handing work over costs more than it saves
_Recursion = tuple[Floats, Ints, Ints, int, float, Floats, float]


class Piece(NamedTuple):
    states: States
    dates: slice
    nodes: slice

    @property
    def weights(self) -> Floats:
        return self.states.weights[self.nodes]

    def conditional(self) -> Floats:
        return self.states.conditional(self.dates, self.nodes)

    def slopes(self) -> Floats:
        return self.states.slopes(self.dates, self.nodes)


class Adjoint(NamedTuple):
    """How an expected payoff at each date depends on each name."""

    gradient: Floats  # by (date, level, name): in the default probability
    jump: Floats  # by (date, name): if the name's band had the probabilities given
    moved: Floats  # by (date, name): the slope as its amounts move


@dataclass(frozen=True, eq=False)
class Defaults:
    """A name defaults in band b with the probability that `bands[b]` makes out of its levels' probabilities.

    Level l is `shares[l]` of the name's default probability by `times[date, l]`. Other routes than the factor
    recursion have subclasses, with a `distribution` and `adjoint` of their own.
    """

    model: Model
    names: tuple[str, ...]
    times: Floats
    shares: Floats
    probabilities: Floats  # by (date, level, name)
    bands: Floats
    recoveries: Floats  # by (name, band)

    @classmethod
    def of(
        cls, exposure: Exposure, market: Market, model: Model, times: Floats, since: float = 0.0, **more: Any
    ) -> Self:
        """Defaults after `since` and by each of `times`. `more` is for a subclass's own fields."""
        shares, recoveries = exposure.bands(model)
        check_recoveries(model, len(shares), since=since)
        laid_out = _shared if len(times) * recoveries.size <= _CELLS_A_PIECE else _laid_out
        parts = laid_out(market, exposure.rows.tobytes(), times.tobytes(), shares.tobytes(), since)
        return cls(model, exposure.names, *parts, recoveries, **more)

    @property
    def is_approximate(self) -> bool:
        """Whether the law itself is, on any grid, by enough that a result must say so."""
        return False

    def with_copula(self, model: FactorModel) -> "Defaults":
        return Defaults(model, self.names, self.times, self.shares, self.probabilities, self.bands, self.recoveries)

    def on_dates(self, dates: Ints) -> "Defaults | None":
        """On some of its dates alone, if it can be cut down."""
        if type(self) is not Defaults:
            return None
        return replace(self, times=self.times[dates], probabilities=self.probabilities[dates])

    def given_total(self, amounts: Floats, room: float) -> Floats:
        """Roughly, by (name, band): the chances of default by the last date, given that the total is `room`.

        A route with no states of this kind borrows a high correlation's, which leave few names in doubt.
        """
        last, bands, chances = len(self.times) - 1, self.bands, np.clip(self.bands @ self.probabilities[-1], 0.0, 1.0)
        if type(self) is Defaults:
            states = next(each for each in self._states if last in each.dates)
        else:
            last, bands, (states,) = (
                0,
                np.eye(len(bands)),
                Gaussian(self._borrowed_correlation).states(self.names, chances[None]),
            )
        if chances.size * len(states.weights) > _MOST_CELLS_AT_ONCE:  # so large a pool has many in doubt at any rate
            return np.ascontiguousarray(chances.T)
        conditional = states.conditional(slice(last, last + 1), slice(None))[0]
        return given_total(np.tensordot(bands, conditional, 1), states.weights, amounts, room)

    @property
    def _borrowed_correlation(self) -> float:
        return _HIGH_CORRELATION

    def mean(self, amounts: Floats) -> Floats:
        """The expected total of amounts given by (name, band), by date."""
        return self.probabilities.reshape(len(self.times), -1) @ (amounts @ self.bands).T.ravel()

    def distribution(self, grid: Grid, size: int) -> Floats:
        """The probabilities of the grid's lowest `size` levels, by date."""
        return self._distribution(grid, size, 0.0)

    def distribution_above(self, grid: Grid, size: int, floor: float) -> Floats:
        """Good only for payoffs that are straight below the level `floor`, and quicker for it."""
        return self._distribution(grid, size, floor) if type(self) is Defaults else self.distribution(grid, size)

    def _distribution(self, grid: Grid, size: int, floor: float) -> Floats:
        (given, rises), states = (
            _recursion_on(grid, self.bands.tobytes(), len(self.bands), size, floor),
            self._states[0],
        )
        if self.probabilities[0].size < _CROWD or (differences := states._differences()) is None:
            return self.summed(lambda piece: recursion.distribution(piece.conditional(), piece.weights, *given), size)
        points, nodes = differences

        def work(own: Floats) -> Floats:
            return flat.distribution(own, nodes, states.weights, *given, rises)

        run = max(1, int(_WORTH_THREADS / (points[0].size * len(nodes) * (size + 20))))
        if run >= len(points):
            checkpoint()
            return work(points)
        runs = [points[date : date + run] for date in range(0, len(points), run)]
        return np.concatenate(run_all(work, runs, parallel=True))

    def adjoint(self, grid: Grid, payoffs: Floats, forced: Floats, moves: Floats) -> Adjoint:
        """For a payoff by (date, level of the grid, 1), zero above the levels given. On a grid that is not cubic, a
        second gives its slope. `forced` and `moves` are by (name, band).
        """
        return self._adjoint(grid, payoffs, forced, moves, 0.0)

    def adjoint_above(self, grid: Grid, payoffs: Floats, forced: Floats, moves: Floats, floor: float) -> Adjoint:
        """As `distribution_above`."""
        if type(self) is not Defaults:
            return self.adjoint(grid, payoffs, forced, moves)
        return self._adjoint(grid, payoffs, forced, moves, floor - grid.steps.max())

    def _adjoint(self, grid: Grid, payoffs: Floats, forced: Floats, moves: Floats, floor: float) -> Adjoint:
        (_, size, count), levels = payoffs.shape, len(self.shares)
        least = _NEGLIGIBLE_IN_SLOPES if floor and not self.model._is_steep(self.names) else _NEGLIGIBLE[0]
        shortcuts = least, recursion.moments_for(grid.steps, grid.shares, self.bands, floor), least

        def rows_by(kernel: Callable[..., Floats], *given: Floats | Ints) -> Floats:
            def work(piece: Piece) -> Floats:
                states = piece.conditional(), piece.slopes(), piece.weights
                return kernel(*states, *given, payoffs[piece.dates], *shortcuts)

            return self.summed(work, 4 * size, 2)

        is_small = len(self.names) * size <= 4 * backwards.MOST_STORED
        if levels == len(self.bands) == 1 and count == 2 and is_small and (grid.steps == 1).all():
            rows = rows_by(alike.adjoint)
            return Adjoint(rows[:, :1], forced[:, 0] * rows[:, 1] - rows[:, 2], moves[:, 0] * rows[:, 3])
        mix, steps, counts = merged(grid.steps, grid.shares, self.bands, size)
        tilts = merged(grid.steps, grid.tilts * moves[..., None], self.bands, size)[0]
        chances = merged(grid.steps, grid.shares * forced[..., None], np.ones((len(self.bands), 1)), size)[0]
        rows = rows_by(backwards.adjoint, mix, tilts, chances, steps, counts)
        return Adjoint(rows[:, :levels], rows[:, levels], rows[:, levels + 1])

    def triggered(self, rank: int, forced: float = 1.0) -> Adjoint:
        """Of the probability that at least `rank` names have defaulted."""
        return self.adjoint(*self.counting(rank, forced))

    def counting(self, rank: int, forced: float) -> tuple[Grid, Floats, Floats, Floats]:
        """The adjoint's arguments for that probability."""
        names, payoffs = len(self.names), np.zeros((len(self.times), rank, 2))
        payoffs[..., 0] = -1.0
        return Grid.counting(names), payoffs, np.full((names, 1), forced), np.zeros((names, 1))

    def crossing_rates(self, rates: Floats, ranks: Ints) -> Floats:
        """By (date, rank): the slope of that probability along `rates`, which are by (date, name)."""
        size = int(ranks.max())
        mix = np.tile(self.bands, (len(self.names), 1, 1))

        def work(piece: Piece) -> Floats:
            conditional, slopes = piece.conditional(), piece.slopes()
            return recursion.crossing_rates(conditional, slopes, piece.weights, mix, rates[piece.dates], size)

        return self.summed(work, 3 * size, 2)[:, ranks - 1]

    def method(self, grid: Grid) -> str:
        return grid.describe()

    def summed(self, work: Callable[[Piece], Floats], size: int, arrays: int = 1) -> Floats:
        """Add up, date by date, what `work` makes of each piece.

        It runs over about `size` levels for each name, and holds so many `arrays` by state.
        """
        pieces, cells = self._pieces(_CELLS_A_PIECE // arrays)
        results = run_all(work, pieces, parallel=cells * (size + 20) > _WORTH_THREADS)
        total = np.zeros((len(self.times), *results[0].shape[1:]))
        for piece, result in zip(pieces, results, strict=True):
            total[piece.dates] += result
        return total

    @cached_property
    def _states(self) -> list[States]:
        assert isinstance(self.model, FactorModel)
        return self.model.states(self.names, self.probabilities)

    def _pieces(self, most: int) -> tuple[list[Piece], int]:
        """And the conditional probabilities in them all."""
        rows, pieces, cells = self.probabilities[0].size, [], 0
        most_nodes = WIDTH * max(4, most // (WIDTH * rows))
        for states in self._states:
            nodes, dates = len(states.weights), states.dates
            run, cells = max(1, most // (rows * nodes)), cells + len(dates) * nodes * rows
            pieces += [
                Piece(states, slice(date, min(date + run, dates.stop)), slice(node, node + most_nodes))
                for date in dates[::run]
                for node in range(0, nodes, most_nodes)
            ]
        return pieces, cells


@dataclass(frozen=True, eq=False)
class GivenDefaults(Model):
    """Defaults already worked out, in the place of a model: one scrambling of a series, or a pool struck today."""

    defaults: Defaults

    @property
    def label(self) -> str:
        return self.defaults.model.label


def _laid_out(
    market: Market, rows: bytes, ends: bytes, levels: bytes, since: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The times, shares, probabilities and bands."""
    times, shares = np.frombuffer(ends), np.frombuffer(levels)
    at, bands = np.repeat(times[:, None], len(shares), axis=1), np.eye(len(shares)) - np.eye(len(shares), k=-1)
    if since:
        at, bands, shares = np.column_stack([times, np.full_like(times, since)]), np.array([[1.0, -1.0]]), np.ones(2)
    whole = market._default_probabilities(np.frombuffer(rows, np.int64), at.ravel()).reshape(*at.shape, -1)
    return frozen(at), shares, frozen(whole * shares[:, None]), bands


_shared = lru_cache(maxsize=8)(_laid_out)  # by every strike and correlation, and so are the copula's thresholds


@lru_cache(maxsize=16)
def _recursion_on(grid: Grid, by_level: bytes, count: int, size: int, floor: float) -> tuple[_Recursion, bool]:
    """The kernels' arguments that no correlation or curve changes; and whether every level adds to the total."""
    bands = np.frombuffer(by_level).reshape(count, -1).copy()
    outcomes, exact = (grid.steps, grid.shares, bands), _NEGLIGIBLE_IN_LOSS if floor else _NEGLIGIBLE
    least, unlikely = exact if grid.slopes is None else _NEGLIGIBLE_IF_CUBIC
    rises = grid.values is None and bool(((grid.steps * grid.shares).sum(axis=2) @ bands >= 0).all())
    return (*merged(*outcomes, size), size, least, recursion.moments_for(*outcomes, floor), unlikely), rises


def check_recoveries(model: Model, bands: int, *, since: float = 0.0, is_basket: bool = False) -> None:
    """Refuse the trades that need a recovery at the moment of default, which several bands do not give."""
    if bands > 1 and since:
        cause = f"under {model.label} a recovery depends on the horizon, so names cannot drop out"
        raise TrancheletError(f"Early defaults: {cause}. Use Count, or fixed recoveries.")
    if bands > 1 and is_basket:
        cause = f"{model.label} gives recoveries by horizon, not at the moment of default, so it cannot price a basket"
        raise TrancheletError(f"Model: {cause}. Use fixed recoveries.")
