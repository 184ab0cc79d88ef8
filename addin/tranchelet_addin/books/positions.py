"""The Trades table: each row's trade, with the model and the curves to price it on."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

from tranchelet import (
    CDS,
    BasketOfBaskets,
    CDOSquared,
    Index,
    Market,
    Model,
    NthToDefault,
    Trade,
    Tranche,
    TrancheletError,
    first_to_default,
)
from tranchelet.checks import choice, squeezed
from tranchelet.host import timeline_of
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.curve_choice import CurveChoice
from tranchelet_addin.books.index import BookIndex
from tranchelet_addin.books.indices import INDEX, BookIndices
from tranchelet_addin.books.models import BookModels
from tranchelet_addin.books.other_tables import note_ignored_tables
from tranchelet_addin.books.pools import BookPools, InnerReader
from tranchelet_addin.books.trade_columns import TradeColumns
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.defaults import read_event_dates
from tranchelet_addin.tables.names import Curve
from tranchelet_addin.tables.nested import read_inner_baskets, read_inner_tranches
from tranchelet_addin.tables.pools import refuse_other_case_in
from tranchelet_addin.tables.quotes import note_set_aside
from tranchelet_addin.tables.settings import Keys, keyword
from tranchelet_addin.tables.table import Table
from tranchelet_addin.tables.terms import BASKET_TERMS, TRADE_TERMS, TRANCHE_TERMS


class Product(NamedTuple):
    build: Callable[..., Trade]
    required: Keys
    optional: Keys
    read_inner: InnerReader | None = None


_MATURITY: Keys = {"Maturity": cells.horizon}
_POOL: Keys = {"Pool": cells.text, **_MATURITY}
_INNER: Keys = {"Inner": cells.text, **_MATURITY}
_RANK: Keys = {"Rank": cells.whole}
_POINTS: Keys = {"Attach": cells.number, "Detach": cells.number}
PRODUCTS = {
    "CDS": Product(CDS, {"Name": cells.text, **_MATURITY}, TRADE_TERMS),
    "Index": Product(Index, _POOL, TRADE_TERMS),
    "FtD": Product(first_to_default, _POOL, BASKET_TERMS),
    "NtD": Product(NthToDefault, {**_POOL, **_RANK}, BASKET_TERMS),
    "Tranche": Product(Tranche, {**_POOL, **_POINTS}, TRANCHE_TERMS),
    "CDO-squared": Product(CDOSquared, {**_INNER, **_POINTS}, TRANCHE_TERMS, read_inner_tranches),
    "Basket of baskets": Product(BasketOfBaskets, {**_INNER, **_RANK}, BASKET_TERMS, read_inner_baskets),
}
_ALSO_CALLED = {"cdo": "Tranche", "firsttodefault": "FtD", "nthtodefault": "NtD"}
_ALSO_CALLED |= dict.fromkeys(["cdo2", "cdo²", "cdo^2"], "CDO-squared")
_ALSO_CALLED |= {"cdsindex": "Index", "indexcds": "Index", "indextranche": "Tranche"}
_ALSO_CALLED |= dict.fromkeys(["singlename", "singlenamecds", "creditdefaultswap"], "CDS")
_READERS: Keys = {
    "Coupon": cells.coupon,
    "Model": lambda cell, unit: cell,
    **{key: reader for each in PRODUCTS.values() for key, reader in {**each.required, **each.optional}.items()},
}
TERM_COLUMNS = ("Side", "Notional", "Coupon (bp)")  # in results, so that a row can be checked by eye


@dataclass(frozen=True)
class Position:
    """One row of Trades: a trade with its model and market, or why there is none."""

    label: str
    place: str
    error: str | None
    as_read: tuple[str | None, float | None, float | None]  # side, notional and coupon
    trade: Trade | None = None
    model: Model | None = None
    market: Market | None = None
    follows: BookIndex | None = None

    @property
    def terms(self) -> list[Cell]:
        """For TERM_COLUMNS: the trade's, with any that were assumed; with no trade, only those that were read."""
        trade = self.trade
        side, notional, coupon = (trade.side, trade.notional, trade.coupon) if trade else self.as_read
        return [side, notional, None if coupon is None else round(1e4 * coupon, 10)]


