"""Control variates: sums over a batch, of mean zero, that move with the payoff's noise."""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.pricing.simulation import _payoff_kernel
from tranchelet.pricing.simulation.payoffs import ANNUITY, PROTECTION, Payoff
from tranchelet.pricing.simulation.sampler import BATCH, Sample, Sampler, by_batch
from tranchelet.pricing.simulation.states import StateSample, StateSampler

_KNOTS = 9


class PoolControls:
    """The whole pool's two legs, less what the curves say they come to.

    Paths drawn by state add the pool's protection leg less its mean in that state. The payoff follows it in some
    states and not at all in others, so it is split among tents over the strata, each with a coefficient of its own.
    """

    def __init__(self, payoff: Payoff, sampler: Sampler) -> None:
        self.dates, self.amounts = payoff.dates, payoff.exposure.weights * (1 - payoff.exposure.recoveries)
        self.values = payoff.values[:, [PROTECTION, ANNUITY]].sum(axis=2).copy()

        def legs(lost: Floats) -> Floats:
            rises = np.diff(lost, prepend=0.0)
            rises[..., 0] *= not payoff.since
            return np.asarray(rises @ self.values)

        self.means, self.count = legs(payoff.marginals.probabilities(self.dates[:, None]) @ self.amounts), 2
        if isinstance(sampler, StateSampler):
            lost = (self.amounts @ sampler.chances[:, -1])[:, np.searchsorted(sampler.grid, self.dates)]
            self.by_state, self.count = legs(lost)[:, 0], 2 + _KNOTS
            self.tents = np.maximum(1 - np.abs(np.linspace(0, _KNOTS - 1, BATCH)[:, None] - np.arange(_KNOTS)), 0.0)

    def sums(self, drawn: Sample, counted: Floats) -> Floats:
        """By (batch, control), from the default times that the contract counts."""
        legs = _payoff_kernel.linear(counted, self.dates, self.amounts, self.values)
        sums = by_batch(drawn.weights[:, None] * legs) - BATCH * self.means
        if not isinstance(drawn, StateSample):
            return sums
        surprises = drawn.weights * (legs[:, 0] - self.by_state[drawn.states])
        return np.column_stack([sums, surprises.reshape(-1, BATCH) @ self.tents])
