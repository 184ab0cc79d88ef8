"""Luciano (2007) prints no figures: its formulas beside simulations of the assets and intensities behind them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtr

import tranchelet as tl
from tranchelet.host import Floats, intensity_sizes
from tranchelet_workbooks.figures.figure import Figure

CORRELATION, DEGREES, DISPERSION, NU = 0.4, 4, 1.0, 0.5  # samples, which the template takes for firms of its own
_PATHS, _RATE, ERRORS_ALLOWED = 200_000, 0.03, 4
_NAMES = ("A", "B", "C")
_LEVERAGES, _VOLATILITIES = np.array([0.7, 0.8, 0.6]), np.array([0.3, 0.25, 0.4])
_DRIFTS, _HAZARDS = np.array([-0.2, -0.1, -0.3]), np.array([0.1, 0.2, 0.3])
_SIMULATED = "Three sample firms over one year. The independent value is simulated; the guard is 4 standard errors."
_DENSITY = f"{_SIMULATED} The clock's printed density has nu^(1/nu) where it needs nu^(-1/nu)."


def figures() -> Iterator[Figure]:
    market = tl.Market.bootstrap(date(2007, 5, 2), _RATE, tl.Quotes(_NAMES, hazards=_HAZARDS, recoveries=0.4))
    generator = np.random.default_rng(0)
    own, common = generator.standard_normal((_PATHS, 3)), generator.standard_normal((_PATHS, 1))
    scores = math.sqrt(CORRELATION) * common + math.sqrt(1 - CORRELATION) * own
    yield from _diffusions(market, scores, generator)
    yield from _factor_forms(market, scores, generator)
    yield from _variance_gamma(market, own, generator)


def _beside(where: str, what: str, ours: float, simulated: ArrayLike, reason: str = _SIMULATED) -> Figure:
    draws = np.asarray(simulated, dtype=float)
    error = float(draws.std()) / math.sqrt(len(draws))
    return Figure("Luciano", where, what, None, float(ours), ERRORS_ALLOWED * error, float(draws.mean()), reason)


def _first(model: tl.Model, market: tl.Market) -> float:
    return float(tl.firm_default_probabilities(model, market, "1Y")[0, 0])


def _all(model: tl.Model, market: tl.Market, curves: str = "Firms") -> float:
    return float(tl.all_or_none(tl.Pool(_NAMES), market, model, "1Y", curves).all_default[0])


def _diffusions(market: tl.Market, scores: Floats, generator: np.random.Generator) -> Iterator[Figure]:
    firms = {name: tl.Firm(float(_LEVERAGES[k]), float(_VOLATILITIES[k])) for k, name in enumerate(_NAMES)}
    normal, student = tl.Merton(firms, tl.Gaussian(CORRELATION)), tl.Merton(firms, tl.StudentT(CORRELATION, DEGREES))

    def headroom(scores: Floats, growth: float) -> Floats:
        return np.asarray(growth - _VOLATILITIES**2 / 2 + _VOLATILITIES * scores - np.log(_LEVERAGES))

    failed = headroom(scores, _RATE) < 0
    yield _beside("eq. 11", "Merton default", _first(normal, market), failed[:, 0])
    yield _beside("eq. 13", "Merton joint default, Gaussian", _all(normal, market), failed.all(axis=1))
    heavy = ndtri(stdtr(DEGREES, scores / np.sqrt(generator.chisquare(DEGREES, (_PATHS, 1)) / DEGREES)))
    failed = headroom(heavy, _RATE) < 0
    yield _beside("eq. 17", "Merton joint default, Student t", _all(student, market), failed.all(axis=1))
    # Given where the assets end, the least value of the bridge to there can be drawn exactly.
    start, end = -math.log(_LEVERAGES[0]), headroom(scores, 0.0)[:, 0]
    touched = 2 * start * end < _VOLATILITIES[0] ** 2 * generator.standard_exponential(_PATHS)
    yield _beside("eq. 20", "Black-Cox default", _first(tl.BlackCox(firms, normal.copula), market), touched)
    failed = scores < ndtri(-np.expm1(-_HAZARDS))
    yield _beside(
        "eq. 35, 43", "Joint default remapped to intensities", _all(normal, market, "Market"), failed.all(axis=1)
    )


def _factor_forms(market: tl.Market, scores: Floats, generator: np.random.Generator) -> Iterator[Figure]:
    model = tl.FactorIntensity(DISPERSION, CORRELATION)
    alive = np.exp(-intensity_sizes(model, -np.expm1(-_HAZARDS)) * np.exp(-scores))
    yield _beside("eq. 46", "Default with a stochastic intensity", -math.expm1(-_HAZARDS[0]), 1 - alive[:, 0])
    yield _beside(
        "eq. 49", "Joint default, independent thresholds", _all(model, market, "Market"), (1 - alive).prod(axis=1)
    )
    frail = replace(model, copula=tl.Clayton(2.0, survival_copula=True))
    uniforms = (1 + generator.standard_exponential((_PATHS, 3)) / generator.gamma(0.5, size=(_PATHS, 1))) ** -0.5
    ours = tl.all_or_none(tl.Pool(_NAMES), market, frail, "1Y").all_survive[0]
    yield _beside("eq. 51, 67", "Joint survival, Clayton thresholds", ours, (alive > uniforms).all(axis=1))


def _variance_gamma(market: tl.Market, own: Floats, generator: np.random.Generator) -> Iterator[Figure]:
    for clock, nus, share in (("one clock", np.full(3, NU), 1.0), ("own clocks", np.array([0.5, 0.9, 0.7]), 0.8)):
        columns = np.column_stack([_LEVERAGES, _VOLATILITIES, _DRIFTS, nus]).tolist()
        firms = {name: tl.Firm(row[0], row[1], row[2], nu=row[3]) for name, row in zip(_NAMES, columns, strict=True)}
        model, common = tl.VarianceGamma(firms, common_clock=share), share / nus.max()
        clocks = nus * (generator.gamma(common, size=(_PATHS, 1)) + generator.gamma(1 / nus - common, size=own.shape))
        returns = _DRIFTS * clocks + _VOLATILITIES * np.sqrt(clocks) * own
        growth = _RATE + np.log(1 - _VOLATILITIES**2 * nus / 2 - _DRIFTS * nus) / nus
        failed, standard = growth + returns < np.log(_LEVERAGES), (returns - returns.mean(axis=0)) / returns.std(axis=0)
        correlation = tl.return_correlations(model)[0, 2]
        yield _beside("eq. 60", f"Return correlation, {clock}", correlation, standard[:, 0] * standard[:, 2])
        if share == 1:
            yield _beside("eq. 61", "Variance gamma default", _first(model, market), failed[:, 0], _DENSITY)
        yield _beside("eq. 62", f"Joint default, {clock}", _all(model, market), failed.all(axis=1), _DENSITY)
