"""Tables on a terminal, and reports on disk."""

from collections.abc import Sequence
from pathlib import Path

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tranchelet import TrancheletError
from tranchelet.errors import listed
from tranchelet_addin.books.report import Report, ResultTable, displayed, stamp
from tranchelet_addin.books.writing import as_csv, as_workbook, write_atomically
from tranchelet_addin.tables.cells import Rows

SOME_ROWS_FAILED = 3  # 1 is a failure of the whole, and 2 a wrong command line


def show(rows: Rows, columns: Sequence[str] | None = None) -> None:
    headers, *body = rows
    chosen = range(len(headers)) if columns is None else [headers.index(column) for column in columns]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for at in chosen:
        is_number = any(isinstance(row[at], int | float) for row in body)
        table.add_column(Text(str(headers[at])), justify="right" if is_number else "left", no_wrap=is_number)
    for row in body:
        table.add_row(*(Text(displayed(headers[at], row[at])) for at in chosen))
    console = Console()
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def check_destination(out: Path, book: Path) -> None:
    if out.suffix.lower() not in (".xlsx", ".csv"):
        raise TrancheletError(
            f"--out {out}: results are written as .xlsx or .csv. Give a name with one of those endings."
        )
    in_book = out.suffix.lower() == ".csv" and out.parent.exists() and out.parent.samefile(book)
    if in_book or (out.exists() and out.samefile(book)):
        raise TrancheletError(f"--out {out}: the results would overwrite or join the book. Choose another place.")


def save(report: Report, out: Path) -> None:
    """A workbook of every table, or a CSV file of the first."""
    if out.suffix.lower() == ".csv":
        write_atomically(out, as_csv(report.tables[0].rows).encode("utf-8-sig"))
    else:
        made = stamp()
        write_atomically(out, as_workbook([*report.tables, ResultTable("About", [["Made by"], [made]])], made))


def exit_if_incomplete(report: Report) -> None:
    if report.problems:
        click.echo(listed(report.problems), err=True)
        raise click.exceptions.Exit(SOME_ROWS_FAILED)
