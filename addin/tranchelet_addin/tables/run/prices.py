"""Each entry's quote: an upfront, a price or a spread, one way or two, with its coupon and the dealer's delta."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from tranchelet import TrancheletError, TrancheQuote
from tranchelet.checks import between, running
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Reader
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.run.columns import (
    COUPON,
    DELTA,
    POINTS,
    PRICE,
    QUOTED,
    RUNNING,
    SPREAD,
    UNNAMED,
    UPFRONT,
    Role,
    kind_in,
)
from tranchelet_addin.tables.run.entries import Entries, Entry
from tranchelet_addin.tables.run.figures import Figure, is_in_bp
from tranchelet_addin.tables.table import Column

READERS: dict[str, Reader[float]] = {UPFRONT: cells.number, PRICE: cells.price, SPREAD: cells.coupon}
_STANDARD_COUPONS = {0.0, 0.0025, 0.01, 0.03, 0.05}
_WIDE, _TOO_WIDE = 0.03, 0.1  # between bid and ask, of upfront
_SAME_UPFRONT = 1e-3
_DATE_SERIALS = (18_000, 110_000)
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


class Level(NamedTuple):
    """As decimals; a price as its upfront."""

    mid: float
    bid: float | None = None
    ask: float | None = None


def given_in(entries: Entries, entry: Entry, holds: str) -> Given | None:
    mid, bid, ask = (entry.roles.get(Role(holds, side)) for side in ("", "Bid", "Ask"))
    both: Figure | None = entries.read(entry, mid, entries.figures.two_way)
    ends = [(column, figure) for column in (bid, ask) if (figure := entries.read(entry, column, entries.figures.one_way))]
    sides = tuple(Part(column, figure.parts[0]) for column, figure in ends if column)
    if len(sides) == 1 and not both:
        where = entries.table.where(entry.row, sides[0].column)
        raise TrancheletError(f"{where}: it is one side only. Give both the bid and the ask, or a mid.")
    if len(sides) == 1:
        entries.table.note([entry.row], sides[0].column, "it is one side only, and is not read.")
        sides = ()
    if not (both and mid):
        return Given(None, sides, ends[-1][1].coupon) if sides else None
    parts = tuple(Part(mid, cell) for cell in both.parts)
    return Given(parts[0], sides, both.coupon) if len(parts) == 1 else Given(None, parts, both.coupon)


class Prices:
    def __init__(self, entries: Entries, settings: Mapping[str, Any]) -> None:
        self._entries, self._table, self._coupon = entries, entries.table, settings.get("coupon")
        self._given: list[tuple[Entry, dict[str, Given]]] = []
        for entry in entries.tranches:
            try:
                found = {holds: given_in(entries, entry, holds) for holds in (*QUOTED, RUNNING, COUPON)}
                self._given.append((entry, {holds: given for holds, given in found.items() if given}))
            except TrancheletError as error:
                entries.faults.append((entry.maturity, error))
        every = [given for _, found in self._given for given in found.values()]
        self._has_slashes = any(given.sides and given.sides[0].column == given.sides[1].column for given in every)
        self.is_dealers = bool(entries.label) or any(not given.mid for given in every)
        titles = words_of(" ".join(caption.rest for caption in entries.captions)) - {"bp", "bps"}
        self._name_kinds(settings.get("quote_type") or kind_in(titles))
        upfronts = [part for _, found in self._given if UPFRONT in found for part in found[UPFRONT].parts]
        plain = [part for part in upfronts if not (part.column.unit or cells.names_unit(part.cell))]
        is_said = any(words_of(part.column.label) & POINTS for part in plain)
        is_large = any(abs(cells.number(part.cell)) > 1 for part in plain)  # as no fraction of the notional is
        self._in_points = is_said + is_large + self.is_dealers > 1
        if is_said and not self._in_points:
            self._table.note([0], plain[0].column, "it is read as a fraction. If it is in points, add the % sign.")
        self.has_prices = any(PRICE in found for _, found in self._given)

    def quotes(self) -> list[tuple[Entry, TrancheQuote]]:
        levels: list[tuple[Entry, dict[str, Level]]] = []
        for entry, found in self._given:
            try:
                levels.append((entry, self._levels(entry, found)))
            except TrancheletError as error:
                self._entries.faults.append((entry.maturity, error))
        paid = (own for _, own in levels if (upfront := own.get(UPFRONT) or own.get(PRICE)) and upfront.mid)
        coupons = {0.01, 0.05, *(level.mid for own in paid if (level := _first(own, COUPON, RUNNING, SPREAD)))}
        quotes = []
        for entry, own in levels:
            try:
                quotes.append((entry, self._quote(entry, own, coupons)))
            except TrancheletError as error:
                self._entries.faults.append((entry.maturity, error))
        if quotes and all(q.running in coupons and q.running_bid is None and not self._upfronts(e) for e, q in quotes):
            column = next(c for role, c in quotes[0][0].roles.items() if role.holds in (*QUOTED, RUNNING, COUPON))
            if not any(UNNAMED in (role.holds for role in entry.roles) for entry, _ in quotes):
                text = "there is no Upfront, so these are read as par spreads. If they are coupons, add one."
                self._table.note([0], column, text)
        return quotes

    def _upfronts(self, entry: Entry) -> list[Column]:
        return [column for role, column in entry.roles.items() if role.holds in (UPFRONT, PRICE)]

    def _name_kinds(self, stated: str | None) -> None:
        """Give each quote under a header like Bid the kind that its cell, its row or the run says it is."""
        unsaid = defaultdict(list)
        for entry, found in self._given:
            if given := found.get(UNNAMED):
                if kind := self._kind_of(entry, found, given, stated):
                    self._name(found, kind)
                else:
                    unsaid[entry.maturity].append((entry, found))
        for maturity, group in unsaid.items():
            group.sort(key=lambda each: each[0].strikes)
            sizes = [_size(found[UNNAMED].parts[0].cell) for _, found in group]
            (first, given), has_coupons = group[0], all(self._has_coupon(*each) for each in group)
            column = given[UNNAMED].parts[0].column
            if not (kind := _by_shape(sizes, has_coupons)):
                cause = f"nothing says whether the quotes are upfronts, prices or spreads. {_SAY_WHICH}"
                cause += "; in a mixed run, write bp after each spread."
                self._entries.faults.append((maturity, TrancheletError(f"{self._table.where(first.row, column)}: {cause}")))
                self._given = [each for each in self._given if each not in group]
                continue
            place = self._table.header_place(column.at)
            note(place, f"nothing says what the quotes are, and they are read as {kind.lower()}s. {_SAY_WHICH}.")
            for _, found in group:
                self._name(found, kind)

    def _kind_of(self, entry: Entry, found: dict[str, Given], given: Given, stated: str | None) -> str | None:
        if any(is_in_bp(part.cell) for part in given.parts):
            return SPREAD
        if entry.kind or given.coupon:
            return entry.kind or UPFRONT
        beside = (kind for kind in READERS if kind in found and any(_size(part.cell) for part in found[kind].parts))
        if kind := next(beside, None):
            return kind
        runs = found.get(RUNNING) or found.get(COUPON)
        if runs and runs.mid and given.sides and not stated:
            bid, ask = (_size(part.cell) for part in given.sides)
            if bid <= _size(runs.mid.cell) <= ask and _size(runs.mid.cell) != 100:
                return SPREAD
        has_own = any(role.holds in (RUNNING, COUPON) for role in entry.roles)
        is_blank = has_own and not self._has_coupon(entry, found)
        return SPREAD if is_blank and stated != PRICE and entry.strikes[0] else stated

    def _name(self, found: dict[str, Given], kind: str) -> None:
        given, other = found.pop(UNNAMED), found.get(kind)
        found[kind] = Given(other.mid or given.mid, other.sides or given.sides, other.coupon) if other else given

    def _has_coupon(self, entry: Entry, found: dict[str, Given]) -> bool:
        return bool(self._coupon is not None or entry.coupon or found.keys() & {RUNNING, COUPON})

    def _levels(self, entry: Entry, found: dict[str, Given]) -> dict[str, Level]:
        levels = {kind: self._level(entry, kind, given) for kind, given in found.items()}
        if added := next((given.coupon for given in found.values() if given.coupon), None):
            levels[COUPON] = Level(cells.read(cells.coupon, added, self._table.where(entry.row, COUPON)))
        return levels

    def _level(self, entry: Entry, kind: str, given: Given) -> Level:
        values = [self._value(entry, kind, part) for part in given.parts]
        if not given.sides:
            return Level(values[0])
        column, is_spread = given.sides[0].column, kind not in (UPFRONT, PRICE)
        bid, ask = values[-2:][:: -1 if kind == PRICE else 1]  # the higher price is the lower upfront
        if given.mid and not min(bid, ask) - 1e-12 <= values[0] <= max(bid, ask) + 1e-12:
            self._table.note([entry.row], column, "the mid is not between the bid and the ask, which are not read.")
            return Level(values[0])
        if not given.mid and (bid > ask or (not is_spread and ask - bid > _TOO_WIDE)):
            shown = " and ".join(f"{_size(part.cell):g}" for part in given.sides)
            problem = "crossed" if bid > ask else "too far apart to be one"
            raise TrancheletError(
                f"{self._table.where(entry.row, column)}: as a bid and an ask, {shown} are {problem}. "
                "Write both in full, the lower first."
            )
        if ask - bid > (bid / 2 + 5e-4 if is_spread else _WIDE):
            self._table.note([entry.row], column, "the bid and the ask are far apart. Check that both are in full.")
        return Level(values[0] if given.mid else (bid + ask) / 2, min(bid, ask), max(bid, ask))

    def _value(self, entry: Entry, kind: str, part: Part) -> float:
        table, (column, cell) = self._table, part
        where = table.where(entry.row, column)
        if self._has_slashes and isinstance(cell, float) and _DATE_SERIALS[0] < cell < _DATE_SERIALS[1]:
            raise TrancheletError(
                f"{where}: {cell:g} looks like a date, as Excel makes of 5/6. Format the cells as Text, and paste again."
            )
        if kind == UPFRONT and self._in_points and not column.unit:
            column = column._replace(unit="%")
        value = cells.read(READERS.get(kind, cells.coupon), cell, where, column.unit)
        meaning = {UPFRONT: UPFRONT, PRICE: PRICE}.get(kind, RUNNING)
        if table.meanings.setdefault(column.at, meaning) == meaning:  # so that its size is judged
            table.values_read.setdefault(column, [None] * len(table.rows))[entry.row] = value
        return value

    def _quote(self, entry: Entry, own: dict[str, Level], coupons: set[float]) -> TrancheQuote:
        table, row = self._table, entry.row
        upfront, coupon, spread = _first(own, UPFRONT, PRICE), _first(own, COUPON, RUNNING), own.get(SPREAD)
        if not spread and coupon and (coupon.bid is not None or {COUPON, RUNNING} <= own.keys()):
            spread, coupon = own.get(RUNNING, coupon), own.get(COUPON) if RUNNING in own else None
        if upfront and PRICE in own and abs(own[PRICE].mid - upfront.mid) > _SAME_UPFRONT:
            table.note([row], PRICE, "it is not 100 less the points upfront, and is not read.")
        quote = TrancheQuote(*entry.strikes, 0.0, 0.0, entry.maturity, delta=self._delta(entry))
        if spread and upfront in (None, Level(0.0)):
            if coupon and coupon.mid and not (spread.bid or spread.mid) <= coupon.mid <= (spread.ask or spread.mid):
                note(table.place, "a spread with no upfront is read as all running, whatever the coupon beside it.")
            value = running(spread.mid, table.where(row, RUNNING))
            return quote._replace(running=value, running_bid=spread.bid, running_ask=spread.ask)
        paid = coupon.mid if coupon else self._stated_coupon(entry) if upfront else None
        if paid is None and spread:
            if spread.bid is not None or (self.is_dealers and spread.mid not in _STANDARD_COUPONS):
                raise TrancheletError(
                    f"{table.where(row, SPREAD)}: beside an upfront, it may be the coupon or the same quote as a "
                    "spread. Head it Running if it is the coupon; or else give a Coupon, as a column or a key."
                )
            paid = spread.mid
        if paid is None:
            problem = "it is blank, so there is only half a quote" if upfront else "there is no quote"
            remedy = "Give the running spread or coupon, or 0 if there is none; the key Coupon gives one for all."
            raise TrancheletError(f"{table.where(row, RUNNING)}: {problem}. {remedy}")
        unnamed = [column for role, column in entry.roles.items() if role.holds in (UNNAMED, SPREAD)]
        filled = [column for column in (*self._upfronts(entry), *unnamed) if table.is_filled(column)]
        if not upfront and paid in coupons and filled:
            raise TrancheletError(
                f"{table.where(row, filled[0].label)}: it is blank beside what looks like a coupon. Give it, or an "
                "upfront of 0."
            )
        points, bid, ask = upfront or Level(0.0)
        points = between(points, table.where(row, UPFRONT), -1, 1)
        return quote._replace(upfront=points, running=running(paid, table.where(row, RUNNING)), bid=bid, ask=ask)

    def _stated_coupon(self, entry: Entry) -> float | None:
        if self._coupon is not None or not entry.coupon:
            return self._coupon
        return cells.read(cells.coupon, entry.coupon, f"{self._table.place}, {COUPON}")

    def _delta(self, entry: Entry) -> float | None:
        """It moves no price, so one that cannot be read is only noted."""
        try:
            delta: float | None = self._entries.read(entry, entry.roles.get(Role(DELTA)), _multiple)
        except TrancheletError:
            self._table.note([entry.row], entry.roles[Role(DELTA)], "it is not a number like 7.5x, and is not read.")
            return None
        return delta


def _first(levels: dict[str, Level], *kinds: str) -> Level | None:
    return next((levels[kind] for kind in kinds if kind in levels), None)


def _multiple(cell: Cell, unit: str | None) -> float:
    times = re.fullmatch(r"(.*\d) ?[xX\u00d7]\s*", cell) if isinstance(cell, str) else None
    return cells.number(times[1] if times else cell, unit)


def _size(cell: Cell) -> float:
    """As it is shown: 28.5% is 28.5."""
    return cells.number(cell) * (1e4 if is_in_bp(cell) else 100 if cells.names_unit(cell) else 1)


def _by_shape(sizes: list[float], has_coupons: bool) -> str | None:
    """From the equity up, prices rise towards par and beyond, while upfronts and spreads fall."""
    if len(sizes) < 2:
        return None
    if all(low < high for low, high in pairwise(sizes)):
        return PRICE if has_coupons and sizes[0] > 2 and 90 < sizes[-1] < 200 else None
    if not all(low > high for low, high in pairwise(sizes)):
        return None
    if sizes[0] > 100:
        return SPREAD if sizes[-1] >= 0 and sizes[0] > 150 else None
    return UPFRONT if has_coupons or sizes[-1] < 0 else None
