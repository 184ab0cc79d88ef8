"""A book's risk to its indices' tranche quotes and levels: for each trade, and netted for each index."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from tranchelet import (
    CDS,
    ImpliedFactor,
    Index,
    Market,
    Model,
    QuoteHedge,
    QuoteHedges,
    Simulation,
    Trade,
    TrancheletError,
    host,
)
from tranchelet_addin.books.book import Book, remembered
from tranchelet_addin.books.index import FACTOR, SKEW, TRANCHE_QUOTES, BookIndex
from tranchelet_addin.books.indices import INDEX, BookIndices
from tranchelet_addin.books.jobs import Measure, Outcome, measure_each, size_of, unit_of
from tranchelet_addin.books.positions import Position, Positions
from tranchelet_addin.books.provenance import about, seed_in, warnings_of, with_notes
from tranchelet_addin.books.report import Formatted, Progress, Report, ResultTable, no_progress
from tranchelet_addin.books.workers import Workers
from tranchelet_addin.functions.desk.refits import HEDGE_COLUMNS
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.notes import note, some

_STANDARD_ERROR = "Hedge standard error"
_AMOUNTS = ("Sensitivity", "Hedge", "Hedge if all names move", _STANDARD_ERROR)
_Work = tuple[Measure, Trade, tuple[Any, ...]]


class _Case(NamedTuple):
    """The index that a trade is counted against, and the work on a like trade."""

    against: BookIndex
    model: Model
    work: _Work
    scale: float


class _Measured(NamedTuple):
    response: host.Response
    own: QuoteHedges


def _measure(trade: Trade, market: Market, model: Model, coupon: float | None) -> _Measured:
    response = host.response_of(trade, market, model)
    return _Measured(response, host.hedges_for([(response, 1.0)], model, coupon))


@with_notes
def hedge_quotes(book: Book, progress: Progress = no_progress, workers: Workers | None = None) -> Report:
    """The index tranches and index that hedge the book, for each of its indices, and then each trade's own."""
    reader = Positions(book)
    positions = reader.read()
    cases = _Cases(reader.indices, positions).all()
    book.ledger.check()  # before the work
    works = list(dict.fromkeys(case.work for case in cases if isinstance(case, _Case)))
    _work_out_moves(works)
    results = dict(zip(works, measure_each(works, progress, workers), strict=True))

    lines: list[dict[str, Cell]] = []
    held: dict[BookIndex, list[tuple[_Case, _Measured]]] = defaultdict(list)
    problems = []
    for position, case in zip(positions, cases, strict=True):
        if isinstance(case, str) or isinstance(result := results[case.work], str):
            problems.append(case if isinstance(case, str) else f"{position.place}, {results[case.work]}")
            lines.append({"Trade": position.label, "Error": problems[-1]})
            continue
        held[case.against].append((case, result))
        said: dict[str, Cell] = {"Trade": position.label, INDEX: case.against.name or None}
        said |= {"Method": result.own.method, "Seed": seed_in(result.own.method)}
        lines += [said | _figures(_summed([each], case.scale)) for each in result.own.hedges]

    status = f"Incomplete: {len(problems)} of {len(positions)} trades are left out" if problems else "Complete"
    totals = [line for index in reader.indices.all if index in held for line in _netted(index, held[index])]
    totals = [line | {"Status": status} for line in totals or [{}]]
    figures = [*HEDGE_COLUMNS, *[_STANDARD_ERROR] * any(line.get(_STANDARD_ERROR) for line in lines)]
    warned = ["Warnings"] * any(line.get("Warnings") for line in totals)
    tables = [
        ResultTable("Quote hedges", _rows([INDEX, *figures, "Trades", "Status", *warned], totals)),
        ResultTable("Quote risk", _rows(["Trade", INDEX, *figures, "Method", "Seed", "Error"], lines)),
    ]
    return Report(tables, problems, about(book, status, (str(line["Method"]) for line in lines if "Method" in line)))


def _work_out_moves(works: Sequence[_Work]) -> None:
    """A factor carries them to every worker, where they would cost as much again and differ in the last digit."""
    for model in {model for _, _, (_, model, _) in works if isinstance(model, ImpliedFactor | Simulation)}:
        with suppress(TrancheletError):  # its trades will say why
            for is_wide in (False, True):
                host.fit_of(model).moves(is_wide)


