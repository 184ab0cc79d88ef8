"""Numbers and dates written as text, and the notation that decides between two readings of one."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from tranchelet import TrancheletError

ORDERS = ("DMY", "MDY", "YMD")
CURRENCY = "[$€£¥]|usd|eur|gbp|jpy|chf"
UNITS = {
    **dict.fromkeys(["%", "pct", "percent"], "%"),
    **dict.fromkeys(["bp", "bps", "basis points"], "bp"),
    **dict.fromkeys(["k", "thousand", "thousands"], "k"),
    **dict.fromkeys(["mm", "mn", "mio", "mln", "million", "millions"], "mm"),
    **dict.fromkeys(["bn", "billion", "billions"], "bn"),
    "m": "m",  # a thousand to some desks and a million to others, so it is recognised only to be refused
}
PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_NUMBER = re.compile(
    rf"(?P<sign>[+-]?)(?:(?P<money>{CURRENCY}) ?)?(?P<late_sign>[+-]?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.])?)"
    rf"(?P<power>e[+-]?\d+)? ?(?P<unit>{'|'.join(UNITS)})? ?(?P<late_money>{CURRENCY})?",
    re.ASCII,
)
# Thousands are grouped by the other mark, in threes or in lakhs, or by spaces or apostrophes.
_DIGITS = {
    mark: re.compile(
        rf"(?=.*\d)(?:\d*|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
        rf"|[1-9]\d{{0,2}}(?:[' ]\d{{3}})+)(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
# Typeset minus signs and apostrophes, and the full-width forms of East Asian keyboards.
_TYPESET = str.maketrans("\u2212\u2013\u2019", "--'") | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_MARKS = {".": "point", ",": "comma"}

# A time in a zone may fall on another day here, so only midnight may carry one.
_TIME = r"(?:[ t]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?|[ t]00:00(?::00(?:\.0+)?)?(?:z|[+-]\d\d:?\d\d))?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})([-/.])(\d\d?)\2(\d\d?){_TIME}", re.ASCII)
_ANY_ORDER = re.compile(rf"\s*(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d){_TIME}\s*", re.ASCII | re.IGNORECASE)
_WEEKDAY, _GAP = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?", r"[-/., ]"
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})", r"(?P<year>\d{4}|\d\d)"
_WORDED = [
    re.compile(_WEEKDAY + pattern + _TIME, re.ASCII)
    for pattern in (
        f"{_DAY}{_GAP}*{_MONTH}{_GAP}*{_YEAR}",
        f"{_MONTH}{_GAP}*{_DAY}{_GAP}+{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}*{_MONTH}{_GAP}*{_DAY}",
    )
]
_MONTHS = (
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
)  # fmt: skip
_LONGEST = 100


class BadCell(TrancheletError):
    """The cause and the remedy; whoever read the cell adds the place."""


class UnclearDate(BadCell):
    """Text that is meant for a date, but names none or two."""


@dataclass(frozen=True)
class Notation:
    """What a table's options, or else its cells, say of how it writes numbers and dates."""

    marks: str = ""  # the decimal marks seen: none, one or both
    orders: tuple[str, ...] = ORDERS  # those that fit every date
    usually_point: bool = True  # whether 1.234 has a decimal point when nothing says otherwise
    has_options: bool = False  # whether the user has somewhere to give them


class Written(str):
    """Text that carries its table's notation, so that it reads the same wherever the cell is taken."""

    notation = Notation()

    @classmethod
    def under(cls, notation: Notation, text: str) -> "Written":
        cell = cls(text)
        cell.notation = notation
        return cell


def settled(
    texts: Collection[str], mark: str | None, order: str | None, *, usually_point: bool, has_options: bool
) -> dict[str, Written]:
    """Those of a table's texts whose reading depends on its notation. `mark` and `order` are its options."""
    dated = filter(_ANY_ORDER.fullmatch, texts)
    dates = {text: found for text in dated if len(text) < _LONGEST and (found := _dates_by_order(text))}
    orders = (order,) if order else tuple(each for each in ORDERS if all(each in found for found in dates.values()))
    numbers: dict[str, dict[str, str]] = {}
    if mark == "," or not usually_point or any(_match_number(text) for text in texts if "," in text):
        marked = ((text, _match_number(text)) for text in texts if "," in text or "." in text)
        numbers = {text: _digits_by_mark(match) for text, match in marked if match}
    marks = mark or "".join(sorted({next(iter(found)) for found in numbers.values() if len(found) == 1}))
    notation = Notation(marks, orders or ORDERS, usually_point, has_options)
    doubtful = [text for text in numbers if "," in text or marks != "."]
    return {text: Written.under(notation, text) for text in (*dates, *doubtful)}


