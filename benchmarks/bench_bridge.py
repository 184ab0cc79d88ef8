"""First passage, term structure and contagion: closed forms within 10 ms, calibrations and simulations within 2 s."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from harness import RATE, TODAY, Row, Timed, cdx_cells, duration, race, timed
from tranchelet_addin import call

CLOSED_FORM, CALIBRATION = 0.010, 2.0


def rows() -> Iterator[Row]:
    cells, runs = cdx_cells(), count()
    a, b = cells[1][0], cells[2][0]
    five, ten = cells[:6], cells[:11]
    equity = [["", *(row[0] for row in cells[1:7])]]
    equity += [
        [name, *(1.0 if i == j else 0.2 + 0.02 * (i + j) for j in range(6))] for i, name in enumerate(equity[0][1:])
    ]
    vols, defaults = (
        [["Years", "Volatility"], [1, 0.24], [3, 0.17], [5, 0.18]],
        [["Name", "Default"], [a, "1Y"], [b, "2Y"]],
    )
    years, tenths = [f"{year}Y" for year in range(1, 11)], [tenth / 10 for tenth in range(10)]

    def model(kind: str, **parameters: Any) -> str:
        return call("TL_MODEL", kind, [[key, value] for key, value in parameters.items()])

    constant, flat = (
        model("First passage", correlation=0.4, fit="Horizon"),
        model("First passage", correlation=0.4, volatility=0.25, fit="Quotes"),
    )
    passage, free = model("First passage", correlation=0.3), model("Term structure free", correlation=0.3)
    thesis, fitted = model("Contagion", jump_ratio=3.58, fit_curves=False), model("Contagion", jump_ratio=0.2)
    refined = model("Refinement", copula=0.3, step="1Y")
    second, forward = call("TL_NTD", ten, 2, "5Y"), call("TL_NTD", five, 1, "7Y", 0, [["Start", "2Y"]])
    mezzanine = call("TL_TRANCHE", cells, 0.03, 0.07, "5Y")

    def row(case: str, limit: float, name: str, arguments: Callable[[str], list[Any]]) -> Row:
        def work() -> Timed:
            # New curves each time, so that nothing fitted is remembered.
            moved = [
                [*each[:1], *(x + 1e-6 * run for x in each[1:-1]), each[-1]]
                for run in [next(runs)]
                for each in cells[1:]
            ]
            market = call("TL_MARKET", TODAY, RATE, [cells[0], *moved])
            given = arguments(market)
            return timed(lambda: call(name, *given))

        (best,) = race(work, rounds=5 if limit == CLOSED_FORM else 2, turn=0.05)
        return Row(f"{case}, through {name}", duration(best.seconds), "", 1e3 * best.seconds, "ms", at_most=1e3 * limit)

    yield row("First-passage survival", CLOSED_FORM, "TL_BARRIER_SURVIVAL", lambda m: [0.6, vols])
    yield row("The bridge by the exact series", CLOSED_FORM, "TL_BRIDGE", lambda m: [m, constant, a, b, "5Y"])
    yield row(
        "Second-to-default intensity, 5 names, 10 dates",
        CLOSED_FORM,
        "TL_NTH_INTENSITY",
        lambda m: [five, m, 0.6, 2, years],
    )
    yield row(
        "Equation 13, term-structure-free, 5 names",
        CLOSED_FORM,
        "TL_TERM_STRUCTURE",
        lambda m: [five, m, free, 2, "3Y", "5Y"],
    )
    yield row("A forward first-to-default, 5 names", CLOSED_FORM, "TL_KNOCK_OUT_PRICE", lambda m: [forward, m, 0.3])
    yield row("Contagion's joint density", CLOSED_FORM, "TL_CONTAGION_DENSITY", lambda m: [m, thesis, defaults])
    yield row(
        "Contagion's default correlation", CLOSED_FORM, "TL_DEFAULT_CORRELATION", lambda m: [m, thesis, a, b, "5Y"]
    )
    yield row(
        "Spreads after a default, 5 names", CLOSED_FORM, "TL_SPREAD_JUMPS", lambda m: [five, m, 0.3, defaults[:2]]
    )
    yield row("Barriers and volatilities of 125 names", CALIBRATION, "TL_BARRIER_CURVE", lambda m: [m, flat])
    yield row("The bridge by PDE at 10 correlations", CALIBRATION, "TL_BRIDGE", lambda m: [m, flat, a, b, "5Y", tenths])
    yield row("A 6-name matrix by PDE", CALIBRATION, "TL_BRIDGE_MATRIX", lambda m: [m, equity, "5Y"])
    yield row("Jump ratio from default correlation", CALIBRATION, "TL_CONTAGION_JUMP", lambda m: [m, a, b, "5Y", 0.15])
    for case, trade, handle in (
        ("First passage, 10 names, 100,000 paths", second, passage),
        ("First passage, 125 names, 100,000 paths", mezzanine, passage),
        ("Term-structure-free, 10 names, exact", second, free),
        ("Term-structure-free, 10 names, 100,000 paths", second, model("Simulation", base_model=free)),
        ("Yearly refinement, 125 names, 100,000 paths", mezzanine, refined),
        ("Fitted contagion, 10 names, exact", second, fitted),
        ("Fitted contagion, 125 names, 100,000 paths", mezzanine, fitted),
    ):
        yield row(case, CALIBRATION, "TL_PRICE", lambda m, trade=trade, handle=handle: [trade, m, handle])
