"""Risk under contagion from forced defaults, against the exact chain, and against bumping and repricing."""

import numpy as np
import pytest

from support.markets import flat_market, names, spread_market
from tranchelet import Contagion, NthToDefault, Pool, Simulation, Tranche, name_risk, price, trade_risk
from tranchelet.loss.sensitivity import standard_error
from tranchelet.pricing.simulation.payoffs import payoff_of
from tranchelet.risk.forced_defaults import ForcedDefaults
from tranchelet.risk.names import sensitivity_of
from tranchelet.risk.simulated import simulated_sensitivity

SMALL = spread_market(np.outer([40, 80, 120, 200, 600], [0.6, 0.9, 1]), recoveries=[0.4, 0.25, 0.4, 0.3, 0.4])
TRADES = {
    "tranche": Tranche(Pool(names(5), [1, 2, 1, 3, 1]), 0.1, 0.3, "4Y", 0.01),
    "second": NthToDefault(names(5), 2, "4Y", 0.02),
    "forward": Tranche(names(5), 0.05, 0.3, "4Y", 0.01, start="18M"),
}


def forced(model, trade, market, seed=0, paths=20_000):
    return ForcedDefaults(model, payoff_of([trade], market, model), trade.coupon, seed, paths)


@pytest.mark.parametrize(
    ("case", "model"), [("tranche", Contagion(4)), ("second", Contagion(0.5, 0.001)), ("forward", Contagion(2))]
)
def test_slopes_are_those_of_the_exact_chain(case, model):
    groups, exact = forced(model, TRADES[case], SMALL).slopes(), sensitivity_of(TRADES[case], SMALL, model).hazards
    assert (np.abs(groups.mean(axis=0) - exact) < 4.5 * standard_error(groups)).all()
    assert standard_error(groups).max() < 0.06 * np.abs(exact).max()


def test_the_standard_errors_are_the_spread_over_seeds():
    model, trade = Contagion(2), TRADES["tranche"]
    exact = sensitivity_of(trade, SMALL, model).hazards
    runs = [forced(model, trade, SMALL, seed, 5_000).slopes() for seed in range(12)]
    scores = [(groups.mean(axis=0) - exact) / standard_error(groups) for groups in runs]
    assert 0.75 < np.std(scores) < 1.3 and abs(np.mean(scores)) < 0.5


def test_a_name_that_cannot_default_has_its_slope():
    market, model, trade = flat_market([0, 0.02, 0.03, 0.04, 0.05]), Contagion(1), TRADES["second"]
    groups, exact = forced(model, trade, market).slopes()[:, 0], sensitivity_of(trade, market, model).hazards[0]
    assert groups.mean(axis=0) == pytest.approx(exact, abs=4 * standard_error(groups).max())


@pytest.mark.parametrize("trade", [Tranche(names(5), 0.3, 0.5, "4Y", 0.01), NthToDefault(names(5), 4, "4Y", 0.01)])
def test_refitted_jumps_are_those_of_the_exact_chain(trade, monkeypatch):
    """The riskiest name drives the rest, so a senior trade's jump is far off until they are refitted."""
    model, market = Contagion(8), flat_market([0.02, 0.02, 0.03, 0.04, 0.25])
    exact = sensitivity_of(trade, market, model).jump
    monkeypatch.setattr(Contagion, "_fits_large_pool", lambda *_: True)
    found = simulated_sensitivity(Simulation(model, 20_000), trade, market)
    allowed = 4.5 * standard_error(np.array([group.jump for group in found.groups]))
    assert (np.abs(found.jump - exact) < allowed).all()
    assert abs(forced(model, trade, market).in_jumps()[:, -1].mean()) > allowed[-1]


def test_a_large_pools_risk_is_that_of_repricing_and_says_what_it_did_not_refit():
    hazards, trade = np.append(0.001, np.linspace(0.01, 0.06, 19)), Tranche(names(20), 0.05, 0.15, "3Y", 0.01)
    market, model, many = flat_market(hazards), Simulation(Contagion(1), 10_000), Simulation(Contagion(1), 200_000)
    risk, found = name_risk(trade, market, model), sensitivity_of(trade, market, model)
    assert "slopes from forced defaults, jumps without refitting for 1 of the safest names" in risk.method
    up, down = (price(trade, flat_market(hazards * scale), many).pv for scale in (1.1, 0.9))
    assert trade.notional * found.hazards[:, 0] @ hazards == pytest.approx((up - down) / 0.2, rel=0.05)
    assert trade_risk(trade, market, model).cs01 == pytest.approx(risk.cs01.sum(), rel=1e-9)
