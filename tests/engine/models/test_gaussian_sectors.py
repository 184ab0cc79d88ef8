"""The Gaussian copula with sectors against enumeration, one factor, finer nodes, simulation and bumps."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from support.desk_markets import bumped, jump_by_repricing
from support.markets import RATE, TODAY, flat_market
from support.reference import default_states, state_probabilities
from support.shock_chain import forward, sector_market
from tranchelet import (
    GaussianSectors,
    NthToDefault,
    Pool,
    Simulation,
    Tranche,
    TrancheletError,
    loss_distribution,
    name_risk,
    price,
    price_all,
    trade_risk,
)
from tranchelet.pricing.price import legs_of
from tranchelet_addin import call

MARKET, MODEL = sector_market("ABA-BA"), GaussianSectors(0.2, 0.5, {"b": 0.35})
POOL, PLAIN = Pool(MARKET.names, [1, 2, 1, 3, 1, 2]), {"schedule": "Plain", "frequency": 1}
TRADES = {
    "mezzanine": Tranche(POOL, 0.101, 0.31, "4Y", 0.01),
    "senior": Tranche(POOL, 0.41, 0.91, "4Y", 0.01, **PLAIN),
    "rank 1": NthToDefault(MARKET.names[:5], 1, "2Y", 0.02, **PLAIN),
    "seasoned rank 3": NthToDefault(Pool(MARKET.names).with_default("N3", 0.2), 3, "2Y", 0.02, **PLAIN),
}
FORWARDS = {f"{case}, forward": forward(TRADES[case], "Drop out") for case in ("senior", "rank 1")}


def test_the_loss_distribution_matches_enumeration_over_all_three_factors():
    points, weights = np.polynomial.hermite_e.hermegauss(28)
    factors = np.array(list(product(points, repeat=3)))
    weights = np.prod(list(product(weights / weights.sum(), repeat=3)), axis=1)
    rows = {"A": [0.2, 0.3, 0], "B": [0.2, 0, 0.15], None: [0.2, 0, 0]}
    squares = np.array([rows[sector] for sector in MARKET.quotes.sectors])
    thresholds = ndtri([1 - MARKET.survival(name, "4Y") for name in MARKET.names])
    chances = weights @ state_probabilities(
        ndtr((thresholds - factors @ np.sqrt(squares).T) / np.sqrt(1 - squares.sum(1)))
    )
    losses = default_states(6) @ (np.array(POOL.notionals) * (1 - MARKET.quotes.recoveries)) / 10
    result = loss_distribution(POOL, MARKET, MODEL, "4Y")
    expected = np.bincount(np.rint(losses / result.losses[1]).astype(int), chances)
    assert result.probabilities == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(("model", "correlation"), [(GaussianSectors(0.3, 0.3), 0.3), (GaussianSectors(0.1, 0.6), 0.6)])
def test_one_factor_is_a_special_case(model, correlation):
    market, trades = sector_market("AAAAAA") if correlation == 0.6 else MARKET, [*TRADES.values(), *FORWARDS.values()]
    for ours, plain in zip(price_all(trades, market, model), price_all(trades, market, correlation), strict=True):
        assert ours.par_spread == pytest.approx(plain.par_spread, abs=0.002e-4)


@pytest.mark.parametrize("correlations", [(0, 0.5), (0.3, 0.45), (0.1, 0.99), (0.9, 0.95)])
def test_an_index_is_converged(correlations):
    market = sector_market("ABCDAAB" * 18, 0.4, 80)
    trades = [Tranche(market.names, *ends, "5Y", **PLAIN) for ends in pairwise([0, 0.03, 0.07, 0.15, 1])]
    coarse, fine = (price_all(trades, market, GaussianSectors(*correlations, resolution=times)) for times in (1, 1.7))
    assert [own.par_spread for own in coarse] == pytest.approx([own.par_spread for own in fine], abs=0.001e-4)


def test_a_bespoke_stops_at_a_coarse_grid_that_agrees_with_a_far_finer_one():
    market = sector_market("ABCDAAB" * 18, 0.4, 80)
    pool = Pool(market.names, np.random.default_rng(0).uniform(5, 12.5, len(market.names)))
    trade, model = Tranche(pool, 0.03, 0.07, "3Y", **PLAIN), GaussianSectors(0.2, 0.4)
    coarse, fine = (legs_of([trade], market, model, effort)[0] for effort in (None, 5))
    assert coarse.effort <= 2
    assert coarse.protection / coarse.annuity == pytest.approx(fine.protection / fine.annuity, abs=0.01e-4)


def test_every_product_agrees_with_simulation():
    trades = [*TRADES.values(), *FORWARDS.values()]
    simulated = price_all(trades, MARKET, Simulation(MODEL, 100_000))
    for exact, drawn in zip(price_all(trades, MARKET, MODEL), simulated, strict=True):
        assert exact.standard_error == 0
        assert exact.par_spread == pytest.approx(drawn.par_spread, abs=4 * drawn.standard_error)


@pytest.mark.parametrize("case", TRADES | FORWARDS)
def test_risk_matches_bumps_and_repricing(case):
    trade = (TRADES | FORWARDS)[case]
    risk = name_risk(trade, MARKET, MODEL)
    assert risk.method.startswith("Adjoint")
    assert risk.cs01[1] == pytest.approx(1e-4 * bumped(trade, MARKET, MODEL, "spreads", 1, 1e-5), rel=1e-5)
    if case in TRADES:
        assert risk.jump_to_default[0] == pytest.approx(jump_by_repricing(trade, MARKET, MODEL, "N0"), rel=1e-6)


def test_the_two_correlation_sensitivities_add_up_to_a_parallel_shift():
    trade, model = TRADES["senior"], GaussianSectors(0.2, 0.5)
    up, down = (
        price(trade, MARKET, replace(model, correlation=0.2 + by, sector_correlation=0.5 + by)).pv
        for by in (1e-3, -1e-3)
    )
    assert trade_risk(trade, MARKET, model).correlation_sensitivity == pytest.approx(5 * (up - down), rel=1e-4)


def test_cells_give_the_correlations_within_and_across_sectors():
    quotes = [
        ["Name", "Sector", "Recovery", "Hazard"],
        *([name, name[0], 0.4, 0.02] for name in ("A1", "A2", "B1", "B2")),
    ]
    market, parameters = call("TL_MARKET", TODAY, RATE, quotes), [["Correlation", 0.2], ["Sector correlation", 0.4]]
    model = call("TL_MODEL", "Gaussian with sectors", parameters, [["Sector", "Correlation"], ["B", 0.7]])
    for pair, correlation in ((("A1", "B1"), 0.2), (("A1", "A2"), 0.4), (("B1", "B2"), 0.7)):
        ours, plain = (call("TL_DEFAULT_CORRELATION", market, own, *pair, "5Y") for own in (model, correlation))
        assert ours == pytest.approx(plain, abs=1e-7)


def test_what_makes_no_sense_is_refused():
    with pytest.raises(TrancheletError, match=r"Sector correlation: 0\.1 is below the 0\.3 across"):
        GaussianSectors(0.3, 0.1)
    with pytest.raises(TrancheletError, match="put no name in a sector"):
        price(TRADES["senior"], flat_market([0.02] * 6), MODEL)
    with pytest.raises(TrancheletError, match="Sector Bb: no name is in it"):
        price(TRADES["senior"], MARKET, GaussianSectors(0.2, 0.3, {"Bb": 0.4}))
