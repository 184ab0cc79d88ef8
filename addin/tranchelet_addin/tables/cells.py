"""Readers of single cells. Each takes the cell and the unit that its header names, and raises `BadCell`."""

import math
import re
import unicodedata
from collections.abc import Callable
from contextvars import ContextVar
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from operator import itemgetter
from typing import Any, TypeVar

from tranchelet import Tenor, TrancheletError
from tranchelet.checks import squeezed
from tranchelet.host import series_maturity
from tranchelet_addin.tables.notation import BadCell as BadCell
from tranchelet_addin.tables.notation import UnclearDate, read_date, read_number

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
LOWEST_PLAIN = -2e9  # errors lie below this
_ERROR_OF: dict[object, int] = {text: code for code, text in EXCEL_ERRORS.items()}
_ERROR_OF |= {_COM_ERROR + code: code for code in range(2000, 2100)}
# As CSV files hold them when saved in German, French, Spanish, Italian or Dutch.
_ERROR_OF |= dict.fromkeys(["#NV", "#N/D", "#N/B"], 2042)
_ERROR_OF |= dict.fromkeys(["#WERT!", "#VALEUR!", "#¡VALOR!", "#VALORE!", "#WAARDE!"], 2015)
_ERROR_OF |= dict.fromkeys(["#BEZUG!", "#¡REF!", "#RIF!", "#VERW!"], 2023)

_PER_UNIT = {"%": 100.0, "bp": 10_000.0, "decimal": 1.0}
_ZEROS = {"k": 3, "mm": 6, "bn": 9}
TENOR_UNITS = {"years": "Y", "months": "M"}
_SIDES = {
    "Buy": "buy b bought buyer byer buyprotection boughtprotection protectionbuyer longprotection shortrisk",
    "Sell": "sell s sold seller sllr sellprotection soldprotection protectionseller shortprotection longrisk",
}
_SIDE_OF = {word: side for side, words in _SIDES.items() for word in words.split()}
_FREQUENCIES = {"monthly": 12, "quarterly": 4, "q": 4, "semiannual": 2, "semiannually": 2, "annual": 1, "annually": 1}
_TENOR_WORDS = re.compile(r"(?<=[ymwd])(?:ears?|rs?|onths?|ths?|os?|eeks?|ks?|ays?)|(?<=\d)[-_](?=[ymwd])")
_TENOR_COMMA = re.compile(r"(?<=\d),(?=\d\d?\D)")
_SERIAL = re.compile(r"\s*(\d{5}|\d{8})(?:[.,]\d+)?\s*", re.ASCII)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | {0xA0: " "}


class Percent(float):
    """A number whose format shows its unit, most often %. Like the text `0.28%`, it overrules a header's."""


class Counted(str):
    """A number whose format shows it as a tenor, like 5Y. Where a number is wanted, it is still that number."""


class Heading(str):
    """A DataFrame's header. It is a header like any other, but where bare values are wanted, it is known to be none."""


class IndexHeading(Heading):
    """That of its index, whose column holds labels and not values."""


class Since1904(float):
    """A number in a workbook whose date serials count from 1904."""


class Unreadable(str):
    """Stands in for a cell whose value a file does not give. Its text is the cause and the remedy."""


class ErrorInInput(TrancheletError):
    """An input held an Excel error, which the calling cell should show in its turn."""

    def __init__(self, message: str, code: int = 2015) -> None:
        super().__init__(message)
        self.code = code


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not (cell.strip() if cell.isascii() else text(cell)))


def is_all_filled_text(column: list[Any]) -> bool:
    """Quick on a long column that repeats a few names."""
    return set(map(type, column)) == {str} and not any(map(is_blank, set(column)))


def blanks_in(rows: Rows, at: int) -> list[int]:
    """Which rows are blank in a column. Most cells show by their first letter that they are not."""
    if is_all_filled_text(list(map(itemgetter(at), rows))):
        return []
    return [i for i, row in enumerate(rows) if not (type(c := row[at]) is str and c[:1].isalnum()) and is_blank(c)]


def error_code(cell: Cell) -> int | None:
    if not isinstance(cell, str):
        return _ERROR_OF.get(cell)
    if "#" not in cell:
        return None
    words = cell.strip().upper()
    return 2042 if words.startswith("#N/A") else _ERROR_OF.get(words)  # data feeds add their reason after it


