"""Each short way to an answer, against the long way."""

import numpy as np
import pytest

from support.markets import mixed_market
from tranchelet import (
    BaseCorrelation,
    CDOSquared,
    Contagion,
    DoubleT,
    Gaussian,
    GaussianSectors,
    InnerTranche,
    NthToDefault,
    Pool,
    Simulation,
    StudentT,
    Tranche,
    TrancheletError,
    compound_correlations,
    first_to_default_expansion,
    implied_dependence,
    name_risk,
    price,
    price_all,
    trade_risk,
)
from tranchelet.calibration import implied
from tranchelet.host import correlation_error, price_expansion
from tranchelet.loss.sectors import SectorDefaults
from tranchelet.models import student
from tranchelet.pricing.basket import Ladder
from tranchelet.risk.repricer import Repricer

MARKET = mixed_market(12, 300)
POOL = Pool(MARKET.names)
TERMS = {"schedule": "Plain", "frequency": 1}


def implied_both_ways(monkeypatch, find):
    def outcome():
        try:
            return find()
        except TrancheletError as error:
            return str(error)

    short = outcome()
    monkeypatch.setattr(implied, "bounds_for", lambda *_: None)
    return short, outcome()


@pytest.mark.parametrize(
    ("model", "names", "rank", "count"),
    [(Gaussian(0.2), 12, 1, 1), (Gaussian(0.6), 12, 3, 3), (Gaussian(0.97), 12, 8, 1), (Contagion(2), 2, 1, 1)],
)
def test_bounds_on_a_basket_lose_no_root(monkeypatch, model, names, rank, count):
    basket = NthToDefault(Pool(MARKET.names[:names]), rank, "3Y", 0.01, **TERMS)
    upfront = price(basket, MARKET, model).upfront
    short, long = implied_both_ways(monkeypatch, lambda: implied_dependence(basket, MARKET, model, upfront))
    assert short == pytest.approx(long, abs=1e-9)
    assert len(short) == count


def test_a_quote_out_of_reach_is_refused_with_exact_prices(monkeypatch):
    basket = NthToDefault(POOL, 1, "3Y", 0.0001, **TERMS)
    short, long = implied_both_ways(monkeypatch, lambda: compound_correlations(basket, MARKET))
    assert "The model reaches" in short
    assert short == long


def test_a_simulated_root_is_as_noisy_as_it_says(monkeypatch):
    squared = CDOSquared([InnerTranche(POOL, 0.0, 1.0)], 0.0, 0.08, "3Y", 0.05, **TERMS)
    upfront = price(Tranche(POOL, 0.0, 0.08, "3Y", 0.05, **TERMS), MARKET, 0.4).upfront
    short, long = implied_both_ways(monkeypatch, lambda: compound_correlations(squared, MARKET, upfront))
    assert short == pytest.approx(long, abs=1e-4)
    assert abs(short[0] - 0.4) < 4 * correlation_error(squared, MARKET, short[0]) < 0.02


@pytest.mark.parametrize("terms", [{}, {"start": "1Y", "early_defaults": "Drop out"}])
def test_every_rank_crosses_in_one_pass_as_its_own_adjoint_says(terms):
    model = GaussianSectors(0.2, 0.5, sectors={name: "ABC"[k % 3] for k, name in enumerate(MARKET.names)})
    ladder, times = Ladder([NthToDefault(POOL, 1, "5Y", **terms)], MARKET, model), np.array([1.001, 2.0, 4.5])
    defaults, rates, ranks = ladder.defaults_by(times), ladder.default_rates(times) * ladder.excess, np.arange(1, 13)
    by_adjoint = SectorDefaults.crossing_rates(defaults, rates, ranks)
    assert defaults.crossing_rates(rates, ranks) == pytest.approx(by_adjoint, abs=1e-12)


def test_lumping_settled_states_changes_no_price_or_risk(monkeypatch):
    basket, model = NthToDefault(POOL, 3, "2Y", 0.01, **TERMS), StudentT(0.8, 4)

    def figures():
        risk = name_risk(basket, MARKET, model)
        return [price(basket, MARKET, model).pv, *risk.cs01, *risk.jump_to_default]

    lumped = figures()
    monkeypatch.setattr(student, "_STEEP", np.inf)
    assert lumped == pytest.approx(figures(), rel=1e-7)


def test_a_normal_double_t_reads_the_normal_law_from_its_table():
    tranche = Tranche(POOL, 0.03, 0.2, "3Y", **TERMS)
    assert price(tranche, MARKET, DoubleT(0.4, None, None)).par_spread == pytest.approx(
        price(tranche, MARKET, 0.4).par_spread, abs=1e-6
    )


@pytest.mark.parametrize("mapping", ["None", "At the money", "Tranche loss proportion"])
def test_gamma_on_held_grids_is_the_change_in_cs01(mapping):
    model = BaseCorrelation([(0.02, 0.2), (0.3, 0.5)], mapping=mapping, index=POOL, market=MARKET)
    market = mixed_market(40, 200)
    tranche = Tranche(Pool(market.names, np.random.default_rng(3).uniform(5, 12, 40)), 0.03, 0.1, "3Y", 0.01, **TERMS)
    book = Repricer(tranche, market, model)
    assert book.priced.effort
    up, down = (name_risk(tranche, book.moved(shift), model).cs01.sum() for shift in (0.5e-4, -0.5e-4))
    assert trade_risk(tranche, market, model).spread_gamma == pytest.approx(up - down, rel=1e-3)


@pytest.mark.parametrize("terms", [{}, {"start": "1Y"}, {"start": "1Y", "early_defaults": "Drop out"}])
def test_an_expansion_on_shared_paths_has_the_exact_prices_and_little_noise_in_its_sum(terms):
    whole = NthToDefault(Pool(MARKET.names[:6]), 3, "5Y", 0.01, **terms)
    weights, baskets = zip(*first_to_default_expansion(whole), strict=True)
    drawn = price_expansion(baskets, MARKET, Simulation(0.3))
    for own, exact in zip(drawn, price_all(baskets, MARKET, 0.3), strict=True):
        assert abs(own.par_spread - exact.par_spread) < 4 * own.standard_error < 0.03 * exact.par_spread
    annuity = np.dot(weights, [own.risky_annuity for own in drawn])
    assert annuity == pytest.approx(price(whole, MARKET, 0.3).risky_annuity, rel=3e-3)
