"""The actions on a book's tranche quotes: the morning run, and the skews with their arbitrage."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from tranchelet import (
    BaseCorrelation,
    Tranche,
    TrancheletError,
    TrancheQuote,
    arbitrage_report,
    compound_correlations,
    host,
    price,
)
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.index import BookIndex
from tranchelet_addin.books.other_tables import ignored_tables
from tranchelet_addin.books.positions import Positions
from tranchelet_addin.books.provenance import about, with_notes
from tranchelet_addin.books.report import Formatted, Progress, Report, ResultTable, no_progress
from tranchelet_addin.functions.desk.correlation import STRUCTURE_TERMS, arbitrage_table
from tranchelet_addin.functions.desk.quoted import UPFRONT_ON
from tranchelet_addin.functions.desk.run import RUN_COLUMNS
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.settings import picked

_SKEW_COLUMNS = [
    "Tranche", "Maturity", "Detach", "Correlation", "Compound correlation", "Quoted upfront", "Model upfront", "Method",
    "Error",
]  # fmt: skip
_FORMATS = {
    **dict.fromkeys(["Delta", "Parallel delta", "Dealer delta"], "0.00"),
    **dict.fromkeys(["Gap", "Bid", "Ask"], "0.000%"),
    **dict.fromkeys(["Base correlation", "Outstanding"], "0.00%"),
    "Price": "0.000",
}
_STEPS = 100  # of progress, for each index


class _Rung(NamedTuple):
    quote: TrancheQuote
    tranche: Tranche
    maturity: date
    error: str | None = None

    @property
    def label(self) -> str:
        return self.tranche.title.removeprefix("Tranche ")


def _fit(
    index: BookIndex, quotes: list[TrancheQuote], progress: Progress
) -> tuple[list[_Rung], BaseCorrelation | None]:
    """By maturity and then from the bottom. A quote that fails takes only those above it with it."""
    today, terms = index.fitted_market.valuation_date, picked(index.terms, {**STRUCTURE_TERMS, **UPFRONT_ON})
    tranches = host.quoted_tranches(index.pool, quotes, None, **terms)
    rungs = [_Rung(q, own, host.timeline_of(own, today).maturity) for q, own in zip(quotes, tranches, strict=True)]
    rungs.sort(key=lambda rung: (rung.maturity, rung.tranche.attach))
    progress(0, len(rungs))
    with suppress(TrancheletError):
        return rungs, index.implied(quotes)
    fitted: list[_Rung] = []
    for done, rung in enumerate(rungs):
        progress(done, len(rungs))
        below = [other for other in rungs[:done] if other.maturity == rung.maturity]
        try:
            if any(other.error for other in below):
                raise TrancheletError(
                    f"{rung.tranche.title}: a tranche below it has no base correlation. Mend that first."
                )
            # Forward quotes take their losses by the start from the shortest maturity.
            shortest = [
                each for each in fitted if "start" in terms and each.maturity == fitted[0].maturity < rung.maturity
            ]
            index.implied(each.quote for each in [*shortest, *below, rung])
            fitted.append(rung)
        except TrancheletError as error:
            rungs[done] = rung._replace(error=str(error))
    return rungs, index.implied(rung.quote for rung in fitted) if fitted else None


def _each_index(
    book: Book, progress: Progress, width: int, rows_of: Callable[[BookIndex, Progress], Rows]
) -> Iterator[tuple[BookIndex, Rows]]:
    """Rows of this width, with any error last. Among several indices, one that fails as a whole is one such row."""
    indices = Positions(book).indices
    for done, index in enumerate(indices.all):

        def within(step: int, steps: int, done: int = done) -> None:
            progress(_STEPS * done + _STEPS * step // (steps + 1), _STEPS * len(indices.all))

        try:
            rows = rows_of(index, within) if index.has_run else []
        except TrancheletError as error:
            if not indices.are_named:
                raise
            rows = [[*[None] * (width - 1), str(error)]]
        yield index, rows
    ignored_tables(book)
    progress(1, 1)


def _report(book: Book, tables: list[ResultTable], rows: Rows) -> Report:
    """From the first table's rows, whatever the order of its columns."""
    if not rows[1:]:
        raise TrancheletError("Book: none of its Indices has tranche quotes. Add a Tranche quotes table.")
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    errors = [", ".join(filter(None, [each.get("Index"), each["Error"]])) for each in records if each["Error"]]
    status = f"Incomplete: {len(errors)} of {len(records)} quotes failed" if errors else "Complete"
    return Report(tables, errors, about(book, status, (each["Method"] for each in records if each["Method"])))


