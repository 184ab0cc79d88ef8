"""Fixed recovery: against enumerated states, against a market with the same hazards, and against bumps."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import tranchelet as tl
from support.markets import BP, flat_market, names, spread_market
from support.reference import Enumeration
from tranchelet import (
    CDS,
    Index,
    NthToDefault,
    Pool,
    Simulation,
    Tranche,
    TrancheletError,
    compound_correlations,
    first_to_default_expansion,
    name_risk,
    price,
)
from tranchelet.host import price_expansion

NAMES = names(4)
MARKET = spread_market(np.outer([300, 500, 200, 400], [0.8, 1]), ("1Y", "3Y"), [0.4, 0.25, 0.55, 0.4])
FIXED = {"N0": 0.0, "N2": 0.7}
POOL, PLAIN = Pool(NAMES, fixed_recoveries=FIXED), Pool(NAMES)
SHOCKS = tl.MarshallOlkin([tl.Driver("World", 0.005, loading=1.0), tl.Driver("Beta", 0.05, loading=0.2)])
SKEW = {0.1: 0.2, 0.3: 0.35, 0.6: 0.5}
FIRMS = {name: tl.Firm(0.6, 0.3 + 0.02 * at) for at, name in enumerate(NAMES)}
MODELS = {
    "recursion": 0.3,
    "shocks": SHOCKS,
    "enumeration": tl.Contagion(1.5),
    "simulation": tl.Simulation(0.3, 5000),
    "own curves": tl.Merton(FIRMS, 0.3, debt_maturity="18M"),
}


def paying(fixed):
    """The same hazards, with these as the market's own recoveries."""
    recoveries = [fixed.get(name, MARKET.recovery(name)) for name in NAMES]
    return replace(MARKET, quotes=MARKET.quotes.replace(recoveries=recoveries))


def products(pool, **terms):
    inner = [tl.InnerTranche(pool, 0.0, 0.3), tl.InnerTranche(pool, 0.2, 0.9)]
    return [
        Tranche(pool, 0.12, 0.8, "2Y", 0.03, **terms),
        NthToDefault(pool, len(pool.defaults) + 1, "2Y", 0.03, **terms),
        Index(pool, "2Y", 0.03, **terms),
        tl.CDOSquared(inner, 0.1, 0.7, "2Y", 0.03, **terms),
        tl.BasketOfBaskets([tl.InnerBasket(pool, 2), tl.InnerBasket(pool, 3)], 1, "2Y", 0.03, **terms),
    ]


def test_against_every_default_state():
    tranche, basket = Tranche(POOL, 0.12, 0.8, "2Y"), NthToDefault(POOL, 2, "2Y")
    states = Enumeration(Tranche(PLAIN, 0.12, 0.8, "2Y"), MARKET, np.full(4, 0.3**0.5), 12)
    states.curves.recoveries = recoveries = np.array([0.0, 0.25, 0.7, 0.4])
    states.lost, states.recovered = states.states @ (1 - recoveries) / 4, states.states @ recoveries / 4
    for trade, legs in ((tranche, states.tranche(tranche)), (basket, states.baskets(20)[1])):
        found = price(trade, MARKET, 0.3)
        assert (found.protection_leg, found.risky_annuity) == pytest.approx(legs, rel=1e-6)


def test_a_digital_cds_scales_the_protection_and_keeps_the_annuity():
    plain, digital = (price(CDS("N1", "3Y", fixed_recovery=own), MARKET) for own in (None, 0.1))
    assert digital.par_spread == pytest.approx(500 * BP * 0.9 / 0.75) and digital.risky_annuity == plain.risky_annuity
    risk = name_risk(CDS("N1", "3Y", digital.par_spread, fixed_recovery=0.1), MARKET, hedge_coupon=500 * BP)
    assert risk.delta == pytest.approx([1e7 * 0.9 / 0.75]) and risk.jump_to_default == pytest.approx([0.9e7])


