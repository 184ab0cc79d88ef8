"""Legs and their standard error, for any trade under any model that can be drawn from."""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.models.simulation import Simulation, as_simulation
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.simulation.blocks import MOST_DRAWS, USUAL_PATHS, Block, block_size, each_block, usable
from tranchelet.pricing.simulation.choice import conditional_sampler, plain_sampler
from tranchelet.pricing.simulation.controls import PoolControls
from tranchelet.pricing.simulation.payoffs import ANNUITY, PROTECTION, payoff_of
from tranchelet.pricing.simulation.sampler import BATCH, Sample
from tranchelet.products.nested import CDOSquared
from tranchelet.products.portfolio import PoolTrade

_LEGS = 4
_MOST_FOR_A_TARGET, _FIRST_LOOK, _GROWTH = 10_000_000, 20_000, 1.2
# An event that no path showed may still have a chance of 3 / paths; twice the standard error always covers that.
_UNSEEN = 1.5
_FEW_BATCHES = 20


class Moments:
    """Running sums over batches, by trade, of its legs and then of any controls, whose means are zero."""

    def __init__(self, batches: Floats) -> None:
        self.count, self.sums = len(batches), batches.sum(axis=0)
        self.products = batches.transpose(1, 2, 0) @ batches.transpose(1, 0, 2)
        self.paying = (batches[:, :, PROTECTION] != 0).sum(axis=0)

    def add(self, other: "Moments") -> None:
        self.count += other.count
        self.sums += other.sums
        self.products += other.products
        self.paying += other.paying

    def estimate(self, trade: int) -> tuple[Floats, Floats]:
        """The legs and their covariance, after regression on the controls."""
        mean, scatter, fit, scale = self._regression(trade)
        return fit @ mean, scale * (fit @ scatter @ fit.T)

    def noise(self, trade: int, means: Floats) -> Floats:
        """By (group, leg), from groups' means: values about zero whose mean has the error of the estimate."""
        _, _, fit, scale = self._regression(trade)
        return np.asarray((means - means.mean(axis=0)) @ fit.T * math.sqrt(scale * self.count * (self.count - 1)))

    def _regression(self, trade: int) -> tuple[Floats, Floats, Floats, float]:
        """The mean and scatter; the matrix that takes the controls out of the legs; and covariance over scatter."""
        mean = self.sums[trade] / self.count
        scatter = self.products[trade] - self.count * np.outer(mean, mean)
        fit, controls = np.eye(_LEGS, len(mean)), mean[_LEGS:]
        if not len(controls) or self.paying[trade] < _FEW_BATCHES:
            return mean, scatter, fit, 1 / (self.count * (self.count - 1))
        inverse = np.linalg.pinv(scatter[_LEGS:, _LEGS:], rcond=1e-10, hermitian=True)
        fit[:, _LEGS:] = -scatter[:_LEGS, _LEGS:] @ inverse
        return mean, scatter, fit, (1 / self.count + controls @ inverse @ controls) / (self.count - 1 - len(controls))


class Run:
    """Trades of one type on one pool and timeline, with some names alive, and the way to draw them."""

    def __init__(self, model: Model, trades: Sequence[Any], market: Market) -> None:
        self.plan, self.trades = as_simulation(model), trades
        self.payoff = payoff = payoff_of(trades, market, self.plan.model)
        given = (self.plan.model, payoff.marginals, payoff.dates)
        by_state = conditional_sampler(*given) if isinstance(trades[0], CDOSquared) else None
        self.sampler = by_state or plain_sampler(*given)
        # A swap is simulated only to check a model's curves, which a control would hide.
        is_controlled = self.plan.model._keeps_curves and isinstance(trades[0], PoolTrade)
        self.controls = PoolControls(payoff, self.sampler) if is_controlled else None

    def discounted_in(self, market: Market) -> "Run":
        """The same defaults, valued in a market that differs only in its discount curve."""
        run = copy(self)
        run.payoff = payoff_of(self.trades, market, self.plan.model)
        return run

    def no_moments(self) -> Moments:
        return Moments(np.zeros((0, len(self.trades), _LEGS + (self.controls.count if self.controls else 0))))

    def batches(self, drawn: Sample, block: Block) -> Floats:
        """Means by (batch, trade, leg or control)."""
        sample = Sample(self.payoff.counted(drawn.times, block.generator(1)), drawn.weights)
        legs = self.payoff.legs(sample)
        if self.controls:
            shared = self.controls.sums(drawn, sample.times)[:, None]
            legs = np.concatenate([legs, shared.repeat(len(self.trades), axis=1)], axis=2)
        return legs / BATCH

    def legs(self, moments: Moments, trade: int) -> Legs:
        changes, covariance = moments.estimate(trade)
        protection, annuity, loss, outstanding = np.maximum(self.payoff.untouched[trade] + changes, 0.0).tolist()
        paths, error = moments.count * BATCH, 0.0
        if annuity > 0:
            direction = np.zeros(_LEGS)
            direction[[PROTECTION, ANNUITY]] = 1.0, -protection / annuity
            unseen = _UNSEEN * self.payoff.outstanding[trade] / paths
            error = math.sqrt(max(direction @ covariance @ direction, 0.0) + unseen**2) / annuity
        words = [self.plan.model.label, f"Monte Carlo, {paths:,} paths, seed {self.plan.seed}", *self.sampler.reduction]
        words += ["the pool as control"] if self.controls else []
        legs = Legs(protection, annuity, loss, outstanding, ", ".join(words), error, paths)
        return legs.warning_of(too_few(int(moments.paying[trade])))


def simulated_legs(model: Model, trades: Sequence[Any], market: Market, effort: int | None) -> list[Legs]:
    """For trades of one type on one pool and timeline, from the same paths. `effort` pins their number."""
    plan = as_simulation(model)
    if not (names := len(trades[0].live_names)):
        untouched = payoff_of(trades, market, plan.model).untouched.tolist()
        return [Legs(0.0, legs[ANNUITY], 0.0, legs[-1], "Every name has defaulted") for legs in untouched]
    run = Run(plan, trades, market)

    def work(block: Block) -> Moments:
        return Moments(run.batches(run.sampler.draw(block.paths, block.generator()), block))

    moments, done = run.no_moments(), 0
    results: dict[int, Legs] = {}
    stops = list(_stops(plan, names, effort))
    for stop in stops:
        for part in each_block(work, plan.seed, names, done, stop):
            moments.add(part)
        done = stop
        for index in set(range(len(trades))) - results.keys():
            legs = run.legs(moments, index)
            if plan.target is None or legs.standard_error <= plan.target or effort:
                results[index] = legs
            elif stop == stops[-1]:
                results[index] = legs.warning_of("TARGET NOT MET: give more paths")
        if len(results) == len(trades):
            break
    return [results[index] for index in range(len(trades))]


def _stops(plan: Simulation, names: int, effort: int | None) -> Iterator[int]:
    """The numbers of paths at which to look at the error. All but the last end a block."""
    if effort or plan.target is None:
        yield effort or usable(plan.paths or USUAL_PATHS, names)
        return
    most, size = usable(plan.paths or min(_MOST_FOR_A_TARGET, MOST_DRAWS // names), names), block_size(names)
    paths = float(_FIRST_LOOK)
    while (paths := size * math.ceil(paths / size)) < most:
        yield int(paths)
        paths *= _GROWTH
    yield most


def too_few(paying: int) -> str:
    """The warning, if any, that goes with so many batches in which protection is paid."""
    return "FEW PATHS PAY: the standard error is rough" if paying < _FEW_BATCHES else ""
