"""Drives LibreOffice for `libreoffice.py`. It runs under the Python that has `uno`, and talks in lines of JSON."""

import json
import struct
import sys
import time
from itertools import product

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.task import XJob

_FORMULA_ERRORS = 4  # com.sun.star.sheet.FormulaResult.ERROR
_CONTENTS = 1 | 2 | 4 | 16  # com.sun.star.sheet.CellFlags: numbers, dates, text and formulas
_NAN, _FIRST_ERROR = 0x7FF8 << 48, 1000  # Calc keeps an error's number in the low bits of a NaN
_MOST_PASSES, _SIZES = 12, "Sizes of spills"


def exchange(**message):
    print(json.dumps(message), flush=True)
    return json.loads(sys.stdin.readline() or "null")


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def as_tuples(value):
    return tuple(map(as_tuples, value)) if isinstance(value, list) else value


def _entry(cell):
    return "" if cell is None else int(cell) if isinstance(cell, bool) else cell


def _resized(cells, height, width):
    at = cells.RangeAddress
    return cells.Spreadsheet.getCellRangeByPosition(
        at.StartColumn, at.StartRow, at.StartColumn + width - 1, at.StartRow + height - 1
    )


class Server(unohelper.Base, XJob):
    """Passes Basic's CallUDF on to the test's process. Given a failure it numbers it, and given a number, words it."""

    def __init__(self):
        self.numbers = {}

    def execute(self, arguments):
        first, *others = (argument.Value for argument in arguments)
        if others:
            return as_tuples(exchange(udf=[first, *others]))
        if isinstance(first, str):
            number = self.numbers.setdefault(first[6:], _FIRST_ERROR + len(self.numbers))
            return struct.unpack("d", struct.pack("Q", _NAN | number))[0]
        return {number: text for text, number in self.numbers.items()}.get(first, "no TL_ function left a message.")


