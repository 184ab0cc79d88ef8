"""Result tables to files."""

import csv
import io
import os
import tempfile
from collections.abc import Sequence
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from tranchelet_addin.books.report import ResultTable, displayed, number_format
from tranchelet_addin.tables.cells import Rows

_NAVY = "#1F3864"
_MOST_BARS = 60


def write_atomically(path: Path, content: bytes) -> None:
    """Whatever goes wrong, the file is either the old one or the new one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".tranchelet-") as folder:
        with (draft := Path(folder, "draft")).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


def as_csv(rows: Rows) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell for cell in row]
        for row in rows
    )
    return text.getvalue()


def as_workbook(tables: Sequence[ResultTable], footer: str = "", *, inputs: bool = False) -> bytes:
    """A formatted sheet for each table. `inputs` shows the values in the desk's blue."""
    import xlsxwriter  # slow to import

    content = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(content, options) as workbook:
        heading = {"bold": True, "font_color": "white", "bg_color": _NAVY}
        style = cache(lambda **properties: workbook.add_format(properties))
        for table in tables:
            sheet, (headers, *body) = workbook.add_worksheet(table.name), table.rows
            for at, header in enumerate(headers):
                column = [row[at] for row in body]
                is_text = all(cell is None or isinstance(cell, str) for cell in column)
                sheet.write_string(0, at, str(header), style(**heading, align="left" if is_text else "right"))
                for number, cell in enumerate(column, 1):
                    look = style(num_format=number_format(header, cell), font_color="#0000FF" if inputs else "black")
                    write = (
                        sheet.write_string
                        if isinstance(cell, str)
                        else sheet.write_datetime
                        if isinstance(cell, date)
                        else sheet.write
                    )
                    write(number, at, cell, look)
                sheet.set_column(at, at, min(3 + max(len(displayed(header, cell)) for cell in [header, *column]), 100))
            sheet.freeze_panes(1, 1)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(0)
            sheet.set_footer(f"&L{footer}&RPage &P of &N")
            if table.chart and len(body) <= _MOST_BARS:
                sheet.insert_chart(len(body) + 2, 0, _chart(workbook, table), {"x_scale": 2, "y_scale": 1.3})
    return content.getvalue()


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
