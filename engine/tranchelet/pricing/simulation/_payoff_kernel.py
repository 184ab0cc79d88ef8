"""Payoffs path by path. Name i is in the inner pools `pools[starts[i]:starts[i + 1]]`.

An unsigned index spares numba's test for a negative one.
"""

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel


@inlined
def first_date(dates: Floats, time: float) -> int:
    """The first date that is not before a finite time. Periods but the first are nearly even, so a guess is close."""
    last = len(dates) - 1
    periods = (time - dates[1]) * ((last - 1) / (dates[last] - dates[1])) if last > 1 else 0.0
    date = int(min(max(periods + 2, 1.0), last))
    while date > 0 and dates[np.uint64(date - 1)] >= time:
        date -= 1
    while date <= last and dates[np.uint64(date)] < time:
        date += 1
    return date


@inlined
def _slice(amount: float, low: float, high: float) -> float:
    return min(max(amount, low), high) - low


@inlined
def lost(inner: Floats, pool: int, loss: float) -> float:
    """`inner` has a row for each pool: its tranche's ends from the bottom, then from the top, less what is gone."""
    return _slice(loss, inner[pool, 0], inner[pool, 1])


@inlined
def written(inner: Floats, pool: int, recovery: float) -> float:
    return _slice(recovery, inner[pool, 2], inner[pool, 3])


@inlined
def _defaulters(times: Floats, path: int, band: int, horizon: float, found: Ints) -> int:
    """List the names that default, and count them; again without a branch."""
    count = 0
    for name in range(times.shape[2]):
        found[np.uint64(count)] = name
        count += times[path, band, name] <= horizon
    return count


@kernel
def linear(times: Floats, dates: Floats, amounts: Floats, values: Floats) -> Floats:
    """By path, the sum over defaults of the name's amount times the two `values` for its date."""
    paths, bands, names = times.shape
    result, found = np.empty((paths, 2)), np.empty(names, np.int64)
    for path in range(paths):
        first = second = 0.0
        for at in range(_defaulters(times, path, bands - 1, dates[-1], found)):
            date = first_date(dates, times[path, bands - 1, found[at]])
            first += amounts[found[at]] * values[date, 0]
            second += amounts[found[at]] * values[date, 1]
        result[path, 0], result[path, 1] = first, second
    return result


@kernel
def layer_legs(
    times: Floats,
    weights: Floats,
    dates: Floats,
    starts: Ints,
    pools: Ints,
    sizes: Floats,
    steps: Floats,
    inner: Floats,
    outer: Floats,
    values: Floats,
    batch: int,
) -> Floats:
    """By (batch, outer tranche, leg), what defaults add to the legs. `outer` has rows like those of `inner`.

    `steps[band, name]` is the rise in loss and in recovery, and `values[date, leg]` what a unit of loss, and of
    notional removed, adds from that date on.
    """
    paths, bands, names = times.shape
    result, found = np.zeros((paths // batch, len(outer), values.shape[1])), np.empty(names, np.int64)
    rises, touched = np.zeros((len(dates), len(inner), 2)), np.zeros(len(dates), np.bool_)
    totals, first_loss, first_down = np.zeros((len(inner), 2)), 0.0, 0.0
    for pool in range(len(inner)):
        first_loss, first_down = first_loss + lost(inner, pool, 0.0), first_down + written(inner, pool, 0.0)
    moves, listed = np.zeros((len(outer), len(dates), 2)), np.empty(len(dates), np.uint64)
    for path in range(paths):
        for band in range(bands):
            for at in range(_defaulters(times, path, band, dates[-1], found)):
                name = np.uint64(found[at])
                date = np.uint64(first_date(dates, times[path, band, name]))
                touched[date] = True
                for k in range(starts[name], starts[name + np.uint64(1)]):
                    holder, size = np.uint64(pools[np.uint64(k)]), sizes[np.uint64(k)]
                    rises[date, holder, 0] += size * steps[band, name, 0]
                    rises[date, holder, 1] += size * steps[band, name, 1]
        for pool in range(len(inner)):
            totals[pool, 0] = totals[pool, 1] = 0.0
        last_loss, last_down, weight, count = first_loss, first_down, weights[path], 0
        for day in range(len(dates)):
            listed[np.uint64(count)] = day
            count, touched[day] = count + touched[day], False
        for at in range(count):
            date, loss, down = listed[at], 0.0, 0.0
            for pool in range(len(inner)):
                totals[pool, 0] += rises[date, pool, 0]
                totals[pool, 1] += rises[date, pool, 1]
                rises[date, pool, 0] = rises[date, pool, 1] = 0.0
                loss += lost(inner, pool, totals[pool, 0])
                down += written(inner, pool, totals[pool, 1])
            for k in range(len(outer)):
                paid = lost(outer, k, loss) - lost(outer, k, last_loss)
                moves[k, date, 0] += weight * paid
                moves[k, date, 1] += weight * (paid + (written(outer, k, down) - written(outer, k, last_down)))
            last_loss, last_down = loss, down
        if (path + 1) % batch == 0:
            for k in range(len(outer)):
                for day in range(len(dates)):
                    for leg in range(values.shape[1]):
                        value = moves[k, day, 0] * values[day, leg, 0] + moves[k, day, 1] * values[day, leg, 1]
                        result[path // batch, k, leg] += value
                    moves[k, day, 0] = moves[k, day, 1] = 0.0
    return result


@inlined
def in_order(times: Floats, path: int, horizon: float, order: Ints) -> int:
    """Put the names that default into `order`, earliest first, and count them."""
    count = 0
    for name in range(times.shape[2]):
        if times[path, 0, name] <= horizon:
            at = count
            while at and times[path, 0, order[at - 1]] > times[path, 0, name]:
                order[at] = order[at - 1]
                at -= 1
            order[at] = name
            count += 1
    return count


@inlined
def count_down(left: Ints, starts: Ints, pools: Ints, name: int) -> int:
    """How many inner baskets a name's default triggers."""
    triggered = 0
    for k in range(starts[name], starts[name + 1]):
        left[pools[k]] -= 1
        triggered += left[pools[k]] == 0
    return triggered


@kernel
def rank_legs(
    times: Floats,
    weights: Floats,
    dates: Floats,
    starts: Ints,
    pools: Ints,
    inner: Ints,
    losses: Floats,
    most: int,
    values: Floats,
    batch: int,
) -> Floats:
    """As `layer_legs`, for the outer ranks up to `most`. `inner` has the defaults that each inner basket needs."""
    paths, _, names = times.shape
    result = np.zeros((paths // batch, most, values.shape[1]))
    order, left = np.zeros(names, np.int64), inner.copy()
    for path in range(paths):
        count, rank = in_order(times, path, dates[-1], order), 0
        for pool in range(len(inner) if count else 0):
            left[pool] = inner[pool]
        for at in range(count):
            name = order[at]
            date = first_date(dates, times[path, 0, name])
            for _ in range(min(count_down(left, starts, pools, name), most - rank)):
                for leg in range(values.shape[1]):
                    value = losses[name] * values[date, leg, 0] + values[date, leg, 1]
                    result[path // batch, rank, leg] += weights[path] * value
                rank += 1
            if rank == most:
                break
    return result
