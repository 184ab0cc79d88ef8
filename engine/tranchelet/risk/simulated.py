"""A simulated trade's sensitivities, in independent groups of paths whose spread gives their standard errors."""

from collections.abc import Sequence

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.errors import TrancheletError
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.models.model import Forceable, Model
from tranchelet.models.simulation import as_simulation
from tranchelet.pricing.legs import warned
from tranchelet.pricing.simulation.blocks import GROUPS, Block, group_means, usable
from tranchelet.pricing.simulation.choice import conditional_sampler, plain_sampler
from tranchelet.pricing.simulation.payoffs import PROTECTION, Layers, Ranks, payoff_of
from tranchelet.pricing.simulation.pricer import simulated_legs, too_few
from tranchelet.pricing.simulation.sampler import BATCH, Sample
from tranchelet.pricing.simulation.window import WINDOW, WindowSampler, ignores_curves, moves_alone
from tranchelet.products.portfolio import PoolTrade
from tranchelet.risk.forced_defaults import ForcedDefaults
from tranchelet.risk.pathwise import LayerRisk, RankRisk
from tranchelet.risk.redrawn import Redrawn, Settled

RISK_PATHS = 50_000
_MOST_BASKET_NAMES = 500  # each walks the whole basket again


class _Slopes:
    """How a trade's slopes in the hazards are drawn: from `sampler`, unless they must be `forced` or `redrawn`."""

    def __init__(self, model: Model, trade: PoolTrade, market: Market, paths: int) -> None:
        self.plan, self.names = as_simulation(model), len(trade.live_names)
        inner, self.outsiders = self.plan.model, model._outsiders(trade.live_names)
        self.payoff = payoff = payoff_of([trade], market, inner)
        if isinstance(payoff, Ranks) and self.names > _MOST_BASKET_NAMES:
            raise TrancheletError(
                f"Pool: {self.names:,} names are too many for a basket's simulated risk. "
                f"Give at most {_MOST_BASKET_NAMES}."
            )
        self.paths, given = usable(paths, self.names, GROUPS * BATCH), (inner, payoff.marginals, payoff.dates)
        self.how, self.redrawn, self.forced = "conditional slopes", None, None
        chosen = None if self.outsiders else conditional_sampler(*given, ordered=isinstance(payoff, Ranks))
        if isinstance(inner, Forceable) and inner._fits_large_pool(trade.live_names):
            self.forced = ForcedDefaults(inner, payoff, trade.coupon, self.plan.seed, self.paths)
            chosen, self.how = plain_sampler(*given), "slopes from forced defaults"
        elif chosen is None:
            plain = plain_sampler(*given)
            if ignores_curves(plain):
                raise TrancheletError(
                    f"Model: under {inner.label} no CDS quote moves a default, so quotes hedge nothing. "
                    "Use a model on the market's curves."
                )
            chosen, self.how = WindowSampler(plain), f"slopes averaged over hazards moved by {WINDOW:.0%}"
            if self.outsiders or not moves_alone(plain):
                self.redrawn = Redrawn(plain, payoff, trade.coupon, self.plan, self.paths, self.outsiders)
                self.how += ", name by name"
        assert isinstance(payoff, Layers | Ranks)
        self.sampler = chosen
        self.risk = (
            LayerRisk(payoff, inner, trade.coupon) if isinstance(payoff, Layers) else RankRisk(payoff, trade.coupon)
        )


def simulated_sensitivity(model: Model, trade: PoolTrade, market: Market, jumps: bool = True) -> Sensitivity:
    """With a target, it takes as many paths as the price does."""
    plan = as_simulation(model)
    priced = simulated_legs(plan, [trade], market, None)[0] if plan.target else None
    way = _Slopes(model, trade, market, int(priced.effort) if priced else plan.paths or RISK_PATHS)
    payoff, redrawn, forced, outsiders = way.payoff, way.redrawn, way.forced, way.outsiders
    apart = own.slopes() if (own := forced or redrawn) else None

    def work(block: Block) -> Sequence[Floats]:
        drawn = way.sampler.draw(block.paths, block.generator())
        drawn = Settled(drawn.times, drawn.weights) if forced else drawn
        pays = payoff.legs(Sample(payoff.after_drop_outs(drawn.times), drawn.weights))
        return *way.risk.sums(drawn, block.generator(1)), 1.0 * (pays[:, 0, PROTECTION] != 0)

    hazards, recovery, jump, paying = group_means(work, plan.seed, way.names, way.paths)
    hazards = hazards if apart is None else apart
    if forced and jumps:
        jump = jump + forced.in_jumps()
        if kept := way.names - len(forced.refitted):
            way.how += f", jumps without refitting for {kept} of the safest names"
    if redrawn and jumps and plan.model._is_contagious and way.names > 1:
        jump = redrawn.jumps(way.risk)
    if redrawn and outsiders:
        recovery = np.pad(recovery, ((0, 0), (0, len(outsiders))))
        jump = np.column_stack([jump, redrawn.jumps_outside()])
    few = too_few(round(paying.sum() * way.paths / GROUPS))
    warnings = tuple(filter(None, dict.fromkeys([*(priced.warnings if priced else ()), few])))
    method = warned(f"{plan.model.label}, Monte Carlo, {way.paths:,} paths, seed {plan.seed}, {way.how}", warnings)
    groups = tuple(map(Sensitivity, hazards, recovery, jump))
    means = hazards.mean(axis=0), recovery.mean(axis=0), jump.mean(axis=0)
    return Sensitivity(*means, method, False, groups, warnings, outsiders)


def simulated_move(model: Model, trade: PoolTrade, market: Market, rises: Floats, paths: int) -> Floats:
    """By group: the first-order change in value from `rises` in the hazards of a sensitivity, and no more of it."""
    way = _Slopes(model, trade, market, paths)
    if own := way.forced or way.redrawn:
        return own.move(rises)

    def work(block: Block) -> Sequence[Floats]:
        slopes = way.risk.hazards(way.sampler.draw(block.paths, block.generator()), block.generator(1))
        return [(slopes * rises).sum(axis=(1, 2))]

    return group_means(work, way.plan.seed, way.names, way.paths)[0]
