"""What an unread column looks like, by its header and its values. Each sign is of one term that its table lacks."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from tranchelet.checks import squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import BadCell, Cell
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.remarks import SOLD
from tranchelet_addin.tables.tiers import SENIOR, tier_of

# Headers with these words describe an entry, and cannot change its price.
REMARKS = words_of("comment comments note notes remark remarks description desc memo")
DESCRIPTIVE = REMARKS | words_of(
    "trader desk book strategy counterparty cpty broker dealer source contributor rating composite region country "
    "industry sector isin cusip sedol red lei id identifier ref code error clearing venue account"
)
# Figures worked out from a trade or a name, or about something else.
_DERIVED = words_of(
    "pv npv mtm pnl cs dv ir jtd delta gamma theta accrued cash value cap capitalisation capitalization volume "
    "assets debt equity stock share revenue limit number no count depth change chg return vol volatility pd "
    "probability beta score duration annuity yield model"
)
_OTHER_DATES = words_of("next payment pay settlement settle coupon reset roll review call break imm")
_OPPOSED = {"long", "short", "l", "pay", "receive", "rec", "payer", "receiver", "p", "r"}
_STANDARD_COUPONS = {25, 100, 300, 500, 750, 1000}
_DEFAULTED = re.compile(r"defaulted|credit ?event|bankrupt|^default$|in default", re.IGNORECASE)


@dataclass(frozen=True)
class Unread:
    label: str
    unit: str | None
    held: list[Cell]  # distinct, and not blank
    total: Callable[[], float]  # of all its numbers
    today: date | None

    @cached_property
    def words(self) -> frozenset[str]:
        return words_of(self.label)

    @property
    def is_about_something_else(self) -> bool:
        return not self.words.isdisjoint((DESCRIPTIVE - REMARKS) | _DERIVED)

    def says(self, *words: str) -> bool:
        return not self.words.isdisjoint(words)

    def read(self, reader: cells.Reader[Any]) -> list[Any]:
        """What the reader makes of the cells, if it takes most of them."""
        values = []
        for cell in self.held:
            try:
                values.append(reader(cell, self.unit))
            except BadCell:
                continue
        return values if 2 * len(values) > len(self.held) else []

    @cached_property
    def numbers(self) -> list[float]:
        return [value for value in self.read(_any_number) if value]


def _any_number(cell: Cell, unit: str | None) -> float:
    """Even 10M, which is no usable amount but is an amount."""
    if cells.error_code(cell):
        raise BadCell
    is_m = isinstance(cell, str) and cell[-1:] in "mM" and cell[-2:-1].isdigit()
    return cells.number(f"{cell}M" if is_m else cell, "mm" if unit == "m" else unit)


def _side(column: Unread) -> str | None:
    def side(cell: Cell, unit: str | None) -> str:
        return "Sell" if squeezed(str(cell)) in _OPPOSED else cells.side(cell)

    is_sold = any(isinstance(cell, str) and SOLD.search(cell) for cell in column.held)
    if (is_sold or "Sell" in column.read(side)) and not column.says("rating"):
        return "holds sides"
    is_signed = min(column.numbers, default=0) < 0 and not column.is_about_something_else
    if is_signed and (set(column.numbers) <= {1, -1} or min(map(abs, column.numbers)) >= 100_000):
        return "holds signs, which may be sides"
    is_headed = column.says("side", "buy", "sell", "direction", "protection", "buyer", "seller")
    return "is headed like a side" if is_headed and not column.read(side) else None


def _are_amounts(column: Unread) -> bool:
    if column.is_about_something_else or not column.numbers:
        return False
    if column.says("notional", "nominal", "amount", "amt", "size", "quantity", "qty", "face", "principal", "exposure"):
        return True
    return all(abs(value) >= 110_000 for value in column.numbers) and not column.read(cells.day)


def _notional(column: Unread) -> str | None:
    return "holds amounts" if _are_amounts(column) and set(column.numbers) != {1e7} else None


def _weight(column: Unread) -> str | None:
    if len(set(column.numbers)) < 2:  # equal weights are what a pool has anyway
        return None
    if _are_amounts(column):
        return "holds amounts"
    is_whole = min(column.numbers) > 0 and min(abs(column.total() / whole - 1) for whole in (1, 100)) < 0.005
    if column.says("weight", "weights", "weighting", "wt", "wgt", "allocation") or (
        is_whole and not column.says("recovery", "rec", "rr") and not column.words & (_DERIVED - {"share"})
    ):
        return "holds weights"
    return None


def _coupon(column: Unread) -> str | None:
    if not column.numbers or column.is_about_something_else or column.says("recovery"):
        return None
    if column.says("coupon", "cpn", "spread", "sprd", "running", "premium", "strike", "rate") or column.unit == "bp":
        return "is headed like a coupon"
    is_standard = any(all(round(x * scale, 6) in _STANDARD_COUPONS for x in column.numbers) for scale in (1, 1e4))
    return "holds standard coupons" if is_standard else None


def _upfront(column: Unread) -> str | None:
    if not column.numbers or column.is_about_something_else:
        return None
    if column.says("upfront", "upf", "uf", "puf", "points", "pts") or "upfront" in squeezed(column.label):
        return "is headed like an upfront"
    near_par = any(
        all(50 <= x * scale <= 130 for x in column.numbers)
        for scale in (1, 100)
        if scale == 1 or column.says("price", "px")
    )
    is_other = column.says("spread", "sprd", "coupon", "running", "recovery", "level", "index") or column.unit == "bp"
    if near_par and not is_other and set(column.numbers) not in ({100}, {1}):
        return "holds figures near 100, like prices, which are 100 less the points upfront"
    return None


def _start(column: Unread) -> str | None:
    if column.says("start", "forward", "fwd", "effective", "eff") and column.read(cells.horizon):
        if column.today is None or any(
            not isinstance(x, date) or (x - column.today).days > 1 for x in column.read(cells.horizon)
        ):
            return "is headed like a start"
        return None
    is_other = column.words & _OTHER_DATES or column.says("maturity", "end", "expiry", "expiration", "termination")
    if column.today and not is_other and not column.is_about_something_else:
        ahead = [day for day in column.read(cells.day) if 7 < (day - column.today).days < 30 * 365]
        return "holds future dates" if ahead else None
    return None


def _maturity(column: Unread) -> str | None:
    tenors = [each for each in column.read(cells.horizon) if not isinstance(each, date)]
    is_headed = column.says("maturity", "mat", "tenor", "expiry", "expiration", "term", "years")
    return "holds maturities" if tenors or is_headed else None


def _tier(column: Unread) -> str | None:
    return "holds tiers" if set(column.read(_known_tier)) - {SENIOR} and not column.says("name", "ticker") else None


def _known_tier(cell: Cell, unit: str | None) -> str:
    if not (tier := tier_of(str(cell))):
        raise BadCell
    return tier


def _realised(column: Unread) -> str | None:
    if any(isinstance(cell, str) and _DEFAULTED.search(cell) for cell in column.held):
        return "says that names have defaulted"
    is_headed = column.says("defaulted", "realised", "realized", "auction") or squeezed(column.label) in (
        *("default", "defaultdate", "creditevent", "crediteventdate", "finalprice", "finalrecovery", "actualrecovery"),
    )
    is_clear = all(str(cell).strip().lower() in ("false", "no", "n", "0", "0.0", "-") for cell in column.held)
    return "is headed like defaults" if is_headed and not is_clear else None


SIGNS: dict[str, Callable[[Unread], str | None]] = {
    "Side": _side,
    "Tier": _tier,
    "Coupon": _coupon,
    "Notional": _notional,
    "Weight": _weight,
    "Upfront": _upfront,
    "Start": _start,
    "Maturity": _maturity,
    "Realised recovery": _realised,
}
