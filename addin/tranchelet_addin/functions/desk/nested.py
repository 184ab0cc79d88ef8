"""CDO-squared and baskets of baskets, and baskets and tranches as single names."""

from tranchelet import (
    BasketOfBaskets,
    CDOSquared,
    Market,
    Model,
    NthToDefault,
    Pool,
    Trade,
    Tranche,
    TrancheletError,
    approximate_price,
    default_slices,
    equivalent_name,
    first_to_default_expansion,
    overlap_matrix,
    price,
    rank_expansion,
)
from tranchelet.host import SLICE_METHODS, Horizon, NestedTrade, price_expansion
from tranchelet_addin.functions.describe import described
from tranchelet_addin.functions.desk.pools import pools_in
from tranchelet_addin.functions.desk.prices import FIELDS, fields_of
from tranchelet_addin.functions.registry import held, worksheet
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.matrix import matrix_rows
from tranchelet_addin.tables.nested import finder, read_inner_baskets, read_inner_tranches
from tranchelet_addin.tables.settings import read_settings
from tranchelet_addin.tables.table import Range
from tranchelet_addin.tables.terms import BASKET_TERMS, TRANCHE_TERMS

_CATEGORY = "CDO-squared"
_MOST_PRICED = 1_000
_POOLS = '{"Name","A","B";"Sample 001",1,0;"Sample 002",1,1;"Sample 003",1,1;"Sample 004",0,1}'
_SQUARED = f'{_POOLS}, {{"Pool","Attach","Detach";"A",0.1,0.4;"B",0.1,0.4}}, 0.1, 0.6, "5Y", 100'
_BASKETS = f'{_POOLS}, {{"Pool","Rank";"A",1;"B",2}}, 2, "5Y", 100'


def _shown(trade: NestedTrade) -> Rows:
    rows = [row for row in described(trade, trade.title) if not str(row[0]).startswith("Inner")]
    return [*rows, *([f"Inner {number}", each.title] for number, each in enumerate(trade.inner, 1))]


held(NestedTrade, "trade", lambda trade: f"{trade.title} {trade.maturity}", _shown)


@worksheet("Trades", example=_SQUARED)
def tl_cdo_squared(
    pools: Range,
    inner: Range,
    attach: float,
    detach: float,
    maturity: Horizon,
    coupon_bp: float = 0.0,
    terms: Range | None = None,
) -> Trade:
    """A trade handle for a tranche of other tranches, whose pools may overlap. It is priced by simulation.

    pools: Name, and a column of notionals for each inner pool; a blank or 0 leaves the name out. A name that has
        defaulted has a Realised recovery.
    inner: Pool, Attach and Detach of each inner tranche.
    attach: The attachment point, as a fraction of the inner tranches' summed widths.
    detach: The detachment point, likewise.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    terms: Keys and values, as for TL_TRANCHE.
    """
    tranches = read_inner_tranches(inner, finder(pools_in(pools)))
    return CDOSquared(tranches, attach, detach, maturity, coupon_bp, **read_settings(terms, TRANCHE_TERMS))


@worksheet("Trades", example=_BASKETS)
def tl_basket_of_baskets(
    pools: Range, inner: Range, rank: int, maturity: Horizon, coupon_bp: float = 0.0, terms: Range | None = None
) -> Trade:
    """A trade handle for an nth-to-default on other baskets. It pays the loss on the name that triggers it.

    pools: Name, and a column for each inner pool with 1 beside its names.
    inner: Pool and Rank of each inner basket.
    rank: How many inner baskets must be triggered.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    terms: Keys and values, as for TL_NTD.
    """
    baskets = read_inner_baskets(inner, finder(pools_in(pools)))
    return BasketOfBaskets(baskets, rank, maturity, coupon_bp, **read_settings(terms, BASKET_TERMS))


@worksheet(_CATEGORY, example=_POOLS)
def tl_overlap(pools: Range) -> Rows:
    """The overlap matrix: the fraction of the notional of each row's pool that is on names in each column's pool.

    pools: Name, and a column of notionals for each pool.
    """
    found = pools_in(pools)
    return matrix_rows(list(found), overlap_matrix(map(finder(found), found)), "Pool")


@worksheet(_CATEGORY, example=f"TL_CDO_SQUARED({_SQUARED}), market, 0.3")
def tl_approximate_price(trade: Trade, market: Market, model: Model, simulate: bool = True) -> Rows:
    """TL_PRICE's fields from the equivalent-single-name approximation, beside the simulated price.

    The approximation takes each inner trade to be lost whole or not at all, and ignores the names that they share.

    trade: A CDO-squared or a basket of baskets.
    market: A market handle.
    model: A Marshall-Olkin model, a one-factor copula, or a Gaussian correlation.
    simulate: FALSE leaves the simulated price out.
    """
    if not isinstance(trade, CDOSquared | BasketOfBaskets):
        raise TrancheletError("Trade: this approximation is for a CDO-squared or a basket of baskets. Give one.")
    results = {"Approximation": approximate_price(trade, market, model)}
    if simulate:
        results["Simulation"] = price(trade, market, model)
    return [["Field", *results], *map(list, zip(FIELDS, *map(fields_of, results.values()), strict=True))]


