"""Simulated risk of a large pool under fitted contagion, from defaults forced on its paths.

A rise in one curve moves every name's fitted base intensity, and refitting for each is slow. But raising a base
intensity only adds defaults, so forcing one on a path, and following what it sets off, gives the slope in that
intensity: of the trade, and of each name's chance of default in each period. The amounts of those chances that hedge
the trade against every intensity are its slopes in them, and the curves give the chances.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.models.model import UNFORCED, Forceable
from tranchelet.pricing.simulation.blocks import GROUPS, Block, each_block, group_means, usable
from tranchelet.pricing.simulation.payoffs import ANNUITY, PROTECTION, Payoff
from tranchelet.pricing.simulation.sampler import BATCH, Sample

_MOST_CELLS = 1500  # names times periods, beyond which a curve's pieces are not cut into years
_CELLS_A_ROUND, _FEWEST_ROUNDS = 200, 4  # each round forces one default on every path
_PILOT = 5_000  # paths
# A name's default is refitted for if it is likelier than the first, or has more than the second of the pool's.
_RISKY, _LARGE_SHARE = 0.1, 0.01
_REDRAWS_A_PATH = 400  # of default times, for all such names


class _Forced(NamedTuple):
    """A default forced on each of some paths. A cell is a period and a name, and amounts are weighted."""

    cells: Ints  # where it was forced
    gains: Floats  # to the trade
    paths: Ints  # of each default that it added to a cell or took from one
    moved: Ints  # that cell
    amounts: Floats


class ForcedDefaults:
    """Results are by group of paths."""

    def __init__(self, model: Forceable, payoff: Payoff, coupon: float, seed: int, paths: int) -> None:
        self.model, self.payoff, self.coupon, self.seed, self.paths = model, payoff, coupon, seed, paths
        marginals, horizon = payoff.marginals, float(payoff.dates[-1])
        self.names = len(marginals.names)
        self.edges = _edges(np.append(marginals.starts, payoff.dates[0]), horizon, _MOST_CELLS // self.names)
        self.cells = self.names * (len(self.edges) - 1)
        self.default_times = model._on_thresholds(marginals.market, marginals.names, horizon)
        self.rounds = max(_FEWEST_ROUNDS, math.ceil(self.cells / _CELLS_A_ROUND))
        chances = marginals.probabilities(payoff.dates[-1:])
        self.refitted = np.flatnonzero(chances > min(_RISKY, _LARGE_SHARE * chances.sum()))

    def slopes(self) -> Floats:
        """By (group, name, piece), in the hazards."""
        return self._slopes(self.rounds)

    def move(self, rises: Floats) -> Floats:
        """To first order, from `rises` in hazards. A total needs fewer defaults than each name does."""
        return np.asarray((self._slopes(self.rounds // 2) * rises).sum(axis=(1, 2)))

    def in_jumps(self) -> Floats:
        """By (group, name): what a jump gains if the name then spreads no contagion, and the others are refitted.

        They keep their curves either way, so it matters only for a name that drives much of their dependence.
        """
        marginals, gains = self.payoff.marginals, np.zeros((GROUPS, self.names))
        share = min(1.0, _REDRAWS_A_PATH / max(len(self.refitted) * self.names, 1))
        paths = usable(round(share * self.paths), self.names, GROUPS * BATCH)

        def gain(at: int) -> Floats:
            others = marginals.names[:at] + marginals.names[at + 1 :]
            refitted = self.model._on_thresholds(marginals.market, others, float(self.payoff.dates[-1]))

            def work(block: Block) -> list[Floats]:
                thresholds = block.generator(4).standard_exponential((block.paths, self.names))
                kept = self.default_times(thresholds, *UNFORCED)
                without = np.insert(refitted(np.delete(thresholds, at, axis=1), *UNFORCED), at, 0.0, axis=1)
                kept[:, at] = 0.0
                return [self._values(without, BATCH) - self._values(kept, BATCH)]

            return group_means(work, self.seed, self.names, paths)[0]

        for at in self.refitted.tolist():
            gains[:, at] = gain(at)
        return gains

    def _slopes(self, rounds: int) -> Floats:
        # Any first hedge gives the same mean, but a good one leaves only true noise in the groups.
        first = self._hedges(np.zeros(self.cells), 2, _PILOT, self.rounds).mean(axis=0)
        hedges = self._hedges(first, 3, self.paths, rounds).reshape(GROUPS, -1, self.names)
        marginals = self.payoff.marginals
        spent = np.clip(self.edges[:, None] - marginals.starts, 0.0, np.diff(marginals.starts, append=np.inf))
        rises = (1 - marginals.probabilities(self.edges[:, None]))[:, :, None] * spent[:, None]
        return np.asarray(np.einsum("gun,unp->gnp", hedges, np.diff(rises, axis=0)))

    def _hedges(self, first: Floats, stream: int, paths: int, rounds: int) -> Floats:
        """By (group, cell): what a default there is worth, as `first` and a step that hedges what it leaves."""
        effects, left = np.zeros((self.cells, self.cells)), np.zeros((GROUPS, self.cells))

        def work(block: Block) -> tuple[Block, list[_Forced]]:
            return block, list(self._rounds(block, stream, rounds))

        for block, done in each_block(work, self.seed, self.names, 0, paths):
            groups = (block.first + np.arange(block.paths)) // BATCH % GROUPS
            for cells, gains, rows, moved, amounts in done:
                np.add.at(effects.ravel(), cells[rows] * self.cells + moved, amounts)
                hedged = gains - np.bincount(rows, amounts * first[moved], block.paths)
                np.add.at(left.ravel(), groups * self.cells + cells, hedged)
        # No path has the name alive in such a cell, so no quote moves its chance.
        effects[np.diag_indices(self.cells)] += effects.diagonal() == 0
        return np.asarray(first + GROUPS * np.linalg.solve(effects, left.T).T)

    def _rounds(self, block: Block, stream: int, rounds: int) -> Iterator[_Forced]:
        generator, ratio, edges = block.generator(stream), self.model.jump_ratio, self.edges
        thresholds = generator.standard_exponential((block.paths, self.names))
        before = self.default_times(thresholds, *UNFORCED)
        values, fine = self._values(before), np.linspace(0, edges[-1], 100)
        expected = self.payoff.marginals.probabilities(fine[:, None]).sum(axis=1)
        for _ in range(rounds):
            cells = generator.integers(self.cells, size=block.paths)
            periods, names = np.divmod(cells, self.names)
            times = edges[periods] + np.diff(edges)[periods] * (1 - generator.random(block.paths))
            after = self.default_times(thresholds, names, times)
            # Over its mean, so that within a period the intensity rises much as the fit would have it.
            weights = (1 + ratio * (before < times[:, None]).sum(axis=1)) / (
                1 + ratio * np.interp(times, fine, expected)
            )
            weights *= before[np.arange(block.paths), names] >= times
            rows, changed = np.divmod(np.flatnonzero(after != before), self.names)
            ends = np.searchsorted(edges[1:], [after[rows, changed], before[rows, changed]])
            side, at = np.nonzero((ends[0] != ends[1]) & (ends < len(edges) - 1))
            moved, amounts = ends[side, at] * self.names + changed[at], (1 - 2 * side) * weights[rows[at]]
            yield _Forced(cells, weights * (self._values(after) - values), rows[at], moved, amounts)

    def _values(self, times: Floats, batch: int = 1) -> Floats:
        counted = self.payoff.after_drop_outs(times)
        legs = self.payoff.legs(Sample(counted[:, None], np.ones(len(times))), batch)[:, 0]
        return legs[:, PROTECTION] - self.coupon * legs[:, ANNUITY]


def _edges(corners: Floats, horizon: float, most: int) -> Floats:
    """Periods of about a year or less, if there may be so many, with no corner inside one."""
    ends = np.unique(np.append(corners[corners < horizon - 1e-6].round(9), horizon))
    longest = max(1.1, horizon / max(most - len(ends), 1))
    parts = (np.linspace(low, high, math.ceil((high - low) / longest) + 1)[1:] for low, high in pairwise(ends))
    return np.concatenate([ends[:1], *parts])
