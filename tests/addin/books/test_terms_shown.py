"""Results repeat each trade's side, notional and coupon, so that a row can be checked by eye."""

import csv
from dataclasses import replace

import pytest

from support.books import NAMES, book_of, cds, records, tables_of, tranche
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.desk import compute_hedges
from tranchelet_addin.books.explain import explain_book
from tranchelet_addin.books.saving import save

COLUMNS = ["Side", "Notional", "Coupon (bp)"]
SOLD = {"Side": "sell", "Notional": "2.5MM", "Coupon": "0.57%"}
ACTIONS = {
    "Prices": price_book,
    "Trade risk": compute_hedges,
    "Explain": lambda book: explain_book(book, earlier=book_of(TABLES)),
}
TABLES = tables_of(
    cds("Sold", NAMES[0], **SOLD),
    cds("Assumed", NAMES[0], Coupon=None),
    tranche("No pool", Pool="Nowhere", **SOLD),
    tranche("No model", Model=None, **SOLD),
    cds("Unreadable", NAMES[0], **SOLD | {"Notional": "lots"}),
    cds("No name", "Nobody"),
)


@pytest.mark.parametrize("name", ACTIONS)
def test_they_come_last_and_a_failed_row_has_those_that_were_read(name):
    rows = records(ACTIONS[name](book_of(TABLES)))[name]
    assert list(rows[0])[-4:] == ["Error", *COLUMNS]
    assert {row["Trade"]: [bool(row["Error"]), *map(row.get, COLUMNS)] for row in rows} == {
        "Sold": [False, "Sell", 2.5e6, 57],
        "Assumed": [False, "Buy", 1e7, 0],
        "No pool": [True, "Sell", 2.5e6, 57],
        "No model": [True, "Sell", 2.5e6, 57],
        "Unreadable": [True, "Sell", None, 57],
        "No name": [True, "Buy", 1e7, 100],
    }


@pytest.mark.parametrize("name", ["Prices", "Trade risk"])
def test_in_csv_they_move_no_released_column(name, tmp_path):
    report = ACTIONS[name](book_of(TABLES))
    tables = [table for table in report.tables if table.name == name]
    save(replace(report, tables=tables), out := tmp_path / "out.csv", tmp_path / "book")
    headers, first, *_ = csv.reader(out.read_text(encoding="utf-8-sig").splitlines())
    assert headers[-6:] == ["Error", "Inputs hash", "Version", *COLUMNS]
    assert first[-5:] == [report.about["Inputs hash"], report.about["Version"], "Sell", "2500000.0", "57.0"]


def test_they_give_every_products_pv_from_its_legs():
    terms = {"Maturity": "1Y", "Side": "Sell", "Notional": 3e6, "Coupon": 250}
    pool, inner, points = {"Pool": "Quotes", "Model": 0.3}, {"Model": "Few"}, {"Attach": 0, "Detach": 0.5}
    products = {
        "CDS": {"Name": NAMES[0]},
        "Index": {"Pool": "Quotes"},
        "FtD": pool,
        "NtD": pool | {"Rank": 2},
        "Tranche": pool | points,
        "CDO-squared": inner | points | {"Inner": "Tranches"},
        "Basket of baskets": inner | {"Inner": "Baskets", "Rank": 1},
    }
    tables = tables_of(
        *({"Trade": kind, "Product": kind, **terms, **own} for kind, own in products.items()),
        Tranches=[["Pool", "Attach", "Detach"], ["Quotes", 0, 0.1], ["Quotes", 0.1, 0.2]],
        Baskets=[["Pool", "Rank"], ["Quotes", 1], ["Quotes", 2]],
        Models=[["Model", "Kind", "Base model", "Paths"], ["Few", "Simulation", 0.3, 2000]],
    )
    rows = records(price_book(book_of(tables)))["Prices"]
    assert [[row["Error"], *map(row.get, COLUMNS)] for row in rows] == [[None, "Sell", 3e6, 250]] * len(products)
    for row in rows:
        bought = row["Protection leg"] - row["Coupon (bp)"] / 1e4 * row["Risky annuity"]
        assert row["PV"] == pytest.approx(-row["Notional"] * bought)
