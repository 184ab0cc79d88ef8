"""DataFrames in formulas and books, against the same cells as lists of rows."""

import subprocess
import sys
from datetime import date

import pandas as pd
import pytest

from support.books import NAMES, QUOTES, as_folder, book_of, cds, records, tables_of, tranche
from tranchelet import TrancheletError
from tranchelet_addin import call, frame, run_book
from tranchelet_addin.books.actions import price_book

TODAY = date(2026, 3, 20)
ROWS = [QUOTES[0], [*QUOTES[1][:4], None, *QUOTES[1][5:]], *QUOTES[2:]]
WIDE = pd.DataFrame(ROWS[1:], columns=ROWS[0])
LONG = WIDE.melt(["Name", "Sector", "Recovery"], var_name="Tenor", value_name="Spread").dropna()


def market(quotes=ROWS, rates=0.04):
    return call("TL_MARKET", pd.Timestamp(TODAY), rates, quotes)


def pv(pool=ROWS, terms=None, handle=None):
    return call("TL_PRICE", call("TL_TRANCHE", pool, 0, 0.2, "5Y", 100, terms), handle or market(), 0.3, "PV")


@pytest.mark.parametrize(
    "quotes",
    [
        WIDE,
        WIDE.sort_values("5Y"),
        WIDE.set_index("Name"),
        WIDE.set_index("Name", drop=False),
        WIDE.set_index("Name").rename_axis(None),
        WIDE.convert_dtypes().astype({"Sector": "category", "5Y": "Float32"}),
        LONG.set_index(["Name", "Tenor"]),
        LONG.pivot(index=["Name", "Recovery"], columns="Tenor", values=["Spread"]),
        pd.DataFrame(ROWS),
    ],
)
def test_quotes_as_a_frame(quotes):
    handle = market(quotes)
    assert sorted(call("TL_CURVE", handle)[1:]) == sorted(call("TL_CURVE", market())[1:])
    assert {note for _, note in call("TL_NOTES", handle)} <= {note for _, note in call("TL_NOTES", market())}


def test_a_series_is_a_pool_a_curve_some_terms_or_bare_values():
    sizes = pd.Series(range(1, 13), NAMES)
    assert pv(sizes) == pv([["Name", "Notional"], *sizes.items()]) != pv()
    assert pv(WIDE["Name"]) == pv(pd.Index(NAMES)) == pv()
    terms = {"Notional": 2e7, "Side": "Sell"}
    assert pv(terms=pd.Series(terms, name=7)) == pv(terms=pd.DataFrame([terms])) == -2 * pv()
    rates = pd.Series([0.03, 0.04], pd.to_datetime(["2027-03-20", "2031-03-20"]), name="Zero rate")
    assert pv(handle=market(rates=rates)) == pv(handle=market(rates=[["Date", "Zero rate"], *rates.items()]))
    trade, shifts = call("TL_FTD", ROWS, "5Y"), pd.Series([5, 10], [0.5, 2.5])
    assert call("TL_SCENARIOS", trade, market(), 0.3, shifts) == call("TL_SCENARIOS", trade, market(), 0.3, [5, 10])
    held = pd.Series([trade, trade], ["one", "two"])
    by_label = call("TL_HEDGE_TICKET", held, market(), pd.Series([0.2, 0.4], held.index))
    assert by_label == call("TL_HEDGE_TICKET", [trade, trade], market(), [0.2, 0.4])
    with pytest.raises(TrancheletError, match="labels differ"):
        call("TL_HEDGE_TICKET", held, market(), pd.Series([0.4, 0.2], held.index[::-1]))


def test_the_librarys_decimals_are_not_taken_for_basis_points():
    with pytest.raises(TrancheletError, match="may not be in bp"):
        market(WIDE[["Name", "Recovery"]].assign(**{"5Y": WIDE["5Y"] / 1e4}))


def test_frame_has_the_cells_of_call():
    given = call("TL_FTD", ROWS, "5Y"), market(), 0.3
    risk = frame("TL_RISK", *given)
    assert [list(risk), *risk.to_numpy().tolist()] == call("TL_RISK", *given)
    assert frame("TL_PRICE", *given)["Value"].to_dict() == dict(call("TL_PRICE", *given))
    assert frame("TL_PRICE", *given, "PV") == call("TL_PRICE", *given, "PV")
    assert list(frame("TL_SCENARIOS", *given, 5, 0.1)) == ["Spread shift (bp)", 0.1]
    assert frame("TL_CURVE", given[1])["Date"].dt.day.eq(20).all()
    assert list(frame("TL_NOTES", given[1])) == ["Where", "Note"]
    assert frame("TL_COPULA", 0.3, [0.1, 0.2], pd.Series([0.1, 0.3])).shape == (2, 1)


def test_a_book_of_frames_is_the_book_of_its_cells(tmp_path):
    tables = tables_of(cds("One", NAMES[0]), tranche("Two", **{"Trade date": date(2026, 1, 5)}), cds("Bad", "Nobody"))
    trades = pd.DataFrame(tables["Trades"][1:], columns=tables["Trades"][0]).set_index("Trade").rename_axis(None)
    trades["Trade date"] = pd.to_datetime(trades["Trade date"])
    book = {
        "Market": {"Valuation date": TODAY, "Rate": 0.04},
        "Quotes": pd.DataFrame(QUOTES[1:], columns=QUOTES[0]),
        "Trades": trades,
    }
    results, expected = run_book("price", book, options={"Risk": True}), records(price_book(book_of(tables, risk=True)))
    assert results["Prices"]["PV"].tolist()[:2] == [row["PV"] for row in expected["Prices"][:2]]
    assert results["Name risk"]["CS01"].tolist() == [row["CS01"] for row in expected["Name risk"]]
    assert results["About"].loc["Status", "Value"] == "Incomplete: 1 of 3 trades failed"
    explained = run_book("explain", book, as_folder(tmp_path, tables), options={"Valuation date": "2026-03-21"})
    assert explained["Explain"]["Kind"].tolist() == ["Held", "Held", "Failed"]
    assert explained["Explain totals"].iloc[-1]["Theta"] < 0


def test_the_command_the_server_and_a_price_do_not_load_pandas():
    script = """
import sys
import tranchelet_cli
from tranchelet_addin import call, frame
from tranchelet_addin.excel.examples import evaluate
from tranchelet_addin.excel.processes import import_xlwings
import_xlwings()
import tranchelet_addin.excel.presses
evaluate("TL_PRICE(trade, market, 0.3)")
print("pandas" in sys.modules, evaluate("TL_CURVE(market)", frame).shape[1])
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False 4\n"


def test_a_blank_in_a_column_of_numbers_is_missing_and_not_text():
    run = pd.DataFrame({"Upfront": ["20%", "-1%"], "Coupon": 100}, index=["0-5%", "5-100%"])
    skew = frame("TL_RUN", ROWS, market(), run, "5Y")["Base correlation"]
    assert skew.dtype == float and skew.isna().tolist() == [False, True]
