"""Figures that share their paths: they are those of separate runs, and their errors are the spread over seeds."""

from dataclasses import replace

import numpy as np
import pytest

from support.drawn import SHOCKS, Opaque
from support.markets import mixed_market, names, spread_market
from tranchelet import (
    Clayton,
    Contagion,
    FirstPassage,
    Gaussian,
    NthToDefault,
    Pool,
    Refinement,
    Simulation,
    SquaredBrownian,
    StudentT,
    Tranche,
    name_risk,
    price,
    scenario_grid,
    scenario_table,
    trade_risk,
)
from tranchelet.loss.sensitivity import standard_error
from tranchelet.risk import pathwise, wide_bumps
from tranchelet.risk.simulated_repricer import SimulatedRepricer

MARKET = mixed_market(8, 200)
MEZZANINE, SECOND = Tranche(Pool(names(8)), 0.061, 0.173, "5Y", 0.03), NthToDefault(Pool(names(4)), 2, "5Y", 0.02)


def shifted(market, by):
    return market.with_quotes(market.quotes.replace(spreads=market.quotes.spreads + by))


@pytest.mark.parametrize(
    "model", [StudentT(0.3, 5), Clayton(0.5), SquaredBrownian(0.5), FirstPassage(0.3)], ids=lambda model: model.label
)
def test_a_scenario_is_the_price_on_that_market_from_the_same_seed(model):
    plan, spreads = Simulation(model, 5_100, seed=3), np.linspace(-0.002, 0.015, 18)
    grid = scenario_grid(MEZZANINE, MARKET, plan, spreads, [0.0, 0.1])
    for row, column in ((0, 0), (17, 0), (1, 1)):
        moved = plan.shifted(dict.fromkeys(plan.parameters, 0.1 * column))
        change = price(MEZZANINE, shifted(MARKET, spreads[row]), moved).pv - price(MEZZANINE, MARKET, plan).pv
        assert grid[row, column] == pytest.approx(change, rel=1e-7)


def test_the_errors_of_scenarios_are_their_spread_over_seeds():
    shifts = [0.001, 0.01], [0.0, 0.1]
    exact = scenario_grid(MEZZANINE, MARKET, 0.3, *shifts)
    runs = [scenario_table(MEZZANINE, MARKET, Simulation(0.3, 5_000, seed=k), *shifts) for k in range(40)]
    scores = np.array([(np.array(run.changes) - exact) / run.standard_errors for run in runs])
    assert (np.abs(scores.std(axis=0) - 1) < 0.35).all() and (np.abs(scores.mean(axis=0)) < 0.5).all()


def test_the_errors_of_trade_risk_are_its_spread_over_seeds(monkeypatch):
    monkeypatch.setattr(wide_bumps, "RISK_PATHS", 5_000)
    runs = [trade_risk(MEZZANINE, MARKET, Simulation(0.3, 5_000, seed=seed)) for seed in range(40)]
    for field, _ in runs[0].standard_errors:
        claimed = np.sqrt(np.mean([dict(run.standard_errors)[field] ** 2 for run in runs]))
        assert 0.65 < np.std([getattr(run, field) for run in runs], ddof=1) / claimed < 1.35, field


def test_rate_risk_from_the_same_defaults_is_that_of_drawing_again():
    trade = replace(MEZZANINE, upfront=0.2, side="Sell")
    exact = trade_risk(trade, MARKET, 0.3).rate_sensitivity
    for model in (Gaussian(0.3), Opaque(Gaussian(0.3))):  # the second does not say that it keeps to the curves
        risk = trade_risk(trade, MARKET, Simulation(model, 50_000))
        assert (
            abs(risk.rate_sensitivity - exact) < 4 * dict(risk.standard_errors)["rate_sensitivity"] < 0.1 * abs(exact)
        )


def test_names_moved_together_have_the_total_cs01_of_an_enumeration():
    market = spread_market([[1, 1, 1], [300, 400, 420], [350, 380, 400], [900, 900, 900]])
    first = NthToDefault(Pool(names(4)), 1, "3Y", 0.05)
    totals = SimulatedRepricer(first, market, Simulation(Contagion(1.0), 5_000)).cs01s(market, 300_000)
    exact, error = name_risk(first, market, Contagion(1.0)).cs01.sum(), standard_error(totals)
    assert abs(totals.mean() - exact) < 4 * error < 0.15 * exact


@pytest.mark.parametrize("model", [Contagion(1.0), Refinement(0.5, "2Y")], ids=lambda model: model.label)
def test_an_enumerations_gamma_is_the_change_in_its_names_cs01(model):
    basket = NthToDefault(Pool(names(3)), 2, "3Y", 0.02)
    up, down = (name_risk(basket, shifted(MARKET, by), model).cs01.sum() for by in (1e-4, -1e-4))
    assert trade_risk(basket, MARKET, model).spread_gamma == pytest.approx((up - down) / 2, rel=1e-3)


@pytest.mark.parametrize("model", [SHOCKS, StudentT(0.3, 5), FirstPassage(0.3)], ids=lambda model: model.label)
def test_risk_does_not_depend_on_how_a_block_is_cut(model, monkeypatch):
    whole = name_risk(SECOND, MARKET, Simulation(model, 5_000))
    monkeypatch.setattr(pathwise, "_CELLS_A_PART", 2_800)
    cut = name_risk(SECOND, MARKET, Simulation(model, 5_000))
    for field in ("cs01", "jump_to_default", "recovery_sensitivity"):
        assert getattr(cut, field) == pytest.approx(getattr(whole, field), rel=1e-10)
