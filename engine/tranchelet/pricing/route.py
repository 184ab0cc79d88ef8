"""How a model is priced on some names. It is decided here alone; prices, risk and statistics all follow."""

from abc import abstractmethod
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet._stopping import checkpoint
from tranchelet.errors import TrancheletError
from tranchelet.loss.defaults import Defaults, GivenDefaults
from tranchelet.loss.enumerated import Enumeration
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.gaussian_sectors import GaussianSectorDefaults
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.models.model import FactorModel, Model, SectorModel
from tranchelet.pricing.legs import Legs
from tranchelet.products.nested import BasketOfBaskets, NestedTrade
from tranchelet.products.portfolio import NthToDefault, PoolTrade, Tranche


class Way(Enum):
    RECURSION = auto()  # names, or sectors, are independent given a state
    OWN = auto()
    ENUMERATION = auto()  # of every set of defaults
    SIMULATION = auto()


class OwnRoute(Model):
    """A model that brings its own distribution, and with it the prices and risk of tranches and baskets."""

    @abstractmethod
    def _defaults(self, exposure: Exposure, market: Market, times: Floats, since: float) -> Defaults: ...

    @abstractmethod
    def _legs(self, trades: list[Any], market: Market, effort: float | None) -> list[Legs]:
        """For trades of one type on one pool and timeline."""

    @abstractmethod
    def _sensitivity(self, trade: Tranche | NthToDefault, market: Market) -> Sensitivity: ...


class Route(NamedTuple):
    """A model on curves of its own has handed over to its copula, with those curves and a `remark` that says so."""

    way: Way
    model: Model
    market: Market
    law: Any = None  # to enumerate: a BasketLaw, or for one time a SetLaw
    remark: str = ""
    at_once: float | None = None  # as in OwnCurves


def route_of(model: Model, market: Market, names: tuple[str, ...], times: Floats, since: float = 0.0) -> Route:
    """For defaults after `since` and by each of `times`."""
    checkpoint()
    model, market, remark, at_once = model._on_own_curves(market, names, times) or (model, market, "", None)
    law = None
    if isinstance(model, OwnRoute):
        way = Way.OWN
    elif isinstance(model, FactorModel | SectorModel) or not model._draws:  # a skew hands each strike to a copula
        way = Way.RECURSION
    else:
        if names and not since:
            law = (model._law_at if len(times) == 1 else model._law)(market, names, float(times.max()))
        way = Way.SIMULATION if law is None else Way.ENUMERATION
    return Route(way, model, market, law, remark, at_once)


def trade_route(trade: PoolTrade, market: Market, model: Model) -> Route:
    is_dropping = trade.early_defaults == "Drop out" and trade._timeline(market.valuation_date).is_forward
    if is_dropping or isinstance(trade, NthToDefault | BasketOfBaskets):
        model = model._for_recoveries_at_default()
    if isinstance(trade, NestedTrade):
        return Route(Way.SIMULATION, model, market)
    times = trade._timeline(market.valuation_date).times
    route = route_of(model, market, trade.pool.survivors, times, times[0] * (trade.early_defaults == "Drop out"))
    has_ties = route.at_once is not None and isinstance(trade, NthToDefault)
    if has_ties and route.way is not Way.RECURSION and np.ptp(Exposure.of(trade.pool, market).recoveries):
        return Route(Way.SIMULATION, model, market)  # the copula's own draws would put the tied names in order
    return route


def defaults_under(model: Model, exposure: Exposure, market: Market, times: Floats, since: float = 0.0) -> Defaults:
    """For a model that need not be simulated."""
    if isinstance(model, GivenDefaults):
        return model.defaults
    return defaults_on(route_of(model, market, exposure.names, times, since), exposure, times, since)


def defaults_on(route: Route, exposure: Exposure, times: Floats, since: float = 0.0) -> Defaults:
    model, market = route.model, route.market
    match route.way, model:
        case Way.OWN, OwnRoute():
            return model._defaults(exposure, market, times, since)
        case Way.ENUMERATION, _:
            return Enumeration.over(route.law, model, exposure, market, times)
        case Way.RECURSION, FactorModel():
            return Defaults.of(exposure, market, model, times, since)
        case Way.RECURSION, SectorModel():
            sectors = model._sectors(market, exposure.names)
            return GaussianSectorDefaults.of(exposure, market, model, times, since, sectors=sectors)
    raise TrancheletError(f"Model: {model.label} gives no distribution of a pool's defaults. Use a copula.")
