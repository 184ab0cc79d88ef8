"""The sheets and files of a book that nothing asks for."""

import re

from tranchelet import TrancheletError
from tranchelet.checks import nearest, squeezed
from tranchelet_addin.books.book import Book
from tranchelet_addin.tables.headers import MOST_TITLE_ROWS, NAME, spelt, split_unit
from tranchelet_addin.tables.layout import is_empty_sheet
from tranchelet_addin.tables.notes import note, some

# Without one of these a book is priced all the same, and so a slip in its name would go unseen.
_OPTIONAL = ("Defaults", "Index", "Index quotes", "Recovery distribution", "Hedging")
TABLES = ("Market", "Rates", "Quotes", "Trades", "Pools", "Inner", "Models", "Tranche quotes", *_OPTIONAL)
_SET_BY = re.compile(r"\b(?:old|unused|backup)\b", re.IGNORECASE)
_NO_INPUT = re.compile(r"about|read ?me|notes?|comments?|cover|help|instructions|checks|formulas|TL .*", re.IGNORECASE)


def note_ignored_tables(book: Book) -> None:
    """Call it once the trades, and so every table that a cell names, have been read."""
    if ignored := [f"'{name}'" for name in ignored_tables(book)]:
        verb = "is" if len(ignored) == 1 else "are"
        note(
            "Book",
            f"{some(ignored)} {verb} not read: a table needs one of a book's own names, or a cell that names it.",
        )


def ignored_tables(book: Book) -> list[str]:
    """Those that may hold something. One that was meant for a table of the book is refused."""
    known, ignored = set(map(squeezed, TABLES)), []
    missing = [name for name in _OPTIONAL if not book.has(name)]
    for name in book.unread():
        if squeezed(name) in known or _NO_INPUT.fullmatch(name):
            continue
        top = book.glance(name)
        if top and (len(top.filled()) < 2 or is_empty_sheet(top)):
            continue
        rows = [row for _, row in top.filled()[:MOST_TITLE_ROWS]] if top else []
        headers = [{squeezed(split_unit(cell[:60])[0]) for cell in row if isinstance(cell, str)} for row in rows]
        meant = nearest(name, missing, cutoff=0.85) or _by_headers(name, headers)
        if meant in missing and not _SET_BY.search(name):
            raise TrancheletError(
                f"Book: '{name}' looks like the table {meant}, and would be ignored. Rename it {meant}; or if it is "
                "not wanted, start its name with Old."
            )
        ignored.append(name)
    return ignored


def _by_headers(name: str, rows: list[set[str]]) -> str | None:
    is_of_defaults = re.search(r"default|credit.?event|auction", name, re.IGNORECASE)
    recoveries = spelt(["Realised recovery", *(["Recovery", "Final price"] if is_of_defaults else [])])
    for headers in rows:
        if headers & spelt(NAME) and headers & recoveries and not headers & spelt(["Notional", "Weight", "Pool"]):
            return "Defaults"
        if (
            "index" in name.lower()
            and headers & {"maturity", "tenor"}
            and headers & {"spread", "upfront", "price"}
            and "attach" not in headers
        ):
            return "Index quotes"
    return None
