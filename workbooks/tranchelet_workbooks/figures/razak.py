"""Razak: the paper prints no values, so closed forms stand beside a separate calculation or simulation."""

from collections.abc import Iterator
from datetime import date

import tranchelet as tl
from tranchelet_workbooks.figures.figure import Figure, Target

_PAPER, _PATHS, ERRORS_ALLOWED = "Razak", 100_000, 3
_RECOMPUTED = "The paper has only a plot. Its 300 and 500 bp are taken as intensities, and the value is recomputed."
_SIMULATED = "Beside simulation, within three standard errors."
_NO_COPULA = "The three conditions on f hold here, yet a joint shock has a negative rate, so it is no copula."
PAIR_HAZARDS, CORRELATION, RECOVERY, STARTS = (0.03, 0.05), 0.6, 0.4, ("0Y", "3Y", "5Y")
FIRST_INTENSITIES = {
    horizon: Target(None, 1e-6, intensity, _RECOMPUTED)
    for horizon, intensity in (("1Y", 0.067507), ("5Y", 0.062221), ("10Y", 0.059947))
}
TRIO_HAZARDS, TRIO_MATRIX = (0.01, 0.02, 0.03), ((1, 0.7, 0.7), (0.7, 1, 0.1), (0.7, 0.1, 1))
LOWEST_RATE = Target(None, 5e-6, -0.00036, _NO_COPULA)


def _market(*hazards: float) -> tuple[tl.Pool, tl.Market]:
    names = [f"Name {number}" for number in range(1, len(hazards) + 1)]
    return tl.Pool(names), tl.Market.bootstrap(
        date(2003, 6, 20), 0.03, tl.Quotes(names, hazards=hazards, recoveries=RECOVERY)
    )


def figures() -> Iterator[Figure]:
    pool, market = _market(*PAIR_HAZARDS)
    normal, gumbel = tl.Gaussian(CORRELATION), tl.Gumbel(1.5, survival_copula=True)
    curve = tl.nth_default_curve(pool, market, normal, 1, list(FIRST_INTENSITIES))
    for years, ours, target in zip(curve.years, curve.intensities, FIRST_INTENSITIES.values(), strict=True):
        yield target.figure(_PAPER, "figure 1", f"First-to-default intensity at {years:g} years", ours)

    def beside_simulation(where: str, model: tl.Model, rank: int, start: str, label: str) -> Figure:
        exact = tl.basket_term_structure(pool, market, model, rank, start, "5Y")
        drawn = tl.basket_term_structure(pool, market, tl.Simulation(model, _PATHS), rank, start, "5Y")
        what = f"{label}: rank {rank} survives five years from {start}"
        return Figure(
            _PAPER, where, what, None, exact.forward, ERRORS_ALLOWED * drawn.standard_error, drawn.forward, _SIMULATED
        )

    for start in STARTS:
        yield beside_simulation("figure 2", normal, 2, start, "Gaussian")
    yield beside_simulation("18", gumbel, 1, "3Y", "Gumbel")
    yield beside_simulation("20", tl.Refinement(normal, "1Y"), 2, "2.5Y", "Gaussian refined yearly")
    free = {
        "Gumbel": tl.TermStructureFree(gumbel),
        "normal survival": tl.TermStructureFree(normal),
        "normal intensity": tl.TermStructureFree(normal, match="Intensity"),
    }
    for label, model in free.items():
        yield beside_simulation("24", model, 2, "3Y", f"Free, {label}")
        gap = tl.basket_term_structure(pool, market, model, 2, "3Y", "5Y").difference
        yield Figure(
            _PAPER,
            "25",
            f"Free, {label}: term structure by equation 13",
            None,
            gap,
            1e-12,
            0.0,
            "Beside the zero that the paper proves.",
        )
    yield beside_simulation("26", tl.TermStructureFree(0.8, [("4Y", 0.2)]), 2, "3Y", "Free, correlation rising")
    level = tl.nth_default_curve(pool, market, free["normal intensity"], 1, ["10Y"]).intensities[0]
    yield FIRST_INTENSITIES["1Y"].figure(_PAPER, "5", "Free, normal intensity: first-to-default intensity", level)

    # On flat curves an extreme-value copula is its own limit, so these slope.
    quotes = tl.Quotes(pool.names, ["1Y", "3Y", "5Y"], [[0.01, 0.03, 0.04], [0.04, 0.03, 0.025]], recoveries=RECOVERY)
    second, market = tl.NthToDefault(pool, 2, "5Y", schedule="Plain"), market.with_quotes(quotes)
    refined, limit = (
        1e4 * tl.price(second, market, m).par_spread for m in (tl.Refinement(gumbel, "1W"), free["Gumbel"])
    )
    yield Figure(
        _PAPER,
        "22",
        "Second-to-default (bp): Gumbel refined weekly, beside its limit",
        None,
        refined,
        0.2,
        limit,
        "Beside the limit's own formula.",
    )

    pool, market = _market(*TRIO_HAZARDS)
    matrix = tl.MatrixCopula(pool.names, TRIO_MATRIX)
    lowest = tl.joint_shocks(pool, market, tl.TermStructureFree(matrix), "1Y")[0]
    what = f"Rate of the shock to {' and '.join(lowest.names)}"
    yield LOWEST_RATE.figure(_PAPER, "24", what, lowest.rate)
