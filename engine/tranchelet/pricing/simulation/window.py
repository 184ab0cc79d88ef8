"""Slopes for a model that only draws default times: the same luck, on curves moved well up and well down.

Every name is moved at once, and each then has its own move alone put into the payoff, so three draws serve them all.
"""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from tranchelet._arrays import Floats, Ints, frozen
from tranchelet.errors import TrancheletError
from tranchelet.market._curves_kernel import window_slopes
from tranchelet.pricing.simulation.blocks import Block
from tranchelet.pricing.simulation.sampler import BATCH, Conditional, Marginals, Sample, Sampler, plain

WINDOW = 0.2
_LEAST_HAZARD = 1e-3  # the rise in a lower one is this one's
_TRIAL_CELLS, _STRAY = 2**19, 0.01


def window_of(hazards: Floats) -> Floats:
    return WINDOW * np.maximum(hazards, _LEAST_HAZARD)


def moved(sampler: Sampler, direction: Floats | float, rows: Ints | None = None) -> Sampler:
    """With hazards up by the window where `direction`, by (name, piece), is 1 and down where it is -1.

    The names are those in some `rows` of the market, by default the sampler's own.
    """
    market, names = sampler.marginals.market, sampler.marginals.names
    hazards, rows = market._curves.hazards.copy(), market._rows(names) if rows is None else rows
    own = hazards[rows]
    hazards[rows] = np.maximum(own + direction * window_of(own), 0.0)
    bumped = replace(market, _curves=replace(market._curves, hazards=frozen(hazards)))
    return type(sampler)(sampler.model, Marginals(bumped, names), sampler.dates)


def either_side(sampler: Sampler, direction: Floats | float, rows: Ints | None = None) -> tuple[Sampler, Sampler]:
    """Up and down. The sampler itself stands in for one that the model refuses."""
    sides, fault = [], None
    for sign in (1.0, -1.0):
        try:
            side = moved(sampler, sign * direction, rows)
            side.draw(BATCH, Block(0, 0, BATCH).generator())
        except TrancheletError as error:
            if fault:
                raise TrancheletError(f"Risk: the model takes neither higher nor lower hazards.\n{fault}") from None
            side, fault = sampler, error
        sides.append(side)
    return sides[0], sides[1]


def _trial(sampler: Sampler) -> Block:
    return Block(0, 0, BATCH * min(50, max(1, _TRIAL_CELLS // (BATCH * len(sampler.marginals.names)))))


def ignores_curves(sampler: Sampler) -> bool:
    """Whether names default at the very same times on higher and on lower curves."""
    if sampler.model._keeps_curves:
        return False
    trial = _trial(sampler)
    up, down = (side.draw(trial.paths, trial.generator()).times for side in either_side(sampler, 1.0))
    return bool((up <= sampler.horizon).any()) and np.array_equal(up, down)


def moves_alone(sampler: Sampler) -> bool:
    """Whether moving some names' curves leaves the others' defaults be, as it does unless defaults are contagious."""
    if sampler.luck or sampler.model._moves_alone:
        return True
    names, trial = len(sampler.marginals.names), _trial(sampler)
    for chosen in (np.arange(names) % 2 == 0, np.arange(names) % 2 == 1):
        sides = either_side(sampler, chosen[:, None].astype(float))
        up, down = (side.draw(trial.paths, trial.generator()).times[:, -1] <= sampler.horizon for side in sides)
        if (up != down)[:, ~chosen].sum() > _STRAY * (up != down)[:, chosen].sum():
            return False
    return True


class WindowSampler(Sampler):
    def __init__(self, base: Sampler) -> None:
        super().__init__(base.model, base.marginals, base.dates)
        self.base, self.sides, self.reduction = base, either_side(base, 1.0), base.reduction

    def draw(self, paths: int, generator: np.random.Generator) -> Sample:
        samplers = [self.base, *self.sides]
        if self.base.luck is None:
            base, up, down = (each.draw(paths, deepcopy(generator)) for each in samplers)
        else:
            base, up, down = self.base.draw_for(samplers, paths, generator)
        return _WindowSample(base.times, base.weights, self, up.times, down.times)


@dataclass(eq=False)
class _WindowSample(Sample):
    sampler: WindowSampler
    up: Floats
    down: Floats

    def conditional(self, times: Floats) -> Conditional:
        def pull(gains: Floats) -> Floats:
            marginals, at = self.sampler.marginals, times[:, None]
            crossed = (self.up <= at).view(np.int8) - (self.down <= at).view(np.int8)
            high, low = (side.marginals.hazards for side in self.sampler.sides)
            sums = window_slopes(
                marginals.starts, marginals.hazards, high, low, plain(times), crossed, plain(gains), BATCH
            )
            return sums.transpose(0, 2, 1)

        return Conditional(lambda: (self.times <= times[:, None]).astype(float), pull)
