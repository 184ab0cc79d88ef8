"""What templates are made of. A template says what its sheets hold; the kit calculates, lays out and writes them.

    @template(10, "example", "Example", "One sentence for the ribbon's menu.")
    def example(book: Book) -> None:
        sheet = book.sheet("Tranche", "What this sheet is for.")
        sheet.fields("Terms", Field("attach", "Attach", 0.03), Field("trade", "Trade", "=TL_TRANCHE(...)"))
        sheet.table("sweep", "By correlation", {"Correlation": [0.1, 0.3], "PV": "=TL_PRICE(..., [@Correlation], [#])"})
        sheet.beside()
        sheet.chart("PV against correlation", "sweep[Correlation]", "sweep[PV]")
        book.check("Equity falls with correlation", "=INDEX(sweep[PV], 1) > INDEX(sweep[PV], 2)")
        book.probe("attach", 0.04, "sweep[PV]")

Formulas are Excel's, in any order, with names in place of addresses:

    name            a field, or a whole block with its header row and its room
    name[Header]    one column of a block, without the header
    [@Header]       in a table, this row's cell in that column
    [#]             in a table, this column's header

Besides TL_ functions they may use those in `functions.py`.
"""

from tranchelet_workbooks.kit.blocks import Column, Field, Printed, mirror, verdict
from tranchelet_workbooks.kit.book import Book
from tranchelet_workbooks.kit.registry import template
from tranchelet_workbooks.kit.sheet import Sheet

__all__ = ["Book", "Column", "Field", "Printed", "Sheet", "mirror", "template", "verdict"]
