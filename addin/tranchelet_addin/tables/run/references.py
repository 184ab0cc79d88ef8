"""The index level that a run is struck at: from a key, a column, a row of its own or a caption."""

from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any, NamedTuple

from tranchelet import IndexQuote, TrancheletError
from tranchelet.host import Horizon, level_of
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, is_blank
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.run.columns import (
    COUPON,
    INDEX_COUPON,
    PRICE,
    QUOTED,
    REFERENCE,
    RUNNING,
    SPREAD,
    UNNAMED,
    UPFRONT,
    Role,
    kind_in,
)
from tranchelet_addin.tables.run.entries import Entries, Entry
from tranchelet_addin.tables.run.figures import is_in_bp, strikes_in
from tranchelet_addin.tables.run.prices import READERS
from tranchelet_addin.tables.run.written import given_in
from tranchelet_addin.tables.sizes import judge_cell

_KEYS = {"reference": None, "reference_spread": SPREAD, "reference_price": PRICE}


class Said(NamedTuple):
    """A level as it is written: one figure, or a bid and an ask."""

    where: str
    maturity: Horizon | None
    parts: tuple[Cell, ...]
    kind: str | None = None
    unit: str | None = None
    coupon: float | None = None


class Reference(NamedTuple):
    quote: IndexQuote
    where: str
    is_named: bool  # as a spread or a price


