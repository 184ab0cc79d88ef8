"""The right-hand sides of contagion's forward equations."""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import kernel


@kernel
def flow(values: Floats, bases: Floats, multiples: Floats, additions: Floats) -> Floats:
    """The change in each set's probability. `multiples` and `additions` are by (name, set)."""
    change = np.zeros(len(values))
    for name in range(len(bases)):
        base, span = bases[name], np.uint64(1 << name)
        for first in range(0, len(values), 2 << name):
            for offset in range(1 << name):
                at = np.uint64(first + offset)
                leaving = values[at] * (multiples[name, at] * base + additions[name, at])
                change[at] -= leaving
                change[at + span] += leaving
    return change


@kernel
def mean_terms(values: Floats, ratios: Floats, jumps: Floats) -> Floats:
    """By (term, row, name), over the sets in which the name is alive: their chance, mean multiple and mean addition.

    `values` is by (row, set). Names are summed out from the highest, so that most passes are short.
    """
    names = len(ratios)
    result, table, part = np.zeros((3, len(values), names)), np.empty(values.shape[1]), np.empty((2, values.shape[1]))
    for row in range(len(values)):
        for at in range(values.shape[1]):
            table[at] = values[row, at]
        for name in range(names - 1, -1, -1):
            size = 1 << name
            for at in range(size):
                part[0, at], part[1, at] = table[at], table[np.uint64(size + at)]
                table[at] += table[np.uint64(size + at)]
            for other in range(name - 1, -1, -1):
                size, other_gone, name_gone = size >> 1, 0.0, 0.0
                for at in range(size):
                    upper = np.uint64(size + at)
                    other_gone, name_gone = other_gone + part[0, upper], name_gone + part[1, at]
                    part[0, at] += part[0, upper]
                    part[1, at] += part[1, upper]
                result[1, row, name] += ratios[name, other] * other_gone
                result[2, row, name] += jumps[name, other] * other_gone
                result[1, row, other] += ratios[other, name] * name_gone
                result[2, row, other] += jumps[other, name] * name_gone
            result[0, row, name] = part[0, 0]
            result[1, row, name] += part[0, 0]
    return result


@kernel
def large_pool_slope(values: Floats, hazards: Floats, ratio: float, jump: float) -> Floats:
    """Of each name's integrated base intensity, and then by (defaults, name) of the chance that the name is alive."""
    size = len(hazards)
    alive, result = values[size:].reshape(size, size), np.zeros(len(values))
    change, chances, doubts = result[size:].reshape(size, size), np.empty(size), np.empty(size)
    free, multiplied, positive = np.zeros(size), np.zeros(size), np.empty(size)
    for count in range(size):
        for name in range(size):
            mass = abs(alive[count, name]) + 1e-300
            free[name] += mass * (hazards[name] - jump * count)
            multiplied[name] += mass * (1 + ratio * count)
    for name in range(size):
        result[name] = free[name] / multiplied[name]
        positive[name] = max(result[name], 0.0)
    for count in range(size):
        multiple, addition = 1 + ratio * count, jump * count
        total = rate = doubt = doubtful_rate = 0.0
        for name in range(size):
            total += abs(alive[count, name]) + 1e-300
        for name in range(size):
            chances[name] = min((abs(alive[count, name]) + 1e-300) * (size - count) / total, 1.0)
            doubts[name] = chances[name] * (1 - chances[name]) + 1e-9
            rate, doubt = rate + positive[name] * chances[name], doubt + doubts[name]
            doubtful_rate += positive[name] * doubts[name]
        for name in range(size):
            change[count, name] -= alive[count, name] * (positive[name] * multiple + addition)
        for name in range(size * (count + 1 < size)):
            # Knowing that a name is alive leaves fewer of the others alive, most of all those in most doubt.
            fewer = (1 - chances[name]) * (doubtful_rate - positive[name] * doubts[name]) / (doubt - doubts[name])
            others = max(rate - positive[name] * chances[name] - fewer, 0.0)
            onwards = alive[count, name] * (multiple * others + addition * (size - 1 - count))
            change[count, name] -= onwards
            change[count + 1, name] += onwards
    return result
