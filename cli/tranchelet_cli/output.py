"""Tables and reports on a terminal."""

from collections.abc import Sequence
from pathlib import Path

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tranchelet.host import listed
from tranchelet_addin.books.columns import AnyRows
from tranchelet_addin.books.report import Report, displayed
from tranchelet_addin.tables.notes import Note, counted

SOME_ROWS_FAILED = 3  # 1 is a failure of the whole, and 2 a wrong command line
_MOST_SHOWN = 40


def show(rows: AnyRows, columns: Sequence[str] | None = None) -> None:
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


def show_first(rows: AnyRows, columns: Sequence[str]) -> None:
    show(rows[: _MOST_SHOWN + 1], columns)
    if (more := len(rows) - 1 - _MOST_SHOWN) > 0:
        click.echo(f"... and {more:,} more rows.")


def finish(report: Report, files: Sequence[Path]) -> None:
    click.echo(f"The results are in {', '.join(map(str, files))}")
    show_notes(report.notes)
    if report.problems:
        click.echo(listed(report.problems), err=True)
        raise click.exceptions.Exit(SOME_ROWS_FAILED)


def show_notes(notes: Sequence[Note]) -> None:
    if notes:
        click.echo(f"{counted(len(notes))} on the input:\n{listed(list(map(str, notes)))}", err=True)
