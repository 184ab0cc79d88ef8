"""Figures whose size says that their unit is not the one read. A size never picks a unit: it refuses, or notes."""

import re
from collections.abc import Callable, Collection, Sequence
from statistics import median
from typing import NamedTuple

from tranchelet import TrancheletError
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.notes import note

_BP = 1e-4
_STATED = {
    "%": re.compile(r"\bin (?:%|per ?cent)|[(\[]\s*(?:%|percent|pct)\s*[)\]]|\bunits?:? *(?:%|percent)", re.IGNORECASE),
    "decimal": re.compile(r"\bdecimals?\b", re.IGNORECASE),
    "mm": re.compile(
        r"\b(?:millions?|thousands|milliers|tausend|tsd|billions?|mm|mn|mio|bn|[tkm](?:eur|usd|chf|gbp))\b|\b000'?s\b|'000\b",
        re.IGNORECASE,
    ),
}


class Figures(NamedTuple):
    """The values, other than zero, of the cells that name no unit of their own."""

    values: Sequence[float]
    unit: str | None  # their header's, or an option's
    stated: Collection[str] = ()  # the units that the table's titles and footnotes speak of


class Doubt(NamedTuple):
    cause: str
    is_refusal: bool


def stated_units(texts: Collection[str]) -> set[str]:
    return {unit for unit, pattern in _STATED.items() if any(pattern.search(text[:500]) for text in texts)}


def _spreads(figures: Figures) -> Doubt | None:
    middle, unit = median(map(abs, figures.values)) / _BP, figures.unit
    remedy = "Name their unit, as in 5Y (decimal), 5Y (%) or 1.25%"
    if unit is None and middle < 1:
        return Doubt(f"most spreads are below 1, so they may not be in bp. {remedy}", True)
    if unit is None and middle < 30 and not {"%", "decimal"}.isdisjoint(figures.stated):
        return Doubt(f"the spreads would be read as bp, and a title or footnote names another unit. {remedy}", True)
    if (unit == "%" and middle < 3) or (unit == "decimal" and middle > 50_000):
        return Doubt(f"in the unit named, {unit}, most spreads would be near {middle:,.3g} bp. Correct the unit", True)
    if (unit != "bp" and middle < 8) or (unit == "%" and middle > 3_000):
        return Doubt(f"the spreads are read as about {middle:,.4g} bp. If they are not, correct their unit", False)
    if unit != "decimal" and (least := min(map(abs, figures.values)) / _BP) < 1:
        return Doubt(f"a spread is read as {least:.3g} bp. If it is a decimal or in percent, give it in bp", False)
    return None


def _coupons(figures: Figures) -> Doubt | None:
    least, most = min(figures.values) / _BP, max(figures.values) / _BP
    if figures.unit in ("%", "decimal") and most >= 5_000:
        return Doubt(f"in the unit named, {figures.unit}, a coupon would be {most:,.0f} bp. Correct the unit", True)
    if 0 < least < (1 if figures.unit == "bp" else 10):
        remedy = "For 1%, write 100 or 1%, or name the unit in the header"
        return Doubt(f"a coupon is read as {least:.3g} bp. {remedy}", figures.unit is None and "%" in figures.stated)
    return None


def _fixed_rates(figures: Figures) -> Doubt | None:
    """Under that header systems write 1, 0.01 and 100 for one coupon."""
    if figures.unit is None and min(figures.values) < 20 * _BP:
        return Doubt(
            "a fixed rate may be in percent, a decimal or in bp. Add (%), (decimal) or (bp) to its header", True
        )
    return _coupons(figures)


def _fractions(is_refusal: bool) -> Callable[[Figures], Doubt | None]:
    def doubt(figures: Figures) -> Doubt | None:
        typical = (median if is_refusal else max)(map(abs, figures.values))
        if figures.unit != "%" or typical >= 0.01:
            return None
        raw = f"{100 * typical:.4g}"
        return Doubt(f"its unit is %, so {raw} would be {raw}%. If that is a fraction, remove the unit", is_refusal)

    return doubt


