"""The correlation desk's actions."""

from typing import NamedTuple

from tranchelet import (
    Market,
    Model,
    SimulatedTradeRisk,
    Trade,
    TradeRisk,
    host,
)
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.jobs import evaluate
from tranchelet_addin.books.positions import TERM_COLUMNS, Positions
from tranchelet_addin.books.provenance import about, seed_in, status_of, with_notes
from tranchelet_addin.books.report import Progress, Report, ResultTable, no_progress
from tranchelet_addin.books.risk import Held, NameRisk, name_rows
from tranchelet_addin.books.skews import imply_base_correlation as imply_base_correlation
from tranchelet_addin.books.workers import Workers
from tranchelet_addin.functions.desk.hedges import TICKET_OPTIONS, ticket_table
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.settings import read_settings

_TRADE_COLUMNS = {
    "PV": "pv",
    "CS01": "cs01",
    "Index delta": "index_delta",
    "Spread gamma": "spread_gamma",
    "Correlation sensitivity": "correlation_sensitivity",
    "Rate sensitivity": "rate_sensitivity",
    "Theta": "theta",
    "Carry": "carry",
}


class _Hedging(NamedTuple):
    whole: TradeRisk
    names: NameRisk
    sensitivity: host.Sensitivity


def _hedging(trade: Trade, market: Market, model: Model | None) -> _Hedging:
    sensitivity = host.sensitivity_of(trade, market, model)
    whole = host.trade_risk_from(sensitivity, trade, market, model, None)
    return _Hedging(whole, NameRisk.of(host.name_risk_from(sensitivity, trade, market)), sensitivity)


@with_notes
def compute_hedges(book: Book, progress: Progress = no_progress, workers: Workers | None = None) -> Report:
    """The book's hedge ticket, each trade's risk, and each trade's risk by name."""
    positions = Positions(book).read()
    options = read_settings(book.find("Hedging"), TICKET_OPTIONS)
    outcomes = evaluate(positions, _hedging, progress, workers, prices=False)
    held: list[tuple[Trade, host.Sensitivity]] = []
    names: list[Held] = []
    any_simulated = any(o.risk and isinstance(o.risk.whole, SimulatedTradeRisk) for o in outcomes)
    uncertain = {
        f"{key} standard error": field for key, field in _TRADE_COLUMNS.items() if any_simulated and key != "Carry"
    }
    results = [*_TRADE_COLUMNS, "Method", "Seed", *uncertain]
    by_trade: Rows = [["Trade", *results, "Error", *TERM_COLUMNS]]
    any_warned = any(o.risk and o.risk.names.warnings for o in outcomes)
    by_point: Rows = [["Trade", "Parameter", "Correlation sensitivity", *["Method"] * any_warned]]
    for position, (error, _, risk, scale) in zip(positions, outcomes, strict=True):
        if not (risk and position.trade and position.market):
            by_trade.append([position.label, *[None] * len(results), error, *position.terms])
            continue
        trade, whole = position.trade, risk.whole
        held.append((trade, host.on_curves_of(book.market_for(()), risk.sensitivity, trade, position.market)))
        names.append((position.label, risk.names, scale))
        figures = (scale * getattr(whole, field) for field in _TRADE_COLUMNS.values())
        errors = dict(whole.standard_errors) if isinstance(whole, SimulatedTradeRisk) else {}
        margins = (abs(scale) * errors[field] if field in errors else None for field in uncertain.values())
        by_trade.append(
            [position.label, *figures, whole.method, seed_in(whole.method), *margins, None, *position.terms]
        )
        said = [whole.method if risk.names.warnings else None] * any_warned
        by_point += [[position.label, point, scale * value, *said] for point, value in whole.correlation_by_point]

    problems = [outcome.error for outcome in outcomes if outcome.error]
    ticket: Rows = ticket_table(host.ticket_for(held, book.market_for(()), **options)) if held else [["Name"]]
    if problems:
        note = f"INCOMPLETE: {len(problems)} of {len(positions)} trades are left out"
        ticket.insert(1, [note, *[None] * (len(ticket[0]) - 1)])
    tables = {
        "Hedge ticket": ticket,
        "Trade risk": by_trade,
        "Name risk": name_rows(names),
        "Correlation risk": by_point,
    }
    described = about(book, status_of(outcomes), (risk.method for _, risk, _ in names))
    return Report([ResultTable(*table) for table in tables.items()], problems, described)
