"""Readers of single cells. Each takes the cell and the unit that its header names, and raises `BadCell`."""

import math
import re
from collections.abc import Callable
from contextvars import ContextVar
from datetime import date, datetime, timedelta
from numbers import Real
from typing import Any, TypeVar

from tranchelet import Tenor, TrancheletError

Cell = float | int | str | bool | date | None
Rows = list[list[Any]]  # of cells; lists are invariant, so Cell here would need a cast at every table
Value = TypeVar("Value")
Reader = Callable[[Cell, str | None], Value]

# Whether date serials count from 1904, as some workbooks' do.
DATE_1904: ContextVar[bool] = ContextVar("DATE_1904", default=False)

# Excel's error numbers. Over COM, error n arrives as the integer _COM_ERROR + n.
EXCEL_ERRORS = {
    2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?", 2036: "#NUM!", 2042: "#N/A",
    2043: "#GETTING_DATA", 2045: "#SPILL!", 2046: "#CONNECT!", 2047: "#BLOCKED!", 2048: "#UNKNOWN!", 2049: "#FIELD!",
    2050: "#CALC!", 2051: "#BUSY!",
}  # fmt: skip
_COM_ERROR = 0x800A0000 - 2**32
_ERROR_OF: dict[object, int] = {text: code for code, text in EXCEL_ERRORS.items()}
_ERROR_OF |= {_COM_ERROR + code: code for code in range(2000, 2100)}

_PER_UNIT = {"%": 100.0, "bp": 10_000.0, "decimal": 1.0}
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(%|bp)?(?:(?<=p)s)?", re.ASCII)
_TENOR_WORDS = re.compile(r"(?<=[ymwd])(?:ears?|rs?|onths?|ths?|os?|eeks?|ks?|ays?)")
_ISO_DATE = re.compile(r"(\d{4}-\d\d-\d\d)(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?", re.ASCII)


class BadCell(TrancheletError):
    """The cause and the remedy; whoever read the cell adds the place."""


class ErrorInInput(TrancheletError):
    """An input held an Excel error, which the calling cell should show in its turn."""

    def __init__(self, message: str, code: int = 2015) -> None:
        super().__init__(message)
        self.code = code


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def error_code(cell: Cell) -> int | None:
    return _ERROR_OF.get(cell.strip() if isinstance(cell, str) else cell)


def read(reader: Reader[Value], cell: Cell, place: str | Callable[[], str], unit: str | None = None) -> Value:
    """Read a cell that must not be blank or an error."""
    code = error_code(cell)
    try:
        if code is not None:
            raise BadCell(f"the cell holds the Excel error {EXCEL_ERRORS.get(code, code)}. Mend that cell first.")
        if is_blank(cell):
            raise BadCell("it is blank. Give a value.")
        return reader(cell, unit)
    except BadCell as error:
        message = f"{place if isinstance(place, str) else place()}: {error}"
        raise (TrancheletError(message) if code is None else ErrorInInput(message, code)) from None


def number(cell: Cell, unit: str | None = None) -> float:
    """A decimal, unless the header or the text names another unit."""
    if isinstance(cell, str) and (match := _NUMBER.fullmatch(cell.strip().lower())):
        value, unit = float(match[1]), match[2] or unit
    elif isinstance(cell, float | Real) and not isinstance(cell, bool):
        value = float(cell)
    else:
        raise BadCell(f"{shown(cell)} is not a number. Give a number.")
    if not math.isfinite(value):
        raise BadCell(f"{shown(cell)} is not a finite number. Give a number.")
    return value / _PER_UNIT[unit] if unit else value


def spread(cell: Cell, unit: str | None = None) -> float:
    """Basis points, unless the header or the text names another unit; the result is a decimal."""
    return number(cell, unit or "bp")


def whole(cell: Cell, unit: str | None = None) -> int:
    value = number(cell, unit)
    if value != int(value) or abs(value) > 2**53:
        raise BadCell(f"{value:g} will not do. Give a whole number.")
    return int(value)


def flag(cell: Cell, unit: str | None = None) -> bool:
    word = cell.strip().lower() if isinstance(cell, str) else cell
    if word in (True, "true", "yes", "1"):
        return True
    if word in (False, "false", "no", "0"):
        return False
    raise BadCell(f"{shown(cell)} is neither TRUE nor FALSE. Give one of the two.")


def text(cell: Cell, unit: str | None = None) -> str:
    """Text as it stands. A whole number is text too, since Excel makes one of a ticker like 7203."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e15 and cell == int(cell):
        return str(int(cell))
    raise BadCell(f"{shown(cell)} is not text. Give text; a leading apostrophe makes Excel keep it so.")


def day(cell: Cell, unit: str | None = None) -> date:
    """A date, a date serial, or ISO text."""
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    if isinstance(cell, str) and (match := _ISO_DATE.fullmatch(cell.strip())):
        try:
            return date.fromisoformat(match[1])
        except ValueError as error:
            raise BadCell(f"{shown(cell)} is not a date ({error}). Write it as YYYY-MM-DD.") from None
    try:
        serial = number(cell)
    except BadCell:
        raise BadCell(f"{shown(cell)} is not a date. Give a date, or text like 2026-03-20.") from None
    if not 18_000 < serial < 110_000:
        raise BadCell(f"{serial:.10g} is not the serial of a date from 1950 to 2200. Give a date.")
    return epoch() + timedelta(int(serial))


def epoch() -> date:
    """Day zero of the calling workbook's date serials."""
    return date(1904, 1, 1) if DATE_1904.get() else date(1899, 12, 30)


def tenor(words: str) -> Tenor | None:
    """`5Y`, `5 Yr`, `6 months`."""
    return Tenor.parse(_TENOR_WORDS.sub("", words.lower()))


def horizon(cell: Cell, unit: str | None = None) -> date | Tenor:
    if isinstance(cell, str) and (length := tenor(cell)):
        return length
    try:
        return day(cell)
    except BadCell:
        small = isinstance(cell, int | float) and not isinstance(cell, bool) and 0 < cell <= 100
        remedy = f"For {cell:g} years, write {cell:g}Y." if small else "Give a date, or a tenor like 5Y."
        raise BadCell(f"{shown(cell)} is neither a date nor a tenor. {remedy}") from None


def shown(cell: Cell) -> str:
    """A cell as an error message quotes it."""
    if isinstance(cell, str):
        return f"the text {cell if len(cell) <= 60 else cell[:57] + '...'!r}"
    if isinstance(cell, bool):
        return str(cell).upper()
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell)
