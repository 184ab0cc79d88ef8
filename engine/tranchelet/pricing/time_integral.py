"""Adaptive integration over premium periods, of a function that is cheap only when asked for many times at once."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints

# Four-point Lobatto inside its seven-point Kronrod extension (Gander and Gautschi, 2000). Both use the ends of an
# interval, so a jump near one cannot hide; the ends sit just inside, to stay on one piece of the hazard curves.
_HALF = np.array([1 - 1e-9, math.sqrt(2 / 3), math.sqrt(1 / 5)])
_NODES = (1 + np.concatenate([-_HALF, [0.0], _HALF[::-1]])) / 2
_FINE = np.array([77, 432, 625, 672, 625, 432, 77]) / 2940
_COARSE = np.array([1, 0, 5, 0, 5, 0, 1]) / 12
_TOLERANCE = 2e-8  # of the coarse rule over all periods; the fine one is far better wherever the function is smooth
_MOST_INTERVALS = 4000


class TimeIntegral(NamedTuple):
    values: Floats  # by (period, column)
    errors: Floats  # by column
    times: Floats  # the rule that it settled on
    weights: Floats
    periods: Ints


def integrate(function: Callable[[Floats], Floats], times: Floats, knots: Floats, fastest: float) -> TimeIntegral:
    """Integrate `function`, which returns a row for each time, between consecutive `times`.

    It may jump at `knots`. It is steep just after the first time, over a span of as little as 1 / `fastest`.
    """
    first = times[1] - times[0]
    gradings = 6 + math.ceil(math.log(1 + fastest * first, 4))
    inside = knots[(knots > times[0]) & (knots < times[-1])]
    edges = np.unique(np.concatenate([times, inside, times[0] + first * 0.25 ** np.arange(1, gradings + 1)]))

    def estimates(starts: Floats, widths: Floats) -> tuple[Floats, Floats]:
        values = function((starts[:, None] + widths[:, None] * _NODES).ravel()).reshape(len(starts), len(_NODES), -1)
        return widths[:, None] * (_FINE @ values), widths[:, None] * np.abs((_FINE - _COARSE) @ values)

    starts, widths = edges[:-1], np.diff(edges)
    values, errors = estimates(starts, widths)
    while errors.sum(axis=0).max() > _TOLERANCE and len(starts) < _MOST_INTERVALS:
        worst = errors.max(axis=1)
        split = worst > max(worst.max() / 16, _TOLERANCE / len(starts))
        new_starts = np.concatenate([starts[split], starts[split] + widths[split] / 2])
        new_widths = np.tile(widths[split] / 2, 2)
        new = (new_starts, new_widths, *estimates(new_starts, new_widths))
        starts, widths, values, errors = (
            np.concatenate([old[~split], added])
            for old, added in zip((starts, widths, values, errors), new, strict=True)
        )
    periods = np.searchsorted(times[1:-1], starts + widths / 2)
    totals = np.zeros((len(times) - 1, values.shape[1]))
    np.add.at(totals, periods, values)
    nodes, weights = starts[:, None] + widths[:, None] * _NODES, widths[:, None] * _FINE
    return TimeIntegral(totals, errors.sum(axis=0), nodes.ravel(), weights.ravel(), np.repeat(periods, len(_NODES)))
