"""The desk's worksheet functions and commands give what the library does."""

import json
from itertools import pairwise
from pathlib import Path

import pytest

from formulas import QUOTES
from support.books import book_of, records
from tranchelet import TrancheletError
from tranchelet_addin import call
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.desk import compute_hedges, imply_base_correlation
from tranchelet_addin.books.sample import RATE, VALUATION_DATE, sample_book

TRANCHES = [["Attach", "Detach", "Upfront", "Running (bp)"], [0, 0.03, "30%", 500], ["3%", "7%", None, 430]]
LCDX = Path(__file__).parents[3] / "shared" / "cases" / "lcdx12_retranching.json"


@pytest.fixture(scope="module")
def market():
    return call("TL_MARKET", VALUATION_DATE, RATE, QUOTES)


def small_book(**changes):
    tables = sample_book() | {"Quotes": QUOTES, "Tranche quotes": TRANCHES, "Index": [["Maturity", "5Y"]]}
    return tables | {"Trades": [*tables["Trades"][:4], tables["Trades"][-4]]} | changes


def run(action, tables):
    report = action(book_of(tables))
    return records(report), report.problems


@pytest.mark.parametrize("terms", [None, [["Stochastic recovery", True], ["interpolation", "expected LOSS"]]])
def test_a_skew_reprices_its_quotes_and_can_be_typed_back_in(market, terms):
    skew = call("TL_BASE_CORRELATION", QUOTES, market, TRANCHES, "5Y", terms)
    shown = call("TL_SHOW", skew)
    assert shown[0][:2] == ["Detach", "Correlation"]
    mezzanine = call("TL_TRANCHE", QUOTES, 0.03, 0.07, "5Y")
    for model in (skew, call("TL_MODEL", "Base correlation", terms and terms[:1], shown)):
        assert call("TL_PRICE", mezzanine, market, model, "Par spread (bp)") == pytest.approx(430, abs=1e-4)


def test_the_index_market_has_the_quoted_intrinsic_spread(market):
    adjusted = call("TL_INDEX_MARKET", QUOTES, market, [["Tenor", "Spread"], ["5Y", 61]])
    assert call("TL_INTRINSIC_SPREAD", QUOTES, adjusted, "5Y") == pytest.approx(61)


def test_risk_tables_agree_with_each_other(market):
    trades = [call("TL_TRANCHE", QUOTES, 0.03, 0.07, "5Y", 100), None, call("TL_CDS", "Sample 002", "5Y", 100)]
    header, *rows = call("TL_RISK", trades[0], market, 0.3)
    assert header[:4] == ["Name", "CS01", "Delta", "Jump to default"]
    cs01 = [row[1] for row in rows]
    assert [sum(row[1:]) for row in call("TL_TENOR_RISK", trades[0], market, 0.3)[1:]] == pytest.approx(cs01)
    assert dict(call("TL_TRADE_RISK", trades[0], market, 0.3))["CS01"] == pytest.approx(sum(cs01))
    _, down, up = call("TL_SCENARIOS", trades[0], market, 0.3, [[-0.1, 0.1]])
    assert (up[1] - down[1]) / 0.2 == pytest.approx(sum(cs01), rel=1e-5)
    ticket = call("TL_HEDGE_TICKET", trades, market, [0.3, "ignored beside a blank trade", None])
    assert ticket[1][:3] == ["Sample 001", "Sell", pytest.approx(rows[0][2])]
    assert ticket[2][4] == pytest.approx(cs01[1] + call("TL_RISK", trades[2], market)[1][1])


@pytest.mark.skipif(not LCDX.exists(), reason="../shared/cases is absent")
def test_lcdx_retranching():
    case = json.loads(LCDX.read_text())
    pool = [
        ["Name", "Realised recovery"],
        *([f"L{k}", case["recovery"] if k < case["defaults"] else None] for k in range(case["names"])),
    ]
    points, expected = case["original_points"], case["expected"]
    left = [
        dict(call("TL_REMAINING", call("TL_TRANCHE", pool, a, d, "5Y", 0, [["Notional", 100 * (d - a)]])))
        for a, d in pairwise(points)
    ]
    assert [each["Detach"] for each in left] == pytest.approx(expected["points_on_remaining"][1:], abs=0.001)
    sizes = {"equity": left[0]["Notional"], "senior": left[-1]["Notional"], "index": 100 * left[0]["Pool factor"]}
    assert sizes == pytest.approx(expected["remaining_notional_per_100"])


def test_a_bad_tranche_quote_takes_only_those_above_it():
    quotes = [*TRANCHES, [0.07, 0.1, 0, 9000], [0.1, 0.15, 0, 50]]
    tables, problems = run(imply_base_correlation, small_book(**{"Tranche quotes": quotes}))
    rows = tables["Base correlation"]
    assert [row["Model upfront"] for row in rows[:2]] == pytest.approx([0.3, 0], abs=1e-8)
    assert "no base correlation" in rows[2]["Error"] and "below it" in rows[3]["Error"] and len(problems) == 2


def test_a_book_prices_off_its_own_skew_on_adjusted_curves():
    trades = [
        ["Trade", "Product", "Pool", "Attach", "Detach", "Maturity", "Model", "Name"],
        ["Mezzanine", "CDO", "Quotes", 0.03, 0.07, "5Y", "skew", None],
        ["Index", "Index", "Quotes", None, None, "5Y", None, None],
        ["Name", "CDS", None, None, None, "5Y", None, QUOTES[1][0]],
    ]
    tables, problems = run(
        price_book, small_book(Trades=trades, **{"Index quotes": [["Maturity", "Spread"], ["5Y", 66]]})
    )
    assert not problems and [row["Par spread (bp)"] for row in tables["Prices"]] == pytest.approx(
        [430, 66, QUOTES[1][5]], abs=1e-4
    )


def test_a_ticket_nets_the_good_trades_and_says_what_is_missing():
    book = small_book()
    book["Trades"][2][6] = -1
    tables, problems = run(compute_hedges, book)
    note, *hedges = tables["Hedge ticket"]
    assert len(problems) == 1 and note["Name"].startswith("INCOMPLETE: 1 of 4")
    assert sum(row["CS01 before"] for row in hedges) == pytest.approx(
        sum(row["CS01"] or 0 for row in tables["Trade risk"])
    )


def test_a_tranche_quote_in_points_is_refused_with_its_row(market):
    with pytest.raises(TrancheletError, match=r"Quotes row 2, Upfront: 30 is not between.*write 0\.3"):
        call("TL_BASE_CORRELATION", QUOTES, market, [TRANCHES[0], [0, 0.03, 30, 500]], "5Y")


def test_a_ticket_is_against_the_quotes_with_the_index_basis_held(market):
    trades = [["Trade", "Product", "Pool", "Maturity"], ["Index", "Index", "Quotes", "4Y"]]
    intrinsic = call("TL_INTRINSIC_SPREAD", QUOTES, market, "4Y")
    tickets = [
        run(
            compute_hedges,
            small_book(Trades=trades, **{"Index quotes": [["Maturity", "Spread"], ["4Y", k * intrinsic]]}),
        )
        for k in (1, 1.1)
    ]
    plain, wider = ([row["CS01 before"] for row in tables["Hedge ticket"]] for tables, _ in tickets)
    assert plain == pytest.approx([row[1] for row in call("TL_RISK", call("TL_INDEX", QUOTES, "4Y"), market)[1:]])
    assert wider == pytest.approx([1.1 * cs01 for cs01 in plain], rel=0.02)
