"""Theorem 35 against a sum over every set of names, each priced afresh; and the simulation against both."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from support.markets import flat_market, names
from support.shock_pools import INDEPENDENT, overlapping, small_market
from tranchelet import (
    CDS,
    Driver,
    MarshallOlkin,
    NthToDefault,
    Pool,
    Tranche,
    TrancheletError,
    hedged_variances,
    minimising_hedge,
    name_risk,
    price,
)
from tranchelet.marshall_olkin.hedges.moves import ShockMoves
from tranchelet_workbooks.figures.thesis_methods import comparison_pool

POOL, COUPON = Pool(names(4)), 0.01
SEASONED = Pool(names(5), defaults={"N4": 0.3})
TRADES = [
    NthToDefault(POOL, 1, "2Y", 0.05),
    NthToDefault(SEASONED, 3, "2Y", 0.01, side="Sell", schedule="Plain"),
    NthToDefault(POOL, 2, "2Y", 0.01, start="1Y"),
    Tranche(POOL, 0, 0.2, "2Y", 0.05),
    Tranche(Pool(names(5), [1, 2, 1, 3, 1], {"N4": 0.3}), 0.2, 0.5, "2Y", 0.01, side="Sell"),
    Tranche(POOL, 0.3, 1, "2Y", 0.01, start="1Y"),
]


def swaps_for(trade):
    return [CDS(name, trade.maturity, COUPON, notional=1, schedule=trade.schedule) for name in trade.pool.survivors]


def worth_after(trade, market, model, taken):
    """The trade's value with what it pays at once, when these names default together."""
    taken = sorted(taken, key=market.recovery, reverse=model.delivery == "Highest recovery")
    pool = Pool(
        trade.pool.names, trade.pool.notionals, [*trade.pool.defaults, *((n, market.recovery(n)) for n in taken)]
    )
    pays = (1 if trade.side == "Buy" else -1) * (trade.start is None)
    if isinstance(trade, NthToDefault):
        if len(pool.defaults) < trade.rank:
            return price(replace(trade, pool=pool), market, model).pv
        return pays * trade.notional * (1 - market.recovery(taken[trade.rank - len(trade.pool.defaults) - 1]))
    left = replace(trade, pool=pool).remaining()
    rest = price(replace(trade, pool=pool), market, model).pv if left.notional > 1e-6 else 0.0
    return rest + pays * (left.loss_paid - trade.remaining().loss_paid)


def default_covariance(trade, market, model):
    """A year, of the swaps and last the trade."""
    live = trade.pool.survivors
    shocks, value = model._shocks(market, live, 2.0), price(trade, market, model).pv
    jumps = np.array([1 - market.recovery(swap.name) - price(swap, market).pv for swap in swaps_for(trade)])
    total = 0
    for taken in map(np.array, list(product([False, True], repeat=len(live)))[1:]):
        rate = shocks.intensities @ np.where(taken, shocks.loadings[0], 1 - shocks.loadings[0]).prod(axis=1)
        rate += (taken.sum() == 1) * shocks.idiosyncratic[0] @ taken
        move = np.append(jumps * taken, worth_after(trade, market, model, np.array(live)[taken].tolist()) - value)
        total = total + rate * np.outer(move, move)
    return total


def spread_covariance(trade, market, model, volatility, correlation, driver_volatility):
    """For drivers with fixed loadings, by moving each intensity and the curves that it is part of."""
    hazards, step = market._curves.hazards, 1e-3
    reach = [np.isin(market.names, driver.names or market.names)[:, None] for driver in model.drivers]
    parts = [own * driver.intensity * driver.loading for own, driver in zip(reach, model.drivers, strict=True)]
    alone = hazards - sum(parts)
    parts += [alone * (np.array(market.names) == name)[:, None] for name in trade.pool.survivors]

    def values(factor, by):
        moved = replace(market, _curves=replace(market._curves, hazards=hazards + by * parts[factor]))
        drivers = [
            replace(own, intensity=own.intensity * (1 + by * (at == factor))) for at, own in enumerate(model.drivers)
        ]
        shocked = MarshallOlkin(drivers, delivery=model.delivery)
        return np.array([price(own, moved, shocked).pv for own in [*swaps_for(trade), trade]])

    slopes = np.array([(values(factor, step) - values(factor, -step)) / (2 * step) for factor in range(len(parts))])
    slopes *= np.where(np.arange(len(parts)) < len(model.drivers), driver_volatility, volatility)[:, None]
    return slopes.T @ (correlation + (1 - correlation) * np.eye(len(parts))) @ slopes


