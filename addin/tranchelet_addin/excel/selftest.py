"""The self-test, which drives a real Excel and compares what its cells show with what Python computes."""

import math
import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import xlsxwriter

from tranchelet import TrancheletError
from tranchelet_addin import call
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.report import ResultTable, displayed, no_progress, number_format
from tranchelet_addin.books.sample import sample_book
from tranchelet_addin.books.writing import as_workbook
from tranchelet_addin.excel.calls import excel_value
from tranchelet_addin.excel.escape import tap_escape
from tranchelet_addin.excel.examples import HANDLES, RANGES, as_formula, in_cells
from tranchelet_addin.excel.findings import Finding
from tranchelet_addin.excel.machine import ADDIN_NAME, Machine
from tranchelet_addin.excel.presses import DOCUMENTS
from tranchelet_addin.excel.processes import import_xlwings
from tranchelet_addin.excel.ribbon import BUTTONS, CLEAR_SAMPLES, Button
from tranchelet_addin.excel.sheets import HEADER_ROW
from tranchelet_addin.functions.registry import FUNCTIONS, Function
from tranchelet_addin.tables.cells import Rows, error_code
from tranchelet_addin.tables.samples import COPY_OF
from tranchelet_addin.tables.table import Range
from tranchelet_addin.templates import TEMPLATES

# Relative. Under Wine the server's last digits differ from another process's, and a fit magnifies that to 4e-9.
TOLERANCE = 1e-7
_PRICE = '=TL_PRICE(trade, market, 0.3, "Par spread (bp)")'
_BAD_MODEL = '=TL_MODEL("Gaussian", 7)'
_BEFORE_ESCAPE = 1.0  # seconds
_MAC_PATIENCE = 120  # seconds, since a button there returns before its Python has finished


def run(machine: Machine) -> list[Finding]:
    if not (machine.is_windows or machine.is_mac):
        raise TrancheletError("selftest: it cannot run here, since it drives Excel. Run it on Windows or macOS.")
    if not machine.addin.is_file():
        raise TrancheletError(f"selftest: {machine.addin} is missing. Run `tranchelet install` first.")
    try:
        app = import_xlwings().App(visible=True)
    except Exception as error:
        raise TrancheletError(f"selftest: it cannot start Excel ({error}). Run `tranchelet doctor`.") from None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        try:
            if machine.is_windows:
                app.api.Workbooks.Open(str(machine.addin))  # an Excel started by a program loads no add-ins
            escape = partial(tap_escape, app.hwnd) if machine.is_windows else None
            return SelfTest(app, Path(folder), has_formulas=machine.is_windows, escape=escape).findings()
        finally:
            with suppress(Exception):
                app.display_alerts = False
                app.api.Quit() if machine.is_windows else app.quit()  # xlwings' quit kills other hidden Excels


