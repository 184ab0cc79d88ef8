"""Tranches, baskets and joint survival under Marshall-Olkin."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tranchelet import _checks
from tranchelet._arrays import Floats
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.marshall_olkin import MarshallOlkin
from tranchelet.models.model import Model
from tranchelet.pricing.defaults import Defaults, defaults_under
from tranchelet.pricing.exposure import Exposure
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.price import check_market, pool_legs
from tranchelet.pricing.shock_baskets import ShockLadder
from tranchelet.pricing.shock_defaults import ShockDefaults
from tranchelet.pricing.tranche import Structure
from tranchelet.products.portfolio import NthToDefault, Tranche


def shock_survival(market: Market, model: MarshallOlkin, horizons: Mapping[str, Horizon]) -> float:
    """The probability that every name outlives its own date or tenor (Elouerkhaoui, 2006, equation 2.7)."""
    check_market(market)
    check_shock_model(model)
    names = _checks.names(horizons, "Horizons")
    times = np.array([curve_time(market.valuation_date, horizons[name], f"Horizon ({name})") for name in names])
    return model._shocks(market, names, float(times.max())).joint_survival(times)


def check_shock_model(model: object) -> None:
    if not isinstance(model, MarshallOlkin):
        raise TrancheletError("Model: it has no drivers. Give a Marshall-Olkin model.")


@pool_legs.register
def _shock_legs(model: MarshallOlkin, trades: list[Any], market: Market, effort: int | None) -> list[Legs]:
    if isinstance(trades[0], NthToDefault):
        ladder = ShockLadder(trades, market, model)
        is_sampled = ladder.defaults.is_sampled and not ladder.is_closed_form
        return _with_errors(ladder.legs(), ladder.replicated_legs()) if is_sampled else ladder.legs()
    if not isinstance(trades[0], Tranche):
        return pool_legs.dispatch(Model)(model, trades, market, effort)
    structure = Structure(trades[0], market)
    legs = [result.legs for result in structure.price(trades, model, effort)]
    defaults = structure.bases(model, 0).loss.defaults
    if not isinstance(defaults, ShockDefaults) or not defaults.is_sampled:
        return legs
    replicates = (structure.price(trades, GivenDefaults(replicate), 0) for replicate in defaults.replicates())
    return _with_errors(legs, ([result.legs for result in results] for results in replicates))


def _with_errors(legs: list[Legs], replicates: Iterable[list[Legs]]) -> list[Legs]:
    samples = np.array([[(own.protection, own.annuity) for own in replicate] for replicate in replicates])
    result = []
    for own, (protections, annuities) in zip(legs, samples.transpose(1, 2, 0), strict=True):
        misses = (protections - own.protection / own.annuity * annuities) / own.annuity if own.annuity > 0 else [0, 0]
        result.append(own._replace(standard_error=float(np.std(misses, ddof=1) / np.sqrt(len(samples)))))
    return result


@dataclass(frozen=True, eq=False)
class GivenDefaults(Model):
    """Defaults already worked out, in the place of a model: one scrambling of a series, or a pool struck today."""

    defaults: Defaults

    @property
    def _label(self) -> str:
        return self.defaults.model._label


@defaults_under.register
def _given_defaults(
    model: GivenDefaults, exposure: Exposure, market: Market, times: Floats, since: float = 0.0
) -> Defaults:
    return model.defaults
