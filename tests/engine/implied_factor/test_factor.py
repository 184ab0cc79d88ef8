from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from support import files
from support.fitted import ANNUAL, CALM, CRISIS, POINTS, factor_on, index_at, quotes_of
from support.markets import BP, flat_market
from support.reference import Curves, Schedule, tranche_payoff
from tranchelet import (
    CDS,
    CDOSquared,
    ImpliedFactor,
    Index,
    InnerTranche,
    NthToDefault,
    Pool,
    Simulation,
    StochasticRecovery,
    Tranche,
    TrancheletError,
    TrancheQuote,
    arbitrage_report,
    imply_factor,
    loss_distribution,
    name_risk,
    price,
    price_all,
    quote_risk,
    trade_risk,
)
from tranchelet.implied_factor.search import Trial
from tranchelet.implied_factor.sketch import Sketch
from tranchelet_workbooks.figures.thesis_skew import itraxx_market, itraxx_quotes

PLAIN = {"schedule": "Plain"}


def misses(pool, market, quotes, model):
    values = price_all([Tranche(pool, q.attach, q.detach, "5Y", q.running, **PLAIN) for q in quotes], market, model)
    return np.array(
        [(value.upfront - q.upfront) / value.risky_annuity for value, q in zip(values, quotes, strict=True)]
    )


def test_it_fits_the_quotes_of_january_2008_on_unequal_names():
    case = files.case("itraxx_2008")
    pool, market = index_at(case["index_bp"], recoveries=np.resize([0.4, 0.4, 0.3], 125))
    rows = zip(pairwise(case["points"]), case["upfronts"], case["running_bp"], strict=True)
    quotes = [TrancheQuote(*ends, upfront, running * BP) for ends, upfront, running in rows]
    assert np.abs(misses(pool, market, quotes, imply_factor(pool, market, quotes, "5Y", **PLAIN))).max() < 0.01 * BP


@pytest.mark.parametrize("side", ["bid", "offer"])
def test_it_fits_the_thesis_s_quotes(side):
    market, quotes = itraxx_market(), itraxx_quotes(side)
    model = imply_factor(market.names, market, quotes, "5Y", **PLAIN)
    assert np.abs(misses(Pool(market.names), market, quotes, model)).max() < 0.01 * BP


@pytest.mark.parametrize("day", [CALM, CRISIS])
def test_it_shows_its_misses_keeps_the_index_and_has_no_arbitrage(day):
    pool, market, model = factor_on(day)
    assert [each.miss for each in model.misses] == pytest.approx(misses(pool, market, quotes_of(day), model), abs=1e-12)
    assert max(abs(each.miss) for each in model.misses) < 0.01 * BP and (model.falling > 0) == (day is CRISIS)
    assert arbitrage_report(pool, market, model, "5Y", **PLAIN) == ()
    distribution, index = loss_distribution(pool, market, model, "5Y"), price(Index(pool, "5Y", **PLAIN), market)
    assert distribution.losses @ distribution.probabilities == pytest.approx(index.expected_loss, rel=1e-9)
    assert "MISSED" not in price(Tranche(pool, 0.04, 0.08, "5Y"), market, model).method


