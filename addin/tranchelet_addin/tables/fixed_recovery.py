"""A fixed recovery, as a term of a trade or a column of a pool."""

from tranchelet import TrancheletError
from tranchelet.host import checked_recovery
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, is_blank
from tranchelet_addin.tables.headers import spelt, words_of
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.table import Column, Table

FIXED_RECOVERY = "Fixed recovery"
_UNREAD = f"it is not read, and may change what a default pays. Give only the recovery, under {FIXED_RECOVERY}."
_FIXED, _PAID = words_of("fixed digital binary locked lock contractual"), words_of("recovery rec rr payout payoff")
_NO, _YES = ("false", "no", "n"), ("true", "yes", "y", "1", "1.0")


def fixed_recovery(cell: Cell, unit: str | None = None) -> float | None:
    """FALSE is none, as a blank is."""
    return None if _word(cell) in _NO else cells.number(cell, unit)


def read_fixed_recoveries(table: Table, column: Column | None) -> list[float | None]:
    """By row. A row that speaks of one under any other header is at fault, unless it has one here."""
    values = table.read(column, fixed_recovery)
    if column:
        are_flags = column.unit is None and any(_word(row[column.at]) in _YES for row in table.rows)
        for index, value in enumerate(values):
            if value is not None:
                with table.row(index):
                    if are_flags and not value and not cells.names_unit(table.rows[index][column.at]):
                        raise TrancheletError(
                            f"{column.label}: beside a 1 or a TRUE, 0 may mean none. Write 0% or clear it."
                        )
                    checked_recovery(value, column.label)
    for other in (each for each in table.columns if each is not column and _speaks_of_one(each.label)):
        table.expect(other)
        for index, row in enumerate(table.rows):
            word, is_given = _word(row[other.at]), values[index] is not None
            if not is_blank(row[other.at]) and word not in (_YES if is_given else _NO):
                table.fault(index, other, _UNREAD)
    return values


def note_beside_quotes(table: Table) -> None:
    for column in table.under(spelt([FIXED_RECOVERY])):
        if column.at not in table.used and table.is_filled(column):
            text = "no curve or CDS takes a fixed recovery from here; all that has this table as its pool does."
            note(table.header_place(column.at), text)
        table.expect(column)


def _speaks_of_one(label: str) -> bool:
    words = words_of(label)
    return bool(words & _FIXED and words & _PAID) or words in ({"digital"}, {"binary"})


def _word(cell: Cell) -> str:
    return str(cell).strip().lower()
