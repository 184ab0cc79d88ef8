"""The earlier of two books: finding it, and reading its trades with its notes and faults marked as its own."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tranchelet import TrancheletError
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.reading import read_book
from tranchelet_addin.tables.cells import DATE_1904
from tranchelet_addin.tables.notes import Note, inherit, noting

EARLIER = "Earlier book"


def earlier_path(book: Book) -> Path:
    """From the book's setting. A relative path counts from the folder that the book is saved in."""
    if not (named := book.settings.get("earlier_book")):
        raise TrancheletError(
            f"Market: there is no {EARLIER}. Add a row for it, with the path of the saved book to compare with."
        )
    path = Path(named.strip().strip('"'))  # Windows' Copy as path adds the quotes
    if "://" in named:
        raise TrancheletError(f"{EARLIER}: {named} is a web address. Give the path of a file or folder.")
    if not path.is_absolute():
        if (home := book.home()) is None:
            raise TrancheletError(f"{EARLIER}: this book has no folder in which to find {named}. Give the full path.")
        path = home / path
    return path


def read_earlier(path: Path, options: Mapping[str, Any]) -> Book:
    if not path.exists():
        raise TrancheletError(
            f"{EARLIER}: there is nothing at {path}. Save that day's book there, or correct the path."
        )
    return read_book(path, shared_options(options))


def shared_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options serve both books, but a date and a rate are the later one's alone."""
    return {key: value for key, value in options.items() if key not in ("valuation_date", "rate", "earlier_book")}


@contextmanager
def reading_earlier(earlier: Book) -> Iterator[None]:
    token = DATE_1904.set(False)  # the open workbook's date system is not that of a file, whose cells say their own
    try:
        with noting(earlier.ledger):
            yield
    except TrancheletError as error:
        raise TrancheletError(f"{EARLIER}, {error}") from None
    finally:
        DATE_1904.reset(token)
    inherit(Note(f"{EARLIER}, {each.where}", each.text) for each in earlier.ledger.notes)
