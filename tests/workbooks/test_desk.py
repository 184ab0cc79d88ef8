"""The desk's workbooks as a user edits them."""

import csv
import io
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

from support.own_data import own_quotes
from support.templates import content, laid_out
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.reading import read_book
from tranchelet_cli import main
from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.kit.blocks import Spill, Table
from tranchelet_workbooks.kit.functions import CellError, cells_of
from tranchelet_workbooks.kit.values import Values


def edited(stem, changes):
    """What the kit works out that Excel would show. All of it must fit the room that was left."""
    layout = laid_out(stem)
    values = Values(layout.book, changes)
    for block in set(layout.book.named.values()):
        rows, saved = values.rows(block), layout.values.rows(block)
        assert [str(cell) for cell in cells_of(rows) if isinstance(cell, CellError)] == []
        if isinstance(block, Spill):
            assert len(rows) <= len(saved) + block.room, block.name
            assert len(rows[0]) <= len(saved[0]) + block.wider, block.name
        elif isinstance(block, Table):
            assert max(len(values.column(block, at)) for at in range(len(block.columns))) < len(saved), block.name
    assert [check[0] for check in values["checks"][1:] if check[-1] != "OK"] == []
    return values


def test_a_bespoke_that_is_the_index_has_the_quoted_upfront_and_a_hedge_for_every_name():
    pool = [["Name", "Notional"], *([name, 1e7] for name in samples.names(125))]
    changes = {"attach": 0.03, "detach": 0.07, "spread_shifts[Shift]": [0, 1, 2, 3], "explain_on": False}
    values = edited("tranches", changes | {"bespoke_pool": pool})
    assert values["upfront"] == pytest.approx(0.105, abs=1e-7)
    assert len(values["ticket[Name]"]) == 125


def test_inner_pools_can_be_added_and_removed():
    rows = [[*row[:2], *row[3:6]] for row in laid_out("cdo-squared").values["pools"][:51]]
    added = [["G", "H"], *([5 if at < 30 else None, 5 if 10 <= at < 30 else None] for at in range(50))]
    changes = {"pools": [old + new for old, new in zip(rows, added, strict=True)], "inner[Pool]": list("AGCDEH")}
    values = Values(laid_out("cdo-squared").book, changes | {"inner[Attach]": [0.05] * 6, "inner[Detach]": [0.1] * 6})
    assert values["overlap"][0][1:] == list("ACDEGH")
    assert values["overlap"][5][6] == pytest.approx(20 / 30)
    simulated = dict(values["whole"])
    columns = "inner_trades[Width]", "alone[Risky annuity]", "alone[Par spread (bp)]"
    widths, annuities, spreads = (np.ravel(values[each][:6]) for each in columns)
    exact = np.average(spreads, weights=widths * annuities)
    assert simulated["Par spread (bp)"] == pytest.approx(exact, abs=4 * simulated["Standard error (bp)"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"quotes[5Y]": "12O"}, "Quotes row 2 (Sample 001), 5Y: the text '12O' is not a number"),
        ({"curve_name": "Nobody"}, "Name Nobody: the market has no curve"),
        ({"sweep[Correlation]": 2}, "Found in Basket, The trade at other correlations"),
        ({"basket": [["Name"], ["ACME"]]}, "Your names are mixed with samples"),
    ],
)
def test_row_3_gives_the_first_cause(changes, cause):
    line = Values(laid_out("baskets").book, changes)["check_line"]
    assert line.startswith("Failing checks") and cause in line


def test_a_papers_row_3_gives_the_first_cause_too():
    line = Values(laid_out("razak").book, {"correlation": 7})["check_line"]
    assert line.startswith("Failing checks") and "orrelation" in line.partition("First cause")[2] and "Found in" in line


@pytest.mark.parametrize("stem", ["baskets", "tranches", "cdo-squared"])
def test_the_summary_prints_whole_on_one_page_and_pasted_cells_have_no_number_format(stem):
    layout, workbook = laid_out(stem), openpyxl.load_workbook(io.BytesIO(content(stem)), data_only=True)
    sheet = workbook["Summary"]
    assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.page_setup.fitToHeight in (None, 1)
    assert sheet.print_area.replace("$", "").endswith(f"!{sheet.dimensions}")
    shown = {cell for row in sheet.values for cell in row}
    assert {"Terms", "Price", "Risk", "Model", "Valuation date", "Notes"} <= shown
    for area in map(layout.area, layout.book.samples):
        cells = workbook[area.sheet].iter_rows(area.top + 1, area.top + 3, area.left + 1, area.right + 1)
        assert {cell.number_format for row in cells for cell in row} == {"General"}


def test_a_book_cleared_of_its_samples_prices_your_own_with_no_note(tmp_path):
    layout, workbook = laid_out("book"), openpyxl.load_workbook(io.BytesIO(content("book")), data_only=True)
    own = {
        "quotes_table": own_quotes(3),
        "trades_table": [["Trade", "Product", "Name", "Maturity"], ["A", "CDS", "TK1", "5Y"]],
    }
    for name in layout.book.samples:
        area = layout.area(name)
        workbook[area.sheet].delete_rows(area.top + 1, 200)
        for row, cells in enumerate(own.get(name, []), area.top + 1):
            for column, cell in enumerate(cells, 1):
                workbook[area.sheet].cell(row, column, cell)
    workbook.save(tmp_path / "book.xlsx")
    report = price_book(read_book(tmp_path / "book.xlsx"))
    headers, row = report.tables[0].rows
    assert (list(report.problems), list(report.notes)) == ([], [])
    assert row[headers.index("Par spread (bp)")] == pytest.approx(own["quotes_table"][2][2])


@pytest.mark.parametrize("command", ["price", "hedges", "base-correlation"])
def test_the_book_runs_whole_under_each_button(command, tmp_path):
    (tmp_path / "book.xlsx").write_bytes(content("book"))
    result = CliRunner().invoke(main, [command, str(tmp_path / "book.xlsx"), "--out", str(tmp_path / "out.csv")])
    assert result.exit_code == 0, result.output
    if command == "price":
        with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
            prices = {row["Trade"]: row for row in csv.DictReader(file)}
        values = laid_out("book").values
        assert list(prices) == [name for [name] in values["trades_table[Trade]"] if name]
        assert float(prices["Mezzanine"]["Upfront"]) == pytest.approx(0.105, abs=1e-7)
        assert float(prices["Senior"]["Par spread (bp)"]) == pytest.approx(values["tranches[Par spread (bp)]"][3][0])


def test_another_process_writes_the_same_bytes(tmp_path):
    command = [sys.executable, "-m", "tranchelet_addin", "templates", "baskets", "book", "--out", tmp_path / "new"]
    environment = os.environ | {"PYTHONHASHSEED": "7", "TZ": "Asia/Tokyo", "TRANCHELET_THREADS": "1"}
    subprocess.run(command, check=True, capture_output=True, env=environment)
    written = {path.name: path.read_bytes() for path in (tmp_path / "new").iterdir()}
    assert written == {"baskets.xlsx": content("baskets"), "book.xlsx": content("book")}
