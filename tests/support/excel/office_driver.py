"""Drives LibreOffice for `libreoffice.py`. It runs under the Python that has `uno`, and talks in lines of JSON."""

import json
import struct
import sys
import time
from functools import cache
from itertools import product

import uno
import unohelper
from com.sun.star.beans import PropertyValue
from com.sun.star.connection import NoConnectException
from com.sun.star.task import XJob

_FORMULA_ERRORS = 4  # com.sun.star.sheet.FormulaResult.ERROR
_CONTENTS = 1 | 2 | 4 | 16  # com.sun.star.sheet.CellFlags: numbers, dates, text and formulas
_NAN, _FIRST_ERROR = 0x7FF8 << 48, 1000  # Calc keeps an error's number in the low bits of a NaN
_MOST_PASSES, _WIDEST, _SIZES = 12, 1000, "Sizes of spills"


def exchange(**message):
    print(json.dumps(message), flush=True)
    return json.loads(sys.stdin.readline() or "null")


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def as_tuples(value):
    return tuple(map(as_tuples, value)) if isinstance(value, list) else value


def _entry(cell):
    return "" if cell is None else int(cell) if isinstance(cell, bool) else cell


class Spills:
    """Enters each array again at its result's size. Every object fetched from Calc costs milliseconds."""

    def __init__(self, document, arrays):
        """Each array is its sheet, its top row, left column, height and width, and any name that follows it."""
        sheets = document.Sheets
        sheets.insertNewByName(_SIZES, sheets.Count)
        self.document, self.names, self.arrays, self.sheet = (
            document,
            document.NamedRanges,
            arrays,
            cache(sheets.getByName),
        )
        self.sheet(_SIZES).IsVisible = False
        self.formulas = [self.sheet(name).getCellByPosition(left, top).Formula[2:-1] for name, top, left, *_ in arrays]
        for row, formula in enumerate(self.formulas):
            size = f"=IFERROR(ROWS({formula})*{_WIDEST}+COLUMNS({formula});{_WIDEST + 1})"
            self._block(_SIZES, row, 0, 1, 1).ArrayFormula = size
        self.sizes = self._block(_SIZES, 0, 0, len(arrays), 1)

    def _block(self, sheet, top, left, height, width):
        return self.sheet(sheet).getCellRangeByPosition(left, top, left + width - 1, top + height - 1)

    def settle(self):
        """Returns the arrays that are blocked."""
        for _ in range(_MOST_PASSES):
            self.document.calculate()
            sizes = [list(divmod(int(size), _WIDEST)) for [size] in self.sizes.DataArray]
            wrong = [each for each in zip(self.arrays, self.formulas, sizes, strict=True) if each[0][3:5] != each[2]]
            if not sum(self._enter(*each) for each in wrong):
                return [formula for _, formula, _ in wrong]
        raise RuntimeError("the tables' sizes do not settle")

    def _enter(self, array, formula, size):
        *corner, height, width, name = array
        old, new = self._block(*corner, height, width), self._block(*corner, *size)
        filled = new.getFormulaArray()
        if any(cell for i, row in enumerate(filled) for j, cell in enumerate(row) if i >= height or j >= width):
            return False
        old.clearContents(_CONTENTS)
        if old.getFormulaArray()[0][0]:  # it has taken its result's size, and Calc clears no part of an array
            for row, column in product(range(height), range(width)):
                old.getCellByPosition(column, row).Value = 0
            old.clearContents(_CONTENTS)
        new.ArrayFormula = f"={formula}"
        array[3:5] = size
        if name:
            self.names.getByName(name).Content = new.AbsoluteName
        return True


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
        self.documents, self.arrays, self.spills = {}, {}, {}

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
            target = self._range(path, reference).getCellRangeByPosition(0, 0, len(rows[0]) - 1, len(rows) - 1)
            target.DataArray = tuple(tuple(map(_entry, row)) for row in rows)
        if not calculated:
            return []
        if path not in self.spills:
            self.spills[path] = Spills(document, self.arrays[path])
        blocked = self.spills[path].settle()
        document.enableAutomaticCalculation(True)
        return blocked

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
