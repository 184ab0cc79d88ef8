"""Paths in blocks of bounded size, each with random numbers of its own, so that threads cannot change the answer."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._compiled.threads import run_all
from tranchelet.errors import TrancheletError
from tranchelet.pricing.simulation.sampler import BATCH

_Result = TypeVar("_Result")
USUAL_PATHS, FEWEST_PATHS = 100_000, 5_000
GROUPS = 50  # that take the batches in turn; their spread gives the error of a figure made from several estimates
MOST_DRAWS = 10**10  # paths times names
_CELLS_A_BLOCK, _MOST_A_BLOCK, _BLOCKS_AT_ONCE = 2**18, 10_000, 32
# Bytes. Once it has freed so much at once, glibc keeps each block's memory for the next: a fifth less time.
_HEAP = 24 * 2**20


class Block(NamedTuple):
    seed: int
    first: int  # path
    paths: int

    def generator(self, stream: int = 0) -> np.random.Generator:
        """The same numbers at every call."""
        return np.random.Generator(np.random.SFC64([self.seed, self.first // BATCH, stream]))


def block_size(names: int) -> int:
    return max(BATCH, min(_MOST_A_BLOCK, _CELLS_A_BLOCK // max(names, 1)) // BATCH * BATCH)


def usable(paths: int, names: int, multiple: int = BATCH) -> int:
    if paths * names > MOST_DRAWS:
        raise TrancheletError(
            f"Paths: {paths:,} are too many for {names:,} names. Give at most {MOST_DRAWS // names:,}."
        )
    return multiple * math.ceil(max(paths, FEWEST_PATHS) / multiple)


def each_block(work: Callable[[Block], _Result], seed: int, names: int, start: int, stop: int) -> Iterator[_Result]:
    """The results for paths `start` to `stop`, in order. Only a few are held at a time."""
    size = block_size(names)
    np.empty(_HEAP, np.uint8)
    for wave in range(start, stop, size * _BLOCKS_AT_ONCE):
        firsts = range(wave, min(wave + size * _BLOCKS_AT_ONCE, stop), size)
        yield from run_all(work, [Block(seed, first, min(size, stop - first)) for first in firsts], parallel=True)


def add_by_group(totals: Floats, batches: Floats, first: int) -> None:
    np.add.at(totals, (first + np.arange(len(batches))) % GROUPS, batches)


def group_means(work: Callable[[Block], Sequence[Floats]], seed: int, names: int, paths: int) -> list[Floats]:
    """Of several sums by batch, for paths that fill the groups evenly."""
    totals: list[Floats] = []
    done = 0
    for sums in each_block(work, seed, names, 0, paths):
        totals = totals or [np.zeros((GROUPS, *part.shape[1:])) for part in sums]
        for total, part in zip(totals, sums, strict=True):
            add_by_group(total, part, done)
        done += len(sums[0])
    return [total * (GROUPS / paths) for total in totals]
