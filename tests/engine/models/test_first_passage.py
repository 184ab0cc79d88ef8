import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

from support.markets import TODAY, flat_market, mixed_market, names, spread_market
from tranchelet import (
    Clayton,
    FirstPassage,
    MatrixCopula,
    NthToDefault,
    PassageFirm,
    Pool,
    TrancheletError,
    barrier_curve,
    barrier_survival,
    bridge_curve,
    price,
)
from tranchelet.models.first_passage.barrier import crossing_fraction, default_probability, variance_for
from tranchelet.models.first_passage.wedge import Pairs, _covariance, wedge_series

PAIR = ("N0", "N1")


@pytest.fixture(scope="module")
def market():
    """One flat curve and one steep one, so that the volatilities are far from proportional."""
    return spread_market([[300, 300, 300], [50, 120, 200]], schedule="Plain")


def first_passage_density(time, distance, beta):
    return distance / math.sqrt(2 * math.pi * time**3) * math.exp(-((distance + beta * time) ** 2) / (2 * time))


@pytest.mark.parametrize("beta", [-2.0, 0.0, 0.5, 3.0])
def test_survival_is_the_integral_of_the_inverse_gaussian_density(beta):
    expected = 1 - quad(first_passage_density, 0, 0.3**2 * 2 + 0.2**2 * 3, args=(-math.log(0.6), beta))[0]
    assert barrier_survival(0.6, [2, 5], [0.3, 0.2], beta)[-1] == pytest.approx(expected, abs=1e-9)


@given(st.floats(0.05, 3), st.floats(-5, 0.3), st.floats(1e-9, 0.1))
def test_variance_inverts_default_probability(distance, beta, chance):
    variance = variance_for(np.array([distance]), np.array([beta]), np.array([chance]))
    assert default_probability(distance, beta, variance)[0] == pytest.approx(chance, rel=1e-8)


@pytest.mark.parametrize("beta", [-1.0, 0.0, 0.5])
@pytest.mark.parametrize("anchor", [{"barrier": 0.5}, {"volatility": 0.25}])
def test_flat_volatilities_reprice_every_quote(market, beta, anchor):
    points = barrier_curve(market, FirstPassage(0.0, beta, fit="Quotes", **anchor), "N1")
    assert getattr(points[0], *anchor) == pytest.approx(*anchor.values())
    quarters = np.arange(1, 21) / 4
    volatilities = np.repeat([point.volatility for point in points], [4, 8, 8])
    survival = barrier_survival(points[0].barrier, quarters, volatilities, beta)
    lost = -np.diff(survival, prepend=1.0) * np.exp(-0.04 * (quarters - 0.125))
    spreads = 0.6 * np.cumsum(lost) / np.cumsum(survival * np.exp(-0.04 * quarters) / 4 + lost / 8)
    assert 1e4 * spreads[[3, 11, 19]] == pytest.approx([50, 120, 200], abs=1e-6)


@given(st.floats(1e-6, 0.999), st.floats(1e-6, 0.999), st.floats(-1, 1), st.floats(0, 1))
def test_the_series_is_symmetric_and_rises_with_correlation(a, b, correlation, further):
    both = wedge_series(a, b, correlation)
    assert both == pytest.approx(wedge_series(b, a, correlation), abs=1e-9)
    assert both <= wedge_series(a, b, correlation + further * (1 - correlation)) + 1e-9
    assert wedge_series(a, b, 0.0) == pytest.approx(a * b, abs=1e-12)


@pytest.mark.parametrize("correlation", [-0.6, 0.3, 0.7])
def test_the_bare_pde_converges_to_the_series(correlation):
    pairs = Pairs(np.array([[1.2, 1.9]]), np.zeros((1, 2)), np.array([[[0, 1.0], [0, 1.0]]]), np.array([correlation]))
    a, b = pairs.probabilities[0]
    assert _covariance(pairs, 48, 200)[0] + a * b == pytest.approx(wedge_series(a, b, correlation), abs=3e-6)


