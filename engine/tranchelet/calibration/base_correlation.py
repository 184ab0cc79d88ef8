"""Base correlations from tranche quotes, one strike at a time from the bottom."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from tranchelet import checks
from tranchelet._pandas import records
from tranchelet.calibration.strike_by_strike import Ladder
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation, SkewPoint
from tranchelet.models.model import RecoveryDistribution
from tranchelet.pricing.price import check_market
from tranchelet.pricing.strikes import strike_models, until_start
from tranchelet.pricing.tranche import Structure
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.portfolio import Tranche

UPFRONT_BASES = ("Inception", "Outstanding")


class TrancheQuote(NamedTuple):
    """An upfront and a running spread, as decimals. A surface needs each quote's `maturity`."""

    attach: float
    detach: float
    upfront: float
    running: float
    maturity: Horizon | None = None


def quoted_tranches(
    pool: Pool, quotes: Iterable[Sequence[Any]], maturity: Horizon | None, upfront_on: str = "Inception", **terms: Any
) -> list[Tranche]:
    """A tranche for each quote, with the quote as its coupon and agreed upfront."""
    on_outstanding = checks.choice(upfront_on, "Upfront on", UPFRONT_BASES) == "Outstanding"
    tranches = []
    for quote in (TrancheQuote(*given) for given in records(quotes, TrancheQuote, "Tranche quotes")):
        if (ends := maturity if quote.maturity is None else quote.maturity) is None:
            raise TrancheletError("Maturity: a tranche quote has none. Give one for all the quotes, or one for each.")
        given = (pool, quote.attach, quote.detach, ends, quote.running)
        tranche = Tranche(*given, upfront=quote.upfront, **terms)
        if on_outstanding:
            tranche = Tranche(*given, upfront=quote.upfront * tranche.remaining().notional / tranche.notional, **terms)
        tranches.append(tranche)
    if not tranches:
        raise TrancheletError("Tranche quotes: there are none. Give at least the equity tranche.")
    return tranches


def imply_base_correlation(
    pool: Pool,
    market: Market,
    quotes: Iterable[TrancheQuote | Sequence[Any]],
    maturity: Horizon | None = None,
    *,
    interpolation: str = "Correlation",
    extrapolation: str = "Flat",
    mapping: str = "None",
    recovery: RecoveryDistribution | None = None,
    upfront_on: str = "Inception",
    **terms: Any,
) -> BaseCorrelation:
    """The skew, or surface, that reprices the quotes. At each maturity they must run up from 0 without gaps.

    `maturity` serves the quotes that have none. `upfront_on` says whether the upfronts of a pool with defaults are on
    the notional at `Inception` or that `Outstanding`. `terms` are a tranche's; the rest is as for `BaseCorrelation`.
    """
    check_market(market)
    pool = as_pool(pool)
    model = BaseCorrelation(
        [(1.0, 0.0)],
        interpolation=interpolation,
        extrapolation=extrapolation,
        mapping=mapping,
        recovery=recovery,
        index=pool,
        market=market,
    )
    by_maturity: dict[Any, list[Tranche]] = {}
    for tranche in quoted_tranches(pool, quotes, maturity, upfront_on, **terms):
        by_maturity.setdefault(tranche._timeline(market.valuation_date).maturity, []).append(tranche)
    points: list[SkewPoint] = []
    for day, tranches in sorted(by_maturity.items()):
        shorter = model.replace(points=points) if points else None
        skew = _skew(sorted(tranches, key=lambda tranche: tranche.attach), market, model, shorter)
        points += [SkewPoint(detach, correlation, day) for detach, correlation in skew]
    return model.replace(points=points)


def _skew(
    tranches: list[Tranche], market: Market, model: BaseCorrelation, shorter: BaseCorrelation | None
) -> list[tuple[float, float]]:
    """Forward quotes start before every maturity, so the `shorter` skews have settled the losses by then."""
    structure, at_start = Structure(tranches[0], market), None
    if shorter and structure.timeline.is_forward and tranches[0].early_defaults == "Count":
        strikes = {point for tranche in tranches for point in (tranche.attach, tranche.detach)}
        at_start = strike_models(shorter, until_start(tranches[0], market), market, strikes).copulas
    lost = structure.exposure.lost
    top = lost + structure.bases(model._copula(0.0)).loss.most
    points: list[tuple[float, float]] = []
    covered, ladder = 0.0, Ladder(structure, model, at_start or ())
    for tranche in tranches:
        if abs(tranche.attach - covered) > 1e-12 and not (not points and tranche.attach <= lost):
            raise TrancheletError(
                f"{tranche.title} {tranche.maturity}: the quotes below it end at {100 * covered:g}%. "
                "Give tranches that run up from 0% with no gap or overlap."
            )
        if tranche.detach <= lost + 1e-12:
            raise TrancheletError(f"{tranche.title}: the pool's defaults have wiped it out. Remove its quote.")
        covered = tranche.detach
        if tranche.detach < top - 1e-12:
            points.append((tranche.detach, ladder.climb(tranche)))
            continue
        fixed = ladder.value(tranche, points[-1][1] if points else 0.0)
        if not points or abs(fixed.upfront - tranche.upfront) > 1e-8:
            raise TrancheletError(
                f"{tranche.title} {tranche.maturity}: losses cannot pass its top, so it has no base correlation. The "
                f"curves and the tranches below fix it at {1e4 * fixed.par_spread:,.2f} bp running, or "
                f"{100 * fixed.upfront:.3f}% upfront at its coupon. Remove its quote."
            )
    return points
