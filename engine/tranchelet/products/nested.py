"""Trades on other tranches and baskets: CDO-squared and baskets of baskets (Elouerkhaoui, 2006, chapter 5)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.portfolio import NthToDefault, PoolTrade, Tranche

MOST_INNER = 200


@dataclass(frozen=True)
class InnerTranche:
    """A tranche inside a CDO-squared. Its pool's notionals are amounts, so a pool twice the size counts twice."""

    pool: Pool
    attach: float
    detach: float
    name: str = ""

    def __post_init__(self) -> None:
        checked = Tranche(self.pool, self.attach, self.detach, "5Y")
        checks.store(self, pool=checked.pool, attach=checked.attach, detach=checked.detach, name=str(self.name))

    @property
    def _width(self) -> float:
        return (self.detach - self.attach) * sum(self.pool.notionals)

    @property
    def title(self) -> str:
        return f"{100 * self.attach:g}-{100 * self.detach:g}% of {self.name or len(self.pool.names)}"


@dataclass(frozen=True)
class InnerBasket:
    """An nth-to-default inside a basket of baskets."""

    pool: Pool
    rank: int = 1
    name: str = ""

    def __post_init__(self) -> None:
        checked = NthToDefault(self.pool, self.rank, "5Y")
        checks.store(self, pool=checked.pool, rank=checked.rank, name=str(self.name))

    @property
    def title(self) -> str:
        return f"Rank {self.rank} of {self.name or len(self.pool.names)}"


@dataclass(frozen=True)
class NestedTrade(PoolTrade):
    """Its `pool` has every name of the inner pools, with its summed notional. A default in one pool counts in all."""

    pool: Pool = field(init=False, repr=False, compare=False)

    if TYPE_CHECKING:

        @property
        def inner(self) -> Sequence[InnerTranche | InnerBasket]: ...

    def _take_inner(self, kind: type) -> None:
        inner = tuple(self.inner) if isinstance(self.inner, Iterable) else ()
        if not 0 < len(inner) <= MOST_INNER or not all(isinstance(each, kind) for each in inner):
            raise TrancheletError(f"Inner: give a list of from 1 to {MOST_INNER}, each an {kind.__name__}.")
        sizes: dict[str, float] = {}
        defaults: dict[str, float] = {}
        fixed = dict(pair for each in inner for pair in each.pool.fixed_recoveries)
        for each in inner:
            own = dict(each.pool.fixed_recoveries)
            for name, notional in zip(each.pool.names, each.pool.notionals, strict=True):
                sizes[name] = sizes.get(name, 0.0) + notional
                if fixed and own.get(name) != fixed.get(name):
                    raise TrancheletError(
                        f"Inner: {name} has a fixed recovery of {fixed[name]:g} in one pool and not in another. "
                        "Give it the same in every pool."
                    )
            for name, recovery in each.pool.defaults:
                if defaults.setdefault(name, recovery) != recovery:
                    raise TrancheletError(f"Inner: {name} has two different realised recoveries. Give it one.")
        checks.store(self, inner=inner, pool=Pool(sizes, sizes.values(), defaults, fixed))


@dataclass(frozen=True)
class CDOSquared(NestedTrade):
    """The `inner` tranches' summed losses between `attach` and `detach`, both fractions of their summed widths.

    With `recovery_amortisation`, recoveries write each inner pool down from the top, and what that takes from the
    inner tranches writes the outer structure down from the top.
    """

    inner: Sequence[InnerTranche]
    attach: float
    detach: float
    maturity: Horizon
    coupon: float = 0.0
    recovery_amortisation: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        self._take_inner(InnerTranche)
        super().__post_init__()
        outer = Tranche(self.pool, self.attach, self.detach, "5Y", recovery_amortisation=self.recovery_amortisation)
        checks.store(self, attach=outer.attach, detach=outer.detach, recovery_amortisation=outer.recovery_amortisation)

    @property
    def title(self) -> str:
        return f"CDO-squared {100 * self.attach:g}-{100 * self.detach:g}% of {len(self.inner)}"


@dataclass(frozen=True)
class BasketOfBaskets(NestedTrade):
    """Pays when the `rank`-th of the `inner` baskets is triggered: the loss given default of the name that does it."""

    inner: Sequence[InnerBasket]
    rank: int
    maturity: Horizon
    coupon: float = 0.0

    def __post_init__(self) -> None:
        self._take_inner(InnerBasket)
        super().__post_init__()
        checks.store(self, rank=checks.whole(self.rank, "Rank"))
        if self.rank > (size := len(self.inner)):
            raise TrancheletError(
                f"Rank: {self.rank:g} is above the number of inner baskets, {size}. Give a rank from 1 to {size}."
            )

    @property
    def title(self) -> str:
        return f"Basket {self.rank} of {len(self.inner)} baskets"


def notionals_by_pool(names: Sequence[str], pools: Sequence[Pool]) -> Floats:
    """By (name, pool); zero where a pool does not hold the name."""
    held = [dict(zip(pool.names, pool.notionals, strict=True)) for pool in pools]
    return np.array([[sizes.get(name, 0.0) for sizes in held] for name in names]).reshape(len(names), len(pools))


def overlap_matrix(pools: Iterable[Pool]) -> Floats:
    """Entry (i, j) is the fraction of pool i's notional that is on names which pool j holds too."""
    held = [as_pool(pool) for pool in pools]
    if not 0 < len(held) <= MOST_INNER:
        raise TrancheletError(f"Pools: give from 1 to {MOST_INNER}.")
    notionals = notionals_by_pool(list(dict.fromkeys(name for pool in held for name in pool.names)), held)
    shared = notionals.T @ (notionals > 0)
    return frozen(shared / np.diag(shared)[:, None])
