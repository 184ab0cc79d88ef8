"""Risk to the quotes against moving each one, refitting and repricing, to 0.1% of the largest."""

from dataclasses import replace

import numpy as np
import pytest

from support.fitted import ANNUAL, CALM, CRISIS, factor_on, index_at, quotes_of
from support.markets import BP
from tranchelet import (
    CDS,
    BaseCorrelation,
    CDOSquared,
    Index,
    IndexQuote,
    InnerTranche,
    NthToDefault,
    Pool,
    Simulation,
    Tranche,
    TrancheletError,
    TrancheQuote,
    adjust_to_index,
    imply_base_correlation,
    imply_factor,
    name_risk,
    price,
    quote_risk,
)
from tranchelet.host import DEFAULT_RECOVERIES, Response, fit_of, hedges_for

PLAIN = {"schedule": "Plain"}
POOL, MARKET = index_at(60, 50)
BESPOKE = Pool(POOL.names[5:35], np.resize([5, 7.5, 8.3, 10, 12.5], 30))
POINTS = ((0.03, 0.15), (0.07, 0.25), (0.15, 0.42))


def quoted(pool, maturities=("5Y",), recovery=None):
    skew, ends = BaseCorrelation(POINTS, recovery=recovery), ((0, 0.03), (0.03, 0.07), (0.07, 0.15))
    return [
        TrancheQuote(*own, price(Tranche(pool, *own, when, 0.01, **PLAIN), MARKET, skew).upfront, 0.01, when)
        for when in maturities
        for own in ends
    ]


def assert_matches_refitting(trade, pool, market, quotes, fit, step=1e-5, first=0):
    rows = quote_risk(trade, market, fit(market, quotes), hedge_coupon=0.01).hedges
    maturities = list(dict.fromkeys(quote.maturity or "5Y" for quote in quotes))
    factor = len(pool.survivors) / len(pool.names)
    levels = [price(Index(pool, when, 0.01, **PLAIN), market).upfront / factor for when in maturities]

    def value(moves):
        index = [
            IndexQuote(when, None, 0.01, level)
            for when, level in zip(maturities, levels + moves[len(quotes) :], strict=True)
        ]
        moved = adjust_to_index(pool, market, index, upfront_on="Outstanding")
        own = [quote._replace(upfront=quote.upfront + by) for quote, by in zip(quotes, moves, strict=False)]
        return price(trade, moved, fit(moved, own)).pv

    expected = np.array([0.01 * (value(move) - value(-move)) / (2 * step) for move in step * np.eye(len(rows))[first:]])
    assert [row.sensitivity for row in rows[first:]] == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())
    assert [row.instrument == "Index" for row in rows] == [False] * len(quotes) + [True] * len(maturities)


@pytest.mark.parametrize(
    ("own", "options"),
    [
        (POOL, {}),
        (POOL, {"interpolation": "Expected loss"}),
        (BESPOKE, {"mapping": "At the money"}),
        (BESPOKE, {"mapping": "Tranche loss proportion", "recovery": DEFAULT_RECOVERIES}),
    ],
)
def test_a_skew(own, options):
    def fit(market, quotes):
        return imply_base_correlation(POOL, market, quotes, **PLAIN, **options)

    quotes = quoted(POOL, recovery=options.get("recovery"))
    assert_matches_refitting(Tranche(own, 0.05, 0.09, "5Y", 0.02, **ANNUAL), POOL, MARKET, quotes, fit, 1e-4)


def test_a_surface_has_an_index_for_each_maturity():
    def fit(market, quotes):
        return imply_base_correlation(POOL, market, quotes, **PLAIN)

    trade = Tranche(POOL, 0.05, 0.09, "4Y", 0.02, side="Sell", **PLAIN)
    assert_matches_refitting(trade, POOL, MARKET, quoted(POOL, ("2Y", "5Y")), fit, 1e-6)


def test_quotes_on_what_is_outstanding():
    pool = POOL.with_default("N0", 0.2)

    def fit(market, quotes):
        return imply_base_correlation(pool, market, quotes, upfront_on="Outstanding", **PLAIN)

    quotes = quoted(pool)
    quotes[0] = quotes[0]._replace(upfront=quotes[0].upfront * 0.03 / (0.03 - 0.8 / 50))
    assert_matches_refitting(Tranche(pool, 0.02, 0.09, "5Y", 0.02, **PLAIN), pool, MARKET, quotes, fit, 1e-4)


@pytest.mark.parametrize("product", ["tranche", "basket"])
def test_an_implied_factor(product):
    def fit(market, quotes):
        return imply_factor(POOL, market, quotes, **PLAIN)

    trade = (
        Tranche(BESPOKE, 0.05, 0.09, "5Y", **ANNUAL) if product == "tranche" else NthToDefault(POOL.names[:5], 2, "5Y")
    )
    assert_matches_refitting(trade, POOL, MARKET, quoted(POOL), fit)


def test_an_implied_factor_with_falling_recoveries():
    pool, market = index_at(CRISIS[0], 40)

    def fit(market, quotes):
        model = imply_factor(pool, market, quotes, "5Y", **PLAIN)
        assert model.falling > 0
        return model

    assert_matches_refitting(
        Tranche(pool, 0.15, 0.3, "5Y", 0.01, **ANNUAL), pool, market, quotes_of(CRISIS), fit, first=4
    )


