"""A book's indices: which one a trade belongs to, and the curves that it is priced on."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from tranchelet import CDS, BasketOfBaskets, Market, Model, NthToDefault, Pool, Trade, TrancheletError
from tranchelet.checks import nearest, squeezed
from tranchelet.host import spliced
from tranchelet_addin.books.book import Book, remembered
from tranchelet_addin.books.index import INDEX_QUOTES, RECOVERIES, SKEW, TRANCHE_QUOTES, BookIndex, Description
from tranchelet_addin.functions.desk.correlation import CALIBRATION_TERMS
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.evidence import DESCRIPTIVE
from tranchelet_addin.tables.headers import MOST_TITLE_ROWS, words_of
from tranchelet_addin.tables.notes import note, some
from tranchelet_addin.tables.run.quotes import RUN_KEYS
from tranchelet_addin.tables.settings import Keys, keyword, read_settings
from tranchelet_addin.tables.table import Range, Table

INDEX = "Index"
_SETTINGS: Keys = {"Pool": cells.text, "Maturity": cells.horizon, **CALIBRATION_TERMS, **RUN_KEYS}
_TABLES: Keys = dict.fromkeys([INDEX_QUOTES, TRANCHE_QUOTES, RECOVERIES], cells.text)
_NOT_SHARED = ("pool", "reference", "reference_spread", "reference_price")


class BookIndices:
    """A row of `Indices` for each; or without that table, the one that the keys of `Index` describe."""

    def __init__(self, book: Book, pool_named: Callable[[str], Pool]) -> None:
        self._book, self._spliced = book, cache(self._splice)
        self._keys = remembered(lambda: read_settings(book.find(INDEX), _SETTINGS))
        table, self._survivors = self._table(), cache(_survivors)
        self.are_named = table is not None
        if table is None:
            self.all = [BookIndex(book, "", lambda: Description(self._keys(), {}), pool_named)]
            return
        names = table.read_labels(table.require(INDEX))
        table.check()
        self.all = [
            BookIndex(book, str(name), partial(self._describe, table, row), pool_named)
            for row, name in enumerate(names)
        ]
        self._own_tables = {key: table.read(table.find(key), cells.text) for key in _TABLES}
        book.expect(name for names in self._own_tables.values() for name in names if name)

    def _table(self) -> Table | None:
        """A sheet that only happens to be called Indices is left alone."""
        if not self._book.has("Indices"):
            return None
        top = self._book.glance("Indices") or self._book.find("Indices")
        rows = [{squeezed(str(cell)) for cell in row} for _, row in top.filled()[:MOST_TITLE_ROWS]] if top else []
        if not any("index" in row and row & set(map(squeezed, ("Pool", *_TABLES))) for row in rows):
            return None
        (table := Table(self._book.require("Indices"), headers=[INDEX, *_SETTINGS, *_TABLES])).is_accounted = True
        return table if table.rows else None

    def _describe(self, table: Table, row: int) -> Description:
        """Each column is a key of Index, which gives those that a row leaves blank."""
        if shared := [key for key in _NOT_SHARED if key in self._keys()]:
            key = shared[0].replace("_", " ").capitalize()
            raise TrancheletError(f"{INDEX}: its {key} would be every index's. Move it to a column of Indices.")
        given = [
            [column.header, table.rows[row][column.at]]
            for column in table.columns
            if column != table.find(INDEX) and words_of(column.label).isdisjoint(DESCRIPTIVE - {"ref"})
        ]
        source = Range(table.place, given, lines=[table.numbers[row]] * len(given))
        own: dict[str, Any] = read_settings(source, {**_SETTINGS, **_TABLES})
        tables = {key: own.pop(keyword(key)) for key in _TABLES if keyword(key) in own}
        return Description(self._keys() | own, tables, partial(self._keep_rows, self.all[row]))

    def _keep_rows(self, index: BookIndex, table: Table) -> None:
        key = TRANCHE_QUOTES if squeezed(TRANCHE_QUOTES) in squeezed(table.place) else INDEX_QUOTES
        if not (column := table.find(INDEX)):
            if self._own_tables[key].count(None) > 1:
                raise TrancheletError(
                    f"{table.place}: the book has several indices, and nothing says whose these are. Add an Index "
                    f"column, or name a table for each in a column {key} of Indices."
                )
            return
        named = enumerate(table.values(column, cells.text))
        table.keep([row for row, name in named if self.named(name, table.where(row, column)) is index])

    def find(self, name: str) -> BookIndex | None:
        return next((index for index in self.all if index.name and squeezed(index.name) == squeezed(name)), None)

    def named(self, name: str, place: str = INDEX) -> BookIndex:
        if index := self.find(name):
            return index
        close = nearest(name, (index.name for index in self.all), cutoff=0.6)
        hint = f" The nearest is {close}." if close else ""
        raise TrancheletError(f"{place}: {name} is not in Indices. Add it or correct it.{hint}")

    def of_pool(self, trade: Trade) -> BookIndex | None:
        """The only index, or the only one with just this trade's names."""
        if len(self.all) == 1:
            return self.all[0]
        names = set(trade.live_names)
        alike = [index for index in self.all if self._survivors(index) == names]
        return alike[0] if len(alike) == 1 else None

    def required(self, index: BookIndex | None, model: str = SKEW) -> BookIndex:
        if index is None:
            raise TrancheletError(
                f"Model: the book has several indices, and nothing says whose {model} this maps to. Give one of "
                f"{some([each.name for each in self.all])} under {INDEX}, or as the Model."
            )
        return index

    def behind(self, model: Model | None, first: BookIndex | None = None) -> BookIndex | None:
        """The index whose skew or factor a model is."""
        return next((index for index in filter(None, [first, *self.all]) if index.is_behind(model)), None)

    def market_for(
        self, trade: Trade, own: BookIndex | None, *, is_on_skew: bool, at_reference: bool = False
    ) -> Market:
        """Single names and baskets trade on the names' own quotes; the rest on curves adjusted to any index quotes.

        A name takes the adjustment of the trade's `own` index if that holds it, and otherwise that of another.
        `at_reference` takes the level that its own index's tranches were quoted at, in place of the live one.
        """
        market, names = self._book.market_for(trade.live_names), set(trade.live_names)
        if isinstance(trade, CDS | NthToDefault | BasketOfBaskets):
            return market
        parts: list[tuple[BookIndex, Market]] = []
        is_needed = own and (is_on_skew or own.has_index_quotes or len(self.all) > 1)
        if own and is_needed and not names.isdisjoint(own.pool.names):
            parts.append(
                (own, own.fitted_market if at_reference or (is_on_skew and not own.is_adjusted) else own.market)
            )
            names -= set(own.pool.names)
        taken: dict[str, BookIndex] = {}
        for index in (index for index in self.all if names and index is not own and index.has_index_quotes):
            if (held := names.intersection(index.pool.names)) and index.is_adjusted:
                if twice := sorted(held & taken.keys()):
                    _in_two(twice[0], taken[twice[0]], index, own)
                taken = dict.fromkeys(held, index) | taken
                parts.append((index, index.market))
        return self._spliced(*parts) if len(parts) > 1 else parts[0][1] if parts else market

    def _splice(self, *parts: tuple[BookIndex, Market]) -> Market:
        return spliced(self._book.market_for(()), [(index.pool.survivors, market) for index, market in parts])


def _survivors(index: BookIndex) -> set[str] | None:
    try:
        return set(index.pool.survivors)
    except TrancheletError:  # the trades that name this index say why
        return None


def _in_two(name: str, first: BookIndex, second: BookIndex, own: BookIndex | None) -> None:
    both = f"{name} is in both {first.name} and {second.name}, which adjust its curve differently"
    if own is None:
        raise TrancheletError(f"{INDEX}: {both}. Say under {INDEX} which one the trade follows.")
    note("Indices", f"{both}. In a trade that follows neither, it is adjusted to {first.name}, which is listed first.")
