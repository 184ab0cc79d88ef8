"""The recursion run backwards: every name's sensitivity for about the cost of two more distributions.

Before name i is added the total has distribution F; the names after it turn the payoff into V. The expected payoff is
linear in i's probabilities, with slope sum_k F(k) (V(k + step) - V(k)). Nothing is divided, so nothing blows up, as
taking a name back out of the full distribution does.
"""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, aligned, load, save, splat, total
from tranchelet.loss._recursion_kernel import RUN, add_name, cleared, is_safe, limits_for, load_chances

MOST_STORED = 2**19  # levels of F held at once; past that it is rebuilt from checkpoints


@inlined
def step_back(
    before: Floats,
    at: int,
    window: Ints,
    top: int,
    values: Floats,
    payoffs: int,
    chances: Floats,
    steps: Ints,
    outcomes: int,
    name: int,
    sums: Floats,
) -> None:
    """Fold a name into the payoffs, and leave in `sums` each outcome's gain in the first and value of any second.

    Level k of the payoffs is at `payoffs * WIDTH * k`, one after the other. They are kept true from the bottom of the
    name's `window` of F up to `top`: elsewhere the total all but never goes, even if one name is made to default. F is
    zero for a run above its window.
    """
    low, high, stride = window[name, 0], window[name, 1], payoffs * WIDTH
    if outcomes == 1 and payoffs == 2:
        chance, step, gain, after = load(chances, 0), stride * steps[name, 0], splat(0.0), splat(0.0)
        for level in range(low, top + 1):
            k = stride * level
            first, second = load(values, k), load(values, k + WIDTH)
            rise, moved = load(values, k + step) - first, load(values, k + step + WIDTH)
            if level <= high:
                mass = load(before, at + WIDTH * level)
                gain, after = gain + mass * rise, after + mass * moved
            save(values, k, first + chance * rise)
            save(values, k + WIDTH, second + chance * (moved - second))
        save(sums, 0, gain)
        save(sums, WIDTH, after)
        return
    stay, zero = splat(1.0), splat(0.0)
    for outcome in range(outcomes):
        stay = stay - load(chances, WIDTH * outcome)
        save(sums, 2 * WIDTH * outcome, zero)
        save(sums, 2 * WIDTH * outcome + WIDTH, zero)
    for payoff in range(payoffs):
        for level in range(low, top + 1, RUN):
            k, own = stride * level + WIDTH * payoff, at + WIDTH * level
            a, b = load(values, k), load(values, k + stride)
            c, d = load(values, k + 2 * stride), load(values, k + 3 * stride)
            fa = fb = fc = fd = zero
            if level <= high:
                fa, fb = load(before, own), load(before, own + WIDTH)
                fc, fd = load(before, own + 2 * WIDTH), load(before, own + 3 * WIDTH)
            unmoved = zero if payoff else zero - (fa * a + fb * b + fc * c + fd * d)
            a, b, c, d = a * stay, b * stay, c * stay, d * stay
            for outcome in range(outcomes):
                weight, to = load(chances, WIDTH * outcome), k + stride * steps[name, outcome]
                va, vb = load(values, to), load(values, to + stride)
                vc, vd = load(values, to + 2 * stride), load(values, to + 3 * stride)
                a, b, c, d = a + weight * va, b + weight * vb, c + weight * vc, d + weight * vd
                slot = WIDTH * (2 * outcome + payoff)
                save(sums, slot, load(sums, slot) + (unmoved + fa * va + fb * vb + fc * vc + fd * vd))
            save(values, k, a)
            save(values, k + stride, b)
            save(values, k + 2 * stride, c)
            save(values, k + 3 * stride, d)


@inlined
def copy(source: Floats, start: int, target: Floats, at: int, low: int, high: int) -> None:
    for k in range(WIDTH * low, WIDTH * (high + 1), WIDTH):
        save(target, at + k, load(source, start + k))


@inlined
def _collect(
    lanes: Floats,
    sums: Floats,
    conditional: Floats,
    slopes: Floats,
    mix: Floats,
    tilts: Floats,
    forced: Floats,
    outcomes: int,
    payoffs: int,
    date: int,
    name: int,
    block: int,
) -> None:
    """Add what `step_back` left in `sums` to the name's rows."""
    _, levels, names, states = conditional.shape
    at, jump, tilted = WIDTH * (levels + 2) * name, splat(0.0), splat(0.0)
    for outcome in range(outcomes):
        jump = jump + splat(forced[name, outcome, 0]) * load(sums, 2 * WIDTH * outcome)
    for level in range(levels):
        gain = other = splat(0.0)
        for outcome in range(outcomes):
            k = 2 * WIDTH * outcome
            gain = gain + splat(mix[name, outcome, level]) * load(sums, k)
            other = other + splat(tilts[name, outcome, level]) * load(sums, k + WIDTH * (payoffs - 1))
        k = ((date * levels + level) * names + name) * states + block
        save(lanes, at, load(lanes, at) + load(slopes, k) * gain)
        jump, tilted = jump - load(conditional, k) * gain, tilted + load(conditional, k) * other
        at += WIDTH
    save(lanes, at, load(lanes, at) + jump)
    save(lanes, at + WIDTH, load(lanes, at + WIDTH) + tilted)


