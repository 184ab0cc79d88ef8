"""An uneven bespoke's risk against bumping and repricing, to 0.1% of the largest name's."""

from dataclasses import replace

import numpy as np
import pytest

from support.bespokes import ANNUAL, desk_bespoke, pool_of, skew
from support.desk_markets import bumped
from support.markets import BP, flat_market, mixed_market, names
from tranchelet import Gaussian, Quotes, StochasticRecovery, Tranche, base_correlation_at, name_risk, price
from tranchelet.host import DEFAULT_RECOVERIES
from tranchelet.pricing import horizon_loss
from tranchelet.pricing.horizon_loss import HorizonLoss, IndexLoss
from tranchelet.pricing.roots import rising_roots
from tranchelet.risk.by_correlation import ByCorrelation
from tranchelet.risk.repricing import _after_default, unit_value

PROPORTION = "Tranche loss proportion"
CASES = {
    "the desk's": (skew(PROPORTION, recovery=DEFAULT_RECOVERIES), {}),
    "in expected loss": (skew(PROPORTION, "Expected loss"), {}),
    "at the money": (skew("At the money", "Expected loss", DEFAULT_RECOVERIES), {}),
    "unmapped": (skew("None"), {}),
    "an uneven index": (skew(PROPORTION, sizes=np.sqrt(np.arange(30, 70))), {}),
    "forward": (skew(PROPORTION), {"start": "2Y"}),
    "forward, dropping out": (skew(PROPORTION), {"start": "2Y", "early_defaults": "Drop out"}),
    "recoveries of its own": (StochasticRecovery(0.4, {0.1: 0.35, 0.53: 0.65}), {}),
}


def jump(trade, market, model, name):
    after, before = _after_default(trade, market, model, name, None), unit_value(trade, market, model, None)
    return trade.notional * (after - before)


def assert_agrees(trade, market, model, figures=("cs01", "jump_to_default", "recovery_sensitivity")):
    risk = name_risk(trade, market, model)
    for figure in figures:
        values = getattr(risk, figure)
        for at in {int(np.abs(values).argmax()), 1}:
            row = market.names.index(risk.names[at])
            expected = {
                "cs01": lambda row=row: BP * bumped(trade, market, model, "spreads", row, 1e-5),
                "jump_to_default": lambda at=at: jump(trade, market, model, risk.names[at]),
                "recovery_sensitivity": lambda row=row: 0.01 * bumped(trade, market, model, "recoveries", row, 1e-3),
            }[figure]()
            assert values[at] == pytest.approx(expected, abs=1e-3 * np.abs(values).max())
    return risk


@pytest.mark.parametrize("case", CASES)
def test_risk_matches_repricing(case):
    model, terms = CASES[case]
    risk = assert_agrees(*desk_bespoke(**terms), model)
    assert not risk.is_exact and "grid" in risk.method


@pytest.mark.parametrize("mapping", ["At the money", PROPORTION])
@pytest.mark.parametrize(("attach", "detach"), [(0, 0.02), (0.02, 0.3), (0.3, 1)])
def test_a_default_that_passes_a_strike_or_moves_it_far(mapping, attach, detach):
    pool, market = pool_of("dominant", 20, np.random.default_rng(2), 200)
    trade = Tranche(pool.with_default("N19", 0.7), attach, detach, "5Y", 0.01, **ANNUAL)
    assert_agrees(trade, market, skew(mapping), ("cs01", "jump_to_default"))


def test_an_exact_price_does_not_pass_off_its_risk_as_exact():
    """Both bands lose whole units, and the mean recovery does not."""
    pool, market = pool_of("lattice", 30, np.random.default_rng(0))
    mean = 0.2 + 0.4 * 0.5**0.5
    market = market.with_quotes(market.quotes.replace(recoveries=mean))
    trade = Tranche(pool.names, 0.03, 0.07, "5Y", 0.01, **ANNUAL)
    model = StochasticRecovery(0.3, {0.2: 1 - 0.5**0.5, 0.6: 0.5**0.5})
    risk = assert_agrees(trade, market, model, ("cs01", "jump_to_default"))
    assert "exact" in price(trade, market, model).method
    assert not risk.is_exact and "risk on a mean-preserving grid" in risk.method


def test_a_rough_recovery_sensitivity_says_so():
    pool, market = pool_of("scattered", 16, np.random.default_rng(1))
    method = name_risk(Tranche(pool, 0.1, 0.11, "5Y", 0.01, **ANNUAL), market, 0.3).method
    assert "recovery sensitivities within about" in method
    assert "recovery sensitivities" not in name_risk(*desk_bespoke(), CASES["the desk's"][0]).method


@pytest.mark.parametrize("kind", ["desk", "nearly equal", "tiny"])
def test_a_mapped_price_is_within_a_hundredth_of_a_bp_of_one_mapped_far_more_finely(kind, monkeypatch):
    pool, market = pool_of(kind, 40, np.random.default_rng(7))
    trades = [Tranche(pool, *ends, "5Y", 0.01, **ANNUAL) for ends in ((0, 0.03), (0.05, 0.055), (0.1, 0.3))]
    usual = [price(trade, market, skew(PROPORTION)).par_spread for trade in trades]
    monkeypatch.setattr(horizon_loss, "_GRID_TOLERANCE", 2e-10)
    assert usual == pytest.approx([price(t, market, skew(PROPORTION)).par_spread for t in trades], abs=0.01 * BP)