@worksheet(_CATEGORY, example=f"TL_BASKET_OF_BASKETS({_BASKETS}), market, 0.3")
def tl_expansion(trade: Trade, market: Market | None = None, model: Model | None = None) -> Rows:
    """The baskets that replicate a trade: Weight, Rank and Names, and given a model each one's legs.

    A basket, or a basket of baskets, becomes first-to-defaults. A tranche of names that would all lose the same becomes
    nth-to-defaults, which match its protection leg. Simulated baskets share their paths, except under contagion or
    with a target.

    trade: A basket, a basket of baskets or a tranche.
    market: A market handle; a tranche needs one.
    model: A model handle, or a Gaussian correlation.
    """
    if market is None and (model is not None or isinstance(trade, Tranche)):
        raise TrancheletError("Market: a tranche's expansion, and any price, needs one. Give a market handle.")
    if isinstance(trade, Tranche) and market:
        terms = rank_expansion(trade, market)
    elif isinstance(trade, BasketOfBaskets | NthToDefault):
        terms = first_to_default_expansion(trade)
    else:
        raise TrancheletError("Trade: only a basket, a basket of baskets or a tranche has an expansion. Give one.")
    rows: Rows = [["Weight", "Rank", "Names"]]
    rows += [[weight, b.rank, "All" if isinstance(trade, Tranche) else ", ".join(b.pool.names)] for weight, b in terms]
    if market and model:
        if len(terms) > _MOST_PRICED:
            raise TrancheletError(f"Model: {len(terms):,} baskets are over {_MOST_PRICED:,} to price. Leave it out.")
        shown = ("PV", "Par spread (bp)", "Protection leg", "Risky annuity", "Standard error (bp)")
        rows[0] += shown
        for row, result in zip(rows[1:], price_expansion([basket for _, basket in terms], market, model), strict=True):
            row += [FIELDS[field](result) for field in shown]
    return rows


@worksheet(_CATEGORY, example="trade, market, 0.3")
def tl_equivalent_name(trade: Trade, market: Market, model: Model, horizon: Horizon | None = None) -> Rows:
    """Two columns: the Survival and Hazard of the one name that stands for a basket or tranche.

    Under Marshall-Olkin it also gives that name's idiosyncratic intensity, its loading on each driver, and the survival
    that those give to first order in the shocks.

    trade: A basket or a tranche.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    horizon: A date or a tenor; the maturity if omitted.
    """
    if not isinstance(trade, NthToDefault | Tranche):
        raise TrancheletError("Trade: only a basket or a tranche has an equivalent name. Give one.")
    name = equivalent_name(trade, market, model, horizon)
    rows: Rows = [["Survival", name.survival], ["Hazard", name.hazard], ["Method", name.method]]
    if name.idiosyncratic is not None:
        rows += [["First-order survival", name.first_order_survival], ["Idiosyncratic intensity", name.idiosyncratic]]
    return rows + [
        [f"Loading ({driver})", loading] for driver, loading in zip(name.drivers, name.loadings, strict=True)
    ]


@worksheet(_CATEGORY, example='basket, market, 0.3, "5Y"')
def tl_slices(pool: Pool, market: Market, model: Model, horizon: Horizon, method: str = SLICE_METHODS[0]) -> Rows:
    """For each default to come: Rank, Default probability, Correlation with next, and any Marshall-Olkin loadings.

    pool: A table with a Name column.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    horizon: A date or a tenor.
    method: Exact (the default), or under Marshall-Olkin, Equivalent names.
    """
    slices = default_slices(pool, market, model, horizon, method)
    following = [*slices.correlations.diagonal(1).tolist(), None]
    columns = zip(_ranks(pool), slices.probabilities.tolist(), following, slices.loadings.tolist(), strict=True)
    loadings = [f"Loading ({driver})" for driver in slices.drivers]
    return [
        ["Rank", "Default probability", "Correlation with next", *loadings, "Method"],
        *([*row, *own, slices.method] for *row, own in columns),
    ]


@worksheet(_CATEGORY, example='basket, market, 0.3, "5Y"')
def tl_slice_correlations(
    pool: Pool, market: Market, model: Model, horizon: Horizon, method: str = SLICE_METHODS[0]
) -> Rows:
    """The default correlation between every two ranks of a pool. The corner cell says how it was found.

    pool: A table with a Name column.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    horizon: A date or a tenor.
    method: Exact (the default), or under Marshall-Olkin, Equivalent names.
    """
    slices = default_slices(pool, market, model, horizon, method)
    return matrix_rows(_ranks(pool), slices.correlations, slices.method)


def _ranks(pool: Pool) -> range:
    return range(len(pool.defaults) + 1, len(pool.names) + 1)
