"""The cells of a run: tranches named like `0-3%`, and quotes like `28.5/29`, `28 1/2` or `30% + 500`."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import BadCell, Cell
from tranchelet_addin.tables.ranges import Range

Strikes = tuple[float, float]  # in percent

_POINT, _DASH = r"(\d{1,3}(?:[.,]\d+)?)", r"[-\u2010-\u2015\u2212\uff0d]"
STRIKES = re.compile(rf"(?<![\d.,-]){_POINT} ?%? ?(?:{_DASH}|to) ?{_POINT}(?![.,]?\d|-| ?y\b) ?%?", re.IGNORECASE)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DATE_SERIALS = (18_000, 110_000)
_SHORT_DATE = re.compile(r"(\d\d?)[- ]([a-z]{3})|([a-z]{3})[- ](\d\d?)")
_FRACTION = re.compile(r"(?<![\d.,/])(\d+)[ -](\d\d?)/(2|4|8|16|32|64)(?![\d.,])")
_BARE_FRACTION = re.compile(r"(-?)(\d\d?)/(2|4|8|16|32|64)")
_VULGAR = re.compile(r"(\d*) ?([¼-¾⅛-⅞])")
_UNIT = re.compile(r" ?(%|bps?)$", re.IGNORECASE)
_POINTS = re.compile(r" ?(?:pts?|points?|puf)\b", re.IGNORECASE)
_DASHED = re.compile(rf"-?[\d.,]+ ?{_DASH} ?-?[\d.,]+%?")  # a bid and an ask, or 32nds
_PLUS = re.compile(r"(?<=[\d%]) ?\+ ?(?=\d)")


def strikes_in(cell: Cell) -> Strikes | None:
    if not isinstance(cell, str) or len(cell) > 80 or len(found := STRIKES.findall(cells.text(cell))) != 1:
        return None
    attach, detach = (float(point.replace(",", ".")) for point in found[0])
    return attach, detach


def strikes_behind(cell: Cell) -> list[Strikes]:
    """What may have been typed where Excel made a date: 3-7 is 7 March or 3 July, and 7-15 may be July 2015."""
    pairs: list[tuple[int, int]] = []
    if isinstance(cell, str) and (match := _SHORT_DATE.fullmatch(cells.text(cell).lower())):
        if (month := match[2] or match[3]) in MONTHS:
            pairs = [(MONTHS.index(month) + 1, int(match[1] or match[4]))]
    elif isinstance(cell, str | float | int | date):
        with suppress(BadCell):
            day = cells.day(cell)
            pairs = [(day.month, day.day), *[(day.month, day.year % 100)] * (day.day == 1)]
    return [(float(min(pair)), float(max(pair))) for pair in pairs]


class Figure(NamedTuple):
    """One number, or a bid and an ask, still as cells; and any running coupon after a plus."""

    parts: tuple[Cell, ...]
    coupon: Cell = None


class Figures:
    """A reader of quotes. A number within one is written as the rest of its table's are."""

    def __init__(self, source: Range) -> None:
        texts = {str(cell) for _, row in source.filled() for cell in row if isinstance(cell, str) and len(cell) < 60}
        parts = sorted({part for text in texts for part in _parts(text)[0]} | texts)
        (_, written), *_ = replace(source, rows=[["Parts", *parts]], lines=None).filled()
        self._written = dict(zip(parts, written[1:], strict=True))
        self._has_fractions = any(_FRACTION.search(text) for text in texts)

    def two_way(self, cell: Cell, unit: str | None = None) -> Figure:
        if self._has_fractions and _lone_fraction(cell) is not None:
            raise BadCell(f"{cells.shown(cell)} may be a fraction, or a bid and an ask. Write it in decimals.")
        figure = Figure((cell,))
        if isinstance(cell, str) and len(cell) < 60 and not cells.is_number(cell) and re.search(r"[\d¼-¾⅛-⅞]", cell):
            parts, coupon = _parts(cell)
            figure = Figure(tuple(self._written.get(part, part) for part in parts), coupon)
            if len(parts) > 2 or not all(parts):
                raise BadCell(f"{cells.shown(cell)} is not a quote. Give a number, or a bid and an ask like 28.5/29.")
        for part in figure.parts:
            if isinstance(part, date):
                raise BadCell(f"{part} is a date, as Excel makes of 5/6. Format the cells as Text, and paste again.")
            if isinstance(part, str) and _DASHED.fullmatch(part):
                raise BadCell(f"{cells.shown(cell)} is not a quote. Write decimals, and a bid and an ask like 28.5/29.")
            cells.number(part)
        return figure

    def one_way(self, cell: Cell, unit: str | None = None) -> Figure:
        figure = self.two_way(cell if (fraction := _lone_fraction(cell)) is None else fraction)
        if len(figure.parts) > 1:
            raise BadCell(f"{cells.shown(cell)} is two quotes, under a header for one. Head the column Bid/Ask.")
        return figure


def _lone_fraction(cell: Cell) -> float | None:
    match = _BARE_FRACTION.fullmatch(cell.strip()) if isinstance(cell, str) else None
    return int(match[1] + match[2]) / int(match[3]) if match and int(match[2]) % 2 and _is_proper(match) else None


def _is_proper(match: re.Match[str]) -> bool:
    return int(match[2]) < int(match[3])


def _parts(text: str) -> tuple[list[str], str | None]:
    words = _POINTS.sub("%", " ".join(cells.text(text).split()))
    words = _VULGAR.sub(lambda m: _decimal(int(m[1] or 0) + unicodedata.numeric(m[2])), words)
    words = _FRACTION.sub(lambda m: _decimal(int(m[1]) + int(m[2]) / int(m[3])) if _is_proper(m) else m[0], words)
    words, *coupon = _PLUS.split(words, maxsplit=1)
    parts = [part.strip() for part in words.split("/")]
    if (unit := _UNIT.search(parts[-1])) and not _UNIT.search(parts[0]):
        parts[0] += unit[1]
    return parts, next(iter(coupon), None)


def _decimal(value: float) -> str:
    """With more places than a group of thousands has."""
    return f"{value:.6f}"


def is_in_bp(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower().removesuffix("s").endswith("bp")