def least_variance(covariance):
    return np.linalg.solve(covariance[:-1, :-1], covariance[:-1, -1])


@pytest.mark.parametrize("trade", TRADES, ids=range(len(TRADES)))
def test_default_risk_alone_agrees_with_every_set_of_names(trade):
    market, model = small_market(), overlapping("Highest recovery" if trade.side == "Sell" else "Lowest recovery")
    hedge = minimising_hedge(trade, market, model, 0.0, hedge_coupon=COUPON)
    assert hedge.risk_minimising == pytest.approx(least_variance(default_covariance(trade, market, model)), abs=20)


@pytest.mark.parametrize("trade", TRADES, ids=range(len(TRADES)))
def test_defaults_and_spreads_together_agree_with_every_set_of_names(trade):
    market, model = small_market(), overlapping(by_share=False)
    covariance = default_covariance(trade, market, model) + spread_covariance(trade, market, model, 0.8, 0.4, 1.5)
    hedge = minimising_hedge(
        trade, market, model, 0.8, spread_correlation=0.4, driver_volatility=1.5, hedge_coupon=COUPON
    )
    assert hedge.risk_minimising == pytest.approx(least_variance(covariance), abs=50)
    assert hedge.variance_removed == pytest.approx(least_variance(covariance) @ covariance[:-1, -1], rel=1e-4)
    assert hedge.spread_delta == pytest.approx(name_risk(trade, market, model, hedge_coupon=COUPON).delta)


def test_an_inexact_grid_says_so_and_gives_nearly_the_same_hedge():
    market, model = small_market(13), MarshallOlkin([Driver("Beta", 0.02, loading=0.3)])
    exact, near = (
        minimising_hedge(Tranche(Pool(names(13), [1] * 12 + [last]), 0.103, 0.202, "1Y", 0.01), market, model, 0.5)
        for last in (1, 1 + 1e-5)
    )
    assert (exact.is_exact, near.is_exact) == (True, False)
    assert near.risk_minimising == pytest.approx(exact.risk_minimising, rel=1e-3)


def test_with_no_joint_defaults_and_still_spreads_it_is_the_jump_to_default_hedge():
    hedge = minimising_hedge(TRADES[3], small_market(), INDEPENDENT, 0.0)
    assert hedge.risk_minimising == pytest.approx(hedge.jump_to_default, rel=1e-9)
    results = hedged_variances(TRADES[3], small_market(), INDEPENDENT, 0.0, holding_period="1D", paths=100)
    assert results[-1].share < 1e-3


def test_a_large_pools_whole_capital_structure_is_hedged_by_its_names():
    pool, market, model = comparison_pool()
    tranches = [
        Tranche(pool, *ends, "5Y", schedule="Plain", frequency=1, notional=1e8 * (ends[1] - ends[0]))
        for ends in ((0, 0.1), (0.1, 1))
    ]
    total = sum(minimising_hedge(own, market, model, 0.5, hedge_coupon=0.0).risk_minimising for own in tranches)
    assert total == pytest.approx(1e6, rel=1e-4)


def test_names_that_only_default_together_share_the_hedge_and_a_safe_one_gets_none():
    model = MarshallOlkin([Driver("Pair", 0.02, loading=1, names=names(2))])
    hedge = minimising_hedge(
        NthToDefault(Pool(names(3)), 1, "5Y", 0.012, schedule="Plain"),
        flat_market([0.02, 0.02, 0.0]),
        model,
        0.5,
        hedge_coupon=0.012,
    )
    assert hedge.risk_minimising == pytest.approx([5e6, 5e6, 0], abs=200)


