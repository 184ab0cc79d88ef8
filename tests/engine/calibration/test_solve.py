"""Solving for a term: each answer reprices, and each refusal is checked against a fine scan."""

import re
from dataclasses import replace

import numpy as np
import pytest

import tranchelet as tl
from support.markets import flat_market, mixed_market, names
from tranchelet import Pool, Tranche, TrancheletError, price, price_all, solve
from tranchelet.calibration import _strike_search

MARKET, POOL = mixed_market(20, 200), Pool(names(20))
TRADE = Tranche(POOL, 0.03, 0.07, "3Y", 0.01, side="Sell", upfront=0.02)
SKEW = tl.BaseCorrelation({0.03: 0.2, 0.07: 0.25, 0.15: 0.3, 0.3: 0.4})
FIELDS = ["pv", "par_spread", "upfront", "protection_leg", "expected_loss", "cash_amount", "dirty_pv"]


def figures(pattern, error):
    return [float(each.replace(",", "")) for each in re.findall(pattern, str(error.value))]


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_strike_that_gave_the_target(seed):
    generator, term, model = np.random.default_rng(seed), ("Attach", "Detach")[seed % 2], (0.3, SKEW)[seed % 3 == 0]
    point, field = generator.uniform(0.05, 0.14), FIELDS[seed % len(FIELDS)]
    wanted = replace(TRADE, attach=point, detach=point + 0.04) if term == "Attach" else replace(TRADE, detach=point)
    target = getattr(price(wanted, MARKET, model), field)
    found = solve(TRADE, MARKET, model, term, field, target)
    assert (found.value, found.trade.detach) == pytest.approx((point, wanted.detach), abs=1e-9)
    assert getattr(found.valuation, field) == pytest.approx(target, rel=1e-8)


@pytest.mark.parametrize("field", ["pv", "upfront", "accrued", "cash_amount", "dirty_pv"])
@pytest.mark.parametrize(
    ("trade", "model"),
    [(TRADE, 0.3), (tl.NthToDefault(Pool(names(3)), 2, "3Y"), 0.3), (tl.CDS("N0", "3Y"), tl.Simulation(0.3, 5000))],
)
def test_it_finds_the_coupon(trade, model, field):
    target = getattr(price(replace(trade, coupon=0.0321), MARKET, model), field)
    assert solve(trade, MARKET, model, "Coupon", field, target).value == pytest.approx(0.0321, abs=1e-9)


@pytest.mark.parametrize("model", [tl.Simulation(0.3, 5000), tl.Simulation(0.3, target=0.01)])
def test_a_cdo_squared_is_solved_on_its_own_paths(model):
    inner = [tl.InnerTranche(Pool(names(8)[at:]), 0.05, 0.3) for at in (0, 3)]
    found = solve(tl.CDOSquared(inner, 0.1, 0.3, "3Y"), MARKET, model, "Attach", "par_spread", 0.02)
    assert price(found.trade, MARKET, model).par_spread == pytest.approx(0.02, rel=1e-8)
    assert found.trade.detach - found.trade.attach == pytest.approx(0.2)


def test_the_reachable_range_is_that_of_a_fine_scan():
    skew = tl.BaseCorrelation({0.03: 0.3, 0.1: 0.5, 0.2: 0.2})
    with pytest.raises(TrancheletError, match="no Attach from 0% to 96%") as error:
        solve(TRADE, MARKET, skew, "Attach", "par_spread", 5.0)
    scan = [replace(TRADE, attach=at, detach=at + 0.04) for at in np.linspace(0, 0.96, 481)]
    spreads = [1e4 * each.par_spread for each in price_all(scan, MARKET, skew)]
    _, least, most = figures(r"(-?[\d,.]+) bp", error)
    assert least <= min(spreads) + 1e-3 and (least, most) == pytest.approx((min(spreads), max(spreads)), abs=5)


