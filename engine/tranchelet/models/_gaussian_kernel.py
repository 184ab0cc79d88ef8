"""Conditional default probabilities of the one-factor Gaussian copula, and factor nodes for when they are steep."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, Lanes, aligned, all_less, load, save, splat, where_less

# Beyond this many standard deviations the normal distribution function is 0 or 1 to rounding.
REACH = 8.3
_FACTOR_RANGE = 7.5
_SQUARINGS = 5
_KNEE = 4.0
_FAR = _KNEE / (_KNEE + REACH)
# Series of this many terms, about anchors this far apart, are good to 1e-13. One pays for itself from this many uses.
TERMS, SPACING, _CROWD = 8, 0.125, 6
_ANCHORS = 256  # on each side of zero


def _fit(function: Callable[[float], float], degree: int) -> tuple[float, ...]:
    """The polynomial through a function's values at the Chebyshev points of (-1, 1), highest power first."""
    return tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(np.vectorize(function), degree))[::-1].tolist())


def _mills(u: float) -> float:
    x = _KNEE / (_FAR + (1 - _FAR) * (u + 1) / 2) - _KNEE
    return math.erfc(x / math.sqrt(2)) * math.exp(x * x / 2) / 2


# The C library's exp and erfc do not vectorise. These polynomials give the tail to about 1e-12, relative.
_ROOT_OF_BELL = _fit(lambda u: math.exp(-(u + 1) * REACH**2 / 4 / 2**_SQUARINGS), 10)
_MILLS = _fit(_mills, 12)
_ABSCISSAE, _PANEL_WEIGHTS = np.polynomial.legendre.leggauss(WIDTH)


@inlined
def _polynomial(coefficients: tuple[float, ...], u: Lanes) -> Lanes:
    result = splat(coefficients[0])
    for k in range(1, len(coefficients)):
        result = result * u + splat(coefficients[k])
    return result


@inlined
def _bell(square: Lanes) -> Lanes:
    """exp(-square / 2), and zero out of reach."""
    result = _polynomial(_ROOT_OF_BELL, square * splat(2 / REACH**2) - splat(1.0))
    for _ in range(_SQUARINGS):
        result = result * result
    return where_less(square, splat(REACH**2), result, splat(0.0))


@inlined
def _normal(x: Lanes) -> Lanes:
    square, zero = x * x, splat(0.0)
    tail = zero
    if not all_less(splat(REACH**2), square):
        size = where_less(x, zero, zero - x, x)
        u = splat(2 * _KNEE / (1 - _FAR)) / (splat(_KNEE) + size) - splat((1 + _FAR) / (1 - _FAR))
        tail = _bell(square) * _polynomial(_MILLS, u)
    return where_less(x, zero, tail, splat(1.0) - tail)


@inlined
def expand(series: Floats, at: int, x: Lanes) -> None:
    """The Taylor coefficients of Phi about x, by the recurrence of the Hermite polynomials."""
    save(series, at, _normal(x))
    before, term = splat(0.0), _bell(x * x) * splat(1 / math.sqrt(2 * math.pi))
    for k in range(1, TERMS):
        save(series, at + WIDTH * k, term)
        before, term = term, (x * term + before * splat((k - 1) / k)) * splat(-1 / (k + 1))


@inlined
def sum_series(series: Floats, at: int, offset: Lanes) -> Lanes:
    result = load(series, at + WIDTH * (TERMS - 1))
    for k in range(TERMS - 2, -1, -1):
        result = result * offset + load(series, at + WIDTH * k)
    return result


@inlined
def _anchor(shift: float, alike: bool) -> int:
    """The nearest multiple of the spacing, counted from the lowest; 0 stands for none."""
    return int(shift / SPACING + (_ANCHORS + 0.5)) if alike and abs(shift) < (_ANCHORS - 1) * SPACING else 0


@kernel
def sharpness(loadings: Floats, least_noise: float) -> tuple[Floats, float, float]:
    """One over each name's own noise; and the largest and the sum of the squares of the loadings over that noise."""
    scales, sharpest, crowd = np.empty(len(loadings)), 0.0, 0.0
    for name, loading in enumerate(loadings):
        scales[name] = 1 / math.sqrt(max((1 - loading) * (1 + loading), least_noise**2))
        square = (loading * scales[name]) ** 2
        sharpest, crowd = max(sharpest, square), crowd + square
    return scales, sharpest, crowd


