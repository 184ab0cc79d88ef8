"""Skews implied from tranche quotes."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.desk_markets import market_of
from support.markets import flat_market
from support.skews import MARKET, POOL, SKEW
from tranchelet import (
    Pool,
    Tranche,
    TrancheletError,
    TrancheQuote,
    base_correlation_at,
    compound_correlations,
    imply_base_correlation,
    price,
)  # fmt: skip
from tranchelet_workbooks.figures import thesis_skew


def quotes_from(skew, maturity="5Y", market=MARKET, pool=POOL):
    """Each tranche as the difference of two flat-correlation base tranches."""
    quotes = []
    for attach, detach in pairwise([0, *skew]):
        coupon = 0.01 if attach else 0.05
        values = [
            k and k * price(Tranche(pool, 0, k, maturity, coupon), market, skew[k]).upfront for k in (attach, detach)
        ]
        quotes.append(TrancheQuote(attach, detach, (values[1] - values[0]) / (detach - attach), coupon, maturity))
    return quotes


def assert_reprices(model, quotes, market=MARKET, pool=POOL):
    for quote in quotes:
        tranche = Tranche(pool, quote.attach, quote.detach, quote.maturity, quote.running)
        assert price(tranche, market, model).upfront == pytest.approx(quote.upfront, abs=1e-8)


@pytest.mark.parametrize("options", [{}, {"interpolation": "Expected loss"}, {"mapping": "ATM"}, {"mapping": "TLP"}])
def test_a_surface_recovers_the_skews_behind_its_quotes(options):
    longer = {strike: correlation + 0.05 for strike, correlation in SKEW.items()}
    quotes = [*quotes_from(longer, "7Y"), *reversed(quotes_from(SKEW))]
    model = imply_base_correlation(POOL, MARKET, quotes, **options)
    assert [point.correlation for point in model.points] == pytest.approx([*SKEW.values(), *longer.values()], abs=1e-6)
    assert_reprices(model, quotes)
    for maturity, expected in (("3Y", 0.31), ("6Y", 0.335), ("10Y", 0.36)):
        assert base_correlation_at(model, Tranche(POOL, 0.03, 0.07, maturity), MARKET)[1] == pytest.approx(
            expected, abs=1e-4
        )


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.01, 0.97), min_size=3, max_size=3))
def test_any_skew_is_recovered(correlations):
    quotes = quotes_from(dict(zip([0.03, 0.07, 0.15], sorted(correlations), strict=True)), "3Y")
    assert_reprices(imply_base_correlation(POOL, MARKET, quotes), quotes)


def test_pools_with_defaults_or_no_common_unit_reprice_too():
    seasoned = POOL.with_default("N0", 0.1)
    quotes = quotes_from(SKEW, pool=seasoned)
    assert_reprices(imply_base_correlation(seasoned, MARKET, quotes), quotes, pool=seasoned)
    on_outstanding = [quotes[0]._replace(upfront=quotes[0].upfront / 0.4), *quotes[1:]]  # 1.8% of 3% is gone
    assert_reprices(
        imply_base_correlation(seasoned, MARKET, on_outstanding, upfront_on="Outstanding"), quotes, pool=seasoned
    )
    uneven = Pool(POOL.names[:12], np.sqrt(np.arange(2, 14)))
    quotes = quotes_from({0.05: 0.2, 0.15: 0.4}, "1Y", pool=uneven)
    assert_reprices(imply_base_correlation(uneven, MARKET, quotes), quotes, pool=uneven)


def test_the_thesis_itraxx_skews():
    figures = [figure for figure in thesis_skew.figures() if "base" in figure.what]
    assert all(abs(figure.ours - figure.printed.value) < 0.4 for figure in figures)
    recomputed = [20.39, 29.69, 37.11, 42.61, 56.24, 18.86, 27.48, 34.09, 38.46, 49.03]
    assert [figure.ours for figure in figures] == pytest.approx(recomputed, abs=0.011)


@pytest.mark.parametrize(
    ("quotes", "words"),
    [
        ([(0, 0.03, 0.95, 0.05)], r"Tranche 0-3% 5Y: no base correlation gives 95% upfront.*reaches -?\d.*% upfront"),
        ([(0, 0.03, 0.3, 0.05), (0.03, 0.07, 0, 0.3)], r"Tranche 3-7% 5Y: no base correlation gives 3,000 bp.*reaches"),
        ([(0, 0.03, 0.3, 0.05), (0.07, 0.1, 0, 0.01)], "below it end at 3%"),
        ([(0, 1, 0, 0.01)], "has no base correlation, and there is no tranche below it"),
        ([], "there are none"),
    ],
)
def test_quotes_that_give_no_skew(quotes, words):
    with pytest.raises(TrancheletError, match=words):
        imply_base_correlation(POOL, MARKET, quotes, "5Y")


def test_crisis_quotes_calibrate_only_with_stochastic_recovery():
    market = market_of(50, level=0.025)
    quotes = [
        (0, 0.03, 0.72, 0.05),
        (0.03, 0.07, 0.38, 0.05),
        (0.07, 0.1, 0, 0.095),
        (0.1, 0.15, 0, 0.05),
        (0.15, 0.3, 0, 0.012),
    ]
    quotes = [TrancheQuote(*quote, "5Y") for quote in quotes]
    with pytest.raises(TrancheletError, match="Tranche 15-30% 5Y: no base correlation"):
        imply_base_correlation(POOL, market, quotes)
    model = imply_base_correlation(POOL, market, quotes, recovery={0: 0.1, 0.2: 0.2, 0.4: 0.3, 0.6: 0.4})
    assert_reprices(model, quotes, market)
    assert price(Tranche(POOL, 0.6, 1, "5Y"), market, model).par_spread > 1e-4
    assert price(Tranche(POOL, 0.6, 1, "5Y"), market, 0.9).par_spread < 1e-12


@pytest.mark.parametrize("correlation", [0.05, 0.15, 0.4, 0.9])
def test_a_forward_quote_is_fitted_though_its_price_rises_and_falls_with_correlation(correlation):
    market, terms = flat_market([0.02] * 30), {"start": "3Y", "schedule": "Plain", "frequency": 1}
    tranche = Tranche(market.names, 0, 0.03, "5Y", 0.05, **terms)
    upfront = price(tranche, market, correlation).upfront
    skew = imply_base_correlation(tranche.pool, market, [(0, 0.03, upfront, 0.05)], "5Y", **terms)
    assert price(tranche, market, skew).upfront == pytest.approx(upfront, abs=1e-8)
    roots = compound_correlations(tranche, market, upfront)
    assert skew.points[0].correlation == pytest.approx(min(roots, key=lambda root: abs(root - 0.25)))
