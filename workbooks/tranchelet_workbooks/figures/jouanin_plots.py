"""Points on the plots of Jouanin et al. (2001), each beside a calculation that shares no code with the engine."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.special import ndtr, ndtri

import tranchelet as tl
from tranchelet import host
from tranchelet.host import Floats
from tranchelet_workbooks.figures.figure import Figure, Target

PAPER, PATHS, ERRORS_ALLOWED = "Jouanin et al.", 40_000, 4
INTEREST_RATE = 0.05  # of the price bounds
SIMULATED = "One side is simulated, and the guard is four standard errors."
DENSITY_CORRELATION, DENSITY_POINTS, DENSITY_STEP = 0.75, ((0.1, 0.2), (0.3, 0.7), (0.8, 0.9)), 1e-4
DENSITY = Target(None, 1e-5, None, "Beside the mixed difference of equation 61.")
_BY_QUADRATURE = Target(None, 1e-6, None, "Beside the variance of the number of defaults, summed over the factor.")
_TIMES = np.arange(0.0005, 40, 0.001)
_NORMAL = np.linspace(-8, 8, 321)
_WEIGHTS = np.exp(-(_NORMAL**2) / 2) / np.exp(-(_NORMAL**2) / 2).sum()


def figures() -> Iterator[Figure]:
    for part in (_approaches, _bounds, _scores, _sloane):
        yield from part()


def _alive(times: Floats) -> Floats:
    """Equation 16."""
    return np.asarray(np.cosh(math.sqrt(2) * times) ** -0.5)


def lifetime_moments() -> tuple[float, float, float]:
    """The mean and variance of a default time, and the mean product of the two approaches' times.

    By scaling, the mean default time given the threshold is proportional to the threshold's square root.
    """
    alive, step = _alive(_TIMES), 2 * _TIMES[0]
    mean, density = step * alive.sum(), alive * np.tanh(math.sqrt(2) * _TIMES) / math.sqrt(2)
    product = mean / math.gamma(1.5) * step * (density * _TIMES) @ np.sqrt(-np.log(alive))
    return float(mean), float(2 * step * alive @ _TIMES - mean**2), float(product)


def time_correlation(model: tl.SquaredBrownian, *, simulate: bool) -> tuple[float, float]:
    """With its standard error."""
    law = host.Law.of(host.paper_margins(model, 2), tl.Simulation(model, PATHS) if simulate else model)
    return host.correlations([law], host.PAIR_MEASURES[0], math.inf)[0][:2]


def _drawn(where: str, what: str, ours: float, error: float, expected: float) -> Figure:
    return Target(None, ERRORS_ALLOWED * float(error), expected, SIMULATED).figure(PAPER, where, what, ours)


def _approaches() -> Iterator[Figure]:
    (mean, variance, product), (_, survival, threshold) = lifetime_moments(), tl.approach_times(PATHS)
    for what, draws, expected in (
        ("Mean default time, survival approach", survival, mean),
        ("Mean default time, threshold approach", threshold, mean),
        ("Mean product of the two, on the same uniforms", survival * threshold, product),
    ):
        yield _drawn("figure 2", what, draws.mean(), draws.std() / math.sqrt(PATHS), expected)
    roots = np.sqrt(-np.log(ndtr(math.sqrt(0.5) * (_NORMAL[:, None] + _NORMAL)))) @ _WEIGHTS
    expected = mean**2 * (roots**2 @ _WEIGHTS / math.gamma(1.5) ** 2 - 1) / variance
    ours, error = time_correlation(tl.SquaredBrownian(0.0, tl.Gaussian(0.5)), simulate=True)
    yield _drawn("figure 4", "Survival time correlation, threshold approach at 0.5", ours, error, expected)


def _bounds() -> Iterator[Figure]:
    target = Target(None, 1e-5, None, "Beside the Fréchet bound on equation 16, summed directly.")
    years, rate = np.array([0.5, host.FOR_EVER]), INTEREST_RATE
    found = host.unfitted_first_default(tl.SquaredBrownian(0.0), 2, years, np.full(2, rate), "Default times")
    for at, (word, names) in enumerate((("Least", 1), ("Most", 2))):
        early, ever = (np.minimum(1, names * (1 - _alive(times))) for times in (years[:1], _TIMES))
        what, expected = f"{word} price of two names, paid at half a year", math.exp(-rate * years[0]) * early[0]
        yield target.figure(PAPER, "figure 5", what, found.at_maturity_bounds[0, at], expected)
        expected = 1 - rate * 2 * _TIMES[0] * np.exp(-rate * _TIMES) @ (1 - ever)
        what = f"{word} price of two names, paid at default"
        yield target.figure(PAPER, "figure 6", what, found.at_default_bounds[1, at], expected)


def _gaussian_score(correlation: float, chances: list[float]) -> float:
    given = ndtr((ndtri(chances)[:, None] - math.sqrt(correlation) * _NORMAL) / math.sqrt(1 - correlation))
    total = sum(chances)
    variance = ((given * (1 - given)).sum(axis=0) + (given.sum(axis=0) - total) ** 2) @ _WEIGHTS
    return float(total * (len(chances) - total) / variance)


def _scores() -> Iterator[Figure]:
    normal, chance = tl.copula_family("Gaussian"), 0.05
    for number, correlation, names, last in ((8, 0.5, 25, chance), (11, 0.25, 50, chance), (13, 0.25, 25, 0.2)):
        what = f"Diversity score of {names} names at correlation {correlation:g}, the last at {last:.0%}"
        ours = host.equal_names_score(normal, correlation, names, chance, last)
        expected = _gaussian_score(correlation, [chance] * (names - 1) + [last])
        yield _BY_QUADRATURE.figure(PAPER, f"figure {number}", what, ours, expected)
    for number, names, score in ((9, 10, 4), (10, 50, 10)):
        correlation = host.equal_names_parameter(normal, score, names, chance, chance)
        what = f"Score of {names} names at the correlation implied by {score}"
        ours = _gaussian_score(correlation, [chance] * names)
        yield _BY_QUADRATURE.figure(PAPER, f"figure {number}", what, ours, score)
    clayton = tl.copula_family("Clayton")
    ours = host.equal_names_score(clayton, clayton.parameter_for("Kendall's tau", 0.5), 25, chance, chance)
    expected = 25 * (1 - chance) / (1 - 25 * chance + 24 * (2 / chance**2 - 1) ** -0.5 / chance)
    what = "Diversity score of 25 names at a Kendall's tau of 50%, Clayton"
    yield Target(None, 1e-9, expected, "Beside equation 52.").figure(PAPER, "figure 12", what, ours)


def _as_printed(correlation: float) -> Callable[[Floats, Floats], Floats]:
    """Equations 61 and 62, term by term."""
    up, down = math.sqrt(1 + correlation), math.sqrt(1 - correlation)

    def copula(u: Floats, v: Floats) -> Floats:
        one, other = np.arccosh(u**-2.0), np.arccosh(v**-2.0)
        xi, zeta = np.minimum(one, other), np.abs(one - other)
        mixed = up * np.cosh(xi * down) * np.sinh(xi * up) + down * np.cosh(xi * up) * np.sinh(xi * down)
        return np.asarray((np.cosh(zeta) * np.cosh(xi * up) * np.cosh(xi * down) + np.sinh(zeta) * mixed / 2) ** -0.5)

    return copula


def _sloane() -> Iterator[Figure]:
    copula, sides = _as_printed(DENSITY_CORRELATION), DENSITY_STEP * np.array([-1.0, 1.0])

    def masses(values: Floats) -> Floats:
        return np.diff(np.diff(values, axis=0), axis=1)

    for u, v in DENSITY_POINTS:
        ours = host.sloane.copula_density(np.array([u]), np.array([v]), DENSITY_CORRELATION)[0]
        expected = masses(copula(u + sides[:, None], v + sides))[0, 0] / (2 * DENSITY_STEP) ** 2
        what = f"Sloane density at {u:g} and {v:g}, correlation {DENSITY_CORRELATION:g}"
        yield DENSITY.figure(PAPER, "figure 14", what, ours, expected)
    edges, middles = np.linspace(1e-12, 1, 401), np.linspace(1, 799, 400) / 800
    inside, cells = copula(middles[:, None], middles), masses(copula(edges[:, None], edges))
    kendall, spearman, _ = host.sloane.concordance(DENSITY_CORRELATION)
    target = Target(None, 1e-4, None, "Beside equation 61, summed on a grid of 400 by 400.")
    for name, ours, expected in (
        ("Kendall's tau", kendall, 4 * (inside * cells).sum() - 1),
        ("Spearman's rho", spearman, 12 * inside.mean() - 3),
    ):
        yield target.figure(PAPER, "figure 15", f"{name} at correlation {DENSITY_CORRELATION:g}", ours, expected)
