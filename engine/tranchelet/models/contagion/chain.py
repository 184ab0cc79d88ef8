"""Contagion on a small basket, exactly: the forward equation of the Markov chain of who has defaulted."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._stopping import checkpoint
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.contagion._chain_kernel import flow, mean_terms
from tranchelet.models.enumerated import BasketLaw, members

_MOST_EVALUATIONS = 20_000
_FINELY = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-14, "dense_output": True}
_ROUGHLY = {"method": "RK45", "rtol": 1e-5, "atol": 1e-10, "max_step": 0.25}
_MOST_HAZARD = 15.0  # integrated; past it too little probability is left to condition on survival
Path = Callable[[Floats], Floats]  # from times, to values by (time, unknown)


class Network(NamedTuple):
    """Name i's intensity is its base times (1 + ratios[i] @ defaulted), plus jumps[i] @ defaulted."""

    names: tuple[str, ...]
    ratios: Floats
    jumps: Floats
    fits_curves: bool


def solve(
    slope: Callable[[float, Floats, int], Floats],
    initial: Floats,
    start: float,
    end: float,
    market: Market,
    kept: int = 0,
) -> Path:
    """An ordinary differential equation, restarted on each piece of the curves. `slope` is told which piece.

    With `kept`, it is solved more roughly, and the path has only so many of the unknowns.
    """
    from scipy.integrate import solve_ivp
    from scipy.interpolate import CubicHermiteSpline

    knots, evaluations, solutions = market._curves.knots[:-1], count(), []
    edges = np.concatenate([[start], knots[(knots > start) & (knots < end)], [max(end, start + 1e-9)]])

    def guarded(time: float, values: Floats, piece: int) -> Floats:
        checkpoint()
        if next(evaluations) > _MOST_EVALUATIONS:
            raise TrancheletError("Contagion: the intensities grow too large to follow. Use smaller jumps.")
        return slope(time, values, piece)

    for span in pairwise(edges):
        piece = int(np.searchsorted(knots, span[0], side="right"))
        result = solve_ivp(guarded, span, initial, args=(piece,), **(_ROUGHLY if kept else _FINELY))
        initial = result.y[:, -1].copy()
        if kept:
            slopes = [slope(time, own.copy(), piece)[:kept] for time, own in zip(result.t, result.y.T, strict=True)]
            result.sol = CubicHermiteSpline(result.t, result.y[:kept], np.transpose(slopes), axis=1)
        solutions.append(result.sol)

    def path(times: Floats) -> Floats:
        values, spans = np.empty((len(times), kept or len(initial))), np.searchsorted(edges[1:-1], times)
        for span in np.unique(spans):
            values[spans == span] = solutions[span](times[spans == span]).T
        return values

    return path


def time_grid(market: Market, horizon: float, steps_a_year: int) -> Floats:
    knots, steps = market._curves.knots[:-1], min(max(round(steps_a_year * horizon), 12), 1200)
    grid = np.union1d(np.linspace(0.0, max(horizon, 1e-6), steps + 1), knots[knots < horizon])
    return np.asarray(grid[np.append(True, np.diff(grid) > 1e-9)])


def check_bases(market: Market, names: tuple[str, ...], horizon: float, integrated: Path) -> None:
    times = time_grid(market, horizon, 52)
    for step, name in np.argwhere(np.diff(integrated(times), axis=0) < -1e-12):
        raise TrancheletError(
            f"Name {names[name]}: after {times[step]:.2g} years contagion alone makes it riskier than its curve. Use "
            "smaller jumps or a Jump ratio, or set Fit curves to FALSE."
        )


def check_fit(market: Market, names: tuple[str, ...], horizon: float) -> None:
    for name in np.flatnonzero(market._integrated_hazards(market._rows(names), np.array([horizon]))[0] > _MOST_HAZARD):
        raise TrancheletError(
            f"Name {names[name]}: it is all but certain to default within {horizon:.3g} years, so contagion cannot be "
            "fitted to its curve. Use a nearer horizon, or set Fit curves to FALSE."
        )


