"""Pools from cells."""

from collections.abc import Mapping

from tranchelet import Pool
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
