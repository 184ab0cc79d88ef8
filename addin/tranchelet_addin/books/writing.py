"""Result tables to files."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from tranchelet_addin.books.atomic import write_together
from tranchelet_addin.books.columns import AnyRows
from tranchelet_addin.books.long_sheets import SAMPLES, with_bodies
from tranchelet_addin.books.report import ResultTable, displayed, number_format
from tranchelet_addin.books.workers import Cores

_NAVY = "#1F3864"
_MOST_BARS = 60
_LONG_SHEET = 500  # rows
_MOST_ROWS = 1_000_000  # under a sheet's header; Excel stops at 1,048,576
_FORMULA_STARTS = frozenset("=+-@\t\r")


def write_atomically(path: Path, content: bytes) -> None:
    """Whatever goes wrong, the file is either the old one or the new one."""
    write_together({path: [content]})


def as_csv(rows: AnyRows) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and cell[:1] in _FORMULA_STARTS else cell for cell in row] for row in rows
    )
    return text.getvalue()


def sheet_sized(tables: Sequence[ResultTable]) -> Iterator[ResultTable]:
    """A table too long for one sheet goes on in `Name (2)`, and so on."""
    for table in tables:
        for name, body in _parts(table):
            yield ResultTable(name, [table.rows[0], *body], table.chart)


def _parts(table: ResultTable) -> Iterator[tuple[str, AnyRows]]:
    """Each sheet's name, and the rows under its header."""
    for part, start in enumerate(range(1, max(len(table.rows), 2), _MOST_ROWS), 1):
        yield table.name if part == 1 else f"{table.name} ({part})", table.rows[start : start + _MOST_ROWS]


def as_workbook(
    tables: Sequence[ResultTable], footer: str = "", *, inputs: bool = False, cores: Cores | None = None
) -> bytes:
    """A formatted sheet for each table. `inputs` shows the values in the desk's blue."""
    import xlsxwriter  # slow to import

    content, long_bodies = io.BytesIO(), {}
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as workbook:
        style = cache(lambda **properties: workbook.add_format(properties))
        sheets = ((table, *part) for table in tables for part in _parts(table))
        for number, (table, name, body) in enumerate(sheets, 1):
            sheet, headers = workbook.add_worksheet(name), table.rows[0]
            if len(body) > _LONG_SHEET:
                long_bodies[number] = body
            _fill(sheet, headers, body, style, "#0000FF" if inputs else "black")
            sheet.freeze_panes(1, 1)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(0)
            sheet.set_footer(f"&L{footer}&RPage &P of &N")
            if table.chart and len(table.rows) - 1 <= _MOST_BARS:
                sheet.insert_chart(len(body) + 2, 0, _chart(workbook, table), {"x_scale": 2, "y_scale": 1.3})
    return with_bodies(content.getvalue(), long_bodies, cores) if long_bodies else content.getvalue()


def _fill(sheet: Any, headers: list[Any], body: AnyRows, style: Callable[..., Any], colour: str) -> None:
    heading = {"bold": True, "font_color": "white", "bg_color": _NAVY}
    some = list(body[:: 1 + len(body) // (_LONG_SHEET + 1)])
    for at, header in enumerate(headers):
        column = [row[at] for row in some]
        is_text = all(cell is None or isinstance(cell, str) for cell in column)
        sheet.write_string(0, at, str(header), style(**heading, align="left" if is_text else "right"))
        for number, cell in enumerate(SAMPLES if len(body) > _LONG_SHEET else column, 1):
            look = style(num_format=number_format(header, cell), font_color=colour)
            if isinstance(cell, str):
                sheet.write_string(number, at, cell, look)
            else:
                (sheet.write_datetime if isinstance(cell, date) else sheet.write)(number, at, cell, look)
        sheet.set_column(at, at, min(3 + _width(header, column), 100))


def _width(header: Any, column: list[Any]) -> int:
    """In a fixed format, no figure is wider than the least and the greatest."""
    if set(map(type, column)) == {float} and number_format(header, 0.0) != "General":
        column = [min(column), max(column)]
    return max(len(displayed(header, cell)) for _, cell in {(type(cell), cell) for cell in [header, *column]})


def _chart(workbook: Any, table: ResultTable) -> Any:
    last, at = len(table.rows) - 1, table.rows[0].index(table.chart)
    chart = workbook.add_chart({"type": "column"})
    chart.add_series(
        {
            "categories": [table.name, 1, 0, last, 0],
            "values": [table.name, 1, at, last, at],
            "fill": {"color": _NAVY},
            "data_labels": {"value": True, "num_format": "#,##0.0"},
            "gap": 60,
        }
    )
    chart.set_title({"name": table.chart})
    chart.set_x_axis({"name": table.rows[0][0], "label_position": "low"})
    chart.set_y_axis({"name": table.chart, "num_format": "#,##0", "major_gridlines": {"visible": False}})
    chart.set_legend({"none": True})
    return chart
