"""`demo`, `bootstrap` and `price`."""

import sys
from itertools import count
from pathlib import Path

import click

from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.reading import read_book, read_table
from tranchelet_addin.books.report import ResultTable
from tranchelet_addin.books.sample import sample_book
from tranchelet_addin.books.writing import as_csv, as_workbook, write_atomically
from tranchelet_addin.cli.group import main
from tranchelet_addin.cli.output import check_destination, exit_if_incomplete, save, show
from tranchelet_addin.functions.markets import tl_curve, tl_market
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.table import Range

_EXISTING = click.Path(exists=True, path_type=Path)


@main.command()
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="tranchelet-demo", show_default=True)
def demo(out: Path) -> None:
    """Write a sample book into a folder, price it, and save the results beside it."""
    # An earlier demo's book may have been edited since, so it is never replaced.
    endings = ("" if number == 1 else f"-{number}" for number in count(1))
    pairs = ((out / f"book{ending}.xlsx", out / f"results{ending}.xlsx") for ending in endings)
    book, results = next(pair for pair in pairs if not any(path.exists() for path in pair))
    write_atomically(book, as_workbook([ResultTable(*table) for table in sample_book().items()], inputs=True))
    click.echo(f"A sample book of generated quotes is in {book}")
    _price(book, results)


@main.command()
@click.argument("quotes", type=_EXISTING)
@click.option("--date", "valuation_date", required=True, help="The valuation date, as YYYY-MM-DD.")
@click.option("--rate", required=True, help="A continuously compounded rate (0.05 or 5%), or a file of rates.")
@click.option("--option", "options", type=(str, str), multiple=True, metavar="KEY VALUE", help="One of TL_MARKET's.")
def bootstrap(quotes: Path, valuation_date: str, rate: str, options: tuple[tuple[str, str], ...]) -> None:
    """Print every name's hazard curve: a table on a terminal, CSV when piped."""
    rates = read_table(Path(rate), "Rates") if Path(rate).is_file() else Range("--rate", [[rate]])
    settings = Range("--option", [list(option) for option in options])
    rows = tl_curve(
        tl_market(cells.read(cells.day, valuation_date, "--date"), rates, read_table(quotes, "Quotes"), settings)
    )
    if sys.stdout.isatty():
        show(rows)
    else:
        click.echo(as_csv(rows), nl=False)


@main.command()
@click.argument("book", type=_EXISTING)
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True, help="An .xlsx or .csv file.")
def price(book: Path, out: Path) -> None:
    """Price every trade in a book: a workbook, or a folder of CSV files."""
    check_destination(out, book)
    _price(book, out)


def _price(book: Path, out: Path) -> None:
    report = price_book(read_book(book))
    save(report, out)
    prices, totals = report.tables
    show(prices.rows, ["Trade", "Description", "Par spread (bp)", "Upfront", "PV"])
    show(totals.rows)
    click.echo(f"The results are in {out}")
    exit_if_incomplete(report)
