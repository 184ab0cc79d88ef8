"""Simulated risk where one name's curve or default moves the others' defaults, so that each needs draws of its own."""

from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.errors import TrancheletError
from tranchelet.models.simulation import Simulation
from tranchelet.pricing.simulation.blocks import GROUPS, Block, group_means
from tranchelet.pricing.simulation.choice import plain_sampler
from tranchelet.pricing.simulation.payoffs import ANNUITY, PROTECTION, Payoff
from tranchelet.pricing.simulation.sampler import BATCH, Conditional, Sample, Sampler
from tranchelet.pricing.simulation.window import either_side, window_of
from tranchelet.risk.pathwise import PathRisk

_MOST_REDRAWS = 2 * 10**9  # of default times


class Settled(Sample):
    """Paths taken as they fell, with no slopes."""

    def conditional(self, times: Floats) -> Conditional:
        fallen = (self.times <= times[:, None]).astype(float)
        return Conditional(lambda: fallen, lambda gains: np.zeros(len(times) // BATCH))


@dataclass(frozen=True, eq=False)
class Redrawn:
    """Results are by group of paths, and then for the trade's names followed by its `outsiders`."""

    sampler: Sampler
    payoff: Payoff
    coupon: float
    plan: Simulation
    paths: int
    outsiders: tuple[str, ...]

    @property
    def _rows(self) -> Ints:
        return self.sampler.marginals.market._rows(self.sampler.marginals.names + self.outsiders)

    @property
    def _used(self) -> int:
        return int((self.sampler.marginals.starts < self.sampler.horizon).sum())

    def slopes(self) -> Floats:
        """By (group, name, piece), from two more draws for each."""
        names, used = len(self._rows), self._used
        if (each := 2 * used * names * names) * self.paths > _MOST_REDRAWS:
            raise TrancheletError(
                f"Risk: under {self.plan.model.label} one name's curve moves others' defaults, so each is simulated "
                f"apart, and {names:,} names at {self.paths:,} paths are too many. Give fewer names, or a simulation "
                f"of at most {max(_MOST_REDRAWS // each, GROUPS * BATCH):,} paths."
            )
        slopes = np.zeros((GROUPS, names, len(self.sampler.marginals.starts)))
        for name, piece in np.ndindex(names, used):
            direction = np.zeros(slopes.shape[1:])
            direction[name, piece] = 1.0
            slopes[:, name, piece] = self._along(direction, direction)
        return slopes

    def move(self, rises: Floats) -> Floats:
        """To first order, from `rises` in hazards. Those of much the same share of their windows move together."""
        hazards = self.sampler.marginals.market._curves.hazards[self._rows]
        windows, total = window_of(hazards), np.zeros(GROUPS)
        shares = rises / windows * (np.arange(rises.shape[1]) < self._used)
        classes = np.rint(np.log2(np.abs(np.where(shares, shares, 1.0))))
        directions = shares / 2**classes
        # A window that zero cuts short is out of proportion, so it goes alone.
        is_cut = np.abs(directions) * windows > hazards
        classes[is_cut] = classes.max() + 1 + np.arange(is_cut.sum())
        for each in np.unique(classes[shares != 0]):
            total += self._along(directions * (classes == each), rises)
        return total

    def jumps(self, risk: PathRisk) -> Floats:
        """Of the trade's names. One that has gone spreads no more contagion, so the others are drawn without it."""
        sampler, names = self.sampler, self.sampler.marginals.names

        def jump(at: int) -> Floats:
            others, model = names[:at] + names[at + 1 :], self.plan.model._without(names[at : at + 1])

            def work(block: Block) -> list[Floats]:
                market, generator = sampler.marginals.market, block.generator()
                times = model.default_times(market, others, sampler.horizon, block.paths, generator)
                after = Settled(np.insert(times, at, np.inf, axis=1)[:, None].copy(), np.ones(block.paths))
                return [risk.sums(after, block.generator(1)).jump[:, at] + self._values(after, block)]

            return group_means(work, self.plan.seed, len(names), self.paths)[0]

        return np.column_stack([jump(at) for at in range(len(names))]) - self._means(sampler)[:, None]

    def jumps_outside(self) -> Floats:
        """Of the outsiders: the default of one pays nothing, and ends its contagion."""
        given = self.sampler.marginals, self.sampler.dates
        after = [self._means(plain_sampler(self.plan.model._without([name]), *given)) for name in self.outsiders]
        return np.column_stack(after) - self._means(self.sampler)[:, None]

    def _along(self, direction: Floats, rises: Floats) -> Floats:
        """The effect of the part of `rises` that lies along a direction."""
        sides = either_side(self.sampler, direction, self._rows)
        high, low = (side.marginals.market._curves.hazards[self._rows] for side in sides)
        if np.array_equal(high, low):
            return np.zeros(GROUPS)
        share = float(np.vdot(rises, high - low) / np.vdot(high - low, high - low))
        return share * (self._means(sides[0]) - self._means(sides[1]))

    def _means(self, sampler: Sampler) -> Floats:
        def work(block: Block) -> list[Floats]:
            return [self._values(sampler.draw(block.paths, block.generator()), block)]

        return group_means(work, self.plan.seed, len(sampler.marginals.names), self.paths)[0]

    def _values(self, drawn: Sample, block: Block) -> Floats:
        legs = self.payoff.legs(Sample(self.payoff.counted(drawn.times, block.generator(1)), drawn.weights))[:, 0]
        return legs[:, PROTECTION] - self.coupon * legs[:, ANNUITY]
