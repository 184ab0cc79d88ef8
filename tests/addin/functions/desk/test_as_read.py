"""The functions that show what was read, and pools as handles."""

import pytest

from tranchelet import TrancheletError
from tranchelet_addin import call

QUOTES = [["5Y", "Ticker", "Sector", "Recovery", "3Y"], [90, "A", "Banks", 0.4, 60], ["1.2%", "B", None, 0.25, None]]
POOLS = [["Name", "X", "Y"], ["A", 3, 1], ["B", 1, None], ["C", None, 1]]
DEFAULTS = [["Name", "Realised recovery"], ["C", 0.2]]


@pytest.fixture
def market():
    return call("TL_MARKET", "2026-03-24", 0.04, QUOTES)


def test_quotes_come_back_in_bp_in_the_order_given(market):
    assert call("TL_QUOTES", market) == [
        ["Name", "Recovery", "5Y", "3Y", "Sector"],
        ["A", 0.4, pytest.approx(90), pytest.approx(60), "Banks"],
        ["B", 0.25, pytest.approx(120), "", ""],
    ]
    assert [row[2:] for row in call("TL_QUOTES", market, 2)] == [
        ["Others", "Sector"],
        ["2 more", "Banks"],
        ["1 more", ""],
    ]


def test_each_contract_reprices_its_quote_and_has_no_upfront_at_it(market):
    _, first, second = call("TL_CONTRACTS", market, "5Y", 90)
    assert [first[1], first[2], second[1]] == pytest.approx([90, 0, 120], abs=1e-7)
    assert second[4] == pytest.approx(0.75 * (1 - second[5]))
    assert [row[0] for row in call("TL_CONTRACTS", market, "5Y", 0, call("TL_POOLS", POOLS, DEFAULTS))] == [
        "Name",
        "A",
        "B",
    ]


def test_a_pools_handle_prices_as_its_table_does(market):
    table = [["Name", "Notional", "Realised recovery"], ["A", 1, None], ["C", 1, 0.2]]
    pools = call("TL_POOLS", POOLS, DEFAULTS)
    handles = call("TL_POOL", [row[:2] for row in table], DEFAULTS), call("TL_INNER_POOL", pools, "Y")
    wanted, *prices = (
        call("TL_PRICE", call("TL_TRANCHE", each, 0.3, 0.6, "5Y"), market, 0.3) for each in (table, *handles)
    )
    assert prices == [wanted, wanted]
    assert call("TL_SHOW", handles[0])[1:] == [["A", 0.5, "", ""], ["C", 0.5, 0.2, ""]]
    assert call("TL_OVERLAP", pools) == call("TL_OVERLAP", POOLS)
    with pytest.raises(TrancheletError, match="not a pool handle"):
        call("TL_TRANCHE", market, 0, 1, "5Y")


def test_a_note_is_listed_once_under_the_first_handle_that_has_it():
    pool = call("TL_POOL", [["Name", "Foo"], ["A", 3], ["B", 4]])
    trade = call("TL_FTD", pool, "5Y")
    _, note, remark = call("TL_ALL_NOTES", [["Index", pool], ["Trade", trade], ["Blank", ""], ["Mine", "Stale."]])
    assert note[0].startswith("Index: Pool") and "'Foo'" in note[1] and remark == ["Mine", "Stale."]
