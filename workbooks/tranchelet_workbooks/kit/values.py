"""What every cell of a book shows: the values that are saved in the file. TL_ functions are the engine's own."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from tranchelet import TrancheletError
from tranchelet_addin import call
from tranchelet_workbooks.kit.blocks import (
    NEXT_COLUMN,
    NEXT_ROW,
    Fields,
    Grid,
    Paste,
    Spill,
    Table,
    header_text,
    is_formula,
)
from tranchelet_workbooks.kit.book import Book
from tranchelet_workbooks.kit.formula import Constant, Node, Reference, parse, split_reference
from tranchelet_workbooks.kit.functions import FUNCTIONS, CellError, as_rows, cells_of, simplest

_EPOCH = date(1899, 12, 30).toordinal()
_Here = Callable[[str], Any] | None  # looks up what is in the brackets of [@Header] and [#]


class Day(float):
    """A serial that is to be shown as a date."""


def _stored(cell: Any) -> Any:
    if isinstance(cell, date):
        return Day(cell.toordinal() - _EPOCH)
    return cell if isinstance(cell, str | bool | None) else float(cell)


class Values:
    """Calculates on demand, and once. `changes` replace the inputs of fields, of columns from the top down, and of
    areas for pasting from the top left.
    """

    def __init__(self, book: Book, changes: Mapping[str, Any] | None = None) -> None:
        self._book, self._changes = book, changes or {}
        self._known: dict[object, Any] = {}

    def __getitem__(self, reference: str) -> Any:
        """The value of `name` or `name[Header]`."""
        name, header = split_reference(reference)
        if (block := self._book.named.get(name)) is None:
            raise ValueError(f"Nothing is named {name}")
        if name != block.name:
            assert isinstance(block, Fields)
            return self._field(block, [field.name for field in block.fields].index(name))
        if not header:
            return self._spilt(block) if isinstance(block, Spill) else self.rows(block)
        if header in (NEXT_ROW, NEXT_COLUMN):
            return None
        if isinstance(block, Spill) and not isinstance(spilt := self._spilt(block), list) and not block.headers:
            return spilt if isinstance(spilt, CellError) else CellError(f"{name} is not a table")
        at = self.position(block, header)
        cells = self.column(block, at) if isinstance(block, Table) else [row[at] for row in self.rows(block)[1:]]
        return simplest([[cell] for cell in cells])

    def position(self, block: Grid, header: str) -> int:
        if isinstance(block, Table):
            return block.position(header)
        headers = list(map(header_text, (block.sample if isinstance(block, Paste) else self.rows(block))[0]))
        if header not in headers:
            raise ValueError(f"{block.name} has no column {header}. It has {headers}; {self.rows(block)[0][0]}")
        return headers.index(header)

    def rows(self, block: Grid) -> list[list[Any]]:
        """A block with its header. A table's room is included, and a spill's is not."""
        if isinstance(block, Fields):
            body = [[field.label, self._field(block, at)] for at, field in enumerate(block.fields)]
            return [["Key", "Value"], *body] if block.header else body
        if isinstance(block, Paste):
            return self._once(block, lambda: self._pasted(block))  # type: ignore[no-any-return]
        if isinstance(block, Spill):
            rows = as_rows(self._spilt(block))
            return (
                [list(block.headers), *(row + [None] * (len(block.headers) - len(row)) for row in rows)]
                if block.headers
                else rows
            )
        columns = [self.column(block, at) for at in range(len(block.columns))]
        body = [[cells[row] if row < len(cells) else None for cells in columns] for row in range(self.height(block))]
        return [list(map(_stored, block.columns)), *body]

    def height(self, table: Table) -> int:
        """Its rows under the header, with the room."""
        typed = [len(column.cells) for column in table.columns.values() if not isinstance(column.cells, str)]
        if typed:
            return max(typed) + table.room
        saved = self._once("saved", lambda: Values(self._book)) if self._changes else self
        return len(saved.column(table, 0)) + table.room

    def column(self, table: Table, at: int) -> list[Any]:
        column = table.column(at)
        if column.spills:
            return self._once((table, at), lambda: list(cells_of(self._result(column.cells, self._here(table, at, 0)))))  # type: ignore[no-any-return]
        return [self._cell(table, at, row) for row in range(self.height(table))]

    def _once(self, key: object, calculate: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = calculate()
        return self._known[key]

    def _field(self, block: Fields, at: int) -> Any:
        field = block.fields[at]
        return self._once((block, at), lambda: self._single(self._changes.get(field.name, field.value), None))

    def _pasted(self, block: Paste) -> list[list[Any]]:
        width = len(block.sample[0]) + block.wider
        rows: list[list[Any]] = [[None] * width for _ in range(len(block.sample) + block.room)]
        for table in (block.sample, self._changes.get(block.name, [])):
            for row, cells in zip(rows, table, strict=False):
                row[: len(cells)] = map(_stored, cells)
        for at, header in enumerate(block.sample[0]):
            if (changed := self._changes.get(f"{block.name}[{header}]")) is not None:
                for row, cell in zip(rows[1:], changed if isinstance(changed, list) else [changed], strict=False):
                    row[at] = _stored(cell)
        return rows

    def _spilt(self, block: Spill) -> Any:
        return self._once(block, lambda: self._result(block.formula, None))

    def _cell(self, table: Table, at: int, row: int) -> Any:
        if table.column(at).spills:
            cells = self.column(table, at)
            return cells[row] if row < len(cells) else None
        changed = self._changes.get(f"{table.name}[{header_text(list(table.columns)[at])}]", [])
        changed = changed if isinstance(changed, list) else [changed]
        entry = changed[row] if row < len(changed) else table.entry(at, row)
        return self._once((table, at, row), lambda: self._single(entry, self._here(table, at, row)))

    def _here(self, table: Table, at: int, row: int) -> _Here:
        header = _stored(list(table.columns)[at])
        return lambda key: header if key == "#" else self._cell(table, table.position(key.removeprefix("@")), row)

    def _single(self, entry: Any, here: _Here) -> Any:
        value = self._result(entry, here) if is_formula(entry) else _stored(entry)
        if isinstance(value, list):
            raise ValueError(f"{entry} gives {len(value)} rows by {len(value[0])}, and has one cell")
        return value

    def _result(self, formula: Any, here: _Here) -> Any:
        """A formula that fetches a blank shows 0."""
        rows = as_rows(self._evaluate(parse(formula), here))
        return simplest([[0.0 if cell is None else cell for cell in row] for row in rows])

    def _evaluate(self, tree: Node, here: _Here) -> Any:
        if isinstance(tree, Constant):
            return tree.value
        if isinstance(tree, Reference):
            name, key = split_reference(tree.text)
            return here(key) if here and not name else self[tree.text]
        if tree.name == "IF" and isinstance(test := self._evaluate(tree.arguments[0], here), bool):
            return self._evaluate([*tree.arguments, Constant(False)][1 if test else 2], here)
        arguments = [self._evaluate(argument, here) for argument in tree.arguments]
        if tree.name.startswith("TL_"):
            return _from_engine(tree.name, arguments)
        if tree.name not in FUNCTIONS:
            raise ValueError(f"{tree.name} is not among the functions that templates may use")
        return FUNCTIONS[tree.name](*arguments)


def _from_engine(name: str, arguments: list[Any]) -> Any:
    if error := next((cell for cell in cells_of(*arguments) if isinstance(cell, CellError)), None):
        return error.cause if name == "TL_WHY" else error
    try:
        rows = as_rows(call(name, *arguments))
    except TrancheletError as refusal:
        return CellError(str(refusal), name)
    width = max(map(len, rows))
    padded = [row + [None] * (width - len(row)) for row in rows]
    return simplest([["" if cell is None else _stored(cell) for cell in row] for row in padded])
