"""Funded notes: against cash flows summed over every history of defaults, and against the swap."""

import itertools
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

import tranchelet as tl
from support.markets import RATE, TODAY, flat_market, mixed_market, names
from support.reference import Curves, Schedule, factor_rule, given_factor, tranche_payoff
from tranchelet import NthToDefault, Pool, Tranche, TrancheletError, price, price_note

MARKET, POOL = mixed_market(3, 900), Pool(names(3))
SHOCKS = tl.MarshallOlkin([tl.Driver("World", 0.005, loading=1.0), tl.Driver("Beta", 0.05, loading=0.2)])


def histories(trade, market, correlation):
    """The chance of each way in which the names can share out the periods, and the loss and principal by date."""
    schedule, pool = Schedule(trade, market), trade.pool
    curves, (nodes, weights), count = Curves(market, pool.survivors), factor_rule(12), len(pool.survivors)
    by = [given_factor(curves.probabilities(time), np.full(count, correlation**0.5), nodes) for time in schedule.times]
    within = np.diff([*by, np.ones_like(by[0])], axis=0)
    for periods in itertools.product(range(len(within)), repeat=count):
        chance = weights @ np.prod([within[period, :, name] for name, period in enumerate(periods)], axis=0)
        gone = np.array(periods) < np.arange(len(within))[:, None]
        if isinstance(trade, NthToDefault):  # its recoveries are equal
            is_triggered = gone.sum(axis=1) >= trade.rank
            yield chance, is_triggered * (1 - curves.recoveries[0]), 1.0 - is_triggered
        else:
            lost = gone @ (1 - curves.recoveries) + sum(1 - recovery for _, recovery in pool.defaults)
            recovered = gone @ curves.recoveries + sum(recovery for _, recovery in pool.defaults)
            yield chance, *tranche_payoff(trade, lost / len(pool.names), recovered / len(pool.names))


def dirty_price(trade, market, index_rate, spread):
    """Payment by payment. With no `index_rate` the coupon is fixed."""
    dates, total, settlement = Schedule(trade, market), 0.0, 1 / 365

    def paid(amount, time):
        return amount * np.exp(-(RATE + spread) * (time - settlement))

    for chance, loss, left in histories(trade, market, 0.3):
        value = paid(left[-1], dates.payments[-1])
        for j, (accrual, payment) in enumerate(zip(dates.accruals, dates.payments, strict=True)):
            run, since = (0, dates.payments[j - 1]) if j else (dates.accrued, settlement)
            middle, removed = dates.times[j : j + 2].mean(), left[j] - left[j + 1]
            index = [0, 0]
            if index_rate is not None:
                index = (1 + index_rate * run) * np.exp(RATE * (np.array([middle, payment]) - since)) - 1
            value += paid(left[j + 1] * (trade.coupon * accrual + index[1]), payment)
            value += paid(removed * (trade.coupon * (run + accrual) / 2 + index[0]), middle)
            value += paid(removed - (loss[j + 1] - loss[j]), middle)
        total += chance * value / left[0]
    return 100 * total


@pytest.mark.parametrize(("index_rate", "spread"), [(None, 0.0), (None, 0.01), (0.035, 0.0), (0.035, 0.01)])
@pytest.mark.parametrize(
    ("trade", "market"),
    [
        (Tranche(POOL, 0.1, 0.9, "1Y", 0.05), MARKET),
        (Tranche(POOL, 0.1, 0.9, "1Y", 0.05, recovery_amortisation=False), MARKET),
        (Tranche(Pool(names(4), defaults={"N3": 0.3}), 0.1, 0.95, "1Y", 0.05), MARKET),
        (NthToDefault(POOL, 2, "1Y", 0.05), flat_market([0.1, 0.2, 0.3])),
    ],
)
def test_against_cash_flows(trade, market, index_rate, spread):
    terms = {"coupon_type": "Fixed"} if index_rate is None else {"index_rate": index_rate}
    note = price_note(trade, market, 0.3, issuer_spread=spread, **terms)
    assert note.dirty_price == pytest.approx(dirty_price(trade, market, index_rate, spread), abs=1e-5)
    assert note.accrued == pytest.approx(100 * (0.05 + (index_rate or 0)) * 52 / 360)  # since 22 December
    assert note.clean_price == pytest.approx(note.dirty_price - note.accrued)
    assert note.cash_amount == pytest.approx(note.dirty_price / 100 * note.factor * 1e7)
    at_par = price_note(replace(trade, coupon=note.par_coupon), market, 0.3, issuer_spread=spread, **terms)
    assert at_par.clean_price == pytest.approx(100, abs=1e-8)


