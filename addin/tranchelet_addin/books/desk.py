"""The correlation desk's actions."""

from tranchelet import (
    BaseCorrelation,
    Trade,
    Tranche,
    TrancheletError,
    arbitrage_report,
    compound_correlations,
    name_risk,
    price,
    trade_risk,
)
from tranchelet.calibration.base_correlation import quoted_tranches
from tranchelet.risk.names import sensitivity_of
from tranchelet.risk.sensitivity import Sensitivity
from tranchelet.risk.ticket import on_curves_of, ticket_for
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.index import BookIndex
from tranchelet_addin.books.positions import Positions
from tranchelet_addin.books.report import Progress, Report, ResultTable, no_progress
from tranchelet_addin.functions.correlation import STRUCTURE_TERMS, arbitrage_table
from tranchelet_addin.functions.hedges import TICKET_OPTIONS, risk_table, ticket_table
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.settings import picked, read_settings

_SKEW_COLUMNS = [
    "Tranche",
    "Maturity",
    "Detach",
    "Correlation",
    "Compound correlation",
    "Quoted upfront",
    "Model upfront",
]
_TRADE_COLUMNS = {
    "PV": "pv",
    "CS01": "cs01",
    "Index delta": "index_delta",
    "Spread gamma": "spread_gamma",
    "Correlation sensitivity": "correlation_sensitivity",
    "Rate sensitivity": "rate_sensitivity",
    "Theta": "theta",
    "Carry": "carry",
    "Method": "method",
}


def imply_base_correlation(book: Book, progress: Progress = no_progress) -> Report:
    """The skew from the Tranche quotes, and its arbitrage. A quote that fails takes only those above it with it."""
    index = Positions(book).index
    market, terms = index.market, picked(index.settings, STRUCTURE_TERMS)
    basis = picked(index.settings, {"Upfront on": cells.text})
    tranches = quoted_tranches(index.pool, index.quotes, index.settings.get("maturity"), **basis, **terms)
    dates = [tranche._timeline(market.valuation_date).maturity for tranche in tranches]
    order = sorted(range(len(tranches)), key=lambda k: (dates[k], tranches[k].attach))
    fitted: list[int] = []
    errors: dict[int, str] = {}
    for done, k in enumerate(order):
        progress(done, len(order) + 1)
        below = [j for j in order[:done] if dates[j] == dates[k]]
        try:
            if any(j in errors for j in below):
                raise TrancheletError(
                    f"{tranches[k]._title}: a tranche below it has no base correlation. Mend that first."
                )
            index.implied(index.quotes[j] for j in [*below, k])
            fitted.append(k)
        except TrancheletError as error:
            errors[k] = str(error)

    model = index.implied(index.quotes[k] for k in fitted) if fitted else None
    rows: Rows = [[*_SKEW_COLUMNS, "Error"]]
    for k in order:
        results = (
            _fitted(tranches[k], index, model) if model and k in fitted else [None, None, tranches[k].upfront, None]
        )
        rows.append(
            [tranches[k]._title.removeprefix("Tranche "), dates[k], tranches[k].detach, *results, errors.get(k)]
        )
    progress(len(order), len(order) + 1)
    arbitrage = arbitrage_table(arbitrage_report(index.pool, market, model, **terms)) if model else [["No skew"]]
    progress(len(order) + 1, len(order) + 1)
    return Report([ResultTable("Base correlation", rows), ResultTable("Arbitrage", arbitrage)], list(errors.values()))


def _fitted(tranche: Tranche, index: BookIndex, model: BaseCorrelation) -> list[cells.Cell]:
    result = price(tranche, index.market, model)
    own = [p.correlation for p in model.points if (p.detach, p.maturity) == (tranche.detach, result.maturity)]
    try:
        compound = ", ".join(f"{root:.2%}" for root in compound_correlations(tranche, index.market))
    except TrancheletError:
        compound = "None"
    return [own[0] if own else None, compound, tranche.upfront, result.upfront]


def compute_hedges(book: Book, progress: Progress = no_progress) -> Report:
    """The book's hedge ticket, each trade's risk, and each trade's risk by name."""
    _ = book.curves  # a book with no market fails as a whole, not row by row
    options, reader = read_settings(book.find("Hedging"), TICKET_OPTIONS), Positions(book)
    positions = reader.read()
    held: list[tuple[Trade, Sensitivity]] = []
    by_trade: Rows = [["Trade", *_TRADE_COLUMNS, "Error"]]
    by_name: Rows = [["Trade", "Name", "CS01", "Delta", "Jump to default", "Recovery sensitivity"]]
    by_point: Rows = [["Trade", "Parameter", "Correlation sensitivity"]]
    for done, position in enumerate(positions):
        progress(done, len(positions))
        trade, error = position.trade, position.error
        if trade:
            try:
                given = (trade, reader.index.market_for(trade), position.model)
                whole, names, sensitivity = trade_risk(*given), risk_table(name_risk(*given)), sensitivity_of(*given)
            except TrancheletError as fault:
                error = f"{position.place}, {fault}"
            else:
                held.append((trade, on_curves_of(book.market_for(()), sensitivity, trade, given[1])))
                by_trade.append([position.label, *(getattr(whole, field) for field in _TRADE_COLUMNS.values()), None])
                by_name += [[position.label, *row[:5]] for row in names[1:]]
                by_point += [[position.label, *point] for point in whole.correlation_by_point]
        if error:
            by_trade.append([position.label, *[None] * len(_TRADE_COLUMNS), error])
    progress(len(positions), len(positions))

    problems = [row[-1] for row in by_trade[1:] if row[-1]]
    ticket: Rows = [["Name"]]
    if held:
        ticket = ticket_table(ticket_for(held, book.market_for(()), **options))
    if problems:
        note = f"INCOMPLETE: {len(problems)} of {len(positions)} trades are left out"
        ticket.insert(1, [note, *[None] * (len(ticket[0]) - 1)])
    tables = {"Hedge ticket": ticket, "Trade risk": by_trade, "Name risk": by_name, "Correlation risk": by_point}
    return Report([ResultTable(*table) for table in tables.items()], problems)
