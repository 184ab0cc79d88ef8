"""Every product as one of two payoffs: layers of summed losses, or ranks in the order of default."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.errors import TrancheletError
from tranchelet.loss.defaults import check_recoveries
from tranchelet.loss.exposure import Exposure
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.legs import mid_period
from tranchelet.pricing.simulation import _payoff_kernel as payoff
from tranchelet.pricing.simulation.sampler import BATCH, Marginals, Sample
from tranchelet.products.cds import CDS
from tranchelet.products.nested import BasketOfBaskets, CDOSquared, InnerTranche, notionals_by_pool
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault

PROTECTION, ANNUITY, EXPECTED_LOSS, OUTSTANDING = range(4)
_TIE_BREAK = 1e-9


class Payoff(ABC):
    """Trades of one type on one pool and timeline, under the mid-period rule."""

    def __init__(self, trades: Sequence[Any], market: Market, model: Model) -> None:
        first = trades[0]
        self.pool: Pool = first._pool if isinstance(first, CDS) else first.pool
        self.timeline, self.exposure = first._timeline(market.valuation_date), Exposure.of(self.pool, market)
        self.rule, self.dates = mid_period(self.timeline, market.discount), self.timeline.times
        self.marginals = Marginals(market, self.exposure.names)
        self.since = float(self.dates[0]) if getattr(first, "early_defaults", "") == "Drop out" else 0.0
        self.shares, self.recoveries = self.exposure.bands(model)
        self.values = np.zeros((len(self.dates), 4, 2))  # by (date, leg): of a unit lost, and of a unit removed
        self.values[1:, PROTECTION, 0], self.values[1:, EXPECTED_LOSS, 0] = self.rule.middle_factors, 1.0
        self.values[:, ANNUITY, 1] = -np.cumsum(self.rule.on_outstanding[::-1])[::-1]
        self.values[0, OUTSTANDING, 1] = -1.0
        self.outstanding = np.ones(len(trades))  # today

    @property
    def untouched(self) -> Floats:
        """The legs if no name defaults, by (trade, leg)."""
        return -self.outstanding[:, None] * self.values[0, :, 1]

    @abstractmethod
    def legs(self, sample: Sample, batch: int = BATCH) -> Floats:
        """What defaults add to `untouched`, summed by (batch, trade, leg)."""

    def counted(self, times: Floats, generator: np.random.Generator) -> Floats:
        """The default times as the contract sees them."""
        return self.after_drop_outs(times)

    def after_drop_outs(self, times: Floats) -> Floats:
        return np.where(times <= self.since, np.inf, times) if self.since else times

    def _hold(self, notionals: Floats) -> Floats:
        """Note which inner pools hold each name, from notionals by (name, pool); return those that are not zero."""
        names, pools = np.nonzero(notionals)
        self.starts: Ints = np.searchsorted(names, np.arange(len(notionals) + 1))
        self.pools: Ints = pools.copy()
        return np.asarray(notionals[names, pools])


class Layers(Payoff):
    """A tranche is a CDO-squared on the whole of one pool, and an index or CDS is the whole of that."""

    def __init__(self, trades: Sequence[Any], market: Market, model: Model) -> None:
        super().__init__(trades, market, model)
        check_recoveries(model, len(self.shares), since=self.since)
        inner = trades[0].inner if isinstance(trades[0], CDOSquared) else [InnerTranche(self.pool, 0.0, 1.0)]
        pools, whole, realised = [each.pool for each in inner], sum(e._width for e in inner), dict(self.pool.defaults)
        self.sizes = self._hold(notionals_by_pool(self.exposure.names, pools) / whole)
        gone, recovery = notionals_by_pool(list(realised), pools) / whole, np.array(list(realised.values()))
        self.inner = _ends(inner) * np.array([sum(pool.notionals) for pool in pools])[:, None] / whole
        self.inner -= np.repeat(np.column_stack([(1 - recovery) @ gone, recovery @ gone]), 2, axis=1)
        self.outer = _ends(trades)
        self.widths = self.outer[:, 1] - self.outer[:, 0]
        # By (band, name): the loss and the recovery in that band, and in a last one for survival.
        self.amounts = np.zeros((len(self.shares) + 1, len(self.exposure.names), 2))
        self.amounts[:-1, :, 0], self.amounts[:-1, :, 1] = 1 - self.recoveries.T, self.recoveries.T
        self.steps = -np.diff(self.amounts, axis=0)
        settled = _sliced(np.zeros(2), self.inner).sum(axis=0)
        self.outstanding = np.maximum(1 - _sliced(settled, self.outer).sum(axis=1) / self.widths, 0.0)

    def legs(self, sample: Sample, batch: int = BATCH) -> Floats:
        holdings = (self.starts, self.pools, self.sizes, self.steps, self.inner, self.outer)
        sums = payoff.layer_legs(sample.times, sample.weights, self.dates, *holdings, self.values, batch)
        return np.asarray(sums / self.widths[:, None])


def _ends(tranches: Sequence[Any]) -> Floats:
    """From the bottom for losses, and from the top for recoveries; with no width where these write nothing down."""
    points = np.array([(getattr(each, "attach", 0.0), getattr(each, "detach", 1.0)) for each in tranches])
    amortised = np.array([getattr(each, "recovery_amortisation", True) for each in tranches])
    return np.column_stack([points, (1 - points[:, ::-1]) * amortised[:, None]])


def _sliced(totals: Floats, ends: Floats) -> Floats:
    return np.asarray(np.clip(totals, ends[:, ::2], ends[:, 1::2]) - ends[:, ::2])


class Ranks(Payoff):
    """An nth-to-default is a basket of baskets, each of one name."""

    def __init__(self, trades: Sequence[Any], market: Market, model: Model) -> None:
        super().__init__(trades, market, model)
        check_recoveries(model, len(self.shares), is_basket=True)
        names, realised = self.exposure.names, dict(self.pool.defaults)
        if isinstance(trades[0], BasketOfBaskets):
            inner = trades[0].inner
            self._hold(notionals_by_pool(names, [each.pool for each in inner]))
            self.inner = np.array([each.rank - len(realised.keys() & each.pool.names) for each in inner])
            done = int((self.inner <= 0).sum())
        else:
            self.starts, self.pools = np.arange(len(names) + 1), np.arange(len(names))
            self.inner, done = np.ones(len(names), np.int64), len(realised)
        self.ranks = np.array([trade.rank - done for trade in trades])
        if self.ranks.min() < 1:
            raise TrancheletError(
                f"Rank: the pool's defaults have already triggered rank {self.ranks.min() + done}. "
                "Remove the trade, or give a higher rank."
            )
        self.losses = 1 - self.exposure.recoveries
        keys, self._places = np.unique(model._delivery_order(names, self.exposure.recoveries), return_inverse=True)
        self._keys = len(keys)

    def untied(self, paths: int, generator: np.random.Generator) -> Floats:
        """Factors by (path, 1, name) that part equal times by a hair, in the order of delivery."""
        factors, step = generator.random((paths, 1, len(self._places))), _TIE_BREAK / self._keys
        factors *= step
        factors += 1 - _TIE_BREAK + step * self._places
        return factors

    def counted(self, times: Floats, generator: np.random.Generator) -> Floats:
        times = super().counted(times, generator)
        return times * self.untied(len(times), generator) if np.ptp(self.losses) else times

    def legs(self, sample: Sample, batch: int = BATCH) -> Floats:
        holdings = (self.starts, self.pools, self.inner, self.losses, int(self.ranks.max()))
        sums = payoff.rank_legs(sample.times, sample.weights, self.dates, *holdings, self.values, batch)
        return sums[:, self.ranks - 1]


def payoff_of(trades: Sequence[Any], market: Market, model: Model) -> Payoff:
    return (Ranks if isinstance(trades[0], NthToDefault | BasketOfBaskets) else Layers)(trades, market, model)
