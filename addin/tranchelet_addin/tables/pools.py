"""Pools from cells."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from tranchelet import Pool, TrancheletError
from tranchelet.checks import amount, fraction
from tranchelet.host import MOST_NAMES
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.accounts import accounted
from tranchelet_addin.tables.firms import FIRM_COLUMNS
from tranchelet_addin.tables.fixed_recovery import FIXED_RECOVERY, read_fixed_recoveries
from tranchelet_addin.tables.headers import resembles, words_of
from tranchelet_addin.tables.history import date_column
from tranchelet_addin.tables.limits import within
from tranchelet_addin.tables.names import (
    caseless,
    lookalikes,
    name_column,
    note_lost_tiers,
    qualifier_columns,
    read_names,
    settle_repeats,
)
from tranchelet_addin.tables.quote_columns import is_headed_as_quotes, long_columns
from tranchelet_addin.tables.summaries import check_summaries
from tranchelet_addin.tables.table import Column, Range, Table, combined

_IF_NOTHING = "Give a positive amount; for a defaulted name, give its amount before, and its Realised recovery."


class _Recoveries(NamedTuple):
    """By row; empty if there are none."""

    realised: list[float | None]
    fixed: list[float | None]


@accounted
def read_pool(source: Range, defaults: Mapping[str, float] | None = None) -> Pool:
    """`Name`, with an optional `Notional` and `Fixed recovery`, and a `Realised recovery` if it has defaulted.

    `defaults` are those known from elsewhere, of which the pool takes its own names'.
    """
    table = Table(source, of_names=True)
    name, notional, realised = name_column(table), _notional_column(table), table.optional("Realised recovery")
    fixed = table.optional(FIXED_RECOVERY)
    table.keep_filled(name, notional, realised, fixed)
    (tenor, quotes), dated = long_columns(table), date_column(table)
    is_long_quotes = bool(tenor or dated)
    table.expect_headers(*FIRM_COLUMNS)
    _expect_quotes(table, [tenor, *(quoted.column for quoted in quotes)])
    if not is_long_quotes:
        within(len(table.rows), MOST_NAMES, "names", table.place)
    names = read_names(table, name)
    if is_long_quotes:  # a name's rows count once, unless they disagree
        given = [[row[column.at] for column in (notional, realised, fixed) if column] for row in table.rows]
        firsts = {(names[index] or index, *given[index]): index for index in reversed(range(len(names)))}
        table.keep(sorted(firsts.values()))
    if notional:
        table.refuse_repeats(table.labels)
    else:
        settle_repeats(table, table.labels)
    notionals, recoveries = _notionals(table, notional, required=True), _recoveries(table, realised)
    check_summaries(table)
    _check_members(table)
    table.check()
    return _pool(table, range(len(table.rows)), notionals if notional else None, recoveries, defaults)


@accounted
def read_pools(source: Range, defaults: Mapping[str, float] | None = None) -> dict[str, Pool | TrancheletError]:
    """Each pool by its name, or why it cannot be read. Only a fault that might be any pool's is raised.

    The table is long (`Pool`, `Name`, optional `Notional`), or wide (`Name`, and a column of notionals for each pool,
    in which a blank or zero leaves the name out).
    """
    table = Table(source)
    name, realised = name_column(table), table.optional("Realised recovery")
    if not table.rows:
        return {}
    if column := table.find("Pool"):
        return _long_pools(table, column, name, realised, defaults)
    return _wide_pools(table, name, realised, defaults)


def _long_pools(
    table: Table, pool: Column, name: Column, realised: Column | None, defaults: Mapping[str, float] | None
) -> dict[str, Pool | TrancheletError]:
    notional = _notional_column(table)
    table.keep_filled(pool, name, notional, realised, table.optional(FIXED_RECOVERY))
    labels = table.values(pool, cells.text)
    members: dict[str, list[int]] = {}
    for label, run in groupby(range(len(labels)), labels.__getitem__):
        members.setdefault(label, []).extend(run)
    names = read_names(table, name, members.values())
    notionals, recoveries = _notionals(table, notional, required=False), _recoveries(table, realised)
    check_summaries(table)
    _check_members(table)
    for label, cause in lookalikes(members).items():
        table.fault(members[label][0], pool, cause)
    sized = set()
    for label, rows in members.items():
        table.refuse_repeats([names[index] for index in rows], rows)
        blank = (
            [i for i in rows if notionals[i] is None and cells.is_blank(table.rows[i][notional.at])]
            if notional
            else rows
        )
        if len(blank) < len(rows):
            sized.add(label)
            for index in blank:
                table.fault(index, notional, f"it is blank. Give one for every name of {label}, or for none.")
    errors: dict[str, list[TrancheletError]] = {}
    for index, error in sorted(table.faults, key=lambda fault: fault[0]):
        errors.setdefault(labels[index], []).append(error)
    return {
        label: combined(errors[label])
        if label in errors
        else _pool_or_error(table, label, rows, notionals if label in sized else None, recoveries, defaults)
        for label, rows in members.items()
    }


def _wide_pools(
    table: Table, name: Column, realised: Column | None, defaults: Mapping[str, float] | None
) -> dict[str, Pool | TrancheletError]:
    names, recoveries = read_names(table, name), _recoveries(table, realised)
    check_summaries(table)
    _check_members(table)
    shared = table.faults
    described = {name, realised, table.find("Sector"), table.find("Recovery"), *qualifier_columns(table)}
    described.add(table.find(FIXED_RECOVERY))
    pools: dict[str, Pool | TrancheletError] = {}
    columns: dict[str, Column] = {}
    for column in (column for column in table.columns if column not in described):
        label = cells.text(column.header) if isinstance(column.header, str) else column.label
        if columns.setdefault(label, column) is not column:
            pools[label] = TrancheletError(f"{table.both(columns[label], column)} name the same pool. Rename one.")
            continue
        table.faults, table.meanings[column.at] = [], "Weight"
        notionals = _notionals(table, column, required=False, zero_is_blank=True)
        rows = [index for index, size in enumerate(notionals) if size]
        table.refuse_repeats([names[index] for index in rows], rows)
        faults = sorted([*table.faults, *(fault for fault in shared if notionals[fault[0]])], key=lambda f: f[0])
        pools[label] = (
            combined([error for _, error in faults])
            if faults
            else _pool_or_error(table, label, rows, notionals, recoveries, defaults)
        )
    if not pools:
        raise TrancheletError(f"{table.place}: it names no pool. Add a Pool column, or a column of notionals for each.")
    return pools


def _notional_column(table: Table) -> Column | None:
    if column := table.find("Notional", "Weight", "Weights") or table.loosely("Weight"):
        table.meanings[column.at] = "Weight"  # only the proportions matter, so no size is in doubt
    else:
        close = [each for each in table.columns if resembles(each.label, "Notional")]
        if any(map(is_headed_as_quotes, table.columns)):  # valid quotes are a valid pool, unless that would misprice
            close = [each for each in close if len({row[each.at] for row in table.rows}) > 1]
        table.refuse_near_miss("Notional", close)
        table.absent.add("Weight")
    return column


def _expect_quotes(table: Table, long: list[Column | None]) -> None:
    """A table of quotes serves as a pool, and what it says of the names is then the market's to read."""
    quotes = [*filter(None, long), *(column for column in table.columns if is_headed_as_quotes(column))]
    if quotes or table.under(("hazard", "hazardrate")):
        chosen = table.source.option("recovery_column")
        table.expect_headers("Recovery", "Coupon", "Running", "Hazard", "Hazard rate", *filter(None, [chosen]))
        table.expect(*quotes, date_column(table))


