"""A table of CDS quotes, with a row for each name or for each quote, as arrays."""

from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

import numpy as np

from tranchelet import Quotes, Tenor, TrancheletError
from tranchelet.checks import squeezed
from tranchelet.host import Floats
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.accounts import account
from tranchelet_addin.tables.fixed_recovery import note_beside_quotes
from tranchelet_addin.tables.headers import spelt, words_of
from tranchelet_addin.tables.history import date_column, keep_the_days
from tranchelet_addin.tables.limits import MOST_QUOTED_NAMES, MOST_TENORS, within
from tranchelet_addin.tables.names import Curve, name_column, note_lost_tiers, qualifiers, read_names, settle_repeats
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.quote_columns import PAR, PRICE, QUOTED, Quoted, long_columns, wide_columns
from tranchelet_addin.tables.summaries import check_summaries
from tranchelet_addin.tables.table import Column, Table, combined

_MISSING = {"na", "n/a", "n.a.", "n.a", "nan", "null", "none", "-", "--", "\u2013", "\u2014", "nq", "n/q", "no quote"}
_PENDING = ("requesting", "retrieving", "loading", "pending", "getting")
_PLACEHOLDERS = (999, 9_999, 99_999, 999_999, 999.99, 9_999.99)  # as a feed writes them, in bp
_FOR_A_POOL = ("Notional", "Weight", "Weights", "Index weight", "Realised recovery", "Pool")
_Found = TypeVar("_Found")


