"""The Marshall-Olkin model of common shocks, its calibration, and the Gaussian copula with sectors."""

from typing import Any

from tranchelet import (
    GaussianSectors,
    Market,
    MarshallOlkin,
    MarshallOlkinFit,
    Model,
    Pool,
    TrancheletError,
    fit_to_default_correlations,
    fit_to_tranches,
    shock_survival,
    skew_of_model,
)
from tranchelet.host import Horizon, shocks_by_piece
from tranchelet_addin.functions.desk.correlation import STRUCTURE_TERMS, with_gaps_noted
from tranchelet_addin.functions.desk.quoted import quoted
from tranchelet_addin.functions.models import SYMMETRIC, model_kind, symmetric
from tranchelet_addin.functions.registry import held, worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Reader, Rows, Value, is_blank
from tranchelet_addin.tables.drivers import drivers_table, read_correlation_quotes, read_drivers
from tranchelet_addin.tables.names import unique_names
from tranchelet_addin.tables.settings import read_settings
from tranchelet_addin.tables.table import Range, Table

_CATEGORY = "Marshall-Olkin"
_MODEL = 'TL_MODEL("Marshall-Olkin", , {"Driver","Intensity","Loading";"World",0.0002,1;"Beta",0.01,0.1})'
_CORRELATIONS = f'quotes, market, {_MODEL}, {{"Default correlation";0.03}}, "5Y"'
_TRANCHES = '{"Attach","Detach","Upfront","Running (bp)";0.07,0.15,0,75}'


def _fit_label(fit: MarshallOlkinFit) -> str:
    worst = max(abs(each.fitted - each.quoted) / max(abs(each.quoted), 1e-4) for each in fit.residuals)
    return f"{fit.label} fit" + (f", up to {worst:.1%} off" if worst >= 5e-4 else "")


held(MarshallOlkin, "Marshall-Olkin model", lambda model: model.label, drivers_table)
held(MarshallOlkinFit, "fitted Marshall-Olkin model", _fit_label, drivers_table)


@model_kind(
    "Marshall-Olkin",
    {"Delivery": cells.text},
    "Driver, Intensity, Loading or Share, Sector, Names",
    example={},
    example_table=lambda names: [
        ["Driver", "Intensity", "Share", "Names"],
        ["All", 0.002, 0.1, None],
        ["One", 0.003, 0.1, "; ".join(names[:2])],
    ],
)
def _marshall_olkin(parameters: dict[str, Any], table: Range | None) -> Model:
    if table is None:
        raise TrancheletError("Table: a Marshall-Olkin model needs one. Give Driver, Intensity and Loading or Share.")
    return MarshallOlkin(read_drivers(table), **parameters)


@model_kind(
    "Gaussian with sectors",
    {"Correlation": cells.number, "Sector correlation": cells.number, "Resolution": cells.number, **SYMMETRIC},
    "Sector, Correlation",
    example={"Correlation": 0.2, "Sector correlation": 0.4},
)
def _gaussian_sectors(parameters: dict[str, Any], table: Range | None) -> Model:
    if "correlation" not in parameters or not (table or "sector_correlation" in parameters):
        raise TrancheletError(
            "Parameters: a Gaussian with sectors needs the Correlation across sectors and the Sector correlation "
            "within them. Give both."
        )
    by_sector = {}
    if table:
        read = Table(table)
        sectors = read.read_labels(read.require("Sector"))
        values = read.values(read.require("Correlation", "Sector correlation"), cells.number)
        by_sector = dict(zip(map(str, sectors), values, strict=True))
    parameters.setdefault("sector_correlation", parameters["correlation"])
    return GaussianSectors(by_sector=by_sector, **symmetric(parameters))


def _listed(source: Range, reader: Reader[Value]) -> list[Value]:
    return [
        cells.read(reader, cell, source.place)
        for row in source.without_labels().rows
        for cell in row
        if not is_blank(cell)
    ]


@worksheet(_CATEGORY, example=f"basket, market, {_MODEL}")
def tl_shock_loadings(pool: Pool, market: Market, model: MarshallOlkin) -> Rows:
    """A table of each name's hazard from each date, the idiosyncratic intensity left of it, and its loadings by driver.

    A negative idiosyncratic intensity is shown here, and refused by any price that reaches that date.

    pool: A table with a Name column.
    market: A market handle.
    model: A Marshall-Olkin handle.
    """
    starts, shocks = shocks_by_piece(model, market, pool.survivors)
    rows: Rows = [
        [name, start, shocks.hazards[piece, at], shocks.idiosyncratic[piece, at], *shocks.loadings[piece, :, at]]
        for at, name in enumerate(shocks.names)
        for piece, start in enumerate(starts)
    ]
    return [["Name", "From", "Hazard", "Idiosyncratic", *(f"{driver} loading" for driver in shocks.drivers)], *rows]


