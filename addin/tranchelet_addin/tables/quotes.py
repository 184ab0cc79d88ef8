"""Markets from a table of CDS quotes."""

import re
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from tranchelet import Market, QuoteError, Quotes, Tenor, TrancheletError
from tranchelet._arrays import Floats
from tranchelet._checks import choice
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.rates import PAR_RATE_OPTIONS, read_rates
from tranchelet_addin.tables.settings import Keys, picked
from tranchelet_addin.tables.table import NAME, Column, Range, Table, combined

CONVENTIONS: Keys = {"Schedule": cells.text, "Frequency": cells.whole, "Calendar": cells.text, "Roll": cells.text}
MARKET_OPTIONS: Keys = {**CONVENTIONS, "Quote type": cells.text, **PAR_RATE_OPTIONS}
_KIND = re.compile(r"(?:par[ _]?)?spread|upfront", re.IGNORECASE)


class PartialMarket(NamedTuple):
    """The names that bootstrap, and why each of the others does not."""

    market: Market | None
    faults: list[tuple[str | None, TrancheletError]]


def read_market(valuation_date: date, rates: Range, quotes: Range, options: dict[str, Any]) -> Market:
    market, faults = read_partial_market(valuation_date, rates, quotes, options)
    if faults or market is None:
        raise combined([error for _, error in faults])
    return market


def read_partial_market(valuation_date: date, rates: Range, quotes: Range, options: dict[str, Any]) -> PartialMarket:
    discount = read_rates(valuation_date, rates, **picked(options, PAR_RATE_OPTIONS))
    table = Table(quotes)
    if not table.rows:
        table.check()
    labels = table.read_labels(table.require(*NAME))
    upfront = choice(options.get("quote_type", "Par spread"), "Quote type", ("Par spread", "Upfront")) == "Upfront"
    tenors, columns = _read_columns(table, upfront)
    sectors = table.read(table.find("Sector"), cells.text)
    market = None
    # Each pass sets aside the names found at fault: bad cells, then bad values, then curves that do not fit.
    while market is None and (good := sorted(set(range(len(labels))) - {index for index, _ in table.faults})):
        try:
            chosen = {key: values[good] for key, values in columns.items()}
            checked = Quotes([str(labels[i]) for i in good], tenors, sectors=[sectors[i] for i in good], **chosen)
            market = Market.bootstrap(valuation_date, discount, checked, **picked(options, CONVENTIONS))
        except QuoteError as error:
            index_of = {labels[index]: index for index in good}
            for fault in error.faults:
                table.fault(index_of[fault.name], fault.column, fault.cause)
    return PartialMarket(market, [(labels[index], error) for index, error in sorted(table.faults, key=lambda f: f[0])])


def _read_columns(table: Table, upfront: bool) -> tuple[list[date | Tenor], dict[str, Floats]]:
    def numbers(column: Column | None, reader: cells.Reader[float], required: bool = False) -> Floats:
        return np.array(table.read(column, reader, required=required), dtype=float)

    quoted: dict[tuple[date | Tenor, bool], Column] = {}
    for column in table.columns:
        if (key := _quote_header(table, column, upfront)) and quoted.setdefault(key, column) is not column:
            raise TrancheletError(
                f"{table.place}: columns '{quoted[key].header}' and '{column.header}' quote the same tenor. Keep one."
            )
    hazard = table.find("Hazard", "Hazard rate")
    if not quoted and not hazard:
        raise TrancheletError(
            f"{table.place}: no column holds quotes. Head them with tenors like 5Y, or give a Hazard."
        )
    tenors = list(dict.fromkeys(tenor for tenor, _ in quoted))
    spreads, upfronts = np.full((2, len(table.rows), len(tenors)), np.nan)
    recoveries = numbers(table.require("Recovery", "Recovery rate"), cells.number, required=True)
    for (tenor, is_upfront), column in quoted.items():
        into, reader = (upfronts, cells.number) if is_upfront else (spreads, cells.spread)
        into[:, tenors.index(tenor)] = numbers(column, reader)
    coupon = table.require("Coupon", "Running") if any(is_upfront for _, is_upfront in quoted) else None
    return tenors, {
        "spreads": spreads,
        "upfronts": upfronts,
        "recoveries": recoveries,
        "coupons": numbers(coupon, cells.spread),
        "hazards": numbers(hazard, cells.number),
    }


def _quote_header(table: Table, column: Column, upfront: bool) -> tuple[date | Tenor, bool] | None:
    """The tenor that a header names and whether it is of upfronts: `5Y`, `Spread5y`, `5Y upfront`, or a date."""
    if not isinstance(column.header, str):
        return cells.read(cells.horizon, column.header, f"{table.place}, header of column {column.at + 1}"), upfront
    kind = _KIND.search(column.label)
    try:
        tenor = cells.horizon(_KIND.sub("", column.label).strip(" _-"))
    except cells.BadCell:
        return None
    return tenor, kind[0].lower() == "upfront" if kind else upfront
