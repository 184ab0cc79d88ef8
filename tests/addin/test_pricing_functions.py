"""The pricing functions as a cell runs them."""

import math
from datetime import date, datetime
from itertools import pairwise

import numpy as np
import pytest

from formulas import evaluate
from support.markets import CDX_DATE, CDX_RATE, TODAY, cdx_cells
from support.shared import case
from tranchelet import CDS, Gaussian, Market, NthToDefault, Pool, Quotes, Tranche, TrancheletError, price
from tranchelet_addin import call
from tranchelet_addin.functions.registry import FUNCTIONS

QUOTES = [
    ["Name", "Recovery", "5Y", "1Y", "Notional"],
    ["ACME", 0.4, 200, 100, 10],
    ["BOLT", 0.25, 90, None, 30],
    ["CORE", 0.55, 400, 500, 20],
]
BASKET = [row[:1] for row in QUOTES]
PLAIN = [["Schedule", "Plain"]]
SPREAD = "Par spread (bp)"


@pytest.fixture
def market():
    return call("TL_MARKET", TODAY, 0.04, QUOTES)


@pytest.fixture
def same_market():
    spreads = [[0.01, 0.02], [None, 0.009], [0.05, 0.04]]
    return Market.bootstrap(
        TODAY, 0.04, Quotes(["ACME", "BOLT", "CORE"], ["1Y", "5Y"], spreads, recoveries=[0.4, 0.25, 0.55])
    )


def column(table, header):
    return [row[table[0].index(header)] for row in table[1:]]


def with_cell(row, at, value):
    rows = [list(cells) for cells in QUOTES]
    rows[row][at] = value
    return rows


def alike(count):
    quotes = [["Name", "Recovery", "Hazard"], *([f"N{number}", 0.4, 0.01] for number in range(count))]
    return quotes, call("TL_MARKET", TODAY, 0.05, quotes)


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_every_example_gives_cells(name):
    result = evaluate(FUNCTIONS[name].example)
    rows = result if isinstance(result, list) else [[result]]
    assert len({len(row) for row in rows}) == 1
    assert any(cell is not None for row in rows for cell in row)
    assert all(cell is None or isinstance(cell, str | int | float | date) for row in rows for cell in row)


def test_the_markit_upfronts_from_cells():
    published = case("isda_markit_upfront_usd_2009")
    points = published["discount"]
    rates = [["Date", "Discount factor"], *zip(points["dates"], points["discount_factors"], strict=True)]
    for row in published["cases"]:
        terms, spread = (published["trade_date"], rates, row["maturity"]), 1e4 * row["quoted_spread"]
        upfront = call("TL_UPFRONT", *terms, spread, 100, row["recovery"])
        assert 1e7 * upfront == pytest.approx(row["expected"], rel=1e-8)
        assert call("TL_QUOTED_SPREAD", *terms, upfront, 100, row["recovery"]) == pytest.approx(spread, rel=1e-10)


def test_hull_and_white_from_cells():
    pool, market = alike(10)
    ladder = call("TL_BASKET_LADDER", pool, market, 0.3, "5Y", None, PLAIN)
    expected = case("hull_white_2004_ntd")["cases"][1]["spread_bp_rank_1_to_10"]
    assert column(ladder, SPREAD) == pytest.approx(expected, abs=1, rel=0.015)
    pool, market = alike(100)
    terms = [*PLAIN, ["Recovery amortisation", False]]
    structure = call("TL_CAPITAL_STRUCTURE", pool, market, 0.3, [[0, 0.03, 0.06, 0.1, 1]], "5Y", None, terms)
    expected = case("hull_white_2004_cdo")["cases"][1]["spread_bp"]
    assert column(structure, SPREAD) == pytest.approx(expected, abs=1, rel=0.04)


