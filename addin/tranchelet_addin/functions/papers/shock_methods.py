"""Marshall-Olkin's named methods, and its risk-minimising hedges."""

import math
from itertools import groupby, pairwise

from tranchelet import (
    Market,
    MarshallOlkin,
    Model,
    NthToDefault,
    Pool,
    Trade,
    Tranche,
    TrancheletError,
    distribution_by_method,
    hedged_variances,
    homogeneous_pool,
    method_errors,
    minimising_hedge,
    price_by_method,
)
from tranchelet.checks import choice
from tranchelet.host import COMPARED, Horizon, check_shock_model
from tranchelet_addin.functions.desk.hedges import saying_how
from tranchelet_addin.functions.desk.prices import shown_as
from tranchelet_addin.functions.registry import worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.series import read_series
from tranchelet_addin.tables.settings import Keys, read_settings
from tranchelet_addin.tables.table import Range, Table
from tranchelet_addin.tables.terms import BASKET_TERMS, TRANCHE_TERMS

_METHODS, _RISK = "Prices", "Risk"
_MODEL = 'TL_MODEL("Marshall-Olkin", , {"Driver","Intensity","Loading";"Beta",0.005,0.25})'
_SECOND = 'TL_NTD(basket, 2, "5Y")'
_HEDGE_OPTIONS: Keys = {
    "Spread correlation": cells.number,
    "Driver volatility": cells.number,
    "Hedge coupon": cells.spread,
}
_SIMULATION_OPTIONS: Keys = {
    **_HEDGE_OPTIONS,
    "Holding period": cells.horizon,
    "Paths": cells.whole,
    "Seed": cells.whole,
}


def _shocks(model: Model) -> MarshallOlkin:
    check_shock_model(model)
    assert isinstance(model, MarshallOlkin)
    return model


@worksheet(_METHODS, example=f'trade, market, {_MODEL}, "Panjer"')
def tl_method_price(trade: Trade, market: Market, model: Model, method: str, field: str | None = None) -> Rows | Cell:
    """As TL_PRICE, for a basket or tranche under Marshall-Olkin by a named method.

    The Method field says whether it is an approximation. The homogeneous methods, Panjer and Duffie-Pan always are.

    trade: A basket or a tranche.
    market: A market handle.
    model: A Marshall-Olkin model handle.
    method: Exact, Enumeration, Replication, Homogeneous transformation, Homogeneous expansion, Fourier, Tilted Fourier,
        Panjer or Duffie-Pan.
    field: One of TL_PRICE's fields; all of them if omitted.
    """
    return shown_as(field)(price_by_method(trade, market, _shocks(model), method))


@worksheet(_METHODS, example=f'basket, market, {_MODEL}, "5Y", "Tilted Fourier", "Defaults"')
def tl_method_distribution(
    pool: Pool, market: Market, model: Model, horizon: Horizon, method: str, measure: str = "Loss"
) -> Rows:
    """A table of Loss or Defaults, Probability and Method, under Marshall-Olkin by a named method.

    Tilted Fourier keeps the digits of the smallest probabilities, where Fourier shows only round-off.

    pool: A table of Name and optional Notional.
    market: A market handle.
    model: A Marshall-Olkin model handle.
    horizon: A date or a tenor.
    method: One of TL_METHOD_PRICE's methods.
    measure: Loss, as a fraction of the pool (the default), or Defaults, their number.
    """
    measure = choice(measure, "Measure", ("Loss", "Defaults"))
    result = distribution_by_method(pool, market, _shocks(model), horizon, method, measure=measure)
    rows = zip(result.values.tolist(), result.probabilities.tolist(), strict=True)
    return [[measure, "Probability", "Method"], *([*row, result.method] for row in rows)]


@worksheet(_METHODS, example=f'basket, market, {_MODEL}, "5Y"')
def tl_method_errors(
    pool: Pool,
    market: Market,
    model: Model,
    maturity: Horizon,
    methods: Range | None = None,
    terms: Range | None = None,
    points: Range | None = None,
) -> Rows:
    """For every rank of a basket: the exact par spread, each method's, and each method's relative error.

    An error is blank where the exact spread is below 0.0001 bp.

    pool: A table of Name and optional Notional.
    market: A market handle.
    model: A Marshall-Olkin model handle.
    maturity: A date, or a tenor like 5Y.
    methods: A row or column of TL_METHOD_PRICE's methods; Homogeneous expansion, Panjer and Duffie-Pan if omitted.
    terms: Keys and values, as for TL_NTD or TL_TRANCHE.
    points: A row or column of rising points, to compare on the tranches between them instead.
    """
    trades: list[Trade]
    table: Rows
    if points is None:
        options, size = read_settings(terms, BASKET_TERMS), len(pool.names)
        ranks = range(min(len(pool.defaults) + 1, size), size + 1)
        trades, table = [NthToDefault(pool, k, maturity, **options) for k in ranks], [["Rank"], *([k] for k in ranks)]
    else:
        options, ends = read_settings(terms, TRANCHE_TERMS), list(pairwise(read_series(points, cells.number)))
        if not ends:
            raise TrancheletError("Points: one point makes no tranche. Give at least two.")
        trades, table = [Tranche(pool, *own, maturity, **options) for own in ends], [["Attach", "Detach"]]
        table += map(list, ends)
    errors = method_errors(trades, market, _shocks(model), read_series(methods, cells.text) if methods else COMPARED)
    by_trade = [list(group) for _, group in groupby(errors, lambda error: id(error.trade))]
    table[0] += ["Exact (bp)", *(f"{own.method} {what}" for what in ("(bp)", "error") for own in by_trade[0])]
    for row, group in zip(table[1:], by_trade, strict=True):
        row += [1e4 * group[0].exact_spread, *(1e4 * own.par_spread for own in group)]
        row += ["" if own.relative_error is None else own.relative_error for own in group]
    return table


