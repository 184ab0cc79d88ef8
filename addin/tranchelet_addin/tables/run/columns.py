"""What each column of a run holds, by its header, and which way the run lies."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from tranchelet import TrancheletError
from tranchelet.checks import squeezed
from tranchelet.host import SERIES, Horizon, series_maturity
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, is_blank
from tranchelet_addin.tables.headers import MOST_TITLE_ROWS, split_unit, words_of
from tranchelet_addin.tables.run.figures import STRIKES, strikes_behind, strikes_in
from tranchelet_addin.tables.table import Column, Range, Table

UPFRONT, PRICE, SPREAD, UNNAMED = "Upfront", "Price", "Spread", "Quote"
QUOTED = (UPFRONT, PRICE, SPREAD, UNNAMED)
RUNNING, COUPON, DELTA, REFERENCE, INDEX_COUPON = "Running", "Coupon", "Delta", "Reference", "Index coupon"
POINTS = words_of("points point pts pt puf")
_KINDS = {
    UPFRONT: POINTS | words_of("upfront upfronts uf upf front"),
    PRICE: words_of("price prices px"),
    SPREAD: words_of("spread spreads sprd bp bps"),
}
_BID, _ASK = words_of("bid bids"), words_of("ask asks offer offers ofr")
_IDLE = words_of("mid quote quotes quoted level lvl clean market mkt par fixed dealer up x and")
_OF_THE_INDEX = words_of("ref reference index idx")
_LABELS = ("Tranche", "Tranches", "Strikes", "Strike", "Tranche name")
_FIGURE = re.compile(r"#|\W*\d[^a-z-]*(?:/ ?-[^a-z-]*)?(?:(?:bps?|pts?|points)[^a-z-]*)*$", re.IGNORECASE)
TENOR = re.compile(r"(?<![\w.])\d\d?(?:\.\d+)? ?y(?:(?:ea)?rs?)?(?![a-z])", re.IGNORECASE)


class Role(NamedTuple):
    """`side` is Bid, Ask or nothing. For a reference it is the kind of level, if the header says."""

    holds: str
    side: str = ""


Roles = dict[Role, Column]


def kind_in(words: Iterable[str]) -> str | None:
    """The one kind of quote that some words name."""
    named = [kind for kind, own in _KINDS.items() if not own.isdisjoint(words)]
    return named[0] if len(named) == 1 else None


def role_of(header: Cell) -> tuple[Role, Horizon | None] | None:
    """With the maturity that it names. A header with any word besides, like `Upfront change`, has no role."""
    if isinstance(header, date):
        return Role(UNNAMED), header
    if not isinstance(header, str) or len(header) > 60:
        return None
    return _role_in(header)


@lru_cache(maxsize=256)
def _role_in(header: str) -> tuple[Role, Horizon | None] | None:
    label, unit = split_unit(header)
    maturity: Horizon | None = None
    if found := SERIES.search(label) or TENOR.search(label):
        maturity, label = series_maturity(found[0]) or cells.tenor(found[0]), label.replace(found[0], " ")
    words = words_of("Bid Ask" if label.strip().lower() in ("b/a", "b/o") else label)
    if re.search(r"\d", label) or not (words or (maturity and not label.strip())):
        return None
    kind = kind_in(words) or (SPREAD if unit == "bp" else None)
    side = {(True, False): "Bid", (False, True): "Ask"}.get((bool(words & _BID), bool(words & _ASK)), "")
    rest = words - _IDLE - _BID - _ASK - _KINDS.get(kind or "", frozenset())
    if rest & _OF_THE_INDEX and not side:
        if rest - _OF_THE_INDEX in ({"coupon"}, {"cpn"}):
            return Role(INDEX_COUPON), maturity
        return (Role(REFERENCE, kind or ""), maturity) if rest <= _OF_THE_INDEX and words != {"index"} else None
    if rest in ({"delta"}, {"deltas"}, {"leverage"}) and not kind and not side:
        return Role(DELTA), maturity
    if rest and rest <= {"running", "coupon", "cpn"} and kind in (None, SPREAD):
        is_quote = bool(words & (_BID | _ASK))
        return Role(SPREAD if is_quote else RUNNING if rest == {"running"} else COUPON, side), maturity
    is_quote = bool(kind or maturity or words & (_BID | _ASK | {"mid", "quote", "quotes", "level", "market"}))
    return (Role(kind or UNNAMED, side), maturity) if is_quote and not rest else None


def run_table(source: Range, today: date) -> Table:
    """A row for each tranche. One that has them across the top is turned."""
    _refuse_unsplit(source := _with_days_as_titles(source, today))
    filled = source.filled()
    top = filled[: MOST_TITLE_ROWS + 1]
    for start, (_, row) in enumerate(top):
        across = [at for at, cell in enumerate(row) if isinstance(cell, str) and STRIKES.fullmatch(cell.strip())]
        if len(across) > 1 and across[0] and all(is_blank(cell) for cell in row[: across[0] - 1]):
            rows = [list(each) for _, each in filled[start:]]
            rows[0][across[0] - 1] = _LABELS[0]
            table = _headed(source.turned([number for number, _ in filled[start:]], rows, across[0] - 1))
            table.layout = table.layout._replace(titles=[(number - len(source.rows), t) for number, t in top[:start]])
            return table
        if any(map(strikes_in, row)) or any(map(role_of, row[1:])):
            break
    return _headed(source)


def _with_days_as_titles(source: Range, today: date) -> Range:
    """The run's own date, just above a header, would be joined to it as a maturity."""
    rows = list(source.rows)
    for at, (row, under) in enumerate(pairwise(rows[: MOST_TITLE_ROWS + 1])):
        for k, (cell, header) in enumerate(zip(row, under, strict=False)):
            if isinstance(cell, date) and cells.day(cell) <= today and isinstance(header, str) and role_of(header):
                rows[at] = [*rows[at][:k], str(cells.day(cell)), *row[k + 1 :]]
    return source if rows == source.rows else replace(source, rows=rows)


