"""The CDX pool's 125 curves, against QuantLib's ISDA bootstrap."""

from collections.abc import Iterator
from itertools import count

import numpy as np
import QuantLib as ql

from harness import RATE, TODAY, Row, cdx_cells, cdx_quotes, race
from tranchelet import CDS, Market, Quotes, price
from tranchelet_addin import call


def rows() -> Iterator[Row]:
    quotes, cells, edits = cdx_quotes(), cdx_cells(), count()
    names, tenors, first = quotes.names, [str(tenor) for tenor in quotes.tenors], cells[1][1]

    def from_arrays() -> Market:
        return Market.bootstrap(TODAY, RATE, Quotes(names, tenors, quotes.spreads, recoveries=quotes.recoveries))

    def from_cells() -> str:
        cells[1][1] = first + 1e-6 * next(edits)  # or the handle would be found, not made
        return call("TL_MARKET", TODAY, RATE, cells)

    arrays, handle, theirs = race(from_arrays, from_cells, lambda: _quantlib(quotes))
    market, curves = arrays.value, theirs.value
    ours = np.array([[price(CDS(name, tenor), market).par_spread for tenor in tenors] for name in names])
    their_spreads = np.array([[helper.impliedQuote() for helper in helpers] for _, helpers in curves])
    errors = [1e4 * np.abs(spreads - quotes.spreads).max() for spreads in (ours, their_spreads)]
    note = "quotes reprice within {:.1g} bp (ours) and {:.1g} bp (theirs)".format(*errors)
    yield Row.faster("125 names, 4 tenors, from arrays", arrays, "QuantLib", theirs, 30, note)
    gap = max(
        abs(call("TL_SURVIVAL", handle.value, name, "5Y") - curve.survivalProbability(5.0))
        for name, (curve, _) in zip(names, curves, strict=True)
    )
    note = f"5Y survival differs by at most {gap:.1g}; QuantLib's pillars fall a day or more later"
    yield Row.faster("The same from cells, through TL_MARKET", handle, "QuantLib", theirs, 10, note)


def _quantlib(quotes: Quotes) -> list[tuple[ql.PiecewiseFlatHazardRate, list[ql.SpreadCdsHelper]]]:
    today = ql.Settings.instance().evaluationDate = ql.Date(TODAY.day, TODAY.month, TODAY.year)
    discount = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, ql.Actual365Fixed()))
    tenors, curves = [ql.Period(str(tenor)) for tenor in quotes.tenors], []
    contract = (1, ql.WeekendsOnly(), ql.Quarterly, ql.Following, ql.DateGeneration.CDS, ql.Actual360())
    model = (discount, True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA)
    for spreads, recovery in zip(quotes.spreads.tolist(), quotes.recoveries.tolist(), strict=True):
        helpers = [
            ql.SpreadCdsHelper(*quote, *contract, recovery, *model) for quote in zip(spreads, tenors, strict=True)
        ]
        curve = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
        curve.nodes()  # it is lazy until asked
        curves.append((curve, helpers))
    return curves
