from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from support.bespokes import ANNUAL, KINDS, desk_bespoke, pool_of, skew
from support.markets import BP, flat_market, mixed_market
from support.reference import Enumeration, tranches_on_whole_units
from tranchelet import Gaussian, Pool, StochasticRecovery, Tranche, arbitrage_report, price, price_all
from tranchelet.host import DEFAULT_RECOVERIES
from tranchelet.loss.base_tranches import Total
from tranchelet.loss.grid import Grid
from tranchelet.loss.refinement import finer, mixed, refined
from tranchelet.pricing.price import legs_of

POINTS = (0, 0.03, 0.06, 0.062, 0.1, 0.12, 0.15, 0.3, 1)


def structure(pool, points=POINTS, **terms):
    return [Tranche(pool, *ends, "5Y", 0.01, **ANNUAL, **terms) for ends in pairwise(points)]


def enumerated(tranches, market, correlation, panels):
    states = Enumeration(tranches[0], market, np.full(len(market.names), correlation**0.5), panels)
    return [np.divide(*states.tranche(tranche)) for tranche in tranches]


def test_a_cubic_grid_keeps_three_moments_of_every_amount():
    amounts = np.append(np.random.default_rng(0).uniform(0, 9, 200), [0, 1, 2]).reshape(-1, 1)
    grid = Grid.cubic(amounts, 0.7)
    for power in range(4):
        levels = (0.7 * grid.steps) ** power
        assert (grid.shares * levels).sum(axis=2) == pytest.approx(amounts**power)
        assert (grid.slopes * levels).sum(axis=2) == pytest.approx(power * amounts ** max(power - 1, 0), abs=1e-9)


@pytest.mark.parametrize("scatter", [0.7, 0.01, 0.001])
def test_a_dozen_names_are_exact_whatever_their_sizes(scatter):
    draws = np.random.default_rng(5)
    for seed in range(8):
        count, level, correlation = draws.integers(3, 13), draws.choice([30, 200, 1500]), draws.choice([0, 0.3, 0.9])
        market = mixed_market(count, level, seed) if seed % 2 else flat_market([level * BP / 0.6] * count)
        tranches = structure(Pool(market.names, draws.lognormal(0, scatter, count)))
        results, expected = price_all(tranches, market, correlation), enumerated(tranches, market, correlation, 20)
        assert "exact" in results[0].method
        assert [result.par_spread for result in results] == pytest.approx(expected, abs=1e-4 * BP)


@pytest.mark.parametrize(
    ("kind", "level", "correlation"),
    [
        ("scattered", 100, 0.99),
        ("scattered", 1500, 0.3),
        ("nearly equal", 200, 0.3),  # the loss clusters about round numbers, and so do the strikes
        ("lattice", 30, 0.8),
        ("dominant", 200, 0),
        ("tiny", 1500, 0.9),
    ],
)
def test_a_grid_is_within_a_hundredth_of_a_bp_of_enumeration(kind, level, correlation):
    pool, market = pool_of(kind, 13, np.random.default_rng(1), level)
    tranches = structure(pool)
    results = price_all(tranches, market, correlation)
    assert any("within about 0.01 bp" in result.method for result in results)
    expected = enumerated(tranches, market, correlation, 60 if correlation > 0.9 else 20)
    assert [result.par_spread for result in results] == pytest.approx(expected, abs=0.01 * BP)


@pytest.mark.parametrize(("least", "most", "times"), [(200, 1800, 1), (998, 1003, 1), (8, 17, 97)])
def test_a_grid_is_within_a_hundredth_of_a_bp_of_a_plain_convolution(least, most, times):
    """In the last, all names but one are on a lattice that two coarse grids would both smooth away."""
    draws = np.random.default_rng(6)
    market, units = flat_market(draws.uniform(0.005, 0.05, 50)), times * draws.integers(least, most, 50)
    units[0] += 1
    tranches = structure(Pool(market.names, units), (0, 0.012, 0.036, 0.06, 0.061), recovery_amortisation=False)
    expected = tranches_on_whole_units(tranches, market, 0.2, units, panels=6)
    assert [result.par_spread for result in price_all(tranches, market, 0.2)] == pytest.approx(expected, abs=0.01 * BP)


