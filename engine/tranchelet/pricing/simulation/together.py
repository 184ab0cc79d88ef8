"""One trade on several markets and models, on the same paths, so that differences have standard errors too."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.simulation.blocks import GROUPS, Block, add_by_group, each_block
from tranchelet.pricing.simulation.pricer import Moments, Run
from tranchelet.pricing.simulation.sampler import BATCH

_MOST_SHARING = 16  # runs, to bound the memory that their samplers hold


class Grouped(NamedTuple):
    legs: Legs
    noise: Floats  # by (group of paths, leg), about those legs


def grouped_legs(runs: Iterable[Run], paths: int) -> Iterator[Grouped]:
    """In order, for runs of one trade each and one seed. Neighbours that differ only in their curves share a draw."""
    alike: list[Run] = []
    for run in runs:
        if alike and (len(alike) == _MOST_SHARING or run.sampler.luck != alike[0].sampler.luck):
            yield from on_one_draw(alike, paths)
            alike = []
        if run.sampler.luck is None:
            yield from on_one_draw([run], paths)
        else:
            alike.append(run)
    if alike:
        yield from on_one_draw(alike, paths)


def on_one_draw(runs: list[Run], paths: int) -> Iterator[Grouped]:
    """For runs with one sampler, or with samplers of one luck."""
    by_sampler = [list(own) for _, own in groupby(runs, lambda run: run.sampler)]
    samplers = [own[0].sampler for own in by_sampler]

    def work(block: Block) -> list[Floats]:
        samples = samplers[0].draw_for(samplers, block.paths, block.generator())
        return [run.batches(drawn, block) for own, drawn in zip(by_sampler, samples, strict=True) for run in own]

    moments, done = [run.no_moments() for run in runs], 0
    totals = [np.zeros((GROUPS, *each.sums.shape)) for each in moments]
    for parts in each_block(work, runs[0].plan.seed, len(samplers[0].marginals.names), 0, paths):
        for each, total, batches in zip(moments, totals, parts, strict=True):
            each.add(Moments(batches))
            add_by_group(total, batches, done)
        done += len(parts[0])
    sizes = np.bincount(np.arange(paths // BATCH) % GROUPS)[:, None]
    for run, each, total in zip(runs, moments, totals, strict=True):
        yield Grouped(run.legs(each, 0), each.noise(0, total[:, 0] / sizes))
