"""The things that a sheet holds. Text that starts with = is a formula."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeGuard

from tranchelet_addin.tables.cells import Cell, Rows

Header = str | float
PASSED, FAILED = "OK", "FAIL"
NEXT_ROW, NEXT_COLUMN = "next row", "next column"  # as headers, the empty cells just outside a table


def is_formula(cell: object) -> TypeGuard[str]:
    return isinstance(cell, str) and cell.startswith("=")


def header_text(header: object) -> str:
    """A header as it is written between brackets."""
    return f"{header:g}" if isinstance(header, int | float) else str(header)


def verdict(condition: str) -> str:
    """A formula that shows OK if a condition holds, and FAIL if it does not or is an error."""
    return f'=IF(IFERROR({condition.removeprefix("=")}, FALSE), "{PASSED}", "{FAILED}")'


def mirror(column: str) -> str:
    """A formula that repeats a column of inputs, with its room, so that results can follow it row by row."""
    return f'=IF({column}="", "", {column})'


class Field(NamedTuple):
    """A labelled cell: an input or a formula. The label gives the unit. `name` is empty if no formula needs one."""

    name: str
    label: str
    value: Cell
    format: str | None = None
    choices: Sequence[Cell] | str = ()  # a drop-down: its entries, or a column like quotes[Name]
    note: str = ""


class Column(NamedTuple):
    """`cells` is a list of inputs and formulas, or one formula: filled down if it has [@...], and else spilling down.

    `fixed` constants, such as labels and printed figures, are not marked as inputs. `format` may be one for each row.
    """

    cells: Sequence[Cell] | str
    format: str | Sequence[str | None] | None = None
    choices: Sequence[Cell] | str = ()
    fixed: bool = False

    @property
    def spills(self) -> bool:
        return isinstance(self.cells, str) and "[@" not in self.cells


class Printed(NamedTuple):
    """A paper's figure, and the formula for ours. Where the paper is wrong, ours is held to `independent` instead."""

    label: str
    printed: float | None
    ours: str
    tolerance: float | str
    independent: float | str | None = None
    note: str = ""
    format: str | None = None


@dataclass(frozen=True, eq=False)
class Fields:
    name: str
    title: str
    fields: Sequence[Field]
    header: bool


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    title: str
    columns: Mapping[Header, Column]
    room: int
    header_format: str | None

    def position(self, header: str) -> int:
        headers = list(map(header_text, self.columns))
        if header not in headers:
            raise ValueError(f"{self.name} has no column {header}. It has {headers}.")
        return headers.index(header)

    def column(self, at: int) -> Column:
        return list(self.columns.values())[at]

    def entry(self, at: int, row: int) -> Cell:
        """What is typed in a cell. If the table can grow, a filled-down formula is blank where the first cell is."""
        cells = self.column(at).cells
        if not isinstance(cells, str):
            return cells[row] if row < len(cells) else None
        if self.room or self.column(0).spills:
            return f'=IF([@{header_text(next(iter(self.columns)))}]="", "", {cells[1:]})'
        return cells


@dataclass(frozen=True, eq=False)
class Spill:
    name: str
    title: str
    formula: str
    headers: Sequence[str]
    formats: Mapping[Header, str] | str
    room: int
    wider: int
    header_format: str | None
    widths: Mapping[Header, int]
    lines: int


@dataclass(frozen=True, eq=False)
class Paste:
    """An area that takes any table with its header. `room` and `wider` are beyond the sample."""

    name: str
    title: str
    sample: Rows
    room: int
    wider: int
    choices: Mapping[str, Sequence[Cell] | str]


class Series(NamedTuple):
    label: str
    x: str
    y: str
    points: bool


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    kind: str
    series: Sequence[Series]
    x_label: str
    y_label: str
    x_axis: Mapping[str, object]
    y_axis: Mapping[str, object]

    @property
    def rows(self) -> int:
        """Its height. Bars need more, for a label beside each."""
        return 24 if self.kind == "bar" else 17


@dataclass(frozen=True, eq=False)
class Note:
    text: str


class Paragraphs(NamedTuple):
    """Wrapped text across the foot of a page. `source` is the column that holds it."""

    title: str
    source: str
    lines: int


Grid = Fields | Table | Spill | Paste
Block = Grid | Chart | Note
