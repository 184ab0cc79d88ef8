"""The reference portfolio of a basket, tranche or index."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from tranchelet import checks
from tranchelet._pandas import by_label, in_order_of, is_pandas, pool_arguments
from tranchelet.errors import TrancheletError

MOST_NAMES = 10_000


@dataclass(frozen=True, init=False)
class Pool:
    """Names and their notionals at inception, equal unless given; only the proportions matter.

    `defaults` gives the realised recovery of each name that has already defaulted and settled. Such a name stays in
    the pool, and needs no quotes.

    A name in `fixed_recoveries` settles at that recovery, whatever the market's is or turned out to be.

    A DataFrame in the place of `names` is the whole pool, and a Series indexed by name holds its notionals.
    """

    names: tuple[str, ...]
    notionals: tuple[float, ...]
    defaults: tuple[tuple[str, float], ...]
    fixed_recoveries: tuple[tuple[str, float], ...] = ()
    # If a trade's own fixed recovery made this pool: the pool that the trade was given, and that recovery.
    _origin: "tuple[Pool, float] | None" = field(default=None, init=False, repr=False, compare=False)

    def __init__(
        self,
        names: Iterable[str],
        notionals: Iterable[float] | None = None,
        defaults: Mapping[str, float] | Iterable[tuple[str, float]] = (),
        fixed_recoveries: Mapping[str, float] | Iterable[tuple[str, float]] = (),
    ) -> None:
        if is_pandas(names):
            by_name = {"realised_recovery": defaults, "fixed_recovery": fixed_recoveries}
            names, notionals, defaults, fixed_recoveries = pool_arguments(names, notionals, **by_name)
        names = checks.names(names, "Pool")
        if len(names) > MOST_NAMES:
            raise TrancheletError(f"Pool: {len(names):,} names are too many. Give at most {MOST_NAMES:,}.")
        sizes = (1.0,) * len(names) if notionals is None else tuple(in_order_of(names, notionals, "Pool, notionals"))
        if len(sizes) != len(names):
            raise TrancheletError(f"Pool: {len(sizes)} notionals for {len(names)} names. Give one for each name.")
        # Only a doubtful size is worth the full check, which words the fault.
        if notionals is not None and not all(type(size) is float and 1e-6 < size < 1e15 for size in sizes):
            sizes = tuple(
                checks.amount(size, f"Pool ({name}), Notional") for name, size in zip(names, sizes, strict=True)
            )
        realised = by_label(defaults, "Pool, defaults")
        if strangers := realised and realised.keys() - names:
            raise TrancheletError(f"Pool: {min(strangers)} has defaulted but is not in the pool. Add it to the names.")
        settled = tuple(
            (name, checks.fraction(realised[name], f"Pool ({name}), Realised recovery"))
            for name in (names if realised else ())
            if name in realised
        )
        checks.store(self, names=names, notionals=sizes, defaults=settled)
        if given := by_label(fixed_recoveries, "Pool, fixed recoveries"):
            if unknown := given.keys() - names:
                raise TrancheletError(f"Pool: {min(unknown)} has a fixed recovery but is not in the pool. Add it.")
            fixed = {n: checked_recovery(given[n], f"Pool ({n}), Fixed recovery") for n in names if n in given}
            settled = tuple((name, fixed.get(name, recovery)) for name, recovery in settled)
            checks.store(self, defaults=settled, fixed_recoveries=tuple(fixed.items()))

    @property
    def survivors(self) -> tuple[str, ...]:
        defaulted = dict(self.defaults)
        return tuple(name for name in self.names if name not in defaulted) if defaulted else self.names

    def with_default(self, name: str, recovery: float) -> "Pool":
        """The pool after one more name has defaulted and settled."""
        if name in dict(self.defaults):
            raise TrancheletError(f"Pool: {name} has already defaulted. Choose a surviving name.")
        if self._origin:
            return self._origin[0].with_default(name, recovery)._for_trade(self._origin[1])
        return Pool(self.names, self.notionals, (*self.defaults, (name, recovery)), self.fixed_recoveries)

    def _for_trade(self, recovery: float | None) -> "Pool":
        """With a trade's fixed recovery on each name that has none of its own. Pricers then need only ask the pool.

        Another trade's comes off first, so that a copy of a trade with a new one, or none, is right.
        """
        given = self._origin[0] if self._origin else self
        if recovery is None:
            return given
        fixed = dict.fromkeys(given.names, recovery) | dict(given.fixed_recoveries)
        pool = Pool(given.names, given.notionals, given.defaults, fixed)
        checks.store(pool, _origin=(given, recovery))
        return pool

    def _of(self, names: Iterable[str]) -> "Pool":
        """Some surviving names, equally weighted, with their fixed recoveries."""
        names, fixed = tuple(names), dict(self.fixed_recoveries)
        return Pool(names, fixed_recoveries={name: fixed[name] for name in names if name in fixed})


def own_fixed_recoveries(pool: Pool) -> tuple[tuple[str, float], ...]:
    """Those given by name, and not by a trade."""
    return pool._for_trade(None).fixed_recoveries


def checked_recovery(value: object, what: str) -> float:
    if (recovery := checks.fraction(value, what)) == 1:
        raise TrancheletError(f"{what}: at 100% a default costs nothing. Give the recovery, like 0.4, or none.")
    return recovery


def as_pool(pool: "Pool | Iterable[str]") -> Pool:
    """A list of names is an equally weighted pool, and a mapping gives each name's notional."""
    if isinstance(pool, Pool):
        return pool
    return Pool(pool, pool.values()) if isinstance(pool, Mapping) else Pool(pool)
