"""The recursion that adds independent names to a distribution, one at a time (Andersen, Sidenius and Basu, 2003).

Outcome o of name i moves the total up `steps[i, o]` levels, with a probability that `mix[i, o]` makes out of the
model's conditional probabilities; a name has `counts[i]` outcomes. On a cubic grid some of those probabilities are
negative. States go through eight at a time; level k of a block is at `WIDTH * k`.
"""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, Lanes, aligned, all_less, load, save, splat, total

_TRIM_EVERY = 4
# A state's chance of passing the floor is at most exp(exponent - tilt).
_TILT, _WORTH_SKIPPING = 32.0, 2
RUN = 4  # levels updated together, so arrays have this many to spare at each end


@inlined
def chance(conditional: Floats, mix: Floats, date: int, name: int, outcome: int, block: int) -> Lanes:
    _, levels, names, states = conditional.shape
    result = splat(0.0)
    for level in range(levels):
        at = ((date * levels + level) * names + name) * states + block
        result = result + splat(mix[name, outcome, level]) * load(conditional, at)
    return result


@inlined
def load_chances(
    chances: Floats, conditional: Floats, mix: Floats, steps: Ints, outcomes: int, date: int, name: int, block: int
) -> int:
    """Fill in the probability of each of a name's outcomes, and return its longest step."""
    longest = 0
    for outcome in range(outcomes):
        save(chances, WIDTH * outcome, chance(conditional, mix, date, name, outcome, block))
        longest = max(longest, steps[name, outcome])
    return longest


@inlined
def cleared(mass: Floats, at: int, least: float) -> bool:
    """Empty a level if it is smaller than `least`."""
    edge = load(mass, at)
    if not all_less(edge * edge, splat(least * least)):
        return False
    save(mass, at, splat(0.0))
    return True


@inlined
def _is_run(steps: Ints, name: int) -> bool:
    return bool(steps[name, 0] + 3 == steps[name, 1] + 2 == steps[name, 2] + 1 == steps[name, 3])


@inlined
def _add_run(
    mass: Floats, top: int, bottom: int, longest: int, stay: Lanes, w0: Lanes, w1: Lanes, w2: Lanes, w3: Lanes
) -> None:
    """One amount on a cubic grid: its weights, and the levels that they slide over, stay in registers."""
    k = top - longest
    a, b, c = load(mass, k + 3 * WIDTH), load(mass, k + 2 * WIDTH), load(mass, k + WIDTH)
    for at in range(top, bottom, -WIDTH):
        d = load(mass, at - longest)
        save(mass, at, load(mass, at) * stay + a * w0 + b * w1 + c * w2 + d * w3)
        a, b, c = b, c, d


@inlined
def add_name(
    mass: Floats, base: int, low: int, high: int, chances: Floats, steps: Ints, outcomes: int, name: int
) -> None:
    """Update levels `high` down to `low` in place; `base` leaves room below level 0 for the longest step and a run."""
    top, bottom, stay = base + WIDTH * high, base + WIDTH * low - 1, splat(1.0)
    for outcome in range(outcomes):
        stay = stay - load(chances, WIDTH * outcome)
    if outcomes == 1:
        only, step = load(chances, 0), WIDTH * steps[name, 0]
        for at in range(top, bottom, -WIDTH):
            save(mass, at, load(mass, at) * stay + load(mass, at - step) * only)
        return
    if outcomes == 4 and _is_run(steps, name):
        w0, w1, w2, w3 = load(chances, 0), load(chances, WIDTH), load(chances, 2 * WIDTH), load(chances, 3 * WIDTH)
        _add_run(mass, top, bottom, WIDTH * steps[name, 3], stay, w0, w1, w2, w3)
        return
    for at in range(top, bottom, -RUN * WIDTH):
        a, b = load(mass, at) * stay, load(mass, at - WIDTH) * stay
        c, d = load(mass, at - 2 * WIDTH) * stay, load(mass, at - 3 * WIDTH) * stay
        for outcome in range(outcomes):
            weight, k = load(chances, WIDTH * outcome), at - WIDTH * steps[name, outcome]
            a, b = a + load(mass, k) * weight, b + load(mass, k - WIDTH) * weight
            c, d = c + load(mass, k - 2 * WIDTH) * weight, d + load(mass, k - 3 * WIDTH) * weight
        save(mass, at, a)
        save(mass, at - WIDTH, b)
        save(mass, at - 2 * WIDTH, c)
        save(mass, at - 3 * WIDTH, d)


