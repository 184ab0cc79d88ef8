"""What defaults do to a trade: its pools after them, what they have paid, and the notional that is left."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

from tranchelet.errors import TrancheletError
from tranchelet.products.cds import CDS, Index
from tranchelet.products.nested import BasketOfBaskets, CDOSquared, NestedTrade
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault, PoolTrade, Tranche
from tranchelet.products.trade import Trade

Defaults = Mapping[str, float]  # realised recoveries by name


class Standing(NamedTuple):
    """Per unit of the notional at inception."""

    paid: float
    outstanding: float


def pool_of(trade: Trade) -> Pool:
    if isinstance(trade, CDS):
        return trade._pool
    if isinstance(trade, PoolTrade | Index):
        return trade.pool
    raise TrancheletError(f"Trade: the cash flows of a {trade.title} are not known. Give a CDS, basket or tranche.")


def pool_after(pool: Pool, defaults: Defaults) -> Pool:
    """Names that it does not hold are passed over, and one with a fixed recovery settles at that."""
    if not (own := {name: defaults[name] for name in pool.names if name in defaults}):
        return pool
    given, fixed = pool._origin or (pool, None)
    return replace(given, defaults=tuple((dict(given.defaults) | own).items()))._for_trade(fixed)


def trade_after(trade: Trade, defaults: Defaults) -> Trade:
    """A CDS has nowhere to record its default, and comes back as it is."""
    if not defaults or isinstance(trade, CDS):
        return trade
    changed: dict[str, Any] = (
        {"inner": [replace(each, pool=pool_after(each.pool, defaults)) for each in trade.inner]}
        if isinstance(trade, NestedTrade)
        else {"pool": pool_after(pool_of(trade), defaults)}
    )
    return replace(trade, **changed)


def pays_once(trade: Trade) -> bool:
    """Whether one default ends it, and pays that name's loss."""
    return isinstance(trade, CDS | NthToDefault | BasketOfBaskets)


def standing(trade: Trade, defaults: Defaults) -> Standing:
    """After these defaults and its pool's own. For one that `pays_once`, `paid` needs their order and is 0."""
    after = trade_after(trade, defaults)
    gone = dict(pool_of(after).defaults)
    match after:
        case CDS():
            return Standing(0.0, float(after.name not in defaults))
        case NthToDefault():
            return Standing(0.0, float(len(gone) < after.rank))
        case BasketOfBaskets():
            triggered = sum(len(each.pool.defaults) >= each.rank for each in after.inner)
            return Standing(0.0, float(triggered < after.rank))
        case CDOSquared():
            whole, amortises = sum(each._width for each in after.inner), after.recovery_amortisation
            # The outer pool has the recoveries at which this trade settles.
            inner = [
                (e._width / whole, _layer(pool_after(e.pool, gone), e.attach, e.detach, True)) for e in after.inner
            ]
            lost = sum(share * own.paid for share, own in inner)
            recovered = sum(share * (1 - own.paid - own.outstanding) for share, own in inner)
            return _between(lost, recovered * amortises, after.attach, after.detach)
        case Tranche():
            return _layer(after.pool, after.attach, after.detach, after.recovery_amortisation)
    return _layer(pool_of(after), 0.0, 1.0, True)


def loss_given_default(trade: Trade, name: str, recovery: float) -> float:
    """What a trade that `pays_once` pays if this name ends it."""
    return 1 - dict(pool_after(pool_of(trade), {name: recovery}).defaults)[name]


def _layer(pool: Pool, attach: float, detach: float, amortises: bool) -> Standing:
    left = Tranche(pool, attach, detach, "5Y", notional=1.0, recovery_amortisation=amortises).remaining()
    return Standing(left.loss_paid, left.notional)


def _between(lost: float, recovered: float, attach: float, detach: float) -> Standing:
    width = detach - attach
    paid, written = (min(max(amount, 0.0), width) / width for amount in (lost - attach, recovered - (1 - detach)))
    return Standing(paid, max(1 - paid - written, 0.0))


def differing_terms(one: Trade, other: Trade) -> list[str]:
    """Of two trades of one product. The order of a pool's names is no term."""

    def term(value: Any) -> Any:
        if isinstance(value, Pool):
            by_name = (getattr(value, field.name) for field in fields(value)[2:] if field.compare)
            return set(zip(value.names, value.notionals, strict=True)), *map(set, by_name)
        if isinstance(value, tuple) and value and hasattr(value[0], "pool"):
            return [[term(part) for key, part in vars(each).items() if key != "name"] for each in value]
        return value

    keys = (field.name for field in fields(one) if field.compare)
    return [key for key in keys if term(getattr(one, key)) != term(getattr(other, key))]
