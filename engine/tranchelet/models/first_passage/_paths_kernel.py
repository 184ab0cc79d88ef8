"""One step of many firms' values, and the barriers crossed on the way."""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, Lanes, all_less, load, save, splat, where_less
from tranchelet.models._draws_kernel import Key, branch, normals
from tranchelet.models._gaussian_kernel import _bell, _normal

_NEGLIGIBLE = 8.0  # a bridge crosses with probability exp(-2 start end), about 1e-7 or less for a larger product
_HALVINGS, _VAST, _ROOT_OF_TAU = 9, 1e4, math.sqrt(math.tau)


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
    count, near, starts = 0, np.empty(names, np.uint64), np.empty(names)
    scales = 1 / (firms[0] * firms[0])
    keys, drawn, edges, room = np.empty(names, Key), np.empty(names), np.empty(names, np.int64), np.empty(names)
    for path in range(paths):
        row, close, closer = branch(key, path), 0, 0
        for name in range(names):
            keys[name] = branch(row, name)
        normals(keys, names, drawn, edges)
        for name in range(names):
            drawn[name] = firms[0, name] * (shared[path, name] + firms[2, name] * drawn[name]) + firms[1, name]
        for name in range(names):
            starts[name] = positions[path, name]
            positions[path, name] += drawn[name]
        for name in range(names):
            room[name] = starts[name] * positions[path, name] * scales[name]
        for name in range(names):  # listing the firms near their barriers costs less than branching on it
            near[np.uint64(close)] = name
            close += room[name] < _NEGLIGIBLE
        for at in range(close):
            keys[at] = branch(row, names + np.int64(near[at]))
        normals(keys, close, drawn, edges)
        for at in range(close):
            firm = near[at]
            score = firms[3, firm] * drawn[at] + factors[path, 0] * loadings[firm, 0]
            for draw in range(1, factors.shape[1]):
                score += factors[path, draw] * loadings[firm, draw]
            depth = max(-score, 0.0)  # minus the log of the level is below this parabola, which settles most bridges
            near[np.uint64(closer)], drawn[np.uint64(closer)] = firm, score
            closer += 2 * room[firm] <= 0.7 + depth * (0.8 + depth / 2)
        for at in range(closer):
            firm, level = near[at], math.erfc(-drawn[at] / math.sqrt(2.0)) / 2
            start, end = starts[firm] / firms[0, firm], positions[path, firm] / firms[0, firm]
            if end <= 0.0 or level < math.exp(-2 * start * end):
                positions[path, firm], cells[count] = np.inf, path * names + np.int64(firm)
                found[count, 0], found[count, 1], found[count, 2] = start, end, level
                count += 1
    return count


@inlined
def _crossed(start: Lanes, end: Lanes, reflection: Lanes, fraction: Lanes, scale: Lanes) -> Lanes:
    """The chance that a bridge has reached zero within a fraction of its step."""
    one, early, late = splat(1.0), start * (splat(1.0) - fraction), end * fraction
    x, y = (late - early) / scale, splat(0.0) - (late + early) / scale
    reflected = reflection * _normal(x)
    # Where the normal's tail rounds to zero the reflection may be vast. Their product is a density times Mills' ratio.
    if not all_less(reflection, splat(_VAST)):
        small = one / (x * x)
        mills = (one - small * (one - small * (splat(3.0) - splat(15.0) * small))) / (splat(-_ROOT_OF_TAU) * x)
        reflected = where_less(x, splat(-8.0), _bell(y * y) * mills, reflected)
    return reflected + _normal(y)


@kernel
def crossing_fractions(start: Floats, end: Floats, level: Floats, reflection: Floats) -> Floats:
    """By bisection, and then along a straight line. There are a whole number of vectors of bridges."""
    low, scales = np.zeros(len(start)), np.empty(len(start))
    below, above, width = np.zeros(len(start)), np.minimum(reflection, 1.0), 1.0
    for _ in range(_HALVINGS):
        width /= 2
        for at in range(len(start)):
            scales[at] = math.sqrt((low[at] + width) * (1 - low[at] - width))
        for at in range(0, len(start), WIDTH):
            fraction, wanted = load(low, at) + splat(width), load(level, at)
            middle = _crossed(load(start, at), load(end, at), load(reflection, at), fraction, load(scales, at))
            save(low, at, where_less(middle, wanted, fraction, load(low, at)))
            save(below, at, where_less(middle, wanted, middle, load(below, at)))
            save(above, at, where_less(middle, wanted, load(above, at), middle))
    for at in range(len(start)):
        low[at] += width * min(max((level[at] - below[at]) / max(above[at] - below[at], 1e-300), 0.0), 1.0)
    return low
