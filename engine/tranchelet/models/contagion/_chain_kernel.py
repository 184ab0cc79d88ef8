"""The right-hand sides of contagion's forward equations."""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import kernel

_LEAST = 1e-100  # keeps a chance from zero, and its products from slow subnormal numbers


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
    """Of each name's integrated base intensity, and then by (name, defaults) of the chance that the name is alive."""
    size = len(hazards)
    alive, result = values[size:].reshape(size, size), np.empty(len(values))
    change, counts, totals = result[size:].reshape(size, size), np.arange(size) * 1.0, np.zeros(size)
    for name in range(size):
        mass = defaults = 0.0
        for count in range(size):
            own = abs(alive[name, count]) + _LEAST
            mass, defaults = mass + own, defaults + own * counts[count]
            totals[count] += own
        result[name] = (mass * hazards[name] - jump * defaults) / (mass + ratio * defaults)
    scales, rates, doubts, doubtful_rates = (size - counts) / totals, np.zeros(size), np.zeros(size), np.zeros(size)
    for name in range(size):
        base = max(result[name], 0.0)
        for count in range(size):
            chance = min((abs(alive[name, count]) + _LEAST) * scales[count], 1.0)
            doubt = chance * (1 - chance) + 1e-9
            rates[count] += base * chance
            doubts[count] += doubt
            doubtful_rates[count] += base * doubt
    onwards = np.zeros(size + 1)
    for name in range(size):
        base = max(result[name], 0.0)
        for count in range(size - 1):
            chance = min((abs(alive[name, count]) + _LEAST) * scales[count], 1.0)
            doubt = chance * (1 - chance) + 1e-9
            # Knowing that a name is alive leaves fewer of the others alive, most of all those in most doubt.
            fewer = (1 - chance) * (doubtful_rates[count] - base * doubt) / (doubts[count] - doubt)
            others, gone = max(rates[count] - base * chance - fewer, 0.0), counts[count]
            onwards[count + 1] = alive[name, count] * ((1 + ratio * gone) * others + jump * gone * (size - 1 - gone))
        for count in range(size):
            own = alive[name, count] * (base * (1 + ratio * counts[count]) + jump * counts[count])
            change[name, count] = onwards[count] - onwards[count + 1] - own
    return result
