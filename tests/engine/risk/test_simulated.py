"""Simulated risk against the adjoint, and against bumps of an enumeration."""

from dataclasses import replace

import numpy as np
import pytest

from support.drawn import SHOCKS, Opaque, Together
from support.markets import flat_market, mixed_market, names
from tranchelet import (
    CDS,
    BasketOfBaskets,
    CDOSquared,
    Clayton,
    Gaussian,
    GaussianSectors,
    InnerBasket,
    InnerTranche,
    MatrixCopula,
    Model,
    NthToDefault,
    Pool,
    Simulation,
    StochasticRecovery,
    StudentT,
    Tranche,
    TrancheletError,
    first_to_default_expansion,
    hedge_ticket,
    name_risk,
    scenario_grid,
    scenario_table,
    trade_risk,
)

MARKET, POOL, BASKET = mixed_market(8, 200), Pool(names(8)), Pool(names(4))
MEZZANINE, SECOND = Tranche(POOL, 0.061, 0.173, "5Y", 0.03), NthToDefault(BASKET, 2, "5Y", 0.02)
FLAT = 0.3 + 0.7 * np.eye(8)
SECTORS = GaussianSectors(0.2, 0.5, sectors=dict(zip(names(8), "XYXYZZXY", strict=True)))
FIELDS = ("cs01", "delta", "jump_to_default", "recovery_sensitivity")


def assert_same_risk(simulated, exact, precision):
    for field in FIELDS:
        errors = getattr(simulated, f"{field}_standard_error")
        assert (np.abs(getattr(simulated, field) - getattr(exact, field)) <= 4.5 * errors + 1e-6).all(), field
    assert (simulated.cs01_standard_error <= precision * np.abs(exact.cs01).max()).all()
    assert np.abs(simulated.cs01_by_tenor - exact.cs01_by_tenor).max() < 5 * precision * np.abs(exact.cs01).max()


@pytest.mark.parametrize(
    "trade",
    [
        MEZZANINE,
        Tranche(Pool(names(8), defaults={"N1": 0.3}), 0.21, 1, "5Y", 0.01, side="Sell"),
        replace(MEZZANINE, start="1Y"),
        replace(MEZZANINE, start="1Y", early_defaults="Drop out"),
        SECOND,
        replace(SECOND, rank=1),
        replace(SECOND, rank=1, start="1Y"),
        replace(SECOND, start="1Y", early_defaults="Drop out"),
    ],
    ids=lambda trade: f"{trade.title} {trade.start} {trade.early_defaults}",
)
@pytest.mark.parametrize("model", [Gaussian(0.3), SHOCKS], ids=lambda model: model.label)
def test_every_product_has_the_adjoints_risk(trade, model):
    if model is SHOCKS and isinstance(trade, NthToDefault):
        trade = replace(trade, pool=Pool(names(3)))  # between equal recoveries the delivery rule has a kink
    assert_same_risk(name_risk(trade, MARKET, Simulation(model, 20_000)), name_risk(trade, MARKET, model), 0.04)


@pytest.mark.parametrize(
    ("drawn", "exact", "precision"),
    [
        (MatrixCopula(names(8), FLAT), Gaussian(0.3), 0.02),
        (MatrixCopula(names(8), FLAT, 5), StudentT(0.3, 5), 0.02),
        (StudentT(0.3, 5), StudentT(0.3, 5), 0.02),
        (Clayton(0.5), Clayton(0.5), 0.02),
        (SECTORS, SECTORS, 0.02),
        (Clayton(10), Clayton(10), 0.1),
        (Opaque(Gaussian(0.3)), Gaussian(0.3), 0.08),
        (Gaussian(0.99), Gaussian(0.99), 0.2),
        (Gaussian(0.3, {"N0": 1.0}), Gaussian(0.3, {"N0": 1.0}), 0.08),
    ],
    ids=["matrix", "t matrix", "t", "Clayton", "sectors", "steep Clayton", "opaque", "steep", "no noise"],
)
def test_every_sampler_has_the_adjoints_risk(drawn, exact, precision):
    for trade in (MEZZANINE, SECOND):
        simulated = name_risk(trade, MARKET, Simulation(drawn, 20_000))
        assert_same_risk(simulated, name_risk(trade, MARKET, exact), precision)
        assert not simulated.is_exact and "20,000 paths" in simulated.method


def test_stochastic_recovery():
    model = StochasticRecovery(0.4)
    market = flat_market(np.linspace(0.01, 0.05, 8), recoveries=0.35)
    assert_same_risk(name_risk(MEZZANINE, market, Simulation(model, 20_000)), name_risk(MEZZANINE, market, model), 0.02)


def test_a_name_that_almost_never_defaults_is_as_steady_as_the_rest():
    market = flat_market([1e-5, 0.02, 0.03, 0.04])
    simulated = name_risk(SECOND, market, Simulation(0.2, 20_000))
    assert_same_risk(simulated, name_risk(SECOND, market, 0.2), 0.05)


