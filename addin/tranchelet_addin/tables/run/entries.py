"""A run taken apart: an entry for each tranche at each maturity, and the index levels that stand among them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tranchelet import TrancheletError
from tranchelet.checks import fraction
from tranchelet.host import Horizon, series_maturity
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Reader, is_blank
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.ranges import Line
from tranchelet_addin.tables.run.captions import INDEX_LABEL, Caption, caption_of, on_series, tranche_caption
from tranchelet_addin.tables.run.columns import QUOTED, Roles, kind_in, label_column, role_of, roles_by_maturity
from tranchelet_addin.tables.run.figures import Figures, Strikes, strikes_behind, strikes_in
from tranchelet_addin.tables.table import Column, Table

ATTACH, DETACH, MATURITY = ("Attach", "Attachment"), ("Detach", "Detachment"), ("Maturity", "Tenor")
Fault = tuple[Horizon | None, TrancheletError]


@dataclass
class Entry:
    row: int
    roles: Roles
    maturity: Horizon | None  # its own, or None for the run's
    coupon: str  # its name's, or else a caption's
    named: Caption  # what its name says besides its strikes
    strikes: Strikes = (0.0, 0.0)  # as fractions
    kind: str | None = None  # of its quote, where no header says


class Stated(NamedTuple):
    """A caption, and the maturity of the block that it stands in."""

    caption: Caption
    maturity: Horizon | None


@dataclass
class Entries:
    """`choose` may drop the rows that are another index's."""

    table: Table
    maturity: Horizon | None
    choose: Callable[[Table], None] | None = None
    series: str = ""
    tranches: list[Entry] = field(default_factory=list)
    of_the_index: list[Entry] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)

    def __post_init__(self) -> None:
        table = self.table
        self.figures = Figures(table.source)
        self.label = None if table.find(*ATTACH) or table.loosely(ATTACH[0]) else label_column(table)
        if not self.label and not table.find(*ATTACH):
            self._refuse_other_layouts()
        self.first = self.label or table.require(*ATTACH)
        self._detach = None if self.label else table.require(*DETACH)
        self.captions = self._take_captions()
        self.is_shared, rows = False, len(table.rows)
        if self.choose:
            self.choose(table)
            self.is_shared = len(table.rows) < rows
        self.by_maturity = roles_by_maturity(table, self.label)
        table.expect(self.first, self._detach, table.find("Tranche"), table.find("Weight"))
        table.expect(*(column for roles in self.by_maturity.values() for column in roles.values()))
        self._enter()

    def cell(self, entry: Entry, column: Column) -> Cell:
        cell: Cell = self.table.rows[entry.row][column.at]
        return cell

    def read(self, entry: Entry, column: Column | None, reader: Reader[Any]) -> Any:
        if column is None or is_blank(cell := self.cell(entry, column)):
            return None
        return cells.read(reader, cell, self.table.where(entry.row, column), column.unit)

    def _refuse_other_layouts(self) -> None:
        table = self.table
        if (named := table.find("Tranche")) and table.rows and not table.loosely(ATTACH[0]):
            shown = cells.shown(table.rows[0][named.at])
            raise TrancheletError(
                f"{table.where(0, named)}: {shown} is not a tranche. Name it like 0-3%, or add Attach and Detach."
            )
        if label := next((column.header for column in table.columns if strikes_in(column.header)), None):
            raise TrancheletError(
                f"{table.place}: tranches headed like '{label}' are not read. Give each a row, under the headers "
                "Tranche, Upfront, Running (bp) and, for several, Maturity; like 0-3%, 28.5%, 500, 5Y."
            )

    def _take_captions(self) -> list[Caption]:
        """From titles, footnotes, lines between the rows, and the corner of a header that may be repeated."""
        table, layout, at = self.table, self.table.layout, self.first.at
        found = [caption_of(table.header_row, [self.first.header])]

        def left(lines: list[Line], is_taken: Callable[[Caption], bool]) -> list[Line]:
            captions = [caption_of(*line) for line in lines]
            found.extend(filter(is_taken, captions))
            return [line for line, each in zip(lines, captions, strict=True) if not (is_taken(each) and each.is_whole)]

        def is_header(row: list[Cell]) -> bool:
            return all(cell == layout.headers[k] for k, cell in enumerate(row) if k != at)

        repeated = [(number, [row[at]]) for number, row in layout.body if is_header(row)]
        found += [caption_of(*line) for line in repeated]
        between = [line for line in layout.body if not is_header(line[1]) and self._may_be_caption(line[1])]
        gone = {number for number, _ in (*repeated, *between)}
        gone -= {number for number, _ in left(between, lambda caption: caption.is_whole)}
        table.layout = layout._replace(
            titles=left(layout.titles, lambda caption: True),
            footnotes=left(layout.footnotes, lambda caption: bool(caption.level)),
            body=[line for line in layout.body if line[0] not in gone],
        )
        table.keep([index for index, number in enumerate(table.numbers) if number not in gone])
        return sorted(found, key=lambda caption: caption.line)

    def _may_be_caption(self, row: list[Cell]) -> bool:
        """Not a tranche, nor a row for the index that has its figures under the headers."""
        first = row[self.first.at]
        is_in_columns = _is_index(first) and sum(not is_blank(cell) for cell in row) > 1
        has_words = any(isinstance(cell, str) and not cells.is_number(cell) for cell in row)
        is_row = is_in_columns and not caption_of(0, [cell for cell in row if isinstance(cell, str)]).level
        return has_words and not (strikes_in(first) or cells.is_number(first) or (is_row and not self._is_said(row)))

    def _is_said(self, row: list[Cell]) -> bool:
        """Like `CDX IG 45`, `Ref`, `52`, each in a cell."""
        others = (cell for at, cell in enumerate(row) if at != self.first.at and isinstance(cell, str))
        return any(role_of(cell) and INDEX_LABEL.fullmatch(cell.strip()) for cell in others)

    def _above(self, line: int, part: str) -> Any:
        """What the last caption to give that part, down to this line, says."""
        said = (getattr(caption, part) for caption in reversed(self.captions) if caption.line <= line)
        return next(filter(None, said), None)

    def _maturity_at(self, line: int, own: Horizon | None = None, series: str = "") -> Horizon | None:
        """Beside Attach and Detach, a title or a series only stands in for a maturity that nothing else gives."""
        is_block = any(caption.tenor and self.table.header_row < caption.line for caption in self.captions)
        if not (self.label or is_block or self.series) and (own or self.maturity):
            return own
        named = series or self._above(line, "series") or self.series
        return on_series(named, own or self._above(line, "tenor") or self.maturity)

    @property
    def stated(self) -> list[Stated]:
        """Above Attach and Detach, `Index 45` is only a title."""
        levels = (each for each in self.captions if each.level and (self.label or "ref" in each.level_words.lower()))
        return [Stated(caption, self._maturity_at(caption.line)) for caption in levels]

    def _enter(self) -> None:
        table = self.table
        series = next((column for column in table.columns if column != self.first and self._is_series(column)), None)
        maturities = table.read(dated := table.optional(*MATURITY), cells.horizon)
        if table.faults or not (table.rows or self.is_shared):
            table.check()  # the quote might be any maturity's
        table.expect(series)
        kinds = table.find("Quote type", "Quoted as", "Quoted in", "Type", "Unit", "Units")
        unnamed, below = [], dict[Horizon | None, float]()
        for row, (line, held) in enumerate(zip(table.numbers, table.rows, strict=True)):
            label = held[self.first.at]
            said = tranche_caption(line, label)
            named = said.series or (str(held[series.at] or "") if series else "")
            kind = kind_in(words_of(str(held[kinds.at]).replace("%", " points"))) if kinds else None
            table.expect(kinds if kind else None)
            for headed, roles in self.by_maturity.items():
                maturity = self._maturity_at(line, headed or maturities[row] or said.tenor, named)
                own = said if self.label and strikes_in(label) else Caption()
                entry = Entry(row, roles, maturity, own.coupon or self._above(line, "coupon"), own, kind=kind)
                if _is_index(label) or (self.label and strikes_in(label) == (0, 100)):
                    self.of_the_index.append(entry)
                elif not (headed and all(is_blank(held[c.at]) for role, c in roles.items() if role.holds in QUOTED)):
                    unnamed += [row] * (not (headed or maturities[row] or said.tenor))
                    try:
                        entry.strikes = self._strikes(entry, below.get(maturity))
                    except TrancheletError as error:
                        self.faults.append((maturity, error))
                    else:
                        below[maturity] = 100 * entry.strikes[1]
                        self.tranches.append(entry)
        if dated and table.is_filled(dated):
            table.note_blanks(dated, "the maturity given for all the quotes is used", unnamed)
        self._check_strikes()

    def _is_series(self, column: Column) -> bool:
        held = [row[column.at] for row in self.table.rows if not is_blank(row[column.at])]
        is_dated = column == self.table.find(*MATURITY)
        return bool(held) and not is_dated and all(isinstance(cell, str) and series_maturity(cell) for cell in held)

    def _strikes(self, entry: Entry, below: float | None) -> Strikes:
        table, row = self.table, entry.row
        if self._detach:
            ends = []
            for key, column in (("Attach", self.first), ("Detach", self._detach)):
                value = cells.read(cells.number, self.cell(entry, column), table.where(row, column), column.unit)
                table.values_read.setdefault(column, [None] * len(table.rows))[row] = value
                ends.append(fraction(value, table.where(row, key)))
            return ends[0], ends[1]
        where, label = table.where(row, self.first), self.cell(entry, self.first)
        if not (strikes := strikes_in(label)):
            cells.read(lambda cell, unit: cell, label, where)
            behind = strikes_behind(label)
            if not (strikes := next((each for each in behind if abs(each[0] - (below or 0)) < 1e-9), None)):
                remedy = "Excel may have made a date of it: type it with a % sign" if behind else "Name it"
                raise TrancheletError(f"{where}: {cells.shown(label)} is not a tranche. {remedy}, like 3-7%.")
            note(where, f"Excel has made a date of it, and it is read as {strikes[0]:g}-{strikes[1]:g}%.")
        if not strikes[0] < strikes[1] <= 100:
            raise TrancheletError(f"{where}: {cells.shown(label)} is not a tranche. Give rising points up to 100%.")
        attach, detach = (float(f"{point}e-2") for point in strikes)  # the very floats that 0.07 and 7% are
        return attach, detach

    def _check_strikes(self) -> None:
        labels = "".join(str(self.cell(entry, self.first)) for entry in self.tranches)
        if self.label and self.tranches and "%" not in labels and max(e.strikes[1] for e in self.tranches) <= 0.01:
            raise TrancheletError(
                f"{self.table.where(self.tranches[0].row, self.first)}: the tranches would all lie below 1%. "
                "Name them in percent, like 0-3%."
            )


def _is_index(label: Cell) -> bool:
    """`Ref`, `Index level`, `CDX IG 45 5Y`."""
    if not isinstance(label, str) or strikes_in(label):
        return False
    said = caption_of(0, [label])
    rest = said.rest.strip()
    return not said.level and (bool(INDEX_LABEL.fullmatch(rest)) if rest else bool(said.series))
