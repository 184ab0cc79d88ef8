"""Credit default swaps, on one name and on an index."""

from dataclasses import dataclass

from tranchelet import checks
from tranchelet.dates.tenor import Horizon
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.trade import Trade


@dataclass(frozen=True)
class CDS(Trade):
    """Protection on one name, against a running `coupon` (a decimal)."""

    name: str
    maturity: Horizon
    coupon: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.names([self.name], "Name")

    @property
    def title(self) -> str:
        return f"CDS {self.name}"

    @property
    def live_names(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def _pool(self) -> Pool:
        return Pool([self.name])._for_trade(self.fixed_recovery)


@dataclass(frozen=True)
class Index(Trade):
    """Protection on every surviving name of a pool, at one coupon. Its par spread is the index's intrinsic spread."""

    pool: Pool
    maturity: Horizon
    coupon: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, pool=as_pool(self.pool)._for_trade(self.fixed_recovery))

    @property
    def title(self) -> str:
        return f"Index of {len(self.pool.names)}"

    @property
    def live_names(self) -> tuple[str, ...]:
        return self.pool.survivors
