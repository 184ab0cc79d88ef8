"""Defaults between two days: each name's realised recovery, and perhaps the date of its credit event."""

from datetime import date

from tranchelet.checks import squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.headers import spelt
from tranchelet_addin.tables.layout import laid_out
from tranchelet_addin.tables.names import unique_names
from tranchelet_addin.tables.table import Range, Table

_EVENT_DATE = ("Event date", "Event determination date", "Default date")


def read_realised(source: Range, *, required: bool = True) -> dict[str, float]:
    """Event dates move no price, so they are passed over here."""
    table = Table(source)
    names = unique_names(table)
    has_own = any(squeezed(str(column.header)).startswith(("realised", "realized")) for column in table.columns)
    dates = table.under(spelt(_EVENT_DATE))
    table.used.update(column.at for column in dates)
    if dates and not required and len(table.columns) == 2:
        return {}
    column = table.require("Realised recovery", *["Recovery"] * (not has_own))
    values = table.read(column, cells.number, required=required or not dates)
    table.check()
    return {str(name): value for name, value in zip(names, values, strict=True) if value is not None}


def read_any_defaults(source: Range | None) -> dict[str, float]:
    """The table may be absent, or only a header."""
    if source is None or not ((layout := laid_out(source)).body or any(map(cells.is_number, layout.headers))):
        return {}
    return read_realised(source)


def read_event_dates(source: Range) -> dict[str, date]:
    table = Table(source)
    table.is_accounted = True  # with its recoveries
    if (column := table.find(*_EVENT_DATE)) is None:
        return {}
    names, days = unique_names(table), table.read(column, cells.day)
    table.check()
    return {str(name): day for name, day in zip(names, days, strict=True) if day is not None}
