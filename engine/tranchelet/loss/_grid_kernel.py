"""Cubic grids: amounts and payoffs laid on their levels, and the pattern in a pool's loss that they are blind to."""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, load, save, splat, total

_MOST_FREQUENCIES = 30_000
_RIPPLES = 3  # like the worst; where few names are in doubt there are several
_FADING = 11 / 720  # each default loses this much of a wave, times the fourth power of its radians a level


@kernel
def cubic(amounts: Floats, unit: float) -> tuple[Ints, Floats, Floats]:
    """The four levels about each amount, Lagrange's weights on them, and the weights' slopes in the amount."""
    names, bands = amounts.shape
    steps = np.empty((names, bands, 4), np.int64)
    shares, slopes = np.empty((names, bands, 4)), np.empty((names, bands, 4))
    for name in range(names):
        for band in range(bands):
            first = max(int(amounts[name, band] / unit) - 1, 0)
            x = amounts[name, band] / unit - first
            for side in range(4):
                share, slope = 1.0, 0.0
                for other in range(4):
                    if other != side:
                        slope = (slope * (x - other) + share) / (side - other)
                        share *= (x - other) / (side - other)
                steps[name, band, side] = first + side
                shares[name, band, side], slopes[name, band, side] = share, slope / unit
    return steps, shares, slopes


@inlined
def _lobe(reach: float) -> float:
    return reach**3 * (reach * reach / 120 - 1 / 36) if reach > 0 else 0.0


@inlined
def _shortfall(gap: float, is_rounded: bool) -> float:
    """max(gap, 0), or that averaged with the weights of cubic interpolation, which has two continuous derivatives."""
    return max(gap, 0.0) + (_lobe(2 - abs(gap)) - 4 * _lobe(1 - abs(gap)) if is_rounded else 0.0)


@kernel
def shortfalls(rooms: Floats, unit: float, size: int, is_rounded: bool) -> Floats:
    result = np.empty((size, len(rooms)))
    for level in range(size):
        for at in range(len(rooms)):
            result[level, at] = unit * _shortfall(rooms[at] / unit - level, is_rounded)
    return result


@kernel
def merged(steps: Ints, shares: Floats, bands: Floats, size: int) -> tuple[Floats, Ints, Ints]:
    """Each name's distinct steps, none beyond `size`: their weights by (name, step, row), the steps, and their count.

    A side's weight in each row is its share times its band's row of `bands`.
    """
    names, count, sides = steps.shape
    mix = np.zeros((names, count * sides, bands.shape[1]))
    distinct, counts = np.zeros((names, count * sides), np.int64), np.zeros(names, np.int64)
    for name in range(names):
        for band in range(count):
            for side in range(sides):
                step, at = min(steps[name, band, side], size), 0
                while at < counts[name] and distinct[name, at] != step:
                    at += 1
                distinct[name, at], counts[name] = step, max(counts[name], at + 1)
                for row in range(bands.shape[1]):
                    mix[name, at, row] += shares[name, band, side] * bands[band, row]
    return mix, distinct, counts


@kernel
def given_total(chances: Floats, weights: Floats, amounts: Floats, room: float) -> Floats:
    """About each name's chance of each band, given that the total is `room`. `chances` are by (band, name, state)."""
    bands, names, states = chances.shape
    means, variances = np.zeros(states), np.full(states, amounts.mean() ** 2 / 4)
    for band in range(bands):
        for name in range(names):
            for state in range(states):
                part = chances[band, name, state] * amounts[name, band]
                means[state] += part
                variances[state] += part * (amounts[name, band] - part)
    logs = np.log(weights + 1e-300) - (np.log(variances) + (means - room) ** 2 / variances) / 2
    likelihoods = np.exp(logs - logs.max())
    likelihoods /= likelihoods.sum()
    result = np.zeros((names, bands))
    for band in range(bands):
        for name in range(names):
            for state in range(states):
                result[name, band] += max(chances[band, name, state], 0.0) * likelihoods[state]
    return result


@kernel
def unseen(amounts: Floats, chances: Floats, room: float, unit: float, width: float, least: float) -> float:
    """The error, per unit of a tranche and of the density at its strike, from a lattice finer than the grid can show.

    Amounts near multiples of a small unit put a ripple in the loss's density. Two grids that both smooth it away agree,
    and are wrong. Its height at a frequency is about that of one default's characteristic function, to the power of the
    number of defaults in doubt at the strike. `chances` are from `given_total`. Only the excess over `least` counts.
    """
    names, bands = amounts.shape
    each, mean = np.zeros(names), np.zeros(names)
    for name in range(names):
        for band in range(bands):
            each[name] += chances[name, band] + 1e-12
            mean[name] += (chances[name, band] + 1e-12) * amounts[name, band]
        mean[name] /= each[name]
    # Multiply every name's odds until the expected loss is the strike.
    odds, doubt = 1.0, np.empty(names)
    for _ in range(60):
        miss, slope, defaults = -room, 0.0, 0.0
        for name in range(names):
            tilted = odds * each[name] / (odds * each[name] + max(1 - each[name], 1e-12))
            doubt[name], defaults = tilted * (1 - tilted), defaults + tilted
            miss, slope = miss + tilted * mean[name], slope + doubt[name] * mean[name]
        move = min(max(-miss / (slope + 1e-300), -1.0), 1.0)
        odds *= math.exp(move)
        if abs(move) < 1e-9:
            break
    count, first, second = 1e-300, 0.0, 0.0
    for name in range(names):
        count += doubt[name]
    size = -(-names * bands // WIDTH) * WIDTH
    real, imaginary, cosine, sine = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    for at in range(names * bands):
        name, band = divmod(at, bands)
        real[at] = doubt[name] / count * (chances[name, band] + 1e-12) / each[name]
        first, second = first + real[at] * amounts[name, band], second + real[at] * amounts[name, band] ** 2
    count, frequency = max(count, 1.0), 0.5 / unit
    step = 1 / math.sqrt(count * (second - 0.99 * first * first) + unit * unit)
    for at in range(names * bands):
        amount = amounts[at // bands, at % bands]
        real[at], imaginary[at] = real[at] * math.cos(frequency * amount), real[at] * math.sin(frequency * amount)
        cosine[at], sine[at] = math.cos(step * amount), math.sin(step * amount)
    worst = least
    for _ in range(_MOST_FREQUENCIES):
        # A ripple and its harmonics, integrated twice; in a thin tranche most of it cancels between the strikes.
        most = _RIPPLES * math.pi**2 / 3 / frequency**2 * min(1 / width, frequency / 2)
        if most <= worst:
            break
        x, y = splat(0.0), splat(0.0)
        for at in range(0, size, WIDTH):
            a, b, c, s = load(real, at), load(imaginary, at), load(cosine, at), load(sine, at)
            x, y = x + a, y + b
            save(real, at, a * c - b * s)
            save(imaginary, at, a * s + b * c)
        lost = -math.expm1(-_FADING * (defaults + 1) * (frequency * unit) ** 4)
        worst = max(worst, most * lost**3 * (total(x) ** 2 + total(y) ** 2) ** (count / 2))
        frequency += step
    return worst - least
