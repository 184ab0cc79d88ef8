"""Tables with a header row, which remember what was read of them."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from typing import Any, NamedTuple

from tranchelet import TrancheletError
from tranchelet.checks import squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, ErrorInInput, Reader, Value, is_blank
from tranchelet_addin.tables.headers import NAME as NAME
from tranchelet_addin.tables.headers import failing_that, resembles, spelt
from tranchelet_addin.tables.headers import split_unit as split_unit
from tranchelet_addin.tables.layout import laid_out
from tranchelet_addin.tables.notation import PLAIN_NUMBER
from tranchelet_addin.tables.notes import note, some
from tranchelet_addin.tables.ranges import Range as Range

_MOST_FAULTS_SHOWN = 200  # about as many as one cell can hold
_CHOSEN = ("Name", "Recovery", "Tenor", "Rate")  # an option can point to these columns
OPENED: ContextVar[list["Table"] | None] = ContextVar("opened", default=None)  # the tables to be accounted for


class Column(NamedTuple):
    at: int
    header: Cell
    label: str  # the header without its unit
    unit: str | None


class Table:
    """Reads columns by header, and gathers the faults in them so that `check` can report all at once."""

    def __init__(self, source: Range, *, of_names: bool = False, headers: Collection[str] = ()) -> None:
        if not source.filled():
            raise TrancheletError(f"{source.place}: it is empty. Give a table with a header row.")
        self.layout = laid_out(source, of_names=of_names, known=headers)
        self.source, self.header_row, header_cells, body, *_ = self.layout
        self.place = source.place
        self.columns = self._columns(header_cells)
        self._keyed = [(squeezed(column.label), column) for column in self.columns]
        if len(self.columns) < len(header_cells):  # a note beside the table makes no row of it
            body = [each for each in body if not all(is_blank(each[1][column.at]) for column in self.columns)]
        self.numbers, self.rows = [number for number, _ in body], [row for _, row in body]
        self.labels: Sequence[str | None] = [None] * len(body)
        self.faults: list[tuple[int, TrancheletError]] = []
        # For its account.
        self.used: set[int] = set()  # the columns that were read, or are known to be for another reader
        self.absent: set[str] = set()  # the optional columns that it lacks
        self.meanings: dict[int, str] = {}
        self.values_read: dict[Column, list[Any]] = {}
        self.today: date | None = None
        self.takes_units = self.is_accounted = False
        if (opened := OPENED.get()) is not None:
            opened.append(self)

    def _columns(self, headers: list[Cell]) -> list[Column]:
        columns, errors = [], []
        for at, cell in enumerate(headers):
            if not is_blank(cell):
                try:
                    columns.append(Column(at, cell, *cells.read(_header, cell, self.header_place(at))))
                except TrancheletError as error:
                    errors.append(error)
        if errors:
            raise combined(errors)
        return columns

    def header_place(self, at: int) -> str:
        return f"{self.place} {self.source.row_name(self.header_row)}, {self.source.column_name(at)}"

    def both(self, first: Column, second: Column) -> str:
        """The start of a message about two columns that clash."""
        one, other = (self.source.labelled(f"'{column.header}'", column.at) for column in (first, second))
        return f"{self.place} {self.source.row_name(self.header_row)}: columns {one} and {other}"

    def find(self, *spellings: str) -> Column | None:
        """The column under any of these headers, or the one that an option such as Name column points to."""
        option = f"{spellings[0]} column" if spellings[0] in _CHOSEN else None
        chosen = self.source.option(option.lower().replace(" ", "_")) if option else None
        found = self.headed(chosen) if chosen else []
        return self._only(found or self.under(spelt(spellings)), spellings[0], option)

    def under(self, keys: Collection[str]) -> list[Column]:
        """The columns whose labels, squeezed, are among these."""
        return [column for key, column in self._keyed if key in keys]

    def _only(self, found: list[Column], key: str, option: str | None = None) -> Column | None:
        if len(found) > 1:
            settles = option and squeezed(str(found[0].header)) != squeezed(str(found[1].header))
            remedy = self.source.or_option(f"{option} to the header of the one to use") if settles else ""
            raise TrancheletError(f"{self.both(*found[:2])} could both be the {key}. Rename or remove one{remedy}.")
        if found:
            self.meanings.setdefault(found[0].at, key)
        return found[0] if found else None

    def loosely(self, key: str) -> Column | None:
        """A column under one of the looser spellings of a key, which nothing else has claimed."""
        for keys in failing_that(key):
            found = [each for each in self.under(keys) if each.at not in self.meanings]
            if column := self._only([each for each in found if self.is_filled(each)], key):
                return column
        return None

    def is_filled(self, column: Column) -> bool:
        return not all(is_blank(row[column.at]) for row in self.rows)

    def expect_headers(self, *spellings: str) -> None:
        self.expect(*self.under(spelt(spellings)))

    def expect(self, *columns: Column | None) -> None:
        """Say that columns which may go unread are no cause for a note."""
        self.used.update(column.at for column in columns if column)

    def headed(self, header: str) -> list[Column]:
        """The columns with just this header, or failing that, with it and a unit."""
        key = squeezed(header)
        exact = [column for column in self.columns if squeezed(str(column.header)) == key]
        return exact or self.under([key])

    def optional(self, *spellings: str) -> Column | None:
        """As `find`, but nothing that was meant for it may be ignored, or a default would take its place.

        A near miss is refused now. Other unread columns are looked at when the table is accounted for.
        """
        if found := self.find(*spellings) or self.loosely(spellings[0]):
            return found
        self.refuse_near_miss(spellings[0])
        self.absent.add(spellings[0])
        return None

    def refuse_near_miss(self, key: str, columns: Sequence[Column] | None = None) -> None:
        for close in self.columns if columns is None else columns:
            if close.at not in self.meanings and resembles(close.label, key):
                column = self.source.labelled(f"'{close.label}'", close.at)
                raise TrancheletError(f"{self.place}: column {column} looks like '{key}'. Correct or rename it.")

    def require(self, *spellings: str) -> Column:
        if found := self.find(*spellings) or self.loosely(spellings[0]):
            return found
        headers = ", ".join(column.label[:40] for column in self.columns[:12])
        remedy = self.source.or_option(f"{spellings[0]} column") if spellings[0] in ("Name", "Recovery") else ""
        raise TrancheletError(
            f"{self.place}: there is no '{spellings[0]}' column among {headers}. "
            f"Add it, and include the header row{remedy}."
        )

    def keep(self, indices: Sequence[int]) -> None:
        """Forget every other row, and its faults."""
        if len(indices) < len(self.rows):
            moved = {old: new for new, old in enumerate(indices)}
            self.numbers, self.rows = [self.numbers[i] for i in indices], [self.rows[i] for i in indices]
            self.labels = [self.labels[i] for i in indices]
            self.values_read = {key: [values[i] for i in indices] for key, values in self.values_read.items()}
            self.faults = [(moved[index], error) for index, error in self.faults if index in moved]

    def keep_filled(self, *columns: Column | None) -> None:
        """Forget the rows that are blank in all of these columns, which are the ones that will be read."""
        first, *others = [column.at for column in columns if column] or [0]
        blank = cells.blanks_in(self.rows, first)
        if empty := {index for index in blank if all(is_blank(self.rows[index][at]) for at in others)}:
            self.keep([index for index in range(len(self.rows)) if index not in empty])

    def row_name(self, index: int) -> str:
        return self.source.row_name(self.numbers[index])

    def where(self, index: int, column: str | Column | None = None) -> str:
        label = f" ({self.labels[index]})" if self.labels[index] else ""
        return f"{self.place} {self.row_name(index)}{label}" + (f", {self.titled(column)}" if column else "")

    def titled(self, column: str | Column) -> str:
        if isinstance(column, Column):
            return self.source.labelled(column.label, column.at)
        found = self.under(spelt([column])) if self.source.corner else []
        return self.source.labelled(column, found[0].at) if len(found) == 1 else column

    def fault(self, index: int, column: str | Column | None, cause: str) -> None:
        self.faults.append((index, TrancheletError(f"{self.where(index, column)}: {cause}")))

    def note(self, indices: Sequence[int], column: str | Column | None, text: str) -> None:
        """One note for some rows, at the first of them."""
        if indices:
            _, *others = dict.fromkeys(self.labels[index] or self.row_name(index) for index in indices)
            note(self.where(indices[0], column), text + (f" Likewise {some(others)}." if others else ""))

    def note_blanks(self, column: Column | None, assumed: str, rows: Sequence[int] | None = None) -> None:
        """A blank in a column that others fill is more often a slip, or a merged cell, than a wish for the default."""
        if column:
            blank = [i for i in (range(len(self.rows)) if rows is None else rows) if is_blank(self.rows[i][column.at])]
            self.note(blank, column, f"it is blank, so {assumed}.")

    @contextmanager
    def row(self, index: int) -> Iterator[None]:
        """Note an error in the block as a fault of this row, and carry on."""
        try:
            yield
        except TrancheletError as error:
            field, colon, cause = str(error).partition(": ")
            self.faults.append((index, TrancheletError(f"{self.where(index, field)}{colon}{cause}")))

    def read(self, column: Column | None, reader: Reader[Value], *, required: bool = False) -> list[Value | None]:
        """A value for each row; None where the column is absent or the cell is blank or at fault."""
        if column is None:
            return [None] * len(self.rows)
        values: list[Any] = [row[column.at] for row in self.rows]
        self.used.add(column.at)
        plain = cells.read_plain(reader, values, column.unit)
        self.values_read[column] = plain or values
        if plain:
            return plain
        # Plain numbers and names, and cells met before, are most of a large table and skip the full reading.
        per_unit, is_text = cells.divisor(reader, column.unit), reader is cells.text
        known: dict[str | float, Any] = {}
        for index, cell in enumerate(values):
            kind = type(cell)
            if kind is float and per_unit and cells.LOWEST_PLAIN < cell < math.inf:
                values[index] = cell / per_unit
            elif kind in (str, float) and cell in known:
                values[index] = known[cell]
            elif kind is str and per_unit and PLAIN_NUMBER.fullmatch(cell) and abs(value := float(cell)) < math.inf:
                values[index] = known[cell] = value / per_unit
            elif kind is str and is_text and cell.isascii() and "#" not in cell and (words := cell.strip()):
                values[index] = known[cell] = words
            elif not required and is_blank(cell):
                values[index] = None
            else:
                try:
                    values[index] = cells.read(reader, cell, self._place_of(index, column), column.unit)
                except TrancheletError as error:
                    values[index] = None
                    self.faults.append((index, error))
                else:
                    if kind in (str, float):
                        known[cell] = values[index]
        return values

    def values(self, column: Column, reader: Reader[Value]) -> list[Value]:
        """A column that must be full. Raises on any fault so far."""
        values = self.read(column, reader, required=True)
        self.check()
        return [value for value in values if value is not None]

    def read_labels(self, column: Column, *, unique: bool = True) -> list[str | None]:
        """Read the column by which errors name each row."""
        self.labels = labels = self.read(column, cells.text, required=True)
        if unique:
            self.refuse_repeats(labels)
        return labels

    def refuse_repeats(self, keys: Sequence[object], indices: Sequence[int] | None = None, remedy: str = "") -> None:
        """Fault both rows wherever a key comes twice. `indices` are the keys' rows, if not all of them."""
        if len(set(keys)) == len(keys):
            return
        first: dict[object, int] = {}
        for index, key in zip(indices or range(len(keys)), keys, strict=True):
            if key is not None and (earlier := first.setdefault(key, index)) != index:
                cause = f"{key} appears more than once, also in {self.row_name(earlier)}. Keep one row{remedy}."
                self.fault(index, None, cause)
                self.faults.append((earlier, self.faults[-1][1]))

    def check(self) -> None:
        if not self.rows:
            raise TrancheletError(f"{self.place}: there is nothing under the header row. Add at least one row.")
        if self.faults:
            raise combined([error for _, error in sorted(self.faults, key=lambda fault: fault[0])])

    def _place_of(self, index: int, column: Column) -> Callable[[], str]:
        return lambda: self.where(index, column)


def combined(errors: Sequence[TrancheletError]) -> TrancheletError:
    """Several errors as one, which carries the first Excel error among them."""
    lines = list(dict.fromkeys(map(str, errors)))
    if len(lines) > _MOST_FAULTS_SHOWN:
        lines[_MOST_FAULTS_SHOWN:] = [f"... and {len(lines) - _MOST_FAULTS_SHOWN:,} more."]
    message = "\n".join(lines)
    code = next((error.code for error in errors if isinstance(error, ErrorInInput)), None)
    return TrancheletError(message) if code is None else ErrorInInput(message, code)


def _header(cell: Cell, unit: str | None) -> tuple[str, str | None]:
    if isinstance(cell, str):
        return split_unit(str(cell))
    return str(cells.day(cell) if isinstance(cell, date) else cells.shown(cell)), None
