"""The implied factor, and risk to tranche quotes. No timing has a model, or its moves, from an earlier one."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, pairwise
from typing import Any

import numpy as np

from harness import RATE, TODAY, Row, Timed, cdx_cells, duration, race, timed
from peers import desk
from tranchelet_addin import call

_POINTS = (0, 0.03, 0.06, 0.09, 0.12, 0.22)
# The index in bp, the equity's upfront with 500 bp, and the other tranches in bp.
_DAYS = {
    "iTraxx of Elouerkhaoui's section 2.7, mid": (37, 0.238, 135.5, 45.5, 30.15, 14.85),
    "iTraxx of 2008-01-31 (Hull, table 25.6)": (77, 0.3098, 316.9, 212.4, 140, 73.6),
    "A made-up crisis": (165, 0.64, 1200, 600, 320, 100),
}
_CALLS = count()


def rows() -> Iterator[Row]:
    cells = cdx_cells()
    sizes = np.random.default_rng(3).choice([5, 7.5, 8.3, 10, 12.5], 125).tolist()
    uneven = [["Name", "Notional"], *([row[0], size] for row, size in zip(cells[1:], sizes, strict=True))]
    for day, (level, upfront, *spreads) in _DAYS.items():
        ends = zip(pairwise(_POINTS), [500, *spreads], strict=True)
        quotes = [[attach, detach, upfront * (not attach), spread] for (attach, detach), spread in ends]
        for kind, pool in (("equal", [row[:1] for row in cells]), ("uneven", uneven)):
            index = [["Maturity", "Spread (bp)"], ["5Y", level]]
            market = call("TL_INDEX_MARKET", pool, call("TL_MARKET", TODAY, 0.03, cells), index)
            imply = partial(_implied, "TL_IMPLIED_FACTOR", pool, market, quotes)
            (fit,) = race(imply, rounds=3)
            header, *shown = call("TL_SHOW", fit.value)
            worst = max(abs(row[header.index("Miss (bp)")]) for row in shown[: len(quotes)])
            case = f"TL_IMPLIED_FACTOR: {day}, on CDX's curves with {kind} notionals"
            yield Row(case, duration(fit.seconds), "", fit.seconds, "s", at_most=2, note=f"worst miss {worst:.1g} bp")
        if level == 77:
            yield _risk("4-8% under that factor", call("TL_TRANCHE", pool, 0.04, 0.08, "5Y", 100), market, imply)

    desk.load(cells, str(TODAY), RATE)
    market, index = desk.DESK.market, desk.DESK.index
    imply = partial(_implied, "TL_BASE_CORRELATION", index, market, desk.tranche_quotes(False))
    yield _risk("4-8% on the index's skew", call("TL_TRANCHE", index, 0.04, 0.08, "5Y", 100), market, imply)
    terms = [["Stochastic recovery", True], ["Mapping", "Tranche loss proportion"]]
    imply = partial(_implied, "TL_BASE_CORRELATION", index, market, desk.tranche_quotes(True), terms)
    yield _risk("the desk's bespoke", call("TL_TRANCHE", desk.DESK.pool, 0.05, 0.09, "5Y", 100), market, imply)


def _implied(function: str, pool: Any, market: str, quotes: list[list[float]], terms: Any = None) -> str:
    shift = 1e-10 * next(_CALLS)
    rows = [[attach, detach, upfront + shift * (not attach), running] for attach, detach, upfront, running in quotes]
    return call(function, pool, market, [["Attach", "Detach", "Upfront", "Running (bp)"], *rows], "5Y", terms)


def _risk(case: str, trade: str, market: str, imply: Callable[[], str]) -> Row:
    def on_a_new_model(function: str) -> Timed:
        return timed(partial(call, function, trade, market, imply()))

    ours, fit, risk = race(
        partial(on_a_new_model, "TL_QUOTE_RISK"), imply, partial(on_a_new_model, "TL_RISK"), rounds=4
    )
    allowed = Timed(2 * fit.seconds + risk.seconds, None)
    return Row.costs(f"TL_QUOTE_RISK: {case}", ours, "two calibrations and TL_RISK", allowed, 1)