INNER = [tl.InnerTranche(POOL, 0.0, 0.3), tl.InnerTranche(POOL, 0.2, 0.9)]
TRANCHE, BASKET = Tranche(POOL, 0.1, 0.9, "2Y", schedule="Plain"), NthToDefault(POOL, 1, "2Y", schedule="Plain")
DRAWN = tl.Simulation(0.3, 5000)


@pytest.mark.parametrize(
    ("trade", "model"),
    [
        *itertools.product([TRANCHE, BASKET], [0.3, SHOCKS, tl.Contagion(1.5), DRAWN]),
        (TRANCHE, tl.StochasticRecovery(0.3)),
        (replace(TRANCHE, fixed_recovery=0.0), tl.BaseCorrelation({0.1: 0.2, 0.9: 0.5})),
        (tl.CDOSquared(INNER, 0.1, 0.7, "2Y", schedule="Plain"), DRAWN),
        (tl.CDS("N0", "2Y", schedule="Plain", fixed_recovery=0.1), None),
        (tl.Index(POOL, "2Y", schedule="Plain"), None),
    ],
)
def test_a_note_is_cash_and_a_swap_on_every_route(trade, model):
    swap = price(trade, MARKET, model)
    floater = price_note(replace(trade, coupon=swap.par_spread), MARKET, model)
    assert floater.clean_price == pytest.approx(100, abs=1e-6) and floater.par_coupon == pytest.approx(swap.par_spread)
    # At zero rates there is no index, and the principal is worth what is not lost.
    no_rates = MARKET.with_rates(0.0)
    bare = price_note(trade, no_rates, model, coupon_type="Fixed")
    assert bare.clean_price == pytest.approx(100 * (1 - price(trade, no_rates, model).expected_loss), abs=1e-6)
    # The index is about a fixed coupon of the quarterly rate.
    fixed = price_note(trade, MARKET, model, coupon_type="Fixed")
    assert fixed.par_coupon - swap.par_spread == pytest.approx(4 * np.expm1(RATE / 4), abs=2e-5)


def test_a_standard_floater_is_par_but_for_the_rebates_delay():
    trade = Tranche(POOL, 0.1, 0.9, "5Y")
    spread = price(trade, MARKET, 0.3).par_spread
    note = price_note(replace(trade, coupon=spread), MARKET, 0.3)
    assert note.clean_price - 100 == pytest.approx(100 * spread * 52 / 360 * np.expm1(-RATE * 4 / 365), abs=1e-9)
    assert "for want of an Index rate" in note.method and note.settlement == TODAY + timedelta(1)
    new = replace(trade, start=note.settlement)
    issued = price_note(replace(new, coupon=price(new, MARKET, 0.3).par_spread), MARKET, 0.3)
    assert (issued.dirty_price, issued.accrued) == pytest.approx((100, 0)) and "want" not in issued.method


def test_warnings_travel():
    note = price_note(Tranche(POOL, 0.3, 0.31, "5Y"), MARKET, tl.BaseCorrelation({0.3: 0.1, 0.31: 0.6}))
    assert "ARBITRAGE" in note.method


@pytest.mark.parametrize(
    ("trade", "terms", "words"),
    [
        (replace(TRANCHE, upfront=0.1), {}, "Upfront: a note"),
        (replace(TRANCHE, start="1Y"), {}, "yet to be issued"),
        (TRANCHE, {"coupon_type": "Fixed", "index_rate": 0.03}, "has no index"),
        (TRANCHE, {"index_rate": 4}, "write 0.04"),
        (TRANCHE, {"issuer_spread": 50}, "out of range"),
        (Tranche(Pool(names(3), defaults={"N0": 0.0}), 0, 0.1, "5Y"), {}, "no principal"),
    ],
)
def test_refusals(trade, terms, words):
    with pytest.raises(TrancheletError, match=words):
        price_note(trade, MARKET, 0.3, **terms)
