"""A workbook as its template describes it: sheets, notes and checks."""

from typing import NamedTuple

from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.samples import COPY_OF
from tranchelet_workbooks.kit.blocks import (
    NEXT_COLUMN,
    NEXT_ROW,
    Column,
    Field,
    Table,
)
from tranchelet_workbooks.kit.precedence import in_order
from tranchelet_workbooks.kit.sheet import Columns, Contents, Sheet

__all__ = ["Book", "Columns", "Sheet"]
from tranchelet_workbooks.kit.status import (
    ERROR_FIELDS,
    NO_ERRORS,
    OWN_NAMES,
    Check,
    checks_table,
    errors_table,
    line_fields,
    no_mix,
    summary_fields,
)


class Probe(NamedTuple):
    input: str
    value: Cell
    result: str


class Book(Contents):
    """The opening sheet and the sheet of checks are made here; the template adds those between."""

    def __init__(self, title: str, description: str) -> None:
        super().__init__()
        self.title = title
        self.sheets = [Sheet(self, "About", description)]
        self.probes: list[Probe] = []
        self.note_count = "=0"  # a formula

    def sheet(self, name: str, purpose: str) -> Sheet:
        """A new sheet. `purpose` is a short sentence, shown under its title and in the contents."""
        self.sheets.append(Sheet(self, name, purpose))
        return self.sheets[-1]

    def about(self, *paragraphs: str) -> None:
        """For the opening sheet: the source, what to do first, and which data is generated."""
        for paragraph in paragraphs:
            self.sheets[0].note(paragraph)

    def probe(self, input: str, value: Cell, result: str) -> None:
        """For the tests: this value in a field, or at the top of a column, moves that field or column."""
        self.probes.append(Probe(input, value, result))

    def finish(self) -> None:
        if self._remarks:
            self._notes()
        first = [self._mix()] if self.samples else []
        for name, place in self.overflows.items():
            outside = f'=AND({name}[{NEXT_ROW}]="", {name}[{NEXT_COLUMN}]="")'
            remedy = f'="{place}: the table runs past the shaded cells. Insert rows or columns within them first."'
            first.append(Check(f"{place}: nothing lies past the shaded cells", outside, because=remedy))
        tables = [block for block in self.named.values() if isinstance(block, Table)]
        if below := [f'{table.name}[{NEXT_ROW}]=""' for table in tables if table.column(0).spills]:
            self.check("No table of results has outgrown its rows", f"=AND({', '.join(below)})")
        places = {block: sheet.name for sheet in (*self.sheets, self.hidden) for block in sheet.grids()}
        self.hidden.beside()
        self.hidden.table("result_errors", "Errors, in the order of calculation", errors_table(in_order(places)))
        checks = [*first, *self._first, NO_ERRORS, *self._checks]
        sheet = self.sheet("Checks", "Every check in this workbook.")
        sheet.table("checks", "Checks", checks_table(checks))
        sheet.fields("Summary", *summary_fields(self.note_count))
        sheet.paragraphs("First cause", '=IF(first_cause="", "None.", first_cause)', lines=6)
        self.hidden.beside()
        self.hidden.fields("Row 3", *ERROR_FIELDS, *line_fields(checks))
        contents = {
            "Sheet": Column([each.name for each in self.sheets[1:]], fixed=True),
            "What it holds": Column([each.purpose for each in self.sheets[1:]], fixed=True),
        }
        self.sheets[0].table("contents", "Contents", contents)
        self.about(
            "Blue cells on yellow are inputs; black cells are formulas. Spreads and coupons are in basis points. Leave "
            "the cells under a table of results empty, so that it can grow. For more rows than a table has, "
            "insert some within it and copy any formulas down. If a cell shows an error, select it and "
            "press Explain error on the Tranchelet tab; if it shows #NAME?, press Repair links."
        )
        self.sheets.append(self.hidden)

    def _notes(self) -> None:
        self.hidden.beside()
        self.hidden.options("remarks", "Handles and remarks", self._remarks)
        self.sheet("Notes", "What was left unread or assumed, and the warnings on prices.").spill(
            "all_notes", "Notes", "=TL_ALL_NOTES(remarks)", room=40, widths={"Where": 240, "Note": 820}, lines=2
        )
        self.note_count = "=ROWS(all_notes)-1"

    def _mix(self) -> Check:
        self.hidden.beside()
        left = {place: f"left_of_{name}" for name, place in self.samples.items()}
        for name in self.samples:
            formula = f"=TL_SAMPLES_LEFT({name}, {COPY_OF}{name})"
            self.hidden.spill(f"left_of_{name}", f"Sample of {name}", formula)
        own = "+".join(f"INDEX(left_of_{name}, 2, 2)" for name in self.name_lists) or "0"
        self.hidden.fields("Samples", Field(OWN_NAMES, "Rows with your own names", f"={own}"))
        return no_mix(left)
