"""The probability that two correlated firms both reach their barriers."""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ive, ndtri

from tranchelet._arrays import Floats
from tranchelet.models.first_passage.barrier import default_probability

_FAR_FROM_CORNER = 40.0
_REACH = 5.2  # standard deviations from the start to the far side of the PDE's square
# Polynomials in each direction and time steps, for a coarse and a fine solution.
_USUAL, _STEEP = ((24, 16), (34, 32)), ((36, 40), (72, 160))
_STEEP_CORRELATION = 0.8  # above it the solution all but has a crease along the diagonal


def wedge_series(first: float, second: float, correlation: float) -> float:
    """Joint default from the two default probabilities, exact for proportional volatilities and no drift.

    The firms survive while a planar Brownian motion stays in a wedge (Iyengar, 1985; Zhou, 2001).
    """
    lowest, highest = max(first + second - 1, 0.0), min(first, second)
    if highest - lowest < 1e-15 or correlation == 1:
        return highest
    correlation = max(correlation, 1e-7 - 1)  # the wedge closes into a strip
    a, b = -float(ndtri(first / 2)), -float(ndtri(second / 2))
    across = (a - correlation * b) / math.sqrt(1 - correlation**2)
    radius, start, opening = math.hypot(across, b), math.atan2(b, across), math.acos(-correlation)
    if correlation > 0 and radius > _FAR_FROM_CORNER:
        return highest
    odd = np.arange(1.0, (10 * radius + 40) * opening / math.pi + 2, 2)
    orders, argument = odd * math.pi / opening, radius**2 / 4
    bessels = ive((orders + 1) / 2, argument) + ive((orders - 1) / 2, argument)
    neither = radius * math.sqrt(2 / math.pi) * float(np.sin(orders * start) / odd @ bessels)
    return min(max(first + second - 1 + neither, lowest), highest)


class Pairs(NamedTuple):
    """Pairs of firms up to a horizon, each on a fine grid of times from today."""

    distances: Floats  # by (pair, firm)
    betas: Floats  # by (pair, firm)
    variances: Floats  # by (pair, firm, time), positive at the horizon
    correlations: Floats

    @property
    def probabilities(self) -> Floats:
        return default_probability(self.distances, self.betas, self.variances[..., -1])

    @property
    def clocks(self) -> Floats:
        """The share of each firm's variance spent by each time."""
        return np.asarray(self.variances / self.variances[..., -1:])

    @property
    def overlap(self) -> Floats:
        """The integral of the product of the volatilities by (pair, time), which ends at 1 if they are proportional."""
        steps = np.sqrt(np.maximum(np.diff(self.clocks), 0.0).prod(axis=1))
        return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))

    def part(self, chosen: np.typing.NDArray[np.intp]) -> "Pairs":
        return Pairs(*(values[chosen] for values in self))


def by_pde(pairs: Pairs) -> tuple[Floats, Floats]:
    """Joint default and an estimate of its error, for any volatilities and drifts."""
    joint, errors = np.empty((2, len(pairs.correlations)))
    is_steep = pairs.correlations > _STEEP_CORRELATION
    for chosen, sizes in ((~is_steep, _USUAL), (is_steep, _STEEP)):
        if chosen.any():
            coarse, fine = _solutions(pairs.part(np.flatnonzero(chosen)), sizes)
            joint[chosen], errors[chosen] = fine, np.abs(fine - coarse)
    probabilities = pairs.probabilities
    return np.clip(joint, np.maximum(probabilities.sum(axis=1) - 1, 0.0), probabilities.min(axis=1)), errors


def _solutions(pairs: Pairs, sizes: Sequence[tuple[int, int]]) -> list[Floats]:
    """With no drift and proportional volatilities the answer is known, and the scheme's error is much the same."""
    probabilities = pairs.probabilities
    level = np.broadcast_to(np.array([0.0, 1.0]), (len(probabilities), 2, 2))
    known = Pairs(-ndtri(probabilities / 2), 0 * pairs.betas, level, pairs.correlations)
    series = np.array([wedge_series(a, b, rho) for (a, b), rho in zip(probabilities, pairs.correlations, strict=True)])
    return [series + _covariance(pairs, *size) - _covariance(known, *size) for size in sizes]


