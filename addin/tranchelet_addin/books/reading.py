"""Tables from files: the sheets of a workbook, or CSV files.

`options` are keyword arguments, as `read_settings` gives them, that overrule the Market table's.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from tranchelet import TrancheletError
from tranchelet.checks import squeezed
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.csv_file import read_csv
from tranchelet_addin.books.other_tables import TABLES
from tranchelet_addin.books.workbook import Workbook
from tranchelet_addin.tables.limits import MOST_FILE_BYTES, within
from tranchelet_addin.tables.options import FILE_OPTIONS
from tranchelet_addin.tables.settings import read_some_settings
from tranchelet_addin.tables.table import Range

_WORKBOOKS = (".xlsx", ".xlsm")
_TEXT_FILES = (".csv", ".tsv", ".txt")
_GLANCE = 60  # rows
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_book(path: Path, options: Mapping[str, Any] | None = None) -> Book:
    """A workbook, or a folder of CSV files. Each table is read when it is first needed."""
    if not path.is_dir() and path.suffix.lower() not in _WORKBOOKS:
        raise TrancheletError(f"{path}: this is not a book. Give an .xlsx or .xlsm workbook, or a folder of CSV files.")
    book = _folder(path, options or {}) if path.is_dir() else _book_of(Workbook(_content(path), str(path)), options)
    book.home = lambda: path.resolve().parent
    return book


def read_table(path: Path, name: str, options: Mapping[str, Any] | None = None) -> Range:
    """A CSV file, a workbook's only sheet, or the table of that name in a book."""
    if path.is_dir():
        return read_book(path, options).require(name)
    content = _content(path)
    if not content.startswith(_ZIP) and path.suffix.lower() not in _WORKBOOKS:
        return read_csv(content, name, (options or {}).get("encoding"))
    workbook = Workbook(content, str(path))
    if squeezed(name) not in map(squeezed, workbook.sheets):
        # Excel used to start a workbook with three sheets, of which one gets used.
        filled = list(islice((sheet for sheet in map(workbook.read, workbook.sheets) if sheet.rows), 2))
        if len(filled) == 1:
            return filled[0]
    return _book_of(workbook, options).require(name)


def _book_of(workbook: Workbook, options: Mapping[str, Any] | None) -> Book:
    return Book(
        {name: partial(workbook.read, name) for name in workbook.sheets}, options, partial(workbook.read, most=_GLANCE)
    )


def _folder(folder: Path, options: Mapping[str, Any]) -> Book:
    files = [file for file in sorted(folder.iterdir()) if file.suffix.lower() in _TEXT_FILES and file.is_file()]
    stems = Counter(file.stem for file in files)

    @cache
    def encoding() -> str | None:
        market = next((file for file in files if squeezed(file.stem) == "market"), None)
        if "encoding" in options or market is None:
            return options.get("encoding")
        content = _content(market)
        # The row that names the encoding is ASCII, whatever the rest is.
        source = read_csv(content, market.stem, None if b"\0" in content else "latin-1")
        return read_some_settings(source, FILE_OPTIONS).get("encoding")

    def load(file: Path) -> Range:
        if stems[file.stem] > 1:
            twins = " and ".join(each.name for each in files if each.stem == file.stem)
            raise TrancheletError(f"Book: {twins} name the same table. Rename one.")
        return read_csv(_content(file), file.stem, encoding())

    def glance(stem: str) -> Range:
        with next(file for file in (*files, *strays) if file.stem == stem).open("rb") as opened:
            return read_csv(opened.read(1 << 16), stem, "latin-1")

    def refuse(file: Path) -> Range:
        raise TrancheletError(
            f"Book: {file.name} would be ignored, since a folder's tables are CSV files. Save it as CSV."
        )

    known = {squeezed(name) for name in TABLES} - {squeezed(stem) for stem in stems}
    strays = [file for file in sorted(folder.glob("*.xls*")) if squeezed(file.stem) in known]
    loaders = {file.stem: partial(refuse, file) for file in strays} | {file.stem: partial(load, file) for file in files}
    return Book(loaders, options, glance)


def _content(path: Path) -> bytes:
    within(path.stat().st_size, MOST_FILE_BYTES, "bytes", str(path))
    content = path.read_bytes()
    if content.startswith(_COMPOUND):
        raise TrancheletError(
            f"{path}: this is an .xls workbook, or one with a password. Save it as .xlsx, without a password."
        )
    return content
