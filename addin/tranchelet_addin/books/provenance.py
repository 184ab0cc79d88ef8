"""What results came from, so that anyone can make them again."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec

from tranchelet import __version__
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.jobs import Outcome
from tranchelet_addin.books.report import NOTES, Report, ResultTable
from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.notes import counted, notes_table, noting

_SEED = re.compile(r"\bseed (\d+)")
_WARNING = re.compile(r"(?<=[,;] )[A-Z]{3,}(?: [A-Z]+)*(?=: )")
_MOST_LISTED = 20
_Given = ParamSpec("_Given")


def seed_in(method: str) -> int | None:
    """Every method that draws random numbers names its seed."""
    return int(match[1]) if (match := _SEED.search(method)) else None


def status_of(outcomes: Sequence[Outcome]) -> str:
    failed = sum(outcome.error is not None for outcome in outcomes)
    return f"Incomplete: {failed} of {len(outcomes)} trades failed" if failed else "Complete"


def warnings_of(outcomes: Sequence[Outcome]) -> str:
    """How many trades have each of the warnings in capitals, like ARBITRAGE, on their price or their risk."""
    methods = (", ".join(each.method for each in (outcome.price, outcome.risk) if each) for outcome in outcomes)
    counts = Counter(warning for method in methods for warning in dict.fromkeys(_WARNING.findall(method)))
    return "; ".join(f"{warning} in {counted(count, 'trade')}" for warning, count in counts.items())


def about(book: Book, status: str, methods: Iterable[str]) -> dict[str, Cell]:
    """Call it last, when every table that is needed has been read."""
    distinct = list(dict.fromkeys(methods))
    seeds = sorted({seed for method in distinct if (seed := seed_in(method)) is not None})
    return {
        "Status": status,
        "Inputs hash": book.inputs_hash(),
        "Version": __version__,
        "Valuation date": book.settings["valuation_date"],
        "Tables read": _some(book.tables_read, ", "),
        "Method": _some(distinct, "; "),
        "Seed": _some(list(map(str, seeds)), ", ") or "None: nothing was simulated",
    }


def _some(texts: list[str], separator: str) -> str:
    more = len(texts) - _MOST_LISTED
    return separator.join([*texts[:_MOST_LISTED], *([f"and {more:,} more"] if more > 0 else [])])


def with_notes(action: Callable[Concatenate[Book, _Given], Report]) -> Callable[Concatenate[Book, _Given], Report]:
    """Add to an action's report the notes that reading its book made."""

    @wraps(action)
    def run(book: Book, /, *given: _Given.args, **keywords: _Given.kwargs) -> Report:
        with noting(book.ledger) as ledger:
            report = action(book, *given, **keywords)
        if not (notes := list(ledger.notes)):
            return report
        return replace(report, tables=[*report.tables, ResultTable(NOTES, notes_table(notes))], notes=notes)

    return run
