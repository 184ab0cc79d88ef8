"""Discount curves: log-linear in ACT/365F time, with the last forward rate carried on."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import count, pairwise, takewhile
from typing import Any

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet._pandas import is_pandas
from tranchelet.dates.calendar import Calendar
from tranchelet.dates.tenor import Horizon, Tenor, add_months, as_date, as_horizon, curve_time, years_between
from tranchelet.errors import TrancheletError
from tranchelet.market.quote_frames import rate_points

# Horizons with their values: a mapping, or pairs.
Points = Mapping[Any, float] | Iterable[tuple[Horizon, float]]
_DAY_COUNTS = {"ACT/360": 360.0, "ACT/365F": 365.0}
_LARGEST_RATE = 1.0
_LARGEST_FORWARD = 2.0


@dataclass(frozen=True)
class DiscountCurve:
    """Build one with `flat`, `from_zero_rates`, `from_discount_factors` or `from_par_rates`."""

    valuation_date: date
    _times: tuple[float, ...]
    _logs: tuple[float, ...]

    @classmethod
    def flat(cls, valuation_date: date, rate: float) -> "DiscountCurve":
        """One continuously compounded rate."""
        return cls(as_date(valuation_date, "Valuation date"), (0.0, 1.0), (0.0, -_rate(rate, "Rates")))

    @classmethod
    def from_zero_rates(cls, valuation_date: date, rates: Points) -> "DiscountCurve":
        """Continuously compounded ACT/365F zero rates, by date or tenor."""
        points = _pairs(rates, "zero_rate")
        return cls._through(valuation_date, points, lambda time, rate, what: -time * _rate(rate, what))

    @classmethod
    def from_discount_factors(cls, valuation_date: date, factors: Points) -> "DiscountCurve":
        """Discount factors by date or tenor. Those above 1 are negative rates."""
        return cls._through(valuation_date, _pairs(factors, "discount_factor"), _log_factor)

    @classmethod
    def from_par_rates(
        cls,
        valuation_date: date,
        rates: Points,
        *,
        calendar: str = "Weekends",
        spot_lag: int = 0,
        day_count: str = "ACT/360",
    ) -> "DiscountCurve":
        """OIS par rates: annual fixed payments counted back from maturity, modified following, no payment lag.

        The swaps start `spot_lag` business days after the valuation date.
        """
        today, days = as_date(valuation_date, "Valuation date"), Calendar(calendar)
        basis = _DAY_COUNTS[checks.choice(day_count, "Rate day count", tuple(_DAY_COUNTS))]
        lag = checks.whole(checks.between(spot_lag, "Spot lag", 0, 10), "Spot lag", low=0)
        start = days.following(days.add_business_days(today, lag))
        swaps = [
            (_swap_dates(start, when, days), _rate(rate, f"Rates, {when}"), when)
            for when, rate in _pairs(rates, "par_rate")
        ]
        curve = cls(today, (0.0,), (0.0,))
        for dates, rate, when in sorted(swaps, key=lambda swap: swap[0][-1]):
            times = np.array([years_between(today, day) for day in dates])
            if times[-1] <= curve._times[-1]:
                raise TrancheletError(f"Rates, {when}: another swap also ends on {dates[-1]}. Keep one of them.")
            curve = curve._with_swap(times, rate * np.diff(times) * 365 / basis, f"Rates, {when}")
        return curve

    @classmethod
    def _through(
        cls,
        valuation_date: date,
        points: Iterable[tuple[date | Tenor, float]],
        log_of: Callable[[float, float, str], float],
    ) -> "DiscountCurve":
        today = as_date(valuation_date, "Valuation date")
        logs: dict[float, float] = {}
        for when, value in points:
            what = f"Rates, {when}"
            time = curve_time(today, when, what)
            if time in logs:
                raise TrancheletError(f"{what}: this date appears more than once. Keep one row for it.")
            logs[time] = log_of(time, value, what)
        times, values = zip(*sorted(({0.0: 0.0} | logs).items()), strict=True)
        if len(times) < 2:
            raise TrancheletError("Rates: no point lies after the valuation date. Add one.")
        for (early, high), (late, low) in pairwise(zip(times, values, strict=True)):
            if abs(forward := (high - low) / (late - early)) > _LARGEST_FORWARD:
                raise TrancheletError(
                    f"Rates: the forward rate from {early:.3g} to {late:.3g} years is {forward:.0%}. "
                    "Check those points and their units."
                )
        return cls(today, times, values)

    def _with_swap(self, times: Floats, coupons: Floats, what: str) -> "DiscountCurve":
        from scipy.optimize import brentq  # slow to import

        def extended(forward: float) -> DiscountCurve:
            log = self._logs[-1] - forward * (times[-1] - self._times[-1])
            return DiscountCurve(self.valuation_date, (*self._times, float(times[-1])), (*self._logs, float(log)))

        def value(forward: float) -> float:
            factors = extended(forward)._factors(times)
            return float(coupons @ factors[1:] + factors[-1] - factors[0])

        if value(-_LARGEST_FORWARD) * value(_LARGEST_FORWARD) > 0:
            raise TrancheletError(f"{what}: no forward rate fits this swap after the shorter ones. Check the rate.")
        return extended(brentq(value, -_LARGEST_FORWARD, _LARGEST_FORWARD, xtol=1e-16))

    def discount_factor(self, horizon: Horizon) -> float:
        return float(self._factors(curve_time(self.valuation_date, horizon, "Horizon")))

    def shifted(self, shift: float) -> "DiscountCurve":
        """The curve with every zero rate higher by `shift`."""
        shift = _rate(shift, "Rate shift")
        logs = tuple(log - shift * time for time, log in zip(self._times, self._logs, strict=True))
        return DiscountCurve(self.valuation_date, self._times, logs)

    def _log_factors(self, times: Floats | float) -> Floats:
        slope = (self._logs[-1] - self._logs[-2]) / (self._times[-1] - self._times[-2])
        beyond = np.maximum(times - self._times[-1], 0.0)
        return np.asarray(np.interp(times, self._times, self._logs) + slope * beyond)

    def _factors(self, times: Floats | float) -> Floats:
        return np.exp(self._log_factors(times))


def as_discount_curve(valuation_date: date, rates: "float | DiscountCurve") -> DiscountCurve:
    if is_pandas(rates):
        kind, points = rate_points(rates)
        curve: DiscountCurve = getattr(DiscountCurve, f"from_{kind}s")(valuation_date, points)
        return curve
    if not isinstance(rates, DiscountCurve):
        return DiscountCurve.flat(valuation_date, rates)
    if rates.valuation_date != valuation_date:
        raise TrancheletError(
            f"Rates: the curve is of {rates.valuation_date}, not {valuation_date}. Build it on the valuation date."
        )
    return rates


def _rate(value: float, what: str) -> float:
    return checks.between(value, what, -_LARGEST_RATE, _LARGEST_RATE)


def _log_factor(time: float, factor: float, what: str) -> float:
    if checks.number(factor, what) <= 0:
        raise TrancheletError(f"{what}: the discount factor is {factor:g}. Give a positive one.")
    if time == 0 and abs(factor - 1) > 1e-12:
        raise TrancheletError(f"{what}: the discount factor on the valuation date is {factor:g}. It must be 1.")
    return math.log(factor) if time else 0.0


def _pairs(points: Points, kind: str) -> list[tuple[date | Tenor, float]]:
    if is_pandas(points):
        _, points = rate_points(points, kind)
    pairs = points.items() if isinstance(points, Mapping) else points
    result = [(as_horizon(when, "Rates"), value) for when, value in pairs]
    if not result:
        raise TrancheletError("Rates: there are no points. Give at least one.")
    return result


def _swap_dates(start: date, maturity: date | Tenor, days: Calendar) -> list[date]:
    end = maturity.after(start) if isinstance(maturity, Tenor) else maturity
    in_days = isinstance(maturity, Tenor) and not maturity.months
    adjust = days.following if in_days else days.modified_following
    if adjust(end) <= start:
        raise TrancheletError(f"Rates, {maturity}: the swap does not end after its start, {start}. Remove it.")
    payments = takewhile(lambda day: day > start, (adjust(add_months(end, -12 * k)) for k in count()))
    return [start, *sorted(payments)]
