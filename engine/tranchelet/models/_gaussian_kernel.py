"""Conditional default probabilities of the one-factor Gaussian copula, and factor nodes for when they are steep."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, Lanes, all_less, load, save, splat, where_less

# Beyond this many standard deviations the normal distribution function is 0 or 1 to rounding.
_REACH = 8.3
_FACTOR_RANGE = 7.5
_SQUARINGS = 5
_KNEE = 4.0
_FAR = _KNEE / (_KNEE + _REACH)


def _fit(function: Callable[[float], float], degree: int) -> tuple[float, ...]:
    """The polynomial through a function's values at the Chebyshev points of (-1, 1), highest power first."""
    return tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(np.vectorize(function), degree))[::-1].tolist())


def _mills(u: float) -> float:
    x = _KNEE / (_FAR + (1 - _FAR) * (u + 1) / 2) - _KNEE
    return math.erfc(x / math.sqrt(2)) * math.exp(x * x / 2) / 2


# The C library's exp and erfc do not vectorise. These polynomials give the tail to about 1e-12, relative.
_ROOT_OF_BELL = _fit(lambda u: math.exp(-(u + 1) * _REACH**2 / 4 / 2**_SQUARINGS), 10)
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
    result = _polynomial(_ROOT_OF_BELL, square * splat(2 / _REACH**2) - splat(1.0))
    for _ in range(_SQUARINGS):
        result = result * result
    return where_less(square, splat(_REACH**2), result, splat(0.0))


@kernel
def conditional(thresholds: Floats, loadings: Floats, scales: Floats, nodes: Floats) -> Floats:
    """Phi((threshold - loading * node) * scale), by (date, level, name, node)."""
    dates, levels, names = thresholds.shape
    result, flat = np.empty((dates, levels, names, len(nodes))), thresholds.reshape(dates * levels, names)
    zero, one, at = splat(0.0), splat(1.0), 0
    for row in range(dates * levels):
        for name in range(names):
            threshold, loading, scale = splat(flat[row, name]), splat(loadings[name]), splat(scales[name])
            for block in range(0, len(nodes), WIDTH):
                x = (threshold - loading * load(nodes, block)) * scale
                square, tail = x * x, zero
                if not all_less(splat(_REACH**2), square):
                    size = where_less(x, zero, zero - x, x)
                    u = splat(2 * _KNEE / (1 - _FAR)) / (splat(_KNEE) + size) - splat((1 + _FAR) / (1 - _FAR))
                    tail = _bell(square) * _polynomial(_MILLS, u)
                save(result, at, where_less(x, zero, tail, one - tail))
                at += WIDTH
    return result


@kernel
def slopes(thresholds: Floats, loadings: Floats, scales: Floats, nodes: Floats) -> Floats:
    """The derivative of `conditional` in the default probability Phi(threshold)."""
    dates, levels, names = thresholds.shape
    result, flat = np.empty((dates, levels, names, len(nodes))), thresholds.reshape(dates * levels, names)
    at = 0
    for row in range(dates * levels):
        for name in range(names):
            threshold, loading, scale = splat(flat[row, name]), splat(loadings[name]), splat(scales[name])
            height = splat(scales[name] * math.exp(min(flat[row, name] ** 2, _REACH**2) / 2))
            for block in range(0, len(nodes), WIDTH):
                x = (threshold - loading * load(nodes, block)) * scale
                save(result, at, height * _bell(x * x))
                at += WIDTH
    return result


@kernel
def _panel_width(left: float, centres: Floats, widths: Floats, span: float) -> float:
    """`span` standard deviations of the sharpest feature ahead: one name's step, or the joint one of a crowd."""
    sharpest, crowd, clear = 1.0, 0.0, math.inf
    for k in range(len(centres)):
        x = (left - centres[k]) / widths[k]
        if x < -_REACH:
            clear = min(clear, max(-_REACH - x, 1.0) * widths[k])
        elif x < _REACH:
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
