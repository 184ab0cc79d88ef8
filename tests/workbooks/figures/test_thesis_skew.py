"""What the manual says of the inputs that the thesis' section 2.7 omits."""

from datetime import timedelta

import numpy as np
import pytest

import tranchelet as tl
from support.files import ROOT
from tranchelet_workbooks.figures import thesis_skew as paper
from tranchelet_workbooks.figures.thesis import TODAY, flat_market, numbered


@pytest.mark.parametrize(
    ("names", "spread", "recovery", "rate", "days"),
    [(125, 37, 0.4, 0.03, 1825), (100, 37, 0.4, 0.03, 1825), (100, 37.53, 0.3714, 0.0, 1678)],
)
def test_the_manual_has_the_misses_from_print(names, spread, recovery, rate, days):
    market = flat_market(numbered("Name", names), spread / 1e4 / (1 - recovery), rate, recovery)
    pool, maturity, compound, base = tl.Pool(market.names), TODAY + timedelta(days), [], []
    for side in paper.SIDES:
        quotes = paper.itraxx_quotes(side)
        for quote, target in zip(quotes, paper.compound_targets(side), strict=True):
            tranche = tl.Tranche(pool, quote.attach, quote.detach, maturity, quote.running, schedule="Plain")
            compound.append(100 * tl.compound_correlations(tranche, market, quote.upfront)[0] - target.printed.value)
        skew = tl.imply_base_correlation(pool, market, quotes, maturity, schedule="Plain")
        for point, target in zip(skew.points, paper.base_targets(side), strict=True):
            base.append(100 * point.correlation - target.printed.value)
    inputs = f"| {names} | {spread} | {100 * recovery:g}% | {rate:.0%} | {days / 365:.2g} |"
    cells = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8").split(inputs)[1].split("|")[:2]
    stated = np.array([cell.split(" to ") for cell in cells], dtype=float)
    assert stated == pytest.approx(np.array([[min(each), max(each)] for each in (compound, base)]), abs=0.005)
