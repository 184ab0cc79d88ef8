"""A book's profit and loss since an earlier one."""

import math
from datetime import date
from typing import Any

from tranchelet import Explanation, TrancheletError
from tranchelet.host import pool_of, timeline_of
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.earlier import EARLIER, earlier_path, read_earlier, reading_earlier
from tranchelet_addin.books.jobs import Outcome, measure_each
from tranchelet_addin.books.pairing import AMENDED, FAILED, HELD, KINDS, NEW, REMOVED, Case, Pairing
from tranchelet_addin.books.positions import TERM_COLUMNS, Positions
from tranchelet_addin.books.provenance import about, seed_in, status_of, warnings_of, with_notes
from tranchelet_addin.books.report import Progress, Report, ResultTable, no_progress
from tranchelet_addin.books.workers import Workers
from tranchelet_addin.functions.desk.explain import ROWS
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.notes import note, some

# A column headed Correlation holds a correlation in every other table, and is shown as one.
_HEADERS = {row.lower(): "Correlation P&L" if row == "Correlation" else row for row in ROWS}
_FIGURES = {
    **_HEADERS,
    "amendment": "Trading",
    "dirty_pv_before": "Dirty PV before",
    "dirty_pv_after": "Dirty PV after",
}
_UNCERTAIN = [field for field in _HEADERS if field not in ("cash", "unexplained")]


@with_notes
def explain_book(
    book: Book, progress: Progress = no_progress, workers: Workers | None = None, earlier: Book | None = None
) -> Report:
    """Each trade's P&L by cause, and totals by what became of the trades. By default the book names the `earlier`."""
    earlier = earlier or read_earlier(earlier_path(book), book.options)
    positions = Positions(book)
    later = positions.read()
    with reading_earlier(earlier):
        old = Positions(earlier)
        before, settled = old.read(), old.defaults()
        first, earlier_hash = earlier.settings["valuation_date"], earlier.inputs_hash()
    if (last := book.settings["valuation_date"]) < first:
        raise TrancheletError(f"{EARLIER}: its Valuation date, {first}, is after this book's, {last}. Swap the two.")
    cases = Pairing(first, last, positions.defaults(), positions.event_dates()).cases(before, later)
    _note_assumed(cases, first, last, positions.defaults().keys() - settled.keys())
    book.ledger.check()  # before the work
    works = list(dict.fromkeys(case.work for case in cases if case.work))
    results = dict(zip(works, measure_each(works, progress, workers), strict=True))

    lines = sorted((_line(case, results.get(case.work) if case.work else None) for case in cases), key=_place)
    outcomes = [Outcome(line.get("Error"), line.get("result")) for line in lines]
    uncertain = [f"{_HEADERS[field]} standard error" for field in _UNCERTAIN]
    uncertain = [header for header in uncertain if any(header in line for line in lines)]
    headers = ["Trade", "Description", "Kind", *_FIGURES.values(), "Method", "Seed", *uncertain, "Error", *TERM_COLUMNS]
    rows: Rows = [headers, *([line.get(header) for header in headers] for line in lines)]
    described = about(book, status_of(outcomes), (line["Method"] for line in lines if "Method" in line))
    described |= {"Earlier valuation date": first, "Earlier inputs hash": earlier_hash}
    tables = [ResultTable("Explain", rows), ResultTable("Explain totals", _totals(lines, outcomes))]
    return Report(tables, [outcome.error for outcome in outcomes if outcome.error], described)


def _place(line: dict[str, Any]) -> int:
    return KINDS.index(line["Kind"])


def _line(case: Case, result: Explanation | str | None) -> dict[str, Any]:
    position = case.position
    line: dict[str, Any] = {"Trade": position.label, "Description": position.trade and position.trade.title}
    line.update(zip(TERM_COLUMNS, position.terms, strict=True))
    if not isinstance(result, Explanation):
        return line | {"Kind": FAILED, "Error": case.error or f"{position.place}, {result}"}
    figures = {field: getattr(result, field) for field in _FIGURES}
    figures["unexplained"] -= result.amendment
    errors = dict(result.standard_errors)
    if case.kind == REMOVED:
        gone = -result.dirty_pv_before
        figures = dict.fromkeys(_FIGURES, 0.0) | {"total": gone, "amendment": gone, "dirty_pv_before": -gone}
        errors = {}
    line |= {header: case.scale * figures[field] + 0.0 for field, header in _FIGURES.items()}
    line |= {f"{_HEADERS[field]} standard error": abs(case.scale) * error for field, error in errors.items()}
    kind = AMENDED if result.amended else case.kind
    return line | {"Kind": kind, "Method": result.method, "Seed": seed_in(result.method), "result": result}


def _totals(lines: list[dict[str, Any]], outcomes: list[Outcome]) -> Rows:
    """A row for each kind, the same on every day, and then the whole."""
    warnings = warnings_of(outcomes)
    rows: Rows = [["Kind", "Trades", *_FIGURES.values(), "Status", *["Warnings"] * bool(warnings)]]
    for kind in (*KINDS[:-1], "All"):
        own = [line for line in lines if "result" in line and kind in ("All", line["Kind"])]
        sums = (math.fsum(line[header] for line in own) for header in _FIGURES.values())
        said = warnings_of([Outcome(price=line["result"]) for line in own]) or None
        rows.append([kind, len(own), *sums, status_of(outcomes), *[said] * bool(warnings)])
    return rows


def _note_assumed(cases: list[Case], first: date, last: date, defaulted: set[str]) -> None:
    """No note begins with a label, whose first letter would be made a capital."""
    restruck, late, hit = [], [], []
    for case in cases:
        if not (case.work and (trade := case.position.trade)):
            continue
        if case.kind == NEW and trade.trade_date and trade.trade_date < last:
            late += [case.position.label] * (trade.trade_date < first)
            hit += [case.position.label] * (not defaulted.isdisjoint(pool_of(trade).names))
        elif case.kind == HELD and trade.trade_date is None and last > first:
            ends = {timeline_of(trade, day).maturity for day in (first, last)}
            restruck += [case.position.label] * bool(trade.upfront or len(ends) > 1)
    if removed := [case.position.label for case in cases if case.kind == REMOVED]:
        note(
            "Trades",
            f"before ending, {some(removed)} left the book. Trading has the PV given up, but no proceeds of an unwind.",
        )
    if late:
        note(
            "Trades",
            f"dated before the earlier book, {some(late)} came in new. Trading has the P&L since the Trade date.",
        )
    if hit:
        note("Trades", f"on a name that has just defaulted, {some(hit)} came in new. No payment for it is counted.")
    if restruck:
        note(
            "Trades",
            f"with no Trade date, {some(restruck)} kept the maturity and settlement of {first}, and Price book would "
            "strike afresh. Give a Trade date, so that the two agree.",
        )