class Driver:
    def __init__(self, pipe):
        local = uno.getComponentContext()
        resolver = local.ServiceManager.createInstanceWithContext("com.sun.star.bridge.UnoUrlResolver", local)
        while True:  # the test's watchdog ends this if LibreOffice never answers
            try:
                self.context = resolver.resolve(f"uno:pipe,name={pipe};urp;StarOffice.ComponentContext")
                break
            except NoConnectException:
                time.sleep(0.1)
        self.documents, self.arrays = {}, {}

    def _service(self, name):
        return self.context.ServiceManager.createInstanceWithContext(f"com.sun.star.{name}", self.context)

    def install(self, modules):
        libraries = self._service("script.ApplicationScriptLibraryContainer")
        libraries.loadLibrary("Standard")
        for name, source in modules.items():
            libraries.getByName("Standard").insertByName(name, source)
        provider = self._service("script.provider.MasterScriptProviderFactory").createScriptProvider("")
        attach = provider.getScript("vnd.sun.star.script:Standard.Native.Attach?language=Basic&location=application")
        attach.invoke((Server(),), (), ())

    def open(self, path, arrays):
        self.arrays[path] = arrays
        options = properties(Hidden=True, MacroExecutionMode=4)
        desktop = self._service("frame.Desktop")
        self.documents[path] = desktop.loadComponentFromURL(uno.systemPathToFileUrl(path), "_blank", 0, options)
        return list(self.documents[path].Sheets.ElementNames)

    def recalculate(self, path):
        self.documents[path].calculateAll()

    def _range(self, path, reference):
        """A defined name, `Sheet!A1:B2`, or `Sheet!` for all that is used."""
        document = self.documents[path]
        if "!" not in reference:
            return document.NamedRanges.getByName(reference).ReferredCells
        name, _, address = reference.rpartition("!")
        sheet = document.Sheets.getByName(name.strip("'"))
        if address:
            return sheet.getCellRangeByName(address)
        cursor = sheet.createCursor()
        cursor.gotoEndOfUsedArea(False)
        return sheet.getCellRangeByPosition(0, 0, cursor.RangeAddress.EndColumn, cursor.RangeAddress.EndRow)

    def read(self, path, reference):
        return self._range(path, reference).DataArray

    def write(self, path, reference, value):
        self._range(path, reference).DataArray = ((value,),)

    def paste(self, path, blocks, calculated):
        document = self.documents[path]
        document.enableAutomaticCalculation(False)
        for reference, rows in blocks.items():
            target = _resized(self._range(path, reference), len(rows), len(rows[0]))
            target.DataArray = tuple(tuple(map(_entry, row)) for row in rows)
        if not calculated:
            return []
        sizes = self._sizes(path)
        for _ in range(_MOST_PASSES):
            document.calculate()
            pairs = zip(self.arrays[path], sizes.DataArray, strict=True)
            outcomes = [self._spill(path, array, int(height), int(width)) for array, (height, width) in pairs]
            if "moved" not in outcomes:
                document.enableAutomaticCalculation(True)
                return [f"{a[0]}!{a[1]}" for a, each in zip(self.arrays[path], outcomes, strict=True) if each]
        raise RuntimeError("the tables' sizes do not settle")

    def _sizes(self, path):
        """Cells, on a sheet of their own, that hold the height and width of each array's result."""
        sheets, arrays = self.documents[path].Sheets, self.arrays[path]
        if not sheets.hasByName(_SIZES):
            sheets.insertNewByName(_SIZES, sheets.Count)
            sheets.getByName(_SIZES).IsVisible = False
            for row, array in enumerate(arrays):
                formula = self._range(path, f"{array[0]}!{array[1]}").getCellByPosition(0, 0).Formula.strip("{=}")
                formula += "}" * (formula.count("{") - formula.count("}"))
                array.append(f"={formula}")
                for at, extent in enumerate(("ROWS", "COLUMNS")):
                    cell = sheets.getByName(_SIZES).getCellRangeByPosition(at, row, at, row)
                    cell.ArrayFormula = f"=IFERROR({extent}({formula});1)"
        return sheets.getByName(_SIZES).getCellRangeByPosition(0, 0, 1, len(arrays) - 1)

    def _spill(self, path, array, height, width):
        sheet, address, name, formula, *size = array
        if size == [height, width]:
            return None
        old = self._range(path, f"{sheet}!{address}")
        array[4:] = old.Rows.Count, old.Columns.Count
        if array[4:] == [height, width]:
            return None
        new = _resized(old, height, width)
        others = new.queryContentCells(_CONTENTS)
        if any(cells.AbsoluteName != cells.queryIntersection(old.RangeAddress).AbsoluteName for cells in others):
            return "blocked"
        old.clearContents(_CONTENTS)
        if old.getCellByPosition(0, 0).Formula:  # it has taken its result's size, and Calc clears no part of an array
            for row, column in product(*map(range, array[4:])):
                old.getCellByPosition(column, row).Value = 0
            old.clearContents(_CONTENTS)
        new.ArrayFormula = formula
        if not new.getCellByPosition(width - 1, height - 1).Formula:
            raise RuntimeError(f"Calc did not enter {new.AbsoluteName}")
        array[1], array[4:] = new.AbsoluteName.rpartition(".")[2].replace("$", ""), (height, width)
        if name:
            self.documents[path].NamedRanges.getByName(name).Content = new.AbsoluteName
        return "moved"

    def errors(self, path):
        found = [sheet.queryFormulaCells(_FORMULA_ERRORS).Cells for sheet in self.documents[path].Sheets]
        return {cell.AbsoluteName.replace("$", ""): cell.String for cells in found for cell in cells}

    def export_pdf(self, path, target, whole_sheets):
        data = uno.Any("[]com.sun.star.beans.PropertyValue", properties(SinglePageSheets=whole_sheets))
        options = properties(FilterName="calc_pdf_Export", FilterData=data)
        self.documents[path].storeToURL(uno.systemPathToFileUrl(target), options)

    def close(self, path):
        self.documents.pop(path).close(True)


def main(pipe):
    driver, reply = Driver(pipe), {"result": None}
    while request := exchange(**reply):
        try:
            reply = {"result": getattr(driver, request[0])(*request[1:])}
        except Exception as error:
            reply = {"error": repr(error)}


if __name__ == "__main__":
    main(sys.argv[1])
