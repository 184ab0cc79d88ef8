"""A single-name contract laid out against a discount curve, ready for the kernel."""

from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.schedule import ACCRUAL_BASIS
from tranchelet.dates.tenor import DAYS_A_YEAR
from tranchelet.dates.timeline import Timeline
from tranchelet.market import _cds_kernel as cds
from tranchelet.market.discount import DiscountCurve

# The ISDA standard model accrues half a day more on default than the clock shows.
_HALF_DAY = 0.5 / ACCRUAL_BASIS


class ContractLegs(NamedTuple):
    """By name: protection per unit of loss, the clean annuity, and their slopes in each piece of the hazard curve."""

    protection: Floats
    annuity: Floats
    protection_slopes: Floats
    annuity_slopes: Floats


class Contract:
    """`knots` are the times at which the pieces of the hazard curves end; the last piece runs on."""

    def __init__(self, timeline: Timeline, discount: DiscountCurve, knots: Floats) -> None:
        times = timeline.times
        breaks = np.concatenate([[0.0], knots[:-1], discount._times[1:-1]])
        edges = np.union1d(times, breaks[breaks < times[-1]])
        starts, lengths = edges[:-1], np.diff(edges)
        period = np.searchsorted(times, starts, side="right") - 1
        covered = period >= 0  # a forward contract has segments before its first period

        self.segments = segments = np.zeros((len(starts), cds.PIECE + 1))
        segments[:, cds.LENGTH] = lengths
        segments[:, cds.PIECE] = np.searchsorted(knots[:-1], starts, side="right")
        coupons = timeline.accruals * discount._factors(timeline.payment_times)
        segments[:, cds.COUPON] = coupons[period] * (covered & (edges[1:] == times[period + 1]))
        if timeline.is_isda:
            logs, pace = discount._log_factors(edges), DAYS_A_YEAR / ACCRUAL_BASIS
            segments[:, cds.DISCOUNT] = covered * np.exp(logs[:-1])
            segments[:, cds.DECAY] = -np.diff(logs)
            segments[:, cds.ACCRUED] = pace * (starts - times[period]) + timeline.accrued * (period == 0) + _HALF_DAY
            segments[:, cds.GROWTH] = pace * lengths
        else:
            segments[:, cds.DISCOUNT] = covered * discount._factors((times[period] + times[period + 1]) / 2)
            segments[:, cds.ACCRUED] = timeline.accruals[period] / 2
        self.settlement_factor = float(discount._factors(timeline.settlement_time))
        self.rebate = timeline.accrued * self.settlement_factor

    def legs(self, hazards: Floats) -> ContractLegs:
        values, slopes = cds.legs(self.segments, np.array(hazards, order="C"))
        return ContractLegs(values[:, 0], values[:, 1] - self.rebate, slopes[:, 0], slopes[:, 1])
