"""What headers say: their usual spellings, their units, and which row of a table holds them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache

from tranchelet.checks import nearest, squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, is_blank
from tranchelet_addin.tables.notation import CURRENCY, UNITS

NAME = (
    "Name", "Ticker", "Company", "Issuer", "Entity", "Reference entity", "Company name", "Issuer name", "Entity name",
    "Reference name", "Obligor",
)  # fmt: skip
MOST_TITLE_ROWS = 30

_ALSO = {
    "recovery": ("Recovery rate", "Recoveries", "Rec", "Rec rate", "RR", "Assumed recovery"),
    "realisedrecovery": ("Realized recovery",),
    "fixedrecovery": ("Fixed recovery rate", "Fixed rec", "Fixed RR", "Digital recovery", "Contractual recovery"),
    "notional": ("Notional amount", "Notionals", "Nominal"),
    "attach": ("Attachment", "Attachment point"),
    "detach": ("Detachment", "Detachment point"),
    "start": ("Start date",),
    "maturity": ("Maturity date",),
    "coupon": ("Running coupon", "Fixed coupon"),
    "side": ("Buy/Sell", "Direction"),
    "pool": ("Pool name", "Pool ID"),
}
# Looser spellings, in order. They count only in a table that has no better one, where nothing else could be meant.
_FAILING_THAT: dict[str, list[tuple[str, ...]]] = {
    "Trade": [("Trade number", "Trade ref", "Deal", "Deal ID", "Dissemination identifier", "UTI")],
    "Product": [("Product type", "Trade type", "Strata trade type", "Instrument", "Instrument type"), ("Type",)],
    "Name": [NAME[1:], ("Reference entity name", "Legal entity ID", "Underlying asset name", "Underlying")],
    "Side": [(
        "Buy sell", "B/S", "Buy or sell", "Buy/Sell indicator", "Buy/Sell protection", "Protection", "Protection side",
        "Trade side", "Trade direction",
    )],
    "Notional": [
        ("Notional amount-Leg 1", "Rounded notional amount 1", "Floating rate payer calculation amount",
         "Calculation amount", "Trade notional", "Original notional", "Face", "Face amount", "Face value", "Principal"),
        ("Amount", "Quantity", "Qty", "Size"),
    ],
    "Coupon": [(
        "Running", "Running spread", "Cpn", "Deal spread", "Contract spread", "Fixed rate", "Fixed rate-Leg 1",
    )],
    "Start": [
        ("Forward start", "Protection start", "Accrual start", "Accrual start date"), ("Effective date", "Effective"),
    ],
    "Maturity": [
        ("End date", "Expiration date", "Expiry", "Expiry date", "Termination date", "Scheduled termination date"),
        ("Tenor", "Term"),
    ],
    "Loading": [("Factor loading",)],
    "Upfront": [("Points upfront", "PUF")],
    "Attach": [("AP", "Lower strike")],
    "Detach": [("DP", "Upper strike", "Exhaustion", "Exhaustion point")],
    "Weight": [("Index weight", "Index weighting", "Weighting", "Portfolio weight", "Pool weight", "Wt", "Wgt")],
}  # fmt: skip
_NAMES = {squeezed(spelling) for spelling in NAME}
_USUAL = {
    *_ALSO,
    *(squeezed(spelling) for spellings in _ALSO.values() for spelling in spellings),
    *("trade", "tradeid", "product", "model", "kind", "correlation", "weight", "loading", "driver", "intensity"),
    *("date", "tenor", "term", "zerorate", "discountfactor", "parrate", "rate", "spread", "upfront", "running"),
    *("hazard", "sector", "key", "value", "valuationdate", "formatversion"),
}
_HEADERS = _NAMES | _USUAL
_COSTLY_TO_MISS = {"notional", "coupon", "upfront"}
_DESCRIPTIVE = {"date", "dates", "currency", "ccy", "frequency", "type", "note", "notes", "source", "comment"}
_UNITS = {**UNITS, "decimal": "decimal", "decimals": "decimal", "000s": "k", "'000": "k", "000": "k"}
_UNITS |= dict.fromkeys(["y", "yr", "yrs", "year", "years"], "years") | dict.fromkeys(["mo", "months"], "months")
_MONEY = rf"(?:{CURRENCY})"
_UNIT = re.compile(
    rf"\s*(?:[(\[]\s*(?:in )?{_MONEY}?\s*({'|'.join(_UNITS)})?\s*{_MONEY}?\s*[)\]]"
    rf"|(?: in )?(%)|(?:[ _]in)?(?:[ _]{_MONEY})?[ _](bps?|pct|percent|mm|mn|bn|millions|thousands)|[ _]{_MONEY})$",
    re.IGNORECASE,
)


@lru_cache(maxsize=1024)
def split_unit(header: str) -> tuple[str, str | None]:
    """`5Y (%)` is `5Y` in percent. A currency is dropped."""
    header = " ".join(unicodedata.normalize("NFKC", cells.text(header)).split())
    if not (match := _UNIT.search(header[-60:])):
        return header, None
    return header[: -len(match[0])], _UNITS.get((match[1] or match[2] or match[3] or "").lower())


def spelt(spellings: Sequence[str]) -> frozenset[str]:
    """These headers and their usual variants, squeezed."""
    return _spelt(*spellings)


@lru_cache(maxsize=1024)
def _spelt(*spellings: str) -> frozenset[str]:
    keys = frozenset(map(squeezed, spellings))
    return keys | {squeezed(other) for key in keys for other in _ALSO.get(key, ())}


@lru_cache(maxsize=1024)
def failing_that(key: str) -> Sequence[frozenset[str]]:
    return [frozenset(map(squeezed, spellings)) for spellings in _FAILING_THAT.get(key, ())]


def unit_named(cell: Cell) -> str | None:
    """The unit, if a cell holds nothing else: `%`, `(bp)`, `in USD MM`."""
    if not isinstance(cell, str) or len(cell) > 30:
        return None
    label, unit = split_unit(f"({cell.strip().strip('()[]')})")
    return None if label or unit in cells.TENOR_UNITS else unit


def is_usual(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 60 and _key(cell) in _HEADERS


@lru_cache(maxsize=1024)
def words_of(label: str) -> frozenset[str]:
    """`CompositeDepth5y` has the words composite, depth and y."""
    return frozenset(map(str.lower, re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", label[:500])))


@lru_cache(maxsize=4096)
def resembles(label: str, key: str) -> bool:
    """Whether a header that is not this key was probably meant for it: `Notionl`, `Notional (lots)`, `Coupon rate`."""
    if nearest(key, [re.split(r"[(\[]", label)[0]], cutoff=0.85):
        return True
    words = set(re.findall("[a-z]+", label.lower()))
    return key.lower() in words & _COSTLY_TO_MISS and words.isdisjoint(_DESCRIPTIVE)


def find_header(rows: Sequence[Sequence[Cell]], named: Collection[str] = ()) -> tuple[int, int]:
    """Which of some filled rows is the header, below any titles, and how many usual headers speak for it.

    It is the first with the most of them. A later row must also be wider than all above it, or hold nothing else, so
    that a row of data is not taken for it. `named` are more headers, which the user has pointed to.
    """
    best, best_score, top = 0, 0, rows[: MOST_TITLE_ROWS + 1]
    known = _HEADERS.union(map(squeezed, named)) if named else _HEADERS
    for index, row in enumerate(top):
        keys = [_key(cell) for cell in row if isinstance(cell, str) and len(cell) < 60 and cell.strip()]
        if known.isdisjoint(keys):
            continue
        words, width = [2 if key in _NAMES else 1 for key in keys if key in known], _width(row)
        tenors = sum(key[:1].isdigit() and cells.tenor(key) is not None for key in keys)
        if sum(words) + tenors > best_score and (
            len(words) + tenors == width or width > max(map(_width, top[:index]), default=0)
        ):
            best, best_score = index, sum(words) + tenors
            if len(words) + tenors >= 5:  # no title has so many
                break
    if not best_score:  # headers of its own: a title is then a lone cell above a wider row
        best = next((index for index, row in enumerate(top) if _width(row) > 1), 0)
    return best, best_score


def _width(row: Sequence[Cell]) -> int:
    return sum(not is_blank(cell) for cell in row)


@lru_cache(maxsize=1024)
def _key(cell: str) -> str:
    return squeezed(split_unit(cell)[0])


def letters(column: int) -> str:
    """A spreadsheet's name for a column, counted from 1."""
    more, last = divmod(column - 1, 26)
    return (letters(more) if more else "") + chr(ord("A") + last)
