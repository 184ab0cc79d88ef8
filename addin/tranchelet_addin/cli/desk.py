"""`base-correlation` and `hedges`."""

from collections.abc import Callable, Sequence
from pathlib import Path

import click

from tranchelet_addin.books.book import Book
from tranchelet_addin.books.desk import compute_hedges, imply_base_correlation
from tranchelet_addin.books.reading import read_book
from tranchelet_addin.books.report import Report
from tranchelet_addin.cli.group import main
from tranchelet_addin.cli.output import check_destination, exit_if_incomplete, save, show

_BOOK = click.argument("book", type=click.Path(exists=True, path_type=Path))
_OUT = click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), required=True, help="An .xlsx or .csv file."
)


@main.command("base-correlation")
@_BOOK
@_OUT
def base_correlation(book: Path, out: Path) -> None:
    """Imply base correlations from a book's Tranche quotes, and check them for arbitrage."""
    _run(imply_base_correlation, book, out, 0, ["Tranche", "Maturity", "Correlation", "Compound correlation"])


@main.command()
@_BOOK
@_OUT
def hedges(book: Path, out: Path) -> None:
    """Work out a book's risk, and the single-name trades that hedge it."""
    _run(compute_hedges, book, out, 1, ["Trade", "PV", "CS01", "Index delta", "Correlation sensitivity", "Theta"])


def _run(action: Callable[[Book], Report], book: Path, out: Path, shown: int, columns: Sequence[str]) -> None:
    check_destination(out, book)
    report = action(read_book(book))
    save(report, out)
    show(report.tables[shown].rows, columns)
    click.echo(f"The results are in {out}")
    exit_if_incomplete(report)
