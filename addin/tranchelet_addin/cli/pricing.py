"""`demo`, `bootstrap` and `price`."""

import sys
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

import click

from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.book import BOOK_OPTIONS
from tranchelet_addin.books.reading import read_book, read_table
from tranchelet_addin.books.report import ResultTable
from tranchelet_addin.books.sample import sample_book
from tranchelet_addin.books.writing import as_csv, as_workbook, write_atomically
from tranchelet_addin.cli.group import main
from tranchelet_addin.cli.output import check_destination, exit_if_incomplete, save, show
from tranchelet_addin.functions.markets import tl_curve
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.notation import read_number
from tranchelet_addin.tables.options import FILE_OPTIONS
from tranchelet_addin.tables.quotes import MARKET_OPTIONS, read_market
from tranchelet_addin.tables.settings import Keys, read_settings, read_some_settings
from tranchelet_addin.tables.table import Range

_EXISTING = click.Path(exists=True, path_type=Path)
_Pairs = tuple[tuple[str, str], ...]


def _option(summary: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option("--option", "options", type=(str, str), multiple=True, metavar="KEY VALUE", help=summary)


def _settings(options: _Pairs, keys: Keys) -> dict[str, Any]:
    source = Range("--option", [list(option) for option in options])
    order = read_some_settings(source, {"Date order": keys["Date order"]})
    return read_settings(source.with_options(order), keys)


def _rate(cell: cells.Cell, unit: str | None) -> float:
    if read_number(str(cell)) is None:
        raise cells.BadCell(f"{cells.shown(cell)} is not a number, and no file has that name. Give one or the other.")
    return cells.number(cell)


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
@_option("One of TL_MARKET's options, or Encoding. May be repeated.")
def bootstrap(quotes: Path, valuation_date: str, rate: str, options: _Pairs) -> None:
    """Print every name's hazard curve: a table on a terminal, CSV when piped."""
    settings = _settings(options, {**MARKET_OPTIONS, **FILE_OPTIONS})
    typed = Range("--date", [[valuation_date]], options={"date_order": settings.get("date_order")}).filled()
    today = cells.read(cells.day, typed[0][1][0] if typed else None, "--date")
    if Path(rate).is_file():
        rates = read_table(Path(rate), "Rates", settings)
    else:  # read here, since the files' Decimal mark need not be the command line's
        rates = Range("--rate", [[cells.read(_rate, rate, "--rate")]])
    rows = tl_curve(read_market(today, rates, read_table(quotes, "Quotes", settings), settings))
    if sys.stdout.isatty():
        show(rows)
    else:
        click.echo(as_csv(rows), nl=False)


@main.command()
@click.argument("book", type=_EXISTING)
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), required=True, help="An .xlsx or .csv file.")
@_option("A key of the Market table, like Encoding, Decimal mark or Date order, which it overrules. May be repeated.")
def price(book: Path, out: Path, options: _Pairs) -> None:
    """Price every trade in a book: a workbook, or a folder of CSV files."""
    check_destination(out, book)
    _price(book, out, _settings(options, BOOK_OPTIONS))


def _price(book: Path, out: Path, options: dict[str, Any] | None = None) -> None:
    report = price_book(read_book(book, options))
    save(report, out)
    prices, totals = report.tables
    show(prices.rows, ["Trade", "Description", "Par spread (bp)", "Upfront", "PV"])
    show(totals.rows)
    click.echo(f"The results are in {out}")
    exit_if_incomplete(report)
