"""Base correlations from tranche quotes, one strike at a time from the bottom."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from tranchelet._pandas import records
from tranchelet.calibration.index import IndexQuote, adjust_to_index, is_on_outstanding, level_of, trades_at
from tranchelet.calibration.strike_by_strike import Ladder
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation, Quoted, SkewPoint
from tranchelet.models.model import RecoveryDistribution
from tranchelet.pricing.price import check_market, price
from tranchelet.pricing.strikes import strike_models, until_start
from tranchelet.pricing.tranche import Structure
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.portfolio import Tranche

_MATCHED = 1e-8  # of upfront
_INDEX_COUPONS = (0.01, 0.05)


class TrancheQuote(NamedTuple):
    """An upfront and a running spread, as decimals. A surface needs each quote's `maturity`."""

    attach: float
    detach: float
    upfront: float
    running: float
    maturity: Horizon | None = None
    bid: float | None = None
    """The lower of a two-way quote's upfronts, at the coupon `running` and on the same notional as `upfront`."""
    ask: float | None = None
    running_bid: float | None = None
    """The lower of a two-way quote's spreads."""
    running_ask: float | None = None
    delta: float | None = None
    """The dealer's own, for comparison."""
    reference: IndexQuote | None = None
    """The index level that the run is struck at; one quote of each maturity need have it."""


def as_tranche_quotes(quotes: Iterable[Sequence[Any]]) -> list[TrancheQuote]:
    """From tuples, or from a DataFrame."""
    return [TrancheQuote(*given) for given in records(quotes, TrancheQuote, "Tranche quotes")]


def quoted_tranches(
    pool: Pool, quotes: Iterable[Sequence[Any]], maturity: Horizon | None, upfront_on: str = "Inception", **terms: Any
) -> list[Tranche]:
    """A tranche for each quote, with the quote as its coupon and agreed upfront."""
    on_outstanding = is_on_outstanding(upfront_on)
    tranches = []
    for quote in as_tranche_quotes(quotes):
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


def references_of(quotes: Iterable[Sequence[Any]]) -> list[IndexQuote]:
    given = [level for quote in as_tranche_quotes(quotes) if (level := quote.reference) is not None]
    if not all(isinstance(level, IndexQuote) for level in given):
        raise TrancheletError("Reference: it is not an IndexQuote. Give one, like IndexQuote('5Y', 0.0052, 0.01).")
    return list(dict.fromkeys(given))


def usual_index_coupon(quotes: Iterable[TrancheQuote]) -> float | None:
    """Standard tranches pay their index's coupon, though an equity tranche may pay more."""
    coupons = {quote.running for quote in quotes if quote.attach > 0}
    return next((usual for usual in _INDEX_COUPONS if coupons == {usual}), None)


def index_coupon_of(quotes: Sequence[Sequence[Any]]) -> float | None:
    """The reference's, or else the usual one; None if the quotes do not tell."""
    stated = (level.coupon for level in references_of(quotes) if level.coupon is not None)
    return next(stated, usual_index_coupon(TrancheQuote(*quote) for quote in quotes))


def market_at_reference(pool: Pool, market: Market, quotes: Iterable[TrancheQuote | Sequence[Any]]) -> Market:
    """The market adjusted to the quotes' reference levels; the market itself if there are none, or it is at them.

    A reference's upfront is on the index's notional outstanding, as its price is.
    """
    check_market(market)
    pool, levels = as_pool(pool), references_of(quotes)
    if all(trades_at(pool, market, level) for level in levels):
        return market
    return adjust_to_index(pool, market, levels, upfront_on="Outstanding")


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

    Quotes with a `reference` are fitted on `market_at_reference`, which is then the model's `market` and the one on
    which it reprices them. A top tranche is not fitted: the model's `notes` say how far its quote is from its price.
    """
    pool, quotes = as_pool(pool), as_tranche_quotes(quotes)
    market = market_at_reference(pool, market, quotes)
    model = BaseCorrelation(
        [(1.0, 0.0)],
        interpolation=interpolation,
        extrapolation=extrapolation,
        mapping=mapping,
        recovery=recovery,
        index=pool,
        market=market,
        reference=", ".join(map(level_of, references_of(quotes))),
    )
    by_maturity: dict[Any, list[Tranche]] = {}
    for tranche in quoted_tranches(pool, quotes, maturity, upfront_on, **terms):
        by_maturity.setdefault(tranche._timeline(market.valuation_date).maturity, []).append(tranche)
    points: list[SkewPoint] = []
    notes: list[str] = []
    for day, own in sorted(by_maturity.items()):
        own.sort(key=lambda tranche: tranche.attach)
        skew, remarks = _skew(own, market, model, model.replace(points=points) if points else None)
        notes += remarks
        points += [SkewPoint(detach, correlation, day) for detach, correlation in skew]
    model, fitted = model.replace(points=points), {(point.detach, point.maturity) for point in points}
    tops = [top for day, tranches in by_maturity.items() for top in tranches if (top.detach, day) not in fitted]
    gaps = (_gap(top, market, model, is_on_outstanding(upfront_on)) for top in tops)
    tranches = tuple(each for _, own in sorted(by_maturity.items()) for each in own if each not in tops)
    quoted = Quoted(tranches, is_on_outstanding(upfront_on), index_coupon_of(quotes))
    return model.replace(notes=(*notes, *filter(None, gaps)), _quoted=quoted)


def _gap(top: Tranche, market: Market, model: BaseCorrelation, on_outstanding: bool) -> str:
    """In the form that it is quoted in."""
    value = price(top, market, model.replace(mapping="None", interpolation="Correlation"))
    if abs(value.upfront - top.upfront) <= _MATCHED:
        return ""
    if top.upfront:
        points = 100 * (top.notional / top.remaining().notional if on_outstanding else 1)
        quoted, implied, unit = points * top.upfront, points * value.upfront, "points upfront"
    else:
        quoted, implied, unit = 1e4 * top.coupon, 1e4 * value.par_spread, "bp"
    return (
        f"{top.title} {top.maturity}: losses cannot pass its top, so its quote is not fitted. It is quoted at "
        f"{quoted:.6g} {unit}, and the curves and the tranches below imply {implied:.6g}: a gap of "
        f"{quoted - implied:+.3g}."
    )


def _skew(
    tranches: list[Tranche], market: Market, model: BaseCorrelation, shorter: BaseCorrelation | None
) -> tuple[list[tuple[float, float]], list[str]]:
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
        elif not points:
            raise TrancheletError(
                f"{tranche.title} {tranche.maturity}: losses cannot pass its top, so it has no base correlation, and "
                "there is no tranche below it. Give at least the equity tranche."
            )
    return points, ladder.notes
