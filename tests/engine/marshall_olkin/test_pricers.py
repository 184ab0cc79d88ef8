"""Marshall-Olkin prices against the Markov chain of all default states, and simulation."""

from dataclasses import replace

import numpy as np
import pytest

from support.desk_markets import bumped, jump_by_repricing
from support.markets import flat_market
from support.shock_chain import chain_legs
from support.shock_trades import FORWARDS, MARKET, MODELS, NAMES, POOL, TRADES
from tranchelet import (
    Driver,
    MarshallOlkin,
    NthToDefault,
    Pool,
    Simulation,
    Tranche,
    name_risk,
    price,
    price_all,
)
from tranchelet.loss import grid
from tranchelet.marshall_olkin import counts as shock_counts


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("case", TRADES | FORWARDS)
def test_legs_match_the_markov_chain(case, model):
    trade = (TRADES | FORWARDS)[case]
    result = price(trade, MARKET, MODELS[model])
    expected = chain_legs(trade, MARKET, MODELS[model])
    assert (result.protection_leg, result.risky_annuity) == pytest.approx(expected, abs=5e-8)
    assert result.standard_error == 0


@pytest.mark.parametrize("model", MODELS)
def test_every_product_agrees_with_simulation(model):
    seasoned = [
        Tranche(POOL.with_default("N2", 0.2), 0.05, 0.3, "3Y", 0.01),
        NthToDefault(Pool(NAMES).with_default("N2", 0.2), 3, "3Y", 0.01),
    ]
    trades = [*(TRADES[case] for case in ("mezzanine", "senior", "rank 1", "rank 2")), *FORWARDS.values(), *seasoned]
    simulated = price_all(trades, MARKET, Simulation(MODELS[model], 40_000))
    for exact, drawn in zip(price_all(trades, MARKET, MODELS[model]), simulated, strict=True):
        assert exact.par_spread == pytest.approx(drawn.par_spread, abs=4 * drawn.standard_error)


@pytest.mark.parametrize(
    ("delivery", "losses"), [("Lowest recovery", [0.9, 0.6, 0.3]), ("Highest recovery", [0.3, 0.6, 0.9])]
)
def test_names_that_default_together_are_delivered_by_the_rule(delivery, losses):
    market = flat_market([0.02] * 3, [0.4, 0.1, 0.7])
    model = MarshallOlkin([Driver("World", 0.02, loading=1)], delivery=delivery)
    ladder = [NthToDefault(market.names, rank, "5Y", schedule="Plain") for rank in (1, 2, 3)]
    expected = -np.expm1(-0.1) * np.array(losses)
    assert [value.expected_loss for value in price_all(ladder, market, model)] == pytest.approx(expected, rel=1e-9)
    assert "closed form" in price(ladder[0], market, model).method
    drawn = price_all(ladder, market, Simulation(model, 20_000))
    assert [value.expected_loss for value in drawn] == pytest.approx(expected, rel=0.05)


def test_a_seasoned_basket_is_a_lower_rank_on_the_survivors():
    seasoned = NthToDefault(Pool(NAMES).with_default("N0", 0.3), 3, "3Y", schedule="Plain", frequency=1)
    expected = chain_legs(replace(seasoned, pool=Pool(NAMES[1:]), rank=2), MARKET, MODELS["shares"])
    assert price(seasoned, MARKET, MODELS["shares"]).protection_leg == pytest.approx(expected[0], abs=5e-8)


@pytest.mark.parametrize("case", ["mezzanine", "rank 2"])
def test_sobol_orders_say_so_and_are_within_their_standard_error(case, monkeypatch):
    monkeypatch.setattr(shock_counts, "_MOST_STATES", 40)
    monkeypatch.setattr(shock_counts, "_MOST_EXACT_TERMS", 10)
    trade, model = replace(TRADES[case], schedule="Plain", frequency=1), MODELS["overlapping"]
    result, (protection, annuity) = price(trade, MARKET, model), chain_legs(trade, MARKET, model)
    assert "by Sobol points" in result.method
    assert 0 < result.standard_error < 0.1e-4
    assert result.par_spread == pytest.approx(protection / annuity, abs=4 * result.standard_error)
    risk = name_risk(trade, MARKET, model)
    assert "Sobol" in risk.method
    assert not risk.is_exact
    assert risk.cs01[1] == pytest.approx(1e-4 * bumped(trade, MARKET, model, "spreads", 1, 1e-5), rel=1e-5)


@pytest.mark.parametrize(("most_sets", "method"), [(1, "grid"), (2**12, "exact")])
def test_amounts_with_no_common_unit_converge(most_sets, method, monkeypatch):
    monkeypatch.setattr(grid, "_MOST_SETS", most_sets)
    monkeypatch.setattr(grid, "_grids", grid._grids.__wrapped__)
    trade = Tranche(Pool(NAMES, np.sqrt([1, 2, 3, 5, 7])), 0.1, 0.45, "3Y", 0.01, schedule="Plain", frequency=1)
    result, (protection, annuity) = (
        price(trade, MARKET, MODELS["loadings"]),
        chain_legs(trade, MARKET, MODELS["loadings"]),
    )
    assert method in result.method
    assert result.par_spread == pytest.approx(protection / annuity, abs=0.01e-4)
    expected = [jump_by_repricing(trade, MARKET, MODELS["loadings"], name) for name in NAMES]
    assert name_risk(trade, MARKET, MODELS["loadings"]).jump_to_default == pytest.approx(expected, rel=1e-4)
    expected = [0.01 * bumped(trade, MARKET, MODELS["loadings"], "recoveries", row, 1e-5) for row in range(5)]
    assert name_risk(trade, MARKET, MODELS["loadings"]).recovery_sensitivity == pytest.approx(expected, rel=1e-3)
