"""Risk and base correlation on the CDX pool."""

from collections.abc import Iterator
from itertools import count, pairwise

from harness import RATE, TODAY, Row, cdx_cells, race
from processes import financepy_tranche
from tranchelet_addin import call

_POINTS = (0.0, 0.03, 0.07, 0.1, 0.15, 0.3)
_SKEW = (0.14, 0.26, 0.34, 0.45, 0.68)


def rows() -> Iterator[Row]:
    cells = cdx_cells()
    market = call("TL_MARKET", TODAY, RATE, cells)
    for attach, detach, correlation in ((0.03, 0.07, 0.3), (0.15, 0.3, 0.3), (0.03, 0.07, 0.95)):
        given = (call("TL_TRANCHE", cells, attach, detach, "5Y", 100), market, correlation)
        risk, price = race(lambda g=given: call("TL_RISK", *g), lambda g=given: call("TL_PRICE", *g))
        case = f"TL_RISK, 125 names, {attach:.0%}-{detach:.0%} at correlation {correlation}"
        yield Row.costs(
            case, risk, "one TL_PRICE", price, 6, f"CS01 {_cs01_error(cells, given, risk.value):.0e} from a bump"
        )

    skew = call(
        "TL_MODEL", "Base correlation", None, [["Detach", "Correlation"], *zip(_POINTS[1:], _SKEW, strict=True)]
    )
    terms = [(attach, detach, 100 if attach else 500) for attach, detach in pairwise(_POINTS)]
    tranches = [call("TL_TRANCHE", cells, attach, detach, "5Y", coupon) for attach, detach, coupon in terms]
    upfronts = [call("TL_PRICE", tranche, market, skew, "Upfront") for tranche in tranches]
    calls = count()

    def bootstrap() -> str:
        # A column that is ignored, but makes each call a new one.
        quotes = [[a, d, upfront, coupon, next(calls)] for (a, d, coupon), upfront in zip(terms, upfronts, strict=True)]
        return call(
            "TL_BASE_CORRELATION", cells, market, [["Attach", "Detach", "Upfront", "Running", "Call"], *quotes], "5Y"
        )

    ours, peer = race(bootstrap, financepy_tranche)
    miss = max(
        abs(call("TL_PRICE", t, market, ours.value, "Upfront") - u) for t, u in zip(tranches, upfronts, strict=True)
    )
    yield Row.costs("Five base correlations", ours, "one FinancePy tranche price", peer, 1, f"reprices to {miss:.0e}")


def _cs01_error(cells: list[list], given: tuple, risk: list[list]) -> float:
    def pv(shift: float) -> float:
        moved = [cells[0], [cells[1][0], *(spread + shift for spread in cells[1][1:-1]), cells[1][-1]], *cells[2:]]
        return call("TL_PRICE", given[0], call("TL_MARKET", TODAY, RATE, moved), given[2], "PV")

    return abs((pv(0.01) - pv(-0.01)) / 0.02 / risk[1][1] - 1)