@pytest.mark.parametrize("recovery", [None, DEFAULT_RECOVERIES])
def test_the_index_s_tables_match_the_recursion(recovery):
    model, draws = skew(PROPORTION), np.random.default_rng(0)
    given = model.index.with_default("N0", 0.3), model.market, 5.0, recovery
    strikes = np.append(draws.uniform(0, 0.4, 10), [0.01, 0.1, 0.1, 0.1, 1])
    correlations = np.append(draws.uniform(0, 0.9, 10), [0.3, 0, 0.9, 1, 0.5])
    expected = [HorizonLoss(*given).below(*pair, 0) for pair in zip(strikes, correlations, strict=True)]
    assert IndexLoss.of(*given).below(strikes, correlations) == pytest.approx(expected, abs=1e-10)


def test_the_index_s_tables_do_not_depend_on_what_was_read_before():
    (trade, market), model = desk_bespoke(30), skew(PROPORTION, "Expected loss")
    first = price(trade, market, model)
    IndexLoss.of.cache_clear()
    price(replace(trade, attach=0.2, detach=0.4), market, model)
    assert price(trade, market, model) == first


STEEP = ((0.03, 0.05), (0.07, 0.5), (0.15, 0.95))


@pytest.mark.parametrize("level", [300, 800, 1400, 2500])
def test_a_mapping_takes_its_lowest_match_and_says_if_there_are_others(level):
    pool, market = pool_of("desk", 6, np.random.default_rng(1), level)
    trade, model = Tranche(pool, 0, 0.23, "5Y", 0.01, **ANNUAL), skew(PROPORTION).replace(points=STEEP)
    index, own = (HorizonLoss(*side, 5.0, None) for side in ((model.index, model.market), (pool, market)))
    strikes = np.linspace(0.002, 0.3, 150)
    correlations = np.interp(strikes, *np.transpose(STEEP))
    above = np.array(
        [
            index.below(strike, at, 0) / index.expected > own.below(0.23, at, 0) / own.expected
            for strike, at in zip(strikes, correlations, strict=True)
        ]
    )
    first = above.argmax()
    assert correlations[first - 1] <= base_correlation_at(model, trade, market)[1] <= correlations[first]
    assert ("SEVERAL MAPPINGS" in price(trade, market, model).method) == (not above[first:].all())
    expected = [jump(trade, market, model, name) for name in pool.names]
    assert name_risk(trade, market, model).jump_to_default == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("count", [2, 5, 30])
def test_a_copy_of_an_uneven_index_maps_onto_itself(count):
    pool, market = pool_of("scattered", count, np.random.default_rng(count))
    strike = pool.notionals[0] * (1 - market.recovery("N0")) / sum(pool.notionals)
    trade, model = Tranche(pool, strike, strike + 0.01, "5Y", **ANNUAL), skew("None").replace(index=pool, market=market)
    plain, mapped = price(trade, market, model), model.replace(mapping=PROPORTION)
    assert price(trade, market, mapped).par_spread == plain.par_spread
    copied = price(trade, market.with_quotes(market.quotes), mapped)
    assert copied.par_spread == pytest.approx(plain.par_spread, abs=0.01 * BP)


def test_a_pool_with_one_risky_name_has_risk_under_a_mapping():
    market = flat_market([0.02, 0, 0])
    trade = Tranche(market.names, 0, 0.3, "5Y", 0.01, **ANNUAL)
    expected = jump(trade, market, Gaussian(0.3), "N0")
    assert name_risk(trade, market, skew(PROPORTION)).jump_to_default[0] == pytest.approx(expected)


def test_recovery_sensitivity_is_two_sided_at_the_top_of_the_pool():
    market = mixed_market(1).with_quotes(Quotes(names(20), ["5Y"], [[0.03]] * 20, recoveries=0.4))
    trade = Tranche(market.names, 0.6, 1, "5Y", 0.01, **ANNUAL)
    expected = 0.01 * bumped(trade, market, 0.8, "recoveries", 0, 0.002)
    assert name_risk(trade, market, 0.8).recovery_sensitivity[0] == pytest.approx(expected, rel=1e-3)


def test_roots_are_found_past_corners_and_flats_or_else_at_a_bound():
    roots, powers = np.array([0.2, 0.5, 0.93, 0.01, -1, 2]), np.array([1, 3, 0.5, 1, 1, 1])

    def misses(x):
        return np.clip(np.sign(x - roots) * np.abs(x - roots) ** powers + 1e-3 * (x - roots), -0.2, 0.1)

    found = rising_roots(misses, np.full(6, 0.6), (0, 1), 0.01, 1e-10).values
    assert found == pytest.approx(np.clip(roots, 0, 1), abs=1e-8)


def test_values_by_correlation_take_a_few_points_if_smooth_and_every_name_s_if_not():
    correlations = np.random.default_rng(0).uniform(0.3, 0.36, 12)
    for function, most in ((np.exp, 6), (lambda x: np.sin(900 * x), 13)):
        calls = []
        values = ByCorrelation(lambda at, f=function, c=calls: c.append(at) or f(at * np.ones(12)), 0.3, 1e-7)
        values.cover(correlations)
        assert values(correlations) == pytest.approx(function(correlations), abs=1e-7)
        assert len(calls) <= most
