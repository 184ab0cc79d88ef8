"""What each name's fate does to the payoff on a path, with every other name's held."""

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet.pricing.simulation._payoff_kernel import count_down, first_date, in_order, lost, written

_ROOM = 1.01  # no change of fate moves a loss or a recovery by more of a notional than this


@inlined
def _is_settled(ends: Floats, row: int, loss: float, recovery: float, most: float) -> bool:
    """Whether a layer stays as it is when its pool's loss and recovery each move by at most so much."""
    return lost(ends, row, loss - most) == lost(ends, row, loss + most) and (
        written(ends, row, recovery - most) == written(ends, row, recovery + most)
    )


@kernel
def layer_changes(
    times: Floats, at: Floats, sizes: Floats, fates: Floats, inner: Floats, outer: Floats, worth: Floats
) -> Floats:
    """By (fate, path, name), the change in value at the path's time `at` if the name had that loss and recovery.

    `sizes` is by (pool, name), and `fates` by (fate, loss or recovery, name): first the bands and then survival.
    `worth[path]` is that of a unit lost and of a unit removed.
    """
    paths, bands, names = times.shape
    result, totals, found = np.zeros((len(fates), paths, names)), np.zeros((len(inner), 2)), np.empty(names, np.int64)
    own_loss, own_recovery, losses, downs = np.empty(names), np.empty(names), np.empty(names), np.empty(names)
    largest, heaviest = np.zeros(len(inner)), 0.0
    for name in range(names):
        weight = 0.0
        for pool in range(len(inner)):
            largest[pool], weight = max(largest[pool], sizes[pool, name]), weight + sizes[pool, name]
        heaviest = max(heaviest, weight)
    for path in range(paths):
        count = 0
        for name in range(names):
            own_loss[name], own_recovery[name], found[count] = 0.0, 0.0, name
            count += times[path, bands - 1, name] <= at[path]
        for hit in range(count):
            name, band = found[hit], 0
            while times[path, band, name] > at[path]:
                band += 1
            own_loss[name], own_recovery[name] = fates[band, 0, name], fates[band, 1, name]
        loss = down = 0.0
        for pool in range(len(inner)):
            totals[pool, 0] = totals[pool, 1] = 0.0
            for hit in range(count):
                totals[pool, 0] += sizes[pool, found[hit]] * own_loss[found[hit]]
                totals[pool, 1] += sizes[pool, found[hit]] * own_recovery[found[hit]]
            loss, down = loss + lost(inner, pool, totals[pool, 0]), down + written(inner, pool, totals[pool, 1])
        if _is_settled(outer, 0, loss, down, _ROOM * heaviest):
            continue
        paid, gone, on_loss, on_removed = lost(outer, 0, loss), written(outer, 0, down), worth[path, 0], worth[path, 1]
        for fate in range(len(fates)):
            for name in range(names):
                losses[name], downs[name] = loss, down
            for pool in range(len(inner)):
                if not _is_settled(inner, pool, totals[pool, 0], totals[pool, 1], _ROOM * largest[pool]):
                    for part in range(2):
                        total, low, high = totals[pool, part], inner[pool, 2 * part], inner[pool, 2 * part + 1]
                        own, new = (own_recovery, downs) if part else (own_loss, losses)
                        for name in range(names):
                            moved = total + sizes[pool, name] * (fates[fate, part, name] - own[name])
                            new[name] += min(max(moved, low), high) - min(max(total, low), high)
            attach, detach, bottom, top = outer[0, 0], outer[0, 1], outer[0, 2], outer[0, 3]
            for name in range(names):
                rise = min(max(losses[name], attach), detach) - attach - paid
                removed = rise + (min(max(downs[name], bottom), top) - bottom - gone)
                result[fate, path, name] = on_loss * rise + on_removed * removed
    return result


@inlined
def _trigger(
    order: Ints, count: int, starts: Ints, pools: Ints, inner: Ints, left: Ints, rank: int, first: int, skipped: int
) -> int:
    """The place in `order` of the default that triggers, or `count` if none does; or -1 if `first`, going before all.

    `first` and `skipped` are names, or -1 for none.
    """
    for pool in range(len(inner)):
        left[pool] = inner[pool]
    at, triggered = -1, count_down(left, starts, pools, first) if first >= 0 else 0
    while triggered < rank and at < count:
        at += 1
        if at < count and order[at] != skipped:
            triggered += count_down(left, starts, pools, order[at])
    return at


