"""A synthetic CDO in ORE, on flat hazards, a flat rate and a base correlation at each strike."""

import tempfile
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import ORE

_CALENDAR = "WeekendsOnly"


def _xml(root: str, content: Any) -> str:
    """A mapping is child elements, a list repeats its element, and keys that start with @ are attributes."""

    def fill(element: Element, inside: Any) -> Element:
        if not isinstance(inside, dict):
            element.text = str(inside)
            return element
        for key, value in inside.items():
            if key == "":
                element.text = str(value)
            elif key.startswith("@"):
                element.set(key[1:], value)
            else:
                for each in value if isinstance(value, list) else [value]:
                    fill(SubElement(element, key), each)
        return element

    return tostring(fill(Element(root), content), encoding="unicode")


def _parameters(**values: Any) -> dict[str, Any]:
    return {"Parameter": [{"@name": name, "": value} for name, value in values.items()]}


def _conventions() -> str:
    zero = {"Id": "Zero", "TenorBased": "true", "DayCounter": "A365", "Compounding": "Continuous"}
    zero |= {"CompoundingFrequency": "Daily", "TenorCalendar": _CALENDAR, "SpotLag": 0, "SpotCalendar": _CALENDAR}
    swap = {"Id": "Swap", "SettlementDays": 0, "Calendar": _CALENDAR, "Frequency": "Quarterly", "Rule": "CDS2015"}
    swap |= {"PaymentConvention": "F", "DayCounter": "A360", "SettlesAccrual": "true", "PaysAtDefaultTime": "true"}
    return _xml("Conventions", {"Zero": zero | {"RollConvention": "F", "EOM": "false"}, "CDS": swap})


def _curves(rate: float, names: list[list[Any]], skew: list[list[float]]) -> tuple[str, dict[str, float]]:
    quotes = {f"CDS_INDEX/BASE_CORRELATION/Skew/5Y/{strike}": correlation for strike, correlation in skew}
    quotes[zero := "ZERO/RATE/USD/Rates/A365/10Y"] = rate
    common, defaults = {"CurveDescription": "", "Currency": "USD", "DiscountCurve": ""}, []
    for name, _, recovery, hazard in names:
        keys = f"HAZARD_RATE/RATE/{name}/SR/USD/10Y", f"RECOVERY_RATE/RATE/{name}/SR/USD"
        quotes |= zip(keys, (hazard, recovery), strict=True)
        own = {"CurveId": name, "Type": "HazardRate", "Quotes": {"Quote": keys[0]}, "RecoveryRate": keys[1]}
        defaults.append(common | own | {"DayCounter": "A365", "Conventions": "Swap"})
    segments = {"Direct": {"Type": "Zero", "Quotes": {"Quote": zero}, "Conventions": "Zero"}}
    correlation = {"CurveId": "Skew", "CurveDescription": "", "Terms": "5Y", "SettlementDays": 0, "Extrapolate": "true"}
    correlation |= {"Calendar": _CALENDAR, "BusinessDayConvention": "F", "DayCounter": "A365"}
    correlation["DetachmentPoints"] = ",".join(str(strike) for strike, _ in skew)
    curves = {
        "YieldCurves": {
            "YieldCurve": common | {"CurveId": "Rates", "Segments": segments, "YieldCurveDayCounter": "A365"}
        },
        "DefaultCurves": {"DefaultCurve": defaults},
        "BaseCorrelations": {"BaseCorrelation": correlation},
    }
    return _xml("CurveConfiguration", curves), quotes


def _market(names: list[list[Any]]) -> str:
    parts = {
        "DiscountingCurve": {"@currency": "USD", "": "Yield/USD/Rates"},
        "DefaultCurve": [{"@name": name, "": f"Default/USD/{name}"} for name, *_ in names],
        "BaseCorrelation": {"@name": "Skew", "": "BaseCorrelation/Skew"},
    }
    return _xml("TodaysMarket", {f"{kind}s": {"@id": "default", kind: each} for kind, each in parts.items()})