@dataclass(frozen=True, eq=False)
class Chain(BasketLaw):
    """The basket is the network's first `size` names. The others only pass contagion on."""

    market: Market
    network: Network
    size: int
    horizon: float

    def joint_survival(self, times: Floats) -> Floats:
        if len(self.network.names) == self.size == 2:
            return self._pair_survival(times)
        results = []
        for row in times:
            first, *later = np.unique(row)
            values, now = self._path(np.array([first]))[0, : len(self._dead)], first
            for time in (first, *later):
                values = self._onwards(values, now, time)(np.array([time]))[0] if time > now else values
                values, now = values * ~self._dead[:, : self.size][:, row == time].any(axis=1), time
            results.append(values.sum())
        return np.array(results)

    def states(self, times: Floats, start: float = 0.0) -> Floats:
        return np.asarray(self._given(times, start).reshape(len(times), -1, 2**self.size).sum(axis=1))

    def nth_rates(self, times: Floats, rank: int, start: float = 0.0) -> Floats:
        sets, path = np.flatnonzero(self._dead[:, : self.size].sum(axis=1) == rank - 1), self._path(times)
        poised = (self._given(times, start) if start else path)[:, sets]
        bases = self._bases(path[:, : len(self._dead)], self.market._curves.piece_at(times))
        multiples, additions = poised @ self._terms[:, :, sets].transpose(0, 2, 1)
        return np.asarray(bases * multiples + additions)[:, : self.size]

    def bases(self, times: Floats) -> Floats:
        """Each name's intensity before any default, by (time, name)."""
        return self._bases(self._path(times)[:, : len(self._dead)], self.market._curves.piece_at(times))

    def integrated_bases(self, times: Floats) -> Floats:
        return self._path(times)[:, len(self._dead) :]

    @cached_property
    def _dead(self) -> Floats:
        return members(len(self.network.names))

    @cached_property
    def _terms(self) -> Floats:
        """By (term, name, set): the multiple of a living name's base intensity, and what is added to it."""
        dead = self._dead.T
        return np.ascontiguousarray((1 - dead) * [1 + self.network.ratios @ dead, self.network.jumps @ dead])

    @cached_property
    def _hazards(self) -> Floats:
        return np.asarray(self.market._curves.hazards[self.market._rows(self.network.names)].T)

    def _bases(self, values: Floats, piece: int | Ints) -> Floats:
        """Fitted, they make each name's expected intensity given its own survival equal to its curve's hazard."""
        if not self.network.fits_curves:
            return np.asarray(self._hazards[piece])
        rows = np.abs(values).reshape(-1, len(self._dead))  # a trial step may overshoot
        alive, multiples, additions = mean_terms(rows, self.network.ratios, self.network.jumps)
        return np.reshape((self._hazards[piece] * alive - additions) / (multiples + 1e-300), (*values.shape[:-1], -1))

    def _flow(self, values: Floats, bases: Floats) -> Floats:
        return flow(values, np.array(bases), *self._terms)

    @cached_property
    def _path(self) -> Path:
        """The probability of each set of defaults, then each name's integrated base intensity."""
        sets, names = self._dead.shape

        def slope(time: float, values: Floats, piece: int) -> Floats:
            bases = self._bases(values[:sets], piece)
            return np.concatenate([self._flow(values[:sets], np.maximum(bases, 0.0)), bases])

        if self.network.fits_curves:
            check_fit(self.market, self.network.names, self.horizon)
        path = solve(slope, np.eye(1, sets + names)[0], 0.0, self.horizon, self.market)
        if self.network.fits_curves and self.network.jumps.any():
            check_bases(self.market, self.network.names, self.horizon, lambda times: path(times)[:, sets:])
        return path

    def _onwards(self, values: Floats, start: float, end: float) -> Path:
        def slope(time: float, current: Floats, piece: int) -> Floats:
            fitted = self._path(np.array([time]))[0, : len(current)] if self.network.fits_curves else current
            return self._flow(current, self._bases(fitted, piece))

        return solve(slope, values, start, end, self.market)

    @cached_property
    def _restarts(self) -> dict[float, Path]:
        return {0.0: self._path}

    def _given(self, times: Floats, start: float) -> Floats:
        sets = len(self._dead)
        if start not in self._restarts:
            clear = self._path(np.array([start]))[0, :sets] * ~self._dead[:, : self.size].any(axis=1)
            self._restarts[start] = self._onwards(clear / clear.sum(), start, self.horizon)
        return self._restarts[start](times)[:, :sets]

    def _pair_survival(self, times: Floats) -> Floats:
        """The later name survives, less the paths on which the earlier one had gone before its own time."""
        rows, late = np.arange(len(times)), times.argmax(axis=1)
        early, before, after = 1 - late, self._path(times.min(axis=1)), self._path(times.max(axis=1))
        hazard = (1 + self.network.ratios[late, early]) * (after - before)[rows, 4 + late]
        hazard += self.network.jumps[late, early] * np.ptp(times, axis=1)
        return np.asarray(after[:, 0] + after[rows, 1 + early] - before[rows, 1 + early] * np.exp(-hazard))
