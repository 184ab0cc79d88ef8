"""Constituent curves scaled until the index that they add up to trades at its quotes."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet._pandas import records
from tranchelet.dates.tenor import Horizon, as_horizon
from tranchelet.dates.timeline import timeline
from tranchelet.errors import TrancheletError
from tranchelet.loss.exposure import Exposure
from tranchelet.market.contract import Contract
from tranchelet.market.market import Market
from tranchelet.market.quotes import Quotes
from tranchelet.pricing.price import check_market, price
from tranchelet.products.cds import CDS, Index
from tranchelet.products.pool import Pool, as_pool

_LARGEST_SCALE = 1000.0
_AT_ITS_LEVEL = 1e-10  # of upfront


class IndexQuote(NamedTuple):
    """A par `spread` alone; or, with the index's `coupon`, a quoted `spread` or a clean `upfront`. All decimals.

    A quoted spread converts to an upfront on a flat hazard at `recovery`, by default the pool's mean.
    """

    maturity: Horizon
    spread: float | None = None
    coupon: float | None = None
    upfront: float | None = None
    recovery: float | None = None


def is_on_outstanding(upfront_on: str) -> bool:
    return checks.choice(upfront_on, "Upfront on", ("Inception", "Outstanding")) == "Outstanding"


def level_of(quote: IndexQuote) -> str:
    """As a dealer would say it."""
    return f"{1e4 * quote.spread:.6g} bp" if quote.spread is not None else f"{100 - 100 * (quote.upfront or 0):.7g}"


def trades_at(pool: Pool, market: Market, quote: IndexQuote) -> bool:
    """Whether the index is already worth its quote. An upfront is on the notional outstanding."""
    if not (exposure := Exposure.of(pool, market)).names:
        return False
    coupon, upfront = _as_upfront(quote, market, exposure, on_inception=False)
    index = Index(pool, quote.maturity, coupon, **asdict(market._conventions))
    return abs(price(index, market).upfront - upfront) < _AT_ITS_LEVEL


def adjust_to_index(
    pool: Pool, market: Market, quotes: Iterable[IndexQuote | Sequence[Any]], *, upfront_on: str = "Inception"
) -> Market:
    """The market with the pool's hazard rates scaled, by one factor up to each quoted maturity, to match the index.

    The pool's names come back quoted as par spreads, at their own tenors and the index's. The last factor carries on.
    `upfront_on` says whether an upfront, for a pool with defaults, is on the notional at `Inception` or `Outstanding`.
    """
    check_market(market)
    exposure, today = Exposure.of(as_pool(pool), market), market.valuation_date
    given = [IndexQuote(*quote) for quote in records(quotes, IndexQuote, "Index quotes")]
    if exposure.is_fixed is not None:
        raise TrancheletError("Pool: it has fixed recoveries, and an index is quoted at the market's. Remove them.")
    lines = [timeline(today, as_horizon(quote.maturity, "Index quotes"), market._conventions) for quote in given]
    by_end = {float(line.times[-1]): quote for line, quote in zip(lines, given, strict=True)}
    if not given or len(by_end) < len(given) or not exposure.names:
        raise TrancheletError("Index quotes: give one for each maturity, at least one, on a pool with surviving names.")
    curves, old = market._curves, market.quotes
    tenors = {end: as_horizon(quote.maturity, "Index quotes") for end, quote in by_end.items()}
    tenors |= {float(knot): old.tenors[column] for knot, column in zip(curves.knots, curves.columns, strict=False)}
    knots = np.array(sorted(tenors))
    contracts = [Contract(timeline(today, tenors[knot], market._conventions), market.discount, knots) for knot in knots]
    hazards = curves.hazards[exposure.rows][:, curves.piece_at(np.append(0.0, knots[:-1]))]

    on_inception = not is_on_outstanding(upfront_on)
    scales, first = np.ones(len(knots)), 0
    for end, quote in sorted(by_end.items()):
        at = int(np.searchsorted(knots, end))
        coupon, upfront = _as_upfront(quote, market, exposure, on_inception)
        scales[first:] = _scale(quote, contracts[at], hazards, scales, first, exposure, coupon, upfront)
        first = at + 1

    legs = [contract.legs(hazards * scales) for contract in contracts]
    adjusted = np.column_stack([(1 - exposure.recoveries) * leg.protection / leg.annuity for leg in legs])
    spreads, upfronts = np.full((2, len(old.names), len(knots)), np.nan)
    own = np.searchsorted(knots, curves.knots[: len(curves.columns)])
    spreads[:, own], upfronts[:, own] = old.spreads[:, list(curves.columns)], old.upfronts[:, list(curves.columns)]
    rows, flat = exposure.rows, old.hazards.copy()
    wanted = ~(np.isnan(spreads[rows]) & np.isnan(upfronts[rows])) | np.isin(knots, list(by_end))
    spreads[rows], upfronts[rows], flat[rows] = np.where(wanted, adjusted, np.nan), np.nan, np.nan
    columns = [tenors[knot] for knot in knots]
    return market.with_quotes(old.replace(tenors=columns, spreads=spreads, upfronts=upfronts, hazards=flat))


def spliced(market: Market, parts: Sequence[tuple[Sequence[str], Market]]) -> Market:
    """The market with some names' curves taken from adjustments of it. The first part to list a name has it."""
    sources, old = [(market.names, market), *reversed(parts)], market.quotes
    tenors = {
        float(knot): each.quotes.tenors[column]
        for _, each in sources
        for knot, column in zip(each._curves.knots, each._curves.columns, strict=False)
    }
    knots, flat = np.array(sorted(tenors)), old.hazards.copy()
    spreads, upfronts = np.full((2, len(old.names), len(knots)), np.nan)
    for names, each in sources:
        rows, columns = market._rows(names), list(each._curves.columns)
        at = np.ix_(rows, np.searchsorted(knots, each._curves.knots[: len(columns)]))
        spreads[rows], upfronts[rows], flat[rows] = np.nan, np.nan, each.quotes.hazards[rows]
        spreads[at], upfronts[at] = each.quotes.spreads[rows][:, columns], each.quotes.upfronts[rows][:, columns]
    ordered = [tenors[knot] for knot in knots]
    return market.with_quotes(old.replace(tenors=ordered, spreads=spreads, upfronts=upfronts, hazards=flat))


