"""A laid-out book as an .xlsx file. The same values always give the same bytes."""

import io
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from itertools import groupby
from typing import Any

import xlsxwriter
from xlsxwriter.utility import quote_sheetname

from tranchelet import __version__
from tranchelet_workbooks.kit.blocks import FAILED, PASSED, Paste
from tranchelet_workbooks.kit.charts import native_chart
from tranchelet_workbooks.kit.formula import rewritten, split_reference
from tranchelet_workbooks.kit.layout import PASTED_PIXELS, ROW_PIXELS, TOP, Area, Layout, Page, column_name
from tranchelet_workbooks.kit.looks import Shown
from tranchelet_workbooks.kit.status import STATUS_LINE

_NAVY, _GREY = "#1F3864", "#595959"
_HEADER = {"bold": True, "font_color": "white", "bg_color": _NAVY, "text_wrap": True}
_RULED = {"bottom": 1, "bottom_color": "#E7E7E7"}
_DIVIDED = {"right": 1, "right_color": "#D9D9D9"}
_GOOD, _BAD = {"font_color": "#1E7B34"}, {"font_color": "#C00000", "bg_color": "#FFE0E0", "bold": True}
_NOTED, _INPUT = {"font_color": "#9C5700", "bold": True}, {"font_color": "#0000FF", "bg_color": "#FFFBE6"}
_ROLES: dict[str, dict[str, Any]] = {
    "heading": {"bold": True, "font_size": 14, "font_color": _NAVY},
    "title": {"bold": True, "font_color": _NAVY},
    "header": _HEADER,
    "spare header": {"bold": True, "text_wrap": True},
    "input": {**_INPUT, **_RULED},
    "label": _RULED,
    "result": _RULED,
    "link": {"font_color": _NAVY, "underline": 1, **_RULED},
    "note": {"font_color": _GREY},
    "rule": {"top": 1, "top_color": _NAVY},
    "spare": {},
    "text": {},
}
_INDENTED = {"header", "input", "label", "result", "link", "spare"}
_PREVIEW = "Preview: values only, so nothing recalculates."
_CREATED = datetime(2026, 1, 1)  # any fixed time


def written(layout: Layout, preview: bool) -> bytes:
    content = io.BytesIO()
    options = {"in_memory": True, "default_format_properties": {"font_name": "Arial", "font_size": 10}}
    with xlsxwriter.Workbook(content, options) as workbook:
        _Writer(workbook, layout, preview).write()
    return content.getvalue()