def read_number(text: str) -> tuple[float, str | None, bool] | None:
    """The value, the unit after it, and whether it has a currency; None for text that is no number."""
    if type(text) is str and PLAIN_NUMBER.fullmatch(text):
        return float(text), None, False
    if not (match := _match_number(text)) or not (found := _digits_by_mark(match)):
        return None
    signs = match["sign"] + match["late_sign"]
    if len(signs) > 1:
        return None
    digits = _chosen_digits(text, found, getattr(text, "notation", Written.notation))
    value = float(signs + digits + (match["power"] or ""))
    return value, UNITS.get(match["unit"]), bool(match["money"] or match["late_money"])


def _match_number(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    words = " ".join(text.lower().split())
    if words[:1] == "(" and words[-1] == ")":  # an accountant's minus
        words = "-" + words[1:-1].strip()
    elif words[-1:] == "-":  # a ledger's
        words = "-" + words[:-1].strip()
    return _NUMBER.fullmatch(words if words.isascii() else words.translate(_TYPESET))


def _digits_by_mark(match: re.Match[str]) -> dict[str, str]:
    """The number as Python writes it, under each decimal mark that it fits."""
    digits = match["digits"]
    bare = digits.replace(" ", "").replace("'", "")
    return {
        mark: bare.replace(other, "").replace(",", ".")
        for mark, other in (".,", ",.")
        if _DIGITS[mark].fullmatch(digits) and not (match["power"] and other in digits)
    }


def _chosen_digits(text: str, found: dict[str, str], notation: Notation) -> str:
    marks, option = notation.marks, ", or set the option Decimal mark to Point or Comma" * notation.has_options
    if len(marks) == 1:
        if marks in found:
            return found[marks]
        raise BadCell(f"'{text.strip()}' does not fit the Decimal mark, which is a {_MARKS[marks]}. Correct either.")
    readings = list(dict.fromkeys(found.values()))
    if len(readings) == 2:
        if not marks and notation.usually_point and "," not in text:
            return found["."]
        large, small = sorted(readings, key=float, reverse=True)
        raise BadCell(
            f"'{text.strip()}' is ambiguous: its mark may be for thousands or for decimals. "
            f"Write {large} or {small}0{option}."
        )
    if marks and "." not in found:
        raise BadCell(
            f"'{text.strip()}' takes a comma for the decimal mark, and other cells take a point. "
            f"Write all alike{option}."
        )
    return readings[0]


def read_date(text: str) -> date | None:
    """None for text that does not look like a date."""
    if len(text) > _LONGEST:
        return None
    words = " ".join(text.lower().split())
    if match := _YEAR_FIRST.fullmatch(words):
        return _date(text, match[1], int(match[3]), match[4])
    if _ANY_ORDER.fullmatch(words):
        return _ordered_date(text.strip(), getattr(text, "notation", Written.notation))
    for match in filter(None, (pattern.fullmatch(words) for pattern in _WORDED)):
        for month, name in enumerate(_MONTHS, 1):
            if name.startswith(match["month"]):
                return _date(text, match["year"], month, match["day"])
    return None


def _date(text: str, year: str, month: int, day: str) -> date:
    century = 0 if len(year) > 2 else 1900 if year >= "90" else 2000
    try:
        return date(century + int(year), month, int(day))
    except ValueError as error:
        raise UnclearDate(f"the text {text.strip()!r} is not a date ({error}). Write it as YYYY-MM-DD.") from None


def _dates_by_order(text: str) -> dict[str, date]:
    found = {}
    if match := _ANY_ORDER.fullmatch(text):
        for order in ORDERS:
            part = dict(zip(order, match.group(1, 3, 4), strict=True))
            if len(part["Y"]) > 1 and len(part["D"]) < 3:
                with suppress(UnclearDate):
                    found[order] = _date(text, part["Y"], int(part["M"]), part["D"])
    return found


def _ordered_date(text: str, notation: Notation) -> date:
    found = {order: day for order, day in _dates_by_order(text).items() if order in notation.orders}
    days = list(dict.fromkeys(found.values()))
    if len(days) == 1:
        return days[0]
    if not days:
        under = f" in the Date order {notation.orders[0]}" * (len(notation.orders) == 1)
        raise UnclearDate(f"the text {text!r} is not a date{under}. Write it as YYYY-MM-DD.")
    option = f", or set the option Date order to {' or '.join(found)}" * notation.has_options
    raise UnclearDate(
        f"'{text}' is ambiguous: it may be {' or '.join(f'{day.day} {day:%B %Y}' for day in days)}. "
        f"Write it as YYYY-MM-DD{option}."
    )