class References:
    """`usual` is the coupon that the tranches suggest for their index."""

    def __init__(self, entries: Entries, settings: Mapping[str, Any], has_prices: bool, usual: float | None) -> None:
        self._entries, self._settings, self._has_prices, self._usual = entries, settings, has_prices, usual
        self._maturities = list(dict.fromkeys(entry.maturity or entries.maturity for entry in entries.tranches))
        column = Role(INDEX_COUPON)
        stated = [
            settings.get("index_coupon"),
            *(entries.read(entry, entry.roles.get(column), cells.coupon) for entry in entries.tranches),
            *(
                cells.read(cells.coupon, c.index_coupon, entries.table.place)
                for c in entries.captions
                if c.index_coupon
            ),
        ]
        self.index_coupon: float | None = next((coupon for coupon in stated if coupon is not None), None)

    def by_maturity(self) -> dict[Horizon, Reference]:
        found: dict[Horizon, Reference] = {}
        keys = list(self._in_keys())
        for said in (*keys, *self._in_table()):
            if (maturity := self._maturity_of(said)) is None:
                continue  # nor have the quotes one, which is refused
            try:
                own = self._reference(said, maturity)
                first = found.setdefault(maturity, own)
                if level_of(first.quote) == level_of(own.quote):
                    continue
                levels = (
                    f"the index's level is {level_of(own.quote)} here, and {level_of(first.quote)} in {first.where}"
                )
                if said in keys or first.where not in (key.where for key in keys):
                    raise TrancheletError(f"{said.where}: {levels}. Give one level for each maturity.")
                note(self._entries.table.place, f"{levels}, which is used.")
            except TrancheletError as error:
                self._entries.faults.append((maturity, error))
        return found

    def _maturity_of(self, said: Said) -> Horizon | None:
        maturity = said.maturity or self._entries.maturity
        if maturity in self._maturities or not self._maturities:
            return maturity if self._maturities else None
        if len(self._maturities) == 1 and said.maturity in (None, self._entries.maturity):
            return self._maturities[0]
        if any(maturity == own for own, _ in self._entries.faults):
            return None
        raise TrancheletError(
            f"{said.where}: this level is for none of the quotes' maturities in particular. Give a Ref column, with "
            "each maturity's level beside its quotes."
        )

    def _in_keys(self) -> Iterator[Said]:
        for key, kind in _KEYS.items():
            if key in self._settings:
                cell, unit = self._settings[key]
                where = f"the key {key.replace('_', ' ').capitalize()}"
                parts = cells.read(self._entries.figures.two_way, cell, where).parts
                yield Said(where, None, parts, kind, unit)

    def _in_table(self) -> Iterator[Said]:
        entries, table = self._entries, self._entries.table
        for caption, maturity in entries.stated:
            where = f"{table.place}, Ref {caption.level}"
            if entries.is_shared:
                raise TrancheletError(
                    f"{where}: several indices share the table. Give each one's level in a Ref column."
                )
            yield Said(
                where,
                maturity,
                cells.read(entries.figures.two_way, caption.level, where).parts,
                kind_in(words_of(caption.level_words)),
            )
        for entry in (*entries.tranches, *entries.of_the_index):
            try:
                yield from self._in_columns(entry)
                if entry in entries.of_the_index:
                    yield from self._in_row(entry)
            except TrancheletError as error:
                entries.faults.append((entry.maturity, error))

    def _in_columns(self, entry: Entry) -> list[Said]:
        """A spread and a price side by side are one level twice, and the price needs no conversion."""
        entries = self._entries
        for kind in (PRICE, UPFRONT, SPREAD, ""):
            column = entry.roles.get(Role(REFERENCE, kind))
            if column and (figure := entries.read(entry, column, entries.figures.two_way)):
                where = entries.table.where(entry.row, column)
                return [Said(where, entry.maturity, figure.parts, kind or None, column.unit)]
        return []

    def _in_row(self, entry: Entry) -> list[Said]:
        """A row named Ref may have its level under any header; one named 0-100% is quoted as the tranches are."""
        entries = self._entries
        label = entries.cell(entry, entries.first)
        found = {
            holds: given
            for holds in (*QUOTED, RUNNING, COUPON)
            if (given := given_in(entries, entry, holds, is_level=True))
        }
        named, where = kind_in(words_of(str(label))) or entry.kind, entries.table.where(entry.row)
        if not found:
            taken = {column.at for roles in entries.by_maturity.values() for column in roles.values()}
            others = (cell for at, cell in enumerate(entries.table.rows[entry.row]) if at not in taken)
            figures = tuple(cell for cell in others if not is_blank(cell) and cells.is_number(cell))
            if len(figures) != 1 and len(entries.by_maturity) == 1 and not self._in_columns(entry):
                raise TrancheletError(f"{where}: the index has no level. Give it under the quotes, or remove the row.")
            return [Said(where, entry.maturity, figures, named)] * (len(figures) == 1)
        holds = named if named in found else next(each for each in (PRICE, SPREAD, *found) if each in found)
        given = found.pop(holds)
        parts = [given.mid] if given.mid else list(given.sides)
        is_upfront = holds in (UPFRONT, UNNAMED) and cells.number(parts[0].cell) < 0
        is_upfront |= holds == UPFRONT and (bool(strikes_in(label)) or cells.names_unit(parts[0].cell))
        kind = named or (UPFRONT if is_upfront else holds if holds in (PRICE, SPREAD) else None)
        beside = next((own.mid for key in (COUPON, RUNNING) if (own := found.get(key)) and own.mid), None)
        coupon = cells.read(cells.coupon, beside.cell, where, beside.column.unit) if beside else None
        unit = parts[0].column.unit if holds == kind else None
        return [Said(where, entry.maturity, tuple(part.cell for part in parts), kind, unit, coupon)]

    def _reference(self, said: Said, maturity: Horizon) -> Reference:
        named = SPREAD if said.unit == "bp" or any(map(is_in_bp, said.parts)) else said.kind
        kind = named or (PRICE if self._has_prices else SPREAD)
        unit = said.unit or ("%" if kind == UPFRONT and self._is_in_points(said) else None)
        values = [cells.read(READERS[kind], part, said.where, unit) for part in said.parts]
        judge_cell(kind, said.parts[0], values[0], said.where, unit)
        if max(values) - min(values) > (max(values) / 5 if kind == SPREAD else 0.02):
            raise TrancheletError(f"{said.where}: its bid and ask are too far apart to be one. Write both in full.")
        coupon = next((each for each in (self.index_coupon, said.coupon) if each is not None), self._usual)
        place = self._entries.table.place
        if coupon is None and kind != SPREAD:
            raise TrancheletError(f"{said.where}: this level needs the index's coupon. Give the key Index coupon.")
        if coupon is None:
            note(place, "the reference is read as a par spread. If it is a quoted one, give the key Index coupon.")
        elif self.index_coupon is None and said.coupon is None:
            note(
                place, f"the index is taken to pay {1e4 * coupon:g} bp, as its tranches do. Give the key Index coupon."
            )
        level = fmean(values)
        quote = IndexQuote(maturity, level, coupon) if kind == SPREAD else IndexQuote(maturity, None, coupon, level)
        return Reference(quote, said.where, named is not None)

    def _is_in_points(self, said: Said) -> bool:
        """As the tranches' upfronts are; or, where they have none, as dealers quote an index."""
        table = self._entries.table
        units = {column.unit for column in table.values_read if table.meanings.get(column.at) == UPFRONT}
        return not units or "%" in units
