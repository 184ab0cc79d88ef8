"""`explain`."""

from pathlib import Path

import click

from tranchelet_addin.books.book import Book
from tranchelet_addin.books.earlier import earlier_path, read_earlier
from tranchelet_addin.books.explain import explain_book
from tranchelet_addin.books.report import Progress, Report
from tranchelet_addin.books.saving import check_destination
from tranchelet_addin.books.workers import Workers
from tranchelet_cli.group import main
from tranchelet_cli.output import finish, show
from tranchelet_cli.running import Pairs, on_a_book, run_on_book, scheduler_option, settings_of


@main.command()
@on_a_book
@click.option(
    "--earlier",
    type=click.Path(exists=True, path_type=Path),
    help="The saved book to compare with; by default, the Market table's Earlier book.",
)
@scheduler_option
def explain(book: Path, out: Path, options: Pairs, earlier: Path | None, scheduler: str | None) -> None:
    """Split a book's P&L since an earlier book by cause, with new and matured trades apart."""

    def action(tables: Book, progress: Progress, workers: Workers) -> Report:
        path = earlier or earlier_path(tables)
        check_destination(out, path)
        return explain_book(tables, progress, workers, read_earlier(path, tables.options))

    report, files = run_on_book(action, book, out, settings_of(options), scheduler)
    totals = report.tables[1].rows
    show([totals[0], *(row for row in totals[1:] if row[1])], totals[0][: totals[0].index("Trading") + 1])
    finish(report, files)
