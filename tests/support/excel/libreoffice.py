"""LibreOffice Calc as a host for the built add-in: cell, our VBA, xlwings' CallUDF, Python. For any XlsxWriter file:

    from support.excel.libreoffice import office  # the fixture

    book = office.open(template_bytes("book"))
    assert book.errors() == []
    book.write("Quotes!F2", 250)
    book.paste({"quotes": rows})
    book.read("par_spread")

Only two things differ from the shipped VBA: the class that starts Python, and TlHost, which asks Excel about itself.
Calc's own differences are made up for here. It does not spill, so `paste` enters each array again at its result's size.
An error in an input never reaches a function, so each failure has an error number of its own, by which TL_WHY finds its
message. TRUE arrives as 1.
"""

import atexit
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import zipfile
from contextlib import suppress
from functools import cache
from itertools import count
from pathlib import Path

import pytest
from openpyxl.utils import range_boundaries

from support.excel.com_server import addin_modules, com_server
from tranchelet_addin.excel.calls import FAILURE_MARK

_PATIENCE = 180  # seconds for one request, cold kernels included
_SHIPPED = ("TlFunctions", "TlCells", "TlServer", "TlNotes")
_NATIVE = """
Global Const vbString = 8
Global python As Object
Sub Attach(server)
    python = server
End Sub
Function NumberedError(reply)
    Dim request(0) As New com.sun.star.beans.NamedValue
    request(0).Value = reply
    NumberedError = python.execute(request())
End Function
Function NumberedWhy(number)
    Dim request(0) As New com.sun.star.beans.NamedValue
    request(0).Value = CDbl(number)
    NumberedWhy = python.execute(request())
End Function
Function TlCallingCell() As Object
    Set TlCallingCell = Nothing
End Function
Function TlInWizard() As Boolean
End Function
Function TlCountsFrom1904() As Boolean
End Function
Function TlReplay(cell) As Boolean
End Function
Function TlMainWindow() As Double
End Function
Function TlSwapCancelKey(setting) As Long
End Function
Function TlAwaitsCalculation(block, values) As Boolean
End Function
"""
_BRIDGE = """Option ClassModule
Function XLPy() As Object
    Set XLPy = New XlwingsBridge
End Function
Sub KillPy()
End Sub
Function CallUDF(moduleName, procedure, arguments)
    Dim request(2) As New com.sun.star.beans.NamedValue, reply, row, i As Long, j As Long
    request(0).Value = moduleName
    request(1).Value = procedure
    request(2).Value = arguments
    reply = python.execute(request())
    CallUDF = reply
    If Not IsArray(reply) Then Exit Function
    row = reply(0)
    Dim grid(UBound(reply), UBound(row))
    For i = 0 To UBound(reply)
        row = reply(i)
        For j = 0 To UBound(row)
            grid(i, j) = row(j)
        Next
    Next
    CallUDF = grid
End Function
"""