def test_over_a_short_period_each_simulated_variance_is_the_enumerated_one():
    trade, market, model = Tranche(POOL, 0.2, 0.5, "2Y", 0.01), small_market(), overlapping(by_share=False)
    covariance = default_covariance(trade, market, model) + spread_covariance(trade, market, model, 0.8, 0.4, 0.8)
    options = {"spread_correlation": 0.4, "hedge_coupon": COUPON}
    hedge = minimising_hedge(trade, market, model, 0.8, **options)
    results = hedged_variances(trade, market, model, 0.8, **options, holding_period="1D", paths=600)
    for result, sold in zip(
        results, (np.zeros(4), hedge.spread_delta, hedge.jump_to_default, hedge.risk_minimising), strict=True
    ):
        held = np.append(-sold, 1)
        assert result.variance == pytest.approx(held @ covariance @ held / 365, abs=3.5 * result.standard_error)
        assert result.standard_error < 0.15 * result.variance
    assert min(results, key=lambda result: result.variance).strategy == "Risk-minimising"


def test_over_a_year_the_simulation_has_repeated_shocks_and_the_delivery_rule():
    # With no rates or coupon and a year to run, the variance of a first-to-default's gain is a short sum.
    market = flat_market([0.5, 0.6], [0.1, 0.7], rate=0.0)
    model = MarshallOlkin([Driver("Both", 0.8, loading=0.5)])
    basket = NthToDefault(Pool(names(2)), 1, "1Y", notional=1, schedule="Plain")
    rates, losses = np.array([0.1 + 0.4, 0.2 + 0.2]), np.array([0.9, 0.3])
    chances = -np.expm1(-rates.sum()) * rates / rates.sum()
    gains = losses - chances @ losses
    result = hedged_variances(basket, market, model, 0.0, holding_period="1Y", paths=800)[0]
    assert result.variance == pytest.approx(
        chances @ gains**2 - (chances @ gains) ** 2, abs=3.5 * result.standard_error
    )


def test_a_seed_fixes_the_simulation_and_the_scatter_is_the_standard_error():
    def run(seed):
        return hedged_variances(TRADES[0], small_market(), overlapping(by_share=False), 0.5, paths=100, seed=seed)

    runs = [run(seed) for seed in range(8)]
    assert run(0) == runs[0]
    for value, error in (("variance", "standard_error"), ("share", "share_standard_error")):
        scatter = np.std([getattr(own[-1], value) for own in runs], ddof=1)
        assert 0.5 < scatter / np.mean([getattr(own[-1], error) for own in runs]) < 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"volatility": 50}, "For 50%, write 0.5"),
        ({"spread_correlation": -0.1}, "Spread correlation"),
        ({"model": 0.3}, "Marshall-Olkin model"),
        ({"trade": CDS("N0", "5Y")}, "basket or a tranche"),
        ({"trade": replace(TRADES[2], early_defaults="Drop out")}, "Use Count"),
        ({"trade": NthToDefault(Pool(names(501)), 1, "5Y"), "market": flat_market([0.1] * 501)}, "at most 500"),
        ({"paths": 10**9}, "at most 20,000"),
        ({"paths": 10}, "100 or more"),
        ({"holding_period": "2Y"}, "up to 1Y"),
    ],
)
def test_bad_input_is_refused(changes, words):
    given = {"trade": TRADES[0], "market": small_market(), "model": overlapping(), "volatility": 0.5}
    with pytest.raises(TrancheletError, match=words):
        hedged_variances(**given | changes)


def test_paths_on_a_coarser_grid_change_as_the_price_does():
    market, pool = flat_market([0.015] * 40), Pool(names(40), np.random.default_rng(0).uniform(5, 12.5, 40))
    trade = Tranche(pool, 0.03, 0.07, "3Y", 0.01, notional=1)
    model = MarshallOlkin([Driver("World", 0.002, loading=0.5), Driver("Market", 0.02, loading=0.15)])
    moves = ShockMoves(trade, market, model)
    assert moves._for_sampling[0] < moves.legs.effort
    assert moves.change(moves.shocks, np.zeros(0, int), is_sampled=True) == 0
    after = worth_after(trade, market, model, ["N3"]) - price(trade, market, model).pv
    assert moves.change(moves.shocks, np.array([3]), is_sampled=True) == pytest.approx(after, abs=3 * 0.2e-4)
