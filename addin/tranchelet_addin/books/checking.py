"""Whether a book prices, for TL_CHECK_BOOK."""

from collections.abc import Iterable

from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.book import Book
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.table import Range


def faults_and_notes(tables: Iterable[Range]) -> Rows:
    report = price_book(Book(tables, {"risk": False}))
    faults = (["Fault", problem.partition("\n")[0]] for problem in report.problems)
    return [["Kind", "Message"], *faults, *(["Note", str(note)] for note in report.notes)]
