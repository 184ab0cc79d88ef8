"""Risk, scenarios and hedges."""

from collections.abc import Iterable

from tranchelet import (
    HedgeTicket,
    Market,
    Model,
    Risk,
    SimulatedTradeRisk,
    Trade,
    TrancheletError,
    hedge_ticket,
    name_risk,
    scenario_table,
    trade_risk,
)
from tranchelet_addin.functions.registry import handle_reader, worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.series import read_series
from tranchelet_addin.tables.settings import Keys, keyword, read_settings
from tranchelet_addin.tables.table import Range

_CATEGORY = "Risk"
TICKET_OPTIONS: Keys = {"Maturity": cells.horizon, "Coupon": cells.coupon, "Lot": cells.number}
_TITLES = {"pv": "PV", "cs01": "CS01"}
_TICKET_COLUMNS = (
    "Name", "Side", "Notional", "Coupon (bp)", "CS01 before", "CS01 after", "Curve risk after",
    "Jump to default before", "Jump to default after", "Recovery sensitivity before", "Recovery sensitivity after",
)  # fmt: skip


def _with_column(rows: Rows, header: str, values: Iterable[cells.Cell]) -> Rows:
    return [[*row, value] for row, value in zip(rows, [header, *values], strict=True)]


def saying_how(rows: Rows, method: str | None) -> Rows:
    return _with_column(rows, "Method", [method] * (len(rows) - 1)) if method else rows


def method_to_show(risk: Risk) -> str | None:
    return risk.method if risk.warnings or not risk.is_exact else None


def risk_table(risk: Risk) -> Rows:
    columns = [risk.cs01, risk.delta, risk.jump_to_default, risk.recovery_sensitivity]
    headers = ["CS01", "Delta", "Jump to default", "Recovery sensitivity"]
    errors = [getattr(risk, f"{keyword(header)}_standard_error") for header in headers]
    if any(error.any() for error in errors):
        headers, columns = [*headers, *(f"{header} standard error" for header in headers)], [*columns, *errors]
    rows = map(list, zip(risk.names, *(column.tolist() for column in columns), strict=True))
    return saying_how([["Name", *headers], *rows], method_to_show(risk))


def ticket_table(ticket: HedgeTicket) -> Rows:
    rows = (list(hedge._replace(coupon=1e4 * hedge.coupon)) for hedge in ticket.hedges)
    table: Rows = [list(_TICKET_COLUMNS), *rows]
    if any(ticket.notional_standard_errors):
        table = _with_column(table, "Notional standard error", ticket.notional_standard_errors)
    methods = "; ".join(ticket.approximations[:3])
    return saying_how(table, "; ".join([methods, *(each for each in ticket.warnings if each not in methods)]))


@worksheet(_CATEGORY, example="trade, market, 0.3")
def tl_risk(trade: Trade, market: Market, model: Model | None = None, hedge_coupon_bp: float | None = None) -> Rows:
    """Each name's CS01 (per bp), Delta (a notional of CDS), Jump to default and Recovery sensitivity (per point).

    All are in currency. A positive Delta is protection held: sell that much to hedge. Where the figures are
    approximate or the price has a warning, a last column, Method, says so; simulated ones also have a column each of
    standard errors. Names outside the trade that move it, as by contagion, follow its own.

    trade: A trade handle.
    market: A market handle.
    model: A model handle, or a Gaussian correlation. A CDS or index needs none.
    hedge_coupon_bp: The coupon of the CDS behind Delta; if omitted, par, or a CDS's or index's own.
    """
    return risk_table(name_risk(trade, market, model, hedge_coupon=hedge_coupon_bp))


@worksheet(_CATEGORY, example="trade, market, 0.3")
def tl_tenor_risk(trade: Trade, market: Market, model: Model | None = None) -> Rows:
    """Each name's CS01 to each of its quotes: a row for each name and a column for each tenor.

    trade: A trade handle.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    """
    risk = name_risk(trade, market, model)
    rows = ([name, *row] for name, row in zip(risk.names, risk.cs01_by_tenor.tolist(), strict=True))
    return saying_how([["Name", *map(str, risk.tenors)], *rows], method_to_show(risk))


