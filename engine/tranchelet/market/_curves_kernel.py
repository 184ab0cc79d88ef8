"""Piecewise flat rates, read at a time for each path and name. Tables are by (piece, name); pieces begin at `starts`.

Times are by (path, name) or by (path, 1).
"""

import math

import numpy as np
from numpy.typing import NDArray

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel


@inlined
def _row_of(times: Floats, path: int, row: Floats) -> None:
    if times.shape[1] == 1:
        for name in range(len(row)):
            row[name] = times[path, 0]
    else:
        for name in range(len(row)):
            row[name] = times[path, name]


@inlined
def _span(starts: Floats, piece: int) -> tuple[float, float]:
    return starts[piece], starts[piece + 1] - starts[piece] if piece + 1 < len(starts) else np.inf


@kernel
def integrated(starts: Floats, rates: Floats, times: Floats) -> Floats:
    result, row = np.zeros((len(times), rates.shape[1])), np.empty(rates.shape[1])
    for path in range(len(times)):
        _row_of(times, path, row)
        for piece in range(len(starts)):
            start, length = _span(starts, piece)
            for name in range(len(row)):
                result[path, name] += rates[piece, name] * min(max(row[name] - start, 0.0), length)
    return result


@kernel
def over_pieces(starts: Floats, slopes: Floats, times: Floats, batch: int) -> Floats:
    """The adjoint of `integrated`, summed by (batch, piece, name)."""
    result, row = np.zeros((len(times) // batch, len(starts), slopes.shape[1])), np.empty(slopes.shape[1])
    for path in range(len(times)):
        _row_of(times, path, row)
        at = path // batch
        for piece in range(len(starts)):
            start, length = _span(starts, piece)
            for name in range(len(row)):
                result[at, piece, name] += slopes[path, name] * min(max(row[name] - start, 0.0), length)
    return result


@kernel
def window_slopes(
    starts: Floats,
    rates: Floats,
    high: Floats,
    low: Floats,
    times: Floats,
    crossed: NDArray[np.int8],
    gains: Floats,
    batch: int,
) -> Floats:
    """Likewise, of gains over the rise in default probability from the `low` rates to the `high`.

    They count, by (path, band, name), only where that rise has `crossed` a default, which is seldom.
    """
    paths, bands, names = crossed.shape
    result, spent = np.zeros((paths // batch, len(starts), names)), np.empty(len(starts))
    for path in range(paths):
        for band in range(bands):
            for name in range(names):
                if crossed[path, band, name] and gains[path, band, name]:
                    time, above, below = times[path, min(name, times.shape[1] - 1)], 0.0, 0.0
                    for piece in range(len(starts)):
                        start, length = _span(starts, piece)
                        spent[piece] = min(max(time - start, 0.0), length)
                        above += spent[piece] * (high[piece, name] - rates[piece, name])
                        below += spent[piece] * (rates[piece, name] - low[piece, name])
                    rise = math.expm1(below) - math.expm1(-above)  # over the chance of survival
                    slope = crossed[path, band, name] * gains[path, band, name] / rise if rise > 0 else 0.0
                    for piece in range(len(starts)):
                        result[path // batch, piece, name] += slope * spent[piece]
    return result


@kernel
def _reached(starts: Floats, rates: Floats) -> Floats:
    """By (name, piece), the integral up to the piece."""
    reached = np.zeros((rates.shape[1], len(starts)))
    for name in range(rates.shape[1]):
        for piece in range(1, len(starts)):
            reached[name, piece] = reached[name, piece - 1] + rates[piece - 1, name] * _span(starts, piece - 1)[1]
    return reached


@inlined
def _time(starts: Floats, rates: Floats, reached: Floats, name: np.uint64, total: float) -> float:
    piece = np.uint64(0)
    for later in range(1, len(starts)):  # counting has no branch to mispredict
        piece += np.uint64(total > reached[name, later])
    return float(starts[piece] + (total - reached[name, piece]) / max(rates[piece, name], 1e-200))


@kernel
def reaching(starts: Floats, rates: Floats, names: Ints, totals: Floats) -> Floats:
    """When each of some names, given by position, first reaches its total. A rate of zero counts as 1e-200."""
    reached, times = _reached(starts, rates), np.empty(len(names))
    for at in range(len(names)):
        times[at] = _time(starts, rates, reached, np.uint64(names[at]), totals[at])
    return times


@kernel
def fill_times(
    starts: Floats,
    rates: Floats,
    reach: Floats,
    paths: Ints,
    names: Ints,
    uniforms: Floats,
    totals: Floats,
    times: Floats,
) -> None:
    """Likewise into `times`, at some paths and names whose uniforms are below the name's `reach`. Elsewhere, never."""
    reached = _reached(starts, rates)
    times.fill(np.inf)
    for at in range(len(names)):
        name = np.uint64(names[at])
        time = max(_time(starts, rates, reached, name, totals[at]), 1e-300)
        times[np.uint64(paths[at]), name] = time if uniforms[at] < reach[name] else np.inf
