"""Each entry's quote: an upfront, a price or a spread, one way or two, with its coupon and the dealer's delta."""

import re
from collections.abc import Mapping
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
)
from tranchelet_addin.tables.run.entries import Entries, Entry
from tranchelet_addin.tables.run.figures import DATE_SERIALS, is_in_bp
from tranchelet_addin.tables.run.written import Given, Part, Written, given_in, size_of, with_kinds
from tranchelet_addin.tables.table import Column

READERS: dict[str, Reader[float]] = {UPFRONT: cells.number, PRICE: cells.price, SPREAD: cells.coupon}
_STANDARD_COUPONS = {0.0, 0.0025, 0.01, 0.03, 0.05}
_WIDE, _TOO_WIDE = 0.03, 0.1  # between bid and ask, of upfront
_SAME_UPFRONT = 1e-3


class Level(NamedTuple):
    """As decimals; a price as its upfront."""

    mid: float
    bid: float | None = None
    ask: float | None = None


class Prices:
    def __init__(self, entries: Entries, settings: Mapping[str, Any]) -> None:
        self._entries, self._table, self._coupon = entries, entries.table, settings.get("coupon")
        self._given: list[Written] = []
        for entry in entries.tranches:
            try:
                found = {holds: given_in(entries, entry, holds) for holds in (*QUOTED, RUNNING, COUPON)}
                self._given.append((entry, {holds: given for holds, given in found.items() if given}))
            except TrancheletError as error:
                entries.faults.append((entry.maturity, error))
        every = [given for _, found in self._given for given in found.values()]
        self._has_slashes = any(given.sides and given.sides[0].column == given.sides[1].column for given in every)
        self.is_dealers = bool(entries.label) or any(not given.mid for given in every)
        self._given = with_kinds(entries, self._given, settings)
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

    def _levels(self, entry: Entry, found: dict[str, Given]) -> dict[str, Level]:
        levels = {kind: self._level(entry, kind, given) for kind, given in found.items()}
        if added := next((given.coupon for given in found.values() if given.coupon), None):
            levels[COUPON] = Level(cells.read(cells.coupon, added, self._table.where(entry.row, COUPON)))
        if entry.named.coupon:
            where = self._table.where(entry.row, self._entries.first)
            named = Level(cells.read(cells.coupon, entry.named.coupon, where))
            if abs(levels.setdefault(COUPON, named).mid - named.mid) > 1e-12 or (
                levels.keys() & {UPFRONT, PRICE} and abs(levels.get(RUNNING, named).mid - named.mid) > 1e-12
            ):
                raise TrancheletError(f"{where}: its coupon of {1e4 * named.mid:g} bp is not the row's. Keep one.")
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
            shown = " and ".join(f"{size_of(part.cell):g}" for part in given.sides)
            problem = "crossed" if bid > ask else "too far apart to be one"
            raise TrancheletError(
                f"{self._table.where(entry.row, column)}: as a bid and an ask, {shown} are {problem}. "
                "Write both in full, the lower first."
            )
        is_unsigned = kind == UPFRONT and bid < 0 < ask and ask - bid > _WIDE / 3
        if is_unsigned or ask - bid > (bid / 2 + 5e-4 if is_spread else _WIDE):  # -1.1/0.9 may have lost a minus
            self._table.note([entry.row], column, "the bid and the ask are far apart. Check that both are in full.")
        return Level(values[0] if given.mid else (bid + ask) / 2, min(bid, ask), max(bid, ask))

    def _value(self, entry: Entry, kind: str, part: Part) -> float:
        table, (column, cell) = self._table, part
        where = table.where(entry.row, column)
        if self._has_slashes and isinstance(cell, float) and DATE_SERIALS[0] < cell < DATE_SERIALS[1]:
            raise TrancheletError(
                f"{where}: {cell:g} looks like a date, as Excel makes of 5/6. Paste again, into cells for Text."
            )
        if kind == SPREAD and self.is_dealers and not entry.strikes[0] and self._alone_in_percent(entry, part):
            raise TrancheletError(
                f"{where}: it is in percent among spreads in bp, as an upfront would be. Put it under Upfront, with "
                "its Coupon; or if it is a spread, give it in bp."
            )
        if kind == UPFRONT and self._in_points and not column.unit:
            column = column._replace(unit="%")
        value = cells.read(READERS.get(kind, cells.coupon), cell, where, column.unit)
        meaning = {UPFRONT: UPFRONT, PRICE: PRICE}.get(kind, RUNNING)
        if table.meanings.setdefault(column.at, meaning) == meaning:  # so that its size is judged
            table.values_read.setdefault(column, [None] * len(table.rows))[entry.row] = value
        return value

    def _alone_in_percent(self, entry: Entry, part: Part) -> bool:
        def in_percent(cell: Cell) -> bool:
            return cells.names_unit(cell) and not is_in_bp(cell)

        others = (found for other, found in self._given if other.strikes[0] and SPREAD in found)
        is_alone = any(not in_percent(found[SPREAD].parts[0].cell) for found in others)
        return in_percent(part.cell) and is_alone and not self._upfronts(entry)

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