@pytest.mark.parametrize("route", MODELS)
def test_every_route_pays_the_fixed_recovery(route):
    count = 5 if route == "simulation" else 3
    mixed = [*products(POOL)[:count], *products(POOL, fixed_recovery=0.1)[:count], *products(PLAIN)[:count]]
    markets = paying(FIXED), paying(dict.fromkeys(NAMES, 0.1) | FIXED), MARKET
    expected = [price(trade, market, MODELS[route]).pv for market in markets for trade in products(PLAIN)[:count]]
    assert [each.pv for each in tl.price_all(mixed, MARKET, MODELS[route])] == pytest.approx(expected, rel=1e-9)
    ours, theirs = (tl.loss_distribution(*each, MODELS[route], "2Y") for each in ((POOL, MARKET), (PLAIN, markets[0])))
    assert ours.losses == pytest.approx(theirs.losses) and ours.probabilities == pytest.approx(theirs.probabilities)


MAPPED = tl.BaseCorrelation(SKEW, mapping="ATM", index=PLAIN, market=MARKET)


@pytest.mark.parametrize(
    ("product", "model"),
    [
        (0, 0.3), (1, 0.3), (2, None), (0, SHOCKS), (1, SHOCKS), (1, MODELS["enumeration"]),
        (0, tl.StochasticRecovery(0.3)), (0, MAPPED), (0, MAPPED.replace(mapping="TLP")),
    ],
)  # fmt: skip
def test_risk_against_bumps_and_defaults(product, model):
    trade = products(POOL)[product]
    risk, before = name_risk(trade, MARKET, model), price(trade, MARKET, model).pv

    def slope(field, at, step):
        values = getattr(MARKET.quotes, field)
        move = step * (np.arange(4) == at).reshape(-1, *[1] * (values.ndim - 1))
        moved = (MARKET.with_quotes(MARKET.quotes.replace(**{field: values + sign * move})) for sign in (1, -1))
        up, down = (price(trade, market, model).pv for market in moved)
        return (up - down) / (2 * step)

    for at, name in enumerate(NAMES[:2]):  # one fixed and one not
        assert risk.cs01[at] == pytest.approx(BP * slope("spreads", at, 1e-5), rel=1e-3)
        assert risk.recovery_sensitivity[at] == pytest.approx(0.01 * slope("recoveries", at, 1e-4), rel=1e-2, abs=1)
        loss = 1 - FIXED.get(name, MARKET.recovery(name))
        after = replace(trade, pool=POOL.with_default(name, MARKET.recovery(name))) if product != 1 else None
        paid = [max(loss / 4 - 0.12, 0) / 0.68, loss, loss / 4][product]
        left = price(after, MARKET, model).pv if after else 0.0
        assert risk.jump_to_default[at] == pytest.approx(1e7 * paid + left - before, rel=1e-3)


@pytest.mark.parametrize("model", [0.3, tl.StochasticRecovery(0.3)])
def test_simulated_risk_agrees_with_the_adjoint(model):
    trade = products(POOL)[0]
    exact, drawn = name_risk(trade, MARKET, model), name_risk(trade, MARKET, tl.Simulation(model, 10_000))
    for field in ("cs01", "jump_to_default", "recovery_sensitivity"):
        assert (
            abs(getattr(drawn, field) - getattr(exact, field)) < 4 * getattr(drawn, f"{field}_standard_error")
        ).all()


def test_the_ticket_and_the_index_delta_hedge_with_ordinary_swaps():
    trade = Index(PLAIN, "3Y", 0.03, fixed_recovery=0.0)
    hedges = tl.hedge_ticket([trade], MARKET, maturity="3Y").hedges
    swaps = [CDS(each.name, "3Y", each.coupon, notional=each.notional, side=each.side) for each in hedges]
    wider = MARKET.with_quotes(MARKET.quotes.replace(spreads=MARKET.quotes.spreads + BP))
    moves = [price(each, wider).pv - price(each, MARKET).pv for each in (trade, *swaps)]
    assert abs(sum(moves)) < 1e-3 * moves[0]
    assert tl.scenario_grid(trade, MARKET, None, [BP])[0, 0] == pytest.approx(moves[0])
    ordinary = tl.trade_risk(Index(PLAIN, "3Y", 0.03), MARKET).cs01
    assert tl.trade_risk(trade, MARKET).index_delta == pytest.approx(1e7 * moves[0] / ordinary, rel=1e-3)