@worksheet(_CATEGORY, example=f'market, {_MODEL}, {{"Name","Horizon";"Sample 001","2Y";"Sample 002","5Y"}}')
def tl_shock_survival(market: Market, model: MarshallOlkin, horizons: Range) -> float:
    """The joint survival probability under Marshall-Olkin: that every name outlives its own horizon.

    market: A market handle.
    model: A Marshall-Olkin handle.
    horizons: A table of Name and Horizon, each a date or a tenor like 5Y.
    """
    table = Table(horizons)
    names = unique_names(table)
    ends = table.values(table.require("Horizon", "Date", "Tenor"), cells.horizon)
    return shock_survival(market, model, dict(zip(map(str, names), ends, strict=True)))


@worksheet(_CATEGORY, example=_CORRELATIONS)
def tl_fit_shocks_to_correlations(
    pool: Pool, market: Market, model: MarshallOlkin, correlations: Range, horizon: Horizon, vary: Range | None = None
) -> Model:
    """A Marshall-Olkin handle fitted to default correlations. TL_SHOW lists its drivers, TL_SHOCK_RESIDUALS its misses.

    pool: A table with a Name column.
    market: A market handle.
    model: The Marshall-Olkin handle to start from.
    correlations: Default correlation, with Between and And, each a name or a sector. With And blank it is the mean
        within a sector; with both blank, the mean across sectors.
    horizon: A date, or a tenor like 5Y.
    vary: Cells like Beta intensity, Beta loading or Beta share. If omitted, every intensity but those with loading 1.
    """
    free = _listed(vary, cells.text) if vary else None
    return fit_to_default_correlations(pool, market, model, read_correlation_quotes(correlations), horizon, vary=free)


@worksheet(_CATEGORY, example=f'quotes, market, {_MODEL}, {_TRANCHES}, "5Y", , "Beta loading"')
def tl_fit_shocks_to_tranches(
    pool: Pool,
    market: Market,
    model: MarshallOlkin,
    quotes: Range,
    maturity: Horizon | None = None,
    terms: Range | None = None,
    vary: Range | None = None,
) -> Model:
    """A Marshall-Olkin handle fitted to tranche quotes. TL_SHOW lists its drivers, TL_SHOCK_RESIDUALS its misses.

    pool: The index: a table of Name and optional Notional.
    market: A market handle.
    model: The Marshall-Olkin handle to start from.
    quotes: Attach, Detach, Upfront and Running (bp), or a run as for TL_RUN; and any Weight on each relative error.
    maturity: A date or a tenor, for the quotes that have none.
    terms: Keys and values: Schedule, Frequency, Calendar, Roll, Start, Stub, Recovery amortisation, and TL_RUN's.
    vary: Cells like Beta intensity, Beta loading or Beta share. If omitted, both numbers of each driver that is on
        every name, except a loading of 1.
    """
    given = quoted(pool, market, quotes, maturity, terms, STRUCTURE_TERMS)
    free, weights = _listed(vary, cells.text) if vary else None, given.run.weights()
    return fit_to_tranches(pool, given.market, model, given.quotes, vary=free, weights=weights, **given.settings)


@worksheet(_CATEGORY, example=f"TL_FIT_SHOCKS_TO_CORRELATIONS({_CORRELATIONS})")
def tl_shock_residuals(fit: MarshallOlkinFit) -> Rows:
    """A table of each quote of a Marshall-Olkin fit beside the model's value, and the model's less the quote.

    fit: The handle from TL_FIT_SHOCKS_TO_TRANCHES or TL_FIT_SHOCKS_TO_CORRELATIONS.
    """
    rows: Rows = [["Quote", "Measure", "Quoted", "Fitted", "Residual"]]
    for quote, measure, given, fitted in fit.residuals:
        title, unit = (f"{measure} (bp)", 1e4) if measure == "Par spread" else (measure, 1.0)
        rows.append([quote, title, unit * given, unit * fitted, unit * (fitted - given)])
    return rows


@worksheet("Correlation", example=f'quotes, market, {_MODEL}, {{0.03,0.07,0.15}}, "5Y"')
def tl_model_skew(
    pool: Pool, market: Market, model: Model, points: Range, maturity: Horizon | None = None, terms: Range | None = None
) -> Model:
    """A model handle for the base correlations that another model's tranche prices imply. TL_SHOW lists them.

    pool: A table of Name and optional Notional.
    market: A market handle.
    model: A model handle.
    points: A row or column of detachments, between which par spreads are matched. Or a table of tranche quotes, to
        match the model's prices at their coupons and so compare with TL_BASE_CORRELATION.
    maturity: A date or a tenor, for the points that have none.
    terms: Keys and values: Schedule, Frequency, Calendar, Roll, Start, Stub, Recovery amortisation.
    """
    if len(points.rows) > 1 and len(points.rows[0]) > 1:
        given = quoted(pool, market, points, maturity, terms, STRUCTURE_TERMS)
        return with_gaps_noted(skew_of_model(pool, given.market, model, given.quotes, **given.settings), points.place)
    edges = _listed(points, cells.number)
    skew = skew_of_model(pool, market, model, edges, maturity, **read_settings(terms, STRUCTURE_TERMS))
    return with_gaps_noted(skew, points.place)
