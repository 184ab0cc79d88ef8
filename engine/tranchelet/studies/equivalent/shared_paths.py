"""First-to-defaults on different sets of names, on one draw of all the names."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.models.simulation import as_simulation
from tranchelet.pricing.price import as_model, legs_of
from tranchelet.pricing.route import Way, trade_route
from tranchelet.pricing.simulation._payoff_kernel import first_legs
from tranchelet.pricing.simulation.blocks import USUAL_PATHS, Block, each_block, usable
from tranchelet.pricing.simulation.pricer import Moments, Run
from tranchelet.pricing.simulation.sampler import BATCH
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault


def price_expansion(baskets: Sequence[NthToDefault], market: Market, model: Model | float) -> list[Valuation]:
    """As `price_all`, for the baskets of an expansion, which have the same terms and no defaults.

    Those that are simulated share their paths where they can, so that large weights do not multiply the noise.
    """
    model = as_model(model)._for_recoveries_at_default()
    shared = [basket for basket in baskets if basket.rank == 1 and _is_drawn(basket, market, model)]
    legs = {}
    if len(shared) > 1:
        names = list(dict.fromkeys(name for basket in shared for name in basket.pool.names))
        fixed = dict(pair for basket in shared for pair in basket.pool.fixed_recoveries)
        run = Run(model, [replace(shared[0], pool=Pool(names, fixed_recoveries=fixed))] * len(shared), market)
        run.controls = None  # the whole pool says little of a part
        moments = _moments(run, shared)
        for at, basket in enumerate(shared):
            legs[basket] = run.legs(moments, at).warning_of(model._caveat(basket.pool.names))
    rest = [basket for basket in baskets if basket not in legs]
    legs.update(zip(rest, legs_of(rest, market, model), strict=True))
    return [valuation(basket, market, legs[basket]) for basket in baskets]


def _is_drawn(basket: NthToDefault, market: Market, model: Model) -> bool:
    """On a fixed number of paths, with a law that more names would leave as it is."""
    route = trade_route(basket, market, model)
    if route.way is not Way.SIMULATION or route.model != model:
        return False
    plan = as_simulation(model)
    return plan.target is None and not plan.model._is_contagious


def _moments(run: Run, baskets: Sequence[NthToDefault]) -> Moments:
    payoff, names, moments = run.payoff, run.payoff.exposure.names, run.no_moments()
    holds = np.array([np.isin(names, basket.pool.names) for basket in baskets])
    given = payoff.dates, holds, 1 - payoff.exposure.recoveries, payoff.values, BATCH

    def work(block: Block) -> Moments:
        drawn = run.sampler.draw(block.paths, block.generator())
        return Moments(first_legs(payoff.counted(drawn.times, block.generator(1)), drawn.weights, *given) / BATCH)

    for part in each_block(work, run.plan.seed, len(names), 0, usable(run.plan.paths or USUAL_PATHS, len(names))):
        moments.add(part)
    return moments