class _Basis(NamedTuple):
    """Orthonormal polynomials that vanish at both ends of (0, 1) and diagonalise the second derivative."""

    coefficients: Floats  # of the Legendre polynomials, by (degree, function)
    curvatures: Floats
    derivative: Floats
    one: Floats


@cache
def _basis(size: int) -> _Basis:
    nodes, weights = legendre.leggauss(size + 3)
    pinned = np.eye(size + 2, size) - np.eye(size + 2, size, -2)
    values, slopes = legendre.legval(nodes, pinned), 2 * legendre.legval(nodes, legendre.legder(pinned))
    values, slopes = values * np.sqrt(weights / 2), slopes * np.sqrt(weights / 2)
    whitening = np.linalg.inv(np.linalg.cholesky(values @ values.T))
    curvatures, rotation = np.linalg.eigh(whitening @ slopes @ slopes.T @ whitening.T)
    change = rotation.T @ whitening
    values, slopes = change @ values, change @ slopes
    return _Basis(pinned @ change.T, curvatures, values @ slopes.T, values @ np.sqrt(weights / 2))


def _covariance(pairs: Pairs, size: int, steps: int) -> Floats:
    """Of the two default indicators, from the backward equation of joint survival by Galerkin's method.

    Each firm's own diffusion is integrated exactly, and the cross term and drifts by the second-order exponential
    Runge-Kutta step of Cox and Matthews (2002).
    """
    basis, deviations = _basis(size), np.sqrt(pairs.variances[..., -1])
    starts, drifts = pairs.distances / deviations, pairs.betas * deviations
    sides = starts + _REACH + np.maximum(drifts, 0.0)
    has_drift = bool(drifts.any())
    steps *= min(1 + math.ceil(2 * np.abs(drifts).max()), 8)

    # Steps are even in the firms' mean variance, but for being finer at the horizon, where the payoff is rough.
    marks, clocks = 1 - np.linspace(0.0, 1.0, steps + 1) ** 1.5, pairs.clocks
    paths = np.concatenate([clocks, pairs.overlap[:, None]], axis=1)
    spent = -np.diff([[np.interp(marks, path[:2].mean(axis=0), row) for row in path] for path in paths])
    spread = spent[:, :2] / (2 * sides**2)[..., None]
    shift = spent[:, :2] * (drifts / sides)[..., None]
    cross = spent[:, 2] * (pairs.correlations / sides.prod(axis=1))[:, None]

    # The second copy has no correlation: its errors in each firm's own survival cancel those of the first.
    state = np.broadcast_to(np.outer(basis.one, basis.one), (1 + has_drift, len(sides), size, size))
    cross = np.stack([cross, 0 * cross][: len(state)])

    def explicit(values: Floats, step: int) -> Floats:
        down = basis.derivative @ values
        if not has_drift:
            return np.asarray(cross[..., step, None, None] * (down @ basis.derivative.T))
        across = cross[..., step, None, None] * down + shift[:, 1, step, None, None] * values
        return np.asarray(across @ basis.derivative.T + shift[:, 0, step, None, None] * down)

    for step in range(steps):
        rates = spread[..., step, None] * basis.curvatures
        decay = rates[:, 0, :, None] + rates[:, 1, None, :]
        lost = -np.expm1(-decay)
        mean, force = lost / decay, explicit(state, step)
        guess = state - lost * state + mean * force
        state = guess + (1 - mean) / decay * (explicit(guess, step) - force)

    here = legendre.legvander(2 * starts / sides - 1, size + 1) @ basis.coefficients
    neither = np.einsum("pi,cpij,pj->cp", here[:, 0], state, here[:, 1])
    if has_drift:
        return np.asarray(neither[0] - neither[1])
    alone = (here * np.exp(-spread.sum(axis=2)[..., None] * basis.curvatures)) @ basis.one
    return np.asarray(neither[0] - alone.prod(axis=1))
