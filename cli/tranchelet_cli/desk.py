"""`run`, `base-correlation`, `hedges` and `quote-risk`."""

from pathlib import Path

from tranchelet_addin.books.desk import compute_hedges, imply_base_correlation
from tranchelet_addin.books.quote_risk import hedge_quotes
from tranchelet_addin.books.skews import price_run
from tranchelet_cli.group import main
from tranchelet_cli.output import finish, show_first
from tranchelet_cli.running import Pairs, on_a_book, run_on_book, scheduler_option, settings_of


@main.command()
@on_a_book
def run(book: Path, out: Path, options: Pairs) -> None:
    """Give each tranche in a book's Tranche quotes its price, base correlation and delta."""
    report, files = run_on_book(
        lambda tables, progress, _: price_run(tables, progress), book, out, settings_of(options)
    )
    rows = report.tables[0].rows
    shown = ["Tranche", "Maturity", "Upfront", "Par spread (bp)", "Base correlation", "Delta", "Gap (bp)"]
    show_first(rows, [*["Index"] * any(row[0] for row in rows[1:]), *shown])
    finish(report, files)


@main.command("base-correlation")
@on_a_book
def base_correlation(book: Path, out: Path, options: Pairs) -> None:
    """Imply base correlations from a book's Tranche quotes, and check them for arbitrage."""
    report, files = run_on_book(
        lambda tables, progress, _: imply_base_correlation(tables, progress), book, out, settings_of(options)
    )
    rows = report.tables[0].rows
    show_first(rows, [*["Index"] * ("Index" in rows[0]), "Tranche", "Maturity", "Correlation", "Compound correlation"])
    finish(report, files)


@main.command()
@on_a_book
@scheduler_option
def hedges(book: Path, out: Path, options: Pairs, scheduler: str | None) -> None:
    """Work out a book's risk, and the single-name trades that hedge it."""
    report, files = run_on_book(compute_hedges, book, out, settings_of(options), scheduler)
    show_first(report.tables[1].rows, ["Trade", "PV", "CS01", "Index delta", "Correlation sensitivity", "Theta"])
    finish(report, files)


@main.command("quote-risk")
@on_a_book
@scheduler_option
def quote_risk(book: Path, out: Path, options: Pairs, scheduler: str | None) -> None:
    """Work out a book's risk to each tranche quote, and the index tranches and index that hedge it."""
    report, files = run_on_book(hedge_quotes, book, out, settings_of(options), scheduler)
    rows = report.tables[0].rows
    shown = ["Instrument", "Maturity", "Sensitivity", "Hedge", "Coupon (bp)", "Status"]
    shown += [header for header in ("Hedge standard error", "Warnings") if header in rows[0]]
    show_first(rows, [*["Index"] * any(row[0] for row in rows[1:]), *shown])
    finish(report, files)
