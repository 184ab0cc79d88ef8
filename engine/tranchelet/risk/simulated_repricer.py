"""One simulated trade, repriced on the same paths as its market and model move."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.discount import DiscountCurve
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.models.simulation import as_simulation
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.price import as_model, model_on
from tranchelet.pricing.route import Route, trade_route
from tranchelet.pricing.simulation.blocks import USUAL_PATHS, Block, usable
from tranchelet.pricing.simulation.payoffs import ANNUITY, PROTECTION
from tranchelet.pricing.simulation.pricer import Run
from tranchelet.pricing.simulation.sampler import BATCH
from tranchelet.pricing.simulation.together import Grouped, on_one_draw
from tranchelet.pricing.valuation import clean_pv
from tranchelet.products.portfolio import PoolTrade
from tranchelet.products.trade import Trade
from tranchelet.risk.quotes import QuoteRisk
from tranchelet.risk.repricer import Repricer
from tranchelet.risk.simulated import simulated_move


class SimulatedRepricer(Repricer):
    """Values come by group of paths. Their mean is the estimate, and their spread gives its error, or a difference's.

    `today` is on the price's own paths: its values, and then with those defaults held, on each of the `discounts`.
    """

    def __init__(
        self, trade: Trade, market: Market, model: Model | float | None, discounts: Sequence[DiscountCurve] = ()
    ) -> None:
        self._markets = [market, *(replace(market, discount=discount) for discount in discounts)]
        self._model = as_model(model)
        super().__init__(trade, market, model)

    def _price(self, model: Model | float | None) -> Legs:
        plan, route = as_simulation(self._model), _route(self.trade, self.market, self._model)
        priced = super()._price(model) if plan.target or route.remark else None
        paths = int(priced.effort) if priced else usable(plan.paths or USUAL_PATHS, len(self.trade.live_names))
        legs, self.today = self.unmoved(paths)
        return priced or legs.warning_of(route.model._caveat(self.trade.live_names))

    def unmoved(self, paths: int) -> tuple[Legs, list[Floats]]:
        run = run_of(self.trade, self.market, self._model)
        results = list(on_one_draw([run, *map(run.discounted_in, self._markets[1:])], paths))
        return results[0].legs, [clean_pvs(self.trade, *each) for each in zip(self._markets, results, strict=True)]

    def values(self, trade: Trade, market: Market, model: Model | None, paths: int) -> Floats:
        (grouped,) = on_one_draw([run_of(trade, market, model)], paths)
        return clean_pvs(trade, market, grouped)

    def cs01s(self, market: Market, paths: int) -> Floats:
        quotes, pieces = QuoteRisk(market, market._rows(self.names), self.quotes.reference), len(market._curves.knots)
        none = np.zeros(len(self.names))
        rises = [quotes.cs01(Sensitivity(np.tile(piece, (len(none), 1)), none, none)) for piece in np.eye(pieces)]
        route = _route(self.trade, market, as_model(self.model))
        assert isinstance(self.trade, PoolTrade)
        return self.trade.position * simulated_move(route.model, self.trade, route.market, np.transpose(rises), paths)


def run_of(trade: Trade, market: Market, model: Model | None) -> Run:
    """What the model refuses in this market, it refuses here and not later, among other runs' draws."""
    route = _route(trade, market, as_model(model))
    run = Run(route.model, [trade], route.market)
    run.sampler.draw(BATCH, Block(0, 0, BATCH).generator())
    return run


def clean_pvs(trade: Trade, market: Market, grouped: Grouped) -> Floats:
    legs, noise = grouped
    return clean_pv(trade, market, legs) + trade.position * (noise[:, PROTECTION] - trade.coupon * noise[:, ANNUITY])


def _route(trade: Trade, market: Market, model: Model) -> Route:
    assert isinstance(trade, PoolTrade)
    return trade_route(trade, market, model_on(trade.pool, model))
