"""A pool as it stands on the valuation date."""

from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Flags, Floats, Ints
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.products.pool import Pool


@dataclass(frozen=True, eq=False)
class Exposure:
    """The surviving names, and what the others have cost. Sizes are fractions of the pool at inception."""

    names: tuple[str, ...]
    rows: Ints  # in the market
    weights: Floats
    recoveries: Floats  # at which the contract settles
    lost: float
    recovered: float
    quoted: Floats  # the market's recoveries, on which the curves are built and a hedge settles
    is_fixed: Flags | None = None  # None if the pool has no fixed recovery

    @staticmethod
    def of(pool: Pool, market: Market) -> "Exposure":
        names, weights = pool.names, np.array(pool.notionals)
        weights /= weights.sum()
        lost = recovered = 0.0
        if pool.defaults:
            realised = dict(pool.defaults)
            alive = np.array([name not in realised for name in names])
            recovered = float(weights[~alive] @ np.array(list(realised.values())))
            lost = float(weights[~alive].sum()) - recovered
            names, weights = pool.survivors, weights[alive]
        rows = market._rows(names)
        quoted = market.quotes.recoveries[rows]
        if not pool.fixed_recoveries:
            return Exposure(names, rows, weights, quoted, lost, recovered, quoted)
        given = dict(pool.fixed_recoveries)
        fixed = np.array([given.get(name, np.nan) for name in names])
        is_fixed = ~np.isnan(fixed)
        return Exposure(names, rows, weights, np.where(is_fixed, fixed, quoted), lost, recovered, quoted, is_fixed)

    def bands(self, model: Model) -> tuple[Floats, Floats]:
        """The model's bands of recovery. A fixed recovery is the same in all of them."""
        shares, recoveries = model._recovery_bands(self.quoted)
        if self.is_fixed is None:
            return shares, recoveries
        return shares, np.where(self.is_fixed[:, None], self.recoveries[:, None], recoveries)

    def in_order(self, order: Ints) -> "Exposure":
        names, is_fixed = tuple(self.names[at] for at in order), None if self.is_fixed is None else self.is_fixed[order]
        by_name = self.rows[order], self.weights[order], self.recoveries[order]
        return Exposure(names, *by_name, self.lost, self.recovered, self.quoted[order], is_fixed)
