"""Where a base correlation skew implies expected losses that no distribution could give."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.loss.grid import POSITIVE
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import Model
from tranchelet.pricing.price import as_model, check_market
from tranchelet.pricing.tranche import Structure
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import Tranche

_NOISE = 1e-6  # of a tranchelet's notional


class Arbitrage(NamedTuple):
    """`size` is the expected loss at fault, per unit of the tranchelet's notional."""

    maturity: date
    attach: float
    detach: float
    problem: str
    size: float


def arbitrage_report(
    pool: Pool,
    market: Market,
    model: Model | float,
    maturity: Horizon | None = None,
    *,
    width: float = 0.01,
    **terms: Any,
) -> tuple[Arbitrage, ...]:
    """Cut the pool into tranchelets of `width`, at one maturity or at each of the skew's own, and list the faults."""
    check_market(market)
    model = as_model(model)
    width = checks.between(width, "Width", 0.001, 1)
    own = list(model._skews) if isinstance(model, BaseCorrelation) else [None]
    maturities = [when for when in (own if maturity is None else [maturity]) if when is not None]
    if not maturities:
        raise TrancheletError("Maturity: the model has none of its own. Give one.")
    points = [*np.round(np.arange(0, 1 - 1e-6, width), 12).tolist(), 1.0]
    ladders = [[Tranche(pool, *ends, when, **terms) for ends in pairwise(points)] for when in maturities]
    ladders.sort(key=lambda ladder: ladder[0]._timeline(market.valuation_date).maturity)
    faults, earlier = [], np.zeros(len(points) - 1)
    for ladder in ladders:
        structure = Structure(ladder[0], market)
        # One true distribution for all, or a grid's errors would pass for faults.
        losses = np.array([result.loss for result in structure.price(ladder, model, POSITIVE)])
        faults += [
            Arbitrage(structure.timeline.maturity, points[k], points[k + 1], problem, float(sizes[k]))
            for problem, sizes in _measures(losses, earlier)
            for k in np.flatnonzero(sizes > _NOISE)
        ]
        earlier = losses[:, -1]
    return tuple(sorted(faults))


def _measures(losses: Floats, earlier: Floats) -> Iterator[tuple[str, Floats]]:
    """From expected losses by (tranchelet, time), and those at the maturity before."""
    final = losses[:, -1]
    yield "Expected loss is negative", -final
    yield "Expected loss exceeds the notional", final - 1
    yield "Expected loss rises with seniority", np.diff(final, prepend=np.inf)
    yield "Expected loss falls over time", (np.maximum.accumulate(losses, axis=1) - losses).max(axis=1)
    yield "Expected loss is below the shorter maturity's", np.where(earlier > 0, earlier - final, 0.0)
