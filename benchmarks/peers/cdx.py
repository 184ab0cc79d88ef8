"""The CDX pool in FinancePy. Curves and contracts are made once, so that only pricing is timed."""

from datetime import date
from functools import cache
from types import SimpleNamespace
from typing import Any

from financepy.market.curves.cds_curve import CDSCurve
from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
from financepy.products.credit.cds import CDS
from financepy.products.credit.cds_tranche import CDSTranche, FinLossDistributionBuilder
from financepy.utils.date import Date

POOL = SimpleNamespace()


def _date(text: str) -> Date:
    day = date.fromisoformat(text)
    return Date(day.day, day.month, day.year)


def load(cells: list[list[Any]], today: str, rate: float, maturity: str) -> None:
    POOL.today, POOL.maturity = _date(today), _date(maturity)
    POOL.step_in, POOL.discount = POOL.today.add_days(1), FlatDiscountCurve(POOL.today, rate)
    header, *rows = cells
    POOL.curves = []
    for _, *spreads, recovery in rows:
        swaps = [CDS(POOL.step_in, tenor, spread / 1e4) for tenor, spread in zip(header[1:-1], spreads, strict=True)]
        POOL.curves.append(CDSCurve(POOL.today, swaps, POOL.discount, recovery))


@cache
def _contract(attach: float, detach: float) -> CDSTranche:
    return CDSTranche(POOL.step_in, POOL.maturity, attach, detach)


def tranche(attach: float, detach: float, correlation: float, points: int) -> float:
    values = _contract(attach, detach).value_bc(
        POOL.today, POOL.curves, 0.0, 0.01, correlation, correlation, points, FinLossDistributionBuilder.RECURSION
    )
    return float(values[3])
