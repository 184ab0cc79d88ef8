"""Nth-to-default baskets on one pool and timeline, every rank from one distribution of the number of defaults."""

from collections.abc import Callable, Sequence

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.errors import TrancheletError
from tranchelet.loss.defaults import Defaults, check_recoveries
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.grid import Grid
from tranchelet.loss.sensitivity import differentiable
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.legs import Legs, mid_period
from tranchelet.pricing.route import defaults_under
from tranchelet.pricing.time_integral import TimeIntegral, integrate
from tranchelet.products.portfolio import NthToDefault

COUNTING = "exact default-count recursion"


class Ladder:
    """The payout is the pool's mean loss given default, plus the excess of whichever name turns out to be nth.

    The first part needs only the number of defaults. The second is an integral over time of the rate at which each
    name becomes the nth default, and vanishes when recoveries are equal.
    """

    counting = COUNTING  # for a result's method

    def __init__(self, baskets: Sequence[NthToDefault], market: Market, model: Model) -> None:
        first = baskets[0]
        self.market, self.model = market, model
        self.timeline = first._timeline(market.valuation_date)
        self.rule, self.exposure = mid_period(self.timeline, market.discount), Exposure.of(first.pool, market)
        self.since = float(self.timeline.times[0]) if first.early_defaults == "Drop out" else 0.0
        self.ranks: Ints = np.array([rank_left(basket) for basket in baskets])
        self.size, self.grid = int(self.ranks.max()), Grid.counting(len(self.exposure.names))
        self.defaults = self.defaults_by(self.timeline.times)
        check_recoveries(model, len(self.defaults.bands), is_basket=True)
        recoveries = self.exposure.recoveries
        self.mean_loss = 1 - float(recoveries.mean())
        self.excess: Floats | None = recoveries.mean() - recoveries if np.ptp(recoveries) else None

    def defaults_by(self, times: Floats) -> Defaults:
        return defaults_under(self.model, self.exposure, self.market, times, self.since)

    def default_rates(self, times: Floats) -> Floats:
        """The density of each name's default time, by (time, name)."""
        curves, rows = self.market._curves, self.exposure.rows
        return curves.hazards[rows].T[curves.piece_at(times)] * np.exp(-self.market._integrated_hazards(rows, times))

    def excess_paid(self, excess: Floats) -> TimeIntegral:
        """By (period, basket)."""
        return self.over_periods(
            lambda times: self.defaults_by(times).crossing_rates(self.default_rates(times) * excess, self.ranks)
        )

    def over_periods(self, rates: Callable[[Floats], Floats]) -> TimeIntegral:
        fastest = float(self.market._curves.hazards[self.exposure.rows].sum(axis=0).max())
        return integrate(rates, self.timeline.times, self.market._curves.knots, fastest)

    def alive(self, defaults: Defaults) -> Floats:
        """The probability that a basket has not been triggered, by (date, basket)."""
        return np.cumsum(defaults.distribution(self.grid, self.size), axis=1)[:, self.ranks - 1]

    def legs(self) -> list[Legs]:
        alive = np.minimum(self.alive(self.defaults), 1.0)
        loss, method, errors = self.mean_loss * (1 - alive), self.counting, np.zeros(len(self.ranks))
        if self.excess is not None:
            paid = self.excess_paid(self.excess)
            loss[1:] += np.cumsum(paid.values, axis=0)
            loss, errors = np.maximum(loss, 0.0), paid.errors
            method += ", each name's own recovery"
        result = [self.rule.legs(loss[:, k], alive[:, k], f"{self.model.label}, {method}") for k in range(len(errors))]
        return [
            legs._replace(method=f"{legs.method}, within about {1e4 * error / legs.annuity:.2g} bp")
            if error > 1e-6 * legs.annuity > 0
            else legs
            for legs, error in zip(result, errors, strict=True)
        ]


class TiedLadder(Ladder):
    """Every default falls at one time, so each of N names that default is the nth with a chance of 1 / N."""

    def __init__(self, baskets: Sequence[NthToDefault], market: Market, model: Model, time: float) -> None:
        super().__init__(baskets, market, model)
        self.time = time

    def excess_paid(self, excess: Floats) -> TimeIntegral:
        times, names = self.timeline.times, len(excess)
        paid, period = np.zeros((len(times) - 1, len(self.ranks))), int(np.searchsorted(times, self.time)) - 1
        if 0 <= period < len(paid):
            defaults = differentiable(self.defaults_by(times[[period + 1]]))
            for column, rank in enumerate(self.ranks.tolist()):
                payoffs = np.zeros((1, names + 1, 2))
                payoffs[0, rank:, 1] = 1 / np.arange(rank, names + 1)
                chances = defaults.adjoint(self.grid, payoffs, np.zeros((names, 1)), np.ones((names, 1))).moved[0]
                paid[period, column] = chances @ excess
        return TimeIntegral(paid, np.zeros(len(self.ranks)), np.empty(0), np.empty(0), np.empty(0, np.int64))


def rank_left(basket: NthToDefault) -> int:
    defaulted = len(basket.pool.defaults)
    if basket.rank <= defaulted:
        raise TrancheletError(
            f"Rank: the pool has had {defaulted} default{'s' * (defaulted > 1)}, so rank {basket.rank} has already "
            "been triggered. Remove the trade, or give a higher rank."
        )
    return basket.rank - defaulted