def test_the_cdx_pool_from_cells(cdx):
    cells, points = cdx_cells(), [0, 0.03, 0.07, 0.1, 0.15, 0.3, 1]
    market = call("TL_MARKET", CDX_DATE, CDX_RATE, cells)
    assert len(call("TL_CURVE", market)) == 1 + 125 * 4
    assert call("TL_PRICE", call("TL_CDS", cells[1][0], "5Y"), market, None, SPREAD) == pytest.approx(cells[1][2])
    expected = [1e4 * price(Tranche(cdx.names, *ends, "5Y"), cdx, 0.3).par_spread for ends in pairwise(points)]
    handles = [[call("TL_TRANCHE", cells, *ends, "5Y")] for ends in pairwise(points)]
    assert column(call("TL_PRICE_ALL", handles, market, 0.3), SPREAD) == pytest.approx(expected, abs=1e-8)
    assert column(call("TL_CAPITAL_STRUCTURE", cells, market, 0.3, [points], "5Y"), SPREAD) == pytest.approx(
        expected, abs=1e-8
    )


def test_cells_carry_every_term_and_unit_to_the_engine(market, same_market):
    terms = [["notional", 5e6], ["SIDE", "sell"], ["Upfront", "2%"], ["Start", "6M"], ["Calendar", "London"]]
    keywords = {"notional": 5e6, "side": "Sell", "upfront": 0.02, "start": "6M", "calendar": "London"}
    pool = Pool(same_market.names, [10, 30, 20])
    model = call("TL_MODEL", "Gaussian", [["Correlation", 0.3]], [["Name", "Loading"], ["BOLT", -0.5]])
    for handle, trade in (
        (call("TL_CDS", "BOLT", "3Y", 100, terms), CDS("BOLT", "3Y", 0.01, **keywords)),
        (call("TL_FTD", BASKET, "3Y", 100, terms), NthToDefault(pool.names, 1, "3Y", 0.01, **keywords)),
        (call("TL_NTD", BASKET, 2, "3Y", 100, terms), NthToDefault(pool.names, 2, "3Y", 0.01, **keywords)),
        (call("TL_TRANCHE", QUOTES, 0.1, 0.3, "3Y", 100, terms), Tranche(pool, 0.1, 0.3, "3Y", 0.01, **keywords)),
    ):
        result, fields = (
            price(trade, same_market, Gaussian(0.3, {"BOLT": -0.5})),
            dict(call("TL_PRICE", handle, market, model)),
        )
        expected = {
            "PV": result.pv,
            SPREAD: 1e4 * result.par_spread,
            "Upfront": result.upfront,
            "Accrued": result.accrued,
            "Protection leg": result.protection_leg,
            "Risky annuity": result.risky_annuity,
            "Expected loss": result.expected_loss,
            "Standard error (bp)": 0,
        }
        assert list(fields)[: len(expected)] == list(expected)
        assert fields["Method"] == result.method
        assert {key: fields[key] for key in expected} == pytest.approx(expected, rel=1e-12)
        assert call("TL_PRICE", handle, market, model, "risky ANNUITY") == fields["Risky annuity"]


def test_a_curve_table_adds_up(market):
    table = call("TL_CURVE", market, "ACME")
    assert table[0] == ["Name", "Date", "Hazard", "Survival"]
    assert column(table, "Date") == [date(2026, 12, 20), date(2030, 12, 20)]
    years = np.diff([0, *((day - TODAY).days / 365 for day in column(table, "Date"))])
    assert column(table, "Survival") == pytest.approx(np.exp(-np.cumsum(years * column(table, "Hazard"))))
    assert call("TL_SURVIVAL", market, "ACME", date(2030, 12, 20)) == pytest.approx(table[2][3])


@pytest.mark.parametrize("today", [TODAY, datetime(2026, 2, 11, 9, 30), 46064, 46064.0, "2026-02-11"])
def test_a_date_may_come_in_any_form(today):
    assert call("TL_SCHEDULE", call("TL_CDS", "ACME", "1Y"), today)[1][:2] == [date(2025, 12, 22), date(2026, 3, 20)]
    assert call("TL_DISCOUNT_FACTOR", call("TL_MARKET", today, 0.04, QUOTES), "2027-02-11") == pytest.approx(
        math.exp(-0.04)
    )


