"""The way from one day's market and model to another's, in the order in which P&L is explained."""

from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from tranchelet.dates.tenor import Tenor
from tranchelet.dates.timeline import timeline
from tranchelet.market.market import Market
from tranchelet.market.moves import Moved, to_date, to_rates, to_recoveries
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import Model
from tranchelet.models.simulation import Simulation, as_simulation, unwrapped
from tranchelet.products.events import Defaults, pool_after
from tranchelet.products.trade import Trade

STEPS = THETA, DEFAULTS, RATES, RECOVERIES, SPREADS, CORRELATION = range(6)


class Setting(NamedTuple):
    market: Market
    model: Model | None


def market_at(step: int, before: Market, day: date, after: Market | None) -> Moved:
    """Each move is made on top of those before it."""
    moves: list[Callable[[Market], Moved]] = [lambda market: to_date(market, day), Moved]
    if after is not None:
        if step >= SPREADS:
            return Moved(after)
        moves += [lambda market: to_rates(market, after.discount), lambda market: to_recoveries(market, after)]
    market, unfitted = before, frozenset[str]()
    for move in moves[: step + 1]:
        market, more = move(market)
        unfitted |= more
    return Moved(market, unfitted)


class ModelPath:
    """The earlier model, held until the last step. A skew's index moves with the market, from its own to the later
    skew's, or its mapping would read each move as one against the index.
    """

    def __init__(self, trade: Trade, before: Setting, after: Model | None, day: date, defaults: Defaults) -> None:
        self.before, self.after, self.defaults = before.model, after, defaults
        self.later_index: BaseCorrelation | None = None
        self.remarks: list[str] = []
        if not isinstance(skew := before.model, BaseCorrelation):
            return
        self.before = (
            with_dates(skew, trade, before.market.valuation_date) if day > before.market.valuation_date else skew
        )
        if not (reads_its_index(skew) and skew.index and skew.market):
            return
        if isinstance(after, BaseCorrelation) and after.index and after.market:
            if after.market.valuation_date >= skew.market.valuation_date:
                self.later_index = after
            if after.market.valuation_date != day and reads_its_index(after):
                self.remarks.append(f"the later skew reads its index as it was on {after.market.valuation_date}")
        if self._index_at(SPREADS) is None:
            self.remarks.append("Correlation includes the move of the skew's index, which the later model lacks")

    def at(self, step: int, is_simulated: bool) -> Model | None:
        """With `is_simulated`, the later model is drawn on the earlier one's paths."""
        model, after = self.before, self.after
        if step == CORRELATION:
            if not (is_simulated and model and after and after._draws):
                return after
            plan = as_simulation(model)
            if plan.seed == as_simulation(after).seed and isinstance(model, Simulation) == isinstance(
                after, Simulation
            ):
                return after
            return Simulation(unwrapped(after), plan.paths, seed=plan.seed, target=plan.target)
        if isinstance(model, BaseCorrelation) and self.later_index:
            return model.replace(**(self._index_at(step) or self._index_at(RECOVERIES) or {}))
        return model._without(self.defaults) if model and self.defaults and step >= DEFAULTS else model

    def _index_at(self, step: int) -> dict[str, Any] | None:
        """None if the later skew does not say where the earlier one's index has gone."""
        skew, later = self.before, self.later_index
        if not (
            isinstance(skew, BaseCorrelation) and skew.index and skew.market and later and later.index and later.market
        ):
            return None
        index = pool_after(skew.index, dict(later.index.defaults)) if step >= DEFAULTS else skew.index
        if step >= SPREADS and not set(index.survivors) <= set(later.market.names):
            return None
        return {
            "index": index,
            "market": market_at(step, skew.market, later.market.valuation_date, later.market).market,
        }


def reads_its_index(skew: BaseCorrelation) -> bool:
    return skew.mapping != "None" or skew.interpolation != "Correlation"


def with_dates(skew: BaseCorrelation, trade: Trade, today: date) -> BaseCorrelation:
    """Its tenors keep today's dates, so that a roll does not pass for a move in correlation."""
    dates: dict[Any, date] = {
        when: timeline(today, when, trade._conventions).maturity for when in skew._skews if isinstance(when, Tenor)
    }
    return skew.replace(points=[(*point[:2], dates.get(point.maturity, point.maturity)) for point in skew.points])
