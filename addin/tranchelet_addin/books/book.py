"""A book's tables, and the market that they describe."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

from tranchelet import Market, TrancheletError
from tranchelet._checks import nearest, squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.limits import MOST_TRADES, within
from tranchelet_addin.tables.options import FILE_OPTIONS, TABLE_OPTIONS
from tranchelet_addin.tables.quotes import MARKET_OPTIONS, PartialMarket, read_partial_market
from tranchelet_addin.tables.settings import Keys, picked, read_settings, read_some_settings
from tranchelet_addin.tables.table import Range, combined

FORMAT_VERSION = 1
_VERSION: Keys = {"Format version": cells.whole}
BOOK_OPTIONS: Keys = {"Valuation date": cells.day, "Rate": cells.number, **MARKET_OPTIONS, **FILE_OPTIONS}


class Book:
    """Tables by name: the sheets of a workbook, or the CSV files of a folder.

    Give the tables, or map each name to a function that loads it. A loader runs once, and only if its table is needed.
    `options` overrule the Market table's settings.
    """

    def __init__(
        self, tables: Iterable[Range] | Mapping[str, Callable[[], Range]], options: Mapping[str, Any] | None = None
    ) -> None:
        named = tables.items() if isinstance(tables, Mapping) else ((table.place, table) for table in tables)
        self._options = dict(options or {})
        self._sources: dict[str, list[tuple[str, Range | Callable[[], Range]]]] = {}
        self._found: dict[str, Range | TrancheletError | None] = {}
        for name, source in named:
            self._sources.setdefault(squeezed(name), []).append((name, source))

    def find(self, name: str) -> Range | None:
        """The table of this name, unless it is absent or empty."""
        key = squeezed(name)
        if key in self._sources and key not in self._found:
            try:
                self._found[key] = self._prepared(key)
            except TrancheletError as error:  # kept, so that a thousand trades do not each read the file again
                self._found[key] = error
        if isinstance(found := self._found.get(key), TrancheletError):
            raise found.with_traceback(None)
        return found

    def _prepared(self, key: str) -> Range | None:
        table = self._market if key == "market" else self._load(key)
        if table is None:
            return None
        if key == "trades" and len(table.rows) > MOST_TRADES:
            within(sum(not all(map(cells.is_blank, row)) for row in table.rows) - 1, MOST_TRADES, "trades", table.place)
        table = table.with_options(self._table_options)
        return table if table.filled() else None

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
        return given | picked(self._options, TABLE_OPTIONS)

    def require(self, name: str) -> Range:
        if table := self.find(name):
            return table
        if squeezed(name) in self._sources:
            raise TrancheletError(f"Book: it has no {name} table, only an empty one. Fill it in.")
        close = nearest(name, (sources[0][0] for sources in self._sources.values()), cutoff=0.7)
        hint = f" Is it '{close}'?" if close else ""
        raise TrancheletError(f"Book: it has no {name} table. Add a sheet or CSV file of that name.{hint}")

    @cached_property
    def curves(self) -> PartialMarket:
        """Every name that bootstraps, and the fault of each that does not."""
        source = self.require("Market")
        # A later format may have keys that this version would only call misspelt.
        version = read_some_settings(source, _VERSION).get("format_version", FORMAT_VERSION)
        if not 1 <= version <= FORMAT_VERSION:
            raise TrancheletError(
                f"{source.place}, Format version: {version} is not one that this Tranchelet reads (1 to "
                f"{FORMAT_VERSION}). Upgrade Tranchelet."
            )
        settings = read_settings(source, {**_VERSION, **BOOK_OPTIONS}) | self._options
        if "valuation_date" not in settings:
            raise TrancheletError(f"{source.place}: there is no Valuation date. Add a row for it.")
        rates = None if "rate" in self._options else self.find("Rates")
        if (rates is None) != ("rate" in settings):
            raise TrancheletError(f"{source.place}: give either a Rate here or a Rates table, and not both.")
        rates = rates or Range(f"{source.place}, Rate", [[settings["rate"]]])
        return read_partial_market(settings["valuation_date"], rates, self.require("Quotes"), settings)

    def market_for(self, names: Iterable[str]) -> Market:
        """The market, unless one of these names' quotes is at fault."""
        market, faults = self.curves
        needed = set(names) if faults else set()
        if errors := [error for name, error in faults if name in needed or market is None]:
            raise combined(errors)
        assert market is not None
        return market
