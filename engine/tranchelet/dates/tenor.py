"""Tenors, and horizons: a date or a tenor, measured in curve time (ACT/365F)."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from tranchelet.dates.series import series_maturity
from tranchelet.errors import TrancheletError

DAYS_A_YEAR = 365.0
LONGEST_YEARS = 100
_TENOR = re.compile(r"(?:(\d+(?:\.\d+)?)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


@dataclass(frozen=True)
class Tenor:
    """A length of time, as `5Y`, `6M`, `1Y6M`, `2.5Y`, `2W` or `10D`."""

    months: float
    days: int = 0

    @staticmethod
    def parse(text: str) -> "Tenor | None":
        match = _TENOR.fullmatch("".join(text.split()).upper()) if len(text) < 40 else None
        if not match or not match.group():
            return None
        years, months, weeks, days = (float(part or 0) for part in match.groups())
        return Tenor(round(12 * years + months, 10), int(7 * weeks + days))

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / DAYS_A_YEAR

    def after(self, start: date) -> date:
        """The calendar date this long after `start`, not adjusted for holidays."""
        if self.months != int(self.months):
            return date_at(start, self.years)
        return add_months(start, int(self.months)) + timedelta(self.days)

    def __str__(self) -> str:
        in_months = self.months % 12 != 0 and self.months == int(self.months)
        months = f"{self.months:g}M" if in_months else f"{self.months / 12:g}Y" if self.months else ""
        return months + (f"{self.days}D" if self.days else "") or "0M"


Horizon = date | Tenor | str


def as_date(value: object, what: str) -> date:
    if isinstance(value, str) and _ISO_DATE.fullmatch(value.strip()):
        try:
            value = date.fromisoformat(value.strip())
        except ValueError as error:
            raise TrancheletError(f"{what}: {value!r} is not a date ({error}). Write it as YYYY-MM-DD.") from None
    if not isinstance(value, date):
        raise TrancheletError(f"{what}: {value!r} is not a date. Give a date, or text like 2026-03-20.")
    if not 1950 <= value.year <= 2200:
        raise TrancheletError(f"{what}: {value} is out of range. Give a date from 1950 to 2200.")
    return value.date() if isinstance(value, datetime) else value


def as_horizon(value: object, what: str) -> date | Tenor:
    tenor = Tenor.parse(value) if isinstance(value, str) else value
    if isinstance(tenor, Tenor):
        if not 0 <= tenor.years <= LONGEST_YEARS:
            raise TrancheletError(f"{what}: {tenor} is too long. Give a tenor of at most {LONGEST_YEARS} years.")
        return tenor
    if isinstance(value, date) or (isinstance(value, str) and _ISO_DATE.fullmatch(value.strip())):
        return as_date(value, what)
    if isinstance(value, str) and (day := series_maturity(value)):
        return day
    raise TrancheletError(
        f"{what}: {value!r} is neither a date nor a tenor. Give a date, or a tenor like 5Y or 6M, "
        "or a series like CDX IG 45."
    )


def add_months(day: date, months: int) -> date:
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1] if day.day > 28 else 28
    return date(year, month + 1, min(day.day, last))


def years_between(start: date, end: date) -> float:
    return (end - start).days / DAYS_A_YEAR


def date_at(start: date, years: float) -> date:
    """The date nearest to a curve time."""
    return start + timedelta(round(years * DAYS_A_YEAR))


def curve_time(valuation_date: date, horizon: Horizon, what: str) -> float:
    """Years to a horizon that is not in the past; `5Y` is exactly 5.0."""
    when = as_horizon(horizon, what)
    if isinstance(when, Tenor):
        return when.years
    if when < valuation_date:
        raise TrancheletError(f"{what}: {when} is before the valuation date, {valuation_date}. Give a later date.")
    return years_between(valuation_date, when)
