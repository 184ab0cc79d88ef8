"""Actions: plain functions from a book to a report."""

import math

from tranchelet_addin.books.book import Book
from tranchelet_addin.books.jobs import evaluate
from tranchelet_addin.books.positions import TERM_COLUMNS, Positions
from tranchelet_addin.books.provenance import about, seed_in, status_of, warnings_of, with_notes
from tranchelet_addin.books.report import Progress, Report, ResultTable, no_progress
from tranchelet_addin.books.risk import by_name, name_rows, net_rows
from tranchelet_addin.books.workers import Workers
from tranchelet_addin.functions.desk.markets import tl_curve
from tranchelet_addin.functions.desk.prices import FIELDS, fields_of
from tranchelet_addin.tables.cells import Cell, Rows


@with_notes
def bootstrap_hazards(book: Book, progress: Progress = no_progress) -> Report:
    """Every name's curve, and a row for each quote at fault."""
    progress(0, 1)
    market, faults, _ = book.curves
    curves = tl_curve(market)[1:] if market else []
    rows: Rows = [["Name", "Date", "Hazard", "Survival", "Error"], *([*row, None] for row in curves)]
    rows += [[name, None, None, None, str(error)] for name, error in faults]
    progress(1, 1)
    return Report([ResultTable("Curves", rows)], list(dict.fromkeys(str(error) for _, error in faults)))


@with_notes
def price_book(book: Book, progress: Progress = no_progress, workers: Workers | None = None) -> Report:
    """A row for each trade, priced or with its error, and totals. The setting Risk adds risk by name."""
    positions, with_risk = Positions(book).read(), book.settings.get("risk", False)
    outcomes = evaluate(positions, by_name if with_risk else None, progress, workers, prices=True)

    rows: Rows = [["Trade", "Description", *FIELDS, "Seed", *["CS01"] * with_risk, "Error", *TERM_COLUMNS]]
    cs01s = [outcome.risk and outcome.scale * math.fsum(outcome.risk.figures[0].tolist()) for outcome in outcomes]
    for position, (error, price, _, _), cs01 in zip(positions, outcomes, cs01s, strict=True):
        fields: list[Cell] = [*fields_of(price), seed_in(price.method)] if price else [None] * (len(FIELDS) + 1)
        title = position.trade and position.trade.title
        rows.append([position.label, title, *fields, *[cs01] * with_risk, error, *position.terms])
    prices, status = [outcome.price for outcome in outcomes if outcome.price], status_of(outcomes)
    totals: dict[str, Cell] = {
        "Status": status,
        "Trades priced": len(prices),
        "PV": math.fsum(price.pv for price in prices),
        "Dirty PV": math.fsum(price.dirty_pv for price in prices),
        **({"CS01": math.fsum(filter(None, cs01s))} if with_risk else {}),
    }
    if warnings := warnings_of(outcomes):
        totals["Warnings"] = warnings
    tables = [ResultTable("Prices", rows, "Par spread (bp)"), ResultTable("Totals", [[*totals], [*totals.values()]])]
    methods = [price.method for price in prices]
    if with_risk:
        held = [(p.label, o.risk, o.scale) for p, o in zip(positions, outcomes, strict=True) if o.risk]
        tables += [ResultTable("Name totals", net_rows(held, status)), ResultTable("Name risk", name_rows(held))]
        methods += [risk.method for _, risk, _ in held]
    return Report(tables, [outcome.error for outcome in outcomes if outcome.error], about(book, status, methods))
