"""The reader of tranche quotes, for every function and book that takes them."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any, NamedTuple

from tranchelet import TrancheletError, TrancheQuote
from tranchelet.host import Horizon, usual_index_coupon
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.accounts import accounted
from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.run.captions import on_series
from tranchelet_addin.tables.run.columns import COUPON, PRICE, QUOTED, RUNNING, SPREAD, UNNAMED, UPFRONT, run_table
from tranchelet_addin.tables.run.entries import Entries, Fault
from tranchelet_addin.tables.run.figures import strikes_in
from tranchelet_addin.tables.run.prices import Prices
from tranchelet_addin.tables.run.references import Reference, References
from tranchelet_addin.tables.run.unread import note_unread
from tranchelet_addin.tables.settings import Keys
from tranchelet_addin.tables.table import Range, Table, combined


def _as_written(cell: Cell, unit: str | None) -> tuple[Cell, str | None]:
    """Only the run can say whether a level is a spread or a price."""
    return cell, unit


RUN_KEYS: Keys = {
    "Quote type": cells.one_of(UPFRONT, PRICE, SPREAD),
    "Coupon": cells.coupon,
    "Reference": _as_written,
    "Reference spread": _as_written,
    "Reference price": _as_written,
    "Index coupon": cells.coupon,
}


class Run(NamedTuple):
    """The quotes that can be read, each with its maturity's reference, and the faults of the others."""

    place: str
    quotes: list[TrancheQuote]
    faults: list[Fault]
    references: list[Reference]
    index_coupon: float | None
    is_dealers: bool  # its tranches are named like 0-3%, or quoted two ways
    table: Table
    rows: list[int]  # of the table, for each quote

    def check(self) -> None:
        if self.faults:
            raise combined([error for _, error in self.faults])

    def weights(self) -> list[float] | None:
        table = self.table
        if not (column := table.find("Weight")):
            table.refuse_near_miss("Weight")
            return None
        held = ((table.rows[row][column.at], table.where(row, column)) for row in self.rows)
        return [cells.read(cells.number, cell, where, column.unit) for cell, where in held]


@accounted
def read_run(
    source: Range,
    today: date,
    maturity: Horizon | None,
    settings: Mapping[str, Any],
    choose: Callable[[Table], None] | None = None,
    series: str = "",
) -> Run:
    """`maturity` serves the quotes that have none, and `settings` may have `RUN_KEYS`.

    `choose` keeps one index's rows, and may leave none. Tenors count from the start of any `series`.
    """
    maturity = on_series(series, maturity)
    entries = Entries(table := run_table(source, today), maturity, choose, series)
    held = {role.holds for roles in entries.by_maturity.values() for role in roles}
    if not held and entries.label and strikes_in(entries.label.header):
        raise TrancheletError(
            f"{table.place} row {table.header_row}: the run has no headers. Add a row like Tranche, Upfront, Coupon."
        )
    if held.isdisjoint({UPFRONT, PRICE, UNNAMED}):
        table.optional(UPFRONT)  # so that a column which looks like one is refused
    if held.isdisjoint({RUNNING, COUPON, SPREAD}):
        table.optional(COUPON)
        table.refuse_near_miss(RUNNING)
    if held.isdisjoint({*QUOTED, RUNNING, COUPON}):
        table.require(RUNNING)
    prices = Prices(entries, settings)
    read = prices.quotes()
    quotes = [quote._replace(maturity=quote.maturity or maturity) for _, quote in read]
    if not (quotes or entries.faults or entries.is_shared):
        raise TrancheletError(f"{table.place}: there are no tranches in it. Give at least the equity tranche.")
    note_unread(entries, {entry.maturity or maturity for entry in entries.tranches}, today)
    references = References(entries, settings, prices.has_prices, usual_index_coupon(quotes))
    levels = references.by_maturity()
    quotes = [q._replace(reference=levels[q.maturity].quote) if q.maturity in levels else q for q in quotes]
    if levels and (lacking := [str(own) for own in dict.fromkeys(q.maturity for q in quotes) if own not in levels]):
        note(table.place, f"{', '.join(lacking)} has no reference level, and takes the other maturities' adjustment.")
    faults = [(own or maturity, error) for own, error in entries.faults]
    rows = [entry.row for entry, _ in read]
    return Run(table.place, quotes, faults, [*levels.values()], references.index_coupon, prices.is_dealers, table, rows)
