import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.desk_markets import market_of
from support.skews import MARKET, MODEL, POOL, SKEW, base_loss
from tranchelet import (
    Tranche,
    base_correlation_at,
    price,
)  # fmt: skip
from tranchelet.pricing.skew_curves import ConcaveCurve


def test_interpolation_and_extrapolation_in_correlation():
    def at(attach, detach, model=MODEL):
        return base_correlation_at(model, Tranche(POOL, attach, detach, "5Y"), MARKET)

    assert at(0.05, 0.125) == pytest.approx((0.255, 0.43))
    assert at(0.01, 0.5) == pytest.approx((0.2, 0.7))
    assert at(0.01, 0.58, MODEL.replace(extrapolation="Linear")) == pytest.approx((0.145, 1.0))
    assert "extrapolated" in price(Tranche(POOL, 0.01, 0.05, "5Y"), MARKET, MODEL).method
    assert "extrapolated" not in price(Tranche(POOL, 0.3, 1, "5Y"), MARKET, MODEL).method


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.floats(0.01, 0.2), st.floats(0.05, 0.95)), min_size=2, max_size=6))
def test_the_loss_curve_is_rising_and_concave_through_its_points(pieces):
    widths, decays = np.array(pieces).T
    knots, values = np.append(0, widths.cumsum()), np.append(0, (widths * decays.cumprod()).cumsum())
    assert ConcaveCurve(knots, values)(knots) == pytest.approx(values)
    xs = np.linspace(0, knots[-1], 200)
    slopes = np.diff(ConcaveCurve(knots, values)(xs)) / np.diff(xs)
    assert slopes.max() <= 1 + 1e-9 and slopes.min() >= -1e-9 and np.diff(slopes).max() <= 1e-9


def test_mappings_satisfy_their_definitions():
    market = market_of(30, [0.3, 0.4], level=0.012, seed=5)
    bespoke = Tranche(market.names, 0.06, 0.14, "5Y")
    ratio = base_loss(1, 0) / base_loss(1, 0, market, bespoke.pool)
    expected = np.interp([0.06 * ratio, 0.14 * ratio], list(SKEW), list(SKEW.values()))
    assert base_correlation_at(MODEL.replace(mapping="At the money"), bespoke, market) == pytest.approx(expected)
    correlations = base_correlation_at(MODEL.replace(mapping="Tranche loss proportion"), bespoke, market)
    for strike, correlation in zip((0.06, 0.14), correlations, strict=True):
        on_index = np.interp(correlation, list(SKEW.values()), list(SKEW))
        assert base_loss(on_index, correlation) == pytest.approx(
            ratio * base_loss(strike, correlation, market, bespoke.pool)
        )