def _check_members(table: Table) -> None:
    """Note a tier that the name does not carry."""
    if not any(map(is_headed_as_quotes, table.columns)):
        note_lost_tiers(table, "it chooses no curve. If the name has one of this tier, give that curve's name.")


def _notionals(
    table: Table, column: Column | None, *, required: bool, zero_is_blank: bool = False
) -> list[float | None]:
    values = table.read(column, cells.number, required=required)
    if column:
        for index, value in enumerate(values):
            # Only a doubtful value is worth the engine's check, which words the fault.
            if value is not None and not 1e-6 < value < 1e15 and (value or not zero_is_blank):
                with table.row(index):
                    if not value:
                        raise TrancheletError(f"{column.label}: it is 0. {_IF_NOTHING}")
                    amount(value, column.label)
    return values


def _recoveries(table: Table, column: Column | None) -> _Recoveries:
    """`column` has the realised ones."""
    values = table.read(column, cells.number)
    if column:
        for index, value in enumerate(values):
            if value is not None:
                with table.row(index):
                    fraction(value, column.label)
    fixed = read_fixed_recoveries(table, table.optional(FIXED_RECOVERY))
    return _Recoveries(*(each if each.count(None) < len(each) else [] for each in (values, fixed)))


def _pool_or_error(
    table: Table,
    label: str,
    rows: Sequence[int],
    notionals: Sequence[float | None] | None,
    recoveries: _Recoveries,
    defaults: Mapping[str, float] | None,
) -> Pool | TrancheletError:
    try:
        return _pool(table, rows, notionals, recoveries, defaults)
    except TrancheletError as error:
        return TrancheletError(f"{table.place} ({label}), {error}")


def _pool(
    table: Table,
    rows: Sequence[int],
    notionals: Sequence[float | None] | None,
    recoveries: _Recoveries,
    defaults: Mapping[str, float] | None,
) -> Pool:
    names: list[Any] = [table.labels[index] for index in rows]  # a row without one has a fault
    refuse_other_case_in(defaults or {}, names)
    if notionals and (column := next((each for each in table.columns if "weight" in words_of(each.label)), None)):
        _note_partial_weights(table, column, rows, [notionals[index] or 0.0 for index in rows])
    settled = {name: defaults[name] for name in names if name in defaults} if defaults else {}
    realised, fixed = (
        {str(table.labels[index]): value for index in rows if (value := values[index]) is not None} if values else {}
        for values in recoveries
    )
    return Pool(
        names, None if notionals is None else [notionals[index] or 0.0 for index in rows], settled | realised, fixed
    )


def _note_partial_weights(table: Table, column: Column, rows: Sequence[int], weights: list[float]) -> None:
    """Shares that nearly make a whole have more likely lost or gained a name than been meant as proportions."""
    whole = 1 if max(weights, default=0) < 1 else 100
    if any(weight % 1 for weight in weights) and 0.005 < abs((share := sum(weights) / whole) - 1) < 0.3:
        table.note(rows[:1], column, f"the pool's weights sum to {share:.1%}, and are scaled to 100%. Check its names.")


def refuse_other_case_in(defaults: Mapping[str, float], names: Sequence[str]) -> None:
    spellings = {caseless(name): name for name in defaults}
    for name in names if defaults else ():
        if (other := spellings.get(caseless(name))) and name not in defaults:
            raise TrancheletError(
                f"Name {name}: Defaults has {other}, which differs only in case or spacing. Spell them alike."
            )