@pytest.mark.parametrize("day", [CALM, CRISIS])
def test_prices_match_an_enumeration_written_from_the_definition(day):
    model, market = factor_on(day)[2], flat_market([0.002, 0.01, 0.03, 0.1], 0.4)
    tranche = Tranche(Pool(market.names, [1, 2, 1.5, 1]), 0.1, 0.7, "5Y", 0.01, **ANNUAL)
    shifts, weights, s = np.array(model.shifts), np.array(model.probabilities), model.falling
    schedule, curves, sizes = Schedule(tranche, market), Curves(market, market.names), np.array([1, 2, 1.5, 1]) / 5.5

    def given_factor(p):
        return ndtr(brentq(lambda c: weights @ ndtr(c + shifts) - p, -30, 30, xtol=1e-14) + shifts) if p else 0 * shifts

    loss, left = np.zeros((2, len(schedule.times)))
    for date, time in enumerate(schedule.times):
        ends = np.array(
            [[given_factor(share * p) for share in (0, s, 1 - 2 * s, 1)] for p in curves.probabilities(time)]
        )
        chances = np.diff(ends, axis=1, append=1.0)  # recovering 0, 40% or 60%, or surviving
        for fates in map(list, product(range(4), repeat=4)):
            chance = weights @ chances[range(4), fates].prod(axis=0)
            lost, recovered = (sizes @ np.array(each)[fates] for each in ([1, 0.6, 0.4, 0], [0, 0.4, 0.6, 0]))
            own = tranche_payoff(tranche, lost, recovered)
            loss[date], left[date] = loss[date] + chance * own[0], left[date] + chance * own[1]
    assert price(tranche, market, model).par_spread == pytest.approx(np.divide(*schedule.legs(loss, left)), abs=1e-10)


@pytest.mark.parametrize("day", [CALM, CRISIS])
def test_every_product_is_priced_and_agrees_with_its_simulation(day):
    pool, market, model = factor_on(day)
    few, tranche = pool.names[:4], Tranche(pool, 0.04, 0.08, "5Y", **ANNUAL)
    ladder = price_all([NthToDefault(few, rank, "5Y", **PLAIN) for rank in range(1, 5)], market, model)
    swaps = sum(price(CDS(name, "5Y", **PLAIN), market).protection_leg for name in few)
    assert sum(each.protection_leg for each in ladder) == pytest.approx(swaps, rel=1e-9)
    assert ("at mean recoveries" in ladder[0].method) == (day is CRISIS)
    squared = CDOSquared([InnerTranche(pool, 0.04, 0.08)], 0, 1, "5Y", **ANNUAL)
    forward, basket = replace(tranche, start="1Y", early_defaults="Drop out"), NthToDefault(few, 2, "5Y", **ANNUAL)
    for drawn, exact in ((tranche, tranche), (squared, tranche), (forward, forward), (basket, basket)):
        estimate = price(drawn, market, Simulation(model, 20_000))
        assert abs(estimate.par_spread - price(exact, market, model).par_spread) < 4 * estimate.standard_error


@pytest.mark.parametrize("day", [CALM, CRISIS])
def test_risk_matches_bumps(day):
    pool, market, model = factor_on(day)
    trade, row = Tranche(pool, 0.04, 0.08, "5Y", 0.01, **ANNUAL), (np.arange(125) == 3)[:, None]
    moved = (market.quotes.replace(spreads=market.quotes.spreads + by * row) for by in (1e-7, -1e-7))
    up, down = (price(trade, market.with_quotes(quotes), model).pv for quotes in moved)
    assert name_risk(trade, market, model).cs01[3] == pytest.approx(BP * (up - down) / 2e-7, rel=1e-4)
    assert model.shifted({"Correlation": 0.02}).correlation == pytest.approx(model.correlation + 0.02)
    assert trade_risk(replace(trade, attach=0), market, model).correlation_sensitivity < 0


def test_it_recovers_a_gaussian_copula_between_its_quotes():
    pool, market = index_at(60)
    tranches = [Tranche(pool, *ends, "5Y", 0.01, **ANNUAL) for ends in pairwise(POINTS)]
    values = zip(tranches, price_all(tranches, market, 0.3), strict=True)
    model = imply_factor(pool, market, [(t.attach, t.detach, v.upfront, 0.01) for t, v in values], "5Y", **ANNUAL)
    for trade in (Tranche(pool, 0.04, 0.08, "5Y", **ANNUAL), NthToDefault(pool.names[:5], 1, "5Y", **ANNUAL)):
        assert price(trade, market, model).par_spread == pytest.approx(price(trade, market, 0.3).par_spread, rel=0.02)