class QuoteSheet:
    """A table's quotes as arrays with a row for each name. Faults of single names are left in the table."""

    def __init__(self, table: Table, today: date, declared: str | None, default_recovery: float | None) -> None:
        """`declared` is the option Quote type."""
        if not table.rows:
            table.check()
        self._table, table.takes_units, table.today = table, True, today
        self._layout_errors: list[TrancheletError] = []
        self._check_chosen_columns()
        self._name = self._found(lambda: name_column(table))
        recovery = self._found(lambda: self._recovery_column(default_recovery))
        hazard = self._found(lambda: table.find("Hazard", "Hazard rate"))
        sector = self._found(lambda: table.find("Sector"))
        self._long: Column | None = None  # the tenors, if each row has its own
        self._quoted: list[Quoted] = []
        self._found(lambda: self._find_quotes(declared or PAR, hazard))
        self.are_quoted_spreads = any(each.kind == QUOTED for each in self._quoted)
        coupon = self._found(lambda: self._coupon_column(is_declared=declared is not None))

        table.keep_filled(self._name, recovery, hazard, self._long, *(each.column for each in self._quoted))
        self._row_tenors = self._read_keys(today)
        self._rows_of: dict[str, list[int]] = {}
        for index, label in enumerate(table.labels):
            if label is not None:
                self._rows_of.setdefault(label, []).append(index)
        within(len(self._rows_of), MOST_QUOTED_NAMES, "names", table.place)
        self.tenors = list(dict.fromkeys(filter(None, [*self._row_tenors, *(each.tenor for each in self._quoted)])))
        within(len(self.tenors), MOST_TENORS, "tenors", table.place)

        self._sectors = self._by_name(sector, self._read_with_gaps(sector, cells.text))
        self._arrays = {
            "recoveries": self._recoveries(recovery, default_recovery),
            "coupons": np.array(self._by_name(coupon, table.read(coupon, cells.coupon)), dtype=float),
            "hazards": np.array(self._by_name(hazard, table.read(hazard, cells.number)), dtype=float),
            **self._read_quotes(),
        }
        check_summaries(table)
        if not self._layout_errors:
            self._check_stray_upfronts()
            table.expect_headers(*_FOR_A_POOL)
            note_beside_quotes(table)
            self._found(lambda: account(table))
        if self._layout_errors:
            raise combined([*self._layout_errors, *(error for _, error in sorted(table.faults, key=lambda f: f[0]))])
        if not table.rows or (self._long and None in table.labels):
            table.check()  # a quote without a name might be any curve's
        self._note_odd_quotes(recovery)

    def curves(self) -> dict[str, Curve]:
        table, kinds = self._table, list(zip(*qualifiers(self._table), strict=True))
        assert self._name
        firsts = ((name, rows[0]) for name, rows in self._rows_of.items())
        return {name: Curve(cells.text(table.rows[index][self._name.at]), *kinds[index]) for name, index in firsts}

    def rows_quoting(self, tenor: date | Tenor) -> list[int]:
        """In a table with one quote to a row."""
        return [index for index, own in enumerate(self._row_tenors) if own == tenor]

    def sound(self) -> list[int]:
        """The positions of the names that have no fault so far."""
        at_fault = {self._table.labels[index] for index, _ in self._table.faults}
        return [position for position, name in enumerate(self._rows_of) if name not in at_fault]

    def quotes(self, chosen: list[int]) -> Quotes:
        names, rows = list(self._rows_of), np.array(chosen)
        arrays = {key: values[rows] for key, values in self._arrays.items()}
        return Quotes([names[i] for i in chosen], self.tenors, sectors=[self._sectors[i] for i in chosen], **arrays)

    def source_of(self, name: str, field: str) -> tuple[int, Column | str]:
        """The row and column behind one of the engine's faults, whose field may be a tenor."""
        rows = self._rows_of[name]
        if self._long:
            return next((index for index in rows if str(self._row_tenors[index]) == field), rows[0]), field
        columns = [each.column for each in self._quoted if str(each.tenor) == field]
        return rows[0], next((each for each in columns if not cells.is_blank(self._cell(rows[0], each))), field)

    def _cell(self, index: int, column: Column) -> Any:
        return self._table.rows[index][column.at]

    def _found(self, find: Callable[[], _Found]) -> _Found | None:
        """Note a fault of the layout and carry on, so that the rest are reported with it."""
        try:
            return find()
        except TrancheletError as error:
            self._layout_errors.append(error)
            return None

    def _check_chosen_columns(self) -> None:
        for key in ("Name", "Recovery"):
            if (header := self._table.source.option(f"{key.lower()}_column")) and not self._table.headed(header):
                cause = f"the option {key} column is '{header}', and no column is headed so. Correct the option."
                raise TrancheletError(f"{self._table.place}: {cause}")

    def _recovery_column(self, default: float | None) -> Column | None:
        table = self._table
        if default is not None:
            return table.optional("Recovery")
        try:
            return table.require("Recovery")
        except TrancheletError as error:
            if "there is no" in str(error):
                error.args = (f"{error} To give every name the same, set the option Default recovery.",)
            raise

    def _find_quotes(self, declared: str, hazard: Column | None) -> None:
        table = self._table
        self._quoted = wide_columns(table, declared)
        if not self._quoted:
            self._long, self._quoted = long_columns(table, declared)
        if not (self._quoted or hazard):
            raise TrancheletError(
                f"{table.place}: no column holds quotes. Head them with tenors like 5Y, or give a Tenor and a Spread "
                "in each row, or give a Hazard."
            )
        by_kind = {each.kind: each.column for each in self._quoted}
        if PAR in by_kind and QUOTED in by_kind:
            both = table.both(by_kind[PAR], by_kind[QUOTED])
            raise TrancheletError(f"{both} are a par spread and a quoted spread. Give spreads of one kind.")
        table.meanings |= {each.column.at: each.kind if each.is_upfront else "Spread" for each in self._quoted}

    def _coupon_column(self, *, is_declared: bool) -> Column | None:
        table = self._table
        if any(each.kind != PAR for each in self._quoted):
            return table.require("Coupon", "Running")
        keys = spelt(("Coupon", "Running"))
        idle = [column for column in table.columns if squeezed(column.label) in keys and table.is_filled(column)]
        table.expect(*idle)
        if idle and not is_declared and not all("par" in words_of(each.column.label) for each in self._quoted):
            note(
                table.header_place(idle[0].at),
                f"'{idle[0].header}' is not read, since the quotes are taken as par spreads. Set the option Quote type "
                "to Quoted spread, Upfront or Price if they are against this coupon, or else to Par spread.",
            )
        return None

    def _check_stray_upfronts(self) -> None:
        """Beside an upfront with no tenor, a name's spread may be only its running coupon."""
        table = self._table
        for column in table.columns:
            if column.at not in table.used and squeezed(column.label) in ("upfront", "pointsupfront", "puf"):
                cause = (
                    "it has no tenor, so it would be ignored. Head it like 5Y upfront and give a Coupon, or clear it."
                )
                table.expect(column)
                for index, row in enumerate(table.rows):
                    if cells.is_number(row[column.at]) and cells.number(row[column.at]):
                        table.fault(index, column, cause)

    def _read_keys(self, today: date) -> list[date | Tenor | None]:
        """Label the rows, keep the day's, and settle repeats. Returns each row's tenor, if it has its own."""
        table = self._table
        if not self._long and not date_column(table):
            within(len(table.rows), MOST_QUOTED_NAMES, "names", table.place)
        keys = read_names(table, self._name) if self._name else list(table.labels)
        if not self._long and self._layout_errors and not self._quoted:
            return []  # the table may be a long one, where names do repeat
        if self._long:
            tenors = table.read(self._long, cells.horizon, required=True)
            keys = [f"{a} {b}" if a and b else None for a, b in zip(keys, tenors, strict=True)]
        table.keep(kept := keep_the_days(table, today, keys))
        settle_repeats(table, [keys[index] for index in kept])
        return table.values_read[self._long] if self._long else []

    def _by_name(self, column: Column | None, values: list[Any]) -> list[Any]:
        """Each name's value. With one quote to a row, the rows that give it must agree."""
        if not self._long or column is None:
            return [values[rows[0]] for rows in self._rows_of.values()]
        chosen = []
        for rows in self._rows_of.values():
            first, *others = [index for index in rows if values[index] is not None] or rows[:1]
            chosen.append(values[first])
            for index in others:
                if values[index] != values[first]:
                    cause = f"it differs from the name's in {self._table.row_name(first)}. Give one for each name."
                    self._table.fault(index, column, cause)
        return chosen

    def _recoveries(self, column: Column | None, default: float | None) -> Floats:
        table = self._table
        if column and not column.unit:
            column = column._replace(unit=table.source.option("recovery_unit"))
        if default is None:
            values = table.read(column, cells.number, required=not self._long)
        else:
            values = self._read_with_gaps(column, cells.number)
        wrong = {index: value for index, value in enumerate(values) if value is not None and not 0 <= value <= 1}
        for index, value in wrong.items():
            if value < 0:
                remedy = "Give a value in that range"
            elif max(wrong.values()) < 100:
                remedy = f"For {value:g}%, write {value / 100:g}{table.source.or_option('Recovery unit to %')}"
            else:
                remedy = (
                    "With values of 100 or more, this column may hold coupons. Correct it"
                    f"{table.source.or_option('Recovery column to the header of the recoveries')}"
                )
            table.fault(index, column, f"{value:g} is not between 0 and 1. {remedy}.")
        return np.array([default if value is None else value for value in self._by_name(column, values)], dtype=float)

    def _read_quotes(self) -> dict[str, Floats]:
        table, shape = self._table, (len(self._rows_of), len(self.tenors))
        spreads, upfronts = np.full(shape, np.nan), np.full(shape, np.nan)
        name_at = {name: position for position, name in enumerate(self._rows_of)} if self._long else {}
        tenor_at = {tenor: position for position, tenor in enumerate(self.tenors)}
        firsts = np.array([rows[0] for rows in self._rows_of.values()], int)
        is_gap = np.ones(len(table.rows), bool)
        for quoted in self._quoted:
            into, values = upfronts if quoted.is_upfront else spreads, self._numbers(quoted)
            is_gap &= np.isnan(values)
            if quoted.tenor:
                into[:, tenor_at[quoted.tenor]] = values[firsts]
            for name, tenor, value in zip(table.labels, self._row_tenors, values, strict=False):
                if name and tenor:
                    into[name_at[name], tenor_at[tenor]] = value
        self._gaps = np.flatnonzero(is_gap).tolist() if self._long else []
        return {"spreads": spreads, "upfronts": upfronts}

    def _numbers(self, quoted: Quoted) -> Floats:
        column = quoted.column
        if not quoted.is_upfront and not column.unit:
            column = column._replace(unit=self._table.source.option("spread_unit"))
        reader = cells.price if quoted.kind == PRICE else cells.number if quoted.is_upfront else cells.spread
        return np.array(self._read_with_gaps(column, reader), dtype=float)

    def _read_with_gaps(self, column: Column | None, reader: cells.Reader[Any]) -> list[Any]:
        """A feed's word for a missing value is a gap if the option Missing quotes says so."""
        table, start = self._table, len(self._table.faults)
        values = table.read(column, reader)
        found, table.faults[start:] = table.faults[start:], []
        for index, error in found:
            assert column
            words = str(self._cell(index, column)).strip().lower()
            if any(word in words for word in _PENDING):
                table.fault(index, column, "the data feed has not answered yet. Wait for it, and recalculate.")
                continue
            if cells.error_code(self._cell(index, column)) == 2042 or words in _MISSING:
                if table.source.option("missing_quotes") == "Skip":
                    continue
                error.args = (f"{error} For a gap, clear the cell{table.source.or_option('Missing quotes to Skip')}.",)
            table.faults.append((index, error))
        return values

    def _note_odd_quotes(self, recovery: Column | None) -> None:
        """Gaps, and the numbers that feeds put in their place."""
        table, names, sound = self._table, list(self._rows_of), np.zeros((len(self._rows_of), 1), bool)
        sound[self.sound()] = True
        spreads, upfronts = self._arrays["spreads"], self._arrays["upfronts"]

        def at_each(flags: Any, text: str) -> None:
            if (flags := flags & sound).any():
                places = [self.source_of(names[row], str(self.tenors[at])) for row, at in np.argwhere(flags)]
                table.note([index for index, _ in places], places[0][1], text)

        is_gap, gap = np.isnan(spreads) & np.isnan(upfronts), "there is no quote, so the curve runs through its others."
        if self._long:
            table.note(self._gaps, self._quoted[0].column, gap)
        else:
            spare = {each.tenor for each in self._quoted} - {e.tenor for e in self._quoted if table.is_filled(e.column)}
            at_each(
                is_gap
                & np.array([tenor not in spare for tenor in self.tenors], bool)
                & ~is_gap.all(axis=1, keepdims=True),
                gap,
            )
        at_each(spreads == 0, "a spread of 0 is read as no risk of default. If it stands for no quote, clear it.")
        if (spreads > 0.09).any():
            at_each(
                np.isin(np.round(1e4 * spreads, 4), _PLACEHOLDERS),
                "it is read as a quote. If it stands for none, clear it.",
            )
        widest = np.fmax.reduce(spreads, axis=1, initial=0)
        if ((widest > 0) & (widest < 5e-4)).any() and np.median(widest) > 40e-4:
            at_each(
                (spreads == widest[:, None]) & (spreads >= 1e-4) & (spreads < 5e-4),
                "it is read in bp, and is far below the other names'. If it is in percent, add the % sign.",
            )
        note_lost_tiers(table, "the curve takes the ticker's own name. To keep it apart, give a code like SUBLT2.")
        nothing = [self._rows_of[names[row]][0] for row in np.flatnonzero(self._arrays["recoveries"] == 0)]
        if recovery and len(nothing) < max(len(names), 2):  # for every name, it is a choice
            table.note(nothing, recovery, "a recovery of 0 is read as it stands. If it stands for none, correct it.")
