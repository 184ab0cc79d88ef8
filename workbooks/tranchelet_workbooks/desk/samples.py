"""The desk's generated data.

Clear samples knows a sample's cell by a figure that no user would repeat, so every row and nearly every column has one.
A column without, like Recovery, comes second, where any paste covers it.
"""

import random
from collections.abc import Mapping
from datetime import date

from tranchelet_addin.books.sample import sample_quotes
from tranchelet_addin.tables.cells import Rows

TODAY, EARLIER = date(2026, 3, 24), date(2026, 3, 23)
# Each tranche's coupon, mid in points and delta, on the first 125 names.
INDEX_RUN = {
    "0-3%": (500, 45.5, 11.25), "3-7%": (100, 10.5, 6.85), "7-10%": (100, 0.5, 2.95), "10-15%": (100, -2.0, 1.65),
    "15-30%": (100, -3.8, 0.655),
}  # fmt: skip
_RATES = {"1Y": 0.0387137, "3Y": 0.0391319, "5Y": 0.0398741, "7Y": 0.0406353, "10Y": 0.0413967}


def names(count: int) -> list[str]:
    return [str(row[0]) for row in sample_quotes(count)[1:]]


def quotes(count: int, *, scale: float = 1.0, sectors: bool = False) -> Rows:
    header, *body = sample_quotes(count)
    rows: Rows = [["Name", "Recovery", *header[3:], *["Sector"] * sectors]]
    for name, sector, recovery, *spreads in body:
        odd = (round(round(scale * spread, 1) + 0.03, 2) for spread in spreads)
        rows.append([name, recovery, *odd, *[f"Sample {sector.lower()}"] * sectors])
    return rows


def rates(shift: float = 0.0) -> Rows:
    return [["Tenor", "Zero rate"], *([tenor, round(rate + shift, 7)] for tenor, rate in _RATES.items())]


def notionals(count: int, seed: int = 0) -> list[float]:
    """Two sizes, one twice the other, so that losses fall on a lattice and price quickly."""
    draws = random.Random(seed)
    return [draws.choice((5.137, 10.274)) for _ in range(count)]


def run(quoted: Mapping[str, tuple[float, float, float]], reference: float | None = None) -> Rows:
    """From each tranche's coupon, mid in points and delta."""
    rows: Rows = [["Tranche", "Coupon (bp)", "Upfront (%)", "Delta"]]
    rows += [
        [name, coupon, f"{mid - 0.12:.2f}/{mid + 0.12:.2f}", delta] for name, (coupon, mid, delta) in quoted.items()
    ]
    return [[*row, reference if at else "Ref spread"] for at, row in enumerate(rows)] if reference else rows
