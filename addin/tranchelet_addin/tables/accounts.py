"""The account of a table once it has been read: whatever was not read is harmless, is refused, or gets a note."""

from collections.abc import Callable
from functools import wraps
from itertools import islice
from typing import ParamSpec, TypeVar

from tranchelet import TrancheletError
from tranchelet_addin.tables import cells, sizes
from tranchelet_addin.tables.cells import Cell, is_blank
from tranchelet_addin.tables.evidence import DESCRIPTIVE, REMARKS, SIGNS, Unread
from tranchelet_addin.tables.notes import note, some
from tranchelet_addin.tables.remarks import is_status, title_faults
from tranchelet_addin.tables.table import OPENED, Column, Table, combined

_Given = ParamSpec("_Given")
_Read = TypeVar("_Read")
_MOST_DISTINCT = 300  # cells of an unread column that are looked at
_WANTED = {
    "Side": "your own side under the header Side, as Buy for protection bought or Sell for protection sold",
    "Weight": "its values under the header Weight or Notional",
}
_OPTIONS = {"Spread": "Spread unit to bp, % or decimal"}


def accounted(read: Callable[_Given, _Read]) -> Callable[_Given, _Read]:
    """Account for every table that a function opens, when it returns."""

    @wraps(read)
    def run(*given: _Given.args, **keywords: _Given.kwargs) -> _Read:
        opened: list[Table] = []
        token = OPENED.set(opened)
        try:
            result = read(*given, **keywords)
        finally:
            OPENED.reset(token)
        for table in opened:
            account(table)
        return result

    return run


def account(table: Table) -> None:
    """A reader calls this itself to be refused before it does any costly work."""
    if table.is_accounted:
        return
    table.is_accounted = True
    if errors := [*_columns(table), *_sizes(table), *title_faults(table)]:
        raise combined(errors)
    for number, row in table.layout.titles:
        if sum(map(cells.is_number, row)) > 1:
            note(f"{table.place} row {number}", "it is above the header, and its figures are not read.")
    for number, row in table.layout.footnotes:
        text = next(cell for cell in row if not is_blank(cell))
        note(f"{table.place} row {number}", f"{cells.shown(text)} is taken for a footnote, and is not read.")


def _columns(table: Table) -> list[TrancheletError]:
    headed = {column.at: column for column in table.columns}
    errors, ignored = [], []
    for at in (at for at in range(len(table.layout.headers)) if at not in table.used):
        column = headed.get(at, Column(at, None, "", None))
        held = [row[at] for row in (table.rows if at in headed else (row for _, row in table.layout.body))]
        distinct = list(islice((cell for cell in dict.fromkeys(held) if not is_blank(cell)), _MOST_DISTINCT))
        if not distinct or _counts_rows(column, held) or (at in headed and is_status(table, column, distinct)):
            continue
        unread = Unread(column.label, column.unit, distinct, lambda held=held: _total(held), table.today)  # type: ignore[misc]
        named = table.source.column_name(at)
        named = table.source.labelled(f"'{column.header}'", at) if at in headed else f"{named}, which has no header,"
        signs = ((key, sign) for key in SIGNS if key in table.absent and (sign := SIGNS[key](unread)))
        key, sign = next(signs, (None, None))
        if key and unread.words.isdisjoint(REMARKS):
            wanted = _WANTED.get(key, f"its values under the header {key}")
            errors.append(
                TrancheletError(
                    f"{table.header_place(at)}: {named} {sign}, and there is no {key} column, so it would be ignored. "
                    f"Give {wanted}; or if it is something else, put Comment in its header."
                )
            )
        elif key or unread.words.isdisjoint(DESCRIPTIVE):
            ignored.append(named.removesuffix(","))
    if ignored:
        verb = "is not read. If it is" if len(ignored) == 1 else "are not read. If one is"
        note(
            f"{table.place} {table.source.row_name(table.header_row)}",
            f"{some(ignored)} {verb} only a remark, put Comment in its header.",
        )
    return errors


def _counts_rows(column: Column, held: list[Cell]) -> bool:
    """The index that pandas writes, or a row number."""
    if column.label.lower().rstrip(".") not in ("", "#", "no", "row", "unnamed: 0"):
        return False
    return any(all(str(cell).removesuffix(".0") == str(at) for at, cell in enumerate(held, first)) for first in (0, 1))


def _total(held: list[Cell]) -> float:
    return sum(cells.number(cell) for cell in held if cells.is_number(cell))


def _sizes(table: Table) -> list[TrancheletError]:
    """Columns of one meaning and unit, like a curve's tenors, are judged together."""
    groups: dict[tuple[str, str | None], tuple[Column, list[float]]] = {}
    for column, values in table.values_read.items():
        if (meaning := table.meanings.get(column.at, "")) in sizes.RULES:
            at, plain = column.at, groups.setdefault((meaning, column.unit), (column, []))[1]
            plain += [
                value
                for value, row in zip(values, table.rows, strict=True)
                if value
                and isinstance(value, float)  # a Correlation may be read as a model
                and (
                    type(cell := row[at]) is float
                    or (type(cell) is str and cell[-1].isdigit())
                    or not cells.names_unit(cell)
                )
            ]
    beside = (cell for _, row in (*table.layout.titles, *table.layout.footnotes) for cell in row)
    stated, errors = sizes.stated_units([cell for cell in beside if isinstance(cell, str)]), []
    for (meaning, unit), (column, values) in groups.items():
        place = f"{table.place} {table.source.row_name(table.header_row)}, {table.titled(column)}"
        option = table.source.or_option(_OPTIONS[meaning]) if meaning in _OPTIONS and table.takes_units else ""
        try:
            sizes.judge(meaning, sizes.Figures(values, unit, stated), place, option)
        except TrancheletError as error:
            errors.append(error)
    return errors
