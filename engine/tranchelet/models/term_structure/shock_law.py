"""Defaults by independent shocks, one for every set of names, at rates that are flat between some times."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.models.enumerated import BasketLaw, members, over_subsets, states_from_survival


@dataclass(frozen=True, eq=False)
class ShockLaw(BasketLaw):
    """`rates` is by (piece, set). Piece k runs from `starts[k]`, and the last has no end."""

    starts: Floats
    rates: Floats

    @property
    def breaks(self) -> Floats:
        return self.starts

    @property
    def size(self) -> int:
        return int(self.rates.shape[1]).bit_length() - 1

    def joint_survival(self, times: Floats) -> Floats:
        order = np.argsort(times, axis=1)
        watched = np.cumsum(1 << order[:, ::-1], axis=1)[:, ::-1]
        spans = np.diff(self._spent(np.take_along_axis(times, order, axis=1)), axis=1, prepend=0.0)
        return np.asarray(np.exp(-np.einsum("rnp,prn->r", spans, self._first_default[:, watched])))

    def states(self, times: Floats, start: float = 0.0) -> Floats:
        return states_from_survival(np.exp((self._spent(np.array(start)) - self._spent(times)) @ self._first_default))

    def nth_rates(self, times: Floats, rank: int, start: float = 0.0) -> Floats:
        dead, struck = _strikes(self.size)
        counts = members(self.size).sum(axis=1)
        reaching = (counts[dead] < rank) & (counts[dead | struck] >= rank)
        dead, struck = dead[reaching], struck[reaching]
        states, pieces = self.states(times, start), np.searchsorted(self.starts[1:], times, side="right")
        results = np.empty((len(times), self.size))
        for piece in np.unique(pieces):
            shared = _among_survivors(self.rates[piece], self.size)[reaching] / counts[struck]
            by_state = [np.bincount(dead, shared * (struck >> name & 1), len(counts)) for name in range(self.size)]
            results[pieces == piece] = states[pieces == piece] @ np.transpose(by_state)
        return results

    def draw(self, horizon: float, paths: int, generator: np.random.Generator) -> Floats:
        """Exact default times by (path, name), ties included."""
        times, lengths = np.full((paths, self.size), np.inf), self._spent(np.array(horizon))
        # One stream of shocks, for all sets and pieces. Each round has numbers of its own, whoever is still waiting.
        masses = np.cumsum(np.maximum(self.rates, 0.0), axis=1)
        reached = np.append(0.0, np.cumsum(masses[:, -1] * lengths))
        ends, clocks, going = np.append(0.0, np.cumsum(lengths)), np.zeros(paths), np.arange(paths)
        rounds = np.random.default_rng(generator.integers(2**63))
        while len(going):
            clocks += rounds.standard_exponential(paths)
            going = going[(clocks[going] < reached[-1]) & np.isinf(times[going]).any(axis=1)]
            picks, pieces = rounds.random(paths), np.searchsorted(reached[1:], clocks[going], side="right")
            for piece in np.unique(pieces):
                own = going[pieces == piece]
                shocks = np.searchsorted(masses[piece], picks[own] * masses[piece, -1], side="right")
                when = ends[piece] + (clocks[own] - reached[piece]) / masses[piece, -1]
                times[own] = np.minimum(times[own], np.where(members(self.size)[shocks], when[:, None], np.inf))
        return times

    @property
    def _first_default(self) -> Floats:
        """The rate of shocks that strike any name of each set, by (piece, set): the dependence function."""
        inside = over_subsets(self.rates)
        return np.asarray(inside[:, -1:] - inside[:, ::-1])

    def _spent(self, times: Floats) -> Floats:
        return np.asarray(np.clip(times[..., None] - self.starts, 0.0, np.diff(self.starts, append=np.inf)))


@cache
def _strikes(size: int) -> tuple[Ints, Ints]:
    """Every way for each name to be spared, struck or dead already, counted in base 3: the dead and the struck."""
    dead = struck = np.zeros(1, np.int64)
    for name in range(size):
        dead = np.concatenate([dead, dead, dead | 1 << name])
        struck = np.concatenate([struck, struck | 1 << name, struck])
    return dead, struck


def _among_survivors(rates: Floats, size: int) -> Floats:
    """The rate of each of those ways, for which it makes no odds whether a shock also strikes the dead."""
    table = rates.reshape((2,) * size)
    for axis in range(size):
        table = np.concatenate([table, table.sum(axis=axis, keepdims=True)], axis=axis)
    return table.ravel()
