"""A trade held from one day to a later one: the contract as it then is, and the cash in between.

A flow counts as cash on the day that it leaves the dirty PV, so that their sum never jumps.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import Any

from tranchelet.dates.roll import standard_maturity
from tranchelet.dates.schedule import ACCRUAL_BASIS, DAY, cash_settlement
from tranchelet.dates.tenor import Horizon, Tenor, date_at, years_between
from tranchelet.errors import TrancheletError
from tranchelet.products.events import Defaults, loss_given_default, pays_once, pool_of, standing
from tranchelet.products.trade import Trade

_NOTHING = 1e-12  # of the notional


class Holding:
    """A trade from `first` to `last`. Without a trade date it is struck on `first`, and keeps that day's maturity."""

    def __init__(self, trade: Trade, first: date, last: date) -> None:
        self.first, self.last, self.is_isda = first, last, trade.schedule == "ISDA"
        self.struck = trade.trade_date or first
        self.trade = replace(trade, trade_date=self.struck) if self.is_isda else trade
        self.start = None if trade.start is None else self._day(trade.start)
        self.maturity = (
            standard_maturity(self.struck, trade.maturity, trade.roll) if self.is_isda else self._day(trade.maturity)
        )

    def _day(self, when: Any) -> date:
        if not isinstance(when, Tenor):
            return date(when.year, when.month, when.day)
        return when.after(self.struck) if self.is_isda else date_at(self.first, when.years)

    def is_live(self, day: date, defaults: Defaults) -> bool:
        return day < self.maturity and standing(self.trade, defaults).outstanding > _NOTHING

    @property
    def at_last(self) -> Trade:
        """The same contract, to be priced on the last day. It must not have matured."""
        if self.is_isda or not (days := (self.last - self.first).days):
            return self.trade

        def nearer(when: Horizon | None) -> Horizon | None:
            if not isinstance(when, Tenor):
                return when
            left = Tenor(when.months, when.days - days)
            return left if left.years > 0 else None

        ends: dict[str, Any] = {"maturity": nearer(self.trade.maturity), "start": nearer(self.trade.start)}
        return replace(self.trade, upfront=0.0, **ends)

    def cash(self, defaults: Defaults, dates: Mapping[str, date]) -> float:
        """In currency, to the holder. `defaults` are new or have a new recovery; undated, they fall on the last day."""
        trade, outstanding = self.trade, standing(self.trade, {}).outstanding
        coupons, accrued = self._premium_years()
        flows = -trade.coupon * coupons * outstanding
        for day, paid, lost in self._events(defaults, dates):
            # The notional lost owes premium up to its default. Any that it has paid beyond that is rebated.
            flows += paid - trade.coupon * lost * (accrued - self._years_after(day))
        due = cash_settlement(self.struck, trade) if self.is_isda else self.first + DAY
        if self.first < due and (due <= self.last or not self.is_live(self.last, defaults)):
            flows -= trade.upfront
        return trade.position * flows

    def rebate(self) -> float:
        """The accrued that the seller hands back at the trade's own settlement. No dirty PV has it."""
        trade = self.trade
        return trade.position * trade.coupon * trade._timeline(self.struck).accrued * standing(trade, {}).outstanding

    def event_date(self, name: str, dates: Mapping[str, date]) -> date:
        return dates.get(name, min(self.last, self.maturity))

    def _premium_years(self) -> tuple[float, float]:
        """Those of the coupons in between, and those accrued and unpaid on the last day.

        A Plain schedule starts afresh each day and has no accrued, so its premium is paid as it runs.
        """
        line = self.trade._timeline(self.first)
        if not self.is_isda:
            elapsed = years_between(self.first, self.last) if self.last < self.maturity else line.times[-1]
            return max(float(elapsed - line.times[0]), 0.0), 0.0
        ended = (period.accrual for period in line.periods if self.first + DAY < period.end <= self.last + DAY)
        return sum(ended), self.trade._timeline(self.last).accrued if self.last < self.maturity else 0.0

    def _years_after(self, day: date) -> float:
        """Of premium, from the end of a day to the end of the last."""
        since = day if self.start is None else max(day, self.start - DAY * self.is_isda)
        until = max(min(self.last, self.maturity), since)
        return (until - since).days / ACCRUAL_BASIS if self.is_isda else years_between(since, until)

    def _events(self, defaults: Defaults, dates: Mapping[str, date]) -> list[tuple[date, float, float]]:
        """Each day of defaults, with the protection paid and the notional lost, per unit."""
        trade, known = self.trade, dict(pool_of(self.trade).defaults)
        order = sorted(defaults, key=lambda name: (name not in known, self.event_date(name, dates)))
        so_far: dict[str, float] = {}
        events, before = [], standing(trade, so_far)
        for (is_new, day), group in groupby(order, lambda name: (name not in known, self.event_date(name, dates))):
            names = list(group)
            after = standing(trade, so_far := so_far | {name: defaults[name] for name in names})
            paid, lost = after.paid - before.paid, before.outstanding - after.outstanding
            if pays_once(trade) and lost:
                paid = self._payout(names, defaults)
            is_early = self.start is not None and day < self.start
            if is_early and is_new and getattr(trade, "early_defaults", "") == "Drop out":
                raise TrancheletError(
                    f"Defaults ({names[0]}): before the start, Drop out replaces it with a name that cannot default. "
                    "Leave it alive in the pool, and quote it at a spread of 0 in the later market."
                )
            events.append((day, 0.0 if is_early or day > self.maturity else paid, lost))
            before = after
        return events

    def _payout(self, names: list[str], defaults: Defaults) -> float:
        losses = {loss_given_default(self.trade, name, defaults[name]) for name in names}
        if len(losses) > 1:
            raise TrancheletError(
                f"Defaults: {' and '.join(names)} recover different amounts, and what the basket pays depends on "
                "their order. Give each its own Event date."
            )
        return losses.pop()
