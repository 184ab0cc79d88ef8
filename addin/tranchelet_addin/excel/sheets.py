"""Running an action on an open workbook, through xlwings: whole sheets in, whole tables out."""

import re
import sys
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, groupby
from pathlib import Path
from typing import Any

from tranchelet import TrancheletError
from tranchelet.host import checkpoint
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.report import NOTES, Progress, Report, ResultTable, displayed, number_format, stamp
from tranchelet_addin.books.writing import sheet_sized
from tranchelet_addin.excel.calls import excel_value, mark_units
from tranchelet_addin.excel.stoppable import Stoppable
from tranchelet_addin.tables.cells import DATE_1904, Cell, Rows, error_code
from tranchelet_addin.tables.notes import counted
from tranchelet_addin.tables.table import Range

Action = Callable[[Book, Progress], Report]

HEADER_ROW = 4
_ON_MAC = sys.platform == "darwin"
_MOST_CELLS = 5_000_000
_GLANCE = 60  # rows and columns
_LONGEST_TEXT = 8_000
_ENGLISH, _GET, _PUT = 1033, 2, 4  # a locale, and two kinds of call, as COM numbers them
_NAVY, _WHITE, _GREY, _RED = "#1F3864", "#FFFFFF", "#595959", "#C00000"


def run_action(action: Action, label: str, workbook: Any) -> Report:
    """Read what the action asks for, and write each of its tables to a result sheet. Excel's state is put back.

    Esc stops it until the writing begins, which is then seen through, so that results are never left in part.
    """
    app, api = workbook.app, workbook.api
    sheets = {sheet.name: sheet for sheet in workbook.sheets}
    home = _folder_of(api)
    shown, work = f"{label}: reading", Stoppable()
    # By name, so that work that is still ending holds no sheet, and so no Excel.
    read, glance = (work.in_excel(partial(_of_sheet, each, sheets)) for each in (_read, _glance))

    def progress(done: int, steps: int) -> None:
        nonlocal shown
        checkpoint()
        if shown != (status := f"{label}: {100 * done // max(steps, 1)}%"):
            work.in_excel(setattr)(app, "status_bar", shown := status)

    token = DATE_1904.set(bool(api.date_1904.get() if _ON_MAC else api.Date1904))
    try:
        with app.properties(status_bar=shown):
            book = Book({name: partial(read, name) for name in sheets}, glance=glance, home=lambda: home)
            report = work.run(lambda: action(book, progress))
            app.status_bar = f"{label}: writing"
            with app.properties(screen_updating=False, enable_events=False, calculation="manual"):
                inputs = f" Inputs hash {report.about['Inputs hash']}." if "Inputs hash" in report.about else ""
                made, tables = f"{stamp()}.{inputs} {label} rewrites this sheet.", list(sheet_sized(report.tables))
                targets = [_result_sheet(workbook, table.name, label) for table in tables]
                if not report.notes and (stale := _own_sheet(workbook, NOTES, label)[1]) is not None:
                    stale.clear()
                    stale.range("A1:A2").value = [[made], ["No notes."]]
                for sheet in targets:  # all first: should writing fail, no old table is left beside new ones
                    sheet.clear()
                    sheet.range("A1:A2").value = [[made], ["Not finished."]]
                for sheet, table in zip(targets, tables, strict=True):
                    _write(sheet, table, report)
            if targets and targets[0].visible:
                # On Windows, xlwings' own would call every running Excel, and wait for any that is busy.
                targets[0].activate() if _ON_MAC else targets[0].api.Activate()
    finally:
        DATE_1904.reset(token)
        sheets.clear()
    return report


def _folder_of(api: Any) -> Path | None:
    """None if the workbook is unsaved, or is known to Excel only by a web address, as on OneDrive."""
    folder = Path(str(api.path.get() if _ON_MAC else api.Path))
    return folder if folder.is_absolute() else None


def _of_sheet(read: Callable[[str, Any], Range], sheets: dict[str, Any], name: str) -> Range:
    return read(name, sheets[name])


def _read(name: str, sheet: Any) -> Range:
    """From A1, so that messages give the sheet's own row numbers, and at least two by two, so that it comes as rows."""
    last = sheet.used_range.last_cell
    height, width = max(last.row, 2), max(last.column, 2)
    if height * width > _MOST_CELLS:
        raise TrancheletError(
            f"{name}: Excel counts {height:,} rows by {width:,} columns as used. Delete the empty ones, and save."
        )
    api = sheet.range((1, 1), (height, width)).api
    # Value2, because Value rounds a cell in a currency format to four decimals.
    if _ON_MAC:
        rows = [list(map(_mac_cell, *row)) for row in zip(api.value2.get(), api.string_value.get(), strict=True)]
    else:
        rows = [list(row) for row in api.Value2]
    for at in range(width):
        _read_formats(sheet, rows, at, [number for number, row in enumerate(rows) if type(row[at]) is float])
    return Range(name, rows)


