"""Each entry's quote as it is written, and what kind it is where its header says only Bid, Ask or Mid."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from tranchelet import TrancheletError
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.run.columns import COUPON, PRICE, RUNNING, SPREAD, UNNAMED, UPFRONT, Role, kind_in
from tranchelet_addin.tables.run.entries import Entries, Entry
from tranchelet_addin.tables.run.figures import Figure, is_in_bp
from tranchelet_addin.tables.table import Column

_SAY_WHICH = "Say which in the header, like Bid price, or set Quote type to Upfront, Price or Spread"


class Part(NamedTuple):
    column: Column
    cell: Cell


class Given(NamedTuple):
    """One kind of quote of one entry, as written. `sides` are the bid and the ask, or nothing."""

    mid: Part | None
    sides: tuple[Part, ...]
    coupon: Cell

    @property
    def parts(self) -> list[Part]:
        return [*filter(None, [self.mid]), *self.sides]


Written = tuple[Entry, dict[str, Given]]


def given_in(entries: Entries, entry: Entry, holds: str, *, is_level: bool = False) -> Given | None:
    mid, bid, ask = (entry.roles.get(Role(holds, side)) for side in ("", "Bid", "Ask"))
    both: Figure | None = entries.read(entry, mid, entries.figures.two_way)
    ends = [
        (column, figure) for column in (bid, ask) if (figure := entries.read(entry, column, entries.figures.one_way))
    ]
    sides = tuple(Part(column, figure.parts[0]) for column, figure in ends if column)
    if len(sides) == 1 and not both:
        if is_level:  # a reference is one number, whichever column it is under
            return Given(sides[0], (), ends[0][1].coupon)
        where = entries.table.where(entry.row, sides[0].column)
        raise TrancheletError(f"{where}: it is one side only. Give both the bid and the ask, or a mid.")
    if len(sides) == 1:
        entries.table.note([entry.row], sides[0].column, "it is one side only, and is not read.")
        sides = ()
    if not (both and mid):
        return Given(None, sides, ends[-1][1].coupon) if sides else None
    parts = tuple(Part(mid, cell) for cell in both.parts)
    return Given(parts[0], sides, both.coupon) if len(parts) == 1 else Given(None, parts, both.coupon)


def with_kinds(entries: Entries, written: list[Written], settings: Mapping[str, Any]) -> list[Written]:
    """Each quote under the kind that its cell, its row or a key says; or else its maturity's shape, with a note."""
    table, unsaid, unknown = entries.table, defaultdict(list), set()
    titled = kind_in(words_of(" ".join(caption.rest for caption in entries.captions)) - {"bp", "bps"})
    for entry, found in written:
        if UNNAMED in found and (kind := _said(entry, found, settings.get("quote_type"))):
            _name(found, kind)
        elif UNNAMED in found:
            unsaid[entry.maturity].append((entry, found))
    for maturity, group in unsaid.items():
        group.sort(key=lambda each: each[0].strikes)
        sizes = [size_of(found[UNNAMED].parts[0].cell) for _, found in group]
        paid = [bool("coupon" in settings or e.coupon or found.keys() & {RUNNING, COUPON}) for e, found in group]
        has_spreads = any(SPREAD in found for entry, found in written if entry.maturity == maturity)
        column = group[0][1][UNNAMED].parts[0].column
        kinds = _by_shape(sizes, paid, has_spreads) or ([titled] * len(group) if titled else [])
        if not kinds:
            cause = f"nothing says whether the quotes are upfronts, prices or spreads. {_SAY_WHICH}"
            where = table.where(group[0][0].row, column)
            entries.faults.append(
                (maturity, TrancheletError(f"{where}: {cause}; if mixed, write bp after each spread."))
            )
            unknown.add(maturity)
            continue
        if set(kinds) != {titled}:
            read_as = " and then ".join(f"{kind.lower()}s" for kind in dict.fromkeys(kinds))
            note(table.header_place(column.at), f"by their shape, the quotes are read as {read_as}. {_SAY_WHICH}.")
        for (_, found), kind in zip(group, kinds, strict=True):
            _name(found, kind)
    return [(entry, found) for entry, found in written if entry.maturity not in unknown]


def _said(entry: Entry, found: dict[str, Given], stated: str | None) -> str | None:
    given = found[UNNAMED]
    if any(is_in_bp(part.cell) for part in given.parts):
        return SPREAD
    if entry.kind or given.coupon:
        return entry.kind or (PRICE if stated == PRICE else UPFRONT)
    for kind in (UPFRONT, PRICE, SPREAD):  # a bid and an ask are of the mid beside them
        if kind in found and any(size_of(part.cell) for part in found[kind].parts):
            return kind
    if (runs := found.get(RUNNING)) and runs.mid and given.sides and not stated:
        bid, ask = (size_of(part.cell) for part in given.sides)
        if bid <= size_of(runs.mid.cell) <= ask and size_of(runs.mid.cell) != 100:  # 100 may be a coupon beside prices
            return SPREAD
    return stated


def _name(found: dict[str, Given], kind: str) -> None:
    given, other = found.pop(UNNAMED), found.get(kind)
    found[kind] = Given(other.mid or given.mid, other.sides or given.sides, other.coupon) if other else given


def size_of(cell: Cell) -> float:
    """As it is shown: 28.5% is 28.5."""
    return cells.number(cell) * (1e4 if is_in_bp(cell) else 100 if cells.names_unit(cell) else 1)


def _by_shape(sizes: list[float], paid: list[bool], has_spreads: bool) -> list[str]:
    """From the equity up, prices rise towards par and beyond, while upfronts and spreads fall.

    `paid` says which have a coupon. An equity that alone has one is in points, below tranches quoted in spread.
    """
    count, (equity, *rest) = len(sizes), sizes
    if paid[0] and not any(paid[1:]) and abs(equity) <= 100 and (rest or has_spreads):
        are_spreads = not rest or (rest[0] > equity and rest == sorted(rest, reverse=True) and rest[-1] > 0)
        return [UPFRONT, *[SPREAD] * len(rest)] * are_spreads
    if rest and all(low < high for low, high in pairwise(sizes)):
        return [PRICE] * count * (all(paid) and equity > 2 and 90 < sizes[-1] < 200)
    if not (rest and all(low > high for low, high in pairwise(sizes))):
        return []
    if equity > 100:
        return [SPREAD] * count * (equity > 150 and sizes[-1] >= 0)
    return [UPFRONT] * count * (all(paid) or sizes[-1] < 0)
