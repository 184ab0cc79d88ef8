"""Jouanin, Rapuch, Riboulet and Roncalli (2001): the printed figures, and closed forms beside simulation."""

import math
from collections.abc import Iterator

import numpy as np

from tranchelet import Simulation, SquaredBrownian, copula_family, host
from tranchelet_workbooks.figures import jouanin_plots as plots
from tranchelet_workbooks.figures.figure import Figure, Print, Target
from tranchelet_workbooks.figures.jouanin_plots import INTEREST_RATE, PAPER, PATHS, lifetime_moments, time_correlation

_ROUGH = "It states every input, and a separate recomputation gives ours: the print is a few parts in a thousand off."
_WRONG_TAU = (
    "The text says a Kendall's tau of 50%, but its scores are those of 20%, which ours take, and a few parts in a "
    "thousand off a separate recomputation."
)
_STRAIGHT = (
    "The paper's table and its equation 50 disagree. The table runs in straight lines between 1, 3, 6 and 10 firms, "
    "and only there does it meet the equation."
)
NAMES, TAU, USUAL, RARE = 25, 0.2, 0.05, 0.001  # section 5.2: the pool, Kendall's tau and two default probabilities
JOINT_DEFAULTS = {  # at the usual probability
    "Gaussian": Target(Print("0.729", evidence=_ROUGH), 1e-5, 0.73240, percent=True),
    "Clayton": Target(Print("1.581", evidence=_ROUGH), 1e-5, 1.58450, percent=True),
}
# Printed, then recomputed, at each of the two probabilities.
_SCORES = {"Gaussian": (("7.31", 7.2730), ("18.47", 18.410)), "Clayton": (("3.24", 3.2288), ("3.49", 3.4836))}


def scores(kind: str) -> Iterator[Target]:
    """A copula's diversity score at the usual probability, then at the rare one."""
    for (digits, expected), evidence, most in zip(_SCORES[kind], (_ROUGH, _WRONG_TAU), (1e-4, 1e-3), strict=True):
        yield Target(Print(digits, evidence=evidence), min(5e-5 * expected, most), expected)


def moodys_table() -> Iterator[Target]:
    """Table 1, from one firm up."""
    for firms, score in enumerate(host.MOODYS_TABLE, 1):
        root = float(np.roots([1, 1, -2 * firms]).max())
        yield Target(Print(f"{score:.2f}", evidence=_STRAIGHT), 1e-12, root, "Independent solves D (D + 1) = 2 I.")


def figures() -> Iterator[Figure]:
    for part in (_diversity, _closed_forms, _thresholds, plots.figures):
        yield from part()


def _diversity() -> Iterator[Figure]:
    for kind, both in JOINT_DEFAULTS.items():
        family = copula_family(kind)
        parameter = family.parameter_for("Kendall's tau", TAU)
        ours = 100 * float(family.joint_default(parameter, USUAL, USUAL))
        yield both.figure(PAPER, "5.2", f"Joint default at 5%, {kind} (%)", ours)
        for chance, score in zip((USUAL, RARE), scores(kind), strict=True):
            ours = host.equal_names_score(family, parameter, NAMES, chance, chance)
            yield score.figure(PAPER, "5.2", f"Diversity score of {NAMES} names at {chance:.1%}, {kind}", ours)
    for firms, target in enumerate(moodys_table(), 1):
        yield target.figure(PAPER, "table 1", f"Moody's score of {firms}, by equation 50", host.moodys_formula(firms))


def _beside(where: str, what: str, ours: float, simulated: float, error: float) -> Figure:
    return Figure(
        PAPER, where, what, None, float(ours), plots.ERRORS_ALLOWED * float(error), float(simulated), plots.SIMULATED
    )


def _closed_forms() -> Iterator[Figure]:
    model, one = SquaredBrownian(0.5), np.ones(1)
    joint = host.sloane.copula(np.exp(-host.sloane.hazard_at(2 * one)), np.exp(-host.sloane.hazard_at(one)), 0.5)[0]
    reason = "Beside equation 14, with its matrices."
    yield Figure(PAPER, "eq. 61", "S(2, 1) at correlation 0.5", None, float(joint), 1e-8, 0.24150470, reason)
    for where, what, times, exact in (
        ("eq. 14", "S(2, 1) at correlation 0.5", [2, 1], joint),
        ("eq. 16", "One name's survival to 1", [1], math.exp(-host.sloane.hazard_at(one)[0])),
        (
            "eq. 17",
            "Two names' survival to 1",
            [1] * 2,
            host.sloane.first_default(one, host.flat_eigenvalues(0.5, 2))[0][0],
        ),
        (
            "eq. 60",
            "Five names' survival to 1",
            [1] * 5,
            host.sloane.first_default(one, host.flat_eigenvalues(0.5, 5))[0][0],
        ),
    ):
        law = host.Law.of(host.paper_margins(model, len(times)), model)
        drawn = law.default_times(max(times), PATHS, np.random.default_rng(len(times)))
        alive = float((drawn > times).all(axis=1).mean())
        yield _beside(where, what, exact, alive, math.sqrt(alive * (1 - alive) / PATHS))
    exact, drawn_value = (
        host.unfitted_first_default(each, 2, host.FOR_EVER * one, INTEREST_RATE * one, "Default times")
        for each in (model, Simulation(model, PATHS))
    )
    what = "First-to-default paid at default, two names at 5%"
    yield _beside("eq. 18, 45", what, exact.at_default[0], drawn_value.at_default[0], drawn_value.standard_error[0])
    what = "Survival time correlation at correlation 1"
    yield _beside(
        "figure 1", what, host.sloane.concordance(1.0)[2], *time_correlation(SquaredBrownian(1.0), simulate=True)
    )


def _thresholds() -> Iterator[Figure]:
    half, whole = (copula_family("Gaussian").model(correlation) for correlation in (0.5, 1.0))
    survival = SquaredBrownian(0.0, half, "Survival")
    what, exact = "Survival time correlation, survival approach at 0.5", time_correlation(survival, simulate=False)[0]
    yield _beside("figure 3", what, exact, *time_correlation(survival, simulate=True))
    mean, variance, _ = lifetime_moments()
    reach = mean**2 * (4 / math.pi - 1) / variance
    what = "Most survival time correlation from thresholds alone (said to be under 0.5)"
    yield _beside("5.1, figure 7", what, reach, *time_correlation(SquaredBrownian(0.0, whole), simulate=True))
