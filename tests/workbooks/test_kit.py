"""The kit's own arithmetic against LibreOffice's, and its refusals."""

import io
import re
from unittest.mock import patch

import openpyxl
import pytest

from support.files import ROOT
from tranchelet_workbooks.kit import Book, Field, Printed
from tranchelet_workbooks.kit.functions import FUNCTIONS
from tranchelet_workbooks.kit.layout import Layout
from tranchelet_workbooks.kit.registry import DESIGNS
from tranchelet_workbooks.kit.values import Values
from tranchelet_workbooks.kit.writing import written

FORMULAS = """
    -2^2 | 2^3^2 | 1-2-3 | 8/4/2*3 | 2^-1 | 1+50% | 1.5e-3*2 | "a""b"&1.5&2 | 1+2=3 | "A"="a" | 1<>2 | 1<"a" | 2<=1
    2>1 | 2>=2 | ABS(-2) | EXP(1) | LN(2) | LOG10(50) | SQRT(2) | INT(-1.5) | SIN(1) | COS(1) | ASIN(0.3) | ATAN(2)
    MOD(-7, 3) | ROUND(2.675, 2) | ROUND(-2.5, 0) | ROUND(1250, -2) | NOT(1>2) | SIGN(-3) | COMBIN(10, 3)
    NORMSDIST(-6) | NORMSINV(0.01) | IF(1>2, 1/0, 5) | IFERROR(1/0, 7) | IFERROR(LN(-1), 7) | ISNUMBER("1")
    SUM(data) | SUMSQ(data[x]) | PRODUCT(data[x]) | MIN(data[x]) | MAX(data[x], 0) | AVERAGE(data[x]) | STDEV(data[x])
    CORREL(data[x], data[y]) | LARGE(data[x], 2) | SMALL(data[x], 1) | COUNT(data) | COUNTA(data[Name])
    COUNTIF(data[Name], "B") | COUNTIF(data[x], ">=2") | SUMIF(data[Name], "b", data[x]) | SUMIF(data[x], "<4")
    SUMPRODUCT(data[x], data[y]) | AND(TRUE, 1>2) | OR(FALSE, 2>1) | ROWS(data) | COLUMNS(data) | CHOOSE(2, 5, 6)
    SUM(TRANSPOSE({1,2})*{3,4}) | INDEX(data, 3, 2) | INDEX({4,5,6}, 2) | SUM(INDEX(data, 0, 2)) | INDEX(data[x], 4)+1
    MATCH("C", data[Name], 0) | MATCH(3, {1,2,4}) | VLOOKUP("b", data, 3, FALSE) | SUM(IF(data[x]>1, data[x], 0))
    GAMMALN(4.5) | IFERROR(MATCH("z", data[Name], 0), -1) | PI()
    ISERROR(1/0) | LEFT("abc", 2) | FIND(CHAR(98), "abc") | MATCH(1, SIGN({0,2,3}), 0)
    ISTEXT("1") | SUM(data[2.5]) | SUM(IF(data[y]="", 1, 0))
""".replace("\n", " | ")


def small_book(*formulas):
    book = Book("Small", "For the tests.")
    sheet = book.sheet("Data", "Some numbers.")
    columns = {"Name": ["a", "b", "c"], "x": [1, 2, 7], "y": "=[@x]^2", 2.5: "=[@x]*[#]"}
    sheet.table("data", "Data", columns, room=2)
    sheet.fields("Results", *(Field(f"result_{at}", "Result", f"={each}") for at, each in enumerate(formulas)))
    book.check("Always", "=TRUE")
    return book, sheet


