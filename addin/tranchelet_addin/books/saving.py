"""A report on disk: one workbook, or a CSV file for each table."""

import codecs
import csv
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from tranchelet import TrancheletError
from tranchelet_addin.books.atomic import write_together
from tranchelet_addin.books.columns import AnyRows, columns_of, joined, pieces_of, spelt_out
from tranchelet_addin.books.report import Report, ResultTable, stamp
from tranchelet_addin.books.workers import Cores, in_order
from tranchelet_addin.books.writing import as_csv, as_workbook, write_atomically
from tranchelet_addin.folders import is_writable
from tranchelet_addin.tables.cells import Cell, Rows

_ABOUT = "About"
_ON_EVERY_ROW = ("Inputs hash", "Version")  # a CSV file may travel without the others


def check_destination(out: Path, book: Path) -> None:
    """Refuse now, and not after a long run, what could not be written."""
    if out.suffix.lower() not in (".xlsx", ".csv"):
        raise TrancheletError(
            f"--out {out}: results are written as .xlsx or .csv. Give a name with one of those endings."
        )
    for path in (out, *_earlier_files(out)):
        _check_file(path, book)
    folder = next(folder for folder in out.absolute().parents if folder.exists())
    if not is_writable(folder):
        raise TrancheletError(f"--out {out}: {folder} is not a folder that you can write to. Choose another place.")


def _check_file(path: Path, book: Path) -> None:
    real = Path(os.path.realpath(path))
    joins = any(each.suffix.lower() != ".xlsx" and _same(each.parent, book) for each in (path, real))
    if joins or any(_same(path, file) for file in (_tables_in(book) if book.is_dir() else [book])):
        raise TrancheletError(f"--out {path}: the results would overwrite or join the book. Choose another place.")
    try:
        path.open("r+b").close()
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise TrancheletError(
            f"--out {path}: it cannot be replaced ({error.strerror}). Close it in Excel, or choose another name."
        ) from None


def _tables_in(folder: Path) -> list[Path]:
    return [file for file in folder.iterdir() if file.suffix.lower() != ".xlsx"]


def _same(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def save(report: Report, out: Path, book: Path, cores: Cores | None = None) -> list[Path]:
    """The files written. If any cannot be, the earlier results stay as they were."""
    made = stamp()
    about: Rows = [["Key", "Value"], *map(list, report.about.items()), ["Made by", made]]
    if out.suffix.lower() == ".xlsx":
        _check_file(out, book)
        write_atomically(out, as_workbook([*report.tables, ResultTable(_ABOUT, about)], made, cores=cores))
        return [out]
    first, *others = report.tables
    tables = {out: first.rows, **{_beside(out, table.name): table.rows for table in others}}
    marks = {key: report.about[key] for key in _ON_EVERY_ROW}
    contents: dict[Path, Iterable[bytes] | None] = {path: _csv(rows, marks, cores) for path, rows in tables.items()}
    # About goes last: once it is there, so is the rest.
    contents |= {path: None for path in _earlier_files(out) if path not in tables}
    contents[_beside(out, _ABOUT)] = _csv([*about, *(["Table", table.name] for table in others)], {}, None)
    for path in contents:
        _check_file(path, book)
    write_together(contents)
    return [path for path, content in contents.items() if content]


def _beside(out: Path, table: str) -> Path:
    return out.with_name(f"{out.stem}.{re.sub('[^a-z0-9]+', '-', table.lower())}{out.suffix}")


def _earlier_files(out: Path) -> list[Path]:
    """Those of the last run to this name, which must not be left to pass for this run's."""
    if out.suffix.lower() == ".csv":
        with suppress(OSError, UnicodeError, csv.Error), _beside(out, _ABOUT).open(encoding="utf-8-sig") as file:
            return [_beside(out, row[1]) for row in csv.reader(file) if len(row) == 2 and row[0] == "Table"]
    return []


def _csv(rows: AnyRows, marks: dict[str, Cell], cores: Cores | None) -> Iterator[bytes]:
    yield codecs.BOM_UTF8 + as_csv([[*rows[0], *marks]]).encode()
    yield from in_order(_lines, [(piece, list(marks.values())) for piece in pieces_of(rows[1:])], cores)


def _lines(shared: None, task: tuple[AnyRows, list[Cell]]) -> bytes:
    rows, marks = task
    columns = [*columns_of(rows), *([mark] * len(rows) for mark in marks)]
    patterns, values = zip(*(spelt_out(column, _field, "%r") for column in columns), strict=True)
    return joined(",".join(patterns) + "\n", values).encode(errors="backslashreplace")


def _field(cell: Cell) -> str:
    return str(cell) if isinstance(cell, float) else _quoted(cell)  # a cache would take -0.0 for 0.0


@lru_cache(maxsize=4096, typed=True)
def _quoted(cell: Cell) -> str:
    return as_csv([[cell, None]]).removesuffix(",\n")  # alone in its row, a blank would be quoted