class _Writer:
    def __init__(self, workbook: Any, layout: Layout, preview: bool) -> None:
        self._workbook, self._layout, self._preview = workbook, layout, preview
        self._names = {name: name for name in layout.book.named}
        self._style = cache(self._new_style)

    def write(self) -> None:
        layout = self._layout
        self._workbook.set_properties({"title": layout.book.title, "author": "Tranchelet", "created": _CREATED})
        self._workbook.set_size(2400, 1400)
        for page in layout.pages:
            sheet = self._workbook.add_worksheet(page.sheet.name)
            self._frame(sheet, page)
            for (row, column), cell in page.cells.items():
                if cell.formula and not self._preview:
                    self._formula(sheet, page, row, column, cell)
                else:
                    self._constant(sheet, page, row, column, cell)
            for row, (source, cell) in page.across.items():
                self._across(sheet, page, row, source, cell)
            for row, column, chart in page.charts:
                placing = {"object_position": 2, "description": chart.title}
                sheet.insert_chart(row, column, native_chart(self._workbook, chart, layout), placing)
            if not self._preview:
                self._drop_downs(sheet, page)
        for name, reference in self._names.items():
            target = layout.area(reference) if self._preview else layout.definition(reference)
            self._workbook.define_name(name, f"={target}")

    def _new_style(self, role: str, pattern: str = "General", left: bool = True, lines: int = 1) -> Any:
        if role == "pasted":
            return None if left else self._workbook.add_format({"align": "right"})
        placing = {"align": "left" if left else "right", "indent": int(left and role in _INDENTED)}
        if lines > 1:
            placing |= {"text_wrap": True, "valign": "top"}
        return self._workbook.add_format({**_ROLES[role], **placing, "num_format": pattern})

    def _name(self, reference: str) -> str:
        """A column gets a defined name once something refers to it."""
        name = column_name(reference)
        if self._names.setdefault(name, reference) != reference:
            raise ValueError(f"{reference} and {self._names[name]} would both be named {name}")
        return name

    def _formula(self, sheet: Any, page: Page, row: int, column: int, cell: Shown) -> None:
        """Always a dynamic array, even of one cell: in any other formula Excel would put an @ before names and calls.

        The values in the rest of its range are the spill's own, so they give way when it is entered again.
        """

        def address(reference: str) -> str:
            name, key = split_reference(reference)
            return self._name(reference) if name else self._layout.relative(page.owners[row, column], key, row, column)

        formula, style = (
            rewritten(str(cell.formula), address),
            self._style(cell.role, cell.format, cell.left, cell.lines),
        )
        last = row + cell.spans[0] - 1, column + cell.spans[1] - 1
        sheet.write_dynamic_array_formula(row, column, *last, formula, style, cell.value)

    def _across(self, sheet: Any, page: Page, row: int, source: Area, cell: Shown) -> None:
        """Merged cells cannot hold a dynamic array, so this is a plain formula, of an address that needs no @."""
        style = self._style(cell.role, cell.format, cell.left, cell.lines)
        if last := len(page.widths) - 1 if page.across else page.on_screen():
            sheet.merge_range(row, 0, row, last, "", style)
        if self._preview:
            sheet.write_string(row, 0, cell.value, style)
        else:
            sheet.write_formula(row, 0, f"={source}", style, cell.value)

    def _constant(self, sheet: Any, page: Page, row: int, column: int, cell: Shown) -> None:
        style = self._style(cell.role, cell.format, cell.left, cell.lines)
        is_contents = page.owners.get((row, column)) is self._layout.book.named["contents"]
        if is_contents and cell.role == "label" and column == 0:
            sheet.write_url(row, column, f"internal:{quote_sheetname(cell.value)}!A1", self._style("link"), cell.value)
        elif isinstance(cell.value, str) and cell.value:
            sheet.write_string(row, column, cell.value, style)
        else:
            sheet.write(row, column, cell.value, style)

    def _drop_downs(self, sheet: Any, page: Page) -> None:
        offered = sorted((column, row) for (row, column), cell in page.cells.items() if cell.choices)
        runs = groupby(enumerate(offered), lambda at: (at[1][0], at[1][1] - at[0], page.cells[at[1][::-1]].choices))
        for (column, _, choices), run in runs:
            rows = [row for _, (_, row) in run]
            entries = [str(each).upper() if isinstance(each, bool) else each for each in choices]
            source = f"={self._name(choices)}" if isinstance(choices, str) else entries
            rule = {"validate": "list", "source": source, "error_type": "warning"}
            if sheet.data_validation(rows[0], column, rows[-1], column, rule):
                raise ValueError(f"{page.sheet.name}: Excel would refuse the drop-down {choices}")

    def _frame(self, sheet: Any, page: Page) -> None:
        """The heading and the sizes."""
        book, last = self._layout.book, (page.height - 1, len(page.widths) - 1)
        sheet.hide_gridlines(2)
        sheet.set_default_row(0.75 * ROW_PIXELS)
        for row, lines in {0: 1.5, TOP - 1: 0.5, **page.tall}.items():
            sheet.set_row_pixels(row, lines * ROW_PIXELS)
        for column, width in enumerate(page.widths):
            look = page.columns.get(column)
            sheet.set_column_pixels(column, column, width, look and self._style(look.role, look.format, look.left))
            sheet.write_blank(TOP - 1, column, None, self._style("rule"))
        if page.spare > 0:
            sheet.set_column_pixels(last[1] + 1, last[1] + page.spare, PASTED_PIXELS)
        if page.sheet is book.hidden:
            sheet.hide()
        sheet.write_string(
            0, 0, book.title if page is self._layout.pages[0] else page.sheet.name, self._style("heading")
        )
        sheet.write_string(1, 0, page.sheet.purpose, self._style("note"))
        text = self._layout.values[STATUS_LINE] + f". {_PREVIEW}" * self._preview
        status = Shown(text, "note", left=True, lines=3 if page.across else 2)
        sheet.set_row_pixels(2, status.lines * ROW_PIXELS)
        self._across(sheet, page, 2, self._layout.area(STATUS_LINE), status)
        self._colours(sheet, page, last)
        sheet.freeze_panes(page.frozen, 0)
        self._printing(sheet, page, last)

    def _colours(self, sheet: Any, page: Page, last: tuple[int, int]) -> None:
        def colour(corners: Sequence[int], condition: str, look: dict[str, Any]) -> None:
            rule = {"type": "formula", "criteria": condition, "format": self._workbook.add_format(look)}
            sheet.conditional_format(*corners, rule)

        for word, look in ((PASSED, _GOOD), (FAILED, _BAD)):
            rule = {"type": "cell", "criteria": "==", "value": f'"{word}"'}
            sheet.conditional_format(TOP, 0, *last, rule | {"format": self._workbook.add_format(look)})
        colour((2, 0, 2, last[1]), '=LEFT($A$3,3)<>"All"', _BAD)
        colour((2, 0, 2, last[1]), '=ISNUMBER(FIND("see Notes",$A$3))', _NOTED)
        # An area for pasting is shaded by a rule, so that its cells have no format of their own.
        for block in page.sheet.grids():
            if isinstance(block, Paste):
                _, top, left, bottom, right = self._layout.area(block.name)
                colour((top, left, top, right), "=TRUE", {**_INPUT, **_DIVIDED, "bold": True, "bottom": 1})
                colour((top + 1, left, bottom, right), "=TRUE", {**_INPUT, **_RULED, **_DIVIDED})

    def _printing(self, sheet: Any, page: Page, last: tuple[int, int]) -> None:
        book, shape = self._layout.book, page.height * ROW_PIXELS / sum(page.widths)
        sheet.set_portrait() if shape > 1 or page.across else sheet.set_landscape()
        sheet.set_paper(9)  # A4
        sheet.set_margins(0.5, 0.5, 0.5, 0.7)
        if not page.grows and page.sheet is not book.hidden:  # otherwise Excel prints as far as the cells are filled
            sheet.print_area(0, 0, *last)
        sheet.fit_to_pages(1, 1 if page.across or (shape < 2 and not page.grows) else 0)
        if page.frozen > TOP:
            sheet.repeat_rows(page.frozen - 1)
        sheet.set_footer(f"&L{book.title.replace('&', '&&')}, Tranchelet {__version__}&C&A&RPage &P of &N")
