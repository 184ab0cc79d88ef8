"""The names of curves. A vendor's file has several for one ticker, by tier, currency and documentation clause."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tranchelet_addin.tables import cells
from tranchelet_addin.tables.table import NAME, Column, Table
from tranchelet_addin.tables.tiers import OTHER_TIERS, SENIOR, tier_of

_QUALIFIERS = (("tier", "seniority"), ("ccy", "currency"), ("docclause", "restructuring"))


class Curve(NamedTuple):
    """What tells a row's curve from the ticker's others. Whatever its table does not say is empty."""

    ticker: str
    tier: str
    currency: str
    clause: str


def name_column(table: Table) -> Column:
    table.expect_headers("Short name", "Long name")
    return table.find(*NAME) or table.find("Short name", "Long name", "Credit", "Symbol") or table.require(*NAME)


def qualifier_columns(table: Table) -> list[Column | None]:
    """Those of the tier, the currency and the documentation clause."""
    return [next(iter(table.under(keys)), None) for keys in _QUALIFIERS]


def read_names(table: Table, column: Column, groups: Iterable[Sequence[int]] | None = None) -> list[str | None]:
    """Each row's name, which also labels it in errors. `groups` are the rows of each pool, if there are several.

    A Markit tier other than senior unsecured always follows the ticker. Rows that still share a name but differ in
    tier, currency or clause all gain those. So no name passes to another curve when rows are added or sorted.
    """
    names = table.read_labels(column, unique=False)
    groups = [range(len(names))] if groups is None else list(groups)
    _refuse_other_cases(table, groups)
    if not any(qualifier_columns(table)):
        return names
    tiers, currencies, clauses = qualifiers(table)
    for index, tier in enumerate(tiers):
        if names[index] and tier in OTHER_TIERS:
            names[index] = f"{names[index]} {tier}"
    tiers = ["" if tier == SENIOR or tier in OTHER_TIERS else tier for tier in tiers]
    for group in groups:
        rows_of: dict[str | None, list[int]] = {}
        for index in group:
            rows_of.setdefault(names[index], []).append(index)
        for name, indices in rows_of.items():
            if name and len(indices) > 1:
                kinds = [(tiers[index], currencies[index], clauses[index]) for index in indices]
                # A blank says nothing, so it tells no curve from another.
                if len(set(kinds)) > 1 and len({tuple(map(bool, kind)) for kind in kinds}) == 1:
                    for index, kind in zip(indices, kinds, strict=True):
                        names[index] = " ".join(filter(None, (name, *kind)))
    return names


def qualifiers(table: Table) -> list[list[str]]:
    """The tiers, the currencies and the clauses, by row."""
    return [[word.upper() if word else "" for word in table.read(each, _word)] for each in qualifier_columns(table)]


def note_lost_tiers(table: Table, text: str) -> None:
    """Of the rows whose tier is not senior, and whose name does not carry it."""
    if column := qualifier_columns(table)[0]:
        tiers = (str(row[column.at] or "").strip() for row in table.rows)
        lost = [
            index
            for index, (name, tier) in enumerate(zip(table.labels, tiers, strict=True))
            if name and tier and tier_of(tier) != SENIOR and tier.upper() not in name.upper()
        ]
        table.note(lost, column, text)


def unique_names(table: Table) -> list[str | None]:
    """Of a table with a row for each name, and no curves to tell apart."""
    names = table.read_labels(table.require(*NAME))
    _refuse_other_cases(table, [range(len(names))])
    return names


def caseless(name: str) -> str:
    return " ".join(name.casefold().split())


def _refuse_other_cases(table: Table, groups: Iterable[Sequence[int]]) -> None:
    """One company under two spellings would count twice. Most tables have no two alike even without their spaces."""
    names = set(filter(None, table.labels))
    bare = "".join("\0".join(names).casefold().split()).split("\0")
    if not len(names) == len(bare) == len(set(bare)):
        for rows in groups:
            _refuse_other_cases_among(table, rows)


def _refuse_other_cases_among(table: Table, rows: Sequence[int]) -> None:
    spellings = {name: caseless(name) for name in {table.labels[index] for index in rows} if name}
    if len(set(spellings.values())) == len(spellings):
        return
    first: dict[str, int] = {}
    for index in rows:
        if (name := table.labels[index]) and table.labels[earlier := first.setdefault(spellings[name], index)] != name:
            other = f"{table.labels[earlier]} in {table.row_name(earlier)}"
            table.fault(index, None, f"it differs from {other} only in case or spacing. Spell them alike, or keep one.")
            table.faults.append((earlier, table.faults[-1][1]))


def lookalikes(labels: Iterable[str]) -> dict[str, str]:
    """For each group's label that another all but repeats, the fault: a slip of case would split the group unseen."""
    alike: dict[str, list[str]] = {}
    for label in labels:
        alike.setdefault("".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip("."), []).append(label)
    return {
        label: f"'{group[0]}' and '{group[1]}' look like one name. Spell them alike, or tell them further apart."
        for group in alike.values()
        if group[1:]
        for label in group
    }


def _word(cell: cells.Cell, unit: str | None) -> str:
    return cells.text(cell) if isinstance(cell, str) else cells.shown(cell)


def settle_repeats(table: Table, keys: Sequence[str | None]) -> None:
    """Refuse the quotes that share a key, or keep the one that the option Repeated names asks for."""
    keep = table.source.option("repeated_names")
    if keep not in ("First", "Last"):
        table.refuse_repeats(keys, remedy=table.source.or_option("Repeated names to First or Last"))
        return
    indices = range(len(keys))
    chosen = {keys[index] or index: index for index in (indices if keep == "Last" else reversed(indices))}
    table.keep(sorted(chosen.values()))
