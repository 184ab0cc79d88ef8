"""Student's t distribution from a table, and nodes for a factor with heavy tails."""

import math

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import kernel

CELLS_AN_OCTAVE = 2**9
_IN_CELL, _ONE = 52 - 9, 1023 << 52  # of a float's bits: how many lie below its cell's number, and those of 1.0


@kernel
def tabulated(table: Floats, thresholds: Floats, shifts: Floats, is_cumulative: bool) -> Floats:
    """By (threshold, shift), a symmetric law's distribution function, or density, at their difference x.

    The table has a row of cubic coefficients for each cell of 1 + |x|, for the lower tail or the density. Each
    octave has equal cells, so a float's bits give its cell with no logarithm.
    """
    result, last = np.empty((len(thresholds), len(shifts))), len(table) - 1
    for row in range(len(thresholds)):
        for column in range(len(shifts)):
            x = thresholds[row] - shifts[column]
            bits = int(np.float64(1 + abs(x)).view(np.int64)) - _ONE
            cell, u = np.uint64(min(bits >> _IN_CELL, last)), (bits & (2**_IN_CELL - 1)) * 2.0**-_IN_CELL
            value = ((table[cell, 0] * u + table[cell, 1]) * u + table[cell, 2]) * u + table[cell, 3]
            result[row, column] = 1 - value if is_cumulative and x > 0 else value
    return result


@kernel
def panel_edges(
    centres: Floats, width: float, information: float, reach: float, factor_tail: float, own_tail: float, span: float
) -> Floats:
    """Panels from -`reach` to `reach`, narrow near 0, where the factor has its mass, and where names step to default.

    The tails are reciprocals of degrees of freedom. A heavy tail is smooth in the logarithm of the distance, so panels
    there widen geometrically. Each step is `width` wide; together they carry at most this `information`.
    """
    edges = [-reach]
    while edges[-1] < reach:
        left, nearest, crowd = edges[-1], math.inf, 0.0
        for centre in centres:
            x = (left - centre) / width
            # A panel reaches forward, so a step ahead counts as nearer than it is.
            x = max(x, 0.5 * (-x - 1.0), 0.0)
            nearest = min(nearest, x)
            if x < 30.0:
                crowd += 0.65 / (1 + x * x / 8) ** 4
        z = max(left, 0.5 * (-left - 1.0), 0.0)
        own = (min(crowd, information) + (3 + 16 * own_tail) / (1 + nearest * nearest * max(own_tail, 0.1))) / width**2
        edges.append(left + span / math.sqrt(own + (3 + 16 * factor_tail) / (1 + z * z * max(factor_tail, 0.1))))
    return np.array(edges)