def test_a_fixed_recovery_is_not_stochastic():
    random = tl.StochasticRecovery(0.3)
    for trade in products(PLAIN, fixed_recovery=0.2)[:2]:
        assert price(trade, MARKET, random) == price(trade, MARKET, 0.3)
    digital = Tranche(PLAIN, 0.12, 0.8, "2Y", fixed_recovery=0.2)
    skew = tl.BaseCorrelation({0.5: 0.3}, recovery=random.distribution)
    assert price(digital, MARKET, skew).pv == pytest.approx(price(digital, MARKET, 0.3).pv, rel=1e-6)
    mixed = products(POOL)[0]
    exact, drawn = price(mixed, MARKET, random), price(mixed, MARKET, tl.Simulation(random, 20_000))
    assert abs(exact.par_spread - drawn.par_spread) < 4 * drawn.standard_error


def test_a_past_default_settled_at_the_fixed_recovery():
    pool = Pool(NAMES, defaults={"N3": 0.35})
    digital = Tranche(pool, 0.1, 0.5, "2Y", fixed_recovery=0.0)
    assert digital.remaining().loss_paid == pytest.approx(1e7 * 0.15 / 0.4)
    plain = products(Pool(NAMES, defaults={"N3": 0.0}))
    for trade, same in zip(products(pool, fixed_recovery=0.0), plain, strict=True):
        expected = price(same, paying(dict.fromkeys(NAMES, 0.0)), MODELS["simulation"]).pv
        assert price(trade, MARKET, MODELS["simulation"]).pv == pytest.approx(expected, rel=1e-9)


def test_a_copy_of_a_trade_takes_its_new_recovery():
    pool = Pool(NAMES, defaults={"N3": 0.35}, fixed_recoveries=FIXED)
    for trade, other, plain in zip(*(products(pool, fixed_recovery=own) for own in (0.0, 0.2, None)), strict=True):
        trade = pickle.loads(pickle.dumps(trade))
        assert replace(trade, fixed_recovery=0.2).pool == other.pool != trade.pool
        assert replace(trade, fixed_recovery=None).pool == plain.pool


def test_the_papers_methods_follow():
    basket, same, market = NthToDefault(POOL, 2, "2Y"), NthToDefault(PLAIN, 2, "2Y"), paying(FIXED)
    assert tl.knock_out_price(basket, MARKET, 0.3).pv == pytest.approx(tl.knock_out_price(same, market, 0.3).pv)
    parts = tl.first_to_default_expansion(basket)
    assert sum(w * price(part, MARKET, 0.3).pv for w, part in parts) == pytest.approx(price(basket, MARKET, 0.3).pv)
    first = NthToDefault(POOL, 1, "2Y")
    hedge, risk = tl.minimising_hedge(first, MARKET, SHOCKS, 0.0), name_risk(first, MARKET, SHOCKS)
    assert hedge.jump_to_default == pytest.approx(risk.jump_to_default / (1 - MARKET.quotes.recoveries))


def test_refusals():
    for make, words in (
        (lambda: CDS("A", "5Y", fixed_recovery=40), "write 0.4"),
        (lambda: CDS("A", "5Y", fixed_recovery=1), "costs nothing"),
        (lambda: Pool(NAMES, fixed_recoveries={"X": 0}), "X has a fixed recovery but is not in"),
        (lambda: tl.CDOSquared([tl.InnerTranche(p, 0, 1) for p in (POOL, PLAIN)], 0, 1, "5Y"), "not in another"),
        (lambda: tl.adjust_to_index(POOL, MARKET, [("3Y", 0.03)]), "quoted at the market's"),
        (lambda: price(NthToDefault(POOL, 1, "2Y"), MARKET, tl.StochasticRecovery(0.3)), "cannot price a basket"),
    ):
        with pytest.raises(TrancheletError, match=words):
            make()


def test_shortcuts_that_rebuild_a_pool_or_a_market_keep_it():
    market = flat_market([0.02, 0.03, 0.05], [0.2, 0.4, 0.6])
    basket = NthToDefault(Pool(market.names, fixed_recoveries={"N0": 0.7, "N1": 0.9}), 2, "2Y", 0.001)
    assert compound_correlations(basket, market, price(basket, market, 0.3).upfront)[0] == pytest.approx(0.3)
    firsts = [each for _, each in first_to_default_expansion(basket)]
    for first, drawn in zip(firsts, price_expansion(firsts, market, Simulation(0.3, 20_000)), strict=True):
        assert abs(drawn.par_spread - price(first, market, 0.3).par_spread) < 4 * drawn.standard_error
