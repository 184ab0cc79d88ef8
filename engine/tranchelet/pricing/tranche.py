"""Tranches of one pool on one timeline, priced together."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.market.market import Market
from tranchelet.models.model import FactorModel, Model
from tranchelet.pricing.base_tranches import TOUCHING, BaseTranches
from tranchelet.pricing.defaults import Defaults
from tranchelet.pricing.exposure import Exposure
from tranchelet.pricing.legs import Legs, mid_period
from tranchelet.pricing.strikes import strike_models
from tranchelet.products.portfolio import Tranche

# A grid is halved until par spreads move by less than this; its error is at most about the last move.
_GRID_TOLERANCE = 0.04e-4
_MOST_LEVELS, _MOST_CELLS = 2**18, 2**23


@dataclass(frozen=True, eq=False)
class TrancheResult:
    legs: Legs
    loss: Floats  # expected, by time, per unit of the tranche at inception
    bases: tuple[BaseTranches, BaseTranches]  # behind the attachment and the detachment point


class _Strike(NamedTuple):
    base: BaseTranches
    loss: Floats
    write_down: Floats


def price_tranches(tranches: Sequence[Tranche], market: Market, model: Model) -> list[TrancheResult]:
    """The tranches share their pool, timeline and rule for early defaults."""
    structure = _Structure(tranches, market, model)
    results: dict[int, TrancheResult] = {}
    spreads: dict[int, list[float]] = defaultdict(list)
    for refinement in count():
        waiting = [index for index in range(len(tranches)) if index not in results]
        if not waiting:
            break
        strikes = structure.strikes([tranches[index] for index in waiting], refinement)
        for index in waiting:
            if result := structure.converged(tranches[index], strikes, spreads[index]):
                results[index] = result
    return [results[index] for index in range(len(tranches))]


class _Structure:
    def __init__(self, tranches: Sequence[Tranche], market: Market, model: Model) -> None:
        first = tranches[0]
        timeline = first._timeline(market.valuation_date)
        self.label, self.dates = model._label, len(timeline.times)
        self.rule, self.exposure = mid_period(timeline, market.discount), Exposure.of(first.pool, market)
        points = {point for tranche in tranches for point in (tranche.attach, tranche.detach)}
        self.models = strike_models(model, first, market, points)
        since = float(timeline.times[0]) if first.early_defaults == "Drop out" else 0.0
        self.defaults = {
            copula: Defaults.of(self.exposure, market, copula, timeline.times, since) if self.exposure.names else None
            for copula in set(self.models.values())
        }

    def strikes(self, tranches: Sequence[Tranche], refinement: int) -> dict[float, _Strike]:
        by_model: dict[FactorModel, set[float]] = defaultdict(set)
        for tranche in tranches:
            for point in (tranche.attach, tranche.detach):
                by_model[self.models[point]].add(point)
        amortised = {
            p for tranche in tranches if tranche.recovery_amortisation for p in (tranche.attach, tranche.detach)
        }
        result: dict[float, _Strike] = {}
        none = np.zeros(self.dates)
        for copula, points in by_model.items():
            base = BaseTranches(self.exposure, self.defaults[copula], refinement)
            losses, write_downs = base.losses(points, self.dates), base.write_downs(points & amortised, self.dates)
            result |= {point: _Strike(base, losses[point], write_downs.get(point, none)) for point in points}
        return result

    def converged(self, tranche: Tranche, strikes: dict[float, _Strike], spreads: list[float]) -> TrancheResult | None:
        """The result on this grid, unless a finer one is called for. `spreads` collects those of the grids so far."""
        low, high = strikes[tranche.attach], strikes[tranche.detach]
        width = tranche.detach - tranche.attach
        loss = (high.loss - low.loss) / width
        if low.base is high.base:
            loss = np.clip(loss, 0.0, 1.0)  # one distribution cannot leave these bounds but by rounding
        outstanding = 1 - loss - tranche.recovery_amortisation * (high.write_down - low.write_down) / width
        legs = self.rule.legs(loss, outstanding, "")
        needs = [(strike.base.loss, point) for strike, point in ((low, tranche.attach), (high, tranche.detach))]
        if tranche.recovery_amortisation:
            needs += [(low.base.recovery, 1 - tranche.attach), (high.base.recovery, 1 - tranche.detach)]
        grids = [(size, total.grid) for total, cap in needs if (size := total.levels_below(cap))]
        method = "exact loss recursion" if grids else "expected loss in closed form"
        if inexact := [(size, grid) for size, grid in grids if not grid.is_exact]:
            spreads.append(legs.protection / max(legs.annuity, TOUCHING))
            # Two moves are watched, since one can be small by chance. At best each is a quarter of the one before.
            moves = np.abs(np.diff(spreads[-3:]))
            error = max(moves[0] / 4, moves[1]) if len(moves) == 2 else math.inf
            levels = max(size for size, _ in inexact)
            can_refine = len(moves) < 2 or (levels < _MOST_LEVELS and levels * len(self.exposure.names) < _MOST_CELLS)
            if error > _GRID_TOLERANCE and can_refine:
                return None
            method = f"{inexact[0][1].describe()}, within about {max(1e4 * error, 0.01):.2g} bp"
        return TrancheResult(legs._replace(method=f"{self.label}, {method}"), loss, (low.base, high.base))
