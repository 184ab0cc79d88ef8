"""Pools from cells."""

from collections.abc import Mapping

from tranchelet import Pool, TrancheletError
from tranchelet._checks import amount, fraction
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.table import NAME, Range, Table


def read_pool(source: Range, defaults: Mapping[str, float] | None = None) -> Pool:
    """`Name`, with an optional `Notional`, and a `Realised recovery` for the names that have defaulted.

    `defaults` are those known from elsewhere, of which the pool takes its own names'.
    """
    table = Table(source)
    names = [str(name) for name in table.read_labels(table.require(*NAME))]
    column = table.optional("Notional", "Weight")
    notionals = table.read(column, cells.number, required=True)
    realised = table.read(table.optional("Realised recovery", "Realized recovery"), cells.number)
    for index, (notional, recovery) in enumerate(zip(notionals, realised, strict=True)):
        if notional is not None or recovery is not None:
            with table.row(index):
                amount(1 if notional is None else notional, "Notional")
                fraction(recovery or 0, "Realised recovery")
    table.check()
    settled = {name: defaults[name] for name in names if name in defaults} if defaults else {}
    settled |= {name: recovery for name, recovery in zip(names, realised, strict=True) if recovery is not None}
    return Pool(names, [size for size in notionals if size is not None] if column else None, settled)


def read_pools(source: Range, defaults: Mapping[str, float] | None = None) -> dict[str, Pool | TrancheletError]:
    """Each pool by its name, or why it cannot be read. Only a fault that might be any pool's is raised.

    The table is long (`Pool`, `Name`, optional `Notional`), or wide (`Name`, and a column of notionals for each pool,
    in which a blank or zero leaves the name out).
    """
    table = Table(source)
    name, header = table.require(*NAME), source.filled()[0][1]
    members: dict[str, cells.Rows] = {}
    if column := table.find("Pool"):
        for label, row in zip(table.values(column, cells.text), table.rows, strict=True):
            members.setdefault(label, [header]).append(row)
    else:
        for column in table.columns:
            if column is not name:
                rows = [[row[name.at], row[column.at]] for row in table.rows]
                held = [row for row in rows if not cells.is_blank(row[1]) and row[1] not in (0, "0")]
                members[cells.text(column.header)] = [["Name", "Notional"], *held]
    pools: dict[str, Pool | TrancheletError] = {}
    for label, rows in members.items():
        try:
            pools[label] = read_pool(Range(f"{source.place} ({label})", rows), defaults)
        except TrancheletError as error:
            pools[label] = error
    return pools
