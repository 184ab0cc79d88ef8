"""Trades whose value depends on how a pool's names default together."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tranchelet import checks
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.trade import Trade

EARLY_DEFAULTS = ("Count", "Drop out")


@dataclass(frozen=True)
class PoolTrade(Trade):
    """`early_defaults` is for forward trades.

    Under `Count`, defaults before the start pay nothing but use up subordination, notional and rank. Under `Drop out`,
    a name that defaults before the start is replaced by one that cannot default.
    """

    pool: Pool
    early_defaults: str = field(default="Count", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        early = checks.choice(self.early_defaults, "Early defaults", EARLY_DEFAULTS)
        checks.store(self, pool=as_pool(self.pool)._for_trade(self.fixed_recovery), early_defaults=early)

    @property
    def live_names(self) -> tuple[str, ...]:
        return self.pool.survivors


class Remaining(NamedTuple):
    """`notional` and `loss_paid` are in currency; the points are fractions of the surviving `pool_factor`."""

    notional: float
    loss_paid: float
    attach: float
    detach: float
    pool_factor: float


@dataclass(frozen=True)
class Tranche(PoolTrade):
    """The pool's losses between `attach` and `detach`, both fractions of its notional at inception.

    With `recovery_amortisation`, recoveries write the capital structure down from the top.
    """

    attach: float
    detach: float
    maturity: Horizon
    coupon: float = 0.0
    recovery_amortisation: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(
            self,
            attach=checks.fraction(self.attach, "Attach"),
            detach=checks.fraction(self.detach, "Detach"),
            recovery_amortisation=checks.flag(self.recovery_amortisation, "Recovery amortisation"),
        )
        if self.attach >= self.detach:
            raise TrancheletError(
                f"{self.title}: the attachment point is not below the detachment point. Give attach < detach."
            )
        if self.detach - self.attach < 1e-6:
            raise TrancheletError(f"{self.title}: it is too thin to price. Make it at least 0.0001% wide.")

    def remaining(self) -> Remaining:
        """The tranche after its pool's defaults."""
        sizes, whole = dict(zip(self.pool.names, self.pool.notionals, strict=True)), sum(self.pool.notionals)
        lost = sum(sizes[name] * (1 - recovery) for name, recovery in self.pool.defaults) / whole
        alive = sum(sizes[name] for name in self.pool.survivors) / whole
        attach, detach = (min(max(point - lost, 0.0), alive) for point in (self.attach, self.detach))
        paid = min(max(lost, self.attach), self.detach) - self.attach
        width = self.detach - self.attach
        left = detach - attach if self.recovery_amortisation else width - paid
        scale = self.notional / width
        return Remaining(scale * left, scale * paid, attach / (alive or 1), detach / (alive or 1), alive)

    @property
    def title(self) -> str:
        return f"Tranche {100 * self.attach:g}-{100 * self.detach:g}%"


@dataclass(frozen=True)
class NthToDefault(PoolTrade):
    """Pays the notional times the loss given default of the `rank`-th name to default, counted from inception."""

    rank: int
    maturity: Horizon
    coupon: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(self, rank=checks.whole(self.rank, "Rank"))
        if self.rank > (size := len(self.pool.names)):
            raise TrancheletError(
                f"Rank: {self.rank:g} is above the pool's size, {size}. Give a rank from 1 to {size}."
            )
        if len(set(self.pool.notionals)) > 1:
            raise TrancheletError(
                "Pool: a basket pays on the same notional whichever name defaults, but these notionals differ. "
                "Make them equal or leave them out."
            )

    @property
    def title(self) -> str:
        return f"Basket {self.rank} of {len(self.pool.names)}"


def first_to_default(pool: Pool, maturity: Horizon, coupon: float = 0.0, **terms: Any) -> NthToDefault:
    """The basket of rank 1."""
    return NthToDefault(pool, 1, maturity, coupon, **terms)
