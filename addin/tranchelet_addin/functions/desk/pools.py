"""Pools as handles: read once, with their defaults and their notes, and shown as they were read."""

from collections.abc import Mapping
from dataclasses import dataclass

from tranchelet import Pool, TrancheletError
from tranchelet_addin.functions.handles import key_of
from tranchelet_addin.functions.registry import from_range, handle_reader, held, worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.defaults import read_any_defaults
from tranchelet_addin.tables.nested import finder
from tranchelet_addin.tables.notes import be_strict, counted
from tranchelet_addin.tables.options import TABLE_OPTIONS
from tranchelet_addin.tables.pools import read_pool, read_pools
from tranchelet_addin.tables.quotes import MARKET_OPTIONS
from tranchelet_addin.tables.settings import picked, read_settings
from tranchelet_addin.tables.table import Range, combined

_CATEGORY = "Trades"
_DEFAULTS = '{"Name","Realised recovery";"Sample 002",0.25}'
_POOLS = '{"Name","A","B";"Sample 001",1,0;"Sample 002",1,1;"Sample 003",0,1}'


@dataclass(frozen=True)
class Pools:
    by_name: Mapping[str, Pool]

    def union(self) -> Pool:
        """Every name once, equally weighted."""
        pools = self.by_name.values()
        names = dict.fromkeys(name for pool in pools for name in pool.names)
        return Pool(names, defaults={name: recovery for pool in pools for name, recovery in pool.defaults})


def _is_handle(source: Range) -> bool:
    return source.is_single and isinstance(cell := source.rows[0][0], str) and key_of(cell) is not None


def pool_in(source: Range) -> Pool:
    """From a table, or a handle."""
    if not _is_handle(source):
        return read_pool(source)
    found = cells.read(handle_reader(object), source.rows[0][0], source.place)
    pool: Pool = found.union() if isinstance(found, Pools) else cells.read(handle_reader(Pool), *_cell(source))
    return pool


def pools_in(source: Range) -> Mapping[str, Pool | TrancheletError]:
    """From a table, or a handle."""
    pools: Pools | None = cells.read(handle_reader(Pools), *_cell(source)) if _is_handle(source) else None
    return pools.by_name if pools else read_pools(source)


def _cell(source: Range) -> tuple[cells.Cell, str]:
    return source.rows[0][0], source.place


def _with_options(table: Range, options: Range | None) -> Range:
    settings = read_settings(options, MARKET_OPTIONS)
    if settings.get("strict"):
        be_strict()
    return table.with_options(picked(settings, TABLE_OPTIONS))


@worksheet(_CATEGORY, example=f"basket, {_DEFAULTS}")
def tl_pool(pool: Range, defaults: Range | None = None, options: Range | None = None) -> Pool:
    """A pool handle, which serves wherever a pool's table does. TL_SHOW gives what was read, and TL_NOTES the notes.

    pool: A table of Name, with optional Notional, Fixed recovery and Realised recovery. The quotes range will do.
    defaults: A table of Name and Realised recovery, perhaps empty. The pool takes those of its own names.
    options: TL_MARKET's keys and values, of which it takes Strict and those on how to read a table.
    """
    return read_pool(_with_options(pool, options), read_any_defaults(defaults))


@worksheet(_CATEGORY, example=f"{_POOLS}, {_DEFAULTS}")
def tl_pools(pools: Range, defaults: Range | None = None, options: Range | None = None) -> Pools:
    """A handle for the inner pools of a CDO-squared or a basket of baskets. TL_SHOW gives what was read.

    Where one pool is wanted, it stands for all their names, equally weighted.

    pools: Name, and a column of notionals for each pool; or Pool, Name and Notional.
    defaults: A table of Name and Realised recovery, perhaps empty. Each pool takes those of its own names.
    options: TL_MARKET's keys and values, of which it takes Strict and those on how to read a table.
    """
    found = read_pools(_with_options(pools, options), read_any_defaults(defaults))
    if errors := [each for each in found.values() if isinstance(each, TrancheletError)]:
        raise combined(errors)
    if not found:
        raise TrancheletError(f"{pools.place}: there is nothing under the header row. Add at least one row.")
    return Pools({name: pool for name, pool in found.items() if isinstance(pool, Pool)})


@worksheet(_CATEGORY, example=f'{_POOLS}, "A"')
def tl_inner_pool(pools: Range, name: str) -> Pool:
    """A pool handle for one of several pools, to price its tranche or basket alone.

    pools: A handle from TL_POOLS, or its table.
    name: The pool's name.
    """
    return finder(pools_in(pools))(name)


def _pool_table(pool: Pool) -> Rows:
    realised, fixed, total = dict(pool.defaults), dict(pool.fixed_recoveries), sum(pool.notionals)
    rows = (
        [name, size / total, realised.get(name, ""), fixed.get(name, "")]
        for name, size in zip(pool.names, pool.notionals, strict=True)
    )
    return [["Name", "Weight", "Realised recovery", "Fixed recovery"], *rows]


def _pools_table(pools: Pools) -> Rows:
    union, held = pools.union(), pools.by_name.values()
    columns = [
        dict(union.defaults),
        {name: recovery for pool in held for name, recovery in pool.fixed_recoveries},
        *(dict(zip(pool.names, pool.notionals, strict=True)) for pool in held),
    ]
    rows = ([name, *(column.get(name, "") for column in columns)] for name in union.names)
    return [["Name", "Realised recovery", "Fixed recovery", *pools.by_name], *rows]


def _size(pool: Pool) -> str:
    return counted(len(pool.names), "name") + (f", {len(pool.defaults)} defaulted" if pool.defaults else "")


from_range(Pool, pool_in)
held(Pool, "pool", lambda pool: f"Pool ({_size(pool)})", _pool_table)
held(Pools, "pools", lambda pools: f"{counted(len(pools.by_name), 'pool')} ({_size(pools.union())})", _pools_table)
