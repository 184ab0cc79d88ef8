"""A dealer's run of tranche quotes."""

from collections.abc import Callable

from tranchelet import Market, Pool, RunRow, TrancheQuote, tranche_run
from tranchelet.host import Horizon
from tranchelet_addin.functions.desk.correlation import CALIBRATION_TERMS, with_recovery
from tranchelet_addin.functions.desk.quoted import quoted
from tranchelet_addin.functions.registry import worksheet
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.notes import notes_so_far
from tranchelet_addin.tables.table import Range

_CATEGORY = "Correlation"
_RUN = '{"Tranche","Upfront (%)","Coupon (bp)","Ref";"0-3%","29.5/30.5",500,70;"3-7%","14.75/15.25",100,70}'
_EXAMPLE = f'quotes, market, {_RUN}, "5Y", {{"Index coupon",100}}'


def _in_bp(spread: float | None) -> float | None:
    return None if spread is None else 1e4 * spread


RUN_COLUMNS: dict[str, Callable[[RunRow, TrancheQuote], Cell]] = {
    "Attach": lambda row, quote: row.attach,
    "Detach": lambda row, quote: row.detach,
    "Upfront": lambda row, quote: row.upfront,
    "Price": lambda row, quote: row.price,
    "Par spread (bp)": lambda row, quote: 1e4 * row.par_spread,
    "Base correlation": lambda row, quote: row.base_correlation,
    "Delta": lambda row, quote: row.delta,
    "Parallel delta": lambda row, quote: row.parallel_delta,
    "Dealer delta": lambda row, quote: quote.delta,
    "Maturity": lambda row, quote: row.maturity,
    "Running (bp)": lambda row, quote: 1e4 * row.running,
    "Quoted upfront": lambda row, quote: row.quoted_upfront,
    "Gap": lambda row, quote: row.gap,
    "Gap (bp)": lambda row, quote: 1e4 * row.running_gap,
    "Bid": lambda row, quote: quote.bid,
    "Ask": lambda row, quote: quote.ask,
    "Bid (bp)": lambda row, quote: _in_bp(quote.running_bid),
    "Ask (bp)": lambda row, quote: _in_bp(quote.running_ask),
    "Outstanding": lambda row, quote: row.outstanding,
    "Index spread (bp)": lambda row, quote: 1e4 * row.index_spread,
    "Index coupon (bp)": lambda row, quote: 1e4 * row.index_coupon,
    "Method": lambda row, quote: row.method,
}


@worksheet(_CATEGORY, example=_EXAMPLE)
def tl_run(
    pool: Pool, market: Market, quotes: Range, maturity: Horizon | None = None, terms: Range | None = None
) -> Rows:
    """A dealer's run: each tranche's upfront, price, par spread, base correlation and deltas, at the run's reference.

    Delta is leverage: the tranche's change in PV over the index's, each per unit outstanding, as hazards are scaled
    with base correlations held. Parallel delta moves every spread by the same bp. The top tranche's figures are what
    the index and the others imply, and Gap is its quote less that. Any notes on the input are in the first row.

    pool: The index: a table of Name, optional Notional, and a Realised recovery for any name that has defaulted.
    market: A market handle.
    quotes: The run as it comes: tranches like 0-3%; an Upfront, Price or Spread, one way or as a bid and an ask; a
        Coupon; and any Ref, Delta and Maturity.
    maturity: A date, a tenor, or a series like CDX IG 45, for the quotes that have none.
    terms: Keys and values: Quote type, Coupon, Reference, Reference spread, Reference price, Index coupon, Upfront on,
        and the rest of TL_BASE_CORRELATION's.
    """
    given = quoted(pool, market, quotes, maturity, terms, CALIBRATION_TERMS, makes_model=False)
    settings = with_recovery(given.settings)
    results = tranche_run(pool, given.market, given.quotes, index_coupon=given.run.index_coupon, **settings)
    rows: Rows = [[*RUN_COLUMNS, "Notes"]]
    for at, pair in enumerate(zip(results, given.quotes, strict=True)):
        figures = (column(*pair) for column in RUN_COLUMNS.values())
        notes = "" if at else " ".join(map(str, notes_so_far()))
        rows.append([*("" if cell is None else cell for cell in figures), notes])
    return rows


@worksheet(_CATEGORY, example=_EXAMPLE)
def tl_run_market(
    pool: Pool, market: Market, quotes: Range, maturity: Horizon | None = None, terms: Range | None = None
) -> Market:
    """A market handle at a run's reference level: the one on which a model fitted to the run reprices its quotes.

    pool: The index: a table of Name and optional Notional.
    market: A market handle. It comes back as it is if the run has no reference.
    quotes: The run, as for TL_RUN.
    maturity: A date, a tenor or a series, for the quotes that have none.
    terms: Keys and values, as for TL_RUN.
    """
    return quoted(pool, market, quotes, maturity, terms, CALIBRATION_TERMS, makes_model=False).market
