"""What every template must do. Choose one with -k and its file stem."""

import io
import re
import zipfile
from functools import cache
from xml.etree import ElementTree

import openpyxl
import pytest

from support.templates import content, laid_out
from tranchelet_addin.templates import TEMPLATES
from tranchelet_workbooks.kit.functions import cells_of
from tranchelet_workbooks.kit.values import Values

pytestmark = pytest.mark.parametrize("stem", TEMPLATES)


@cache
def saved_cells(workbook, *, formulas=False):
    """As another reader finds them. Dates stay serials."""
    book = openpyxl.load_workbook(io.BytesIO(workbook), data_only=not formulas)
    return {
        (sheet.title, cell.row, cell.column): openpyxl.utils.datetime.to_excel(cell.value)
        if hasattr(cell.value, "year")
        else cell.value
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.value not in (None, "")
    }


def agree(shown, saved):
    if isinstance(shown, str) and isinstance(saved, str):
        # A handle's hash is of its cells as they arrive, and Calc sends TRUE as 1 and a skipped argument as text.
        return re.sub(r"#\w{16}$", "", shown) == re.sub(r"#\w{16}$", "", saved)
    return shown == pytest.approx(float(saved) if isinstance(saved, bool) else saved, rel=1e-9, abs=1e-8)


@pytest.mark.lengthy
def test_libreoffice_recalculates_the_saved_values_and_an_input_moves_the_price(stem, office):
    layout, book = laid_out(stem), office.open(content(stem))
    assert book.errors() == []
    assert office.calls, "no TL_ function was called"
    shown = {
        (sheet, row, column): cell
        for sheet in book.sheet_names
        for row, cells in enumerate(book.read(f"{sheet}!"), 1)
        for column, cell in enumerate(cells, 1)
        if cell != ""
    }
    saved = saved_cells(content(stem))
    pairs = {place: (shown.get(place), saved.get(place)) for place in sorted(shown.keys() | saved.keys())}
    assert {place: pair for place, pair in pairs.items() if not agree(*pair)} == {}
    assert book.read("check_status") == "All checks pass"

    assert layout.book.probes, "the template names no input to change"
    changes = {}
    for probe in layout.book.probes:
        cell, result = layout.area(probe.input), str(layout.area(probe.result))
        before = list(cells_of(book.read(result)))
        book.write(str(cell._replace(bottom=cell.top)), probe.value)
        changes[probe.input] = probe.value
        after = list(cells_of(book.read(result)))
        assert book.errors() == []
        assert not all(map(agree, after, before)), f"{probe.input} does not move {probe.result}"
        assert all(map(agree, after, cells_of(Values(layout.book, changes)[probe.result])))
    book.close()


def test_every_check_passes(stem):
    checks = laid_out(stem).values["checks"][1:]
    assert checks
    assert [check for check in checks if check[-1] != "OK"] == []


def test_no_handle_has_a_note(stem):
    assert [cell for cell in saved_cells(content(stem)).values() if re.search(r" notes? #\w{16}$", str(cell))] == []


def test_the_preview_has_the_same_values_and_no_formula(stem):
    preview, live = saved_cells(content(stem, preview=True), formulas=True), saved_cells(content(stem))
    differing = {place for place in preview.keys() | live.keys() if not agree(preview.get(place), live.get(place))}
    assert {place[1:] for place in differing} == {(3, 1)}
    assert all("values only" in preview[place] for place in differing)
    with zipfile.ZipFile(io.BytesIO(content(stem, preview=True))) as package:
        assert not any(re.search(rb"<f[ >]|ANCHORARRAY", package.read(part)) for part in package.namelist())


def test_charts_have_labelled_axes_and_saved_points(stem):
    with zipfile.ZipFile(io.BytesIO(content(stem))) as package:
        charts = [ElementTree.fromstring(package.read(part)) for part in package.namelist() if "/charts/" in part]
    assert charts
    for chart in charts:
        axes = [*chart.iterfind(".//{*}catAx"), *chart.iterfind(".//{*}valAx")]
        assert [bool(axis.findtext("{*}title//{*}t")) for axis in axes] == [True, True]
        for series in chart.iterfind(".//{*}ser"):
            assert any(point.text for tag in ("val", "yVal") for point in series.iterfind(f"{{*}}{tag}//{{*}}v"))
