"""Closed forms for intensities that are squares of correlated Brownian motions, with independent thresholds.

Equation numbers are those of Jouanin et al. (2001). Everything works in logs, since cosh overflows within a lifetime.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.models._bivariate import within_bounds

_ROOT_2 = math.sqrt(2)


def _log_cosh(x: Floats) -> Floats:
    return np.where(x < 1, np.log1p(2 * np.sinh(np.minimum(x, 1) / 2) ** 2), x + np.log1p(np.exp(-2 * x)) - math.log(2))


def hazard_at(times: Floats) -> Floats:
    """Minus the log of one name's survival (16)."""
    return _log_cosh(_ROOT_2 * times) / 2


def time_at(hazards: Floats) -> Floats:
    """The inverse of `hazard_at`."""
    return np.asarray((2 * hazards + np.log1p(np.sqrt(-np.expm1(-4 * hazards)))) / _ROOT_2)


def first_default(times: Floats, eigenvalues: Floats) -> tuple[Floats, Floats]:
    """The survival function (17, 60) and density (18) of the first default, from the correlations' eigenvalues."""
    rates = np.sqrt(2 * np.maximum(eigenvalues, 0.0))
    survival = np.exp(-_log_cosh(times[:, None] * rates).sum(axis=1) / 2)
    return survival, survival * (np.tanh(times[:, None] * rates) @ rates) / 2


class Pair(NamedTuple):
    """Joint survival to an earlier and a later time, and its log's derivatives in them."""

    log_survival: Floats
    on_early: Floats
    on_late: Floats
    on_both: Floats


def pair(one: Floats, other: Floats, correlation: float) -> Pair:
    """Equation 14, in the form that 61 and 62 give it."""
    early, gap = _ROOT_2 * np.minimum(one, other), _ROOT_2 * np.abs(one - other)
    up, down = math.sqrt(1 + correlation), math.sqrt(1 - correlation)
    fast, slow, wait = np.tanh(up * early), np.tanh(down * early), np.tanh(gap)
    pull, pull_slope = (up * fast + down * slow) / 2, 1 - ((up * fast) ** 2 + (down * slow) ** 2) / 2
    tie = 1 + wait * pull
    logs = _log_cosh(gap) + _log_cosh(up * early) + _log_cosh(down * early) + np.log(tie)
    on_gap, on_start = (wait + pull) / tie, 2 * pull + wait * pull_slope / tie
    on_both = (1 - wait**2) * (pull_slope - (1 - pull**2)) / tie**2
    return Pair(-logs / 2, (on_gap - on_start) / _ROOT_2, -on_gap / _ROOT_2, -on_both)


def default_correlation(times: Floats, correlation: float) -> Floats:
    """Of two names' having defaulted by each time. Early on it is 2 (correlation t)^2 / 3, and rounding swamps it."""
    later = np.maximum(times, 1e-3)
    hazards = hazard_at(later)
    exact = np.expm1(pair(later, later, correlation).log_survival + 2 * hazards) / np.expm1(hazards)
    return np.where(times < 1e-3, 2 * (correlation * times) ** 2 / 3, np.maximum(exact, 0.0))


def copula(u: Floats, v: Floats, correlation: float) -> Floats:
    """The Sloane copula (61), which joins survival probabilities."""
    return within_bounds(lambda a, b: np.exp(pair(time_at(-np.log(a)), time_at(-np.log(b)), correlation)[0]), u, v)


def copula_density(u: Floats, v: Floats, correlation: float) -> Floats:
    """Inside the unit square."""
    one, other = time_at(-np.log(u)), time_at(-np.log(v))
    joint = pair(one, other, correlation)
    ratio = np.exp(joint.log_survival - np.log(u) - np.log(v))
    rates = np.tanh(_ROOT_2 * one) * np.tanh(_ROOT_2 * other) / 2
    return np.asarray(ratio * (joint.on_early * joint.on_late + joint.on_both) / rates)


class Concordance(NamedTuple):
    kendall: float
    spearman: float
    survival_time_correlation: float


@cache
def _lifetime_rule() -> tuple[Floats, Floats]:
    """Nodes and weights over all time, for integrands that decay like survival."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    share = (nodes + 1) / 2
    times = 1.5 * np.expm1(3.3 * share)
    return times, weights / 2 * 3.3 * (times + 1.5)


def concordance(correlation: float) -> Concordance:
    """Integrals over the earlier time and the gap, in which the joint law is smooth; the diagonal is a ridge."""
    times, weights = _lifetime_rule()
    early, late, area = times[:, None], times[:, None] + times, 2 * np.outer(weights, weights)
    joint = pair(early, late, correlation)
    both, apart = np.exp(joint.log_survival), np.exp(-hazard_at(early) - hazard_at(late))
    densities = apart * np.tanh(_ROOT_2 * early) * np.tanh(_ROOT_2 * late) / 2
    alone = weights * np.exp(-hazard_at(times))
    return Concordance(
        kendall=4 * float((area * (apart * densities - both**2 * joint.on_early * joint.on_late)).sum()),
        spearman=12 * float((area * (both - apart) * densities).sum()),
        survival_time_correlation=float((area * (both - apart)).sum() / (2 * alone @ times - alone.sum() ** 2)),
    )
