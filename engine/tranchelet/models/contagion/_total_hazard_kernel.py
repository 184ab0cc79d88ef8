"""Default times by the total hazard construction (Norros, 1986; Elouerkhaoui, 2006, section 1.3)."""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._compiled.jit import kernel


@kernel
def default_times(thresholds: Floats, grid: Floats, bases: Floats, ratios: Floats, jumps: Floats) -> Floats:
    """A name defaults when its own total hazard reaches its threshold, given by (path, name).

    `bases` is by (step of the grid, name); `ratios` and `jumps` are by (defaulter, name).
    """
    paths, names = thresholds.shape
    times = np.empty((paths, names))
    left, multiple, addition, rate = np.empty(names), np.empty(names), np.empty(names), np.empty(names)
    for path in range(paths):
        for name in range(names):
            times[path, name], left[name], multiple[name], addition[name] = np.inf, thresholds[path, name], 1.0, 0.0
        for step in range(len(grid) - 1):
            now, end = grid[step], grid[step + 1]
            while True:
                crossings = 0
                for name in range(names):
                    rate[name] = bases[step, name] * multiple[name] + addition[name]
                    left[name] -= rate[name] * (end - now)
                    crossings += left[name] < 0
                if not crossings:
                    break
                # Go back from the step's end to the first of those defaults.
                first, back = 0, -1.0
                for name in range(names):
                    if left[name] < 0 and -left[name] / rate[name] > back:
                        first, back = name, -left[name] / rate[name]
                now = times[path, first] = end - back
                for name in range(names):
                    left[name] = max(left[name] + rate[name] * back, 0.0)
                    multiple[name] += ratios[first, name]
                    addition[name] += jumps[first, name]
                left[first] = np.inf
    return times