@kernel
def adjoint(
    conditional: Floats,
    slopes: Floats,
    weights: Floats,
    mix: Floats,
    tilts: Floats,
    forced: Floats,
    steps: Ints,
    counts: Ints,
    payoffs: Floats,
    least: float,
    moments: Floats,
    unlikely: float,
) -> Floats:
    """Sensitivities by (date, row, name) for one or two `payoffs`, by (date, level, payoff), zero above those levels.

    The rows are: for each of the model's levels, the first payoff's derivative in that probability; its change if the
    name's outcomes had the probabilities `forced`; and with `tilts` in the place of `mix`, the expectation over those
    outcomes of the second payoff or, if there is none, of the gain in the first.
    """
    dates, levels, names, states = conditional.shape
    (_, size, count), outcomes, longest = payoffs.shape, steps.shape[1], steps.max()
    run = names if names * size <= MOST_STORED else math.ceil(math.sqrt(names))
    runs, base, slab = (names + run - 1) // run, WIDTH * (longest + RUN), WIDTH * (size + RUN)
    mass, values = aligned(base + slab), aligned(count * (base + slab))
    stored, checkpoints = aligned(run * slab), aligned(runs * slab)
    chances, sums, windows = aligned(WIDTH * outcomes), aligned(2 * WIDTH * outcomes), np.empty((names, 2), np.int64)
    # A name may be forced into a lesser outcome than it was sure to have, or out of the pool; else lower levels can go.
    rows, only_rises = levels + 2, outcomes == 1 and forced.min() > 0
    result, lanes = np.zeros((dates, rows, names)), aligned(WIDTH * rows * names)
    values[:], limits = 0.0, limits_for(weights, unlikely)
    for date in range(dates):
        lanes[:] = 0.0
        for block in range(0, states, WIDTH):
            weight = load(weights, block)
            if is_safe(conditional, moments, limits, date, block):  # the payoffs are straight wherever the total goes
                for name in range(names):
                    own = counts[name]
                    for outcome in range(own):
                        rise = payoffs[date, steps[name, outcome], 0] - payoffs[date, 0, 0]
                        save(sums, 2 * WIDTH * outcome, weight * splat(rise))
                        save(sums, 2 * WIDTH * outcome + WIDTH, weight * splat(payoffs[date, 0, count - 1]))
                    _collect(lanes, sums, conditional, slopes, mix, tilts, forced, own, count, date, name, block)
                continue
            mass[:] = 0.0
            save(mass, base, weight)
            low = high = top = 0
            # Forwards through the runs of names, then back through them, rebuilding all but the last.
            for turn in range(2 * runs - 1):
                part = turn if turn < runs else 2 * runs - 2 - turn
                first, last = part * run, min(names, part * run + run)
                if turn >= runs:
                    mass[:], low, high = 0.0, windows[first, 0], windows[first, 1]
                    copy(checkpoints, part * slab, mass, base, low, high)
                elif runs > 1:
                    copy(mass, base, checkpoints, part * slab, low, high)
                for name in range(first, last):
                    windows[name, 0], windows[name, 1], top = low, high, max(top, high + 2 * longest)
                    if low > high:
                        continue
                    spare = 0 if outcomes == 1 and count == 2 else RUN - 1
                    copy(mass, base, stored, (name - first) * slab, low, high + spare)
                    own = load_chances(chances, conditional, mix, steps, counts[name], date, name, block)
                    high = min(high + own, size - 1)
                    add_name(mass, base, low, high, chances, steps, counts[name], name)
                    if outcomes > 1 or name % 4 == 3:
                        while high > low and cleared(mass, base + WIDTH * high, least):
                            high -= 1
                        while only_rises and low <= high and cleared(mass, base + WIDTH * low, least):
                            low += 1
                if turn < runs - 1:
                    continue
                if turn == runs - 1:
                    for k in range(count * min(top + 1 + longest, size)):
                        save(values, WIDTH * k, splat(payoffs[date, k // count, k % count]))
                for name in range(last - 1, first - 1, -1):
                    if windows[name, 0] > windows[name, 1]:
                        continue
                    own, reach = counts[name], min(windows[name, 1] + 2 * longest, size - 1)
                    load_chances(chances, conditional, mix, steps, own, date, name, block)
                    at = (name - first) * slab
                    step_back(stored, at, windows, reach, values, count, chances, steps, own, name, sums)
                    _collect(lanes, sums, conditional, slopes, mix, tilts, forced, own, count, date, name, block)
        for name in range(names):
            for row in range(rows):
                result[date, row, name] = total(load(lanes, WIDTH * (rows * name + row)))
    return result