def read(reader: Reader[Value], cell: Cell, place: str | Callable[[], str], unit: str | None = None) -> Value:
    """Read a cell that must not be blank or an error."""
    code = error_code(cell)
    try:
        if code is not None:
            raise BadCell(f"the cell holds the Excel error {EXCEL_ERRORS.get(code, code)}. Mend that cell first.")
        if is_blank(cell):
            raise BadCell("it is blank. Give a value.")
        if isinstance(cell, Unreadable):
            raise BadCell(str(cell))
        return reader(cell, unit)
    except BadCell as error:
        message = f"{place if isinstance(place, str) else place()}: {error}"
        raise (TrancheletError(message) if code is None else ErrorInInput(message, code)) from None


def number(cell: Cell, unit: str | None = None) -> float:
    """A decimal, unless the header or the text names another unit."""
    if isinstance(cell, str) and (found := read_number(cell)):
        value, own, is_money = found
        if unit in _PER_UNIT and (is_money or own in _ZEROS):
            raise BadCell(f"{shown(cell)} is an amount, where a rate belongs. Give a number, like 120bp or 40%.")
        unit = own or unit
    elif isinstance(cell, float | Real) and not isinstance(cell, bool):
        value, unit = float(cell), None if isinstance(cell, Percent) else unit
    elif isinstance(cell, Counted):
        value = float(cell[:-1])
    else:
        raise BadCell(f"{shown(cell)} is not a number. Give a number.")
    if unit == "m":
        raise BadCell(f"{value:g}M is ambiguous: M may be thousands or millions. Write K or MM.")
    if unit in _ZEROS:
        value, unit = float(Decimal(repr(value)).scaleb(_ZEROS[unit])), None  # so that 1.1MM is exact
    if not math.isfinite(value):
        raise BadCell(f"{shown(cell)} is not a finite number. Give a number.")
    return value / _PER_UNIT[unit] if unit in _PER_UNIT else value


def spread(cell: Cell, unit: str | None = None) -> float:
    """Basis points, unless the header or the text names another unit; the result is a decimal."""
    if unit and unit not in _PER_UNIT:
        raise BadCell(f"its header's unit, {unit.upper()}, is that of an amount. Head it (bp), (%) or (decimal).")
    return number(cell, unit or "bp")


def coupon(cell: Cell, unit: str | None = None) -> float:
    """As `spread`. Excel hands a formula 5% as 0.05, and no contract pays that many basis points."""
    value = spread(cell, unit)
    if value < 0.001 and unit != "decimal" and not names_unit(cell) and (bare := number(cell)) in (0.01, 0.05):
        raise BadCell(
            f"{bare:g} would be {1e4 * value:g} bp, and looks like {bare:.0%}. For that, write {1e4 * bare:g} in bp, "
            f'or the text "{bare:.0%}"; if it is right, write "{1e4 * value:g}bp".'
        )
    return value


def price(cell: Cell, unit: str | None = None) -> float:
    """A price per 100, as the upfront that the buyer of protection pays."""
    value = number(cell) if names_unit(cell) or unit == "decimal" else number(cell) / 100
    if not 0.02 < value < 2:
        raise BadCell(f"{shown(cell)} is not a price per 100. Give 100 less the points upfront, like 95.03.")
    return float(1 - Decimal(f"{value:.15g}"))  # so that 95.03 is the 0.0497 that one would type


def names_unit(cell: Cell) -> bool:
    """Whether a number says itself what unit it is in."""
    found = read_number(cell) if isinstance(cell, str) and not cell[-1:].isdigit() else None
    return isinstance(cell, Percent) or bool(found and found[1])


def is_number(cell: Cell) -> bool:
    try:
        number(cell)
    except BadCell:
        return False
    return error_code(cell) is None


def side(cell: Cell, unit: str | None = None) -> str:
    if found := _SIDE_OF.get(squeezed(str(cell))):
        return found
    either = " It may speak of protection or of risk, which are opposites." * (squeezed(str(cell)) in ("long", "short"))
    raise BadCell(f"{shown(cell)} is not a side.{either} Write Buy for protection bought, or Sell for protection sold.")


def frequency(cell: Cell, unit: str | None = None) -> int:
    """Payments a year, from their number, a word, or a period like 6M or P3M."""
    words = squeezed(cell) if isinstance(cell, str) else ""
    if period := re.fullmatch(r"p?(1|2|3|4|6|12)m|p?1y", words):
        return 12 // int(period[1] or 12)
    return _FREQUENCIES.get(words) or whole(cell, unit)


def divisor(reader: Reader[Any], unit: str | None) -> float | None:
    """What a reader divides a plain number by, if that is all that it does to one."""
    if reader is not number and reader is not spread:
        return None
    return _PER_UNIT.get(unit or ("bp" if reader is spread else "decimal"))