def _portfolio(today: str, maturity: str, names: list[list[Any]], attach: float, detach: float) -> str:
    """The tranche without a coupon and with one of 100 bp, whose values give the par spread."""
    scale = 1e7 / (detach - attach) / sum(size for _, size, *_ in names)
    basket = [{"IssuerId": n, "CreditCurveId": n, "Notional": size * scale, "Currency": "USD"} for n, size, *_ in names]
    rules = {"StartDate": today, "EndDate": maturity, "Tenor": "3M", "Calendar": _CALENDAR, "Rule": "CDS2015"}
    leg = {"LegType": "Fixed", "Payer": "true", "Currency": "USD", "Notionals": {"Notional": 1e7}, "DayCounter": "A360"}
    leg |= {"PaymentConvention": "F", "ScheduleData": {"Rules": rules | {"Convention": "F", "TermConvention": "U"}}}
    terms = {"Qualifier": "Skew", "AttachmentPoint": attach, "DetachmentPoint": detach, "ProtectionStart": today}
    terms |= {"SettlesAccrual": "Y", "ProtectionPaymentTime": "atDefault", "BasketData": {"Name": basket}}
    head = {"TradeType": "SyntheticCDO", "Envelope": {"CounterParty": "Desk", "NettingSetId": "Desk"}}
    trades = [
        {"@id": name, **head, "CdoData": terms | {"LegData": leg | {"FixedLegData": {"Rates": {"Rate": coupon}}}}}
        for name, coupon in (("Free", 0), ("Paid", 0.01))
    ]
    return _xml("Portfolio", {"Trade": trades})


def tranche(
    today: str,
    maturity: str,
    rate: float,
    names: list[list[Any]],
    skew: list[list[float]],
    stochastic: bool,
    buckets: int,
    steps: int,
) -> list[float]:
    """The seconds that ORE itself reports for one price, and the par spread in bp.

    A name is its label, notional, recovery and hazard. The skew has a point at each of the tranche's strikes.
    """
    model = {"min": -5, "max": 5, "steps": steps, "useStochasticRecovery": "Y" if stochastic else "N"}
    model |= {"recoveryRateGrid": "0.6,0.4,0.2,0", "recoveryRateProbabilities": "0.4,0.3,0.2,0.1"}
    engine = {"@type": "SyntheticCDO", "Model": "GaussCopula", "ModelParameters": _parameters(**model)}
    engine |= {"Engine": "Bucketing", "EngineParameters": _parameters(buckets=buckets)}
    (curves, quotes), inputs = _curves(rate, names, skew), ORE.InputParameters()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        settings = {
            "AsOfDate": today,
            "BaseCurrency": "USD",
            "ResultsPath": folder,
            "Analytics": "NPV",
            "Conventions": _conventions(),
            "CurveConfigs": curves,
            "TodaysMarketParams": _market(names),
            "PricingEngine": _xml("PricingEngines", {"Product": engine}),
            "Portfolio": _portfolio(today, maturity, names, skew[0][0], skew[1][0]),
            "EntireMarket": True,
        }
        for setting, value in settings.items():
            getattr(inputs, f"set{setting}")(value)
        app = ORE.OREApp(inputs, str(Path(folder) / "ore.log"), 7)
        app.run(ORE.StrVector([f"{today} {key} {value}" for key, value in quotes.items()]), ORE.StrVector([]))
        if errors := app.getErrors():
            raise RuntimeError(errors)
        values, timings = app.getReport("npv"), app.getReport("pricingstats")
        free, paid = values.dataAsReal(_column(values, "NPV"))
        return [min(timings.dataAsSize(_column(timings, "AverageTiming"))) / 1e6, 100 * free / (free - paid)]


def _column(report: Any, header: str) -> int:
    return [report.header(at) for at in range(report.columns())].index(header)
