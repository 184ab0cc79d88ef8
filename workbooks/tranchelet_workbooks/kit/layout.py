"""Where everything goes. No two blocks share a cell, their room included, so nothing stands in a spill's way."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from xlsxwriter.utility import quote_sheetname, xl_range_abs, xl_rowcol_to_cell

from tranchelet_workbooks.kit.blocks import NEXT_COLUMN, NEXT_ROW, Block, Chart, Fields, Grid, Note, Paste, Spill, Table
from tranchelet_workbooks.kit.book import Book
from tranchelet_workbooks.kit.formula import split_reference
from tranchelet_workbooks.kit.functions import cells_of
from tranchelet_workbooks.kit.looks import Shown, cells_shown, text_width, width_needed
from tranchelet_workbooks.kit.sheet import Sheet
from tranchelet_workbooks.kit.values import Values

TOP = 4  # the rows above hold the title, the purpose and the checks' status
ROW_PIXELS, CHART_PIXELS = 18, 560
_MOST_RULED = 60  # rows of room. A block with more has its columns formatted instead, which keeps the file small
PASTED_PIXELS, _LEAST_PAGE, _UPRIGHT_PAGE = 80, 900, 720  # row 3 needs the width
_GAP, _LEAST_COLUMN, _LEAST_NOTE, _LONG = 22, 64, 420, 30


class Area(NamedTuple):
    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{quote_sheetname(self.sheet)}!{xl_range_abs(*self[1:])}"

    @property
    def spill(self) -> str:
        """How a file spells `A1#`."""
        return f"_xlfn.ANCHORARRAY({quote_sheetname(self.sheet)}!{xl_rowcol_to_cell(self.top, self.left, True, True)})"


@dataclass
class Page:
    """A sheet laid out. Widths are in pixels, and `tall` rows' heights in lines.

    `columns` have a look all the way down. `across` has the address that each cell merged across the page repeats.
    """

    sheet: Sheet
    widths: list[int] = field(default_factory=list)
    cells: dict[tuple[int, int], Shown] = field(default_factory=dict)
    owners: dict[tuple[int, int], Grid] = field(default_factory=dict)
    charts: list[tuple[int, int, Chart]] = field(default_factory=list)
    tall: dict[int, int] = field(default_factory=dict)
    columns: dict[int, Shown] = field(default_factory=dict)
    across: dict[int, tuple[Area, Shown]] = field(default_factory=dict)
    spare: int = 0  # columns for pasting, beyond the widths
    grows: bool = False
    frozen: int = TOP - 1
    height: int = TOP

    def on_screen(self) -> int:
        """The last column that text may run to and still be seen without scrolling."""
        return next(
            (at for at, edge in enumerate(accumulate(self.widths)) if edge >= _LEAST_PAGE), len(self.widths) - 1
        )


class Layout:
    def __init__(self, book: Book) -> None:
        self.book, self.values = book, Values(book)
        self._corners: dict[Grid, tuple[str, int, int]] = {}
        self.pages = [self._page(sheet) for sheet in book.sheets]
        for page in self.pages:
            self._foot(page)

    def area(self, reference: str, *, room: bool = False) -> Area:
        """Where a name or a column is. Typed cells include their room, and spilt ones only if asked."""
        name, header = split_reference(reference)
        block = self.book.named[name]
        sheet, top, left = self._corners[block]
        if isinstance(block, Fields) and name != block.name:
            row = top + block.header + [each.name for each in block.fields].index(name)
            return Area(sheet, row, left + 1, row, left + 1)
        rows = self.values.rows(block)
        bottom = top + len(rows) - 1 + (block.room if room and isinstance(block, Spill) else 0)
        right = left + max(map(len, rows), default=1) - 1
        if not header:
            return Area(sheet, top + bool(isinstance(block, Spill) and block.headers), left, bottom, right)
        if header == NEXT_ROW:
            return Area(sheet, bottom + 1, left, bottom + 1, right)
        if header == NEXT_COLUMN:
            return Area(sheet, top, right + 1, bottom, right + 1)
        at = self.values.position(block, header)
        if isinstance(block, Table) and not room:
            bottom = top + len(self.values.column(block, at))
        return Area(sheet, top + 1, left + at, bottom, left + at)

    def definition(self, reference: str) -> str:
        """What a name refers to. Names of spills follow them as they grow, and none is volatile."""
        name, header = split_reference(reference)
        block, area = self.book.named[name], self.area(reference)
        if isinstance(block, Spill):
            whole = self.area(name)
            if not header:
                return whole.spill
            at = area.left - whole.left + 1
            return f"INDEX({name},{area.top - whole.top + 1},{at}):INDEX({name},ROWS({name}),{at})"
        is_column = header not in ("", NEXT_ROW, NEXT_COLUMN)
        spills = isinstance(block, Table) and is_column and block.column(block.position(header)).spills
        return area.spill if spills else str(area)

    def relative(self, table: Grid, key: str, row: int, column: int) -> str:
        """The address that [@Header] or [#] stands for in a cell."""
        _, top, left = self._corners[table]
        if key == "#":
            return str(xl_rowcol_to_cell(top, column, row_abs=True))
        return str(xl_rowcol_to_cell(row, left + self.values.position(table, key.removeprefix("@")), col_abs=True))

    def _page(self, sheet: Sheet) -> Page:
        page = Page(sheet)
        grids = {block: cells_shown(block, self.values) for block in sheet.grids()}
        # A header is frozen only where it heads all that scrolls under it.
        alone = [stack[0] for stack in sheet.stacks if len(stack) == 1 and isinstance(stack[0], Table | Spill | Paste)]
        long = any(len(grids[block]) > _LONG or len(sheet.stacks) == 1 for block in alone)
        if long and len(alone) == sum(any(isinstance(block, Grid) for block in stack) for stack in sheet.stacks):
            page.frozen = TOP + 2
        for stack in filter(None, sheet.stacks):
            if page.widths:
                page.widths.append(_GAP)
            self._stack(page, stack, grids)
        least = max(text_width(sheet.purpose) + _GAP, _UPRIGHT_PAGE if sheet.foot else _LEAST_PAGE)
        while page.spare > 0 and sum(page.widths) < least:
            page.widths.append(PASTED_PIXELS)
            page.spare -= 1
        if (short := least - sum(page.widths)) > 0:
            page.widths.append(round(short))
        return page

    def _foot(self, page: Page) -> None:
        for title, source, lines in page.sheet.foot:
            page.cells[page.height + 1, 0] = Shown(title, "title", left=True)
            page.height += 2
            area = self.area(source)
            for row, text in enumerate(cells_of(self.values[source]), area.top):
                page.across[page.height] = (
                    area._replace(top=row, bottom=row),
                    Shown(text, "text", left=True, lines=lines),
                )
                page.tall[page.height] = lines
                page.height += 1

    def _stack(self, page: Page, stack: list[Block], grids: dict[Grid, list[list[Shown]]]) -> None:
        left, row = len(page.widths), TOP
        widths = _widths(stack, grids)
        page.widths += widths
        for block in stack:
            if isinstance(block, Chart):
                row = max(row, page.frozen)
                page.charts.append((row, left, block))
                row += block.rows
            elif isinstance(block, Note):
                for line in _wrapped(block.text, sum(widths)):
                    page.cells[row, left] = Shown(line, "text", left=True)
                    row += 1
            else:
                page.cells[row, left] = Shown(block.title, "title", left=True)
                row += 1
                self._corners[block] = page.sheet.name, row, left
                for cells in self._ruled(page, block, grids[block], left, is_last=block is stack[-1]):
                    for at, cell in enumerate(cells):
                        page.cells[row, left + at], page.owners[row, left + at] = cell, block
                        wraps = cell.role == "header" and width_needed(cell, wrapped=False) > widths[at] + 1
                        if (lines := 2 if wraps else cell.lines) > 1:
                            page.tall[row] = lines
                    row += 1
            page.height = max(page.height, row)
            row += 1

    def _ruled(self, page: Page, block: Grid, rows: list[list[Shown]], left: int, is_last: bool) -> list[list[Shown]]:
        """The rows that are written cell by cell."""
        if isinstance(block, Paste):
            if not is_last or block is not page.sheet.grids()[-1]:
                raise ValueError(f"{block.title}: an area for pasting goes last on its sheet")
            page.grows, page.spare = True, left + len(rows[0]) + block.wider - len(page.widths)
            return rows
        if isinstance(block, Fields) or not is_last or block.room <= _MOST_RULED:
            return rows
        if any(cell.role not in ("result", "spare") or cell.formula for cell in rows[-1]):
            return rows
        page.grows = True
        page.columns |= {left + at: cell._replace(role="spare") for at, cell in enumerate(rows[-1])}
        return rows[: -block.room]


def column_name(reference: str) -> str:
    """The defined name of `name[Header]`."""
    return re.sub(r"[^a-z0-9]+", "_", reference.lower().replace("[-", "[minus ")).strip("_")


def _widths(stack: list[Block], grids: dict[Grid, list[list[Shown]]]) -> list[int]:
    """Each column fits its cells. An empty one is added where a chart, a note or a title needs more."""
    needed: dict[int, float] = {}
    least = 0.0
    for block in stack:
        if isinstance(block, Chart | Note):
            least = max(least, CHART_PIXELS + 4 if isinstance(block, Chart) else _LEAST_NOTE)
            continue
        least = max(least, 1.2 * text_width(block.title))
        for row in grids[block]:
            for at, cell in enumerate(row):
                needed[at] = max(needed.get(at, _LEAST_COLUMN), width_needed(cell))
    widths = [round(width) for width in needed.values()]
    if isinstance(stack[-1], Paste):  # any column may come to hold anything
        widths = [max(width, PASTED_PIXELS) for width in widths]
        return widths + [PASTED_PIXELS] * math.ceil((least - sum(widths)) / PASTED_PIXELS)
    return widths + ([round(least - sum(widths))] if least > sum(widths) + 1 else [])


def _wrapped(text: str, pixels: float) -> Iterator[str]:
    line = ""
    for word in text.split():
        if line and text_width(f"{line} {word}") > min(pixels, 900):
            yield line
            line = ""
        line = f"{line} {word}".lstrip()
    yield line
