"""A run's prices and deltas, against repricing."""

from itertools import pairwise

import numpy as np
import pytest

from support.desk_markets import TODAY, market_of
from tranchelet import (
    BaseCorrelation,
    Index,
    IndexQuote,
    Market,
    Pool,
    Quotes,
    Tranche,
    TrancheletError,
    TrancheQuote,
    adjust_to_index,
    imply_base_correlation,
    market_at_reference,
    price,
    tranche_run,
    upfront_from_spread,
)

MARKET = market_of(25, level=0.008)
POOL = Pool(MARKET.names)
SEASONED = POOL.with_default("N0", 0.5)  # 2% is lost, and 2% is written down from the top
SKEW = BaseCorrelation({0.03: 0.25, 0.07: 0.35, 0.15: 0.5})
STRIKES = list(pairwise([0, 0.03, 0.07, 0.15, 1]))


def quotes_on(market, pool=POOL, **more):
    """Per unit outstanding."""
    tranches = [Tranche(pool, *ends, "5Y", 0.01, notional=1) for ends in STRIKES]
    return [
        TrancheQuote(t.attach, t.detach, price(t, market, SKEW).upfront / t.remaining().notional, 0.01, "5Y", **more)
        for t in tranches
    ]


def leverage(pool, up, down):
    def move(trade):
        return price(trade, up, SKEW).pv - price(trade, down, SKEW).pv

    index = move(Index(pool, "5Y", 0.01, notional=1)) / (len(pool.survivors) / len(pool.names))
    tranches = (Tranche(pool, *ends, "5Y", 0.01, notional=1) for ends in STRIKES)
    return [move(tranche) / tranche.remaining().notional / index for tranche in tranches]


@pytest.mark.parametrize("pool", [POOL, SEASONED], ids=["whole", "seasoned"])
@pytest.mark.parametrize("terms", [{}, {"mapping": "TLP", "interpolation": "Expected loss"}], ids=["plain", "mapped"])
def test_deltas_are_those_of_moving_the_index_and_repricing(pool, terms):
    quotes = quotes_on(MARKET, pool)
    rows = tranche_run(pool, MARKET, quotes, upfront_on="Outstanding", **terms)
    assert [row.upfront for row in rows] == pytest.approx([quote.upfront for quote in quotes], abs=1e-7)
    assert [row.price for row in rows] == pytest.approx([100 - 100 * quote.upfront for quote in quotes], abs=1e-5)
    assert [row.base_correlation for row in rows] == pytest.approx([0.25, 0.35, 0.5, None], abs=1e-6)

    level, spreads = rows[0].index_spread, MARKET.quotes.spreads
    scaled = (adjust_to_index(pool, MARKET, [("5Y", level + step)]) for step in (1e-6, -1e-6))
    shifted = (MARKET.with_quotes(MARKET.quotes.replace(spreads=spreads + step)) for step in (1e-6, -1e-6))
    assert [row.delta for row in rows] == pytest.approx(leverage(pool, *scaled), rel=1e-4)
    assert [row.parallel_delta for row in rows] == pytest.approx(leverage(pool, *shifted), rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_whole_capital_structure_has_the_delta_of_its_index(seed):
    """To 0.1%, since a tranche settles its losses in mid-period and the index on the day."""
    market = market_of(20, level=0.004 * (1 + 3 * seed), seed=seed)
    pool = Pool(market.names).with_default("N1", 0.6)
    rows = tranche_run(pool, market, quotes_on(market, pool), upfront_on="Outstanding")
    sizes = np.array([(row.detach - row.attach) * row.outstanding for row in rows])
    assert sizes @ [(row.delta, row.parallel_delta) for row in rows] == pytest.approx([0.95, 0.95], rel=1e-3)


def test_the_top_tranche_is_compared_and_not_fitted():
    *below, top = quotes_on(MARKET)
    quotes = [*below, top._replace(upfront=top.upfront + 0.002)]
    last, skew = tranche_run(POOL, MARKET, quotes)[-1], imply_base_correlation(POOL, MARKET, quotes)
    assert (last.upfront, last.gap) == pytest.approx((top.upfront, 0.002), abs=1e-8)
    assert skew.points == imply_base_correlation(POOL, MARKET, below).points
    assert skew.notes[0].startswith("Tranche 15-100% 5Y") and skew.notes[0].endswith("a gap of +0.2.")

    as_spread = tranche_run(POOL, MARKET, [*below, (0.15, 1, 0, last.par_spread + 3e-4, "5Y")])[-1]
    assert as_spread.running_gap == pytest.approx(3e-4, abs=1e-9)


def test_a_run_is_fitted_at_its_reference():
    level = IndexQuote("5Y", 0.011, 0.01)
    there = adjust_to_index(POOL, MARKET, [level])
    skew = imply_base_correlation(POOL, MARKET, quotes := quotes_on(there, reference=level))
    assert [point.correlation for point in skew.points] == pytest.approx([0.25, 0.35, 0.5], abs=1e-6)
    assert price(Index(POOL, "5Y", 0.01), skew.market).upfront == pytest.approx(
        upfront_from_spread(TODAY, 0.03, "5Y", 0.011, 0.01, 0.4), abs=1e-10
    )
    assert "fitted at index level 110 bp" in price(Tranche(POOL, 0, 0.03, "5Y"), MARKET, skew).method
    assert market_at_reference(POOL, there, quotes) is there
    assert market_at_reference(POOL, MARKET, quotes_on(MARKET)) is MARKET


def test_flat_hazards_have_deltas_too():
    def flat(scale):
        return Market.bootstrap(
            TODAY, 0.03, Quotes(POOL.names, hazards=scale * np.linspace(0.005, 0.03, 25), recoveries=0.4)
        )

    rows = tranche_run(POOL, flat(1), quotes_on(flat(1)))
    assert [row.delta for row in rows] == pytest.approx(leverage(POOL, flat(1.0001), flat(0.9999)), rel=1e-4)


def test_a_bare_number_is_no_reference():
    with pytest.raises(TrancheletError, match="Reference: it is not an IndexQuote"):
        tranche_run(POOL, MARKET, quotes_on(MARKET, reference=0.011))
