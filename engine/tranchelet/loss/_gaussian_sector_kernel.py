"""Conditional default probabilities under the Gaussian copula with sectors.

Results are by (name, case), from thresholds by (name, date) and each case's date and factor. Dates ascend.
"""

import math

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.jit import inlined, kernel
from tranchelet._compiled.lanes import WIDTH, Lanes, load, save, splat
from tranchelet.models._gaussian_kernel import _bell, _normal

_SAFEST = 5.0  # a threshold further out has its slope from beyond the reach of `_bell`


@inlined
def _on_dates(values: Floats, name: int, dates: Ints, block: int, spare: Floats) -> Lanes:
    result = splat(values[name, dates[block]])
    if dates[block] != dates[block + WIDTH - 1]:
        for lane in range(WIDTH):
            spare[lane] = values[name, dates[block + lane]]
        result = load(spare, 0)
    return result


@kernel
def conditional(thresholds: Floats, dates: Ints, factor: Floats, scale: float) -> Floats:
    result, spare = np.empty((len(thresholds), len(dates))), np.empty(WIDTH)
    for name in range(len(thresholds)):
        for block in range(0, len(dates), WIDTH):
            gap = (_on_dates(thresholds, name, dates, block, spare) - load(factor, block)) * splat(scale)
            save(result, name * len(dates) + block, _normal(gap))
    return result


@kernel
def slopes(thresholds: Floats, rises: Floats, dates: Ints, factor: Floats, scale: float) -> Floats:
    """As the unconditional probabilities rise by these, by (name, date)."""
    result, spare, heights = np.empty((len(thresholds), len(dates))), np.empty(WIDTH), np.empty(thresholds.shape)
    for name in range(len(thresholds)):
        for date in range(dates[0], dates[-1] + 1):
            heights[name, date] = scale * rises[name, date] * math.exp(min(thresholds[name, date] ** 2 / 2, 200.0))
        for block in range(0, len(dates), WIDTH):
            first, last = thresholds[name, dates[block]], thresholds[name, dates[block + WIDTH - 1]]
            if max(abs(first), abs(last)) < _SAFEST and dates[block + WIDTH - 1] - dates[block] < 2:
                gap = (_on_dates(thresholds, name, dates, block, spare) - load(factor, block)) * splat(scale)
                height = _on_dates(heights, name, dates, block, spare)
                save(result, name * len(dates) + block, height * _bell(gap * gap))
                continue
            for case in range(block, block + WIDTH):
                own = thresholds[name, dates[case]]
                exponent = (own * own - ((own - factor[case]) * scale) ** 2) / 2
                result[name, case] = scale * rises[name, dates[case]] * math.exp(min(max(exponent, -200.0), 200.0))
    return result
