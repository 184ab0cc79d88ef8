"""Worksheet functions and books for a notebook: DataFrames in and out. pandas loads on first use."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tranchelet import TrancheletError
from tranchelet.checks import choice, squeezed
from tranchelet.host import with_dates
from tranchelet_addin.books import actions, desk, skews
from tranchelet_addin.books.book import BOOK_OPTIONS, Book
from tranchelet_addin.books.columns import AnyRows, columns_of
from tranchelet_addin.books.earlier import read_earlier, shared_options
from tranchelet_addin.books.explain import explain_book
from tranchelet_addin.books.quote_risk import hedge_quotes
from tranchelet_addin.books.reading import read_book
from tranchelet_addin.books.report import Report
from tranchelet_addin.functions import call
from tranchelet_addin.tables.from_python import as_rows
from tranchelet_addin.tables.settings import read_settings
from tranchelet_addin.tables.table import Range

if TYPE_CHECKING:
    import pandas

AnyBook = str | os.PathLike[str] | Mapping[str, Any]
# By the names of their commands.
_ACTIONS: dict[str, Callable[..., Report]] = {
    "bootstrap": actions.bootstrap_hazards,
    "price": actions.price_book,
    "run": skews.price_run,
    "base-correlation": desk.imply_base_correlation,
    "hedges": desk.compute_hedges,
    "quote-risk": hedge_quotes,
    "explain": explain_book,
}
_INDEX_HEADERS = {"trades": "Trade", "models": "Model", "indexquotes": "Maturity"}  # for an index with no name


def frame(name: str, *cells: object) -> Any:
    """As `call`, but a table comes back as a DataFrame, with a cell's headers and units.

    Two columns of fields and values come back as a column `Value`, indexed by `Field`.
    """
    rows = call(name, *cells)
    if not isinstance(rows, list):
        return rows
    first = rows[0]
    if not isinstance(first[0], str):
        return _frame([["Value"] if len(first) == 1 else list(range(len(first))), *rows])
    if len(first) == 2 and not isinstance(first[1], str) and all(isinstance(row[0], str) for row in rows):
        return _frame([["Field", "Value"], *rows]).set_index("Field")
    return _frame(rows)


def run_book(
    action: str, book: AnyBook, earlier: AnyBook | None = None, *, options: Mapping[str, Any] | None = None
) -> "dict[str, pandas.DataFrame]":
    """Run a command, like `price` or `explain`, on a book. Its tables come back by name, with `About` last.

    A book is the path of a workbook or folder, or a mapping from each table's name to a DataFrame, a Series, a list of
    rows or, for keys and values, a mapping. `earlier` is for `explain`. `options` overrule the Market table's keys.
    """
    action = choice(action, "Action", tuple(_ACTIONS))
    settings = read_settings(_range("Options", options), BOOK_OPTIONS) if options else {}
    more: dict[str, Book] = {}
    if earlier is not None:
        if action != "explain":
            raise TrancheletError(f"Earlier: {action} takes one book. Leave it out.")
        is_path = isinstance(earlier, str | os.PathLike)
        more["earlier"] = (
            read_earlier(Path(str(earlier)), settings) if is_path else _book(earlier, shared_options(settings))
        )
    report = _ACTIONS[action](_book(book, settings), **more)
    about: AnyRows = [["Key", "Value"], *map(list, report.about.items())]
    return {**{table.name: _frame(table.rows) for table in report.tables}, "About": _frame(about).set_index("Key")}


def _book(book: AnyBook, settings: Mapping[str, Any]) -> Book:
    if isinstance(book, Mapping):
        return Book([_range(str(name), table) for name, table in book.items()], settings, home=Path.cwd)
    if not (isinstance(book, str | os.PathLike) and Path(book).exists()):
        given = (
            f"there is nothing at {book}"
            if isinstance(book, str | os.PathLike)
            else f"a {type(book).__name__} is no book"
        )
        raise TrancheletError(f"Book: {given}. Give the path of a workbook or folder, or a mapping of tables by name.")
    return read_book(Path(book), settings)


def _range(name: str, table: Any) -> Range:
    rows = list(table.items()) if isinstance(table, Mapping) else table
    return Range(name, as_rows(rows, name, _INDEX_HEADERS.get(squeezed(name))))


def _with_blanks(column: Sequence[Any]) -> list[Any]:
    """A formula shows a blank as empty text, which would keep a column of numbers from being one."""
    return [None if cell == "" else cell for cell in column]


def _frame(rows: AnyRows) -> "pandas.DataFrame":
    import pandas  # slow to import

    columns = columns_of(rows[1:]) or [[]] * len(rows[0])
    table = pandas.DataFrame({at: _with_blanks(cells) for at, cells in enumerate(columns)})
    return with_dates(table.set_axis(rows[0], axis="columns"))  # headers may repeat, so they are no keys
