"""Clear samples and row 3 on the stand-in, which runs the shipped VBA whole."""

from unittest.mock import patch

import pytest
from pyopenvba.apps.excel._calc import Calculator

from tranchelet_workbooks.desk import samples
from tranchelet_workbooks.kit import Book, Field
from tranchelet_workbooks.kit.layout import Layout
from tranchelet_workbooks.kit.writing import written


def opened(excel, tmp_path, workbook):
    (path := tmp_path / "book.xlsx").write_bytes(workbook)
    return excel.app.books.open(str(path))


@pytest.fixture
def book(excel, tmp_path):
    """A template with small areas, since the interpreter is slow."""
    design = Book("Small", "For the tests.")
    sheet = design.sheet("Quotes", "Some names.")
    sheet.fields(
        "Handles",
        Field("spread", "Spread", '=TL_PRICE(TL_FTD(quotes, "5Y"), market, 0.3, "Par spread (bp)")'),
        Field("market", "Market", '=TL_MARKET("2026-03-24", 0.04, quotes)'),
    )
    sheet.beside()
    sheet.paste("quotes", "Quotes", samples.quotes(5), rows=6, columns=8, of_names=True)
    design.finish()
    return opened(excel, tmp_path, written(Layout(design), preview=False))


def filled(area):
    return [list(filter(None, row)) for row in area.formula if any(row)]


def row_3(excel, book):
    """On reading a blank, the model calculates every array of that sheet, and finds circles that are not there."""
    with patch.object(Calculator, "_settle"):
        excel.run("TlPress", "recalculate")
    return book.sheets["Quotes"].range("A3").value


def test_the_button_leaves_just_what_was_pasted_and_row_3_names_a_bad_quote(excel, book):
    area = book.names["quotes"].refers_to_range
    mine = [["Ticker", "Recovery", "3Y", "5Y"], ["ACME", 0.4, 40, 55], ["BOLT", 0.4, 70, 90], ["CORK", 0.4, 9, 12]]
    area[0, 0].value = mine
    assert "mixed with samples" in row_3(excel, book)
    said = excel.run("TlPress", "clear")
    assert said == "Cleared:\nQuotes: 2 sample rows and the sample's columns 5Y, 7Y and 10Y."
    assert filled(area) == [list(map(str, row)) for row in mine]
    assert row_3(excel, book) == "All checks pass"
    assert excel.run("TlPress", "clear") == "No sample was cleared."
    area[2, 3].value = "9O"
    assert "First cause: Quotes row 3 (BOLT), 5Y: the text '9O' is not a number" in row_3(excel, book)


def test_a_formula_an_error_and_an_edited_row_are_the_users(excel, book):
    area = book.names["quotes"].refers_to_range
    area[1, 1].formula, area[2, 7].formula, area[3, 4].value = "=0.2*2", "=NA()", 50.0
    before = area.formula
    assert "Left, since it may be yours" in excel.run("TlPress", "clear")
    assert area.formula[:4] == before[:4]
    assert len(filled(area)) == 4


def test_a_workbook_with_no_copy_of_its_samples_is_left_alone(excel, tmp_path):
    book = excel.app.books.add()
    book.sheets[0].range("A1").value = samples.quotes(2)
    book.api.Names.Add("quotes", f"={book.sheets[0].name}!$A$1:$G$3")
    assert "nothing was cleared" in excel.run("TlPress", "clear")
    assert book.sheets[0].range("A1:G3").value == samples.quotes(2)