def _refuse_unsplit(source: Range) -> None:
    """Pasted from a message, each line of a run lands in one cell."""
    held = [(number, [cell for cell in row if not is_blank(cell)]) for number, row in source.filled()]
    if all(len(row) == 1 for _, row in held):
        for number, (cell,) in held:
            if isinstance(cell, str) and STRIKES.search(cell) and re.search(r"\d", STRIKES.sub("", cell, count=1)):
                raise TrancheletError(
                    f"{source.place} row {number}: {cells.shown(cell)} is all in one cell. Split the run with Data, "
                    "Text to Columns, into columns of Text, under headers like Tranche, Upfront and Coupon."
                )


def _headed(source: Range) -> Table:
    top = (cell for _, row in source.filled()[: MOST_TITLE_ROWS + 1] for cell in row if isinstance(cell, str))
    own = [split_unit(cell)[0] for cell in top if (role := role_of(cell)) and not role[1]]
    return Table(source, headers=[*_LABELS, *own])


def label_column(table: Table) -> Column | None:
    """The one that names the tranches, whatever its header, or with none."""
    headed = {column.at: column for column in table.columns}
    named = table.find(*_LABELS)
    for at in [*([named.at] if named else []), *range(len(table.layout.headers))]:
        column = headed.get(at, Column(at, None, _LABELS[0], None))
        role, is_named = role_of(column.header), named is not None and at == named.at
        if role and not role[1]:
            continue
        if (is_named and not table.rows) or any(
            strikes_in(row[at]) or (is_named and strikes_behind(row[at])) for row in table.rows
        ):
            return column
    return None


def roles_by_maturity(table: Table, label: Column | None) -> dict[Horizon | None, Roles]:
    """A column whose header names no maturity serves them all."""
    found: dict[Horizon | None, Roles] = {}
    for column in table.columns:
        if column == label or not (named := role_of(column.header)) or not _has_figures(table, column, named[0]):
            continue
        role, maturity = named
        if other := found.setdefault(maturity, {}).get(role):
            plain = [each for each in (other, column) if squeezed(each.label) == squeezed(role.holds)]
            if len(plain) != 1:
                raise TrancheletError(f"{table.both(other, column)} could both be the {role.holds}. Remove one.")
        found[maturity][role] = plain[0] if other else column  # a Market upfront beside the Upfront is left unread
    shared = found.pop(None, {})
    if any(role.holds in (UPFRONT, PRICE) for role in shared):
        shared.pop(Role(UNNAMED), None)  # beside a quote that says what it is, a Level is something else
    spread = shared.get(Role(SPREAD))
    if not label and spread and squeezed(spread.label) != "spread" and Role(RUNNING) in shared:
        del shared[Role(SPREAD)]  # in a plain table, a Par spread beside the Running is a result
    if not any(role.holds in QUOTED for roles in found.values() for role in roles):
        return {None: shared}
    return {maturity: shared | roles for maturity, roles in found.items()}


def _has_figures(table: Table, column: Column, role: Role) -> bool:
    """A Ref may as well be a ticket's, or count the rows, and a Market may be a place."""
    if role not in (Role(REFERENCE), Role(UNNAMED)):
        return True
    held = [row[column.at] for row in table.rows if not is_blank(row[column.at])]
    counts = len(held) > 1 and [str(cell).removesuffix(".0") for cell in held] == [*map(str, range(1, len(held) + 1))]
    return not counts and any(not isinstance(cell, str) or _FIGURE.match(cell) for cell in held)