class _Cases:
    def __init__(self, indices: BookIndices, positions: Sequence[Position]) -> None:
        self._indices, self._positions = indices, positions
        self._model_for_swaps, self._names = remembered(self._any_model), cache(_quoted_names)
        self._chosen: dict[BookIndex, list[str]] = defaultdict(list)  # swaps that another index had a claim on

    def all(self) -> list[_Case | str]:
        """For each position, or why it is left out."""
        cases = [self._of(position) for position in self._positions]
        for index, labels in self._chosen.items():
            note(
                "Trades",
                f"several indices hold names of {some(labels)}, and only the risk to {index.name} is counted. To "
                f"choose another, give it under {INDEX}.",
            )
        for index in dict.fromkeys(case.against for case in cases if isinstance(case, _Case)):
            if index.fitted_market is not index.market:
                note(
                    f"Quote risk ({index.name})" if index.name else "Quote risk",
                    "indices, tranches and CDO-squareds are all taken at the run's reference, where its quotes hold, "
                    "whatever level they are priced at.",
                )
        return cases

    def _of(self, position: Position) -> _Case | str:
        if not (trade := position.trade):
            return str(position.error)
        try:
            if isinstance(trade, CDS | Index):
                index = position.follows or self._holder(trade, position.label)
                model = self._model_for_swaps(index)
            else:
                index, model = _fitted(position)
            # At another level, the same share of the hazards is another move, and no hedge would be its own.
            market = self._indices.market_for(trade, index, is_on_skew=True, at_reference=True)
        except TrancheletError as error:
            return f"{position.place}, {error}"
        work = _measure, unit_of(trade), (market, model, index.run().index_coupon)
        return _Case(index, model, work, size_of(trade))

    def _holder(self, trade: Trade, label: str) -> BookIndex:
        """The quoted index with most of its names, and of those the first listed."""
        shared = {index: len(self._names(index).intersection(trade.live_names)) for index in self._indices.all}
        if not (holders := [index for index, count in shared.items() if count]):
            raise TrancheletError(
                f"{INDEX}: none that has tranche quotes holds any of its names. Give the one that it moves with."
            )
        index = max(holders, key=shared.__getitem__)
        if len(holders) > 1:
            self._chosen[index].append(label)
        return index

    def _any_model(self, index: BookIndex) -> Model:
        """A swap's hedge is the same under either, so the slower factor is taken only if there is no skew."""
        if not index.has_run:
            raise TrancheletError(f"{INDEX}: {index.name} has no {TRANCHE_QUOTES}. Add them, or give another index.")
        try:
            return index.skew()
        except TrancheletError:
            with suppress(TrancheletError):
                return index.factor()
            raise


def _quoted_names(index: BookIndex) -> set[str]:
    with suppress(TrancheletError):  # an index whose run cannot be read keeps its swaps, which then say why
        if not index.has_run:
            return set()
    with suppress(TrancheletError):
        return set(index.pool.survivors)
    return set()


def _fitted(position: Position) -> tuple[BookIndex, Model]:
    index, model = position.follows, position.model
    if index and model and index.is_behind(model):
        return index, model
    cause = f"{model.label} was not fitted to this book's tranche quotes" if model else "it has none"
    raise TrancheletError(f"Model: {cause}, so it is left out. To count it, name {SKEW} or {FACTOR}.")


def _netted(index: BookIndex, held: list[tuple[_Case, _Measured]]) -> list[dict[str, Cell]]:
    """Responses net within a fit. The skew and the factor share their instruments, so their hedges then add up."""
    fit_of, by_fit, by_instrument = cache(host.fit_of), defaultdict(list), defaultdict(list)
    for case, result in held:
        by_fit[fit_of(case.model)].append((case, result))
    for own in by_fit.values():
        responses = [(result.response, case.scale) for case, result in own]
        for each in host.hedges_for(responses, own[0][0].model, index.run().index_coupon).hedges:
            by_instrument[each.instrument == "Index", each.maturity, each.attach, each.detach].append(each)
    said: dict[str, Cell] = {INDEX: index.name or None, "Trades": len(held)}
    said["Warnings"] = warnings_of([Outcome(risk=result.own) for _, result in held]) or None
    return [said | _figures(_summed(by_instrument[key])) for key in sorted(by_instrument)]


def _summed(alike: Sequence[QuoteHedge], scale: float = 1.0) -> QuoteHedge:
    """Only the factor can be simulated, so at most one of them has a standard error."""
    sensitivity, hedge, if_all_move = (
        scale * math.fsum(getattr(each, field) for each in alike) + 0.0
        for field in ("sensitivity", "hedge", "hedge_if_all_move")
    )
    error = abs(scale) * max(each.hedge_standard_error for each in alike)
    return alike[0]._replace(
        sensitivity=sensitivity, hedge=hedge, hedge_if_all_move=if_all_move, hedge_standard_error=error
    )


def _figures(hedge: QuoteHedge) -> dict[str, Cell]:
    figures = {header: column(hedge) for header, column in HEDGE_COLUMNS.items()}
    return figures | {_STANDARD_ERROR: hedge.hedge_standard_error or None}


def _rows(headers: list[str], lines: Iterable[dict[str, Cell]]) -> Rows:
    top: list[Cell] = [Formatted.of(header, "#,##0") if header in _AMOUNTS else header for header in headers]
    return [top, *([line.get(header) for header in headers] for line in lines)]
