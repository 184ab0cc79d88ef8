"""One consistent model for all of an index's tranche quotes, and risk to those quotes."""

from collections.abc import Callable
from itertools import zip_longest

from tranchelet import ImpliedFactor, Market, Model, Pool, QuoteHedge, QuoteHedges, Trade, imply_factor, quote_risk
from tranchelet.host import Horizon
from tranchelet_addin.functions.desk.correlation import STRUCTURE_TERMS
from tranchelet_addin.functions.desk.hedges import saying_how
from tranchelet_addin.functions.desk.quoted import quoted
from tranchelet_addin.functions.registry import handle_reader, held, worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.series import read_series
from tranchelet_addin.tables.settings import Keys
from tranchelet_addin.tables.table import Range

FACTOR_TERMS: Keys = {"Stochastic recovery": cells.flag, **STRUCTURE_TERMS}
_QUOTES = 'quotes, market, {"Attach","Detach","Upfront","Running (bp)";0,0.03,0.3,500;0.03,0.07,0.15,100}, "5Y"'
HEDGE_COLUMNS: dict[str, Callable[[QuoteHedge], Cell]] = {
    "Instrument": lambda row: row.instrument,
    "Attach": lambda row: row.attach,
    "Detach": lambda row: row.detach,
    "Maturity": lambda row: row.maturity,
    "Sensitivity": lambda row: row.sensitivity,
    "Hedge": lambda row: row.hedge,
    "Coupon (bp)": lambda row: 1e4 * row.coupon,
    "Hedge if all names move": lambda row: row.hedge_if_all_move,
}


def with_misses_noted(factor: ImpliedFactor, place: str) -> ImpliedFactor:
    for each in factor.misses:
        if not each.is_close:
            limit = "over 1 bp" if abs(each.miss) > 1e-4 else "beyond its bid and ask"
            cause = "No such factor meets all the quotes" if each.is_fitted else "The curves and the rest fix its price"
            note(
                f"{place}, Tranche {100 * each.attach:g}-{100 * each.detach:g}% {each.maturity}",
                f"the model misses it by {1e4 * each.miss:+.3g} bp running, which is {limit}. {cause}: check the "
                "quotes and the index's level.",
            )
    return factor


def miss_table(factor: ImpliedFactor) -> Rows:
    headers = [
        "Attach",
        "Detach",
        "Maturity",
        "Upfront",
        "Running (bp)",
        "Model upfront",
        "Miss (bp)",
        "Close",
        "Fitted",
    ]
    rows = (list(each._replace(running=1e4 * each.running, miss=1e4 * each.miss)) for each in factor.misses)
    return [[*headers], *rows]


def distribution_table(factor: ImpliedFactor) -> Rows:
    return [["Factor", "Probability"], *map(list, zip(factor.shifts, factor.probabilities, strict=True))]


def _shown(factor: ImpliedFactor) -> Rows:
    figures: Rows = [["Key", "Value"], ["Correlation", factor.correlation], ["Falling share", factor.falling]]
    tables = distribution_table(factor), miss_table(factor), figures
    rows = zip_longest(*tables)
    return [
        [cell for part, table in zip(row, tables, strict=True) for cell in part or [""] * len(table[0])] for row in rows
    ]


held(ImpliedFactor, "implied factor", lambda factor: factor.label, _shown)


def quote_risk_table(risk: QuoteHedges) -> Rows:
    columns = {header: [*map(column, risk.hedges)] for header, column in HEDGE_COLUMNS.items()}
    if any(errors := [each.hedge_standard_error for each in risk.hedges]):
        columns["Hedge standard error"] = [*errors]
    table: Rows = [[*columns], *map(list, zip(*columns.values(), strict=True))]
    return saying_how(table, risk.method if risk.warnings or not risk.is_exact else None)


@worksheet("Correlation", example=_QUOTES)
def tl_implied_factor(
    pool: Pool, market: Market, quotes: Range, maturity: Horizon | None = None, terms: Range | None = None
) -> Model:
    """A model handle: one factor whose distribution is fitted to all the tranche quotes. It prices every product.

    Every name keeps its curve and its expected loss, and there is no arbitrage. TL_SHOW gives the distribution and each
    quote's miss. A miss beyond bid and ask, or beyond 1 bp, is a note on the handle and is in every price's Method.

    pool: The index: a table of Name and optional Notional.
    market: A market handle.
    quotes: Attach, Detach, Upfront and Running (bp), or a run as for TL_RUN. They may leave gaps. With a reference
        level, it is fitted on TL_RUN_MARKET.
    maturity: A date, a tenor or a series, for the quotes that have none.
    terms: Keys and values: Stochastic recovery (FALSE keeps recoveries from falling in the tail), Upfront on, Schedule,
        Frequency, Calendar, Roll, Start, Stub, Recovery amortisation, and TL_RUN's.
    """
    given = quoted(pool, market, quotes, maturity, terms, FACTOR_TERMS)
    return with_misses_noted(imply_factor(pool, given.market, given.quotes, **given.settings), quotes.place)


@worksheet("Risk", example=f"trade, market, TL_BASE_CORRELATION({_QUOTES})")
def tl_quote_risk(trade: Range, market: Market, model: Model, hedge_coupon_bp: float | None = None) -> Rows:
    """Risk to each of the index's tranche quotes and to the index, and the notionals of those that hedge it.

    Sensitivity is in currency per point of that instrument's upfront, with the other quotes held and the model
    refitted. A positive Hedge is protection held: sell that much. The index moves by scaling its own names' hazard
    rates; Hedge if all names move has the trade's other names follow. Simulated hedges have a standard error.

    trade: A trade handle, or a range of them to net; blanks are skipped.
    market: A market handle.
    model: A handle from TL_BASE_CORRELATION, TL_BESPOKE_MODEL or TL_IMPLIED_FACTOR.
    hedge_coupon_bp: The index's coupon. If omitted, the run's reference's, or the 100 or 500 bp that the tranches above
        the equity all pay, or else par.
    """
    trades = read_series(trade, handle_reader(Trade))
    return quote_risk_table(quote_risk(trades, market, model, hedge_coupon=hedge_coupon_bp))
