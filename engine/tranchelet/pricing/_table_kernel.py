"""Reading a table that is linear between loss levels, and a Chebyshev series in each panel of correlations."""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import kernel


@kernel
def read(series: Floats, spans: Floats, panels: Ints, levels: Floats, correlations: Floats) -> tuple[Floats, int]:
    """The values, and how many are missing: those are NaN.

    `series` is by (panel, level, term), in sqrt(1 - correlation) across the panel's span. `panels` says which covers
    each of some equal cells of that, and is negative where none does.
    """
    result, missing = np.full(len(levels), np.nan), 0
    for at in range(len(levels)):
        noise = math.sqrt(1 - correlations[at])
        panel = panels[min(int(noise * len(panels)), len(panels) - 1)]
        if panel < 0:
            missing += 1
            continue
        level = min(int(levels[at]), series.shape[1] - 2)
        x, share = 2 * (noise - spans[panel, 0]) / (spans[panel, 1] - spans[panel, 0]) - 1, levels[at] - level
        result[at], before, term = 0.0, x, 1.0
        for k in range(series.shape[2]):
            result[at] += term * ((1 - share) * series[panel, level, k] + share * series[panel, level + 1, k])
            before, term = term, 2 * x * term - before
    return result, missing