@worksheet(_CATEGORY, example="trade, market, 0.3")
def tl_trade_risk(
    trade: Trade, market: Market, model: Model | None = None, hedge_coupon_bp: float | None = None
) -> Rows:
    """Two columns: PV, CS01, Index delta, Spread gamma, sensitivities to correlation and rates, Theta and Carry.

    Correlation sensitivity is per 0.01, Rate sensitivity per bp, Theta and Carry per day. A model with several
    parameters, like a skew, has a further row for each. Simulated figures have their standard errors last.

    trade: A trade handle.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    hedge_coupon_bp: The coupon of the index behind Index delta; if omitted, par, or a CDS's or index's own.
    """
    risk = trade_risk(trade, market, model, hedge_coupon=hedge_coupon_bp)
    by_point = risk.correlation_by_point if len(risk.correlation_by_point) > 1 else ()
    errors = risk.standard_errors if isinstance(risk, SimulatedTradeRisk) else ()
    return [
        ["PV", risk.pv],
        ["CS01", risk.cs01],
        ["Index delta", risk.index_delta],
        ["Spread gamma", risk.spread_gamma],
        ["Correlation sensitivity", risk.correlation_sensitivity],
        ["Rate sensitivity", risk.rate_sensitivity],
        ["Theta", risk.theta],
        ["Carry", risk.carry],
        ["Method", risk.method],
        *([f"Correlation sensitivity {point}", value] for point, value in by_point),
        *([f"{_TITLES.get(field) or field.replace('_', ' ').capitalize()} standard error", e] for field, e in errors),
    ]


@worksheet(_CATEGORY, example="trade, market, 0.3, {-5,0,25}, {-0.1,0,0.1}")
def tl_scenarios(
    trade: Trade,
    market: Market,
    model: Model | None = None,
    spread_shifts: Range | None = None,
    correlation_shifts: Range | None = None,
    relative: bool = False,
) -> Rows:
    """The change in PV with spread shifts down the side and correlation shifts across the top, each a full repricing.

    An impossible scenario shows #NOT PRICED and its reason, as text; if none is possible, the formula is an error.
    Simulated scenarios share their paths, and a further column gives the largest standard error in each row. If any
    of the prices has a warning, like ARBITRAGE, a last column, Method, has each row's.

    trade: A trade handle.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    spread_shifts: A row or column of shifts to every spread, in bp; none if omitted.
    correlation_shifts: A row or column of shifts to the correlation, like 0.05; none if omitted.
    relative: TRUE if the spread shifts are fractions of each spread, like 20%, and not bp.
    """
    spreads = read_series(spread_shifts, cells.number if relative else cells.spread) if spread_shifts else [0.0]
    correlations = read_series(correlation_shifts, cells.number) if correlation_shifts else [0.0]
    grid = scenario_table(trade, market, model, spreads, correlations, relative=relative)
    rows = (
        [shift if relative else round(1e4 * shift, 10), *row] for shift, row in zip(spreads, grid.changes, strict=True)
    )
    table: Rows = [["Spread shift" if relative else "Spread shift (bp)", *correlations], *rows]
    if grid.standard_errors:
        largest = (max((e for e in row if not isinstance(e, str)), default=row[0]) for row in grid.standard_errors)
        table = _with_column(table, "Standard error", largest)
    return _with_column(table, "Method", grid.methods) if grid.warnings else table


@worksheet(_CATEGORY, example='trade, market, 0.3, {"Lot",50000}')
def tl_hedge_ticket(trades: Range, market: Market, models: Range | None = None, options: Range | None = None) -> Rows:
    """The CDS that offsets each name's net CS01 across some trades, and the risk before and after it.

    trades: A range of trade handles; blanks are skipped.
    market: A market handle.
    models: One model or correlation for all the trades, or a range of the same shape with one for each.
    options: Keys and values: Maturity (5Y), Coupon in bp (par), and the Lot that notionals are rounded to (none).
    """
    held, read_model = read_series(trades, handle_reader(Trade)), handle_reader(Model)
    if models and trades.labels and models.labels and trades.labels != models.labels:
        raise TrancheletError("Models: their labels differ from the trades'. Give the two the same index.")
    trades, models = trades.without_labels(), models and models.without_labels()
    if models is None or models.is_single:
        each = [read_series(models, read_model)[0] if models else None] * len(held)
    else:
        flat = [[cell for row in source.rows for cell in row] for source in (trades, models)]
        if len(flat[0]) != len(flat[1]):
            raise TrancheletError(f"Models: {len(flat[1])} cells for {len(flat[0])} of trades. Give one, or one each.")
        each = [
            None if cells.is_blank(model) else cells.read(read_model, model, f"Models, cell {number}")
            for number, (trade, model) in enumerate(zip(*flat, strict=True), 1)
            if not cells.is_blank(trade)
        ]
    return ticket_table(hedge_ticket(held, market, each, **read_settings(options, TICKET_OPTIONS)))
