"""A desk's bespoke, through worksheet functions alone, so that any release can run it.

100 uneven names with curves of four pieces, mapped onto a skew implied from the CDX pool.
"""

from collections.abc import Callable
from functools import cache
from itertools import count, pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np

from tranchelet_addin import call

POINTS, SKEW = (0.0, 0.03, 0.07, 0.1, 0.15, 0.3), (0.14, 0.26, 0.34, 0.45, 0.68)
DESK = SimpleNamespace()
_CALLS = count()


def load(cells: list[list[Any]], today: str, rate: float) -> None:
    draw = np.random.default_rng(3)
    levels, slopes = 1e4 * 0.65 * np.exp(draw.normal(-4.9, 0.8, 100)), draw.uniform(0.1, 0.6, 100)
    sizes, recoveries = draw.choice([5, 7.5, 8.3, 10, 12.5], 100), draw.choice([0.2, 0.25, 0.3, 0.35, 0.4], 100)
    years = np.array([float(tenor.removesuffix("Y")) for tenor in cells[0][1:-1]])
    spreads = np.round(levels[:, None] * (years / 5) ** slopes[:, None], 2)
    rows = [[f"Bespoke {k}", *spreads[k].tolist(), float(recoveries[k])] for k in range(100)]
    DESK.today, DESK.rate, DESK.quotes = today, rate, [*cells, *rows]
    DESK.index = [["Name"], *([row[0]] for row in cells[1:])]
    DESK.pool = [["Name", "Notional"], *([row[0], float(size)] for row, size in zip(rows, sizes, strict=True))]
    DESK.market = call("TL_MARKET", today, rate, DESK.quotes)


@cache
def tranche_quotes(stochastic: bool) -> list[list[Any]]:
    table = [["Detach", "Correlation"], *zip(POINTS[1:], SKEW, strict=True)]
    skew = call("TL_MODEL", "Base correlation", [["Stochastic recovery", stochastic]], table)
    terms = [(attach, detach, 100 if attach else 500) for attach, detach in pairwise(POINTS)]
    tranches = (call("TL_TRANCHE", DESK.index, attach, detach, "5Y", coupon) for attach, detach, coupon in terms)
    upfronts = (round(call("TL_PRICE", tranche, DESK.market, skew, "Upfront"), 5) for tranche in tranches)
    return [
        [attach, detach, upfront, coupon] for (attach, detach, coupon), upfront in zip(terms, upfronts, strict=True)
    ]


def _implied(stochastic: bool, shift: float = 0.0) -> str:
    quotes = [
        [attach, detach, upfront + shift, coupon] for attach, detach, upfront, coupon in tranche_quotes(stochastic)
    ]
    table = [["Attach", "Detach", "Upfront", "Running (bp)"], *quotes]
    return call("TL_BASE_CORRELATION", DESK.index, DESK.market, table, "5Y", [["Stochastic recovery", stochastic]])


@cache
def _model(mapping: str, interpolation: str, stochastic: bool) -> str:
    return call("TL_BESPOKE_MODEL", _implied(stochastic), [["Mapping", mapping], ["Interpolation", interpolation]])


def bespoke(
    function: str, mapping: str, interpolation: str, stochastic: bool, is_new: bool = True
) -> Callable[[], Any]:
    """The 5-9% tranche, with strikes that no call has had before."""
    shift = 1e-7 * (1 + next(_CALLS)) * is_new
    trade = call("TL_TRANCHE", DESK.pool, 0.05 + shift, 0.09 + shift, "5Y", 100)
    model = _model(mapping, interpolation, stochastic)
    return lambda: call(function, trade, DESK.market, model)


def calibration(stochastic: bool, is_new: bool = True) -> Callable[[], Any]:
    """Five base correlations, from quotes that no call has had before."""
    tranche_quotes(stochastic)
    shift = 1e-10 * (1 + next(_CALLS)) * is_new
    return lambda: [row[1] for row in call("TL_SHOW", _implied(stochastic, shift))[1:]]


def unmapped(
    today: str,
    maturity: str,
    rate: float,
    names: list[list[Any]],
    skew: list[list[float]],
    stochastic: bool,
    is_new: bool = True,
) -> Callable[[], Any]:
    """The par spread of the tranche that `in_ore.tranche` prices."""
    table, shift = [["Name", "Notional", "Recovery", "Hazard"], *names], 1e-9 * (1 + next(_CALLS)) * is_new
    market = call("TL_MARKET", today, rate, [[row[0], *row[2:]] for row in table])
    model = call(
        "TL_MODEL", "Base correlation", [["Stochastic recovery", stochastic]], [["Detach", "Correlation"], *skew]
    )
    trade = call("TL_TRANCHE", [row[:2] for row in table], skew[0][0] + shift, skew[1][0] - shift, maturity, 100)
    return lambda: call("TL_PRICE", trade, market, model, "Par spread (bp)")