class Positions:
    def __init__(self, book: Book) -> None:
        self.book, self._pools = book, BookPools(book)
        self.indices = BookIndices(book, self._pools.named)
        self._models, self._curves = cache(partial(BookModels, book, self.indices)), CurveChoice(book)

    def read(self) -> list[Position]:
        note_set_aside(self.book.curves.faults)  # a book with no market fails here as a whole, not row by row
        table = Table(self.book.require("Trades"))
        table.check()
        table.today = self.book.settings["valuation_date"]
        labels = table.read_labels(table.require("Trade", "Trade ID", "ID"))
        products = table.read(table.require("Product"), cells.text, required=True)
        mapped_to = table.read(table.find(INDEX, "Maps to") if self.indices.are_named else None, cells.text)
        terms = TradeColumns(table, _READERS)
        at_fault, made = {index for index, _ in table.faults}, {}
        for index in sorted(set(range(len(labels))) - at_fault):
            with table.row(index):
                kind = _kind(str(products[index]))
                given = terms.of(index, (*PRODUCTS[kind].required, *PRODUCTS[kind].optional, "Coupon"))
                if kind == "CDS" and "Name" in given and any(qualified := terms.qualifiers[index]):
                    given["Name"] = self._curves.name_of(Curve(given["Name"], *qualified), table.where(index))
                model = given.pop("Model", None)
                trade = self._trade(kind, given)
                said = self.indices.named(name) if (name := mapped_to[index]) else None
                made[index] = trade, *self._model_and_market(trade, model, said)
        terms.note_assumed({index: trade for index, (trade, *_) in made.items()})
        self._pools.note_idle_defaults()
        note_ignored_tables(self.book)
        self.book.ledger.check()  # before the work
        errors: dict[int, str] = {}
        for index, error in table.faults:
            errors[index] = f"{errors.get(index, '')} {error}".strip()
        as_read = list(zip(*map(terms.column, ("Side", "Notional", "Coupon")), strict=True))
        return [
            Position(label or "", table.where(at), errors.get(at), as_read[at], *made.get(at, ()))
            for at, label in enumerate(labels)
        ]

    def defaults(self) -> dict[str, float]:
        """The book's realised recoveries, by name."""
        return self._pools.defaults()

    def event_dates(self) -> dict[str, date]:
        """Of those defaults that have one."""
        return read_event_dates(self.book.require("Defaults")) if self.defaults() else {}

    def _model_and_market(
        self, trade: Trade, cell: Any, said: BookIndex | None
    ) -> tuple[Model | None, Market, BookIndex | None]:
        """A trade follows the index that it names, or the one whose model it takes, or the one whose pool it is on."""
        market = self.book.market_for(trade.live_names)
        timeline_of(trade, market.valuation_date)  # a trade that has matured fails here
        own = said or self.indices.of_pool(trade)
        model = None if cell is None else self._models(own).named(cell)
        if behind := self.indices.behind(model, own):
            if said and said is not behind:
                raise TrancheletError(f"{INDEX}: it is {said.name}, and the Model is {behind.name}'s. Change either.")
            behind.check_maturity(model, trade)
        return model, self.indices.market_for(trade, behind or own, is_on_skew=behind is not None), behind or own

    def _trade(self, kind: str, given: dict[str, Any]) -> Trade:
        build, required, optional, read_inner = PRODUCTS[kind]
        if missing := [key for key in required if key not in given]:
            raise TrancheletError(f"{missing[0]}: a {kind} needs one. Fill it in.")
        if extra := [key for key in given if key not in (*required, *optional, "Coupon")]:
            raise TrancheletError(f"{extra[0]}: a {kind} has none. Clear the cell, or change the Product.")
        if given.get("Notional", 1) < 0:
            raise TrancheletError("Notional: it is negative. Give its size, and say Buy or Sell under Side.")
        if "Pool" in given:
            given["Pool"] = self._pools.named(given["Pool"])
        elif read_inner:
            given["Inner"] = self._pools.inner(given["Inner"], read_inner)
        elif given["Name"] in self._pools.defaults():
            raise TrancheletError(f"Name: {given['Name']} is in Defaults, so its CDS has settled. Remove the trade.")
        else:
            refuse_other_case_in(self._pools.defaults(), [given["Name"]])
        return build(**{keyword(key): value for key, value in given.items()})


@lru_cache(maxsize=64)
def _kind(product: str) -> str:
    return choice(_ALSO_CALLED.get(squeezed(product), product), "Product", tuple(PRODUCTS))
