"""The terms that every trade has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from tranchelet import checks
from tranchelet.dates.schedule import Conventions, Period
from tranchelet.dates.tenor import Horizon, as_date, as_horizon
from tranchelet.dates.timeline import Timeline, timeline
from tranchelet.errors import TrancheletError
from tranchelet.products.pool import checked_recovery

SIDES = ("Buy", "Sell")


@dataclass(frozen=True, kw_only=True)
class Trade(Conventions, ABC):
    """Keyword terms of every product, beside those of `Conventions`.

    `side` says whether protection is bought or sold. `upfront` is the agreed fraction of the notional that the buyer
    pays at cash settlement. `start` is the first day of protection and accrual; a future one makes a forward trade.
    Tenors count from `trade_date`, which defaults to the valuation date. With a `fixed_recovery`, a default settles at
    that recovery and not the market's; a name that has its own in the pool keeps it.
    """

    notional: float = 10_000_000.0
    side: str = "Buy"
    upfront: float = 0.0
    start: Horizon | None = None
    trade_date: date | None = None
    fixed_recovery: float | None = None
    _line: Timeline | None = field(default=None, repr=False)  # in the place of its own, for a funded note's cash flows

    if TYPE_CHECKING:  # each product declares these among its positional arguments

        @property
        def maturity(self) -> Horizon: ...
        @property
        def coupon(self) -> float: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.store(
            self,
            maturity=as_horizon(self.maturity, "Maturity"),
            coupon=checks.running(self.coupon, "Coupon"),
            notional=checks.amount(self.notional, "Notional"),
            side=checks.choice(self.side, "Side", SIDES),
            upfront=checks.between(self.upfront, "Upfront", -1, 1),
            start=None if self.start is None else as_horizon(self.start, "Start"),
            trade_date=None if self.trade_date is None else as_date(self.trade_date, "Trade date"),
        )
        if self.fixed_recovery is not None:
            checks.store(self, fixed_recovery=checked_recovery(self.fixed_recovery, "Fixed recovery"))
        if self.trade_date and self.schedule == "Plain":
            raise TrancheletError("Trade date: a Plain schedule starts on the valuation date. Remove it, or use ISDA.")

    def periods(self, valuation_date: date) -> tuple[Period, ...]:
        """The premium periods, from the one running on the valuation date. Under `Plain`, to the nearest day."""
        return self._timeline(as_date(valuation_date, "Valuation date")).periods

    @cached_property
    def _conventions(self) -> Conventions:
        return Conventions(**{field.name: getattr(self, field.name) for field in fields(Conventions)})

    @property
    def title(self) -> str:
        """What the desk would call it, without its maturity."""
        return type(self).__name__

    @property
    @abstractmethod
    def live_names(self) -> tuple[str, ...]:
        """The names whose curves it needs."""

    @property
    def position(self) -> float:
        """The notional of protection held: negative when sold."""
        return self.notional if self.side == "Buy" else -self.notional

    def _timeline(self, valuation_date: date) -> Timeline:
        return self._line or timeline(valuation_date, self.maturity, self._conventions, self.start, self.trade_date)
