"""Explained P&L, against repricings, against QuantLib's cash flows, and against payouts worked out by hand."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

import tranchelet as tl
from support import quantlib
from tranchelet import CDS, Index, Market, NthToDefault, Pool, Quotes, Tranche, TrancheletError, explain, price

ROWS = ("theta", "defaults", "rates", "recoveries", "spreads", "correlation", "unexplained")
NAMES = [f"N{k}" for k in range(10)]
POOL, DAY, NEXT = Pool(NAMES), date(2026, 5, 13), date(2026, 5, 14)
PILLARS = [date(2027, 6, 20), date(2029, 6, 20), date(2031, 6, 20)]
CENT = 0.01  # on 10,000,000
SKEW = {0.05: 0.2, 0.15: 0.35, 0.3: 0.5}


def market(day=DAY, rate=0.03, recovery=0.4, scale=1.0, tenors=PILLARS, without=(), **conventions):
    """N0 is quoted in upfronts, N1 as a flat hazard, and the rest in spreads."""
    spreads = scale * np.outer(np.linspace(0.005, 0.02, 10), [0.6, 0.85, 1.0])
    spreads[:2] = np.nan
    upfronts, hazards = np.full((10, 3), np.nan), np.full(10, np.nan)
    upfronts[0], hazards[1] = scale * np.array([0.01, 0.04, 0.08]), 0.02 * scale
    quotes = Quotes(NAMES, tenors, spreads, recoveries=recovery, upfronts=upfronts, coupons=0.01, hazards=hazards)
    return Market.bootstrap(day, rate, quotes._select([k for k in range(10) if NAMES[k] not in without]), **conventions)


def rows(result):
    assert sum(getattr(result, row) for row in ROWS) == pytest.approx(result.total, abs=1e-6)
    return {row for row in ROWS if abs(getattr(result, row)) > CENT}


def squared(pool=POOL, **terms):
    halves = [Pool(names, defaults={n: r for n, r in pool.defaults if n in names}) for names in (NAMES[:6], NAMES[4:])]
    return tl.CDOSquared([tl.InnerTranche(half, 0.05, 0.25) for half in halves], 0.1, 0.9, "5Y", 0.02, **terms)


def of_baskets(**terms):
    return tl.BasketOfBaskets([tl.InnerBasket(NAMES[:6]), tl.InnerBasket(NAMES[4:])], 2, "5Y", 0.02, **terms)


TRADES = {
    "CDS": CDS("N0", "5Y", 0.05, side="Sell"),
    "index": Index(POOL, "5Y", 0.01),
    "basket": NthToDefault(POOL, 2, "5Y", 0.02),
    "tranche": Tranche(POOL, 0.05, 0.15, "5Y", 0.05, upfront=0.1),
    "forward": Tranche(POOL, 0.05, 0.15, "5Y", 0.05, start="1Y"),
}


@pytest.mark.parametrize("trade", TRADES.values(), ids=TRADES)
@pytest.mark.parametrize(
    ("row", "move"), [("rates", {"rate": 0.04}), ("recoveries", {"recovery": 0.3}), ("spreads", {"scale": 1.2})]
)
def test_a_pure_move_of_the_market_lands_in_its_own_row(trade, row, move):
    before, after = market(), market(**move)
    result = explain(trade, before, after, 0.3)
    assert rows(result) <= {row}
    assert getattr(result, row) == pytest.approx(
        price(trade, after, 0.3).dirty_pv - price(trade, before, 0.3).dirty_pv, abs=CENT
    )


def test_time_correlation_and_a_default_each_land_in_their_own_row():
    trade, today = Tranche(NAMES[1:], 0.05, 0.15, "5Y", 0.05), market()
    assert rows(explain(trade, today, market(NEXT), 0.3)) == {"theta"}
    assert rows(explain(trade, today, today, 0.3, tl.BaseCorrelation(SKEW))) == {"correlation"}
    later = replace(trade, pool=trade.pool.with_default("N3", 0.4))
    result = explain(trade, today, market(without=["N3"]), 0.3, None, later)
    assert rows(result) == {"defaults"}
    # The jump is in clean PV, and so counts the accrued at its value on settlement and not today.
    accrued = price(trade, today, 0.3).accrued - price(later, today, 0.3).accrued
    jump = tl.name_risk(trade, today, 0.3).jump_to_default[2]
    assert result.defaults == pytest.approx(jump - accrued * (1 - np.exp(-0.03 * 5 / 365)), abs=CENT)


def test_the_rows_are_repricings_in_the_order_shown():
    trade = Tranche(NAMES[1:], 0.05, 0.15, "5Y", 0.05, trade_date=DAY)
    later = replace(trade, pool=trade.pool.with_default("N5", 0.25))
    steps = [(trade, market(), 0.3), (trade, market(NEXT), 0.3), (later, market(NEXT), 0.3)]
    steps += [(later, market(NEXT, *moves), 0.3) for moves in ((0.04,), (0.04, 0.35), (0.04, 0.35, 1.1))]
    steps += [(later, steps[-1][1], 0.4)]
    result = explain(trade, steps[0][1], steps[-1][1], 0.3, 0.4, later)
    expected = np.diff([price(*step).dirty_pv for step in steps]) + np.eye(6)[1] * result.cash
    assert [getattr(result, row) for row in ROWS] == pytest.approx([*expected, 0], abs=CENT)


def test_theta_is_that_of_trade_risk_and_a_days_premium_even_for_upfront_quotes():
    trade, today = Index(POOL, "5Y", 0.05), market(rate=0.0)
    risk = tl.trade_risk(trade, today)
    assert explain(trade, today, market(NEXT, rate=0.0)).theta == pytest.approx(risk.theta + risk.carry, abs=CENT)


@pytest.mark.parametrize("name", ["CDS", "tranche"])
def test_days_add_up_with_no_jump_over_settlement_a_roll_and_a_coupon_moved_by_a_weekend(name):
    trade = replace(TRADES[name], trade_date=date(2026, 9, 14), upfront=0.1)
    markets = [market(date(2026, 9, 14) + timedelta(k), tenors=["1Y", "3Y", "5Y"]) for k in range(10)]
    days, whole = (
        [explain(trade, *pair, 0.3) for pair in pairwise(markets)],
        explain(trade, markets[0], markets[-1], 0.3),
    )
    assert sum(day.total for day in days) == pytest.approx(whole.total, abs=CENT)
    assert sum(day.cash for day in days) == pytest.approx(whole.cash, abs=CENT)
    # The upfront settles on Thursday 17th. The coupon of Monday 21st leaves the dirty PV on its eve.
    flows = {17: -0.1, 20: -0.05 * 91 / 360}
    assert [day.cash for day in days] == pytest.approx([trade.position * flows.get(k, 0) for k in range(15, 24)])
    assert max(abs(day.theta) for day in days) < 2 * 1e7 * 0.05 / 360
    assert explain(replace(trade, trade_date=None), markets[0], markets[-1], 0.3) == whole


@pytest.mark.parametrize("seed", range(12))
def test_cash_is_quantlibs_coupons_and_its_accrued_on_default(seed):
    draws, maturity = np.random.default_rng(seed), date(2027, 3, 20)
    first = DAY + timedelta(int(draws.integers(200)))
    last = first + timedelta(int(draws.integers(1, 330)))
    event = first + timedelta(int(draws.integers(-30, (min(last, maturity) - first).days)))
    trade, markets = CDS("N2", maturity, 0.05), [market(day, tenors=["3Y", "5Y", "7Y"]) for day in (first, last)]
    schedule = quantlib.schedule(date(2026, 3, 20), maturity)
    swap = ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1e7, 0.05, schedule, ql.Following, ql.Actual360(), True, True, schedule[0],
        ql.FaceValueClaim(), ql.Actual360(True),
    )  # fmt: skip
    coupons = list(map(ql.as_fixed_rate_coupon, swap.coupons()))

    def paid_by(day):  # a coupon is due once its last day of accrual is over; the maturity is such a day
        ends = [coupon.accrualEndDate() - (coupon is not coupons[-1]) for coupon in coupons]
        return sum(coupon.amount() for coupon, end in zip(coupons, ends, strict=True) if end <= quantlib.day(day))

    assert explain(trade, *markets).cash == pytest.approx(paid_by(first) - paid_by(last), abs=CENT)
    premium = 1e7 * 0.05 * ql.Actual360(True).yearFraction(schedule[0], quantlib.day(event))
    result = explain(trade, *markets, defaults={"N2": 0.25}, event_dates={"N2": event})
    assert result.cash == pytest.approx(7.5e6 - premium + paid_by(first), abs=CENT)
    assert result.total == pytest.approx(result.cash - price(trade, markets[0]).dirty_pv, abs=CENT)


ACCRUED = 56 / 360  # from 20 March to 14 May, both included
PAYOUTS = [
    (Index(POOL, "5Y", 0.01), 0.08, 0.1),
    (Tranche(POOL, 0.05, 0.15, "5Y", 0.05), 0.3, 0.3),
    (Tranche(POOL, 0.0, 0.05, "5Y", 0.05, side="Sell"), 1.0, 1.0),
    (Tranche(POOL, 0.6, 1.0, "5Y", 0.01), 0.0, 0.05),
    (Tranche(POOL, 0.05, 0.15, "5Y", 0.05, fixed_recovery=0.0), 0.5, 0.5),
    (Tranche(POOL, 0.05, 0.15, "5Y", 0.05, start="1Y"), 0.0, 0.0),
    (NthToDefault(POOL, 1, "5Y", 0.02), 0.8, 1.0),
    (NthToDefault(POOL, 2, "5Y", 0.02), 0.0, 0.0),
    (CDS("N4", "5Y", 0.01, fixed_recovery=0.5), 0.5, 1.0),
    (CDS("N4", "5Y", 0.01, start="1Y"), 0.0, 0.0),
    (squared(), *[((0.8 / 6 - 0.05) / 0.2 - 0.1) / 0.8] * 2),
    (squared(fixed_recovery=0.0), *[((1 / 6 - 0.05) / 0.2 - 0.1) / 0.8] * 2),
    (of_baskets(), 0.8, 1.0),
]


@pytest.mark.parametrize(("trade", "paid", "lost"), PAYOUTS)
def test_a_default_pays_its_loss_less_the_accrued_on_the_notional_that_it_takes(trade, paid, lost):
    model = tl.Simulation(0.3, 5000) if hasattr(trade, "inner") else 0.3
    result = explain(trade, market(), market(NEXT, without=["N4"]), model, defaults={"N4": 0.2})
    assert result.cash == pytest.approx(trade.position * (paid - lost * trade.coupon * ACCRUED), abs=CENT)
    assert "unexplained" not in rows(result)
    assert "N4 taken to default on 2026-05-14" in result.method


def test_a_baskets_payout_needs_the_order_of_its_defaults():
    given = TRADES["basket"], market(), market(NEXT), 0.3
    with pytest.raises(TrancheletError, match=r"N2 and N3 .* their order"):
        explain(*given, defaults={"N2": 0.1, "N3": 0.5})
    result = explain(*given, defaults={"N2": 0.1, "N3": 0.5}, event_dates={"N3": DAY, "N2": NEXT})
    assert result.cash == pytest.approx(1e7 * (0.9 - 0.02 * ACCRUED))


def test_a_new_auction_result_pays_the_difference():
    one, other = (Index(POOL.with_default("N4", recovery), "5Y") for recovery in (0.3, 0.2))
    result = explain(one, *[market()] * 2, trade_after=other)
    assert (result.cash, rows(result)) == (pytest.approx(1e5), {"defaults"})


def test_a_trade_that_matures_gives_up_its_pv_for_its_last_coupon_and_then_has_no_pnl():
    trade = Tranche(POOL, 0.0, 0.1, date(2026, 6, 20), 0.05)
    result = explain(trade, market(), market(date(2026, 6, 20)), 0.3)
    assert result.total == pytest.approx(-1e7 * 0.05 * 93 / 360 - price(trade, market(), 0.3).dirty_pv)
    assert rows(result) == {"theta"}
    late = {"defaults": {"N2": 0.0}, "event_dates": {"N2": date(2026, 6, 21)}}
    assert explain(trade, market(), market(date(2026, 6, 22)), 0.3, **late).total == pytest.approx(result.total)
    assert explain(trade, market(date(2026, 6, 20)), market(date(2026, 6, 22)), 0.3).total == 0


def test_a_plain_trade_keeps_its_maturity_and_pays_premium_as_it_runs():
    trade, days = CDS("N1", "5Y", 0.02, schedule="Plain", upfront=0.03), [DAY, DAY + timedelta(73)]
    before, after = (market(day, tenors=["1Y", "3Y", "5Y"], schedule="Plain") for day in days)
    result = explain(trade, before, after)
    assert result.cash == pytest.approx(-1e7 * (0.03 + 0.02 / 5))
    assert result.dirty_pv_after == pytest.approx(price(replace(trade, maturity="4.8Y", upfront=0), after).pv)
    assert rows(result) == {"theta"}


@pytest.mark.parametrize("mapping", ["At the money", "Tranche loss proportion"])
@pytest.mark.parametrize(
    ("row", "move"),
    [
        ("theta", {"day": NEXT}),
        ("rates", {"rate": 0.04}),
        ("recoveries", {"recovery": 0.3}),
        ("spreads", {"scale": 1.2}),
    ],
)
def test_a_mapped_skews_index_moves_with_the_market(mapping, row, move):
    before, after, bespoke = market(), market(**move), Tranche(NAMES[1:7], 0.08, 0.2, "5Y", 0.02)
    skews = [tl.BaseCorrelation(SKEW, mapping=mapping, index=NAMES[1:], market=each) for each in (before, after)]
    result = explain(bespoke, before, after, *skews)
    assert rows(result) == {row}
    assert result.dirty_pv_after == price(bespoke, after, skews[1]).dirty_pv


def test_a_default_in_the_index_alone_moves_a_bespoke_under_defaults():
    before, after, bespoke = market(), market(without=["N9"]), Tranche(NAMES[:6], 0.08, 0.2, "5Y", 0.02)
    skew = tl.BaseCorrelation(SKEW, mapping="ATM", index=POOL, market=before)
    later = skew.replace(index=POOL.with_default("N9", 0.3), market=after)
    assert rows(explain(bespoke, before, after, skew, later)) == {"defaults"}
    assert "index as it was on 2026-05-13" in explain(bespoke, before, market(NEXT), skew).method


def test_other_new_terms_are_unexplained_and_said():
    trade, before, after = TRADES["index"], market(), market(NEXT)
    result = explain(trade, before, after, trade_after=replace(trade, notional=3e7))
    assert result.unexplained == pytest.approx(2 * price(trade, after).dirty_pv) == result.amendment
    assert "AMENDED: the later trade has another notional" in result.method
    assert not explain(trade, before, after, trade_after=Index(NAMES[::-1], PILLARS[-1], 0.01)).amended


def test_a_step_that_cannot_be_priced_is_unexplained():
    shocks = [tl.MarshallOlkin([tl.Driver("World", intensity, loading=1.0)]) for intensity in (0.004, 0.001)]
    result = explain(TRADES["basket"], market(), market(NEXT, scale=0.3), *shocks)
    assert rows(result) == {"theta", "unexplained"}
    assert "NOT SPLIT" in result.method


def test_an_upfront_that_the_later_recovery_cannot_fit_keeps_its_hazard_rate():
    def quoted(upfront, recovery):
        return Market.bootstrap(
            DAY, 0.03, Quotes(["A", "B"], ["5Y"], upfronts=[upfront, 0.1], coupons=0.05, recoveries=recovery)
        )

    trade, before = CDS("A", "5Y", 0.05), quoted(0.7, 0.2)
    result = explain(trade, before, quoted(0.4, 0.5))
    assert result.recoveries == pytest.approx(-1e7 * price(trade, before).protection_leg * 0.3 / 0.8)
    assert "hazards are held" in result.method


def test_simulated_rows_share_paths_and_lie_within_their_errors_of_the_exact_ones():
    trade, before, after = TRADES["basket"], market(), market(NEXT, 0.04, 0.35, 1.1)
    models = tl.Simulation(0.3, 20_000, seed=1), tl.Simulation(0.35, 20_000, seed=1)
    exact, drawn = explain(trade, before, after, 0.3, 0.35), explain(trade, before, after, *models)
    errors = dict(drawn.standard_errors)
    for row, error in errors.items():
        assert getattr(drawn, row) == pytest.approx(getattr(exact, row), abs=4 * error + CENT)
    first = price(trade, before, models[0])
    assert 0 < errors["rates"] < 1e7 * first.standard_error * first.risky_annuity / 3
    assert (drawn.dirty_pv_before, drawn.unexplained) == (pytest.approx(first.dirty_pv), 0)
    assert rows(explain(trade, before, before, models[0], tl.Simulation(0.3, 20_000, seed=2))) == {"unexplained"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"market_after": market(DAY - timedelta(1))}, "Swap the two markets"),
        ({"market_after": market(NEXT, without=["N3"])}, "Market after: Name N3.*realised recovery"),
        ({"trade_after": TRADES["CDS"]}, "Give the same trade"),
        ({"defaults": {"n3": 0.4}}, "nearest is N3"),
        ({"defaults": {"N3": 40}}, "write 0.4"),
        ({"event_dates": {"N3": DAY}}, "no realised recovery"),
        ({"defaults": {"N3": 0.4}, "event_dates": {"N3": date(2026, 6, 1)}}, "after the later date"),
        ({"defaults": {"N3": 0.4}, "trade": replace(TRADES["forward"], early_defaults="Drop out")}, "Drop out"),
        ({"model_before": None}, "Give a correlation or a model"),
    ],
)
def test_refusals(changes, message):
    given = {"trade": TRADES["tranche"], "market_before": market(), "market_after": market(NEXT), "model_before": 0.3}
    with pytest.raises(TrancheletError, match=message):
        explain(**given | changes)