@worksheet(_METHODS, example=f'basket, market, {_MODEL}, "5Y", 2')
def tl_homogeneous_pool(pool: Pool, market: Market, model: Model, horizon: Horizon, rank: int) -> Rows:
    """Driver, Intensity and Loading of the identical names that approximate a pool at one rank and horizon.

    The last row is each name's idiosyncratic intensity.

    pool: A table with a Name column.
    market: A market handle.
    model: A Marshall-Olkin model handle.
    horizon: A date or a tenor.
    rank: The number of defaults whose probability is to be kept.
    """
    own = homogeneous_pool(pool, market, _shocks(model), horizon, rank)
    rows = map(list, zip(own.drivers, own.intensities.tolist(), own.loadings.tolist(), strict=True))
    return [["Driver", "Intensity", "Loading"], *rows, ["Idiosyncratic", own.idiosyncratic, 1.0]]


@worksheet(_METHODS, example=f'basket, market, {_MODEL}, "5Y", 2, {{"Driver","Shocks";"Beta",1}}')
def tl_homogeneous_mode(
    pool: Pool, market: Market, model: Model, horizon: Horizon, rank: int, shocks: Range | None = None
) -> Rows:
    """One binomial of the homogeneous expansion: Defaults, Probability given some shocks, and Weighted by their chance.

    pool: A table with a Name column.
    market: A market handle.
    model: A Marshall-Olkin model handle.
    horizon: A date or a tenor.
    rank: The rank whose homogeneous pool is meant, as in TL_HOMOGENEOUS_POOL.
    shocks: A table of Driver and Shocks, its number of them. Drivers left out have none.
    """
    fired = {}
    if shocks is not None:
        table = Table(shocks)
        drivers = table.read_labels(table.require("Driver"))
        counts = table.read(table.require("Shocks"), cells.whole, required=True)
        table.check()
        fired = {str(driver): count or 0 for driver, count in zip(drivers, counts, strict=True)}
    weight, chances = homogeneous_pool(pool, market, _shocks(model), horizon, rank).mode(fired)
    rows = ([count, chance, weight * chance] for count, chance in enumerate(chances.tolist(), len(pool.defaults)))
    return [["Defaults", "Probability", "Weighted"], *map(list, rows)]


@worksheet(_RISK, example=f'{_SECOND}, market, {_MODEL}, 0.5, {{"Spread correlation",0.3}}')
def tl_minimising_hedge(
    trade: Trade, market: Market, model: Model, volatility: float, options: Range | None = None
) -> Rows:
    """The CDS on each name that leave the least variance from defaults and spread moves together, under Marshall-Olkin.

    Beside Risk-minimising are the notionals that cancel each name's CS01, and its lone default. A positive notional is
    protection to sell. Where the figures are approximate, a last column, Method, says how.

    trade: A basket or a tranche.
    market: A market handle.
    model: A Marshall-Olkin model handle.
    volatility: Of each intensity, in proportion and a year, like 50%; 0 for default risk alone.
    options: Keys and values: Spread correlation between intensities (0), Driver volatility (the same as the names'),
        and the Hedge coupon in bp (par).
    """
    hedge = minimising_hedge(trade, market, _shocks(model), volatility, **read_settings(options, _HEDGE_OPTIONS))
    columns = (hedge.risk_minimising, hedge.spread_delta, hedge.jump_to_default, 1e4 * hedge.coupons)
    rows = map(list, zip(hedge.names, *(column.tolist() for column in columns), strict=True))
    headers = ["Name", "Risk-minimising", "Spread delta", "Jump to default", "Coupon (bp)"]
    return saying_how([headers, *rows], None if hedge.is_exact else hedge.method)


@worksheet(_RISK, example=f'{_SECOND}, market, {_MODEL}, 0.5, {{"Paths",100}}')
def tl_hedged_variance(
    trade: Trade, market: Market, model: Model, volatility: float, options: Range | None = None
) -> Rows:
    """The simulated variance of a holding period's gain, with no hedge and with each of TL_MINIMISING_HEDGE's.

    Each path draws defaults and spread moves, applies them to today's market, and reprices in full. Variance is in
    currency squared, and Share is of the variance with no hedge.

    trade: A basket or a tranche.
    market: A market handle.
    model: A Marshall-Olkin model handle.
    volatility: Of each intensity, in proportion and a year, like 50%.
    options: Keys and values: those of TL_MINIMISING_HEDGE, and Holding period (1M), Paths (1,000) and Seed (0).
    """
    results = hedged_variances(trade, market, _shocks(model), volatility, **read_settings(options, _SIMULATION_OPTIONS))
    headers = ["Strategy", "Variance", "Standard error", "Share", "Share standard error", "Paths", "Standard deviation"]
    return [[*headers], *([*own, math.sqrt(own.variance)] for own in results)]
