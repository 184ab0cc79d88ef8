"""Sums over sets of names. Set s holds name i when bit i of s is 1."""

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import kernel


@kernel
def products(inside: Floats, outside: Floats) -> Floats:
    """By (set, column), from factors by (name, column)."""
    result = np.ones((1 << len(inside), inside.shape[1]))
    for name in range(len(inside)):
        for at in range(1 << name):
            for column in range(inside.shape[1]):
                result[at + (1 << name), column] = result[at, column] * inside[name, column]
            for column in range(inside.shape[1]):
                result[at, column] *= outside[name, column]
    return result


@kernel
def add_subsets(values: Floats, sign: float) -> None:
    """In place, by (row, set)."""
    for row in range(len(values)):
        span = 1
        while span < values.shape[1]:
            for first in range(0, values.shape[1], 2 * span):
                for at in range(span):
                    values[row, np.uint64(first + span + at)] += sign * values[row, np.uint64(first + at)]
            span *= 2


@kernel
def nth_in_shocks(rates: Floats, dead: Ints, rank: int, size: int) -> Floats:
    """By (set of the dead, name): the rate at which shocks, with `rates` by set, make the name the nth default.

    Those struck together have equal chances of that.
    """
    result, counts = np.zeros((len(dead), size)), np.zeros(len(rates), np.int64)
    for at in range(1, len(rates)):
        counts[at] = counts[at >> 1] + (at & 1)
    table = np.empty(len(rates))
    for row in range(len(dead)):
        length, own = len(rates), dead[row]
        for at in range(length):
            table[at] = rates[at]
        for name in range(size - 1, -1, -1):  # it makes no odds whether a shock also strikes the dead
            if own >> name & 1:
                length, below = length // 2, (1 << name) - 1
                for at in range(length):
                    spared = (at & ~below) << 1 | at & below
                    table[at] = table[spared] + table[spared + below + 1]
        for at in range(1, length):
            table[at] = table[at] / counts[at] if counts[own] + counts[at] >= rank else 0.0
        for name in range(size - 1, -1, -1):  # the highest survivor's shocks are the upper half
            if not own >> name & 1:
                length, total = length // 2, 0.0
                for at in range(length):
                    total += table[length + at]
                    table[at] += table[length + at]
                result[row, name] = total
    return result
