"""One sector's recursion and its adjoint over cases, and the convolution that joins sectors.

A case is a state of the sector within a global state, its owner. Cases go through eight at a time. In case c name i
defaults with probability `chances[i, c]`, and then moves the total `steps[i, side]` with chance `shares[i, side]`.
"""

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, load, save, splat
from tranchelet.loss._adjoint_kernel import copy, step_back
from tranchelet.loss._recursion_kernel import RUN, add_name, cleared

_NEGLIGIBLE = 1e-30


@inlined
def _load_outcomes(outcomes: Floats, chances: Floats, shares: Floats, steps: Ints, name: int, block: int) -> int:
    longest = 0
    for side in range(steps.shape[1]):
        save(outcomes, WIDTH * side, splat(shares[name, side]) * load(chances, name * chances.shape[1] + block))
        longest = max(longest, steps[name, side])
    return longest


@inlined
def _trimmed(mass: Floats, base: int, low: int, high: int) -> tuple[int, int]:
    while high > low and cleared(mass, base + WIDTH * high, _NEGLIGIBLE):
        high -= 1
    while low < high and cleared(mass, base + WIDTH * low, _NEGLIGIBLE):
        low += 1
    return low, high


@kernel
def distributions(chances: Floats, weights: Floats, owners: Ints, shares: Floats, steps: Ints, size: int) -> Floats:
    """The probabilities of the sector's lowest `size` levels, by global state."""
    base = WIDTH * (steps.max() + RUN)
    mass, outcomes = np.empty(base + WIDTH * size), np.empty(WIDTH * steps.shape[1])
    result = np.zeros((owners[-1] + 1, size))
    for block in range(0, len(weights), WIDTH):
        mass[:] = 0.0
        save(mass, base, load(weights, block))
        low = high = 0
        for name in range(len(chances)):
            high = min(high + _load_outcomes(outcomes, chances, shares, steps, name, block), size - 1)
            add_name(mass, base, low, high, outcomes, steps, steps.shape[1], name)
            low, high = _trimmed(mass, base, low, high)
        for lane in range(WIDTH):
            owner = owners[block + lane]
            for level in range(low, high + 1):
                result[owner, level] += mass[base + WIDTH * level + lane]
    return result


@kernel
def gains(
    chances: Floats, weights: Floats, owners: Ints, shares: Floats, tilts: Floats, steps: Ints, payoffs: Floats
) -> Floats:
    """By (row, name, case), weighted: what the name's default adds to the first of one or two payoffs; and with
    `tilts` for shares, what it leaves of the second or, if there is none, adds to the first.

    `payoffs` are by (payoff, global state, level of the sector), and zero above the levels given.
    """
    (names, cases), (count, _, size), sides = chances.shape, payoffs.shape, steps.shape[1]
    base, slab = WIDTH * (steps.max() + RUN), WIDTH * (size + RUN)
    mass, values = np.empty(base + slab), np.zeros(count * (base + slab))
    stored, windows = np.empty(names * slab), np.zeros((names, 2), np.int64)
    outcomes, sums, result = np.empty(WIDTH * sides), np.empty(2 * WIDTH * sides), np.empty((2, names, cases))
    for block in range(0, cases, WIDTH):
        mass[:] = 0.0
        save(mass, base, load(weights, block))
        low = high = top = 0
        for name in range(names):
            windows[name, 1] = high
            copy(mass, base, stored, name * slab, 0, high + RUN - 1)
            high = min(high + _load_outcomes(outcomes, chances, shares, steps, name, block), size - 1)
            add_name(mass, base, low, high, outcomes, steps, sides, name)
            top = max(top, high)
            low, high = _trimmed(mass, base, low, high)
        for lane in range(WIDTH):
            for k in range(count * size):
                values[WIDTH * k + lane] = payoffs[k % count, owners[block + lane], k // count]
        for name in range(names - 1, -1, -1):
            _load_outcomes(outcomes, chances, shares, steps, name, block)
            step_back(stored, name * slab, windows, top, values, count, outcomes, steps, sides, name, sums)
            gain = tilted = splat(0.0)
            for side in range(sides):
                gain = gain + splat(shares[name, side]) * load(sums, 2 * WIDTH * side)
                tilted = tilted + splat(tilts[name, side]) * load(sums, WIDTH * (2 * side + count - 1))
            save(result, name * cases + block, gain)
            save(result, (names + name) * cases + block, tilted)
    return result


@kernel
def counts_and_slopes(chances: Floats, rises: Floats, weights: Floats, owners: Ints, size: int) -> Floats:
    """By (part, global state, count): the chances of the lowest counts of defaults, and their slopes along `rises`."""
    mass, slopes, result = np.empty(WIDTH * size), np.empty(WIDTH * size), np.zeros((2, owners[-1] + 1, size))
    for block in range(0, len(weights), WIDTH):
        mass[:], slopes[:] = 0.0, 0.0
        save(mass, 0, load(weights, block))
        for name in range(len(chances)):
            chance, rise = load(chances, name * len(weights) + block), load(rises, name * len(weights) + block)
            below = slope_below = splat(0.0)
            for at in range(0, WIDTH * min(name + 2, size), WIDTH):
                here, slope = load(mass, at), load(slopes, at)
                save(mass, at, here + chance * (below - here))
                save(slopes, at, slope + chance * (slope_below - slope) + rise * (below - here))
                below, slope_below = here, slope
        for lane in range(WIDTH):
            for count in range(size):
                result[0, owners[block + lane], count] += mass[WIDTH * count + lane]
                result[1, owners[block + lane], count] += slopes[WIDTH * count + lane]
    return result


@kernel
def convolved(short: Floats, long: Floats, start: int, stop: int) -> Floats:
    """Row by row, the terms of the convolution from `start` up to `stop`."""
    result, length = np.zeros((len(short), stop - start)), long.shape[1]
    for row in range(len(short)):
        for shift in range(short.shape[1]):
            factor = short[row, shift]
            if abs(factor) < 1e-150:  # which also keeps slow subnormal numbers away
                continue
            first, last = max(start, shift), min(stop, shift + length)
            source, target, k = row * length - shift, row * (stop - start) - start, first
            while k + WIDTH <= last:
                save(result, target + k, load(result, target + k) + splat(factor) * load(long, source + k))
                k += WIDTH
            for rest in range(k, last):
                result[row, rest - start] += factor * long[row, rest - shift]
    return result
