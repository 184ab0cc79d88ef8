"""What a run says above, between and below its rows: `CDX IG 45 5Y`, `Ref 52`, `100bp running`."""

import re
from typing import NamedTuple

from tranchelet import Tenor
from tranchelet.host import SERIES, Horizon, series_maturity
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, is_blank
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.run.columns import TENOR
from tranchelet_addin.tables.run.figures import DATE_SERIALS, STRIKES

_NUMBER = r"-?\d+(?:[.,]\d+)?(?: \d\d?/\d\d?\b)?(?: ?(?:bps?\b|%))?"
_WORDS = r"(?:[ :=@(),]|\b(?:ref(?:erence)?|index|level|lvl|spread|sprd|price|px|upfront|bps?|of|at|is)\b\.?)*"
INDEX_LABEL = re.compile(rf"\b(?:ref(?:erence)?\b\.?|index\b){_WORDS}", re.IGNORECASE)
_LEVEL = re.compile(
    rf"(?P<words>(?:(?:index )?\bref(?:erence)?(?![a-z])\.?|\bindex\b|@){_WORDS})"
    rf"(?P<level>{_NUMBER}(?: ?/ ?{_NUMBER})?)(?![-\w/]|[.,:]\d| ?y(?:(?:ea)?rs?)?\b)",
    re.IGNORECASE,
)
_COUPON = re.compile(
    r"(?P<index>index )?\b(?:coupon|cpn|running)(?: \(?bps?\)?)?[ :=]*"
    r"(?P<after>\d+(?: ?(?:bps?\b|%))?)(?![-\w/]|[.,]\d)"
    r"|(?<![\w.,])(?P<before>\d+ ?(?:bps?|%)) (?:running|coupon|cpn)\b",
    re.IGNORECASE,
)
_OWN_COUPON = re.compile(
    r"(?:\+|\b(?:coupon|cpn|running))[ :=]*(\d+ ?(?:bps?\b|%)|\d\d+)(?![\w/]|[.,]\d)"
    r"|(?<![\w.,])(\d+ ?bps?\b|\d+ ?%?(?= (?:running|coupon|cpn)\b))",
    re.IGNORECASE,
)
_SERIES = re.compile(rf"(?<!\w)(?:{SERIES.pattern})(?!\w)", re.IGNORECASE | re.ASCII)


class Caption(NamedTuple):
    line: int = 0
    series: str = ""
    tenor: Tenor | None = None
    level: str = ""
    level_words: str = ""
    coupon: str = ""
    index_coupon: str = ""
    rest: str = ""  # the words that say none of these

    @property
    def says_something(self) -> bool:
        return any(self[1:-1])

    @property
    def is_whole(self) -> bool:
        return self.says_something and words_of(self.rest) <= {"tranche", "tranches", "run", "maturity", "tenor"}


def caption_of(line: int, row: list[Cell]) -> Caption:
    text = " ".join(" ".join(_words(cell) for cell in row if not is_blank(cell))[:300].split())
    caption = Caption(line)
    if len(named := list(_SERIES.finditer(text))) == 1 and series_maturity(named[0][0]):
        years = named[0]["years"]
        series = named[0][0][: named[0].start("years") - named[0].start()].strip(" ._-") if years else named[0][0]
        caption = caption._replace(series=series, tenor=Tenor(12 * int(years)) if years else None)
        text = text.replace(named[0][0], " ")
    if len(tenors := TENOR.findall(text)) == 1 and not caption.tenor:
        caption, text = caption._replace(tenor=cells.tenor(tenors[0])), TENOR.sub(" ", text)
    is_of_one = "equity" in text.lower() or STRIKES.search(text)
    if len(coupons := list(_COUPON.finditer(text))) == 1 and not is_of_one:
        coupon = coupons[0]["after"] or coupons[0]["before"]
        caption = caption._replace(index_coupon=coupon) if coupons[0]["index"] else caption._replace(coupon=coupon)
        text = _COUPON.sub(" ", text)
    if len(levels := list(_LEVEL.finditer(text))) == 1:
        caption = caption._replace(level=levels[0]["level"], level_words=levels[0]["words"])
        text = _LEVEL.sub(" ", text)
    return caption._replace(rest=text + " figures" * bool(re.search(r"\d", text)))


def tranche_caption(line: int, label: Cell) -> Caption:
    """What a tranche's name says besides its strikes, as in `IG45 0-3% +500`."""
    text = STRIKES.sub(" ", label) if isinstance(label, str) else ""
    if len(coupons := _OWN_COUPON.findall(text)) != 1:
        return caption_of(line, [text])
    return caption_of(line, [_OWN_COUPON.sub(" ", text)])._replace(coupon="".join(coupons[0]).strip())


def _words(cell: Cell) -> str:
    if isinstance(cell, cells.Percent):
        return f"{100 * cell:.12g}%"
    if isinstance(cell, float) and DATE_SERIALS[0] < cell < DATE_SERIALS[1]:
        return str(cells.day(cell))
    return f"{cell:.12g}" if isinstance(cell, float) else str(cell)


def on_series(series: str, maturity: Horizon | None) -> Horizon | None:
    """A tenor of a series counts from the series' start, and not from today."""
    if not series or not (maturity is None or (isinstance(maturity, Tenor) and maturity.years % 1 == 0)):
        return maturity
    return series_maturity(series, int(maturity.years) if maturity else 5)
