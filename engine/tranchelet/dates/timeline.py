"""What is left of a contract on the valuation date, in curve time."""

import math
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise

import numpy as np

from tranchelet._arrays import Floats, frozen
from tranchelet.dates.roll import standard_maturity
from tranchelet.dates.schedule import ACCRUAL_BASIS, DAY, Conventions, Period, cash_settlement, isda_periods
from tranchelet.dates.tenor import LONGEST_YEARS, Tenor, date_at, years_between
from tranchelet.errors import TrancheletError

_SAME_TIME = 1e-9


@dataclass(frozen=True, eq=False)
class Timeline:
    """Period j covers defaults from `times[j]` to `times[j + 1]` and pays `accruals[j]` at `payment_times[j]`."""

    maturity: date
    periods: tuple[Period, ...]
    times: Floats
    payment_times: Floats
    accruals: Floats
    accrued: float  # years of the first period already run at step-in, which the seller rebates at cash settlement
    settlement_time: float
    is_isda: bool
    # For cash flows other than a swap's: the value of a unit lost, by period, and of a unit outstanding, by time.
    worth: tuple[Floats, Floats] | None = None

    @property
    def is_forward(self) -> bool:
        return bool(self.times[0] > 0)


@lru_cache(maxsize=1024)
def timeline(
    valuation_date: date,
    maturity: date | Tenor,
    conventions: Conventions,
    start: date | Tenor | None = None,
    trade_date: date | None = None,
) -> Timeline:
    """Tenors count from `trade_date`, which defaults to the valuation date."""
    if conventions.schedule == "Plain":
        return _plain(valuation_date, maturity, conventions.frequency, start)
    traded = trade_date or valuation_date
    if traded > valuation_date:
        raise TrancheletError(
            f"Trade date: {traded} is after the valuation date, {valuation_date}. For a forward trade, give a Start."
        )
    end = standard_maturity(traded, maturity, conventions.roll)
    _check_life(valuation_date, end, years_between(valuation_date, end))
    first = start.after(traded) if isinstance(start, Tenor) else start
    if first is None and conventions.stub:
        first = traded + DAY
    if first is not None and first > end:
        raise TrancheletError(f"Start: {first} is after the maturity, {end}. Give an earlier start.")
    periods = isda_periods(valuation_date, end, conventions, first)
    step_in = valuation_date + DAY
    live = [period for period in periods if period.end > step_in]
    # Protection runs from the start of a day, which on the curve is the end of the day before.
    edges = [max(live[0].start, step_in), *(period.end for period in live)]
    return Timeline(
        maturity=end,
        periods=tuple(periods),
        times=frozen([years_between(step_in, edge) for edge in edges]),
        payment_times=frozen([years_between(valuation_date, period.payment) for period in live]),
        accruals=frozen([period.accrual for period in live]),
        accrued=max((step_in - live[0].start).days, 0) / ACCRUAL_BASIS,
        settlement_time=years_between(valuation_date, cash_settlement(valuation_date, conventions)),
        is_isda=True,
    )


def _plain(valuation_date: date, maturity: date | Tenor, frequency: int, start: date | Tenor | None) -> Timeline:
    def years(when: date | Tenor) -> float:
        return when.years if isinstance(when, Tenor) else years_between(valuation_date, when)

    first, last = 0.0 if start is None else max(years(start), 0.0), years(maturity)
    _check_life(valuation_date, date_at(valuation_date, last), last)
    if first >= last - _SAME_TIME:
        raise TrancheletError(f"Start: {start} is not before the maturity, {maturity}. Give an earlier start.")
    grid = np.arange(1, math.ceil(last * frequency)) / frequency
    times = frozen([first, *grid[(grid > first + _SAME_TIME) & (grid < last - _SAME_TIME)], last])
    periods = tuple(
        Period(date_at(valuation_date, begin), date_at(valuation_date, end), date_at(valuation_date, end), end - begin)
        for begin, end in pairwise(times.tolist())
    )
    return Timeline(periods[-1].end, periods, times, times[1:], frozen(np.diff(times)), 0.0, 0.0, is_isda=False)


def _check_life(valuation_date: date, maturity: date, years: float) -> None:
    if years <= _SAME_TIME:
        raise TrancheletError(
            f"Maturity: {maturity} is not after the valuation date, {valuation_date}, so the contract has matured. "
            "Give a later maturity or an earlier valuation date."
        )
    if years > LONGEST_YEARS + 1:
        raise TrancheletError(f"Maturity: {maturity} is over {LONGEST_YEARS} years away. Give an earlier one.")
