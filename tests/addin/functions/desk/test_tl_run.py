"""TL_RUN, and the same run in the other functions that take tranche quotes."""

import json
from datetime import date

import pytest

from support.files import ROOT
from support.quote_tables import market_of, notes_of, rows_of
from tranchelet import TrancheletError
from tranchelet_addin import call

POOL = [["Name", "Recovery", "5Y"], *([f"Name {k}", 0.4, 40 + 2 * k] for k in range(25))]
RUN = rows_of(
    """CDX IG 46 5Y|Ref|70
Tranche|Upfront|Coupon|Delta
0-3%|41.75/42.25|100|8.5x
3-7%|16/16.5|100|5x
7-15%|2.25/2.5|100|2x
15-100%|-3.9/-3.8|100|0.3x"""
)
TYPED = rows_of("Attach|Detach|Upfront|Running\n0|0.03|0.42|100\n0.03|0.07|0.1625|100\n0.07|0.15|0.02375|100")
TERMS, ENDS = [["Index coupon", 100]], date(2031, 6, 20)


def columns(table):
    return {header: list(values) for header, *values in zip(*table, strict=True)}


@pytest.fixture(scope="module")
def at_reference():
    return call("TL_INDEX_MARKET", POOL, market_of(POOL), [["Maturity", "Spread", "Coupon"], [ENDS, 70, 100]])


def test_a_pasted_run_is_the_typed_one_on_the_adjusted_market(at_reference):
    table = call("TL_RUN", POOL, market_of(POOL), RUN, None, TERMS)
    assert table[0][:8] == [
        *("Attach", "Detach", "Upfront", "Price", "Par spread (bp)", "Base correlation", "Delta", "Parallel delta")
    ]
    run, skew = columns(table), call("TL_BASE_CORRELATION", POOL, at_reference, TYPED, ENDS)
    assert run["Base correlation"] == pytest.approx([*columns(call("TL_SHOW", skew))["Correlation"], ""], abs=1e-9)
    assert run["Price"][:3] == pytest.approx([58, 83.75, 97.625], abs=1e-6)
    assert run["Dealer delta"] == [8.5, 5, 2, 0.3] and run["Notes"] == [""] * 4

    top = call("TL_PRICE", call("TL_TRANCHE", POOL, 0.15, 1, "CDX IG 46", 100), at_reference, skew, "Upfront")
    assert (run["Upfront"][3], run["Gap"][3]) == pytest.approx((top, -0.0385 - top), abs=1e-9)


def test_a_skew_at_a_reference_says_so_and_reprices_on_the_runs_market():
    given = POOL, market_of(POOL), RUN, None, TERMS
    skew, trade = call("TL_BASE_CORRELATION", *given), call("TL_TRANCHE", POOL, 0.03, 0.07, ENDS, 100)
    assert call("TL_PRICE", trade, call("TL_RUN_MARKET", *given), skew, "Upfront") == pytest.approx(0.1625, abs=1e-8)
    assert "fitted at index level 70 bp" in call("TL_PRICE", trade, market_of(POOL), skew, "Method")
    level, top = notes_of(skew)
    assert "TL_RUN_MARKET" in level and "Tranche 15-100%" in top and "a gap of" in top


def test_the_other_functions_read_the_same_run(at_reference):
    typed = [*TYPED, [0.15, 1, -0.0385, 100]]
    shocks = call("TL_MODEL", "Marshall-Olkin", None, [["Driver", "Intensity", "Loading"], ["World", 0.002, 1]])
    for name, model in (("TL_MODEL_SKEW", 0.3), ("TL_FIT_SHOCKS_TO_TRANCHES", shocks)):
        pasted = call("TL_SHOW", call(name, POOL, market_of(POOL), model, RUN, None, TERMS))
        plain = call("TL_SHOW", call(name, POOL, at_reference, model, typed, ENDS))
        figures = [[cell for row in rows for cell in row if isinstance(cell, float)] for rows in (pasted, plain)]
        assert figures[0] and figures[0] == pytest.approx(figures[1], rel=1e-5)


def test_a_maturity_that_the_run_overrules_is_noted():
    notes = [columns(call("TL_RUN", POOL, market_of(POOL), RUN, given, TERMS))["Notes"][0] for given in ("7Y", "5Y")]
    assert notes == ["Maturity: 7Y is not used, since the run gives its own: 2031-06-20.", ""]


def test_a_level_that_may_be_a_price_is_not_taken_for_a_spread():
    wide = market_of([POOL[0], *([name, recovery, 5 * spread] for name, recovery, spread in POOL[1:])])
    with pytest.raises(TrancheletError, match=r"as a spread of 108 bp it is far from .* Reference price"):
        call("TL_RUN", POOL, wide, rows_of("Tranche|Upfront|Coupon|Ref\n0-15%|40|500|108\n15-25%|-2|500|"), "5Y")


def test_the_dtcc_trade_in_cdx_hy_settles_at_its_reported_cash():
    """Its price is the reference of a run on an index with one default in 100."""
    case = json.loads((ROOT / "tests/data/published/market_conventions.json").read_text())["dtcc_cdx_hy_2026"]
    quotes = [["Name", "Recovery", "5Y"], *([f"Name {k}", 0.3, 150 + 3 * k] for k in range(99))]
    pool = [["Name", "Realised recovery"], *([row[0], None] for row in quotes[1:]), ["Gone", 0.3]]
    run = [
        ["Tranche", "Price", "Coupon"],
        ["0-15%", "62/63", 500],
        ["15-100%", "116/116.25", 500],
        ["Ref", case["price"]],
    ]
    given = pool, call("TL_MARKET", case["trade_date"], 0.04, quotes), run, "CDX HY 46"
    market, size = call("TL_RUN_MARKET", *given), [["Notional", case["notional"]]]

    trade = dict(call("TL_PRICE", call("TL_INDEX", pool, "CDX HY 46", case["coupon_bp"], size), market))
    left = case["notional"] * case["index_factor"]
    assert trade["Maturity"] == date.fromisoformat(case["maturity"])
    assert 100 - 100 * trade["Upfront"] / case["index_factor"] == pytest.approx(case["price"], abs=1e-8)
    assert trade["Accrued"] == pytest.approx(left * 0.05 * case["accrued_days"] / 360, abs=0.005)
    assert -trade["Cash amount"] == pytest.approx(case["cash_to_the_buyer"], abs=0.005)

    # The tranches are quoted on what is left of them too, and at the model's prices they add up to that trade.
    found = columns(call("TL_RUN", *given))
    assert found["Price"][0] == pytest.approx(62.5, abs=1e-6) and "on the notional that is left" in found["Notes"][0]
    sizes = [0.15 * found["Outstanding"][0], 0.85 * found["Outstanding"][1]]
    assert sizes == pytest.approx([0.143, 0.847])
    whole = sum(size * price for size, price in zip(sizes, found["Price"], strict=True)) / case["index_factor"]
    assert whole == pytest.approx(case["price"], abs=0.02)  # tranches settle their losses in mid-period
    equity = call("TL_TRANCHE", pool, 0, 0.15, "CDX HY 46", 500, [["Notional", 15e6]])
    cash = call("TL_PRICE", equity, market, call("TL_BASE_CORRELATION", *given), "Cash amount")
    assert cash == pytest.approx(14.3e6 * (0.375 - 0.05 * case["accrued_days"] / 360), abs=0.5)
