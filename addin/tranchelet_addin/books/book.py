"""A book's tables, and the market that they describe."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime
from functools import cache, cached_property
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from tranchelet import Market, TrancheletError
from tranchelet.checks import nearest, squeezed
from tranchelet_addin.books.columns import pieces_of
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.layout import is_empty_sheet
from tranchelet_addin.tables.limits import MOST_TRADES, within
from tranchelet_addin.tables.notes import Ledger
from tranchelet_addin.tables.options import FILE_OPTIONS, TABLE_OPTIONS
from tranchelet_addin.tables.quotes import MARKET_OPTIONS, PartialMarket, read_partial_market
from tranchelet_addin.tables.settings import Keys, picked, read_settings, read_some_settings
from tranchelet_addin.tables.table import Range, combined

FORMAT_VERSION = 1
_VERSION: Keys = {"Format version": cells.whole}
BOOK_OPTIONS: Keys = {
    "Valuation date": cells.day,
    "Rate": cells.number,
    "Risk": cells.flag,
    "Earlier book": cells.text,
    **MARKET_OPTIONS,
    **FILE_OPTIONS,
}
_PLAIN = {str, float, int, bool, date, datetime, type(None)}
_Made = TypeVar("_Made")


def remembered(make: Callable[..., _Made]) -> Callable[..., _Made]:
    """Caches errors as well as results, so that a thousand trades do not each find the same fault again."""

    @cache
    def attempt(*given: Any) -> _Made | TrancheletError:
        try:
            return make(*given)
        except TrancheletError as error:
            return error

    def recall(*given: Any) -> _Made:
        made = attempt(*given)
        if isinstance(made, TrancheletError):
            raise made.with_traceback(None)
        return made

    return recall


class Book:
    """Tables by name: the sheets of a workbook, or the CSV files of a folder.

    Give the tables, or map each name to a function that loads it. A loader runs once, and only if its table is needed.
    `options` overrule the Market table's settings. `glance` gives a table's first rows, if that is quicker. `home`
    gives the folder that the book is saved in, if it is.
    """

    def __init__(
        self,
        tables: Iterable[Range] | Mapping[str, Callable[[], Range]],
        options: Mapping[str, Any] | None = None,
        glance: Callable[[str], Range] | None = None,
        home: Callable[[], Path | None] = lambda: None,
    ) -> None:
        self.home = home
        named = tables.items() if isinstance(tables, Mapping) else ((table.place, table) for table in tables)
        self.options, self._glance, self.ledger = dict(options or {}), glance, Ledger()
        self._asked: set[str] = set()
        self._sources: dict[str, list[tuple[str, Range | Callable[[], Range]]]] = {}
        self._find = remembered(self._prepared)
        self._read: dict[str, Range] = {}
        self._hashes: dict[tuple[int, bool], str] = {}
        for name, source in named:
            self._sources.setdefault(squeezed(name), []).append((name, source))

    def find(self, name: str) -> Range | None:
        """The table of this name, unless it is absent or empty."""
        self._asked.add(key := squeezed(name))
        return self._find(key)

    def expect(self, names: Iterable[str]) -> None:
        """Say that tables which may go unread are no cause for a note."""
        self._asked.update(map(squeezed, names))

    def has(self, name: str) -> bool:
        return squeezed(name) in self._sources

    def unread(self) -> Iterator[str]:
        """The names of the tables that nothing has asked for."""
        return (name for key, sources in self._sources.items() if key not in self._asked for name, _ in sources)

    def glance(self, name: str) -> Range | None:
        """The top of a table that is not needed, and so may be unreadable."""
        source = dict(self._sources[squeezed(name)])[name]
        try:
            return source if isinstance(source, Range) else self._glance(name) if self._glance else None
        except (TrancheletError, OSError):
            return None

    def _prepared(self, key: str) -> Range | None:
        table = self._market if key == "market" else self._load(key)
        if table is None:
            return None
        if key == "trades" and len(table.rows) > MOST_TRADES:
            within(sum(not all(map(cells.is_blank, row)) for row in table.rows) - 1, MOST_TRADES, "trades", table.place)
        table = table.with_options(self._table_options)
        return None if is_empty_sheet(table) else self._read.setdefault(key, table)

    def _load(self, key: str) -> Range | None:
        if key not in self._sources:
            return None
        (first, source), *others = self._sources[key]
        if others:
            raise TrancheletError(f"Book: '{first}' and '{others[0][0]}' name the same table. Rename one.")
        return source if isinstance(source, Range) else source()

    @cached_property
    def _market(self) -> Range | None:
        return self._load("market")

    @cached_property
    def _table_options(self) -> dict[str, Any]:
        """How every table is to be read, the Market table among them."""
        given = read_some_settings(self._market, TABLE_OPTIONS) if self._market else {}
        return given | picked(self.options, TABLE_OPTIONS)

    def require(self, name: str) -> Range:
        if table := self.find(name):
            return table
        if squeezed(name) in self._sources:
            raise TrancheletError(f"Book: it has no {name} table, only an empty one. Fill it in.")
        close = nearest(name, (sources[0][0] for sources in self._sources.values()), cutoff=0.7)
        hint = f" Is it '{close}'?" if close else ""
        raise TrancheletError(f"Book: it has no {name} table. Add a sheet or CSV file of that name.{hint}")

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The Market table's, and the options that overrule them."""
        source = self.require("Market")
        # A later format may have keys that this version would only call misspelt.
        version = read_some_settings(source, _VERSION).get("format_version", FORMAT_VERSION)
        if not 1 <= version <= FORMAT_VERSION:
            raise TrancheletError(
                f"{source.place}, Format version: {version} is not one that this Tranchelet reads (1 to "
                f"{FORMAT_VERSION}). Upgrade Tranchelet."
            )
        return read_settings(source, {**_VERSION, **BOOK_OPTIONS}) | self.options

    @cached_property
    def curves(self) -> PartialMarket:
        """Every name that bootstraps, and the fault of each that does not."""
        source, settings = self.require("Market"), self.settings
        if "valuation_date" not in settings:
            raise TrancheletError(f"{source.place}: there is no Valuation date. Add a row for it.")
        rates = None if "rate" in self.options else self.find("Rates")
        if (rates is None) != ("rate" in settings):
            raise TrancheletError(f"{source.place}: give either a Rate here or a Rates table, and not both.")
        rates = rates or Range(f"{source.place}, Rate", [[cells.Percent(settings["rate"])]])  # its size has been judged
        return read_partial_market(settings["valuation_date"], rates, self.require("Quotes"), settings)

    def market_for(self, names: Iterable[str]) -> Market:
        """The market, unless one of these names' quotes is at fault."""
        market, faults, _ = self.curves
        needed = set(names) if faults else set()
        if errors := [error for name, error in faults if name in needed or market is None]:
            raise combined(errors)
        assert market is not None
        return market

    @property
    def tables_read(self) -> list[str]:
        return [self._sources[key][0][0] for key in sorted(self._read)]

    def inputs_hash(self) -> str:
        """Of the options and of every table read so far. Other sheets, and how a file was saved, do not count."""
        if (read := (len(self._read), cells.DATE_1904.get())) not in self._hashes:
            self._hashes[read] = self._hash()
        return self._hashes[read]

    def _hash(self) -> str:
        options = sorted(option for option in self.options.items() if option[0] not in ("risk", "strict"))
        digest = hashlib.sha256(ascii((options, cells.DATE_1904.get())).encode())
        for key, table in sorted(self._read.items()):
            rows = [row for _, row in table.filled()]
            # A number shown as a percentage, or text settled by its table, means more than its digits say.
            marked = [
                (number, at, type(cell).__name__, getattr(cell, "__dict__", None))
                for number, row in enumerate(rows if _has_marks(rows) else ())
                for at, cell in enumerate(row)
                if type(cell) not in _PLAIN
            ]
            # The text of (key, rows, marked), in pieces: at one go it would keep other threads from the GIL.
            digest.update(f"({key!a}, [".encode())
            for number, piece in enumerate(pieces_of(rows)):
                digest.update(f"{', ' if number else ''}{ascii(piece)[1:-1]}".encode())
            digest.update(f"], {marked!a})".encode())
        return f"sha256-{digest.hexdigest()[:16]}"


def _has_marks(rows: cells.Rows) -> bool:
    return not _PLAIN.issuperset(map(type, chain.from_iterable(rows)))
