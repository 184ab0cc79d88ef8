"""Dirty PVs whose differences are wanted: each worked out once, and on common paths if they are simulated."""

from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.loss.sensitivity import standard_error
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.price import as_model, is_simulated, legs_of
from tranchelet.pricing.simulation.together import on_one_draw
from tranchelet.pricing.valuation import dirty_pv
from tranchelet.products.trade import Trade
from tranchelet.risk.simulated_repricer import SimulatedRepricer, clean_pvs, run_of


class Mark(NamedTuple):
    value: float
    method: str = ""
    warnings: tuple[str, ...] = ()
    is_exact: bool = True
    paths: int = 0
    noise: Floats | None = None  # about the value, by group of paths


NOTHING = Mark(0.0)


class Marks:
    def __init__(self) -> None:
        self._known: dict[tuple[Trade, Market, Model | float | None, int], Mark] = {}

    def price(self, trade: Trade, market: Market, model: Model | float | None, paths: int = 0) -> Mark:
        """`paths` are those to draw, if it is simulated; by default the model's own."""
        if (key := (trade, market, model, paths)) not in self._known:
            known = self._known[key] = _priced(trade, market, model, paths)
            self._known[trade, market, model, known.paths] = known
        return self._known[key]


def _priced(trade: Trade, market: Market, model: Model | float | None, paths: int) -> Mark:
    if not (is_simulated(trade, market, model) and trade.live_names):
        (legs,) = legs_of([trade], market, model)
        is_exact = not legs.standard_error and "within about" not in legs.method
        return Mark(dirty_pv(trade, market, legs), legs.method, legs.warnings, is_exact)
    if paths:
        (grouped,) = on_one_draw([run_of(trade, market, as_model(model))], paths)
        legs, values = grouped.legs, clean_pvs(trade, market, grouped)
    else:
        drawn = SimulatedRepricer(trade, market, model)
        legs, values = drawn.priced, drawn.today[0]
    noise = values - values.mean()
    return Mark(dirty_pv(trade, market, legs), legs.method, legs.warnings, False, int(legs.effort), noise)


def error_between(one: Mark, other: Mark) -> float:
    """The standard error of their difference."""
    first, second = (0.0 if mark.noise is None else mark.noise for mark in (one, other))
    return float(standard_error(difference)) if np.ndim(difference := second - first) else 0.0
