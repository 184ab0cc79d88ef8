"""The smoothest distribution of the factor at which a sketch meets its targets."""

import math
from functools import cached_property

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._stopping import checkpoint
from tranchelet.implied_factor.law import MOST_FALLING, SHIFTS
from tranchelet.implied_factor.sketch import Sketch, Sketched

_WIDTHS = np.gradient(SHIFTS)
# The factor with no quotes to fit: Student's t with two degrees of freedom, whose tail leaves something to work on.
_PRIOR = np.log(_WIDTHS) - 1.5 * np.log1p(SHIFTS**2)
# Costs, beside half the square of each miss in thousandths of a bp. First, of the bend and the size of the log of the
# density's ratio to the prior.
_BEND, _SIZE = 0.1, 1.0
# Then of the share of defaults that recover nothing. The first power keeps it at 0 until it is needed; the second makes
# it set out so gently that hedges do not step.
_FALLING, _FALLING_MORE = 3e2, 5e4
_LARGE_MISS = 20.0  # beyond which the cost rises in a straight line, so that a quote out of reach cannot force a spike
_MOST_STEPS, _LONGEST_STEP = 150, 2.0
_SLACK, _STIFFEST, _LEAST_FALLING = 0.1, 1e15, 1e-6
_REINS = np.diag(np.append(_WIDTHS, 300.0))


def _roughness() -> Floats:
    slopes = np.diff(np.eye(len(SHIFTS)), axis=0) / np.diff(SHIFTS)[:, None]
    bends = np.diff(slopes, axis=0) / np.sqrt(_WIDTHS[1:-1, None])
    return np.asarray(_BEND**2 * bends.T @ bends + _SIZE**2 * np.diag(_WIDTHS))


_ROUGHNESS = _roughness()


def weights_of(point: Floats) -> Floats:
    """A point has the log of each state's ratio to the prior, and last the share of defaults that recover nothing."""
    logs = _PRIOR + point[:-1]
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


class Trial:
    """The sketch at a point. Its `values` are in the units of the misses."""

    def __init__(self, sketch: Sketch, scales: Floats, point: Floats) -> None:
        self.point, self.weights, self._scales = point, weights_of(point), scales
        self._sketched = Sketched(sketch, self.weights, float(point[-1]))
        self.values = scales * self._sketched.upfronts

    @cached_property
    def slopes(self) -> Floats:
        return np.asarray(self._scales[:, None] * self._sketched.slopes @ self._in_weights)

    def bends(self, multiples: Floats) -> Floats:
        result = self._in_weights.T @ self._sketched.bends(multiples * self._scales) @ self._in_weights
        slopes = (multiples @ self.slopes)[:-1]
        result[:-1, :-1] += np.diag(slopes) - np.outer(slopes, self.weights) - np.outer(self.weights, slopes)
        return np.asarray(result)

    @cached_property
    def _in_weights(self) -> Floats:
        result = np.eye(len(self.point))
        result[:-1, :-1] = np.diag(self.weights) - np.outer(self.weights, self.weights)
        return result


