"""Tables from files: the sheets of a workbook, or CSV files."""

import csv
import io
import warnings
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from tranchelet import TrancheletError
from tranchelet_addin.books.book import Book
from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.table import Range

_WORKBOOKS = (".xlsx", ".xlsm")


def read_book(path: Path) -> Book:
    """A workbook, or a folder of CSV files."""
    if path.is_dir():
        return Book(_read_csv(file, file.stem) for file in sorted(path.iterdir()) if file.suffix.lower() == ".csv")
    if path.suffix.lower() not in _WORKBOOKS:
        raise TrancheletError(f"{path}: this is not a book. Give an .xlsx or .xlsm workbook, or a folder of CSV files.")
    return Book(_read_workbook(path))


def read_table(path: Path, name: str) -> Range:
    """A CSV file, a workbook's only sheet, or the table of that name in a book."""
    if path.is_dir():
        return read_book(path).require(name)
    if path.suffix.lower() not in _WORKBOOKS:
        return _read_csv(path, name)
    sheets = _read_workbook(path)
    return sheets[0] if len(sheets) == 1 else Book(sheets).require(name)


def _read_csv(path: Path, place: str) -> Range:
    try:
        return _rectangle(place, csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline="")))
    except (UnicodeDecodeError, csv.Error) as error:
        raise TrancheletError(f"{path}: this is not a UTF-8 CSV file ({error}). Save it as CSV UTF-8.") from None


def _read_workbook(path: Path) -> list[Range]:
    import openpyxl  # slow to import

    content = io.BytesIO(path.read_bytes())
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, none of which is read
            workbook = openpyxl.load_workbook(content, data_only=True)
            return [_rectangle(sheet.title, sheet.iter_rows(values_only=True)) for sheet in workbook.worksheets]
    except Exception as error:  # a damaged file can raise nearly anything from the zip and XML layers
        raise TrancheletError(f"{path}: it cannot be read as a workbook ({error}). Save it again as .xlsx.") from None


def _rectangle(place: str, rows: Iterable[Iterable[object]]) -> Range:
    table: list[list[Cell]] = [
        [cell if cell is None or isinstance(cell, int | float | date) else str(cell) for cell in row] for row in rows
    ]
    width = max(map(len, table), default=0)
    return Range(place, [row + [None] * (width - len(row)) for row in table])
