"""A tranche against FinancePy, and what a whole capital structure or basket ladder adds to one price."""

from collections.abc import Iterator
from itertools import count, pairwise

from harness import RATE, TODAY, Row, Timed, cdx_cells, cdx_market, race, timed
from processes import financepy_tranche
from tranchelet import Gaussian, NthToDefault, Pool, Tranche, price, price_all
from tranchelet_addin import call

POINTS = (0.0, 0.03, 0.07, 0.1, 0.15, 0.3, 1.0)


def rows() -> Iterator[Row]:
    yield _mezzanine(0.3, at_least=70)
    yield _mezzanine(0.3, at_least=None, is_first=True)
    yield _mezzanine(0.9, at_least=None)
    market = cdx_market()
    pool, basket = Pool(market.names), Pool(market.names[:10])
    tranches = [Tranche(pool, *ends, "5Y", 0.01) for ends in pairwise(POINTS)]
    ranks = [NthToDefault(basket, rank, "5Y") for rank in range(1, 11)]
    for case, trades in (("Six tranches, 0-100%", tranches), ("Ten ranks of ten names", ranks)):
        together, apart = race(
            lambda trades=trades: price_all(trades, market, 0.3),
            lambda trades=trades: [price(trade, market, 0.3) for trade in trades],
        )
        gap = max(abs(a.par_spread - b.par_spread) for a, b in zip(together.value, apart.value, strict=True))
        yield Row.faster(f"{case}, together", together, "one by one", apart, 2, f"they differ by {1e4 * gap:.1g} bp")


def _mezzanine(correlation: float, at_least: float | None, is_first: bool = False) -> Row:
    """Each timing has a new strike. Trades on one market and pool share thresholds that the first works out."""
    cells, calls = cdx_cells(), count()

    def priced() -> Timed:
        shift = 1e-12 * next(calls)
        market = call("TL_MARKET", TODAY, RATE + shift * is_first, cells)
        trade = call("TL_TRANCHE", cells, 0.03 + shift, 0.07, "5Y", 100)
        return timed(lambda: call("TL_PRICE", trade, market, correlation))

    ours, theirs = race(priced, lambda: financepy_tranche(correlation=correlation))
    # Each side is measured against its own limit: their curves and legs follow slightly different conventions.
    spread, their_spread = dict(ours.value)["Par spread (bp)"], 1e4 * theirs.value
    fine = Gaussian(correlation, resolution=8)
    limit = 1e4 * price(Tranche(Pool(cdx_market().names), 0.03, 0.07, "5Y"), cdx_market(), fine).par_spread
    their_limit = 1e4 * financepy_tranche(correlation=correlation, points=1000).value
    note = (
        f"ours {spread:.3f} bp, {abs(spread - limit):.1g} from converged; "
        f"theirs {their_spread:.3f} bp, {abs(their_spread - their_limit):.1g} from converged"
    )
    case = (
        f"5Y 3-7% on CDX at correlation {correlation}, through TL_PRICE"
        + ": the first price on a new market" * is_first
    )
    return Row.faster(case, ours, "FinancePy, 50 points", theirs, at_least, note)
