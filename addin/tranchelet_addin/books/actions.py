"""Actions: plain functions from a book to a report."""

from collections import defaultdict
from collections.abc import Hashable

from tranchelet import TrancheletError, Valuation, price_all
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.positions import Position, Positions
from tranchelet_addin.books.report import Progress, Report, ResultTable, no_progress
from tranchelet_addin.functions.markets import tl_curve
from tranchelet_addin.functions.prices import FIELDS, fields_of
from tranchelet_addin.tables.cells import Cell, Rows


def bootstrap_hazards(book: Book, progress: Progress = no_progress) -> Report:
    """Every name's curve, and a row for each quote at fault."""
    progress(0, 1)
    market, faults = book.curves
    curves = tl_curve(market)[1:] if market else []
    rows: Rows = [["Name", "Date", "Hazard", "Survival", "Error"], *([*row, None] for row in curves)]
    rows += [[name, None, None, None, str(error)] for name, error in faults]
    progress(1, 1)
    return Report([ResultTable("Curves", rows)], list(dict.fromkeys(str(error) for _, error in faults)))


def price_book(book: Book, progress: Progress = no_progress) -> Report:
    """A row for each trade, priced or with its error, and the total PV."""
    _ = book.curves  # a book with no market fails as a whole, not row by row
    reader = Positions(book)
    positions = reader.read()
    outcomes: dict[int, Valuation | str] = {i: p.error for i, p in enumerate(positions) if p.error}
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for index, position in enumerate(positions):
        if position.trade:
            groups[type(position.trade), position.trade._live_names, position.model].append(index)
    for indices in groups.values():
        progress(len(outcomes), len(positions))
        outcomes.update(zip(indices, _priced([positions[index] for index in indices], reader), strict=True))
    progress(len(positions), len(positions))

    rows: Rows = [["Trade", "Description", *FIELDS, "Error"]]
    for index, position in enumerate(positions):
        outcome, title = outcomes[index], position.trade._title if position.trade else None
        tail: list[Cell] = [*[None] * len(FIELDS), outcome] if isinstance(outcome, str) else [*fields_of(outcome), None]
        rows.append([position.label, title, *tail])
    problems = [outcome for _, outcome in sorted(outcomes.items()) if isinstance(outcome, str)]
    priced = [outcome for outcome in outcomes.values() if isinstance(outcome, Valuation)]
    status = f"Incomplete: {len(problems)} of {len(positions)} trades failed" if problems else "Complete"
    totals: Rows = [
        ["Status", "Trades priced", "PV", "Dirty PV"],
        [status, len(priced), sum(result.pv for result in priced), sum(result.dirty_pv for result in priced)],
    ]
    return Report([ResultTable("Prices", rows, chart="Par spread (bp)"), ResultTable("Totals", totals)], problems)


def _priced(positions: list[Position], reader: Positions) -> list[Valuation | str]:
    """Positions on the same names and model, together if they all price and otherwise one by one."""
    trades = [position.trade for position in positions if position.trade]
    try:
        return list(price_all(trades, reader.index.market_for(trades[0]), positions[0].model))
    except TrancheletError as error:
        if len(positions) == 1:
            return [f"{positions[0].place}, {error}"]
    return [outcome for position in positions for outcome in _priced([position], reader)]