@inlined
def _in_same_pools(starts: Ints, pools: Ints, name: int, other: int) -> bool:
    size = starts[name + 1] - starts[name]
    is_same = bool(size == starts[other + 1] - starts[other])
    for k in range(size * is_same):
        is_same = is_same and pools[starts[name] + k] == pools[starts[other] + k]
    return is_same


@kernel
def pivots(times: Floats, horizon: float, starts: Ints, pools: Ints, inner: Ints, rank: int, found: Ints) -> None:
    """Fill `found[side, path, name]` with who triggers the basket if the name defaults at once, or never; or -1."""
    paths, _, names = times.shape
    order, left, is_plain = np.zeros(names + 1, np.int64), inner.copy(), len(inner) == len(pools) == names
    for name in range(names * is_plain):
        is_plain = is_plain and starts[name] == pools[name] == name and inner[name] == 1
    # Names in the same pools have the same pivots, but for those that default by the trigger.
    alike, places = np.zeros(names, np.int64), np.zeros(names, np.int64)
    for name in range(0 if is_plain else names):
        while not _in_same_pools(starts, pools, name, alike[name]):
            alike[name] += 1
    for path in range(paths):
        count = in_order(times, path, horizon, order)
        order[count] = -1
        if is_plain:  # an nth-to-default: it is the others' default before the nth, or their nth
            for side in range(2):
                place = min(rank - 2 + side, count)
                for name in range(names):
                    found[side, path, name] = name if place < 0 else order[place]
                for at in range(min(place + 1, count)):
                    found[side, path, order[at]] = order[place + 1] if place < count else -1
            continue
        usual = _trigger(order, count, starts, pools, inner, left, rank, -1, -1)
        for name in range(names):
            if alike[name] == name:
                places[name] = _trigger(order, count, starts, pools, inner, left, rank, name, -1)
            place = places[alike[name]]
            found[0, path, name], found[1, path, name] = name if place < 0 else order[place], order[usual]
        for at in range(min(usual + 1, count)):
            name = order[at]
            for side in range(2):
                place = _trigger(order, count, starts, pools, inner, left, rank, -1 if side else name, name)
                found[side, path, name] = name if place < 0 else order[place]


@kernel
def rank_ends(times: Floats, untied: Floats, found: Ints, dates: Floats, losses: Floats, factors: Floats) -> Floats:
    """By (part, side, path, name), for the two `pivots`, between which the name's own default is the trigger.

    The parts are the pivot's time; the time at which the name takes over from it; and what the chance of the name's
    default by then adds to the value, and to the name's discounted payment.
    """
    paths, _, names = times.shape
    result, when, factor = np.empty((4, 2, paths, names)), np.full(names + 1, np.inf), np.zeros(names + 1)
    for path in range(paths):
        for name in range(names):
            when[name] = times[path, 0, name]
            if when[name] <= dates[-1]:
                factor[name] = factors[first_date(dates, when[name])]
        for name in range(names):
            first, last = found[0, path, name], found[1, path, name]  # -1 is the last place, which is for never
            earliest, latest = 0.0 if first == name else when[first], when[last]
            for side in range(2):
                who, end = (last, latest) if side else (first, earliest)
                paid = (2 * side - 1) * factor[who] if earliest < latest and who != name else 0.0
                result[0, side, path, name] = end
                result[1, side, path, name] = min(end / untied[path, 0, name], dates[-1]) if paid else 0.0
                result[2, side, path, name], result[3, side, path, name] = paid * (losses[name] - losses[who]), paid
    return result


@kernel
def rank_values(times: Floats, found: Ints, dates: Floats, losses: Floats, factors: Floats, saved: Floats) -> Floats:
    """By (fate, path, name): if the name defaults at once, if it never does, and as it falls on the path."""
    paths, _, names = times.shape
    result, when, value = np.empty((3, paths, names)), np.full(names + 1, np.inf), np.zeros(names + 1)
    for path in range(paths):
        for name in range(names):
            when[name], value[name] = times[path, 0, name], 0.0
            if when[name] <= dates[-1]:
                date = first_date(dates, when[name])
                value[name] = losses[name] * factors[date] + saved[date]
        for name in range(names):
            first, last = found[0, path, name], found[1, path, name]
            earliest, forced = (0.0, saved[0]) if first == name else (when[first], value[first])
            later = value[name] if when[name] < when[last] else value[last]
            result[0, path, name], result[1, path, name] = forced, value[last]
            result[2, path, name] = forced if when[name] <= earliest else later
    return result
