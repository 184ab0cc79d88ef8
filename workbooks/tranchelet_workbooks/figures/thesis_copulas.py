"""Elouerkhaoui (2006), figure 1.3 and section 2.6: Gaussian and Student t correlations, from default correlations."""

import math
from collections.abc import Iterator

import tranchelet as tl
from tranchelet_workbooks.figures.figure import Figure, Print, Target
from tranchelet_workbooks.figures.thesis import PAIR_HAZARD, PAPER, POOL_HAZARD, flat_market

COMMON_INTENSITY, COMMON_LOADING = 0.01, 0.3915  # of the one shock on two names
MATCHED, GAUSSIAN_CORRELATION, MISPRINTED = 15, 0.4104, 0.497  # their default correlation (%), and what gives it
WITHIN, ACROSS, DEGREES = 19.25, 16.16, 9  # the pool's printed default correlations (%), and its Student t
_LOW = "It states every input, and a separate recomputation gives ours: the print is 0.03 to 0.07 of a point too low."


def low(digits: str, recomputed: float) -> Target:
    """One of section 2.6's correlations for the pool, in percent."""
    return Target(Print(digits, evidence=_LOW), 5e-4, recomputed, percent=True)


SECTOR_CORRELATIONS = {  # by degrees of freedom and default correlation (%)
    (None, WITHIN): low("41.68", 41.735),
    (None, ACROSS): low("36.39", 36.456),
    (DEGREES, WITHIN): low("35.92", 35.952),
    (DEGREES, ACROSS): low("30.12", 30.162),
}
_WRONG = "0.497 gives a default correlation of 20.06%. Section 2.6 has 41.04% for the same names."
_CUT = "A separate recomputation gives ours, which rounds to 13.9: the print is cut short, not rounded."
MISPRINT = Target(Print(str(MISPRINTED), evidence=_WRONG), 5e-5, GAUSSIAN_CORRELATION)
AT_MISPRINT = Target(Print(str(MATCHED), evidence=_WRONG), 5e-3, 20.06, percent=True)
GAUSSIAN_MATCH = Target(Print("41.04"), 5e-3, percent=True)
GAUSSIAN_BY_YEAR = {
    5: Target(Print(str(MATCHED)), 0.05, percent=True),
    4: Target(Print("13.8", evidence=_CUT), 5e-4, 13.863, percent=True),
    1: Target(Print("8"), 0.5, percent=True),
}


def figures() -> Iterator[Figure]:
    market = flat_market(["A", "B"], PAIR_HAZARD, rate=0.0)

    def at(correlation: float, years: int) -> float:
        return 100 * tl.default_correlation(market, correlation, "A", "B", f"{years}Y")

    # The thesis' 15% is that of a common shock with loadings of 0.3915, which is 15.005%.
    matched = math.expm1(COMMON_LOADING**2 * COMMON_INTENSITY * 5) / math.expm1(PAIR_HAZARD * 5)
    ours = tl.copula_family("Gaussian").parameter_for("Default correlation", matched, -math.expm1(-PAIR_HAZARD * 5))
    what = "Gaussian correlation for a default correlation of 15%"
    yield MISPRINT.figure(PAPER, "figure 1.3", what, ours)
    yield AT_MISPRINT.figure(PAPER, "figure 1.3", "default correlation at 0.497 (%)", at(MISPRINTED, 5))
    yield GAUSSIAN_MATCH.figure(PAPER, "2.6", f"{what} (%)", 100 * ours)
    for (degrees, given), target in SECTOR_CORRELATIONS.items():
        family = tl.copula_family("Student t" if degrees else "Gaussian", degrees)
        ours = 100 * family.parameter_for("Default correlation", given / 100, -math.expm1(-POOL_HAZARD * 5))
        name = f"{family.name} ({degrees})" if degrees else family.name
        yield target.figure(PAPER, "2.6", f"{name} correlation for a default correlation of {given}% (%)", ours)
    for years, target in GAUSSIAN_BY_YEAR.items():
        what = f"{years}-year default correlation at Gaussian 41.04% (%)"
        yield target.figure(PAPER, "2.6", what, at(GAUSSIAN_CORRELATION, years))
