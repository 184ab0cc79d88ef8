"""The market: one valuation date, one discount curve, and a hazard curve and recovery for each name."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple, cast

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, Ints
from tranchelet._pandas import is_pandas
from tranchelet.dates.schedule import Conventions
from tranchelet.dates.tenor import Horizon, as_date, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.market.bootstrap import Curves, as_upfronts, bootstrap
from tranchelet.market.discount import DiscountCurve, as_discount_curve
from tranchelet.market.quotes import Quotes


class CurvePoint(NamedTuple):
    """`hazard` holds up to `date`, and beyond it after a curve's last point."""

    date: date
    hazard: float
    survival: float


@dataclass(frozen=True, eq=False)
class Market:
    """Build one with `Market.bootstrap`."""

    discount: DiscountCurve
    quotes: Quotes = field(repr=False)
    _conventions: Conventions = field(repr=False)
    _curves: Curves = field(repr=False)
    _row_of: dict[str, int] = field(repr=False)
    _set_aside: Mapping[str, str] = field(default_factory=dict, repr=False)  # why some names have no curve

    @classmethod
    def bootstrap(
        cls,
        valuation_date: date,
        rates: float | DiscountCurve,
        quotes: Quotes,
        *,
        schedule: str = "ISDA",
        frequency: int = 4,
        calendar: str = "Weekends",
        roll: str | None = None,
        stub: str | None = None,
        quoted_spreads: bool = False,
    ) -> "Market":
        """Hazard curves that reprice the quotes. `rates` is a curve or one continuously compounded rate.

        The keywords describe the quoted contracts, as they do a trade. With `quoted_spreads`, each spread is not a par
        spread but stands for an upfront against its name's coupon, on a flat hazard of its own.
        """
        if is_pandas(quotes):
            quotes = Quotes(cast(Any, quotes))
        if not isinstance(quotes, Quotes):
            raise TrancheletError(f"Quotes: a {type(quotes).__name__} will not do. Build them with tranchelet.Quotes.")
        discount = as_discount_curve(as_date(valuation_date, "Valuation date"), rates)
        conventions = Conventions(schedule=schedule, frequency=frequency, calendar=calendar, roll=roll, stub=stub)
        if checks.flag(quoted_spreads, "Quoted spreads"):
            quotes = as_upfronts(discount, quotes, conventions)
        return cls._from(discount, quotes, conventions)

    @classmethod
    def _from(cls, discount: DiscountCurve, quotes: Quotes, conventions: Conventions) -> "Market":
        rows = {name: row for row, name in enumerate(quotes.names)}
        return cls(discount, quotes, conventions, bootstrap(discount, quotes, conventions), rows)

    @property
    def valuation_date(self) -> date:
        return self.discount.valuation_date

    @property
    def names(self) -> tuple[str, ...]:
        return self.quotes.names

    def with_quotes(self, quotes: Quotes) -> "Market":
        """The same date, rates and conventions, bootstrapped from other quotes."""
        return setting_aside(self._from(self.discount, quotes, self._conventions), self._set_aside)

    def with_rates(self, rates: float | DiscountCurve) -> "Market":
        """The same quotes, bootstrapped again on other rates."""
        return self._from(as_discount_curve(self.valuation_date, rates), self.quotes, self._conventions)

    def recovery(self, name: str) -> float:
        return float(self.quotes.recoveries[self._rows([name])[0]])

    def survival(self, name: str, horizon: Horizon) -> float:
        """The probability that a name survives to a date or tenor."""
        times = np.array([curve_time(self.valuation_date, horizon, "Horizon")])
        return float(np.exp(-self._integrated_hazards(self._rows([name]), times))[0, 0])

    def curve(self, name: str) -> tuple[CurvePoint, ...]:
        """A point for each of the name's quotes; for a flat hazard, one at each of the market's pillars."""
        rows, curves = self._rows([name]), self._curves
        survival = np.exp(-self._integrated_hazards(rows, curves.knots))[:, 0]
        points = map(CurvePoint, curves.dates, curves.hazards[rows[0]].tolist(), survival.tolist())
        quoted = curves.quoted[rows[0]]
        return tuple(point for point, own in zip(points, quoted, strict=True) if own or not quoted.any())

    def _rows(self, names: Sequence[str]) -> Ints:
        try:
            return np.fromiter(map(self._row_of.__getitem__, names), np.int64, len(names))
        except KeyError:
            missing = [str(name) for name in names if name not in self._row_of]
        for name in filter(self._set_aside.__contains__, missing):
            raise TrancheletError(f"Name {name}: it was set aside, and has no curve. {self._set_aside[name]}")
        close = checks.nearest(missing[0], self.names, cutoff=0.6)
        others = f" (nor for {len(missing) - 1} more, such as {missing[1]})" if missing[1:] else ""
        hint = f" The nearest name is {close}." if close else ""
        raise TrancheletError(
            f"Name {missing[0]}: the market has no curve for it{others}. Add it to the quotes or correct it.{hint}"
        )

    def _integrated_hazards(self, rows: Ints, times: Floats) -> Floats:
        """By time and name."""
        return self._curves.time_in_pieces(times) @ self._curves.hazards[rows].T

    def _default_probabilities(self, rows: Ints, times: Floats) -> Floats:
        return -np.expm1(-self._integrated_hazards(rows, times))


def setting_aside(market: Market, reasons: Mapping[str, str]) -> Market:
    """The market, able to say why it lacks some names."""
    return replace(market, _set_aside=reasons) if reasons else market
