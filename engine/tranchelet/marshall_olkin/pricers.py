"""Tranches and baskets under Marshall-Olkin."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tranchelet.loss.defaults import GivenDefaults
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.baskets import ShockLadder
from tranchelet.marshall_olkin.defaults import ShockDefaults
from tranchelet.marshall_olkin.shocks import ShockModel
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.tranche import Structure
from tranchelet.products.portfolio import NthToDefault


def shock_legs(model: ShockModel, trades: list[Any], market: Market, effort: float | None) -> list[Legs]:
    if isinstance(trades[0], NthToDefault):
        ladder = ShockLadder(trades, market, model)
        is_sampled = ladder.defaults.is_sampled and not ladder.is_closed_form
        return _with_errors(ladder.legs(), ladder.replicated_legs()) if is_sampled else ladder.legs()
    structure = Structure(trades[0], market)
    legs = [result.legs for result in structure.price(trades, model, effort)]
    defaults = structure.bases(model).loss.defaults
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
