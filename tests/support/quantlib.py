"""QuantLib, set up as the ISDA standard model."""

import QuantLib as ql

WEEKENDS, CURVE_TIME = ql.WeekendsOnly(), ql.Actual365Fixed()


def day(value):
    return ql.Date(value.day, value.month, value.year)


def discount_curve(dates, factors):
    """Also makes the first date QuantLib's today."""
    ql.Settings.instance().evaluationDate = day(dates[0])
    curve = ql.DiscountCurve([day(date) for date in dates], list(factors), CURVE_TIME)
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def hazard_curve(today, points):
    hazards = [point.hazard for point in points]
    curve = ql.HazardRateCurve([day(today), *(day(point.date) for point in points)], hazards[:1] + hazards, CURVE_TIME)
    curve.enableExtrapolation()
    return ql.DefaultProbabilityTermStructureHandle(curve)


def schedule(start, maturity, calendar=WEEKENDS, rule=ql.DateGeneration.CDS, months=3):
    return ql.Schedule(
        day(start), day(maturity), ql.Period(months, ql.Months), calendar, ql.Following, ql.Unadjusted, rule, False
    )


def swap(today, maturity, coupon, recovery, hazards, discount):
    """Protection bought on a notional of 1."""
    contract = ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1.0, 0.0, coupon, schedule(today, maturity), ql.Following, ql.Actual360(), True, True,
        day(today) + 1, WEEKENDS.advance(day(today), 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True), True,
        day(today),
    )  # fmt: skip
    contract.setPricingEngine(ql.IsdaCdsEngine(hazards, recovery, discount))
    return contract
