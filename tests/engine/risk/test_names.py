"""The adjoint against central bumps through the bootstrap, and against repricing with a name defaulted."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.desk_markets import TODAY, bumped, jump_by_repricing, market_of
from support.markets import flat_market
from tranchelet import (
    CDS,
    BaseCorrelation,
    Gaussian,
    Index,
    Market,
    NthToDefault,
    Pool,
    Quotes,
    StochasticRecovery,
    Tranche,
    TrancheletError,
    name_risk,
    price,
)  # fmt: skip
from tranchelet.pricing.price import clean_pv_of, legs_of
from tranchelet.risk.names import sensitivity_of
from tranchelet.risk.repricing import repriced_jumps, repriced_sensitivity

MIXED = market_of(24, [0.25, 0.4, 0.55], gaps=True)
POOL = Pool(MIXED.names, np.resize([1, 2], 24))
SEASONED = POOL.with_default("N5", 0.31).with_default("N8", 0.7)
BASKET = Pool(MIXED.names[:6])
INDEX = market_of(40, seed=2)
SKEW = BaseCorrelation({0.03: 0.2, 0.07: 0.3, 0.15: 0.45, 0.3: 0.65}, index=INDEX.names, market=INDEX)
LOADINGS = Gaussian(loadings=dict(zip(MIXED.names, np.linspace(-0.3, 0.9, 24), strict=True)))

CASES = {
    "mezzanine": (Tranche(POOL, 0.031, 0.072, "5Y", 0.01), 0.3),
    "independent": (Tranche(POOL, 0.0, 0.031, "5Y", 0.05), 0.0),
    "correlation 0.95": (Tranche(POOL, 0.031, 0.072, "5Y", 0.01), 0.95),
    "wide, 0.95": (Tranche(POOL, 0.031, 0.71, "5Y", 0.01), 0.95),
    "comonotone": (Tranche(POOL, 0.031, 0.151, "3Y", 0.01), 1.0),
    "written down": (Tranche(POOL, 0.31, 1.0, "6Y", 0.01), 0.6),
    "top slice": (Tranche(POOL, 0.52, 0.93, "5Y", 0.01), 0.8),
    "not written down": (Tranche(POOL, 0.31, 1.0, "5Y", 0.01, recovery_amortisation=False), 0.6),
    "whole pool": (Tranche(POOL, 0.0, 1.0, "5Y", 0.01), 0.3),
    "plain, loadings": (Tranche(POOL, 0.031, 0.101, "4Y", 0.01, schedule="Plain"), LOADINGS),
    "seasoned": (Tranche(SEASONED, 0.031, 0.101, "5Y", 0.01), 0.3),
    "stochastic recovery": (Tranche(POOL, 0.071, 0.651, "5Y", 0.01), StochasticRecovery(0.5)),
    "own recoveries": (Tranche(BASKET, 0.071, 0.251, "3Y", 0.01), StochasticRecovery(0.5, {0.1: 0.25, 0.5: 0.75})),
    "skew": (Tranche(POOL, 0.041, 0.101, "5Y", 0.01), SKEW),
    "at the money": (Tranche(POOL, 0.041, 0.101, "5Y", 0.01), SKEW.replace(mapping="ATM")),
    "loss proportion": (Tranche(BASKET, 0.041, 0.151, "5Y", 0.01), SKEW.replace(mapping="TLP")),
    "first to default": (NthToDefault(BASKET, 1, "5Y", 0.02), 0.3),
    "third to default": (NthToDefault(BASKET, 3, "5Y", 0.02), 0.95),
    "seasoned basket": (NthToDefault(BASKET.with_default("N4", 0.1), 3, "5Y", 0.02), LOADINGS),
    "equal recoveries": (NthToDefault(MIXED.names[::3], 2, "5Y", 0.01), 0.5),
}
FORWARDS = {
    f"{trade.title}, {rule}": (replace(trade, start="1Y", early_defaults=rule), 0.4)
    for trade in (CASES["mezzanine"][0], NthToDefault(BASKET, 1, "5Y", 0.02), NthToDefault(BASKET, 2, "5Y", 0.02))
    for rule in ("Count", "Drop out")
}
SWAPS = {
    "CDS": (CDS("N1", "4Y", 0.05), None),
    "forward CDS": (CDS("N2", "10Y", 0.01, start="2Y"), None),
    "index": (Index(SEASONED, "5Y", 0.01), None),
}


@pytest.mark.parametrize("case", CASES | FORWARDS | SWAPS)
def test_cs01_matches_central_bumps(case):
    trade, model = (CASES | FORWARDS | SWAPS)[case]
    risk = name_risk(trade, MIXED, model)
    scale = np.abs(risk.cs01).max()
    for at in sorted({0, 1, 2, len(risk.names) - 1} & set(range(len(risk.names)))):
        row = MIXED.names.index(risk.names[at])
        cs01 = 1e-4 * bumped(trade, MIXED, model, "spreads", row, 1e-6)
        assert risk.cs01[at] == pytest.approx(cs01, rel=1e-5, abs=1e-8 * scale)


@pytest.mark.parametrize("case", ["mezzanine", "first to default", "CDS"])
def test_cs01_by_tenor_matches_central_bumps(case):
    trade, model = (CASES | SWAPS)[case]
    risk = name_risk(trade, MIXED, model)
    assert list(map(str, risk.tenors)) == ["1Y", "3Y", "5Y", "7Y"]
    for at, name in enumerate(risk.names[:3]):
        bumps = [
            1e-4 * bumped(trade, MIXED, model, "spreads", (MIXED.names.index(name), k), 1e-6) for k in (1, 3, 2, 0)
        ]
        assert risk.cs01_by_tenor[at] == pytest.approx(bumps, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_jump_to_default_matches_repricing(case):
    trade, model = CASES[case]
    risk = name_risk(trade, MIXED, model)
    for at in (0, 2, -1):
        assert risk.jump_to_default[at] == pytest.approx(
            jump_by_repricing(trade, MIXED, model, risk.names[at]), abs=0.1
        )


@pytest.mark.parametrize("case", FORWARDS)
def test_a_forward_trades_jump_matches_repricing(case):
    trade, model = FORWARDS[case]
    after = MIXED
    if trade.early_defaults == "Count":
        trade_after = replace(trade, pool=trade.pool.with_default("N1", 0.4))
    else:
        trade_after, spreads = trade, MIXED.quotes.spreads * (np.arange(24) != 1)[:, None]
        after = MIXED.with_quotes(MIXED.quotes.replace(spreads=spreads))
    is_void = getattr(trade, "rank", 0) == 1 and trade.early_defaults == "Count"
    value = 0.0 if is_void else price(trade_after, after, model).pv
    jump = name_risk(trade, MIXED, model).jump_to_default[1]
    assert jump == pytest.approx(value - price(trade, MIXED, model).pv, abs=0.1)


SMALL = market_of(6, [0.25, 0.4, 0.55], level=0.02)


@pytest.mark.parametrize(
    ("trade", "model"),
    [
        (Tranche(SMALL.names, 0.11, 0.31, "5Y", 0.01), 0.3),
        (Tranche(SMALL.names, 0.41, 0.87, "3Y", 0.01), 0.9),
        (Tranche(SMALL.names, 0.11, 0.31, "3Y", 0.01), SKEW.replace(mapping="ATM")),
        (Tranche(SMALL.names, 0.113, 0.317, "3Y", 0.01), StochasticRecovery(0.5)),
        (NthToDefault(SMALL.names, 2, "5Y", 0.01), 0.5),
        (NthToDefault(SMALL.names[::3], 1, "5Y", 0.01, start="1Y", early_defaults="Drop out"), 0.5),
        (Index(SMALL.names, "5Y", 0.01), None),
    ],
)
def test_recovery_sensitivity_matches_central_bumps(trade, model):
    risk = name_risk(trade, SMALL, model)
    # A bump this large keeps a common loss unit; on each side of it the price is smooth.
    bumps = [
        0.01 * bumped(trade, SMALL, model, "recoveries", SMALL.names.index(name), 0.001) for name in risk.names[:2]
    ]
    assert risk.recovery_sensitivity[:2] == pytest.approx(bumps, rel=2e-3, abs=0.5)


def test_flat_hazards_and_upfronts_have_risk_against_par_spreads():
    nan = np.nan
    quotes = Quotes(
        ["A", "B", "C"], ["3Y", "5Y"], [[nan, nan], [0.01, 0.012], [0.07, nan]], recoveries=0.4,
        upfronts=[[nan, nan], [nan, nan], [nan, 0.12]], coupons=0.05, hazards=[0.02, nan, nan],
    )  # fmt: skip
    market = Market.bootstrap(TODAY, 0.03, quotes)
    trade = NthToDefault(market.names, 1, "5Y", 0.03)
    par = [price(CDS(name, "5Y"), market).par_spread for name in "AC"]
    as_spreads = market.with_quotes(
        Quotes(market.names, ["3Y", "5Y"], [[nan, par[0]], [0.01, 0.012], [0.07, par[1]]], recoveries=0.4)
    )
    risk = name_risk(trade, market, 0.3)
    assert risk.tenors[-1] == "Flat"
    assert risk.cs01 == pytest.approx(
        [1e-4 * bumped(trade, as_spreads, 0.3, "spreads", k, 1e-6) for k in range(3)], rel=1e-5
    )
    held = [0.01 * bumped(trade, market, 0.3, "recoveries", k, 1e-4) for k in range(3)]
    assert risk.recovery_sensitivity == pytest.approx(held, rel=1e-4)


def test_a_grid_says_that_it_is_one_and_still_matches_bumps():
    trade = Tranche(Pool(MIXED.names, np.sqrt(np.arange(2, 26))), 0.03, 0.07, "3Y", 0.01)
    risk = name_risk(trade, MIXED, 0.3)
    assert not risk.is_exact and "grid" in risk.method
    # A bump also moves the mixture of grids a little, unless that is held.
    assert risk.cs01[3] == pytest.approx(1e-4 * bumped(trade, MIXED, 0.3, "spreads", 3, 1e-6), rel=1e-3)
    effort, row = legs_of([trade], MIXED, 0.3)[0].effort, (np.arange(len(MIXED.names)) == 3)[:, None]
    moved = (MIXED.quotes.replace(spreads=MIXED.quotes.spreads + by * row) for by in (1e-6, -1e-6))
    up, down = (clean_pv_of(trade, MIXED.with_quotes(quotes), 0.3, effort) for quotes in moved)
    assert risk.cs01[3] == pytest.approx(1e-4 * (up - down) / 2e-6, rel=1e-5)
    assert risk.jump_to_default[3] == pytest.approx(jump_by_repricing(trade, MIXED, 0.3, "N3"), rel=1e-4)


def test_a_pool_too_large_to_store_is_rebuilt_from_checkpoints():
    market = market_of(300, [0.39, 0.4])
    trade = Tranche(market.names, 0.03, 0.07, "1Y", 0.01, schedule="Plain", frequency=1)
    assert legs_of([trade], market, 0.3)[0].method.endswith("exact loss recursion")
    risk = name_risk(trade, market, 0.3)
    for row in (0, 151, 299):
        assert risk.cs01[row] == pytest.approx(1e-4 * bumped(trade, market, 0.3, "spreads", row, 1e-6), rel=1e-5)


def test_repricing_agrees_with_the_adjoint_and_takes_over_when_names_move_as_one():
    trade = NthToDefault(SMALL.names[:3], 2, "3Y", 0.01)
    adjoint, repriced = sensitivity_of(trade, SMALL, 0.6), repriced_sensitivity(trade, SMALL, Gaussian(0.6))
    for field in ("hazards", "recovery", "jump"):
        assert getattr(repriced, field) == pytest.approx(getattr(adjoint, field), rel=1e-4, abs=1e-7)
    risk = name_risk(trade, SMALL, 1.0)
    assert risk.method.startswith("Central differences")
    assert risk.cs01.sum() == pytest.approx(1e-4 * bumped(trade, SMALL, 1.0, "spreads", slice(None), 1e-6), rel=1e-4)


def test_selling_delta_of_each_name_leaves_no_spread_risk():
    trade = CASES["mezzanine"][0]
    risk = name_risk(trade, MIXED, 0.3, hedge_coupon=0.01)
    hedge = CDS("N7", "5Y", 0.01, notional=risk.delta[7], side="Sell")
    net = sum(bumped(each, MIXED, 0.3, "spreads", 7, 1e-6) for each in (trade, hedge))
    assert abs(1e-4 * net) < 1e-5 * risk.cs01[7]
    assert name_risk(CDS("N3", "5Y", 0.05, side="Sell"), MIXED).delta == pytest.approx([-1e7])


def test_a_name_that_cannot_default_still_has_a_cs01():
    market = SMALL.with_quotes(SMALL.quotes.replace(spreads=SMALL.quotes.spreads * (np.arange(6) > 0)[:, None]))
    whole = name_risk(Tranche(market.names, 0, 1, "5Y"), market, 0.3).cs01[0]
    parts = [
        name_risk(Tranche(market.names, a, b, "5Y"), market, 0.3).cs01[0] * (b - a) for a, b in ((0, 0.3), (0.3, 1))
    ]
    assert min(parts) > 0 and sum(parts) == pytest.approx(whole)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(0, 0.99), st.floats(0.01, 0.99), st.floats(0, 0.05))
def test_risk_of_tranches_adds_up_to_the_pools(correlation, cut, coupon):
    low, high, whole = (
        name_risk(Tranche(POOL, a, b, "3Y", coupon, notional=b - a), MIXED, correlation)
        for a, b in ((0, cut), (cut, 1), (0, 1))
    )
    for field in ("cs01", "jump_to_default", "recovery_sensitivity"):
        assert getattr(low, field) + getattr(high, field) == pytest.approx(getattr(whole, field), abs=1e-10)


def test_refusals():
    with pytest.raises(TrancheletError, match="Give a correlation or a model"):
        name_risk(CASES["mezzanine"][0], MIXED)
    with pytest.raises(TrancheletError, match="Base correlation gives no distribution"):
        name_risk(CASES["first to default"][0], MIXED, SKEW)


def test_a_name_that_is_sure_to_default_in_some_states_can_drop_out():
    market = flat_market(np.geomspace(0.3, 0.002, 24), np.resize([0.4, 0.4, 0.1], 24))
    trade = Tranche(
        market.names, 0.05, 0.3, "5Y", 0.01, start="1Y", early_defaults="Drop out", schedule="Plain", frequency=1
    )
    expected = trade.notional * repriced_jumps(trade, market, Gaussian(0.9999), 0)
    assert name_risk(trade, market, 0.9999).jump_to_default == pytest.approx(expected, abs=1)
