"""A simulated trade's sensitivities, in independent groups of paths whose spread gives their standard errors."""

from collections.abc import Callable, Sequence

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.errors import TrancheletError
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.models.simulation import Simulation, as_simulation
from tranchelet.pricing.legs import warned
from tranchelet.pricing.simulation.blocks import Block, each_block, usable
from tranchelet.pricing.simulation.choice import conditional_sampler, plain_sampler
from tranchelet.pricing.simulation.payoffs import ANNUITY, PROTECTION, Layers, Payoff, Ranks, payoff_of
from tranchelet.pricing.simulation.pricer import simulated_legs, too_few
from tranchelet.pricing.simulation.sampler import BATCH, Conditional, Sample, Sampler
from tranchelet.pricing.simulation.window import WINDOW, WindowSampler, either_side, ignores_curves, moves_alone
from tranchelet.products.portfolio import PoolTrade
from tranchelet.risk.pathwise import LayerRisk, RankRisk

_GROUPS, _USUAL_PATHS = 50, 50_000
_MOST_BASKET_NAMES = 500  # each walks the whole basket again
_MOST_REDRAWS = 2 * 10**9  # of default times


def simulated_sensitivity(model: Model, trade: PoolTrade, market: Market) -> Sensitivity:
    """With a target, it takes as many paths as the price does."""
    plan = as_simulation(model)
    payoff = payoff_of([trade], market, plan.model)
    names = len(payoff.exposure.names)
    if isinstance(payoff, Ranks) and names > _MOST_BASKET_NAMES:
        raise TrancheletError(
            f"Pool: {names:,} names are too many for a basket's simulated risk. Give at most {_MOST_BASKET_NAMES}."
        )
    priced = simulated_legs(plan, [trade], market, None)[0] if plan.target else None
    wanted, outsiders = int(priced.effort) if priced else plan.paths or _USUAL_PATHS, model._outsiders(trade.live_names)
    paths, given = usable(wanted, names, _GROUPS * BATCH), (plan.model, payoff.marginals, payoff.dates)
    how, redrawn = "conditional slopes", None
    chosen = None if outsiders else conditional_sampler(*given, ordered=isinstance(payoff, Ranks))
    if chosen is None:
        plain = plain_sampler(*given)
        if ignores_curves(plain):
            raise TrancheletError(
                f"Model: under {plan.model.label} no CDS quote moves a default, so quotes hedge nothing. "
                "Use a model on the market's curves."
            )
        chosen, how = WindowSampler(plain), f"slopes averaged over hazards moved by {WINDOW:.0%}"
        if outsiders or not moves_alone(plain):
            redrawn, how = _redrawn(plain, payoff, trade.coupon, plan, paths, outsiders), f"{how}, name by name"
    assert isinstance(payoff, Layers | Ranks)
    risk = LayerRisk(payoff, plan.model, trade.coupon) if isinstance(payoff, Layers) else RankRisk(payoff, trade.coupon)
    sampler = chosen

    def work(block: Block) -> Sequence[Floats]:
        drawn = sampler.draw(block.paths, block.generator())
        pays = payoff.legs(Sample(Payoff.counted(payoff, drawn.times, block.generator(1)), drawn.weights))
        return *risk.sums(drawn, block.generator(1)), 1.0 * (pays[:, 0, PROTECTION] != 0)

    hazards, recovery, jump, paying = _grouped(work, plan, names, paths)
    hazards = hazards if redrawn is None else redrawn
    if redrawn is not None and plan.model._is_contagious and names > 1:
        jump = _jumps_apart(plain, payoff, risk, trade.coupon, plan, paths)
    if outsiders:
        recovery = np.pad(recovery, ((0, 0), (0, len(outsiders))))
        jump = np.column_stack([jump, *(_jump_outside(plain, payoff, trade.coupon, plan, paths, n) for n in outsiders)])
    few = too_few(round(paying.sum() * paths / _GROUPS))
    warnings = tuple(filter(None, dict.fromkeys([*(priced.warnings if priced else ()), few])))
    method = warned(f"{plan.model.label}, Monte Carlo, {paths:,} paths, seed {plan.seed}, {how}", warnings)
    groups = tuple(map(Sensitivity, hazards, recovery, jump))
    means = hazards.mean(axis=0), recovery.mean(axis=0), jump.mean(axis=0)
    return Sensitivity(*means, method, False, groups, warnings, outsiders)


