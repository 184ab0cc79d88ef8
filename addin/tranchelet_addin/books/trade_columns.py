"""The columns of Trades that hold terms, under whatever headers a trade system gives them."""

import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from tranchelet import CDS, Index, Tenor, Trade
from tranchelet.checks import squeezed
from tranchelet_addin.tables.accounts import account
from tranchelet_addin.tables.cells import names_unit
from tranchelet_addin.tables.fixed_recovery import FIXED_RECOVERY, read_fixed_recoveries
from tranchelet_addin.tables.headers import words_of
from tranchelet_addin.tables.names import qualifier_columns, qualifiers
from tranchelet_addin.tables.notation import CURRENCY
from tranchelet_addin.tables.notes import note, some
from tranchelet_addin.tables.settings import Keys
from tranchelet_addin.tables.table import Column, Table
from tranchelet_addin.tables.tiers import SENIOR, tier_of

_ASSUMED = {"Notional": "10,000,000 is used", "Side": "protection is bought", "Coupon": "the coupon is 0"}
_ROLLING = "the tenor counts from the valuation date. Give a Trade date, or a maturity date."
_LONGEST_PERIOD = 95  # days: a Start within the last coupon period is that of a new trade
_CODES = {"$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY"}
_COUNTS = {"amount", "quantity", "qty", "size"}


class TradeColumns:
    def __init__(self, table: Table, readers: Keys) -> None:
        self._table = table
        # Every exact header first, so that no looser spelling takes another term's column.
        exact = {key for key in readers if table.find(key)}
        self._columns = {key: self._with_unit(key, column) for key in readers if (column := table.optional(key))}
        self._loose = self._columns.keys() - exact
        self._values = {
            key: table.read(column, readers[key]) for key, column in self._columns.items() if key != FIXED_RECOVERY
        }
        self._values[FIXED_RECOVERY] = read_fixed_recoveries(table, self._columns.get(FIXED_RECOVERY))
        self.qualifiers = list(zip(*qualifiers(table), strict=True))
        if not qualifier_columns(table)[0]:
            table.absent.add("Tier")
        # Beside a date, a tenor only says it again.
        table.expect_headers("Tenor", "Term")
        account(table)
        if "Start" in self._loose and "effective" in words_of(self._columns["Start"].label):
            self._keep_forward_starts()

    def _with_unit(self, key: str, column: Column) -> Column:
        """Strata writes a Fixed Rate in percent, and DTCC a Fixed rate-Leg 1 as a decimal."""
        table, label = self._table, squeezed(column.label)
        if key == "Notional" and label in _COUNTS:
            table.meanings[column.at] = "Amount"
        if key == "Coupon" and label.startswith("fixedrate"):
            table.meanings[column.at] = "Fixed rate"
            is_strata = bool(table.headed("Strata trade type"))
            return column._replace(
                unit=column.unit or ("decimal" if label.endswith("leg1") else "%" if is_strata else None)
            )
        return column

    def _keep_forward_starts(self) -> None:
        """A standard contract is effective the day after its trade, and accrues from the coupon date all the same."""
        table, starts = self._table, self._values["Start"]
        assert table.today
        past = [at for at, start in enumerate(starts) if isinstance(start, date) and (start - table.today).days <= 1]
        terms = [self.of(index, ("Start", "Maturity", "Trade date")) for index in past]
        rolling = [
            index
            for index, given in zip(past, terms, strict=True)
            if given["Start"] < table.today and isinstance(given.get("Maturity"), Tenor) and "Trade date" not in given
        ]
        table.note(rolling, "Maturity", _ROLLING)
        for index in past:
            starts[index] = None

    def of(self, index: int, wanted: Collection[str]) -> dict[str, Any]:
        """A row's terms. Under a loose header, a value that the product has no use for means something else."""
        return {
            key: values[index]
            for key, values in self._values.items()
            if values[index] is not None and (key in wanted or key not in self._loose)
        }

    def column(self, key: str) -> list[Any]:
        """None where a cell is blank or could not be read."""
        return self._values.get(key) or [None] * len(self._table.rows)

    def note_assumed(self, trades: Mapping[int, Trade]) -> None:
        table, rows = self._table, list(trades)
        for key, assumed in _ASSUMED.items():
            table.note_blanks(self._columns.get(key), assumed, rows)
        self._note_odd_terms(trades)
        tier, currency, _ = qualifier_columns(table)
        if tier:
            tiers = {index: self.qualifiers[index][0] for index in rows if not isinstance(trades[index], CDS)}
            junior = [index for index, words in tiers.items() if words and tier_of(words) != SENIOR]
            table.note(junior, tier, "it is not read for a trade on a pool, whose names choose their own curves.")
        currencies = {self.qualifiers[index][1] for index in rows} - {""}
        if notional := self._columns.get("Notional"):
            written = {cell.lower() for index in rows if isinstance(cell := table.rows[index][notional.at], str)}
            currencies |= {_CODES.get(mark, mark.upper()) for cell in written for mark in re.findall(CURRENCY, cell)}
        if len(currencies) > 1 and (column := currency or notional):
            text = f"trades in {some(sorted(currencies))} share one discount curve, and are summed unconverted."
            note(table.header_place(column.at), text)

    def _note_odd_terms(self, trades: Mapping[int, Trade]) -> None:
        table, dated, rolling, large = self._table, [], [], []
        assert table.today
        upfront = self._columns.get("Upfront")
        for index, trade in trades.items():
            if isinstance(trade.maturity, date):
                dated += [index] * (trade.maturity.day == 1 and trade.maturity.month % 3 == 0)
            elif isinstance(trade.start, date) and not trade.trade_date:
                rolling += [index] * ((table.today - trade.start).days > _LONGEST_PERIOD)
            if upfront and not upfront.unit and isinstance(trade, CDS | Index) and abs(trade.upfront) >= 0.25:
                large += [index] * (not names_unit(table.rows[index][upfront.at]))
        table.note(dated, "Maturity", "it is the 1st, as Excel stores a bare month. Standard ones end on the 20th.")
        table.note(rolling, "Maturity", _ROLLING)
        table.note(large, upfront, "it is read as a fraction of notional. If it is in points, add the % sign.")