@pytest.mark.parametrize("kind", KINDS)
def test_a_grid_is_within_a_hundredth_of_a_bp_of_a_much_finer_one(kind):
    draws = np.random.default_rng(KINDS.index(kind))
    for _ in range(6):
        pool, market = pool_of(kind, draws.choice([20, 40, 80]), draws, draws.choice([30, 100, 700]))
        attach, width = draws.choice([0, 0.02, 0.05, 0.12, 0.3]), draws.choice([0.002, 0.01, 0.04, 0.7])
        tranche, correlation = Tranche(pool, attach, attach + width, "3Y", 0.01, **ANNUAL), draws.choice([0, 0.4, 0.99])
        wrapped = StochasticRecovery if draws.random() < 0.25 and correlation < 0.9 else lambda copula: copula
        (legs,) = legs_of([tranche], market, wrapped(Gaussian(correlation)))
        (fine,) = legs_of([tranche], market, wrapped(Gaussian(correlation)), max(finer(legs.effort) + 2, 6))
        assert legs.protection / legs.annuity == pytest.approx(fine.protection / fine.annuity, abs=0.01 * BP)


def in_order(seed):
    draws = np.random.default_rng(seed)
    pool, market = pool_of(draws.choice(["lattice", "desk"]), draws.choice([25, 35, 50]), draws)
    tranche, correlation = Tranche(pool, 0, draws.uniform(0.1, 0.3), "5Y", **ANNUAL), draws.choice([0.95, 0.99])
    legs, fine = (legs_of([tranche], market, correlation, effort)[0] for effort in (None, 7))
    return abs(legs.protection / legs.annuity - fine.protection / fine.annuity)


@pytest.mark.parametrize("seed", [8, 102, 111])
def test_two_coarse_grids_can_agree_on_a_wrong_price_when_names_default_nearly_in_order(seed, monkeypatch):
    assert in_order(seed) < 0.01 * BP
    monkeypatch.setattr(Total, "unseen", lambda *given: 0.0)
    assert in_order(seed) > 0.01 * BP


def test_the_refinement_moves_smoothly_as_the_error_grows():
    def effort(scale):
        return refined(lambda grid: scale / 3.0**grid, lambda grid: False, 1.0)

    results = list(map(effort, np.geomspace(1, 300, 2000)))
    efforts = np.array([result.effort for result in results])
    assert efforts[0] == 1 and efforts[-1] > 5 and 0 <= np.diff(efforts).min() <= np.diff(efforts).max() < 0.01
    assert max(result.error for result in results) < 1
    assert mixed(2.25, float) == 2.25


@pytest.mark.parametrize("moving", ["spreads", "recovery", "strikes"])
def test_a_bespoke_is_smooth(moving):
    """Fourth differences of a smooth price are far below any step between grids."""
    (tranche, market), model = desk_bespoke(), skew("Tranche loss proportion", recovery=DEFAULT_RECOVERIES)
    quotes, spreads = market.quotes, []
    for step in np.linspace(0, 1, 13):
        trade, moved = tranche, quotes
        if moving == "spreads":
            moved = quotes.replace(spreads=quotes.spreads * (1 + 0.002 * step))
        elif moving == "recovery":
            moved = quotes.replace(recoveries=quotes.recoveries - 0.05 * step * (np.arange(100) == 0))
        else:
            trade = replace(tranche, attach=0.05 + 1e-4 * step, detach=0.09 + 1e-4 * step)
        spreads.append(price(trade, market.with_quotes(moved), model).par_spread)
    assert np.ptp(spreads) > 0.01 * BP
    assert np.abs(np.diff(spreads, 4)).max() < 1e-4 * BP


def test_a_sweep_through_several_grids_has_no_steps():
    pool, market = pool_of("desk", 100, np.random.default_rng(2))
    tranche = Tranche(pool, 0.05, 0.09, "5Y", 0.01, **ANNUAL)
    legs = [legs_of([tranche], market, correlation)[0] for correlation in np.linspace(0.02, 0.3, 281)]
    assert np.ptp([each.effort for each in legs]) >= 1
    assert np.abs(np.diff([each.protection / each.annuity for each in legs], 6)).max() < 1e-3 * BP


def test_negative_shares_do_not_pass_for_arbitrage():
    pool, market = pool_of("dominant", 15, np.random.default_rng(4))
    assert arbitrage_report(pool, market, 0.3, "5Y", width=0.005, **ANNUAL) == ()