class SelfTest:
    """Checks on an xlwings App of its own, which has the add-in open. A check fails by raising."""

    def __init__(self, app: Any, folder: Path, *, has_formulas: bool, escape: Callable[[], None] | None = None) -> None:
        """`escape` presses that key in Excel."""
        self.app, self.folder, self.has_formulas, self._escape = app, folder, has_formulas, escape
        self.sheet: Any = None

    def findings(self) -> list[Finding]:
        findings = []
        for name, check in self._checks():
            try:
                check()
                findings.append(Finding(name, "OK", "passed"))
            except Exception as error:
                findings.append(Finding(name, "Fault", f"{type(error).__name__}: {error}"))
        return findings

    def _checks(self) -> Iterator[tuple[str, Callable[[], None]]]:
        if self.has_formulas:
            yield "Inputs and handles", self._lay_out_inputs
            yield from ((name, partial(self._example, function)) for name, function in FUNCTIONS.items())
            yield "Editing a spread", self._editing
            yield "Errors and TL_WHY", self._errors
            yield "Restarting Python", self._restart
            yield "Explain error", self._explain
            yield "Repair links", self._repair
            yield "Recalculate all", self._recalculate
            yield "Inputs that are formulas", self._chained
            yield "A long formula's message", self._long_message
            yield "Function Wizard help", lambda: _expect(self.app.macro(f"'{ADDIN_NAME}'!TlWizardIsReady")(), True)
            yield "The cell selected at saving", self._selected
            yield from [("Esc", self._stopping)] * bool(self._escape)
            yield "1904 dates", self._dates_1904
        yield from ((button.label, partial(self._action, button)) for button in BUTTONS if button.action)
        yield from ((button.label, partial(self._opens, button.key)) for button in BUTTONS if button.key in DOCUMENTS)
        yield from ((template.title, partial(self._opens, f"template:{stem}")) for stem, template in TEMPLATES.items())
        yield from ((button.label, self._clearing) for button in BUTTONS if button.key == CLEAR_SAMPLES)

    def _press(self, key: str) -> str:
        return str(self.app.macro(f"'{ADDIN_NAME}'!TlPress")(key) or "")

    def _enter(self, formula: str, address: str = "A1") -> Rows:
        """What a formula shows, with whatever it spills."""
        self.sheet.range(address).formula2 = formula
        return self._shown(address)

    def _shown(self, address: str) -> Rows:
        cell = self.sheet.range(address).api
        values = (cell.SpillingToRange if cell.HasSpill else cell).Value2
        return [list(row) for row in values] if isinstance(values, tuple) else [[values]]

    def _lay_out_inputs(self) -> None:
        book = self.app.books.add()
        self.sheet, inputs, row = book.sheets[0], book.sheets.add("Inputs"), 1
        for name, value in (RANGES | HANDLES).items():
            rows = value if isinstance(value, list) else [[value]]
            block = inputs.range((row, 1), (row + len(rows) - 1, len(rows[0])))
            book.api.Names.Add(name, f"=Inputs!{block.address}")
            if name in HANDLES:
                block.formula2 = as_formula(value)
                _expect([[block.api.Value2]], in_cells(value))
            else:
                block.value = [[excel_value(cell, 255) for cell in cells] for cells in rows]
            row += len(rows) + 1

    def _example(self, function: Function) -> None:
        _expect(self._enter(as_formula(function.example)), in_cells(function.example))

    def _editing(self) -> None:
        [[before]] = self._enter(_PRICE)
        spread = self.sheet.book.sheets["Inputs"].range("quotes")[1, 5]
        spread.value += 5
        [[after]] = self._shown("A1")
        spread.value -= 5
        _expect(after > before, True)

    def _errors(self) -> None:
        _expect(error_code(self._enter(_BAD_MODEL)[0][0]), 2015)
        try:
            _expect(self._enter("=TL_WHY(A1)", "B1"), [[_bad_model_message()]])
            _expect(self._enter("=IFERROR(A1, 1)", "B1"), [[1.0]])
            _expect(error_code(self._enter('=TL_SURVIVAL(market, NA(), "5Y")', "B1")[0][0]), 2042)
        finally:
            self.sheet.range("B1").clear()  # it would block later spills

    def _restart(self) -> None:
        self.app.macro(f"'{ADDIN_NAME}'!TlStopServer")()
        _expect(self._enter(_PRICE), in_cells(_PRICE[1:]))

    def _explain(self) -> None:
        self._enter(_BAD_MODEL)
        self.sheet.api.Activate()
        self.sheet.range("A1").select()
        _expect(self._press("explain"), _bad_model_message())

    def _repair(self) -> None:
        self._enter("=TL_CURVE(market)")
        _expect(self._press("repair"), f"TL_ formulas that now use this add-in: {len(HANDLES) + 1}.")
        _expect(self._shown("A1"), in_cells("TL_CURVE(market)"))

    def _recalculate(self) -> None:
        [[before]] = self._enter(f"{_PRICE}+RAND()")
        _expect(self._press("recalculate"), "")
        _expect(0 < abs(self._shown("A1")[0][0] - before) < 1, True)

    def _chained(self) -> None:
        """Excel reaches the price before the input that it needs."""
        self._enter(_PRICE.replace("0.3", "A40"))
        self._enter("=A41", "A40")
        self._enter("=0.1+0.2", "A41")
        self._press("recalculate")
        try:
            _expect(self._shown("A1"), in_cells(_PRICE[1:]))
        finally:
            self.sheet.range("A40:A41").clear()

    def _long_message(self) -> None:
        self._enter(_BAD_MODEL.replace("7", "7" + "+0" * 130), "A2")
        self.sheet.range("1:1").api.Delete()  # the message was kept by its address
        self.sheet.api.Activate()
        self.sheet.range("A1").select()
        _expect(self._press("explain"), _bad_model_message())

    def _selected(self) -> None:
        path, formula = self.folder / "selected.xlsx", 'TL_MODEL("Gaussian", 0.3)'
        with xlsxwriter.Workbook(path) as made:  # with A1 selected, and to be calculated on opening
            made.add_worksheet().write_formula("A1", f"={formula}")
        book = self.app.books.open(str(path))
        self._press("repair")  # binds it, so that it is saved as Excel's own
        book.api.Save()
        book.close()
        book = self.app.books.open(str(path))
        shown = book.sheets[0].range("A1").api.Value2
        book.close()
        _expect([[shown]], in_cells(formula))

    def _stopping(self) -> None:
        assert self._escape
        self._enter(_PRICE)
        threading.Timer(_BEFORE_ESCAPE, self._escape).start()
        began, [[shown]] = time.monotonic(), self._enter(_PRICE.replace("0.3", "TL_SIMULATION(0.3, 100000000)"))
        seconds = time.monotonic() - began - _BEFORE_ESCAPE
        self.sheet.range("A1").clear()
        if error_code(shown) != 2042 or seconds > 2:
            raise AssertionError(f"{seconds:.1f} s after Esc the cell showed {shown!r}. Keep Excel in front, and retry")
        self._press("recalculate")
        _expect(self._enter(_PRICE), in_cells(_PRICE[1:]))

    def _dates_1904(self) -> None:
        book = self.app.books.add()
        book.api.Date1904, self.sheet = True, book.sheets[0]
        # A standard 5Y contract traded on 20 March 2026 matures on 20 June 2031.
        _expect(self._enter('=TL_MATURITY(44639, "5Y")'), [[46557.0]])

    def _action(self, button: Button) -> None:
        assert button.action
        path = self.folder / f"{button.key}.xlsx"
        tables, earlier = sample_book(), sample_book()
        earlier["Market"] = [[key, value / 2 if key == "Rate" else value] for key, value in earlier["Market"]]
        tables["Market"] = [*tables["Market"], ["Earlier book", str(self.folder / "earlier.xlsx")]]
        if button.key == "quotes":  # which leaves out trades on a flat correlation
            rows = (row for row in tables["Trades"] if row[1] != "NtD")
            tables["Trades"] = [["Skew" if cell == "Flat" else cell for cell in row] for row in rows]
        for file, each in ((path, tables), (self.folder / "earlier.xlsx", earlier)):
            file.write_bytes(as_workbook([ResultTable(*table) for table in each.items()]))
        table = button.action(Book(Range(*table) for table in tables.items()), no_progress).tables[0]
        book, name = self.app.books.open(str(path)), f"TL {table.name}"
        _expect(self._press(button.key), "")
        self._wait(lambda: name in book.sheet_names and book.sheets[name].range("A2").value == "Complete.")
        block = book.sheets[name].range((HEADER_ROW, 1)).resize(len(table.rows), len(table.rows[0]))
        shown = [[excel_value(cell, 8000) for cell in row] for row in block.options(ndim=2).value]
        _expect(shown, [[excel_value(cell, 8000) for cell in row] for row in table.rows])
        for at, (header, cell) in enumerate(zip(*table.rows[:2], strict=True)):
            if isinstance(cell, float) and number_format(header, cell) != "General" and self.has_formulas:
                # Only the digits, since the marks between them are the user's own.
                _expect(re.sub(r"\D", "", block[1, at].api.Text), re.sub(r"\D", "", displayed(header, cell)))
        book.close()

    def _opens(self, key: str) -> None:
        before = len(self.app.books)
        _expect(self._press(key), "")
        self._wait(lambda: len(self.app.books) > before)
        book = self.app.books.active
        for sheet in book.sheets if self.has_formulas else []:
            values = sheet.used_range.api.Value2
            rows = values if isinstance(values, tuple) else [[values]]
            if any(isinstance(cell, int) and error_code(cell) for row in rows for cell in row):
                raise AssertionError(f"the sheet {sheet.name} shows an error")
        book.close()

    def _clearing(self) -> None:
        path, sample = self.folder / "samples.xlsx", [["Name", "5Y"], ["Sample 001", 25.83], ["Sample 002", 44.73]]
        with xlsxwriter.Workbook(path) as made:
            for name, rows in (("quotes", [sample[0], ["Mine", 50], sample[2]]), (f"{COPY_OF}quotes", sample)):
                sheet = made.add_worksheet(name)
                for at, row in enumerate(rows):
                    sheet.write_row(at, 0, row)
                made.define_name(name, f"={name}!$A$1:$B$3")
        book = self.app.books.open(str(path))
        self._press(CLEAR_SAMPLES)
        self._wait(lambda: book.sheets[0].range("B3").value is None)
        shown = [book.sheets[0].range(address).value for address in ("A1", "B1", "A2", "B2", "A3")]
        book.close()
        _expect(shown, ["Name", "5Y", "Mine", 50.0, None])

    def _wait(self, is_done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + (0 if self.has_formulas else _MAC_PATIENCE)
        while not is_done():
            if time.monotonic() >= deadline:
                raise AssertionError("the button gave no result")
            time.sleep(1)


def _bad_model_message() -> str:
    try:
        call("TL_MODEL", "Gaussian", 7)
    except TrancheletError as error:
        return str(error)
    raise AssertionError("a correlation of 7 was accepted")


def _expect(shown: Any, expected: Any) -> None:
    if isinstance(shown, list) and isinstance(expected, list) and len(shown) == len(expected):
        for pair in zip(shown, expected, strict=True):
            _expect(*pair)
    elif isinstance(shown, float) and isinstance(expected, float):
        if not math.isclose(shown, expected, rel_tol=TOLERANCE, abs_tol=1e-12):
            raise AssertionError(f"Excel shows {shown!r} where Python has {expected!r}")
    elif shown != expected and (shown, expected) != (None, ""):
        raise AssertionError(f"Excel shows {shown!r:.200} where Python has {expected!r:.200}")