@pytest.mark.parametrize("imply", [imply_base_correlation, imply_factor])
def test_each_instrument_s_hedge_is_itself_and_hedges_net_to_nothing(imply):
    model = imply(POOL, MARKET, quotes := quoted(POOL), **PLAIN)
    instruments = [Tranche(POOL, *q[:2], "5Y", 0.01, **PLAIN) for q in quotes] + [Index(POOL, "5Y", 0.01, **PLAIN)]
    hedges = [[row.hedge for row in quote_risk(each, MARKET, model).hedges] for each in instruments]
    assert np.array(hedges) == pytest.approx(1e7 * np.eye(4), abs=1e4 if imply is imply_factor else 10)
    book = [Tranche(BESPOKE, 0.05, 0.09, "5Y", 0.02), CDS("N1", "3Y", 0.01, side="Sell")]
    rows = zip(instruments, quote_risk(book, MARKET, model).hedges, strict=True)
    book += [replace(each, notional=abs(row.hedge), side="Sell" if row.hedge > 0 else "Buy") for each, row in rows]
    assert [row.hedge for row in quote_risk(book, MARKET, model).hedges] == pytest.approx(np.zeros(4), abs=1e4)


def test_names_outside_the_index_move_only_if_asked():
    market, pool, swap = MARKET, Pool(POOL.names[:40]), CDS("N45", "5Y", 0.01)
    row = quote_risk(swap, market, imply_base_correlation(pool, market, quoted(pool), **PLAIN)).hedges[-1]

    def moved(own, trade):
        hazards = {"_curves": replace(own._curves, hazards=own._curves.hazards * 1.0001)}
        return price(trade, replace(own, **hazards)).pv - price(trade, own).pv

    assert row.hedge == 0
    index = Index(pool, "5Y", 0.01, notional=1, **PLAIN)
    assert row.hedge_if_all_move == pytest.approx(moved(market, swap) / moved(MARKET, index), rel=1e-3)


def test_a_simulated_trade_s_hedges_are_within_their_errors():
    pool, market, model = factor_on(CALM)
    exact = quote_risk(Tranche(pool, 0.04, 0.08, "5Y", 0.01, **ANNUAL), market, model)
    drawn = quote_risk(
        CDOSquared([InnerTranche(pool, 0.04, 0.08)], 0, 1, "5Y", 0.01, **ANNUAL), market, Simulation(model, 20_000)
    )
    assert exact.is_exact and not drawn.is_exact and "Monte Carlo" in drawn.method
    for one, other in zip(exact.hedges, drawn.hedges, strict=True):
        assert 0 < other.hedge_standard_error < 5e6 and abs(one.hedge - other.hedge) < 4 * other.hedge_standard_error


def test_a_warning_travels():
    quotes = [(0, 0.03, 0.25, 0.05), (0.03, 0.06, 0, 100 * BP), (0.06, 0.09, 0, 200 * BP)]
    risk = quote_risk(Tranche(POOL, 0.04, 0.08, "5Y"), MARKET, imply_factor(POOL, MARKET, quotes, "5Y", **ANNUAL))
    assert "QUOTES MISSED" in risk.method and risk.warnings


def test_refusals():
    trade, skew = Tranche(POOL, 0.04, 0.08, "5Y"), imply_base_correlation(POOL, MARKET, quoted(POOL), **PLAIN)
    cases = [(trade, 0.3, "not fitted"), (trade, BaseCorrelation(POINTS), "not fitted"), ([], skew, "no trades")]
    cases += [(trade, skew.replace(points=POINTS[:2]), "changed after"), (NthToDefault(POOL, 1, "5Y"), skew, "Model")]
    for trades, model, said in cases:
        with pytest.raises(TrancheletError, match=said):
            quote_risk(trades, MARKET, model)


def test_wide_moves_are_not_biased_where_the_fit_is_sensitive():
    """Priced exactly on the moves that a simulated trade gets, a trade has nearly the hedges of small moves."""
    pool, market, model = factor_on(CRISIS)
    fit = fit_of(model)
    for trade in (fit.quoted.tranches[1], NthToDefault(pool.names[:5], 1, "5Y", 0.05, **ANNUAL)):
        ends = [
            [price(trade, fit.market_after(end), fit.moved(model, end)).pv for end in pair]
            for pair in fit.moves(True).ends
        ]
        changes = np.tile(np.diff(ends).T, (2, 1))
        wide = hedges_for([(Response(changes, changes, "", ()), 1.0)], model, None).hedges
        narrow = np.array([row.hedge for row in quote_risk(trade, market, model).hedges])
        assert [row.hedge for row in wide] == pytest.approx(narrow, abs=0.02 * np.abs(narrow).max())
        if isinstance(trade, Tranche):
            assert narrow == pytest.approx(1e7 * np.eye(6)[1], abs=1e4)


@pytest.mark.parametrize("mapping", ["At the money", "Tranche loss proportion"])
def test_an_index_is_not_a_bespoke_for_being_off_its_reference(mapping):
    quotes = [quote._replace(reference=IndexQuote("5Y", 58 * BP)) for quote in quoted(POOL)]
    plain, trade = imply_base_correlation(POOL, MARKET, quotes, **PLAIN), Tranche(POOL.names[::-1], 0.03, 0.07, "5Y")
    mapped = plain.replace(mapping=mapping)
    assert price(trade, MARKET, mapped).pv == price(trade, MARKET, plain).pv
    assert name_risk(trade, MARKET, mapped).cs01 == pytest.approx(name_risk(trade, MARKET, plain).cs01)


def test_off_the_reference_the_index_still_hedges_itself_and_the_result_says_so():
    quotes = [quote._replace(reference=IndexQuote("5Y", 57 * BP)) for quote in quoted(POOL)]
    risk = quote_risk(Index(POOL, "5Y", 0.01, **PLAIN), MARKET, imply_base_correlation(POOL, MARKET, quotes, **PLAIN))
    assert risk.hedges[-1].hedge == pytest.approx(1e7, rel=5e-3) and "OFF THE FIT: the index is +5.3%" in risk.method