def _as_upfront(quote: IndexQuote, market: Market, exposure: Exposure, on_inception: bool) -> tuple[float, float]:
    """The coupon, and the upfront per unit of the notional at inception."""
    place, alive = f"Index quote {quote.maturity}", float(exposure.weights.sum())
    if (quote.spread is None) == (quote.upfront is None) or (quote.upfront is not None and quote.coupon is None):
        raise TrancheletError(f"{place}: give either a spread, or an upfront with its coupon.")
    if quote.coupon is None:
        return checks.running(quote.spread, place), 0.0
    coupon = checks.running(quote.coupon, f"{place}, Coupon")
    if quote.spread is None:
        return coupon, checks.between(quote.upfront, f"{place}, Upfront", -1, 1) * (1.0 if on_inception else alive)
    recovery = exposure.weights @ exposure.recoveries / alive if quote.recovery is None else quote.recovery
    flat = market.with_quotes(
        Quotes(["Index"], [quote.maturity], checks.running(quote.spread, place), recoveries=recovery)
    )
    return coupon, alive * price(CDS("Index", quote.maturity, coupon, **asdict(market._conventions)), flat).upfront


def _scale(
    quote: IndexQuote,
    contract: Contract,
    hazards: Floats,
    scales: Floats,
    first: int,
    exposure: Exposure,
    coupon: float,
    upfront: float,
) -> float:
    from scipy.optimize import brentq  # slow to import

    def legs(scale: float) -> tuple[float, float]:
        each = contract.legs(hazards * np.where(np.arange(len(scales)) < first, scales, scale))
        losses = exposure.weights * (1 - exposure.recoveries)
        return float(losses @ each.protection), float(exposure.weights @ each.annuity)

    def miss(scale: float) -> float:
        protection, annuity = legs(scale)
        return protection - coupon * annuity - upfront * contract.settlement_factor

    if miss(0.0) > 0 or miss(_LARGEST_SCALE) < 0:
        low, high = (1e4 * protection / annuity for protection, annuity in map(legs, (0.0, _LARGEST_SCALE)))
        raise TrancheletError(
            f"Index quote {quote.maturity}: no scaling of the names' hazard rates gives it. They reach par spreads of "
            f"{low:,.2f} to {high:,.2f} bp, after the shorter quotes. Check the quotes and their units."
        )
    return float(brentq(miss, 0.0, _LARGEST_SCALE, xtol=1e-15))