def _grouped(work: Callable[[Block], Sequence[Floats]], plan: Simulation, names: int, paths: int) -> list[Floats]:
    """Means by group, of several sums by batch."""
    totals: list[Floats] = []
    done = 0
    for sums in each_block(work, plan.seed, names, 0, paths):
        totals = totals or [np.zeros((_GROUPS, *part.shape[1:])) for part in sums]
        for total, part in zip(totals, sums, strict=True):
            np.add.at(total, (done + np.arange(len(part))) % _GROUPS, part)
        done += len(sums[0])
    return [total * (_GROUPS / paths) for total in totals]


def _values(drawn: Sample, payoff: Payoff, coupon: float, block: Block) -> Floats:
    legs = payoff.legs(Sample(payoff.counted(drawn.times, block.generator(1)), drawn.weights))[:, 0]
    return legs[:, PROTECTION] - coupon * legs[:, ANNUITY]


class _Settled(Sample):
    """Paths taken as they fell, with no slopes."""

    def conditional(self, times: Floats) -> Conditional:
        return Conditional((self.times <= times[:, None]).astype(float), lambda gains: np.zeros(len(times) // BATCH))


def _jumps_apart(
    sampler: Sampler, payoff: Payoff, risk: LayerRisk | RankRisk, coupon: float, plan: Simulation, paths: int
) -> Floats:
    """By (group, name). A name that has gone spreads no more contagion, so the others are drawn again without it."""
    market, names = sampler.marginals.market, sampler.marginals.names

    def jump(at: int) -> Floats:
        others, model = names[:at] + names[at + 1 :], plan.model._without(names[at : at + 1])

        def work(block: Block) -> Sequence[Floats]:
            before = sampler.draw(block.paths, block.generator())
            times = model.default_times(market, others, sampler.horizon, block.paths, block.generator())
            after = _Settled(np.insert(times, at, np.inf, axis=1)[:, None].copy(), before.weights)
            change = _values(after, payoff, coupon, block) - _values(before, payoff, coupon, block)
            return [risk.sums(after, block.generator(1)).jump[:, at] + change]

        return _grouped(work, plan, len(names), paths)[0]

    return np.column_stack([jump(at) for at in range(len(names))])


def _jump_outside(sampler: Sampler, payoff: Payoff, coupon: float, plan: Simulation, paths: int, name: str) -> Floats:
    """By group, for a name that the trade does not hold: its default pays nothing, and ends its contagion."""
    after = plain_sampler(plan.model._without([name]), sampler.marginals, sampler.dates)
    return _mean_values(after, payoff, coupon, plan, paths) - _mean_values(sampler, payoff, coupon, plan, paths)


def _mean_values(sampler: Sampler, payoff: Payoff, coupon: float, plan: Simulation, paths: int) -> Floats:
    def work(block: Block) -> Sequence[Floats]:
        return [_values(sampler.draw(block.paths, block.generator()), payoff, coupon, block)]

    return _grouped(work, plan, len(sampler.marginals.names), paths)[0]


def _redrawn(
    sampler: Sampler, payoff: Payoff, coupon: float, plan: Simulation, paths: int, outsiders: tuple[str, ...]
) -> Floats:
    """Slopes by (group, name, piece) where one name's curve moves others' defaults, from two more draws for each."""
    marginals = sampler.marginals
    rows = marginals.market._rows(marginals.names + outsiders)
    names, used = len(rows), int((marginals.starts < sampler.horizon).sum())
    if (each := 2 * used * names * names) * paths > _MOST_REDRAWS:
        raise TrancheletError(
            f"Risk: under {plan.model.label} one name's curve moves others' defaults, so each is simulated apart, "
            f"and {names:,} names at {paths:,} paths are too many. Give fewer names, or a simulation of at most "
            f"{max(_MOST_REDRAWS // each, _GROUPS * BATCH):,} paths."
        )
    slopes = np.zeros((_GROUPS, names, len(marginals.starts)))
    for name, piece in np.ndindex(names, used):
        direction = np.zeros(slopes.shape[1:])
        direction[name, piece] = 1.0
        sides = either_side(sampler, direction, rows)
        high, low = (side.marginals.market._curves.hazards[rows[name], piece] for side in sides)
        if high != low:
            up, down = (_mean_values(side, payoff, coupon, plan, paths) for side in sides)
            slopes[:, name, piece] = (up - down) / (high - low)
    return slopes
