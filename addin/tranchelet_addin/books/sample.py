"""A sample book. Its names and quotes are generated, and are no one's market data."""

import random
from datetime import date
from itertools import pairwise

from tranchelet_addin.books.book import FORMAT_VERSION
from tranchelet_addin.tables.cells import Rows

VALUATION_DATE = date(2026, 3, 20)
RATE = 0.04
_SECTORS = ("Consumer", "Energy", "Financials", "Industrials", "Technology")
_CURVE_SHAPE = {"1Y": 0.45, "3Y": 0.72, "5Y": 1.0, "7Y": 1.18, "10Y": 1.3}
_TRANCHE_QUOTES = (
    (0.0, 0.03, 0.455, 500.0),
    (0.03, 0.07, 0.105, 100.0),
    (0.07, 0.1, 0.005, 100.0),
    (0.1, 0.15, -0.02, 100.0),
    (0.15, 0.3, -0.038, 100.0),
)


def sample_quotes(names: int = 125) -> Rows:
    draws = random.Random(2026)
    rows: Rows = [["Name", "Sector", "Recovery", *_CURVE_SHAPE]]
    for number in range(names):
        level = 25 * 10 ** (draws.random() ** 2)
        spreads = [round(level * shape, 1) for shape in _CURVE_SHAPE.values()]
        rows.append([f"Sample {number + 1:03}", _SECTORS[number % len(_SECTORS)], 0.4, *spreads])
    return rows


def sample_book() -> dict[str, Rows]:
    quotes = sample_quotes()
    trades: Rows = [
        ["Trade", "Product", "Name", "Pool", "Rank", "Attach", "Detach", "Maturity", "Coupon (bp)",
         "Notional", "Side", "Model"],
        ["CDS", "CDS", quotes[1][0], None, None, None, None, "5Y", 100.0, 1e7, "Buy", None],
    ]  # fmt: skip
    for attach, detach in pairwise([0.0, 0.03, 0.07, 0.1, 0.15, 0.3, 1.0]):
        label, coupon = f"{100 * attach:g}-{100 * detach:g}%", 100.0 if attach else 500.0
        trades.append([label, "Tranche", None, "Quotes", None, attach, detach, "5Y", coupon, 1e7, "Buy", "Flat"])
    for rank, label in enumerate(["1st", "2nd", "3rd", "4th", "5th"], 1):
        trades.append([f"{label} of 5", "NtD", None, "Basket", rank, None, None, "5Y", 100.0, 1e7, "Sell", "Flat"])
    return {
        "About": [["Sample book"], ["The names and quotes here are generated. They are not market data."]],
        "Market": [
            ["Key", "Value"],
            ["Format version", FORMAT_VERSION],
            ["Valuation date", VALUATION_DATE],
            ["Rate", RATE],
        ],
        "Quotes": quotes,
        "Pools": [["Pool", "Name"], *(["Basket", row[0]] for row in quotes[1:6])],
        "Models": [["Model", "Kind", "Correlation"], ["Flat", "Gaussian", 0.3]],
        "Trades": trades,
        "Index": [["Key", "Value"], ["Pool", "Quotes"], ["Maturity", "5Y"], ["Interpolation", "Expected loss"]],
        "Tranche quotes": [["Attach", "Detach", "Upfront", "Running (bp)"], *map(list, _TRANCHE_QUOTES)],
    }
