"""Random numbers that are looked up by position, so that a kernel can skip some and leave all the others as they were.

A key's branches are the outputs of SplitMix64 (Steele, Lea and Flood, 2014) seeded with it. Each key serves once:
for further branches, or for one draw.
"""

import math

import numpy as np
from numpy.typing import NDArray

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel

Key = np.uint64
_STRIDE, _FIRST, _SECOND = Key(0x9E3779B97F4A7C15), Key(0xBF58476D1CE4E5B9), Key(0x94D049BB133111EB)
_LAYERS, _TAIL = 256, 3.6541528853610088  # of the ziggurat (Marsaglia and Tsang, 2000)


def new_key(generator: np.random.Generator) -> Key:
    return Key(generator.integers(2**64, dtype=Key))


def _ziggurat() -> Floats:
    """The half-widths of layers of equal area that cover the bell. The lowest stands for the tail too."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    while len(widths) < _LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat()
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)


@inlined
def branch(key: Key, index: int) -> Key:
    bits = key + Key(index + 1) * _STRIDE
    bits = (bits ^ (bits >> Key(30))) * _FIRST
    bits = (bits ^ (bits >> Key(27))) * _SECOND
    return bits ^ (bits >> Key(31))


@inlined
def uniform(key: Key) -> float:
    """Never 0 or 1."""
    return (float(np.int64(key >> Key(12))) + 0.5) * 2.0**-52


@inlined
def _point(key: Key) -> tuple[Key, float]:
    layer = key & Key(_LAYERS - 1)
    return layer, float(np.int64(key) >> 11) * 2.0**-52 * _WIDTHS[layer]


@kernel
def _normal_at_an_edge(key: Key) -> float:
    while True:
        layer, x = _point(key)
        if layer == 0 and abs(x) >= _TAIL:
            while True:
                beyond = -math.log(uniform(branch(key, 0))) / _TAIL
                if beyond * beyond < -2 * math.log(uniform(branch(key, 1))):
                    return math.copysign(_TAIL + beyond, x)
                key = branch(key, 2)
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + Key(1)]
        if low + (high - low) * uniform(branch(key, 0)) < math.exp(-x * x / 2):
            return x
        key = branch(key, 1)


@inlined
def normal(key: Key) -> float:
    layer, x = _point(key)
    return x if abs(x) < _WIDTHS[layer + Key(1)] else _normal_at_an_edge(key)


@inlined
def normals(keys: NDArray[Key], count: int, result: Floats, edges: Ints) -> None:
    """`normal` of the first keys, in half the time: the few at an edge are listed in `edges`, and not branched on."""
    listed = 0
    for at in range(count):
        layer, x = _point(keys[at])
        result[at], edges[np.uint64(listed)] = x, at
        listed += abs(x) >= _WIDTHS[layer + Key(1)]
    for at in range(listed):
        result[edges[at]] = _normal_at_an_edge(keys[edges[at]])


@kernel
def factor_normals(key: Key, paths: int, loadings: Floats) -> Floats:
    """Standard normals by (path, name), with these loadings on one factor."""
    names = len(loadings)
    result, own, drawn = np.empty((paths, names)), np.empty(names), np.empty(names + 1)
    keys, edges = np.empty(names + 1, Key), np.empty(names + 1, np.int64)
    for name in range(names):
        own[name] = math.sqrt(1 - loadings[name] * loadings[name])
    for path in range(paths):
        row = branch(key, path)
        for name in range(names + 1):
            keys[name] = branch(row, name)
        normals(keys, names + 1, drawn, edges)
        factor = drawn[names]
        for name in range(names):
            result[path, name] = loadings[name] * factor + own[name] * drawn[name]
    return result
