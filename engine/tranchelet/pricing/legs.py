"""The two legs of any trade, and the mid-period rule by which pool trades get theirs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.timeline import Timeline
from tranchelet.market.discount import DiscountCurve


class Legs(NamedTuple):
    """Per unit of the trade's notional at inception. The annuity is clean: net of the accrued that is rebated."""

    protection: float
    annuity: float
    expected_loss: float
    outstanding: float  # today
    method: str
    standard_error: float = 0.0  # of the par spread
    effort: float = 0  # the grid refinement or paths that it took; repricing with the same keeps differences clean
    warnings: tuple[str, ...] = ()  # the parts of the method that must go with every figure made from this price

    def warning_of(self, warning: str) -> "Legs":
        if not warning:
            return self
        return self._replace(method=warned(self.method, [warning]), warnings=(*self.warnings, warning))


def warned(method: str, warnings: Iterable[str]) -> str:
    """The method, with any of the warnings that it lacks."""
    return ", ".join([method, *(warning for warning in dict.fromkeys(warnings) if warning not in method)])


@dataclass(frozen=True, eq=False)
class MidPeriod:
    """Both legs as weights on expectations at the timeline's times.

    A period's losses, and the premium accrued by then on the notional that they removed, settle in its middle.
    """

    middle_factors: Floats  # by period
    on_loss: Floats
    on_outstanding: Floats

    def legs(self, loss: Floats, outstanding: Floats, method: str) -> Legs:
        protection, annuity = float(self.on_loss @ loss), float(self.on_outstanding @ outstanding)
        return Legs(protection, annuity, float(loss[-1] - loss[0]), float(outstanding[0]), method)


@lru_cache(maxsize=256)
def mid_period(timeline: Timeline, discount: DiscountCurve) -> MidPeriod:
    if timeline.worth:
        return _weighing(*timeline.worth)
    times, accruals = timeline.times, timeline.accruals
    middle = discount._factors((times[:-1] + times[1:]) / 2)
    on_default = middle * accruals / 2
    on_default[0] += middle[0] * timeline.accrued / 2
    rebate = timeline.accrued * discount._factors(timeline.settlement_time)
    coupons = accruals * discount._factors(timeline.payment_times)
    return _weighing(middle, np.append(-rebate, coupons - on_default) + np.append(on_default, 0.0))


def _weighing(middle: Floats, on_outstanding: Floats) -> MidPeriod:
    return MidPeriod(middle, np.append(0.0, middle) - np.append(middle, 0.0), on_outstanding)