def read_plain(reader: Reader[Any], column: list[Any], unit: str | None) -> list[Any] | None:
    """A whole column at once, if it holds only plain numbers or only plain names."""
    kinds = set(map(type, column))
    if kinds == {float} and (per_unit := divisor(reader, unit)):
        is_plain = math.isfinite(sum(column)) and min(column) > LOWEST_PLAIN
        return [cell / per_unit for cell in column] if is_plain else None
    if kinds == {str} and reader is text and (together := "".join(column)).isascii() and "#" not in together:
        return names if all(names := list(map(str.strip, column))) else None
    return None


def one_of(*options: str) -> Reader[str]:
    """A reader of one of these words, in any case."""

    def read_choice(cell: Cell, unit: str | None = None) -> str:
        for option in options:
            if squeezed(str(cell)) == squeezed(option):
                return option
        raise BadCell(f"{shown(cell)} is not known. Choose from {', '.join(options)}.")

    return read_choice


def whole(cell: Cell, unit: str | None = None) -> int:
    value = number(cell, unit)
    if value != int(value) or abs(value) > 2**53:
        raise BadCell(f"{value:g} will not do. Give a whole number.")
    return int(value)


def flag(cell: Cell, unit: str | None = None) -> bool:
    word = cell.strip().lower() if isinstance(cell, str) else cell
    if word in (True, "true", "yes", "y", "1"):
        return True
    if word in (False, "false", "no", "n", "0"):
        return False
    raise BadCell(f"{shown(cell)} is neither TRUE nor FALSE. Give one of the two.")


def text(cell: Cell, unit: str | None = None) -> str:
    """Text as it stands. A whole number is text too, since Excel makes one of a ticker like 7203."""
    if isinstance(cell, str):
        return (cell if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_INVISIBLE)).strip()
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e15 and cell == int(cell):
        return str(int(cell))
    raise BadCell(f"{shown(cell)} is not text. Give text; a leading apostrophe makes Excel keep it so.")


def day(cell: Cell, unit: str | None = None) -> date:
    """A date, a date serial, or text that can name only one date."""
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    if isinstance(cell, str) and (found := read_date(cell)):
        return found
    if isinstance(cell, str) and (match := _SERIAL.fullmatch(cell)):
        serial = float(match[1])
    elif isinstance(cell, Real) and not isinstance(cell, bool):
        serial = float(cell)
    else:
        raise BadCell(f"{shown(cell)} is not a date. Give a date, or text like 2026-03-20.")
    if 19_500_101 <= serial <= 22_001_231 and (found := read_date("{}{}{}{}-{}{}-{}{}".format(*str(int(serial))))):
        return found
    if not 18_000 < serial < 110_000:
        raise BadCell(f"{serial:.10g} is not the serial of a date from 1950 to 2200. Give a date.")
    return (date(1904, 1, 1) if isinstance(cell, Since1904) else epoch()) + timedelta(int(serial))


def epoch() -> date:
    """Day zero of the calling workbook's date serials."""
    return date(1904, 1, 1) if DATE_1904.get() else date(1899, 12, 30)


@lru_cache(maxsize=1024)
def tenor(words: str) -> Tenor | None:
    """`5Y`, `5 Yr`, `6 months`."""
    return Tenor.parse(_TENOR_COMMA.sub(".", _TENOR_WORDS.sub("", words.lower())))


def as_tenor(cell: Cell, unit: str) -> Cell:
    """A number of years or months as the text of a tenor. Anything else, a date's serial too, stays as it is."""
    return f"{number(cell):g}{TENOR_UNITS[unit]}" if is_number(cell) and 0 < number(cell) < 1500 else cell


def horizon(cell: Cell, unit: str | None = None) -> date | Tenor:
    cell = as_tenor(cell, unit) if unit and unit in TENOR_UNITS else cell
    if isinstance(cell, str) and (length := tenor(cell.removeprefix("P"))):
        return length
    if isinstance(cell, str) and (maturity := series_maturity(cell)):
        return maturity
    try:
        return day(cell)
    except UnclearDate:
        raise
    except BadCell:
        if isinstance(cell, str) and re.fullmatch(r"[0-9]{1,2}", cell.strip()):
            cell = float(cell)
        small = isinstance(cell, int | float) and not isinstance(cell, bool) and 0 < cell <= 100
        remedy = (
            f"For {cell:g} years, write {cell:g}Y."
            if small
            else "Give a date, or a tenor like 5Y, or a series like CDX IG 45."
        )
        raise BadCell(f"{shown(cell)} is neither a date nor a tenor. {remedy}") from None


def shown(cell: Cell) -> str:
    """A cell as an error message quotes it."""
    if isinstance(cell, str):
        return f"the text {cell if len(cell) <= 60 else cell[:57] + '...'!r}"
    if isinstance(cell, bool):
        return str(cell).upper()
    return f"{cell:.10g}" if isinstance(cell, float) else str(cell)
