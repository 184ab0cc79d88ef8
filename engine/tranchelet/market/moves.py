"""A market moved towards a later one, one thing at a time. A book's trades share each move, so they are cached."""

from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.timeline import timeline
from tranchelet.errors import QuoteError
from tranchelet.market.contract import Contract
from tranchelet.market.discount import DiscountCurve
from tranchelet.market.market import Market
from tranchelet.market.quotes import Quotes


class Moved(NamedTuple):
    market: Market
    unfitted: frozenset[str] = frozenset()  # no curve fits these names' quotes after the move; they kept their hazards


@lru_cache(maxsize=16)
def to_date(market: Market, day: date) -> Moved:
    """With par spreads, flat hazards and zero rates held. Standard contracts keep their dates over a roll."""
    if day == market.valuation_date:
        return Moved(market)
    quotes, curves = market.quotes, market._curves
    live = [pillar for pillar in range(len(curves.columns)) if curves.dates[pillar] > day]
    columns = [curves.columns[pillar] for pillar in live]
    is_isda = market._conventions.schedule == "ISDA"
    tenors = [curves.dates[pillar] if is_isda else quotes.tenors[curves.columns[pillar]] for pillar in live]
    is_upfront, spreads = ~np.isnan(quotes.upfronts[:, columns]), quotes.spreads[:, columns]
    if is_upfront.any():
        legs = curves.quoted_legs
        spreads = np.where(
            is_upfront, ((1 - quotes.recoveries[:, None]) * legs.protection / legs.annuity)[:, live], spreads
        )
    # A name whose last quote expires keeps that quote's hazard rate.
    hazards = np.where(np.isnan(spreads).all(axis=1), curves.hazards[:, -1], np.nan)
    quotes = quotes.replace(tenors=tenors, spreads=spreads, upfronts=None, hazards=hazards)
    moved = _refitted(market, replace(market.discount, valuation_date=day), quotes, curves.hazards[:, live])
    return moved._replace(market=_requoted(moved.market, is_upfront)) if is_upfront.any() else moved


@lru_cache(maxsize=16)
def to_rates(market: Market, discount: DiscountCurve) -> Moved:
    """With each name's quotes held: its spreads, its upfronts or its flat hazard."""
    if discount == market.discount:
        return Moved(market)
    return _refitted(market, discount, market.quotes, market._curves.hazards)


@lru_cache(maxsize=16)
def to_recoveries(market: Market, later: Market) -> Moved:
    """With the quotes held. A name that has left the later market keeps its own."""
    given, quotes = dict(zip(later.names, later.quotes.recoveries.tolist(), strict=True)), market.quotes
    recoveries = list(map(given.get, market.names, quotes.recoveries.tolist()))
    if recoveries == quotes.recoveries.tolist():
        return Moved(market)
    return _refitted(market, market.discount, quotes.replace(recoveries=recoveries), market._curves.hazards)


def _refitted(market: Market, discount: DiscountCurve, quotes: Quotes, hazards: Floats) -> Moved:
    """`hazards`, by name and pillar of these quotes, are for the names that no longer fit."""
    try:
        return Moved(Market._from(discount, quotes, market._conventions))
    except QuoteError as error:
        unfitted = frozenset(fault.name for fault in error.faults)
    rows, spreads, upfronts = market._rows(sorted(unfitted)), quotes.spreads.copy(), quotes.upfronts.copy()
    quoted = ~(np.isnan(spreads) & np.isnan(upfronts))
    lines = {
        column: timeline(discount.valuation_date, quotes.tenors[column], market._conventions)
        for column in np.flatnonzero(quoted.any(axis=0)).tolist()
    }
    knots = np.sort([line.times[-1] for line in lines.values()])
    for column, line in lines.items():
        legs = Contract(line, discount, knots).legs(hazards[rows])
        at_par = (1 - quotes.recoveries[rows]) * legs.protection / legs.annuity
        spreads[rows, column], upfronts[rows, column] = np.where(quoted[rows, column], at_par, np.nan), np.nan
    held = quotes.replace(spreads=spreads, upfronts=upfronts)
    return Moved(Market._from(discount, held, market._conventions), unfitted)


def _requoted(market: Market, is_upfront: np.typing.NDArray[np.bool_]) -> Market:
    """The same curves, with some of their quotes as upfronts. Its columns are in the order of its pillars."""
    quotes, curves = market.quotes, market._curves
    legs = curves.quoted_legs
    values = (1 - quotes.recoveries[:, None]) * legs.protection - quotes.coupons[:, None] * legs.annuity
    upfronts = np.where(is_upfront, values / curves.contracts[0].settlement_factor, np.nan)
    return replace(
        market, quotes=quotes.replace(spreads=np.where(is_upfront, np.nan, quotes.spreads), upfronts=upfronts)
    )
