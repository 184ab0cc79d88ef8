"""What each name's fate does to the payoff on a path, with every other name's held."""

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import kernel
from tranchelet.pricing.simulation._payoff_kernel import count_down, in_order, lost, written


@kernel
def layer_changes(
    times: Floats,
    at: Floats,
    starts: Ints,
    pools: Ints,
    sizes: Floats,
    fates: Floats,
    inner: Floats,
    outer: Floats,
    worth: Floats,
) -> Floats:
    """By (path, fate, name), the change in value at the path's time `at` if the name had that loss and recovery.

    The first fates are the bands and then survival. `worth[path]` is that of a unit lost and of a unit removed.
    """
    paths, bands, names = times.shape
    result, own, totals = np.zeros((paths, len(fates), names)), np.zeros(names, np.int64), np.zeros((len(inner), 4))
    for path in range(paths):
        for pool in range(len(inner)):
            totals[pool, 0] = totals[pool, 1] = 0.0
        for name in range(names):
            band = 0
            while band < bands and times[path, band, name] > at[path]:
                band += 1
            own[name] = band
            if band < bands:
                for k in range(starts[name], starts[name + 1]):
                    totals[pools[k], 0] += sizes[k] * fates[band, name, 0]
                    totals[pools[k], 1] += sizes[k] * fates[band, name, 1]
        loss = down = 0.0
        for pool in range(len(inner)):
            totals[pool, 2], totals[pool, 3] = lost(inner, pool, totals[pool, 0]), written(inner, pool, totals[pool, 1])
            loss, down = loss + totals[pool, 2], down + totals[pool, 3]
        paid, gone = lost(outer, 0, loss), written(outer, 0, down)
        for fate in range(len(fates)):
            for name in range(names):
                if fate != own[name]:
                    more_lost = fates[fate, name, 0] - fates[own[name], name, 0]
                    more_recovered = fates[fate, name, 1] - fates[own[name], name, 1]
                    new_loss, new_down = loss, down
                    for k in range(starts[name], starts[name + 1]):
                        pool = pools[k]
                        new_loss += lost(inner, pool, totals[pool, 0] + sizes[k] * more_lost) - totals[pool, 2]
                        new_down += written(inner, pool, totals[pool, 1] + sizes[k] * more_recovered) - totals[pool, 3]
                    rise = lost(outer, 0, new_loss) - paid
                    removed = rise + written(outer, 0, new_down) - gone
                    result[path, fate, name] = worth[path, 0] * rise + worth[path, 1] * removed
    return result


@kernel
def pivots(times: Floats, horizon: float, starts: Ints, pools: Ints, inner: Ints, rank: int, found: Ints) -> None:
    """Fill `found[side, path, name]` with who triggers the basket if the name defaults at once, or never; or -1."""
    paths, _, names = times.shape
    order, left = np.zeros(names, np.int64), inner.copy()
    for path in range(paths):
        count = in_order(times, path, horizon, order)
        for name in range(names):
            for side in range(2):
                for pool in range(len(inner)):
                    left[pool] = inner[pool]
                last, at, triggered = name, 0, 0 if side else count_down(left, starts, pools, name)
                while triggered < rank and at < count:
                    last, at = order[at], at + 1
                    if last != name:
                        triggered += count_down(left, starts, pools, last)
                found[side, path, name] = last if triggered >= rank else -1