@pytest.mark.parametrize(
    "model",
    [
        FirstPassage(0.6),
        FirstPassage(-0.5),
        FirstPassage(0.9, fit="Quotes"),
        FirstPassage(MatrixCopula(PAIR, [[1, 0.5], [0.5, 1]]), 1.0, 0.7, firms=[PassageFirm("N1", 0.4, beta=-3.0)]),
    ],
)
def test_simulation_agrees_with_the_pde_inside_and_at_the_horizon(market, model):
    times = model.default_times(market, PAIR, 5.0, paths := 200_000, np.random.default_rng(1))
    for years in (2, 5):
        (point,) = bridge_curve(market, model, *PAIR, f"{years}Y")
        exact = np.array([point.probability_a, point.probability_b, point.joint_default])
        drawn = np.append((times <= years).mean(axis=0), (times <= years).all(axis=1).mean())
        assert point.method == "PDE"
        assert (np.abs(drawn - exact) < 3.5 * np.sqrt(exact / paths)).all()


def test_two_steps_already_give_each_name_its_curve(market):
    times = FirstPassage(0.5, 0.5, 0.5, steps=2).default_times(market, PAIR, 5.0, 200_000, np.random.default_rng(2))
    for years in (0.1, 0.5, 1, 2.5, 4):
        exact = np.array([1 - market.survival(name, f"{years}Y") for name in PAIR])
        assert (np.abs((times <= years).mean(axis=0) - exact) < 3.5 * np.sqrt(exact / len(times))).all()


def test_perfect_correlation_makes_equal_names_default_together():
    times = FirstPassage(1.0).default_times(flat_market([0.1, 0.1]), PAIR, 5.0, 1000, np.random.default_rng(3))
    assert times[:, 0] == pytest.approx(times[:, 1])


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda m: FirstPassage(1.2), "Correlation"),
        (lambda m: FirstPassage(Clayton(1)), "Gaussian model"),
        (lambda m: FirstPassage(0.3, barrier=60), "write 0.6"),
        (lambda m: FirstPassage(0.3, barrier=0.5, volatility=0.2), "one of the two"),
        (lambda m: barrier_curve(m, FirstPassage(0.3), "N0"), "Barrier or a Volatility"),
        (lambda m: barrier_curve(m, FirstPassage(0.3, 5, 0.5), "N0"), "at most"),
        (lambda m: barrier_curve(m, FirstPassage(0.3, 5, 0.5, fit="Quotes"), "N0"), "Lower Beta"),
        (lambda m: bridge_curve(m, FirstPassage(0.3, 1), *PAIR, "5Y"), "barrier matters"),
        (lambda m: bridge_curve(m, FirstPassage(0.3, 1, 0.6), *PAIR, "5Y", law="Paper"), "Beta of 0"),
        (lambda m: bridge_curve(m, FirstPassage(0.3), *PAIR, TODAY), "too near certainty"),
        (lambda m: bridge_curve(m, FirstPassage(-0.3), *PAIR, "5Y", copula="Clayton"), "reaches"),
        (lambda m: price(NthToDefault(Pool(PAIR), 1, "5Y"), m, FirstPassage(0.3, fit="Horizon")), "cannot price"),
        (lambda m: price(NthToDefault(Pool(names(4)), 1, "5Y"), mixed_market(4), FirstPassage(-0.5)), "-0.3333"),
    ],
)
def test_what_is_outside_the_model_is_refused(market, act, message):
    with pytest.raises(TrancheletError, match=message):
        act(market)


@pytest.mark.parametrize(("start", "end"), [(0.5, 0.3), (1.0, -1.0), (2.0, -3.0), (3.0, -12.0), (1.0, -60.0)])
def test_a_bridge_crosses_at_the_quantile_of_its_level(start, end):
    """The time over the time left is inverse Gaussian. A steep fall has a reflection of up to exp(120)."""
    shares = np.linspace(0.05, 0.95, 19)
    odds = stats.invgauss.ppf(shares, 1 / (start * abs(end)), scale=start**2)
    levels = shares * min(np.exp(-2 * start * end), 1.0)
    assert crossing_fraction(0 * shares + start, 0 * shares + end, levels) == pytest.approx(odds / (1 + odds), abs=5e-4)