@with_notes
def price_run(book: Book, progress: Progress = no_progress) -> Report:
    """TL_RUN for each of the book's indices."""
    headers = [Formatted.of(key, _FORMATS[key]) if key in _FORMATS else key for key in RUN_COLUMNS]
    rows: Rows = [["Index", "Tranche", *headers, "Error"]]
    for index, own in _each_index(book, progress, len(rows[0]) - 1, _run_rows):
        rows += [[index.name or None, *row] for row in own]
    return _report(book, [ResultTable("Run", rows)], rows)


def _run_rows(index: BookIndex, progress: Progress) -> Rows:
    """A row that cannot be read may hold the reference, so the rest of its maturity waits for it."""
    run = index.run()
    if any(maturity is None for maturity, _ in run.faults):
        run.check()
    unread = {index.end(maturity) for maturity, _ in run.faults}
    if not (sound := [quote for quote in run.quotes if not unread or index.end(quote.maturity) not in unread]):
        run.check()
    rungs, skew = _fit(index, sound, progress)
    fitted = [rung for rung in rungs if not rung.error]
    given = [rung.quote for rung in fitted], [rung.tranche for rung in fitted]
    basis = picked(index.terms, UPFRONT_ON)
    results = iter(host.run_rows(skew, *given, index_coupon=run.index_coupon, **basis) if skew else ())

    def failed(label: str | None, maturity: date, error: str) -> list[Cell]:
        return [label, *(maturity if header == "Maturity" else None for header in RUN_COLUMNS), error]

    rows: Rows = []
    for rung in rungs:
        if rung.error:
            rows.append(failed(rung.label, rung.maturity, rung.error))
        else:
            result = next(results)
            rows.append([rung.label, *(column(result, rung.quote) for column in RUN_COLUMNS.values()), None])
    rest = "The other quotes of this maturity are left out until then."
    return rows + [failed(None, index.end(maturity), f"{error} {rest}") for maturity, error in run.faults]


@with_notes
def imply_base_correlation(book: Book, progress: Progress = no_progress) -> Report:
    """Each index's skew from its Tranche quotes, and its arbitrage."""
    faults: dict[BookIndex, Rows] = {}

    def rows_of(index: BookIndex, progress: Progress) -> Rows:
        rungs, skew = _fit(index, index.quotes, progress)
        if skew:
            terms = picked(index.settings, STRUCTURE_TERMS)
            faults[index] = arbitrage_table(
                arbitrage_report(index.pool, index.fitted_market, index.noted(skew), **terms)
            )
        return [[rung.label, rung.maturity, rung.tranche.detach, *_fitted(rung, index, skew)] for rung in rungs]

    found = dict(_each_index(book, progress, len(_SKEW_COLUMNS), rows_of))
    rows = _stacked({index: [_SKEW_COLUMNS, *own] for index, own in found.items()})
    arbitrage = _stacked(faults) if faults else [["No skew"]]
    return _report(book, [ResultTable("Base correlation", rows), ResultTable("Arbitrage", arbitrage)], rows)


def _stacked(tables: dict[BookIndex, Rows]) -> Rows:
    """One under another, with a last column for the index if it has a name."""
    first, (headers, *_) = next(iter(tables.items()))
    body = ([*row, *[index.name] * bool(index.name)] for index, rows in tables.items() for row in rows[1:])
    return [[*headers, *["Index"] * bool(first.name)], *body]


def _fitted(rung: _Rung, index: BookIndex, model: BaseCorrelation | None) -> list[Cell]:
    tranche, market = rung.tranche, index.fitted_market
    if rung.error or not model:
        return [None, None, tranche.upfront, None, None, rung.error]
    result = price(tranche, market, model)
    own = [p.correlation for p in model.points if (p.detach, p.maturity) == (tranche.detach, result.maturity)]
    try:
        compound = ", ".join(f"{root:.2%}" for root in compound_correlations(tranche, market))
    except TrancheletError:
        compound = "None"
    return [own[0] if own else None, compound, tranche.upfront, result.upfront, result.method, None]