@inlined
def of_two(a: Lanes, b: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The probabilities that 0, 1 and 2 of them default."""
    one = splat(1.0)
    return (one - a) * (one - b), a * (one - b) + b * (one - a), a * b


@inlined
def of_four(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    (a0, a1, a2), (c0, c1, c2) = of_two(a, b), of_two(c, d)
    return a0 * c0, a0 * c1 + a1 * c0, a0 * c2 + a1 * c1 + a2 * c0, a1 * c2 + a2 * c1, a2 * c2


@inlined
def _add_four_alike(mass: Floats, base: int, low: int, high: int, conditional: Floats, at: int, states: int) -> None:
    """Four one-level names in one pass. The usual pool has so few levels that a pass is mostly its own overhead."""
    a, b = load(conditional, at), load(conditional, at + states)
    p0, p1, p2, p3, p4 = of_four(a, b, load(conditional, at + 2 * states), load(conditional, at + 3 * states))
    for k in range(base + WIDTH * high, base + WIDTH * low - 1, -WIDTH):
        near = load(mass, k) * p0 + load(mass, k - WIDTH) * p1 + load(mass, k - 2 * WIDTH) * p2
        save(mass, k, near + load(mass, k - 3 * WIDTH) * p3 + load(mass, k - 4 * WIDTH) * p4)


@kernel
def moments_for(steps: Ints, shares: Floats, bands: Floats, floor: float) -> Floats:
    """By (level, name): what a conditional probability adds to the mean, and to the exponent of Chernoff's bound.

    It takes a few defaults for the bound to be small, so there are none for a low `floor`.
    """
    names, count, sides = steps.shape
    result = np.zeros((bands.shape[1], names * (floor > _WORTH_SKIPPING * steps.max()), 2))
    for name in range(result.shape[1]):
        for band in range(count):
            amount = 0.0
            for side in range(sides):
                amount += shares[name, band, side] * steps[name, band, side]
            growth = math.expm1(amount * _TILT / floor)
            for level in range(bands.shape[1]):
                result[level, name, 0] += bands[band, level] * amount
                result[level, name, 1] += bands[band, level] * growth
    return result


@kernel
def limits_for(weights: Floats, unlikely: float) -> Floats:
    """The exponent below which each state's chance of reaching the floor is less than `unlikely`."""
    limits = np.empty(len(weights))
    for state, weight in enumerate(weights):
        limits[state] = _TILT + math.log(unlikely / max(weight, unlikely * unlikely))
    return limits


@inlined
def _moment(conditional: Floats, moments: Floats, which: int, date: int, block: int) -> Lanes:
    _, levels, names, states = conditional.shape
    even, odd, at = splat(0.0), splat(0.0), date * levels * names * states + block
    for level in range(levels):
        for name in range(names):
            even, odd = odd, even + splat(moments[level, name, which]) * load(conditional, at)
            at += states
    return even + odd


@inlined
def is_safe(conditional: Floats, moments: Floats, limits: Floats, date: int, block: int) -> bool:
    return moments.size > 0 and all_less(_moment(conditional, moments, 1, date, block), load(limits, block))


@kernel
def workspace(levels: int, steps: Ints, size: int) -> tuple[Floats, int, Floats, int]:
    """Empty levels and where level 0 is, room for a name's chances, and how many names can go four at a time."""
    (names, outcomes), base = steps.shape, WIDTH * (steps.max() + RUN)
    mass = aligned(base + WIDTH * size)
    mass[:] = 0.0
    alike = names - names % 4 if levels == outcomes == 1 and steps.min() == steps.max() == 1 else 0
    return mass, base, aligned(WIDTH * outcomes), alike


@inlined
def add_mean(result: Floats, row: int, weights: Lanes, mean: Lanes) -> None:
    result[row, 0] += total(weights * (splat(1.0) - mean))
    result[row, 1] += total(weights * mean)


@inlined
def add_block(
    result: Floats,
    row: int,
    conditional: Floats,
    date: int,
    block: int,
    mix: Floats,
    steps: Ints,
    counts: Ints,
    least: float,
    mass: Floats,
    base: int,
    chances: Floats,
    alike: int,
) -> bool:
    """Run the weights at level 0 through every name. Move what is left from `mass` to the result, and say if any is."""
    (_, levels, names, states), size = conditional.shape, result.shape[1]
    low = high = name = 0
    while name < names and low <= high:
        if name < alike:
            high = min(high + 4, size - 1)
            _add_four_alike(mass, base, low, high, conditional, (date * names + name) * states + block, states)
            name += 4
        elif levels == 1 and counts[name] == 4 and _is_run(steps, name):
            down, longest = load(conditional, (date * names + name) * states + block), steps[name, 3]
            w0, w1 = down * splat(mix[name, 0, 0]), down * splat(mix[name, 1, 0])
            w2, w3 = down * splat(mix[name, 2, 0]), down * splat(mix[name, 3, 0])
            high, stay = min(high + longest, size - 1), splat(1.0) - (w0 + w1) - (w2 + w3)
            _add_run(mass, base + WIDTH * high, base + WIDTH * low - 1, WIDTH * longest, stay, w0, w1, w2, w3)
            name += 1
        else:
            longest = load_chances(chances, conditional, mix, steps, counts[name], date, name, block)
            high = min(high + longest, size - 1)
            add_name(mass, base, low, high, chances, steps, counts[name], name)
            name += 1
        if name % _TRIM_EVERY == 0:
            while low <= high and cleared(mass, base + WIDTH * high, least):
                high -= 1
            while low <= high and cleared(mass, base + WIDTH * low, least):
                low += 1
    for level in range(low, high + 1):
        result[row, level] += total(load(mass, base + WIDTH * level))
        save(mass, base + WIDTH * level, splat(0.0))
    return low <= high


@kernel
def distribution(
    conditional: Floats,
    weights: Floats,
    mix: Floats,
    steps: Ints,
    counts: Ints,
    size: int,
    least: float,
    moments: Floats,
    unlikely: float,
) -> Floats:
    """The probabilities of the lowest `size` levels, by date. No step may be longer than `size`.

    A level less likely than `least` is dropped from the ends of the window. States whose chance of reaching the floor
    of the `moments` is below `unlikely` are not worked out: levels 0 and 1 stand for them, with their mean.
    """
    dates, _, _, states = conditional.shape
    mass, base, chances, alike = workspace(conditional.shape[1], steps, size)
    result, limits = np.zeros((dates, size)), limits_for(weights, unlikely)
    for date in range(dates):
        for block in range(0, states, WIDTH):
            if is_safe(conditional, moments, limits, date, block):
                add_mean(result, date, load(weights, block), _moment(conditional, moments, 0, date, block))
            else:
                save(mass, base, load(weights, block))
                add_block(result, date, conditional, date, block, mix, steps, counts, least, mass, base, chances, alike)
    return result


@kernel
def crossing_rates(
    conditional: Floats, slopes: Floats, weights: Floats, mix: Floats, rates: Floats, size: int
) -> Floats:
    """By (date, k): the sum over names of `rates[date, name]` times P(k others are down | this one defaults now).

    It is the derivative of P(more than k defaults) along `rates`, carried forward beside the count's distribution.
    """
    dates, levels, names, states = conditional.shape
    mass, flow, result = np.empty(WIDTH * (size + 1)), np.empty(WIDTH * (size + 1)), np.zeros((dates, size))
    for date in range(dates):
        for block in range(0, states, WIDTH):
            mass[:] = 0.0
            flow[:] = 0.0
            save(mass, WIDTH, load(weights, block))
            low = high = 0
            for name in range(names):
                down = chance(conditional, mix, date, name, 0, block)
                stay = splat(1.0) - down
                rate = splat(rates[date, name]) * load(slopes, (date * levels * names + name) * states + block)
                high = min(high + 1, size - 1)
                for at in range(WIDTH * (high + 1), WIDTH * low, -WIDTH):
                    here = load(mass, at)
                    save(flow, at, load(flow, at) * stay + load(flow, at - WIDTH) * down + here * rate)
                    save(mass, at, here * stay + load(mass, at - WIDTH) * down)
                while high > low and _is_empty(mass, flow, WIDTH * (high + 1)):
                    high -= 1
                while low < high and _is_empty(mass, flow, WIDTH * (low + 1)):
                    low += 1
            for level in range(low, high + 1):
                result[date, level] += total(load(flow, WIDTH * (level + 1)))
    return result


@inlined
def _is_empty(mass: Floats, flow: Floats, at: int) -> bool:
    """Clear a level that is negligible even after the steepest slope has multiplied it."""
    size = load(mass, at) * load(mass, at) + load(flow, at) * load(flow, at)
    if not all_less(size, splat(1e-60)):
        return False
    save(mass, at, splat(0.0))
    save(flow, at, splat(0.0))
    return True
