"""Defaults by independent shocks, one for every set of names, at rates that are flat between some times."""

from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.models._sets_kernel import nth_in_shocks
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
        poised = np.flatnonzero(members(self.size).sum(axis=1) < rank)
        states, pieces = self.states(times, start)[:, poised], np.searchsorted(self.starts[1:], times, side="right")
        results = np.empty((len(times), self.size))
        for piece in np.unique(pieces):
            results[pieces == piece] = states[pieces == piece] @ nth_in_shocks(
                self.rates[piece], poised, rank, self.size
            )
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