@kernel
def conditional(thresholds: Floats, loadings: Floats, scales: Floats, nodes: Floats) -> Floats:
    """Phi((threshold - loading * node) * scale), by (date, level, name, node).

    Names with one loading differ only by a shift, so those near the same anchor share its Taylor series at each node.
    """
    dates, levels, names = thresholds.shape
    result: Floats = aligned(thresholds.size * len(nodes)).reshape(dates, levels, names, len(nodes))
    flat = thresholds.reshape(dates * levels, names)
    anchors, crowds = np.empty(flat.shape, np.int64), np.zeros(2 * _ANCHORS, np.int64)
    for row in range(dates * levels):
        for name in range(names):
            alike = loadings[name] == loadings[0] and scales[name] == scales[0]
            anchors[row, name] = anchor = _anchor(flat[row, name] * scales[0], alike)
            crowds[anchor] += anchor > 0
    starts, size = np.empty(2 * _ANCHORS, np.int64), 0
    for anchor in range(2 * _ANCHORS):
        starts[anchor] = size
        size += TERMS * len(nodes) * (crowds[anchor] >= _CROWD)
    series, slope = aligned(size), splat(loadings[0] * scales[0])
    for anchor in range(2 * _ANCHORS):
        for block in range(0, len(nodes) * (crowds[anchor] >= _CROWD), WIDTH):
            x = splat((anchor - _ANCHORS) * SPACING) - slope * load(nodes, block)
            expand(series, starts[anchor] + TERMS * block, x)
    for row in range(dates * levels):
        for name in range(names):
            anchor, at = anchors[row, name], (row * names + name) * len(nodes)
            if crowds[anchor] >= _CROWD:
                start, offset = starts[anchor], splat(flat[row, name] * scales[0] - (anchor - _ANCHORS) * SPACING)
                for block in range(0, len(nodes), WIDTH):
                    save(result, at + block, sum_series(series, start + TERMS * block, offset))
            else:
                threshold, loading, scale = splat(flat[row, name]), splat(loadings[name]), splat(scales[name])
                for block in range(0, len(nodes), WIDTH):
                    save(result, at + block, _normal((threshold - loading * load(nodes, block)) * scale))
    return result


@kernel
def slopes(thresholds: Floats, loadings: Floats, scales: Floats, nodes: Floats) -> Floats:
    """The derivative of `conditional` in the default probability Phi(threshold)."""
    dates, levels, names = thresholds.shape
    result: Floats = aligned(thresholds.size * len(nodes)).reshape(dates, levels, names, len(nodes))
    flat = thresholds.reshape(dates * levels, names)
    at = 0
    for row in range(dates * levels):
        for name in range(names):
            threshold, loading, scale = splat(flat[row, name]), splat(loadings[name]), splat(scales[name])
            height = splat(scales[name] * math.exp(min(flat[row, name] ** 2, REACH**2) / 2))
            for block in range(0, len(nodes), WIDTH):
                x = (threshold - loading * load(nodes, block)) * scale
                save(result, at, height * _bell(x * x))
                at += WIDTH
    return result


@kernel
def bells(points: Floats, shifts: Floats) -> Floats:
    """The normal density at each point plus each shift."""
    result: Floats = aligned(len(points) * len(shifts))
    for at, point in enumerate(points):
        for block in range(0, len(shifts), WIDTH):
            x = splat(point) + load(shifts, block)
            save(result, at * len(shifts) + block, _bell(x * x) * splat(1 / math.sqrt(2 * math.pi)))
    return result


@kernel
def _panel_width(left: float, centres: Floats, widths: Floats, span: float) -> float:
    """`span` standard deviations of the sharpest feature ahead: one name's step, or the joint one of a crowd."""
    sharpest, crowd, clear = 1.0, 0.0, math.inf
    for k in range(len(centres)):
        x = (left - centres[k]) / widths[k]
        if x < -REACH:
            clear = min(clear, max(-REACH - x, 1.0) * widths[k])
        elif x < REACH:
            nearest = max(x, -x - 1.5, 0.0)
            sharpest = max(sharpest, 1 / widths[k] ** 2)
            crowd += 0.64 * math.exp(-nearest * nearest / 4) / widths[k] ** 2
    return min(span / math.sqrt(sharpest + crowd), clear)


@kernel
def panels(centres: Floats, widths: Floats, span: float) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and normal weights, crowded where names step from survival to default."""
    edges = [-_FACTOR_RANGE]
    while edges[-1] < _FACTOR_RANGE:
        edges.append(edges[-1] + _panel_width(edges[-1], centres, widths, span))
    nodes, weights = np.empty(WIDTH * (len(edges) - 1)), np.empty(WIDTH * (len(edges) - 1))
    for panel in range(len(edges) - 1):
        half = (edges[panel + 1] - edges[panel]) / 2
        for k in range(WIDTH):
            z = nodes[WIDTH * panel + k] = edges[panel] + half * (1 + _ABSCISSAE[k])
            weights[WIDTH * panel + k] = half * _PANEL_WEIGHTS[k] * math.exp(-z * z / 2)
    return nodes, weights
