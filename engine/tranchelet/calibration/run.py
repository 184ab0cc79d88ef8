"""A dealer's run of tranche quotes: each tranche's price, base correlation and delta."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._stopping import checkpoint
from tranchelet.calibration.base_correlation import (
    TrancheQuote,
    as_tranche_quotes,
    imply_base_correlation,
    index_coupon_of,
    quoted_tranches,
)
from tranchelet.calibration.index import is_on_outstanding
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import RecoveryDistribution
from tranchelet.pricing.price import price
from tranchelet.products.cds import Index
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import Tranche
from tranchelet.risk.names import hedge_timeline, sensitivity_of
from tranchelet.risk.quotes import QuoteRisk


class RunRow(NamedTuple):
    """One tranche of a run. Spreads are decimals, and upfronts are on the same notional as the quotes."""

    attach: float
    detach: float
    upfront: float
    """The model's. For the top tranche, what the index and the tranches below imply."""
    price: float
    """100 less the points upfront."""
    par_spread: float
    base_correlation: float | None
    """At the detachment; None for the top tranche."""
    delta: float
    """Its change in PV over the index's, each per unit outstanding, as hazards are scaled with correlations held."""
    parallel_delta: float
    """The same, as every spread moves by the same amount."""
    maturity: date
    running: float
    quoted_upfront: float
    gap: float
    """The quoted upfront less the model's."""
    running_gap: float
    """The same as a running spread."""
    outstanding: float
    """The share of its notional that defaults have left."""
    index_spread: float
    """The index's par spread on the curves used: those at the reference level, if there is one."""
    index_coupon: float
    """Of the index in the deltas."""
    method: str


def tranche_run(
    pool: Pool,
    market: Market,
    quotes: Iterable[TrancheQuote | Sequence[Any]],
    maturity: Horizon | None = None,
    *,
    index_coupon: float | None = None,
    recovery: RecoveryDistribution | None = None,
    upfront_on: str = "Inception",
    **terms: Any,
) -> list[RunRow]:
    """A row for each quote, in order, on the skew that `imply_base_correlation` fits to them.

    The deltas are against the index at `index_coupon`. By default that is the reference's coupon, or else the 100 or
    500 bp that the tranches above the equity all pay; failing both, the index is at par.
    """
    given = as_tranche_quotes(quotes)
    skew = imply_base_correlation(pool, market, given, maturity, recovery=recovery, upfront_on=upfront_on, **terms)
    for key in ("interpolation", "extrapolation", "mapping"):  # none of them moves a quoted strike
        terms.pop(key, None)
    tranches = quoted_tranches(pool, given, maturity, upfront_on, **terms)
    return run_rows(skew, given, tranches, upfront_on, index_coupon)


def run_rows(
    skew: BaseCorrelation,
    quotes: Sequence[TrancheQuote],
    tranches: Sequence[Tranche],
    upfront_on: str = "Inception",
    index_coupon: float | None = None,
) -> list[RunRow]:
    """For the quotes that a skew was implied from, and their tranches."""
    index_coupon = index_coupon_of(quotes) if index_coupon is None else index_coupon
    coupon = None if index_coupon is None else checks.running(index_coupon, "Index coupon")
    held = skew.replace(mapping="None", interpolation="Correlation")
    return [_row(tranche, held, is_on_outstanding(upfront_on), coupon) for tranche in tranches]


def _row(tranche: Tranche, skew: BaseCorrelation, on_outstanding: bool, coupon: float | None) -> RunRow:
    checkpoint()
    market = skew.market
    assert market is not None
    value, remaining = price(tranche, market, skew), tranche.remaining()
    ends = value.maturity if tranche.trade_date else tranche.maturity
    par = price(Index(tranche.pool, ends, **asdict(tranche._conventions)), market).par_spread
    index = Index(tranche.pool, ends, par if coupon is None else coupon, **asdict(tranche._conventions))

    rows, left = market._rows(tranche.live_names), remaining.notional / tranche.notional
    quotes = QuoteRisk(market, rows, hedge_timeline(tranche, market))
    own, whole = sensitivity_of(tranche, market, skew), sensitivity_of(index, market, None)
    moves, index_moves = (
        np.array([np.sum(each.hazards * market._curves.hazards[rows]), quotes.cs01(each).sum()])
        for each in (own, whole)
    )
    if not index_moves.all():
        raise TrancheletError(
            "Pool: the index does not move with its names' spreads, so there is no delta. Check them."
        )
    delta, parallel = ((moves / left) / (index_moves / remaining.pool_factor)).tolist()

    basis, gap = left if on_outstanding else 1.0, tranche.upfront - value.upfront
    points = (p.correlation for p in skew.points if (p.detach, p.maturity) == (tranche.detach, value.maturity))
    settlement = float(market.discount._factors(tranche._timeline(market.valuation_date).settlement_time))
    return RunRow(
        attach=tranche.attach,
        detach=tranche.detach,
        upfront=value.upfront / basis,
        price=100 * (1 - value.upfront / basis),
        par_spread=value.par_spread,
        base_correlation=next(points, None),
        delta=delta,
        parallel_delta=parallel,
        maturity=value.maturity,
        running=tranche.coupon,
        quoted_upfront=tranche.upfront / basis,
        gap=gap / basis,
        running_gap=gap * settlement / value.risky_annuity,
        outstanding=left,
        index_spread=par,
        index_coupon=index.coupon,
        method=value.method,
    )
