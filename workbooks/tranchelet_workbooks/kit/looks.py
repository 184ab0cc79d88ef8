"""How a block's cells look: their role, number format and width."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from tranchelet_addin.books.report import number_format
from tranchelet_addin.tables.cells import Cell
from tranchelet_workbooks.kit.blocks import Fields, Grid, Paste, Spill, Table, is_formula
from tranchelet_workbooks.kit.functions import CellError
from tranchelet_workbooks.kit.values import Day, Values

DATE = "yyyy-mm-dd"
_TENOR = re.compile(r"\d+[MY]")
_WRAPS_BEYOND = 19  # characters of a header
_NAME_PIXELS = 160  # real names are longer than the samples
_TYPED_ROWS = 30  # past a sample, that keep its drop-downs
_HANDLE, _NOTES_PIXELS = re.compile(r" #[0-9a-f]{16}$"), 90  # a handle grows when it has notes
_NARROW, _WIDE = set(" .,:;'!|()[]-/fijlrtI"), set("mwMW%@")


class Shown(NamedTuple):
    """A cell. `spans` is the rows and columns that its formula fills; `role` chooses its colours."""

    value: Any
    role: str
    format: str = "General"
    formula: str | None = None
    spans: tuple[int, int] = (1, 1)
    choices: Sequence[Cell] | str = ()
    left: bool = False
    least: int = 0  # pixels
    lines: int = 1


def cells_shown(block: Grid, values: Values) -> list[list[Shown]]:
    """A block under its title, with its room. An area for pasting has only its sample."""
    rows = values.rows(block)
    if isinstance(block, Paste):
        return list(_paste(block, rows))
    for number, row in enumerate(rows):
        for cell in row:
            if isinstance(cell, CellError):
                raise ValueError(f"{block.title}, row {number}: {cell}")
    if isinstance(block, Fields):
        return list(_fields(block, rows))
    columns = _table(block, rows, values) if isinstance(block, Table) else _spill(block, rows)
    return [list(row) for row in zip(*map(_aligned, columns), strict=True)]


def _fields(block: Fields, rows: list[list[Any]]) -> Iterator[list[Shown]]:
    if block.header:
        yield [Shown("Key", "header", left=True), Shown("Value", "header")]
    for field, (label, value) in zip(block.fields, rows[block.header :], strict=True):
        formula = field.value if is_formula(field.value) else None
        pattern = field.format or _format(label, [value])
        cell = Shown(value, "result" if formula else "input", pattern, formula, choices=field.choices)
        yield [Shown(label, "label", left=True), cell, *([Shown(field.note, "note", left=True)] if field.note else [])]


def _paste(block: Paste, rows: list[list[Any]]) -> Iterator[list[Shown]]:
    """Text goes to the right from the first column of numbers on, so that it does not abut them."""
    headers = block.sample[0]
    numeric = min((at for row in rows for at, cell in enumerate(row) if isinstance(cell, float)), default=len(headers))
    yield [Shown(key, "pasted", left=at < numeric, least=0 if at else _NAME_PIXELS) for at, key in enumerate(headers)]
    for row in rows[1 : len(block.sample) + _TYPED_ROWS * bool(block.choices)]:
        yield [
            Shown(cell, "pasted", choices=block.choices.get(key, ()), left=at < numeric or not isinstance(cell, str))
            for at, (key, cell) in enumerate(zip(headers, row, strict=False))
        ]


def _table(block: Table, rows: list[list[Any]], values: Values) -> Iterator[list[Shown]]:
    for at, (column, (header, *cells)) in enumerate(zip(block.columns.values(), zip(*rows, strict=True), strict=True)):
        shown = [Shown(header, "header" if isinstance(header, str) else "input", block.header_format or "General")]
        usual = column.format if isinstance(column.format, str) else _format(header, cells)
        patterns = [] if isinstance(column.format, str | None) else column.format
        for row, cell in enumerate(cells):
            pattern = DATE if isinstance(cell, Day) else (patterns[row] if row < len(patterns) else None) or usual
            if column.spills:
                spans = len(values.column(block, at)), 1
                if spans[0] > len(cells):
                    raise ValueError(f"{block.title}: {header} is longer than the table")
                shown.append(Shown(cell, "result", pattern, None if row else str(column.cells), spans))
            elif is_formula(entry := block.entry(at, row)):
                shown.append(Shown(cell, "result", pattern, entry))
            else:
                shown.append(Shown(cell, "label" if column.fixed else "input", pattern, choices=column.choices))
        yield shown


def _spill(block: Spill, rows: list[list[Any]]) -> Iterator[list[Shown]]:
    given = block.formats

    def pattern(key: Any, cells: Sequence[Any]) -> str:
        return (given.get(key) if isinstance(given, Mapping) else given) or _format(key, cells)

    first = 1 if block.headers else 0
    for at, (header, *cells) in enumerate(zip(*rows, strict=True)):
        usual = pattern(header, cells)
        shown = [Shown(header, "header", block.header_format or "General", least=block.widths.get(header, 0))]
        for row, cell in zip(rows[1:], cells, strict=True):
            shown.append(Shown(cell, "result", pattern(row[0], [cell]) if header == "Value" else usual))
        if at == 0:
            shown[first] = shown[first]._replace(formula=block.formula, spans=(len(rows) - first, len(rows[0])))
        shown += [Shown(None, "result", usual)] * block.room
        yield [shown[0], *(cell._replace(lines=block.lines) for cell in shown[1:])]
    for _ in range(block.wider):
        yield [
            Shown(None, "spare header", least=block.widths.get("", 0)),
            *[Shown(None, "spare", usual)] * (len(rows) - 1 + block.room),
        ]


def _aligned(column: list[Shown]) -> list[Shown]:
    """Columns of text go to the left, and any others to the right."""
    filled = [cell.value for cell in column[1:] if cell.value not in (None, "")]
    left = (bool(filled) and all(isinstance(value, str) for value in filled)) or column[-1].lines > 1
    return [cell._replace(left=left) for cell in column]


def _format(header: Any, cells: Sequence[Any]) -> str:
    """The format that results have under this header, or else one that suits the numbers' size."""
    numbers = [abs(cell) for cell in cells if isinstance(cell, float) and not isinstance(cell, Day)]
    if not numbers and any(isinstance(cell, Day) for cell in cells):
        return DATE
    if (known := number_format(header, 0.0)) != "General":
        return known
    if not numbers:
        return "General"
    if _TENOR.fullmatch(str(header)):
        return "#,##0.0"
    if all(number.is_integer() for number in numbers):
        return "#,##0" if max(numbers) >= 10_000 else "General"
    return "#,##0" if max(numbers) >= 10_000 else "#,##0.00" if max(numbers) >= 10 else "0.0000"


