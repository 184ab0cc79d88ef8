"""Smooth functions of many values."""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import kernel
from tranchelet._compiled.lanes import WIDTH, load, save
from tranchelet.models._gaussian_kernel import _normal


@kernel
def hermite(table: Floats, step: float, points: Floats) -> tuple[Floats, Floats]:
    """Values and slopes of the cubic through `table`, by (node, value or slope), whose nodes are centred on zero.

    Beyond them it stays as at the end.
    """
    values, slopes, last = np.empty(len(points)), np.empty(len(points)), len(table) - 1
    for at in range(len(points)):
        place = min(max(points[at] / step + last / 2, 0.0), float(last))
        node = min(int(place), last - 1)
        rise, first, second = table[node + 1, 0] - table[node, 0], step * table[node, 1], step * table[node + 1, 1]
        x, square, cube = place - node, 3 * rise - 2 * first - second, first + second - 2 * rise
        values[at] = table[node, 0] + x * (first + x * (square + x * cube))
        slopes[at] = (first + x * (2 * square + 3 * x * cube)) / step
    return values, slopes


@kernel
def normal_cdf(points: Floats) -> Floats:
    padded = np.zeros(len(points) + -len(points) % WIDTH)
    for at in range(len(points)):
        padded[at] = points[at]
    for at in range(0, len(padded), WIDTH):
        save(padded, at, _normal(load(padded, at)))
    return padded[: len(points)]