def test_several_solutions_are_listed_and_bounds_choose():
    """Recoveries shorten the top tranche as losses do the bottom one, so the annuity peaks between them."""
    scan = [replace(TRADE, attach=at, detach=at + 0.04) for at in np.linspace(0, 0.96, 961)]
    annuities = [each.risky_annuity for each in price_all(scan, MARKET, 0.7)]
    for target in (2.5, max(annuities) - 1e-7):
        with pytest.raises(TrancheletError, match="more than one Attach") as error:
            solve(TRADE, MARKET, 0.7, "Attach", "risky_annuity", target)
        crossings = np.flatnonzero(np.diff(np.sign(np.array(annuities) - target))) / 10
        assert figures(r"([\d.]+)%", error) == pytest.approx(crossings + 0.05, abs=0.051)
    low = solve(TRADE, MARKET, 0.7, "Attach", "risky_annuity", 2.5, upper=0.5)
    assert low.value < 0.5 and low.valuation.risky_annuity == pytest.approx(2.5)


def test_a_flat_stretch_is_not_one_solution():
    with pytest.raises(TrancheletError, match=r"all from about 6\d.* to 96%"):
        solve(TRADE, flat_market([0.3] * 20), 0.6, "Attach", "expected_loss", 0.0)


def test_it_steps_round_what_defaults_have_taken():
    seasoned = replace(TRADE, pool=Pool(names(20), defaults={"N0": 0.1, "N1": 0.9}))
    wanted = price(replace(seasoned, attach=0.0102, detach=0.0502), MARKET, 0.3)
    assert solve(seasoned, MARKET, 0.3, "Attach", "accrued", wanted.accrued, upper=0.5).value == pytest.approx(0.0102)


def test_warnings_travel():
    skew = tl.BaseCorrelation({0.03: 0.1, 0.07: 0.9})
    assert any("ARBITRAGE" in each for each in solve(TRADE, MARKET, skew, "Coupon", "pv", 1e7).warnings)


@pytest.mark.parametrize(
    ("trade", "goal", "bounds", "words"),
    [
        (tl.CDS("N0", "3Y"), ("Attach", "pv", 0), {}, "has no Attach"),
        (TRADE, ("Coupon", "par_spread", 0.01), {}, "at every Coupon"),
        (TRADE, ("Coupon", "upfront", 0.9), {}, r"It is 0\.\d+ at 0 bp, and falls"),
        (TRADE, ("Coupon", "upfront", 0.0), {"upper": 0.001}, "no Coupon from 0 bp to 10 bp"),
        (TRADE, ("Attach", "method", 0), {}, "Field: 'method' is not known"),
        (TRADE, ("Detach", "pv", 0), {"upper": 0.02}, "no Detach lies between"),
        (Tranche(POOL, 0, 1, "3Y"), ("Attach", "pv", 0), {}, "no room to move"),
    ],
)
def test_refusals(trade, goal, bounds, words):
    with pytest.raises(TrancheletError, match=words):
        solve(trade, MARKET, 0.3, *goal, **bounds)


@pytest.mark.parametrize("seed", range(4))
def test_a_scan_on_a_coarse_grid_gives_the_answer_or_the_refusal_of_a_fine_one(seed, monkeypatch):
    generator, term = np.random.default_rng(seed), ("Attach", "Detach")[seed % 2]
    trade = replace(TRADE, pool=Pool(names(20), generator.uniform(9, 11, 20)), maturity="1Y", detach=0.04)
    model, target = (0.3, SKEW)[seed % 3 == 0], (0.01, 0.03, 5.0, 0.08)[seed % 4] * generator.uniform(0.5, 2)

    def outcome():
        try:
            return pytest.approx(solve(trade, MARKET, model, term, "Par spread", target, upper=0.3).value, abs=1e-9)
        except TrancheletError as error:
            return str(error)

    quick = outcome()
    monkeypatch.setattr(_strike_search, "_COARSE_GRID", None)
    fine = outcome()
    assert quick == getattr(fine, "expected", fine)
