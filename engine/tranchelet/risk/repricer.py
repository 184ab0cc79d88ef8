"""One trade, repriced as its market and model move."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property

import numpy as np

from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import Model
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.price import as_model, legs_of, model_on
from tranchelet.pricing.route import Way, trade_route
from tranchelet.pricing.valuation import clean_pv
from tranchelet.products.portfolio import PoolTrade, Tranche
from tranchelet.products.trade import Trade
from tranchelet.risk.names import hedge_timeline, sensitivity_under
from tranchelet.risk.own_index import for_risk
from tranchelet.risk.quotes import QuoteRisk
from tranchelet.risk.steps import reads_its_index, with_dates
from tranchelet.risk.tranche import tranche_slopes

_SAME_VALUE = 1e-10  # of the notional


class Repricer:
    """`priced` are the legs of the trade's price. Changes count from `legs` and `pv`, under the model that is held."""

    def __init__(self, trade: Trade, market: Market, model: Model | float | None) -> None:
        self.trade, self.market = trade, market
        self.priced = self.legs = self._price(model)
        self.model: Model | None = None
        if isinstance(trade, PoolTrade):
            given = as_model(model)
            self.model = for_risk(given, trade, market)
            if self.model is not given:
                self.legs = self.legs_under(self.model, market)
        self.pv, self.parameters = clean_pv(trade, market, self.legs), self.model.parameters if self.model else ()
        self.names = self.names_under(self.model)
        self.quotes = QuoteRisk(market, market._rows(self.names), hedge_timeline(trade, market))

    def _price(self, model: Model | float | None) -> Legs:
        return legs_of([self.trade], self.market, model)[0]

    def names_under(self, model: Model | None) -> tuple[str, ...]:
        """Those whose curves move the trade, as in its sensitivity."""
        own = self.trade.live_names
        return own + model_on(self.trade.pool, model)._outsiders(own) if isinstance(self.trade, PoolTrade) else own

    def shifted(self, shifts: dict[str, float] | None) -> Model | None:
        return self.model.shifted(shifts) if self.model and shifts else self.model

    def legs_under(self, model: Model | None, market: Market) -> Legs:
        return legs_of([self.trade], market, model, self.priced.effort)[0]

    def value(self, market: Market, shifts: dict[str, float] | None = None) -> float:
        return clean_pv(self.trade, market, self.legs_under(self.shifted(shifts), market))

    def moved(self, shift: float = 0.0, scale: float = 1.0, more: Iterable[str] = ()) -> Market:
        """The market with the par spreads of its names, and of some `more`, scaled and then shifted."""
        if (whole := self._whole_market) is None:
            return self.quotes.moved(shift, scale)
        moves = np.isin(whole.rows, self.market._rows([*self.names, *more]))
        return whole.moved(np.where(moves, shift, 0.0), np.where(moves, scale, 1.0))

    @cached_property
    def _whole_market(self) -> QuoteRisk | None:
        """None if the price does without the other names, which then cost no time and cannot fail to bootstrap.

        A model may name them or their sectors, or lay its steps on their pillars.
        """
        if self.model is None or len(self.names) == len(self.market.names):
            return None
        with suppress(TrancheletError):
            if abs(self.value(self.quotes.moved()) - self.pv) <= _SAME_VALUE * self.trade.notional:
                return None
        return QuoteRisk(self.market, self.market._rows(self.market.names), self.quotes.reference)

    def model_after(self, move: Callable[[Market], Market]) -> Model | None:
        """Time and rates move a skew's index too, or its mapping would read them as a move against the index."""
        model = self.model
        if not isinstance(model, BaseCorrelation):
            return model
        if model.index and model.market and reads_its_index(model):
            index = QuoteRisk(model.market, model.market._rows(model.index.survivors), self.quotes.reference)
            model = model.replace(market=move(index.moved()))
        return with_dates(model, self.trade, self.market.valuation_date)

    def cs01(self, market: Market) -> float:
        quotes = QuoteRisk(market, market._rows(self.names), self.quotes.reference)
        trade, model, effort = self.trade, self.model, self.priced.effort
        if isinstance(trade, Tranche) and effort:
            route = trade_route(trade, market, model_on(trade.pool, model))
            if route.way is Way.RECURSION:
                return trade.position * float(
                    quotes.cs01(tranche_slopes(trade, route.market, route.model, effort)).sum()
                )
        return trade.position * float(quotes.cs01(sensitivity_under(model, trade, market)).sum())
