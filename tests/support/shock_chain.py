"""Common shocks on a small pool as a Markov chain over all its default states, with no conditioning on counts."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.linalg import expm

from support.markets import mixed_market
from support.reference import default_states, tranche_payoff
from tranchelet import Tranche
from tranchelet.pricing.legs import mid_period


def sector_market(sectors, recoveries=(0.25, 0.4, 0.55, 0.4), level_bp=300):
    """Rising curves, with a name for each letter of `sectors`; a dash is no sector."""
    market = mixed_market(len(sectors), level_bp)
    labels = [None if letter == "-" else letter for letter in sectors]
    return market.with_quotes(market.quotes.replace(sectors=labels, recoveries=np.resize(recoveries, len(sectors))))


class Chain:
    def __init__(self, market, model, names):
        self.market, self.model, self.rows = market, model, [market.names.index(name) for name in names]
        self.generator = cache(self.generator)
        self.names, self.states = names, default_states(len(names))
        self.recoveries, self.knots = market.quotes.recoveries[self.rows], market._curves.knots[:-1]

    def generator(self, piece):
        hazards = self.market._curves.hazards[self.rows, piece]
        sectors, shocks = [self.market.quotes.sectors[row] for row in self.rows], {}
        for driver in self.model.drivers:
            on = [
                name in driver.names if driver.names else driver.sector in (None, sector)
                for name, sector in zip(self.names, sectors, strict=True)
            ]
            each = driver.loading if driver.share is None else 1 - np.exp(-driver.share * hazards / driver.intensity)
            shocks[driver.name] = driver.intensity, shocks.get(driver.name, (0, 0))[1] + each * np.array(on)
        alone = hazards - sum(intensity * loadings for intensity, loadings in shocks.values())
        rates = 0
        for intensity, loadings in [*shocks.values(), *zip(alone, np.eye(len(alone)), strict=True)]:
            move = np.ones((1, 1))
            for loading in loadings:
                move = np.kron(move, [[1 - loading, loading], [0, 1]])
            rates = rates + intensity * (move - np.eye(len(move)))
        return rates

    def across(self, start, end, reward=None):
        """The transition matrix, and the reward expected from each state."""
        size = len(self.states)
        result = np.eye(size + 1)
        for left, right in pairwise([start, *self.knots[(self.knots > start) & (self.knots < end)], end]):
            rates = np.pad(self.generator(np.searchsorted(self.knots, (left + right) / 2)), (0, 1))
            rates[:size, size] = 0 if reward is None else (rates[:size, :size] * reward).sum(axis=1)
            result = result @ expm(rates * (right - left))
        return result[:size, :size], result[:size, size]


def chain_legs(trade, market, model):
    """For a pool with no defaults yet."""
    line, names = trade._timeline(market.valuation_date), trade.pool.names
    chain = Chain(market, model, names)
    at_start = chain.across(0, line.times[0])[0][0]
    if trade.early_defaults == "Count":
        return _legs(trade, line, chain, at_start, np.ones(len(names)))
    total = 0
    for state, chance in zip(chain.states, at_start, strict=True):
        total = total + _legs(trade, line, chain, chance * (chain.states == state).all(axis=1), 1 - state)
    return total


def _legs(trade, line, chain, mass, counted):
    states, recoveries, reward = chain.states * counted, chain.recoveries, None
    if isinstance(trade, Tranche):
        sizes = np.array(trade.pool.notionals) / sum(trade.pool.notionals)
        lost, left = tranche_payoff(trade, states @ (sizes * (1 - recoveries)), states @ (sizes * recoveries))
    else:
        order = np.argsort(recoveries if chain.model.delivery == "Lowest recovery" else -recoveries)
        new = np.maximum(states[None, :, order] - states[:, None, order], 0)
        ranks = states.sum(axis=1)[:, None, None] + new.cumsum(axis=2)
        reward = (new * (ranks == trade.rank)) @ (1 - recoveries[order])
        lost, left = np.zeros(len(states)), states.sum(axis=1) < trade.rank
    losses, lefts, paid = [mass @ lost], [mass @ left], 0.0
    for start, end in pairwise(line.times):
        move, earned = chain.across(start, end, reward)
        paid, mass = paid + mass @ earned, mass @ move
        losses.append(paid + mass @ lost)
        lefts.append(mass @ left)
    return np.array(mid_period(line, chain.market.discount).legs(np.array(losses), np.array(lefts), "")[:2])


def forward(trade, rule):
    return replace(trade, start="9M", early_defaults=rule)
