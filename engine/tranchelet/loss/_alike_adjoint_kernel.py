"""The adjoint where every name is one level, as on an index: four names a pass, since windows are short.

What is wanted for each name is the expectation of some function of the other names' total.
"""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, Lanes, aligned, load, save, splat, total
from tranchelet.loss._recursion_kernel import cleared, is_safe, limits_for, of_four, of_two

_Five = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]


@inlined
def _four(values: Floats, at: int, stride: int, left: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The next four names' values, with zeros once none is `left`."""
    zero = splat(0.0)
    second, third = load(values, at + stride) if left > 1 else zero, load(values, at + 2 * stride) if left > 2 else zero
    return load(values, at), second, third, load(values, at + 3 * stride) if left > 3 else zero


@inlined
def _forwards(stored: Floats, at: int, to: int, low: int, high: int, top: int, counts: _Five) -> None:
    """From the window at `at` to the next at `to`, which ends at `top`. Neither is zero outside itself."""
    p0, p1, p2, p3, p4 = counts
    b = c = d = e = splat(0.0)
    for k in range(low, top + 1, WIDTH):
        a = load(stored, at + k) if k <= high else splat(0.0)
        save(stored, to + k, e * p4 + d * p3 + c * p2 + b * p1 + a * p0)
        b, c, d, e = a, b, c, d


@inlined
def _backwards(
    stored: Floats, at: int, low: int, high: int, values: Floats, base: int, counts: _Five
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Fold four names into a function, and return its expectations had 0, 1, 2 or 3 of them defaulted.

    Without one name the total is at most a level lower, so the function is kept true from there.
    """
    p0, p1, p2, p3, p4 = counts
    s0 = s1 = s2 = s3 = splat(0.0)
    first = base + low - WIDTH
    a, b = load(values, first), load(values, first + WIDTH)
    c, d = load(values, first + 2 * WIDTH), load(values, first + 3 * WIDTH)
    for k in range(low - WIDTH, high + 1, WIDTH):
        e, mass = load(values, base + k + 4 * WIDTH), load(stored, at + k) if k >= low else splat(0.0)
        s0, s1, s2, s3 = s0 + mass * a, s1 + mass * b, s2 + mass * c, s3 + mass * d
        save(values, base + k, a * p0 + b * p1 + c * p2 + d * p3 + e * p4)
        a, b, c, d = b, c, d, e
    return s0, s1, s2, s3


@inlined
def _of_pair(sums: tuple[Lanes, Lanes, Lanes, Lanes], a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes]:
    """The expectation without a, and without b."""
    (s0, s1, s2, s3), (p0, p1, p2) = sums, of_two(c, d)
    neither, one = s0 * p0 + s1 * p1 + s2 * p2, s1 * p0 + s2 * p1 + s3 * p2
    return neither + b * (one - neither), neither + a * (one - neither)


@inlined
def _add(lanes: Floats, at: int, slope: Lanes, down: Lanes, gain: Lanes, after: Lanes) -> None:
    save(lanes, at, load(lanes, at) + slope * gain)
    save(lanes, at + WIDTH, load(lanes, at + WIDTH) + gain)
    save(lanes, at + 2 * WIDTH, load(lanes, at + 2 * WIDTH) + down * gain)
    save(lanes, at + 3 * WIDTH, load(lanes, at + 3 * WIDTH) + down * after)


@kernel
def adjoint(
    conditional: Floats,
    slopes: Floats,
    weights: Floats,
    payoffs: Floats,
    least: float,
    moments: Floats,
    unlikely: float,
) -> Floats:
    """By (date, row, name), summed over the states: the gain in the first of two payoffs times the slope, times one,
    and times the conditional probability; then that probability times the second payoff after the name's default.
    """
    dates, _, names, states = conditional.shape
    size, groups, limits = payoffs.shape[1], (names + 3) // 4, limits_for(weights, unlikely)
    last, slab, row = WIDTH * size, WIDTH * (size + 6), 4 * WIDTH
    stored, values, lanes = aligned((groups + 1) * slab), aligned(2 * slab), aligned(4 * row * groups)
    lows, highs, result = np.empty(groups, np.int64), np.empty(groups, np.int64), np.empty((dates, 4, names))
    values[:], functions = 0.0, np.zeros((size, 2))
    for date in range(dates):
        lanes[:] = 0.0
        for level in range(size):
            is_last = level + 1 == size
            functions[level, 0] = (0.0 if is_last else payoffs[date, level + 1, 0]) - payoffs[date, level, 0]
            functions[level, 1] = 0.0 if is_last else payoffs[date, level + 1, 1]
        for block in range(0, states, WIDTH):
            first, weight = date * names * states + block, load(weights, block)
            if is_safe(conditional, moments, limits, date, block):  # the payoffs are straight wherever the total goes
                gain, after = weight * splat(functions[0, 0]), weight * splat(functions[0, 1])
                for name in range(names):
                    at = first + name * states
                    _add(lanes, row * name, load(slopes, at), load(conditional, at), gain, after)
                continue
            save(stored, 0, weight)
            low = high = reach = count = 0
            while count < groups and low <= high:
                a, b, c, d = _four(conditional, first + 4 * count * states, states, names - 4 * count)
                lows[count], highs[count], top = low, high, min(high + 4 * WIDTH, last)
                _forwards(stored, count * slab, (count + 1) * slab, low, high, top, of_four(a, b, c, d))
                count, high, reach = count + 1, top, max(reach, top)
                while high > low and cleared(stored, count * slab + high, least):
                    high -= WIDTH
                while low <= high and cleared(stored, count * slab + low, least):
                    low += WIDTH
            for level in range(min(reach // WIDTH + 1, size)):
                save(values, WIDTH * (1 + level), splat(functions[level, 0]))
                save(values, slab + WIDTH * (1 + level), splat(functions[level, 1]))
            for group in range(count - 1, -1, -1):
                at, left, low, high = first + 4 * group * states, names - 4 * group, lows[group], highs[group]
                (a, b, c, d), (sa, sb, sc, sd) = _four(conditional, at, states, left), _four(slopes, at, states, left)
                counts, at = of_four(a, b, c, d), 4 * row * group
                gains = _backwards(stored, group * slab, low, high, values, WIDTH, counts)
                afters = _backwards(stored, group * slab, low, high, values, slab + WIDTH, counts)
                (ga, gb), (gc, gd) = _of_pair(gains, a, b, c, d), _of_pair(gains, c, d, a, b)
                (va, vb), (vc, vd) = _of_pair(afters, a, b, c, d), _of_pair(afters, c, d, a, b)
                _add(lanes, at, sa, a, ga, va)
                _add(lanes, at + row, sb, b, gb, vb)
                _add(lanes, at + 2 * row, sc, c, gc, vc)
                _add(lanes, at + 3 * row, sd, d, gd, vd)
        for name in range(names):
            for part in range(4):
                result[date, part, name] = total(load(lanes, row * name + WIDTH * part))
    return result