def _rates(figures: Figures) -> Doubt | None:
    least, most = min(figures.values), max(figures.values)
    if figures.unit == "%" and max(-least, most) < 0.001:
        return Doubt(f"its unit is %, so no rate is above {most:.3%}. If they are fractions, remove the unit", False)
    is_absurd = least < -0.05 or most > (0.25 if len(figures.values) > 1 else 0.5) or most - least > 0.1
    if figures.unit is None and (is_absurd or most > 0.15 or least < -0.02):
        odd = least if least < -0.02 else most
        remedy = (
            f"If it is {odd:g}%, write that or head the rates (%); if not, write {100 * odd:g}% or head them (decimal)"
        )
        return Doubt(f"{odd:g} is read as a rate of {100 * odd:g}%. {remedy}", is_absurd)
    if figures.unit is None and "%" in figures.stated:
        return Doubt("the rates are read as fractions, and a title or footnote says percent. Name their unit", False)
    return None


def _notionals(figures: Figures) -> Doubt | None:
    least, most = min(figures.values), max(figures.values)
    if figures.unit in ("k", "mm", "bn") and most >= (1e9 if figures.unit == "k" else 1e11):
        cause = f"in the unit named, {figures.unit.upper()}, a notional would be {most:,.0f}"
        return Doubt(f"{cause}. If they are whole amounts, remove the unit", figures.unit != "k")
    is_stated = "mm" in figures.stated and most < 1e6
    is_unit = list(figures.values) == [1]  # for results per unit of notional
    if figures.unit is None and least > 0 and not is_unit and (least < 10_000 or is_stated):
        remedy = f"For thousands or millions, write {least:g}K or {least:g}MM, or add (K) or (MM) to the header"
        return Doubt(f"a notional is read as {least:,g}. {remedy}", is_stated)
    return None


def _amounts(figures: Figures) -> Doubt | None:
    """A Quantity or a Size may count lots."""
    doubt = _notionals(figures)
    return doubt and Doubt(doubt.cause, doubt.is_refusal or figures.unit is None)


def _hazards(figures: Figures) -> Doubt | None:
    if figures.unit is None and (middle := median(figures.values)) > 0.5:
        return Doubt(f"{middle:g} is read as {middle:.0%} a year. If it is in percent or bp, name that unit", False)
    return None


RULES: dict[str, Callable[[Figures], Doubt | None]] = {
    **dict.fromkeys(["Spread", "Running", "Quoted spread", "Issuer spread"], _spreads),
    **dict.fromkeys(["Coupon", "Hedge coupon"], _coupons),
    "Fixed rate": _fixed_rates,
    **dict.fromkeys(["Recovery", "Detach", "Correlation", "Volatility", "Leverage"], _fractions(True)),
    **dict.fromkeys(["Realised recovery", "Attach", "Upfront", "Loading", "Probability"], _fractions(False)),
    "Fixed recovery": _fractions(True),
    **dict.fromkeys(["Rate", "Zero rate", "Par rate", "Index rate"], _rates),
    "Notional": _notionals,
    "Amount": _amounts,
    **dict.fromkeys(["Hazard", "Intensity"], _hazards),
}


def judge(meaning: str, figures: Figures, place: str, option: str = "") -> None:
    """`option` ends the remedy, where one could settle it."""
    if figures.values and (doubt := RULES[meaning](figures)):
        if doubt.is_refusal:
            raise TrancheletError(f"{place}: {doubt.cause}{option}.")
        note(place, f"{doubt.cause}{option}.")


def judge_cell(meaning: str, cell: Cell, value: object, place: str, unit: str | None = None) -> None:
    if meaning in RULES and isinstance(value, float) and value and not cells.names_unit(cell):
        judge(meaning, Figures([value], unit), place)
