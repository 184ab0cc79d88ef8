"""One step of many firms' values, and the barriers crossed on the way."""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, Lanes, load, save, splat, where_less
from tranchelet.models._draws_kernel import Key, branch, normals
from tranchelet.models._gaussian_kernel import _bell, _normal

_NEGLIGIBLE = 8.0  # a bridge crosses with probability exp(-2 start end), about 1e-7 or less for a larger product
_HALVINGS = 9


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
    keys, drawn, edges, room = np.empty(names, Key), np.empty(names), np.empty(names, np.int64), np.empty(names)
    for path in range(paths):
        row, close, closer = branch(key, path), 0, 0
        for name in range(names):
            keys[name] = branch(row, name)
        normals(keys, names, drawn, edges)
        for name in range(names):
            start, deviation = positions[path, name], firms[0, name]
            end = start + deviation * (shared[path, name] + firms[2, name] * drawn[name]) + firms[1, name]
            positions[path, name], starts[name], room[name] = end, start, start * end / (deviation * deviation)
        for name in range(names):  # listing the firms near their barriers costs less than branching on it
            near[close] = name
            close += room[name] < _NEGLIGIBLE
        for at in range(close):
            keys[at] = branch(row, names + near[at])
        normals(keys, close, drawn, edges)
        for at in range(close):
            name = near[at]
            score = firms[3, name] * drawn[at]
            for draw in range(factors.shape[1]):
                score += factors[path, draw] * loadings[name, draw]
            depth = max(-score, 0.0)  # minus the log of the level is below this parabola, which settles most bridges
            near[closer], drawn[closer] = name, score
            closer += 2 * room[name] <= 0.7 + depth * (0.8 + depth / 2)
        for at in range(closer):
            name, level = near[at], math.erfc(-drawn[at] / math.sqrt(2.0)) / 2
            start, end = starts[name] / firms[0, name], positions[path, name] / firms[0, name]
            if end <= 0.0 or level < math.exp(-2 * start * end):
                positions[path, name], cells[count] = np.inf, path * names + name
                found[count, 0], found[count, 1], found[count, 2] = start, end, level
                count += 1
    return count


@inlined
def _crossed(start: Lanes, end: Lanes, reflection: Lanes, fraction: Lanes, scale: Lanes) -> Lanes:
    """The chance that a bridge has reached zero within a fraction of its step."""
    one, early, late = splat(1.0), start * (splat(1.0) - fraction), end * fraction
    x, y = (late - early) / scale, splat(0.0) - (late + early) / scale
    # Where the normal's tail rounds to zero the reflection may be vast. Their product is a density times Mills' ratio.
    small = one / (x * x)
    mills = (one - small * (one - small * (splat(3.0) - splat(15.0) * small))) / (splat(-math.sqrt(2 * math.pi)) * x)
    return where_less(x, splat(-8.0), _bell(y * y) * mills, reflection * _normal(x)) + _normal(y)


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
