"""A book's pools, and the inner tranches and baskets that are made of them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from tranchelet import Pool, TrancheletError
from tranchelet.checks import nearest
from tranchelet_addin.books.book import Book, remembered
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.defaults import read_any_defaults
from tranchelet_addin.tables.names import lookalikes
from tranchelet_addin.tables.nested import PoolFinder
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.pools import read_pool, read_pools
from tranchelet_addin.tables.table import Range, Table

InnerReader = Callable[[Range, PoolFinder], list[Any]]


class BookPools:
    """A name is looked for in the table `Pools` or `Inner`, and then as a table of its own."""

    def __init__(self, book: Book) -> None:
        self._book, self._names = book, set[str]()
        self.named, self.inner = remembered(self._named), remembered(self._inner)
        self.defaults = remembered(self._defaults)
        self._listed, self._structures = remembered(self._read_pools), remembered(self._read_structures)

    def _defaults(self) -> dict[str, float]:
        return read_any_defaults(self._book.find("Defaults"))

    def note_idle_defaults(self) -> None:
        """A default that matches no name at all is more likely misspelt than not held."""
        with suppress(TrancheletError):  # the trades that need the defaults have said why they cannot be read
            known = self._names | self._book.curves.names
            for name in (name for name in self.defaults() if name not in known):
                hint = f" The nearest is {close}." if (close := nearest(name, known, cutoff=0.6)) else ""
                note(f"Defaults ({name})", f"no pool that is priced holds this name, so it is ignored.{hint}")

    def _read_pools(self) -> dict[str, Pool | TrancheletError]:
        source = self._book.find("Pools")
        return read_pools(source, self.defaults()) if source else {}

    def _named(self, name: str) -> Pool:
        listed = _unless_quotes(self._listed, name)
        if isinstance(pool := listed.get(name), TrancheletError):
            raise pool
        pool = pool or read_pool(self._own_table(name, "Pool", "Pools", listed), self.defaults())
        self._names.update(pool.names)
        return pool

    def _read_structures(self) -> dict[str, Range | TrancheletError]:
        """Each structure's rows of the Inner table, under its header and with their row numbers."""
        if (source := self._book.find("Inner")) is None or not (table := Table(source)).rows:
            return {}
        table.is_accounted = True  # structure by structure, as each is read
        rows = {**dict(table.layout.body), table.header_row: table.layout.headers}
        numbers: dict[str, list[int]] = {}
        for name, number in zip(table.values(table.require("Inner"), cells.text), table.numbers, strict=True):
            numbers.setdefault(name, [table.header_row]).append(number)
        faults = {name: TrancheletError(f"{source.place}: {cause}") for name, cause in lookalikes(numbers).items()}
        return {
            name: faults.get(name) or replace(table.source, rows=[rows[number] for number in lines], lines=lines)
            for name, lines in numbers.items()
        }

    def _inner(self, name: str, read: InnerReader) -> list[Any]:
        listed = _unless_quotes(self._structures, name)
        if isinstance(source := listed.get(name), TrancheletError):
            raise source
        return read(source or self._own_table(name, "Inner", "the table Inner", listed), self.named)

    def _own_table(self, name: str, column: str, table: str, listed: Iterable[str]) -> Range:
        if source := self._book.find(name):
            return source
        hint = f" The nearest is {close}." if (close := nearest(name, listed, cutoff=0.6)) else ""
        raise TrancheletError(
            f"{column}: {name} is neither in {table} nor a table of its own. Add it or correct it.{hint}"
        )


def _unless_quotes(listed: Callable[[], dict[str, Any]], name: str) -> dict[str, Any]:
    """A list that cannot be read at all does not fail the trades on Quotes, which do not need it."""
    try:
        return listed()
    except TrancheletError:
        if name.casefold() == "quotes":
            return {}
        raise
