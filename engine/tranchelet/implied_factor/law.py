"""Name i has defaulted when e_i - Z < H^-1(p_i).

Each e_i is standard normal, Z takes the `SHIFTS` with any probabilities, and H is the distribution of the difference.
So every name keeps its curve, whatever those probabilities are.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from tranchelet._arrays import Floats, frozen
from tranchelet.models import _gaussian_kernel as gaussian
from tranchelet.models.model import States

# From where no name defaults to where all do, and closest where most tranches are decided.
SHIFTS = frozen(0.5 + 2.0 * np.sinh(np.linspace(-1.7, 2.0, 56)))
# A share of each name's defaults, the deepest, recovers nothing; twice that share, the shallowest, makes it up.
RECOVERIES, MEAN_RECOVERY, MOST_FALLING = frozen([0.0, 0.4, 0.6]), 0.4, 1 / 3
_RAREST, _REACH, _TABLE_STEP = 1e-13, 7.5, 0.08
_CELLS_AT_ONCE = 2**16


def shares_when(falling: float) -> Floats:
    """The cumulative share of defaults in each band of recovery."""
    return np.array([falling, max(1 - 2 * falling, falling), 1.0])


class Law:
    """H, and what follows from it. Arrays of thresholds gain a last axis for the states."""

    def __init__(self, weights: Floats, shifts: Floats = SHIFTS) -> None:
        self.weights, self.shifts = weights, np.array(shifts)

    def conditional(self, thresholds: Floats, sign: float = 1.0) -> Floats:
        """The chance of default; or with a `sign` of -1, of survival."""
        flat, ones = sign * thresholds.reshape(1, 1, -1), np.ones(thresholds.size)
        return gaussian.conditional(flat, -sign * ones, ones, self.shifts).reshape(*thresholds.shape, -1)

    def densities(self, thresholds: Floats) -> Floats:
        return gaussian.bells(thresholds.ravel(), self.shifts).reshape(*thresholds.shape, -1)

    def thresholds(self, probabilities: Floats) -> Floats:
        """From a table, and then by Newton's method."""
        points, probits = self._table
        wanted, run = np.clip(probabilities, _RAREST, 1 - _RAREST).ravel(), _CELLS_AT_ONCE // len(self.shifts)
        result = np.interp(ndtri(wanted), probits, points)
        for start in range(0, len(result), run):
            own = result[start : start + run]
            for _ in range(8):
                miss = self.conditional(own) @ self.weights - wanted[start : start + run]
                step = miss / np.maximum(self.densities(own) @ self.weights, 1e-300)
                own -= np.clip(step, -_TABLE_STEP, _TABLE_STEP)
                if np.abs(step * miss).max() < 1e-14:  # about the miss that is left
                    break
        return np.asarray(np.where(probabilities <= 0, points[0] - _REACH, result.reshape(probabilities.shape)))

    def states(self, probabilities: Floats) -> States:
        return _States(range(len(probabilities)), self.weights, self, self.thresholds(probabilities))

    @cached_property
    def probit(self) -> Any:
        """Phi^-1(H), as a spline."""
        from scipy.interpolate import CubicSpline  # slow to import

        return CubicSpline(*self._tabled(_TABLE_STEP / 4))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        return self._tabled(_TABLE_STEP)

    def _tabled(self, step: float) -> tuple[Floats, Floats]:
        points = np.arange(-self.shifts[-1] - _REACH, -self.shifts[0] + _REACH, step)
        below, above = (self.conditional(points, sign) @ self.weights for sign in (1.0, -1.0))
        return points, np.where(below < above, 1, -1) * ndtri(np.maximum(np.minimum(below, above), 1e-300))


@dataclass(frozen=True, eq=False)
class _States(States):
    law: Law
    thresholds: Floats

    def conditional(self, dates: slice, states: slice) -> Floats:
        return np.ascontiguousarray(self.law.conditional(self.thresholds[dates])[..., states])

    def slopes(self, dates: slice, states: slice) -> Floats:
        densities = self.law.densities(self.thresholds[dates])
        return np.ascontiguousarray(densities[..., states] / np.maximum(densities @ self.weights, 1e-300)[..., None])