def test_the_sketch_s_derivatives_match_differences():
    pool, market = index_at(80, 30, np.resize([0.2, 0.4, 0.5], 30))
    sketch = Sketch([Tranche(pool, *ends, "5Y", 0.01) for ends in pairwise(POINTS)], market)
    draws = np.random.default_rng(0)
    point, step, mix = np.append(draws.normal(0, 0.3, 56), 0.1), draws.normal(0, 1e-6, 57), draws.normal(size=5)
    down, here, up = (Trial(sketch, np.ones(5), point + side * step) for side in (-1, 0, 1))
    assert (up.values - down.values) / 2 == pytest.approx(here.slopes @ step, rel=1e-5)
    assert mix @ (up.slopes - down.slopes) / 2 == pytest.approx(here.bends(mix) @ step, rel=1e-4, abs=1e-13)


@pytest.mark.parametrize("day", [CALM, CRISIS])
def test_a_small_move_in_a_quote_is_a_small_move_in_the_hedges(day):
    """A hundredth of a quote moves no hedge by over a tenth of the trade's notional."""
    (pool, market, model), quotes = factor_on(day), quotes_of(day)
    trade = Tranche(pool, 0.04, 0.08, "5Y", 0.01, **PLAIN)
    quotes[2] = quotes[2]._replace(running=1.01 * quotes[2].running)
    moved = imply_factor(pool, market, quotes, "5Y", **PLAIN)
    before, after = ([each.hedge for each in quote_risk(trade, market, own).hedges] for own in (model, moved))
    assert after == pytest.approx(before, abs=0.1 * trade.notional)


def test_a_miss_is_on_every_price():
    pool, market = index_at(42, 40)
    dearer = [(0, 0.03, 0.25, 0.05), (0.03, 0.06, 0, 0.01), (0.06, 0.09, 0, 0.02)]
    model = imply_factor(pool, market, dearer, "5Y", **ANNUAL)
    assert not model.misses[2].is_close and model.misses[2].miss < -BP
    for trade in (Tranche(pool, 0.04, 0.08, "5Y"), NthToDefault(pool.names[:5], 1, "5Y")):
        assert "QUOTES MISSED: " in price(trade, market, model).method
        assert any("6-9%" in warning for warning in name_risk(trade, market, model).warnings)


def test_a_top_tranche_is_shown_and_not_fitted_and_its_bid_and_ask_count():
    pool, market, model = factor_on(CALM)
    fair = price(Tranche(pool, 0.22, 1, "5Y", **PLAIN), market, model).par_spread
    for width, is_close in ((0.6 * BP, True), (0.2 * BP, False)):
        mid = fair + 0.5 * BP
        top = TrancheQuote(0.22, 1, 0, mid, running_bid=mid - width, running_ask=mid + width)
        whole = imply_factor(pool, market, [*quotes_of(CALM), top], "5Y", **PLAIN)
        assert whole.probabilities == model.probabilities
        assert whole.misses[-1][-3:] == (pytest.approx(-0.5 * BP), is_close, False)


def test_recoveries_can_be_kept_from_falling():
    pool, market, model = factor_on(CRISIS)
    fixed = imply_factor(pool, market, quotes_of(CRISIS), "5Y", stochastic_recovery=False, **PLAIN)
    assert fixed.falling == 0 and max(abs(m.miss) for m in fixed.misses) > max(abs(m.miss) for m in model.misses)


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda pool, market: imply_factor(pool, market, [(0, 1, 0, 0.004)], "5Y"), "whole pool"),
        (lambda pool, market: imply_factor(pool, market, quotes_of(CALM)[:1] * 2, "5Y"), "quoted twice"),
        (lambda pool, market: imply_factor(pool, market, [], "5Y"), "there are none"),
        (lambda pool, market: ImpliedFactor((0.5, 0.5)), "56 probabilities"),
        (lambda pool, market: StochasticRecovery(factor_on(CRISIS)[2]), "cannot take stochastic recovery"),
    ],
)
def test_refusals(make, said):
    with pytest.raises(TrancheletError, match=said):
        make(*factor_on(CALM)[:2])
