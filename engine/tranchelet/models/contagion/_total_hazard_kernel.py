"""Default times by the total hazard construction (Norros, 1986; Elouerkhaoui, 2006, section 1.3)."""

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import kernel


@kernel
def default_times(
    grid: Floats, bases: Floats, ratios: Floats, jumps: Floats, thresholds: Floats, forced: Ints, latest: Floats
) -> Floats:
    """A name defaults when its own total hazard reaches its threshold, given by (path, name).

    `bases` is by (step of the grid, name); `ratios` and `jumps` are by (defaulter, name). Unless they are empty,
    `forced` has a name for each path, and `latest` the time by which it is made to default.
    """
    paths, names = thresholds.shape
    times, last = np.empty((paths, names)), len(grid) - 1
    reached = np.zeros((len(grid), names))  # integrated base intensities
    for step in range(last):
        for name in range(names):
            reached[step + 1, name] = reached[step, name] + bases[step, name] * (grid[step + 1] - grid[step])
    # Until the next default, a name goes once `multiple` times that integral plus `addition` times the time is `level`.
    level, multiple, addition = np.empty(names), np.empty(names), np.empty(names)
    due = np.empty(names, np.int64)
    for path in range(paths):
        for name in range(names):
            times[path, name], level[name], multiple[name], addition[name] = np.inf, thresholds[path, name], 1.0, 0.0
        step, now = 0, grid[0]
        while True:
            count = 0
            for name in range(names):
                due[count] = name
                count += multiple[name] * reached[last, name] + addition[name] * grid[last] > level[name]
            first, best, end = -1, np.inf, last
            for at in range(count):
                name = due[at]
                if multiple[name] * reached[end, name] + addition[name] * grid[end] > level[name]:
                    low, left = step, end - step
                    while left > 1:
                        half = left >> 1
                        total = multiple[name] * reached[low + half, name] + addition[name] * grid[low + half]
                        low, left = low + half * (total <= level[name]), left - half
                    short = level[name] - multiple[name] * reached[low, name] - addition[name] * grid[low]
                    rate = multiple[name] * bases[low, name] + addition[name]
                    when = grid[low] + (short / rate if rate > 0 else 0.0)
                    if when < best:
                        first, best, end = name, when, low + 1
            if len(forced) and latest[path] < best and times[path, forced[path]] == np.inf:
                first, best, end = forced[path], latest[path], step + 1
                while end < last and grid[end] < best:
                    end += 1
            if first < 0:
                break
            step, now = end - 1, min(max(best, now), grid[end])
            times[path, first], level[first], into = now, np.inf, now - grid[step]
            for name in range(names):
                ratio, jump = ratios[first, name], jumps[first, name]
                level[name] += ratio * (reached[step, name] + bases[step, name] * into) + jump * now
                multiple[name] += ratio
                addition[name] += jump
    return times