def test_every_ordinary_function_agrees_with_libreoffice(office):
    formulas = [each.strip() for each in FORMULAS.split(" | ") if each.strip()]
    assert all(name in FORMULAS for name in FUNCTIONS)
    book, _ = small_book(*formulas)
    book.finish()
    layout = Layout(book)
    calc = office.open(written(layout, preview=False))
    for at, formula in enumerate(formulas):
        ours = layout.values[f"result_{at}"]
        wanted = ours if isinstance(ours, str) else pytest.approx(float(ours), rel=1e-12)
        assert calc.read(f"result_{at}") == wanted, formula
    past = layout.area("data[next row]")
    calc.write(str(past._replace(right=past.left)), "d")
    assert calc.read("check_status") == "Failing checks: 1"
    calc.close()


def test_a_printed_figure_fails_outside_its_tolerance_unless_an_independent_value_replaces_it():
    book, sheet = small_book()
    figures = [
        Printed("Close", 10.04, "=SUM(data[x])", 0.05),
        Printed("Far", 10.06, "=SUM(data[x])", 0.05),
        Printed("Misprinted", 100, "=SUM(data[x])", 0.05, independent=10, note="A slipped point."),
    ]
    sheet.compare("figures", "Table 1", figures)
    book.finish()
    values = Values(book)
    assert values["figures[Check]"] == [["OK"], ["FAIL"], ["OK"]]
    assert values["check_status"] == "Failing checks: 1"


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ('TL_MODEL("Gaussian", 7)', "TL_MODEL: .*orrelation"),
        ("1/0", "division"),
        ("XLOOKUP(1, data[x], data[y])", "XLOOKUP is not among"),
        ("data[z]", "no column z"),
        ("missing+1", "Nothing is named missing"),
        ("data[x]", "gives 5 rows"),
        ("SUM(1, 2", "in place of"),
    ],
)
def test_a_formula_that_would_not_work_stops_the_build(formula, message):
    book, _ = small_book(formula)
    with pytest.raises(ValueError, match=message):
        book.finish()
        Layout(book)


@pytest.mark.parametrize("name", ["data", "cs01", "r", "Upper"])
def test_names_that_excel_would_refuse_are_refused(name):
    with pytest.raises(ValueError, match=name):
        small_book()[1].fields("More", Field(name, "Label", 1))


def test_a_spill_is_one_dynamic_array_with_empty_room_and_a_name_that_follows_it():
    book, sheet = small_book()
    sheet.spill("grid", "Grid", '={"p","q";1,2;3,4}', room=2)
    sheet.fields("Below", Field("total", "Total", "=SUM(grid[q])"))
    book.finish()
    layout = Layout(book)
    saved = openpyxl.load_workbook(io.BytesIO(written(layout, preview=False)))
    top = layout.area("grid").top + 1
    assert saved["Data"][f"A{top}"].value.ref == f"A{top}:B{top + 2}"
    assert [cell.value for row in saved["Data"][f"A{top + 3}:B{top + 4}"] for cell in row] == [None] * 4
    assert saved.defined_names["grid"].value == f"_xlfn.ANCHORARRAY(Data!$A${top})"
    assert saved.defined_names["grid_q"].value == "INDEX(grid,2,2):INDEX(grid,ROWS(grid),2)"


def test_the_manuals_example_builds_and_passes_its_check():
    [source] = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "templates.md").read_text(encoding="utf-8"))
    with patch.dict(DESIGNS):
        exec(source, {})
        layout = Layout(DESIGNS["equity"].book())
    assert layout.values["check_status"] == "All checks pass"
    assert "Equity" in openpyxl.load_workbook(io.BytesIO(written(layout, preview=False)))


def test_nothing_on_the_checks_sheet_is_shaded_as_an_input():
    book, _ = small_book()
    book.check("A condition, which has no difference", "=1<2")
    book.check("A difference", "=1-1", 1e-9)
    book.finish()
    layout = Layout(book)
    saved, area = openpyxl.load_workbook(io.BytesIO(written(layout, preview=False))), layout.area("checks")
    rows = saved["Checks"].iter_rows(min_row=area.top + 2, max_row=area.bottom + 1)
    assert {cell.fill.fill_type for row in rows for cell in row} == {None}
