"""The Trades table, with the pools and models that its rows name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

from tranchelet import (
    CDS,
    Gaussian,
    Index,
    Model,
    NthToDefault,
    Pool,
    Trade,
    Tranche,
    TrancheletError,
    first_to_default,
)
from tranchelet._checks import choice, nearest, squeezed
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.index import SKEW, BookIndex
from tranchelet_addin.functions.models import KINDS, by_name, tl_model
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Rows, is_blank
from tranchelet_addin.tables.pools import read_pool
from tranchelet_addin.tables.settings import Keys, keyword
from tranchelet_addin.tables.table import Range, Table
from tranchelet_addin.tables.terms import BASKET_TERMS, TRADE_TERMS, TRANCHE_TERMS


class Product(NamedTuple):
    build: Callable[..., Trade]
    required: Keys
    optional: Keys


_MATURITY: Keys = {"Maturity": cells.horizon}
_POOL: Keys = {"Pool": cells.text, **_MATURITY}
PRODUCTS = {
    "CDS": Product(CDS, {"Name": cells.text, **_MATURITY}, TRADE_TERMS),
    "Index": Product(Index, _POOL, TRADE_TERMS),
    "FtD": Product(first_to_default, _POOL, BASKET_TERMS),
    "NtD": Product(NthToDefault, {**_POOL, "Rank": cells.whole}, BASKET_TERMS),
    "Tranche": Product(Tranche, {**_POOL, "Attach": cells.number, "Detach": cells.number}, TRANCHE_TERMS),
}
_ALSO_CALLED = {"cdo": "Tranche", "firsttodefault": "FtD", "nthtodefault": "NtD"}


@dataclass(frozen=True)
class Position:
    """One row of Trades: a trade with its model, or why there is none."""

    label: str
    place: str
    error: str | None
    trade: Trade | None = None
    model: Model | None = None


class Positions:
    def __init__(self, book: Book) -> None:
        self.book = book
        self.pool, self.model = cache(self._pool), cache(self._model)
        self.index = BookIndex(book, self.pool)

    def read(self) -> list[Position]:
        table = Table(self.book.require("Trades"))
        table.check()
        labels = table.read_labels(table.require("Trade", "Trade ID", "ID"))
        products = table.read(table.require("Product"), cells.text, required=True)
        readers: dict[str, cells.Reader[Any]] = {"Coupon": cells.spread, "Model": lambda cell, unit: cell}
        for product in PRODUCTS.values():
            readers |= {**product.required, **product.optional}
        columns = {key: table.read(table.optional(key), reader) for key, reader in readers.items()}
        at_fault, made = {index for index, _ in table.faults}, {}
        for index in sorted(set(range(len(labels))) - at_fault):
            with table.row(index):
                given = {key: values[index] for key, values in columns.items() if values[index] is not None}
                model = given.pop("Model", None)
                made[index] = self._trade(str(products[index]), given), None if model is None else self.model(model)
        errors: dict[int, str] = {}
        for index, error in table.faults:
            errors[index] = f"{errors.get(index, '')} {error}".strip()
        return [
            Position(label or "", table.where(index), errors.get(index), *made.get(index, ()))
            for index, label in enumerate(labels)
        ]

    def _trade(self, kind: str, given: dict[str, Any]) -> Trade:
        kind = choice(_ALSO_CALLED.get(squeezed(kind), kind), "Product", tuple(PRODUCTS))
        build, required, optional = PRODUCTS[kind]
        if missing := [key for key in required if key not in given]:
            raise TrancheletError(f"{missing[0]}: a {kind} needs one. Fill it in.")
        if extra := [key for key in given if key not in (*required, *optional, "Coupon")]:
            raise TrancheletError(f"{extra[0]}: a {kind} has none. Clear the cell, or change the Product.")
        if "Pool" in given:
            given["Pool"] = self.pool(given["Pool"])
        return build(**{keyword(key): value for key, value in given.items()})

    @cached_property
    def _defaults(self) -> dict[str, float]:
        source = self.book.find("Defaults")
        return by_name(source, "Realised recovery", required=True) if source and len(source.filled()) > 1 else {}

    @cached_property
    def _listed_pools(self) -> dict[str, Range]:
        """Each pool's rows of the Pools table, among blank ones so that they keep their row numbers."""
        if (source := self.book.find("Pools")) is None:
            return {}
        table = Table(source)
        header_number, header = source.filled()[0]
        blank: list[Cell] = [None] * len(header)
        pools: dict[str, Rows] = {}
        for name, number, row in zip(
            table.values(table.require("Pool"), cells.text), table.numbers, table.rows, strict=True
        ):
            rows = pools.setdefault(name, [*[blank] * (header_number - 1), header])
            rows += [*[blank] * (number - 1 - len(rows)), row]
        return {name: Range(source.place, rows) for name, rows in pools.items()}

    def _pool(self, name: str) -> Pool:
        if source := self._listed_pools.get(name) or self.book.find(name):
            return read_pool(source, self._defaults)
        close = nearest(name, self._listed_pools, cutoff=0.6)
        hint = f" The nearest is {close}." if close else ""
        raise TrancheletError(f"Pool: {name} is neither in Pools nor a table of its own. Add it or correct it.{hint}")

    def _model(self, cell: Cell) -> Model:
        """A row of the Models table by its name, the book's own skew, or else a Gaussian correlation."""
        if source := self.book.find("Models"):
            table = Table(source)
            names = table.read_labels(table.require("Model"))
            if isinstance(cell, str) and cell.strip() in names:
                return self._listed_model(table, names.index(cell.strip()))
        if isinstance(cell, str) and squeezed(cell) == squeezed(SKEW):
            return self.index.skew()
        try:
            return Gaussian(cells.number(cell))
        except cells.BadCell:
            raise TrancheletError(
                f"Model: {cells.shown(cell)} is not in Models. Add it, or give a correlation."
            ) from None

    def _listed_model(self, table: Table, index: int) -> Model:
        row, kind, extra = table.rows[index], table.require("Kind"), table.find("Table")
        if errors := [error for at, error in table.faults if at == index]:
            raise errors[0]
        keys = dict.fromkeys(key for each in KINDS.values() for key in each.parameters)
        columns = [column for key in keys if (column := table.optional(key)) and not is_blank(row[column.at])]
        try:
            name = None if extra is None or is_blank(row[extra.at]) else cells.read(cells.text, row[extra.at], "Table")
            parameters = Range("Parameters", [[column.header, row[column.at]] for column in columns])
            return tl_model(
                cells.read(cells.text, row[kind.at], "Kind"), parameters, self.book.require(name) if name else None
            )
        except TrancheletError as error:
            raise TrancheletError(f"{table.where(index)}, {error}") from None