@pytest.mark.parametrize(
    ("header", "value", "factor"),
    [("Zero rate", -0.01, math.exp(0.01)), ("Discount factor", 0.96, 0.96), ("Par rate", 0.036, 1 / 1.0365)],
)
def test_each_kind_of_rate(header, value, factor):
    market = call("TL_MARKET", TODAY, [["Tenor", header], ["1Y", value]], QUOTES)
    assert call("TL_DISCOUNT_FACTOR", market, "1Y") == pytest.approx(factor, rel=1e-12)


def test_losses_and_default_correlation_of_two_names():
    pool, market = alike(2)
    chance, correlation = 1 - math.exp(-0.05), call("TL_DEFAULT_CORRELATION", market, 0.3, "N0", "N1", "5Y")
    both = chance**2 + correlation * chance * (1 - chance)
    table = call("TL_LOSS_DISTRIBUTION", pool, market, 0.3, "5Y")
    assert 0 < correlation < 0.3
    assert table[0] == ["Loss", "Probability"]
    assert column(table, "Loss") == pytest.approx([0, 0.3, 0.6])
    assert column(table, "Probability") == pytest.approx([1 - 2 * chance + both, 2 * (chance - both), both])


@pytest.mark.parametrize(
    ("quotes", "message"),
    [
        (with_cell(2, 0, "ACME"), "row 3.*ACME.*(more than once|also|already)"),
        (with_cell(2, 0, None), "row 3.*Name.*blank"),
        (with_cell(1, 2, "wide"), r"row 2 \(ACME\).*5Y.*'wide' is not a number"),
        (with_cell(1, 2, "#DIV/0!"), r"row 2 \(ACME\).*5Y.*Excel error #DIV/0!"),
        (with_cell(1, 2, -2146826246), r"row 2 \(ACME\).*5Y.*Excel error #N/A"),
        (with_cell(3, 1, 40), r"row 4 \(CORE\).*Recovery.*write 0.4"),
        (with_cell(1, 3, 2000), r"row 2 \(ACME\).*5Y.*negative hazard rate. The lowest 5Y spread that fits is \d"),
    ],
)
def test_each_fault_in_the_quotes_has_its_own_error(quotes, message):
    with pytest.raises(TrancheletError, match=message):
        call("TL_MARKET", TODAY, 0.04, quotes)


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (("TL_CDS", "ACNE", "5Y"), "ACNE: the market has no curve.*nearest name is ACME"),
        (("TL_FTD", [*BASKET, ["DART"]], "5Y"), "DART: the market has no curve"),
        (("TL_FTD", [*BASKET, ["BOLT"]], "5Y"), "row 5.*BOLT"),
        (("TL_TRANCHE", QUOTES, 0.07, 0.03, "5Y"), "attach < detach"),
        (("TL_NTD", BASKET, 4, "5Y"), "above the pool's size, 3"),
        (("TL_CDS", "ACME", date(2025, 12, 20)), "has matured"),
        (("TL_CDS", "ACME", 5), "write 5Y"),
        (("TL_TRANCHE", QUOTES, "junior", 0.03, "5Y"), "Attach: .*'junior' is not a number"),
        (("TL_TRANCHE", QUOTES, 0, "#REF!", "5Y"), "Detach: .*Excel error #REF!"),
        (("TL_CDS", "ACME", "5Y", 100, [["Notinal", 1]]), "nearest is 'Notional'"),
        (("TL_MODEL", "Gaussian", 0.3), "not a trade handle"),
    ],
)
def test_each_fault_in_a_trade_has_its_own_error(market, trade, message):
    with pytest.raises(TrancheletError, match=message):
        call("TL_PRICE", call(*trade), market, 0.3)
