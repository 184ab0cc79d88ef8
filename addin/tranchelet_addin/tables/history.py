"""Quotes that carry their date, perhaps of several days."""

from collections.abc import Sequence
from datetime import date

from tranchelet.checks import squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.notes import some
from tranchelet_addin.tables.table import Column, Table

_HEADERS = (
    "Quote date", "As of", "As of date", "Valuation date", "Close date", "Close of business", "COB", "COB date",
    "Business date", "Price date", "Pricing date", "Date", "Dates", "Trade date", "Timestamp", "Date time",
)  # fmt: skip
_KEYS = dict.fromkeys(map(squeezed, _HEADERS))
_FAR_AHEAD = 20  # days: beyond this, the dates beside a column of tenors are their maturities


def date_column(table: Table) -> Column | None:
    by_key = {squeezed(each.label): each for each in table.under(_KEYS) if table.meanings.get(each.at) != "Tenor"}
    return next((by_key[key] for key in _KEYS if key in by_key), None)


def keep_the_days(table: Table, today: date, keys: Sequence[str | None]) -> list[int]:
    """The rows to read. `keys` tell one quote from another; a name with a key twice has a history."""
    everything = list(range(len(table.rows)))
    if not (column := date_column(table)):
        return everything
    faults, days = len(table.faults), table.read(column, cells.day)
    has_repeats = len(set(keys)) < len(keys)
    if not has_repeats and len(table.faults) > faults:  # nothing hangs on these dates
        del table.faults[faults:]
        table.used.remove(column.at)
        return everything
    rows_of: dict[str | None, list[int]] = {}
    for index, name in enumerate(table.labels):
        rows_of.setdefault(name, []).append(index)
    kept, thinned = [], []
    for name, rows in rows_of.items():
        dates = {days[index] for index in rows}
        if name and len(dates) > 1 and len({keys[index] for index in rows}) < len(rows):
            past = [day for day in dates if day and day <= today]
            if None in dates or not past:
                problem = "a row has no date" if past else f"none is by the valuation date, {today}"
                table.fault(rows[0], column, f"the name has quotes of several dates, and {problem}. Correct the dates.")
                kept.append(rows[0])
                continue
            chosen = [index for index in rows if days[index] == max(past)]
            thinned += chosen[:1] * (len({keys[index] for index in chosen}) < len({keys[index] for index in rows}))
            rows = chosen
        kept += rows
    kept.sort()
    table.note(thinned, column, "a tenor that is quoted on other dates is not on this one, and is left out.")
    others = [index for index in kept if days[index] not in (None, today)]
    are_maturities = "Tenor" in table.meanings.values() and all(day and (day - today).days > _FAR_AHEAD for day in days)
    if others and not are_maturities:
        dated = some(sorted({str(days[index]) for index in others}))
        table.note(others, column, f"the quotes of {dated} are taken as those of the valuation date, {today}.")
    return kept