class Office:
    """A headless LibreOffice with a profile of its own. `calls` has the name and reply of every TL_ call."""

    def __init__(self, python):
        self.folder, self.calls, self._numbers = Path(tempfile.mkdtemp(prefix="tranchelet-")), [], count()
        self.counts_from_1904, self.replies = False, {}
        pipe, profile = self.folder.name, (self.folder / "profile").as_uri()
        command = ["soffice", f"-env:UserInstallation={profile}", "--headless", "--norestore"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._office = subprocess.Popen([*command, f"--accept=pipe,name={pipe};urp;"], start_new_session=True, **quiet)
        driver = [python, "-I", Path(__file__).with_name("office_driver.py"), pipe]
        self._driver = subprocess.Popen(driver, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        atexit.register(self.stop)
        self._reply()
        modules = {name: addin_modules()[name] for name in _SHIPPED} | {"Native": _NATIVE, "XlwingsBridge": _BRIDGE}
        modules["TlCells"] = modules["TlCells"].replace("Result = CVErr(code)", "Result = NumberedError(reply)")
        self.ask("install", {name: f"Option Compatible\n{source}" for name, source in modules.items()})

    def open(self, workbook, calculated=True):
        """A copy of an .xlsx file, given as a path or as bytes, with every formula `calculated` afresh."""
        path = self.folder / f"{next(self._numbers)}.xlsx"
        content, is_1904, arrays = _for_calc(workbook if isinstance(workbook, bytes) else Path(workbook).read_bytes())
        path.write_bytes(content)
        return Workbook(self, str(path), is_1904, arrays, calculated)

    def ask(self, *request):
        print(json.dumps(request), file=self._driver.stdin, flush=True)
        return self._reply()

    def _reply(self):
        watchdog = threading.Timer(_PATIENCE, self.stop)
        watchdog.start()
        try:
            while "udf" in (message := json.loads(self._driver.stdout.readline() or '{"error": "it stopped"}')):
                print(json.dumps(self._call(*message["udf"])), file=self._driver.stdin, flush=True)
        finally:
            watchdog.cancel()
        assert "error" not in message, f"LibreOffice: {message['error']}"
        return message["result"]

    def _call(self, module, procedure, arguments):
        if procedure != "cell":
            return com_server().CallUDF(module, procedure, _as_com(arguments))
        name, _, cells = _as_com(arguments)
        if (key := (name, self.counts_from_1904, cells)) not in self.replies:  # Calc asks again where Excel would not
            self.replies[key] = com_server().CallUDF(module, procedure, key)
        reply = self.replies[key]
        self.calls.append((name, reply))
        return [reply] if isinstance(reply, list) and not isinstance(reply[0], list) else reply

    def stop(self):
        self._driver.kill()
        if self._office.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self._office.pid, signal.SIGKILL)
        self._office.wait(), self._driver.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


class Workbook:
    """A reference is a defined name, `Sheet!A1`, `Sheet!A1:B2`, or `Sheet!` for the whole sheet."""

    def __init__(self, office, path, is_1904, arrays, calculated):
        self._office, self._path, self._is_1904 = office, path, is_1904
        office.replies.clear()
        self.sheet_names = self._ask("open", arrays)
        if calculated:  # with the replies that loading has just had
            office.calls.clear()
            self._ask("recalculate")

    def _ask(self, action, *arguments):
        self._office.counts_from_1904 = self._is_1904
        return self._office.ask(action, self._path, *arguments)

    def recalculate(self):
        self._office.calls.clear()
        self._office.replies.clear()
        self._ask("recalculate")

    def read(self, reference):
        """One cell's value, or rows. A blank is empty text, and an error None."""
        rows = self._ask("read", reference)
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows

    def write(self, reference, value):
        """Enter a number or text. Calc recalculates what depends on it."""
        self._office.calls.clear()
        self._ask("write", reference, value)

    def paste(self, edits, calculated=True):
        """Put values, or rows of them, at the top left of each reference, and let every table spill as in Excel.

        None empties a cell. Returns the tables that would show #SPILL!. Unless `calculated`, nothing follows the edits.
        """
        blocks = {reference: rows if isinstance(rows, list) else [[rows]] for reference, rows in edits.items()}
        blocked = self._ask("paste", blocks, calculated)
        self._office.calls.clear()  # those made on the way, before the tables had their sizes, say nothing
        return blocked

    def errors(self):
        """The cells that show an error, and the messages of TL_ calls that failed since the last edit."""
        shown = [f"{place}: {text}" for place, text in self._ask("errors").items()]
        replies = [(name, reply) for name, reply in self._office.calls if isinstance(reply, str)]
        return [f"{name}: {reply[6:]}" for name, reply in replies if reply.startswith(FAILURE_MARK)] + shown

    def export_pdf(self, target, whole_sheets=False):
        """As printed, or with each sheet on one page of its own size."""
        self._ask("export_pdf", str(target), whole_sheets)

    def close(self):
        self._ask("close")


def _as_com(value):
    """Basic narrows whole numbers to integers, which over COM would be errors."""
    return tuple(map(_as_com, value)) if isinstance(value, list) else float(value) if type(value) is int else value


def _for_calc(content):
    """Calc reads a skipped argument as 0, and has no `A1#`: these become empty text, and the array's range.

    It also gives the arrays that may spill, for the driver's `Spills`.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        parts = {name: package.read(name) for name in package.namelist()}
    book = parts["xl/workbook.xml"].decode()
    names = re.findall(r'<sheet name="([^"]*)"', book)
    sheets = {name: f"xl/worksheets/sheet{number}.xml" for number, name in enumerate(names, 1)}

    blocks = {
        (sheet, anchor): block
        for sheet, part in sheets.items()
        for anchor, block in re.findall(r'<c r="(\w+)"[^>]*><f t="array" ref="([^"]*)"', parts[part].decode())
    }
    following = re.findall(r'<definedName name="(\w+)">_xlfn\.ANCHORARRAY\(([^)]*)!([^)]*)\)<', book)
    named = {(sheet.strip("'"), anchor.replace("$", "")): name for name, sheet, anchor in following}
    arrays = []
    for key, block in blocks.items():
        left, top, right, bottom = range_boundaries(block)
        if (":" in block or key in named) and not named.get(key, "").startswith("left_of_"):  # those keep their size
            arrays.append([key[0], top - 1, left - 1, bottom + 1 - top, right + 1 - left, named.get(key)])

    def spilled(own, match):
        sheet, _, anchor = match[1].replace("$", "").rpartition("!")
        return (sheet and f"{sheet}!") + re.sub(r"([A-Z]+)(\d+)", r"$\1$\2", blocks[sheet.strip("'") or own, anchor])

    def filled(match):
        return re.sub(r'("[^"]*")|,(?=\s*[,)])', lambda piece: piece[1] or ',""', match[0])

    for own, part in [*sheets.items(), (None, "xl/workbook.xml")]:
        xml = re.sub(r"_xlfn\.ANCHORARRAY\(([^)]*)\)", lambda match, own=own: spilled(own, match), parts[part].decode())
        xml = re.sub(r"(?<!>)\bTL_WHY\((\w+)\)", r"NumberedWhy(ERRORTYPE(SUM(\1)))", xml)  # alone, it is called
        parts[part] = re.sub(r"\bTL_\w+\([^<]*(?=</f>)", filled, xml).encode()
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as package:
        for name, part in parts.items():
            package.writestr(name, part)
    return copy.getvalue(), bool(re.search(r'date1904="(1|true)"', book)), arrays


@cache
def started():
    for python in (sys.executable, "/usr/bin/python3") if shutil.which("soffice") else ():
        if (
            shutil.which(python)
            and not subprocess.run([python, "-I", "-c", "import uno"], capture_output=True).returncode
        ):
            return Office(python)
    return None


@pytest.fixture
def office():
    """One LibreOffice for the whole test run."""
    if started() is None:
        reason = "this needs LibreOffice: apt-get install libreoffice-calc python3-uno"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return started()
