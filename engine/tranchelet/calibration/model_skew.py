"""The base correlation skew that another model's tranche prices imply."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, cast

from tranchelet import checks
from tranchelet.calibration.base_correlation import (
    TrancheQuote,
    as_tranche_quotes,
    imply_base_correlation,
    market_at_reference,
    quoted_tranches,
)
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import Model
from tranchelet.pricing.price import price_all
from tranchelet.products.pool import Pool

_MOST_POINTS = 100


def skew_of_model(
    pool: Pool,
    market: Market,
    model: Model | float,
    points: Iterable[float] | Iterable[TrancheQuote],
    maturity: Horizon | None = None,
    **terms: Any,
) -> BaseCorrelation:
    """The skew that reproduces a model's prices of some tranches. `terms` are theirs.

    `points` are detachments, between which the par spreads are matched. Or they are the market's quotes, whose values
    are replaced by the model's: a skew depends on the coupons, so this is the one to set beside the market's.
    """
    given: list[Any] = as_tranche_quotes(cast(Any, points)) if getattr(points, "ndim", 1) == 2 else list(points)
    if not 0 < len(given) <= _MOST_POINTS:
        raise TrancheletError(f"Points: there are {len(given)}. Give from 1 to {_MOST_POINTS}.")
    if not all(isinstance(point, tuple | list) for point in given):
        edges = sorted({0.0, *(checks.fraction(point, "Detach") for point in given)})
        given = [TrancheQuote(attach, detach, 0.0, 0.0) for attach, detach in pairwise(edges)]
    market = market_at_reference(pool, market, given)
    tranches = [own for own in quoted_tranches(pool, given, maturity, **terms) if own.remaining().notional > 0]
    quotes = [
        TrancheQuote(own.attach, own.detach, value.upfront, own.coupon, own.maturity)
        if own.upfront
        else TrancheQuote(own.attach, own.detach, 0.0, value.par_spread, own.maturity)
        for own, value in zip(tranches, price_all(tranches, market, model), strict=True)
    ]
    terms.pop("upfront_on", None)  # the model's upfronts are on the notional at inception
    return imply_base_correlation(pool, market, quotes, **terms)
