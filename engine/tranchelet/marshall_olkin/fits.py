"""Marshall-Olkin drivers fitted to default correlations or tranche quotes (Elouerkhaoui, 2006, 2.5 and 2.7)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Flags, Floats
from tranchelet._pandas import records
from tranchelet.calibration.base_correlation import (
    TrancheQuote,
    as_tranche_quotes,
    market_at_reference,
    quoted_tranches,
)
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.model import MarshallOlkin, check_shock_model
from tranchelet.marshall_olkin.solver import FreeDrivers, fit_choices
from tranchelet.pricing.price import check_market, price_all
from tranchelet.products.pool import Pool, as_pool

_MOST_NAMES = 2000


class Residual(NamedTuple):
    """`measure` is `Default correlation`, `Upfront` or `Par spread`; the values are decimals."""

    quote: str
    measure: str
    quoted: float
    fitted: float


@dataclass(frozen=True, init=False)
class MarshallOlkinFit(MarshallOlkin):
    """A fitted model, which need not match its quotes: see `residuals`."""

    residuals: tuple[Residual, ...] = field(compare=False)

    def __init__(self, model: MarshallOlkin, residuals: Iterable[Residual]) -> None:
        super().__init__(model.drivers, delivery=model.delivery)
        checks.store(self, residuals=tuple(residuals))


class CorrelationQuote(NamedTuple):
    """The mean default correlation over pairs of names with one in `first` and one in `second`, each a name or sector.

    Without `second`, it is that within the sector `first`; without either, that of names in different sectors.
    """

    correlation: float
    first: str | None = None
    second: str | None = None


def fit_to_default_correlations(
    pool: Pool,
    market: Market,
    model: MarshallOlkin,
    quotes: Iterable[CorrelationQuote | Sequence[Any]],
    horizon: Horizon,
    *,
    vary: Iterable[str] | None = None,
) -> MarshallOlkinFit:
    """The drivers nearest to the quotes by least squares, starting from `model`.

    `vary` lists what may move, like `Beta intensity`, `Beta loading` or `Beta share`. By default it is the intensity
    of every driver but those with a loading of 1.
    """
    check_market(market)
    check_shock_model(model)
    names, time = as_pool(pool).survivors, curve_time(market.valuation_date, horizon, "Horizon")
    targets = [CorrelationQuote(*quote) for quote in records(quotes, CorrelationQuote, "Quotes")]
    if not targets:
        raise TrancheletError("Default correlations: there are none. Give at least one.")
    if not 2 <= len(names) <= _MOST_NAMES:
        raise TrancheletError(f"Pool: it has {len(names):,} surviving names. Give from 2 to {_MOST_NAMES:,}.")
    for name, chance in zip(
        names, market._default_probabilities(market._rows(names), np.array([time]))[0], strict=True
    ):
        if not 1e-12 < chance < 1 - 1e-12:
            raise TrancheletError(
                f"Name {name}: its fate by {horizon} is certain, so it has no correlation. Remove it."
            )
    labels, pairs = zip(*(_pairs(quote, names, market) for quote in targets), strict=True)
    wanted = np.array([checks.fraction(q.correlation, label) for q, label in zip(targets, labels, strict=True)])

    def correlations(trial: MarshallOlkin) -> Floats:
        matrix = trial._shocks(market, names, time).default_correlations(time)
        return np.array([matrix[own].mean() for own in pairs])

    partial = [name for name, own in model._entries.items() if any(entry.loading != 1 for entry in own)]
    free = FreeDrivers(model, [f"{name} intensity" for name in partial or model._entries] if vary is None else vary)
    fitted = free.fit(lambda trial: correlations(trial) - wanted, market, names, time)
    rows = zip(labels, wanted.tolist(), correlations(fitted).tolist(), strict=True)
    return MarshallOlkinFit(fitted, (Residual(label, "Default correlation", *values) for label, *values in rows))


def _pairs(quote: CorrelationQuote, names: tuple[str, ...], market: Market) -> tuple[str, Flags]:
    """What to call a quote, and its pairs by (name, name)."""
    given = [market.quotes.sectors[row] or "" for row in market._rows(names).tolist()]
    sectors = np.array([checks.squeezed(sector) for sector in given])

    def members(label: str) -> Flags:
        found: Flags = np.array(names) == label if label in names else sectors == checks.squeezed(str(label))
        if not found.any():
            close = checks.nearest(str(label), [*names, *filter(None, given)])
            raise TrancheletError(f"Default correlations: '{label}' is no name or sector of the pool. Try '{close}'.")
        return found

    first, second = quote.first or quote.second, quote.second or quote.first
    if first and second:
        label = f"Within {first}" if first == second else f"{first} and {second}"
        pairs = np.outer(members(first), members(second))
    else:
        label, pairs = "Across sectors", (sectors[:, None] != sectors) | (sectors == "")
    np.fill_diagonal(pairs, False)
    if not pairs.any():
        raise TrancheletError(f"{label}: the pool has no such pair of names. Remove that default correlation.")
    return label, pairs


def fit_to_tranches(
    pool: Pool,
    market: Market,
    model: MarshallOlkin,
    quotes: Iterable[TrancheQuote | Sequence[Any]],
    maturity: Horizon | None = None,
    *,
    vary: Iterable[str] | None = None,
    weights: Iterable[float] | None = None,
    **terms: Any,
) -> MarshallOlkinFit:
    """The drivers with the least squared relative errors in the tranches' all-running spreads, starting from `model`.

    `vary` lists what may move, like `Beta intensity`, `Beta loading` or `Beta share`. By default it is both numbers of
    each driver on every name, except a loading of 1. `weights` multiply the errors. `terms` are as for
    `imply_base_correlation`.
    """
    market = market_at_reference(pool, market, quotes := as_tranche_quotes(quotes))
    check_shock_model(model)
    tranches = quoted_tranches(pool := as_pool(pool), quotes, maturity, **terms)
    lines = [tranche._timeline(market.valuation_date) for tranche in tranches]
    settlement = market.discount._factors(np.array([line.settlement_time for line in lines]))
    upfronts, coupons = np.array([(tranche.upfront, tranche.coupon) for tranche in tranches]).T
    scales = np.array([1.0] * len(lines) if weights is None else [checks.between(w, "Weight", 0, 1e6) for w in weights])
    if len(scales) != len(tranches) or not scales.any():
        raise TrancheletError("Weights: they do not say what to fit. Give one for each quote, and not all zero.")

    def misses(trial: MarshallOlkin) -> Floats:
        values = price_all(tranches, market, trial)
        spreads, annuities = np.array([(value.par_spread, value.risky_annuity) for value in values]).T
        quoted = coupons + upfronts * settlement / annuities
        return np.asarray(scales / scales.max() * (spreads - quoted) / np.maximum(np.abs(quoted), 1e-4))

    if vary is None:
        everywhere = [entry.name for entry in model.drivers if entry.sector is None and not entry.names]
        vary = [key for key, (name, _) in fit_choices(model).items() if name in (everywhere or model._entries)]
    fitted = FreeDrivers(model, vary).fit(misses, market, pool.survivors, max(float(line.times[-1]) for line in lines))
    residuals = (
        Residual(f"{tranche.title} {tranche.maturity}", "Upfront", tranche.upfront, value.upfront)
        if tranche.upfront
        else Residual(f"{tranche.title} {tranche.maturity}", "Par spread", tranche.coupon, value.par_spread)
        for tranche, value in zip(tranches, price_all(tranches, market, fitted), strict=True)
    )
    return MarshallOlkinFit(fitted, residuals)
