"""Dirty PVs whose differences are wanted: each worked out once, and on common paths if they are simulated."""

from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.loss.sensitivity import standard_error
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.price import is_simulated, legs_of
from tranchelet.pricing.valuation import dirty_pv
from tranchelet.products.trade import Trade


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
        self._known: dict[tuple[Trade, Market, Model | float | None], Mark] = {}

    def price(self, trade: Trade, market: Market, model: Model | float | None, paths: int = 0) -> Mark:
        """`paths` are those to draw, if it is simulated; by default the model's own."""
        known = self._known.get(key := (trade, market, model))
        if known is None or (paths and known.paths not in (0, paths)):
            known = _priced(trade, market, model, paths)
            if not (paths and known.paths):
                self._known[key] = known
        return known


def _priced(trade: Trade, market: Market, model: Model | float | None, paths: int) -> Mark:
    if not is_simulated(trade, market, model):
        (legs,) = legs_of([trade], market, model)
        is_exact = not legs.standard_error and "within about" not in legs.method
        return Mark(dirty_pv(trade, market, legs), legs.method, legs.warnings, is_exact)
    (legs,) = legs_of([trade], market, model, paths or None)
    return Mark(dirty_pv(trade, market, legs), legs.method, legs.warnings, False, int(legs.effort), np.zeros(2))


def error_between(one: Mark, other: Mark) -> float:
    """The standard error of their difference."""
    first, second = (0.0 if mark.noise is None else mark.noise for mark in (one, other))
    return float(standard_error(difference)) if np.ndim(difference := second - first) else 0.0
