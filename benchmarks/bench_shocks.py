"""The Marshall-Olkin capital structure of Elouerkhaoui (2006), with unequal spreads, against one FinancePy tranche."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from harness import RATE, TODAY, Row, race
from processes import financepy_tranche
from tranchelet import Market, Quotes, Tranche, price_all
from tranchelet.marshall_olkin.drivers import Driver
from tranchelet.marshall_olkin.model import MarshallOlkin
from tranchelet_workbooks.figures.thesis_shocks import thesis_market, thesis_model

POINTS = (0.0, 0.03, 0.07, 0.1, 0.15, 0.3, 1.0)


def rows() -> Iterator[Row]:
    quotes, model = thesis_market().quotes, thesis_model()
    # The thesis' drivers take 165 bp of every hazard, so no spread can be much below 100 bp.
    spreads = np.random.default_rng(0).uniform(0.0105, 0.025, (100, 1))
    world, beta, *sectors = model.drivers
    by_share = [Driver(own.name, own.intensity, share=0.2, sector=own.sector) for own in sectors]
    shares = MarshallOlkin([world, Driver(beta.name, beta.intensity, share=0.6), *by_share])
    tranches = [Tranche(quotes.names, *ends, "5Y", 0.01) for ends in pairwise(POINTS)]
    for case, own, shape, at_least in (
        ("by loading", model, {"1Y": 1.0, "3Y": 1.1, "5Y": 1.2}, 1),
        ("by share, flat curves", shares, {"5Y": 1.0}, 1),
        ("by share, curves of three pieces", shares, {"1Y": 0.5, "3Y": 0.8, "5Y": 1.0}, None),
    ):
        curves = Quotes(quotes.names, shape, spreads * list(shape.values()), recoveries=0.4, sectors=quotes.sectors)
        market = Market.bootstrap(TODAY, RATE, curves)
        ours, theirs = race(lambda market=market, own=own: price_all(tranches, market, own), financepy_tranche)
        title = f"Six Marshall-Olkin tranches on 100 names in 10 sectors, {case}"
        yield Row.faster(title, ours, "one FinancePy tranche", theirs, at_least, ours.value[0].method)
