"""The formulas that once held Excel longest, through worksheet functions alone, so that any release can run them."""

from collections.abc import Callable
from typing import Any

from tranchelet_addin import call

_TODAY = "2026-03-20"


def _index() -> tuple[str, str]:
    """The 3-7% tranche of 125 names, and their market."""
    quotes = [["Name", "Recovery", "3Y", "5Y"], *([f"N{k}", 0.4, 30 + k, 45 + 1.3 * k] for k in range(125))]
    return call("TL_TRANCHE", quotes, 0.03, 0.07, "5Y", 100), call("TL_MARKET", _TODAY, 0.04, quotes)


def _basket(names: int) -> tuple[str, str]:
    """A first-to-default on names with unequal recoveries, and their market."""
    rows = ([f"N{k}", 0.25 + 0.05 * (k % 5), 60 + 20 * k, 80 + 25 * k, 100 + 25 * k] for k in range(names))
    quotes = [["Name", "Recovery", "1Y", "3Y", "5Y"], *rows]
    return call("TL_FTD", quotes, "5Y", 500), call("TL_MARKET", _TODAY, 0.04, quotes)


def _warmed(function: str, given: tuple[str, str], model: str, *rest: Any) -> Callable[[], Any]:
    """Risk on two names first, so that loading the kernels is not timed."""
    trade, market = _basket(2)
    for each in (trade, call("TL_TRANCHE", [["Name"], ["N0"], ["N1"]], 0.1, 0.5, "1Y")):
        call("TL_RISK", each, market, model)
    return lambda: call(function, *given, model, *rest)


def first_passage() -> Callable[[], Any]:
    return _warmed("TL_TRADE_RISK", _index(), call("TL_MODEL", "First passage", 0.3))


def scenarios() -> Callable[[], Any]:
    shifts = list(range(0, 55, 5)), [-0.1, -0.05, 0, 0.05, 0.1]
    return _warmed("TL_SCENARIOS", _index(), call("TL_SIMULATION", 0.3), *shifts)


def contagion() -> Callable[[], Any]:
    return _warmed("TL_TRADE_RISK", _basket(10), call("TL_MODEL", "Contagion", 1))


def refinement() -> Callable[[], Any]:
    return _warmed("TL_TRADE_RISK", _basket(6), call("TL_MODEL", "Refinement", [["Copula", 0.5], ["Step", "1Y"]]))