def _glance(name: str, sheet: Any) -> Range:
    last = sheet.used_range.last_cell
    api = sheet.range((1, 1), (min(max(last.row, 2), _GLANCE), min(max(last.column, 2), _GLANCE))).api
    return Range(name, [list(row) for row in (api.value2.get() if _ON_MAC else api.Value2)])


def _read_formats(sheet: Any, rows: Rows, at: int, numbers: list[int]) -> None:
    """Excel gives the format of a stretch of a column at once, or None if it has several; then each half is asked."""
    if not numbers:
        return
    first, last = numbers[0], numbers[-1]
    pattern = _number_format(sheet.range((first + 1, at + 1), (last + 1, at + 1)))
    if isinstance(pattern, str):
        mark_units(rows, pattern, first, at, last + 1 - first, 1)
    elif first < last:
        _read_formats(sheet, rows, at, numbers[: len(numbers) // 2])
        _read_formats(sheet, rows, at, numbers[len(numbers) // 2 :])


def _number_format(block: Any, *pattern: str) -> object:
    """Get it, or set it, in English. pywin32 calls in the user's locale, where `0.000%` may group thousands."""
    if _ON_MAC:
        return block.api.number_format.set(*pattern) if pattern else block.number_format
    native = block.api._oleobj_
    return native.Invoke(
        native.GetIDsOfNames("NumberFormat"), _ENGLISH, _PUT if pattern else _GET, not pattern, *pattern
    )


def _mac_cell(value: object, text: str) -> Cell:
    """AppleScript has no error values: such a cell comes empty or missing, and only its text tells."""
    if isinstance(value, int | float) or (isinstance(value, str) and value):
        return value
    if isinstance(text, str) and text.startswith("#"):
        return text if error_code(text) else "#VALUE!"
    return None


def _result_sheet(workbook: Any, table: str, label: str) -> Any:
    """The sheet that this action wrote this table to before, or a new one. Any other sheet is left alone."""
    name, sheet = _own_sheet(workbook, table, label)
    return workbook.sheets.add(name, after=workbook.sheets[-1]) if sheet is None else sheet


def _own_sheet(workbook: Any, table: str, label: str) -> tuple[str, Any]:
    """Its name, and None if it has yet to be made."""
    sheets = {sheet.name.casefold(): sheet for sheet in workbook.sheets}
    stem = "TL " + re.sub(r"[][:*?/\\']", " ", table)[:25].strip()
    ours = re.compile(rf"Tranchelet \S+, .*\. {re.escape(label)} rewrites this sheet\.")
    for name in (stem if number == 1 else f"{stem} {number}" for number in count(1)):
        if (sheet := sheets.get(name.casefold())) is None or ours.fullmatch(str(sheet.range("A1").value)):
            break
    return name, sheet


def _write(sheet: Any, table: ResultTable, report: Report) -> None:
    headers, *body = table.rows
    sheet.range((HEADER_ROW, 1)).value = [[_entry(cell) for cell in row] for row in table.rows]
    heading = sheet.range((HEADER_ROW, 1), (HEADER_ROW, len(headers)))
    heading.color, heading.font.color, heading.font.bold = _NAVY, _WHITE, True
    for at, header in enumerate(headers, 1):
        column = [row[at - 1] for row in body]
        for first, last, pattern in _format_runs(header, column):
            _number_format(sheet.range((HEADER_ROW + first, at), (HEADER_ROW + last, at)), pattern)
        top = sheet.range((HEADER_ROW, at))
        top.column_width = min(3 + max(len(displayed(header, cell)) for cell in [header, *column]), 100)
        if not all(cell is None or isinstance(cell, str) for cell in column):
            top.horizontal_alignment = "right"
    status, problems = sheet.range("A2"), len(report.problems)
    notes = f" {counted(len(report.notes))}: see the sheet of notes." if report.notes else ""
    status.value = (f"Incomplete: {counted(problems, 'fault')}." if problems else "Complete.") + notes
    sheet.range("A1:A2").font.color = _GREY
    if problems or notes:
        status.font.color, status.font.bold = _RED, True


def _entry(cell: Cell) -> float | str | bool:
    """After an apostrophe, Excel takes text as it is, and never for a formula, a number or a date."""
    value = excel_value(cell, _LONGEST_TEXT)
    return f"'{value}" if isinstance(value, str) and value else value


def _format_runs(header: Cell, column: list[Cell]) -> Iterator[tuple[int, int, str]]:
    """The first and last row of each stretch of one number format. Text and blanks look the same in any."""
    patterns = (
        (number, number_format(header, cell))
        for number, cell in enumerate(column, 1)
        if not (cell is None or isinstance(cell, str))
    )
    for pattern, run in groupby(patterns, key=lambda pair: pair[1]):
        numbers = [number for number, _ in run]
        if pattern != "General":
            yield numbers[0], numbers[-1], pattern