def test_the_standard_errors_are_the_spread_over_seeds():
    exact = name_risk(MEZZANINE, MARKET, 0.3)
    runs = [name_risk(MEZZANINE, MARKET, Simulation(0.3, 5_000, seed=seed)) for seed in range(40)]
    for field in FIELDS:
        scores = [(getattr(r, field) - getattr(exact, field)) / getattr(r, f"{field}_standard_error") for r in runs]
        assert 0.75 < np.std(scores) < 1.3 and abs(np.mean(scores)) < 0.5, field


def test_when_one_curve_moves_every_default_that_name_has_all_the_risk():
    market, basket = flat_market([0.05, 0.02]), NthToDefault(Pool(names(2)), 2, "5Y", 0.03, schedule="Plain")
    risk, swap = name_risk(basket, market, Together()), name_risk(CDS("N0", "5Y", 0.03, schedule="Plain"), market)
    assert "name by name" in risk.method
    assert abs(risk.cs01[0] - swap.cs01[0]) < 4 * risk.cs01_standard_error[0] < 0.1 * swap.cs01[0]
    assert risk.cs01[1] == 0


@pytest.mark.parametrize("model", [Gaussian(0.3), SHOCKS], ids=lambda model: model.label)
def test_a_cdo_squared_of_side_by_side_tranches_has_their_summed_risk(model):
    first, second = Pool(names(8)[:6]), Pool(names(8)[2:])
    trade = CDOSquared([InnerTranche(first, 0.05, 0.26), InnerTranche(second, 0.11, 0.32)], 0, 1, "5Y", 0.03)
    parts = [
        name_risk(Tranche(e.pool, e.attach, e.detach, "5Y", 0.03, notional=5e6), MARKET, model) for e in trade.inner
    ]
    risk = name_risk(trade, MARKET, Simulation(model, 20_000))
    for field in FIELDS:
        exact = np.pad(getattr(parts[0], field), (0, 2)) + np.pad(getattr(parts[1], field), (2, 0))
        assert (np.abs(getattr(risk, field) - exact) < 4.5 * getattr(risk, f"{field}_standard_error")).all()
    assert (risk.cs01_standard_error < 0.02 * risk.cs01).all()


def test_a_basket_of_baskets_has_the_risk_of_its_expansion():
    trade = BasketOfBaskets([InnerBasket(Pool(names(3)), 2), InnerBasket(Pool(["N0", "N3", "N4"]))], 2, "5Y", 0.01)
    risk, terms = name_risk(trade, MARKET, 0.3), first_to_default_expansion(trade)
    parts = [(weight, name_risk(basket, MARKET, 0.3)) for weight, basket in terms]
    for field in FIELDS:
        exact = np.zeros(5)
        for weight, part in parts:
            exact[[risk.names.index(name) for name in part.names]] += weight * getattr(part, field)
        assert (np.abs(getattr(risk, field) - exact) < 4.5 * getattr(risk, f"{field}_standard_error")).all()


def test_trade_risk_is_steady_and_within_its_errors():
    simulated, exact = trade_risk(MEZZANINE, MARKET, MatrixCopula(names(8), FLAT)), trade_risk(MEZZANINE, MARKET, 0.3)
    assert len(simulated.standard_errors) == 7
    for field, error in simulated.standard_errors:
        assert abs(getattr(simulated, field) - getattr(exact, field)) < 5 * error, field
        assert error < 0.1 * abs(getattr(exact, field)), field
    assert simulated.carry == pytest.approx(exact.carry)


def test_scenarios_share_their_paths_and_tickets_say_they_are_simulated():
    model, shifts = Simulation(0.3, 50_000), ([0.0, 0.002], [0.0, 0.1])
    table = scenario_table(MEZZANINE, MARKET, model, *shifts)
    grid, errors = np.array(table.changes), np.array(table.standard_errors)
    exact = scenario_grid(MEZZANINE, MARKET, 0.3, *shifts)
    assert (np.abs(grid - exact) <= 5 * errors + 1e-3).all() and errors.max() < 0.05 * np.abs(exact).max()
    ticket, exact_ticket = (hedge_ticket([MEZZANINE], MARKET, each) for each in (model, 0.3))
    assert [h.notional for h in ticket.hedges] == pytest.approx([h.notional for h in exact_ticket.hedges], rel=0.03)
    assert "Monte Carlo" in ticket.approximations[0]


def test_a_swaps_risk_needs_no_simulation():
    swap = CDS("N0", "5Y", 0.01)
    assert trade_risk(swap, MARKET, Simulation(0.3)) == trade_risk(swap, MARKET)


def test_a_model_that_ignores_the_curves_has_no_risk_to_them():
    class OwnClock(Model):
        label = "Own clock"

        def default_times(self, market, names, horizon, paths, generator):
            return generator.exponential(20, (paths, len(names)))

    with pytest.raises(TrancheletError, match="no CDS quote moves"):
        name_risk(SECOND, MARKET, OwnClock())