class Search:
    """`scales` turn each tranche's upfront into the units of the misses."""

    def __init__(self, sketch: Sketch, scales: Floats, can_fall: bool) -> None:
        self.sketch, self.scales, self.can_fall = sketch, scales, can_fall
        self.now = Trial(sketch, scales, np.zeros(len(SHIFTS) + 1))
        self._misses = self._pulls = np.zeros(len(scales))  # the second are the cost's slopes in the first
        self._damping = 1.0

    def settle(self, targets: Floats, firmness: float, tolerance: float) -> None:
        """Newton's method, damped until each step pays. A `firmness` below 1 makes the misses count for less."""
        for _ in range(_MOST_STEPS):
            checkpoint()
            now, misses = self.now, self.now.values - targets
            cost, weight = _cost(now, targets, firmness), firmness / _beyond(misses, firmness)
            curvature = self._curvature(weight * np.eye(len(misses)))
            while True:
                if tried := self._tried(curvature + self._damping * _REINS, misses, weight):
                    length = float(np.abs(tried[0].point - now.point).max())
                    if length < tolerance or _cost(tried[0], targets, firmness) <= cost:
                        break
                if self._damping > _STIFFEST:
                    return
                self._damping = max(4 * self._damping, _SLACK)
            is_free, self._damping = self._damping < _SLACK, self._damping / 4
            (self.now, self._pulls), self._misses = tried, tried[0].values - targets
            if length < tolerance * (1 if is_free else 1e-2):
                return

    def responses(self) -> Floats:
        """By (target, parameter): how the best point moves with each target."""
        return self._solved(self._stiffness @ self.now.slopes)

    def response_to(self, change: Floats) -> Floats:
        """How it moves if the sketch's slopes change, and its misses do not."""
        return np.asarray(self._solved(-self._pulls[None] @ change)[0])

    @property
    def _stiffness(self) -> Floats:
        """The cost's second derivatives in the misses."""
        beyond, misses = _beyond(self._misses, 1.0), self._misses / _LARGE_MISS
        return np.asarray((np.eye(len(misses)) - np.outer(misses, misses) / beyond**2) / beyond)

    def _solved(self, forces: Floats) -> Floats:
        curvature, falling, result = self._curvature(self._stiffness), self.now.point[-1], np.zeros(forces.shape)
        count = len(curvature) - (not _LEAST_FALLING < falling < MOST_FALLING - _LEAST_FALLING)
        curvature[-1, -1] += 0.75 * _FALLING_MORE / math.sqrt(max(falling, _LEAST_FALLING))
        result[:, :count] = np.linalg.solve(curvature[:count, :count], forces[:, :count].T).T
        return result

    def _curvature(self, stiffness: Floats) -> Floats:
        slopes = self.now.slopes
        return np.asarray(slopes.T @ stiffness @ slopes + np.pad(_ROUGHNESS, (0, 1)) + self.now.bends(self._pulls))

    def _tried(self, curvature: Floats, misses: Floats, weight: float) -> tuple[Trial, Floats] | None:
        """A trial, and the pulls foreseen there. The valley is curved, so a step is bent back to its floor."""
        now, off = self.now, np.zeros(len(misses))
        try:
            root = np.linalg.inv(np.linalg.cholesky(curvature[:-1, :-1]))
        except np.linalg.LinAlgError:
            return None
        for _ in range(3):
            point = self._stepped(curvature, root, weight * now.slopes.T @ (misses + off))
            if not np.abs(step := point - now.point).max() <= _LONGEST_STEP:
                return None
            trial, foreseen = Trial(self.sketch, self.scales, point), misses + off + now.slopes @ step
            off, before = trial.values - now.values - now.slopes @ step, off
            if weight * (off - before) @ (off - before) < 1e-2 * step[:-1] @ _ROUGHNESS @ step[:-1]:
                break
        return trial, weight * foreseen

    def _stepped(self, curvature: Floats, root: Floats, pull: Floats) -> Floats:
        """The least of the quadratic plus the exact cost of falling recoveries. `root` squares to the inverse."""
        point, cross = self.now.point, curvature[:-1, -1]
        alone, along = -np.array([pull[:-1] + _ROUGHNESS @ point[:-1], cross]) @ root.T @ root
        falling, bend = float(point[-1]), max(float(curvature[-1, -1] + cross @ along), 1e-9)
        excess, wanted = bend * falling - float(pull[-1] + cross @ alone) - _FALLING, 0.0
        if self.can_fall and excess > 0:
            half = 0.75 * _FALLING_MORE
            wanted = min((excess / (half + math.sqrt(half * half + bend * excess))) ** 2, MOST_FALLING)
        return np.append(point[:-1] + alone + along * (wanted - falling), wanted)


def _beyond(misses: Floats, firmness: float) -> float:
    return math.sqrt(1 + firmness * float(misses @ misses) / _LARGE_MISS**2)


def _cost(trial: Trial, targets: Floats, firmness: float) -> float:
    logs, falling = trial.point[:-1], float(trial.point[-1])
    missing = _LARGE_MISS**2 * (_beyond(trial.values - targets, firmness) - 1)
    return missing + float(logs @ _ROUGHNESS @ logs) / 2 + falling * (_FALLING + _FALLING_MORE * math.sqrt(falling))