def text_width(text: str) -> float:
    """In pixels of 10-point Arial, a little generously."""
    return sum(4.2 if c in _NARROW else 12 if c in _WIDE else 9.6 if c.isupper() else 7.5 for c in text)


def _displayed(cell: Shown) -> str:
    """Near enough to measure."""
    if not isinstance(cell.value, float):
        return "" if cell.value is None else str(cell.value).upper() if isinstance(cell.value, bool) else cell.value
    value = round(cell.value, 9) + 0.0  # so that the layout does not depend on a processor's last digits
    if cell.format == "General":
        return text if len(text := f"{value:.9g}") < 9 else "0" * 11
    if "yy" in cell.format or "E+" in cell.format:
        return f"-{cell.format}"
    decimals = cell.format.partition(";")[0].partition(".")[2].count("0")
    return f"{value:,.{decimals}{'%' if '%' in cell.format else 'f'}}"


def width_needed(cell: Shown, *, wrapped: bool = True) -> float:
    """Numbers are given space to grow, since one too wide shows as ####. A long header may take two lines."""
    if cell.lines > 1:
        return 0
    return max(cell.least, _width(cell, wrapped))


def _width(cell: Shown, wrapped: bool) -> float:
    text = _HANDLE.sub(" #" + "0" * 16, _displayed(cell))  # so that the layout does not depend on a hash's letters
    if _HANDLE.search(text):
        return text_width(text) + _NOTES_PIXELS
    if cell.role == "input" and cell.choices and not isinstance(cell.choices, str):
        text = max([text, *map(str, cell.choices)], key=text_width)
    if cell.role == "header" and text == "Name":
        return _NAME_PIXELS
    if cell.role != "header":
        return text_width(text) + (26 if isinstance(cell.value, float) else 18)
    splits = [at for at, letter in enumerate(text) if letter == " " and wrapped and len(text) > _WRAPS_BEYOND]
    halves = [max(text_width(text[:at]), text_width(text[at + 1 :])) for at in splits]
    return 1.08 * min([text_width(text), *halves]) + 18
