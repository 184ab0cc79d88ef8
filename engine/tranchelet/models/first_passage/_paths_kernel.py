"""One step of many firms' values, and the barriers crossed on the way."""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import kernel
from tranchelet.models._draws_kernel import Key, branch, normal

_NEGLIGIBLE = 8.0  # a bridge crosses with probability exp(-2 start end), about 1e-7 or less for a larger product


@kernel
def advance(
    key: Key,
    positions: Floats,
    shared: Floats,
    firms: Floats,
    factors: Floats,
    loadings: Floats,
    cells: Ints,
    found: Floats,
) -> int:
    """Move `positions`, by (path, name) and infinite once in default, and count the new defaults.

    `shared` is the common part of each standard move. The rows of `firms` are the step's deviation, its drift, and the
    weights of a firm's own draws in its move and in its crossing, whose common part is `factors`, by (path, draw),
    through `loadings`, by (name, draw). Each default adds its flat position to `cells`, and to `found` a row of
    `crossing_fraction`'s arguments.
    """
    paths, names = positions.shape
    count, near, starts = 0, np.empty(names, np.int64), np.empty(names)
    for path in range(paths):
        row, close = branch(key, path), 0
        for name in range(names):  # listing the firms near their barriers costs less than branching on it
            start, deviation = positions[path, name], firms[0, name]
            move = shared[path, name] + firms[2, name] * normal(branch(row, name))
            positions[path, name] = end = start + deviation * move + firms[1, name]
            near[close], starts[name] = name, start
            close += start * end < _NEGLIGIBLE * deviation * deviation
        for at in range(close):
            name = near[at]
            start, end, deviation = starts[name], positions[path, name], firms[0, name]
            score = firms[3, name] * normal(branch(row, names + name))
            for draw in range(factors.shape[1]):
                score += factors[path, draw] * loadings[name, draw]
            depth = max(-score, 0.0)  # minus the log of the level is below this parabola, which settles most bridges
            if 2 * start * end > (0.7 + depth * (0.8 + depth / 2)) * deviation * deviation:
                continue
            start, end, level = start / deviation, end / deviation, math.erfc(-score / math.sqrt(2.0)) / 2
            if end <= 0.0 or level < math.exp(-2 * start * end):
                positions[path, name], cells[count] = np.inf, path * names + name
                found[count, 0], found[count, 1], found[count, 2] = start, end, level
                count += 1
    return count
