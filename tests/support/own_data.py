"""A user's own tables, made up in the shape of a vendor's file, and the library's view of the same."""

from datetime import date

import numpy as np

from tranchelet import Market, Quotes
from tranchelet_addin.excel.calls import excel_value
from tranchelet_addin.tables.samples import COPY_OF, remains

DAY, RATE = date(2007, 3, 20), 0.05
TENORS = ("3Y", "5Y", "7Y", "10Y")


def serial(day):
    return excel_value(day, 0)


DATED = {"valuation_date": serial(DAY), "zero_rates": RATE}


def own_quotes(count, scale=1.0):
    """Narrower than the samples, with another header for the name, and Recovery last."""
    levels = scale * np.exp(np.random.default_rng(7).normal(3.9, 0.5, count))
    spreads = np.round(np.outer(levels, [0.6, 1.0, 1.3, 1.5]), 2).tolist()
    return [["Ticker", *TENORS, "Recovery"], *([f"TK{at}", *row, 0.4] for at, row in enumerate(spreads))]


def names_in(quotes):
    return [row[0] for row in quotes[1:]]


def as_column(names):
    return [["Ticker"], *([name] for name in names)]


def market_of(quotes, day=DAY, recovery=0.4):
    spreads = np.array([row[1:5] for row in quotes[1:]]) / 1e4
    return Market.bootstrap(day, RATE, Quotes(names_in(quotes), TENORS, spreads, recoveries=recovery))


def cleared(book, areas):
    """The edits that Clear samples would make to a workbook in LibreOffice, which has no ribbon."""
    edits = {}
    for name in areas:
        rows = book.read(name)
        if certain := remains(rows, book.read(COPY_OF + name)).certain:
            height, width = (max(each) + 1 for each in zip(*certain, strict=True))
            edits[name] = [[None if (i, j) in certain else rows[i][j] for j in range(width)] for i in range(height)]
    return edits
