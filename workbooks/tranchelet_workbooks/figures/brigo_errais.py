"""Brigo and Errais (2005): Fiat and Ford (tables 1 to 7), and the bridge beside the paper's proposition 2."""

import math
from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

import tranchelet as tl
from tranchelet.host import joint_survival, simulated
from tranchelet_workbooks.figures.figure import Figure, Print, Target

_PAPER, ERRORS_ALLOWED = "Brigo and Errais", 3
TODAY, RATE, PAPER_YEAR, OUR_YEAR = date(2004, 3, 10), 0.03, 360, 365
# The quotes' maturities, rolled off weekends as in tables 3 to 6.
DATES = (date(2005, 3, 21), date(2007, 3, 20), date(2009, 3, 20), date(2011, 3, 21), date(2014, 3, 20))
_YEARS = np.array([(day - TODAY).days for day in DATES]) / PAPER_YEAR
_CONVENTIONS = "the recoveries, rates and day count; we take 30% for Fiat and 40% for Ford, a flat 3% and ACT/360"
_DIGITS = "the day count, which we take as ACT/360, and the volatilities' digits after the third decimal"


class Firm(NamedTuple):
    """In percent, but for the barrier. The recovery is assumed, and the tolerance guards the calibrated values."""

    tables: tuple[int, int]
    recovery: float
    spreads: tuple[float, ...]
    intensities: tuple[float, ...]
    intensity_survival: tuple[float, ...]
    volatilities: tuple[float, ...]
    structural_survival: tuple[float, ...]
    barrier: float
    tolerance: float

    def targets(self, printed: tuple[float, ...]) -> list[Target]:
        """For one of its calibrated columns, which the paper prints to three decimals."""
        return [Target(Print(f"{each:.3f}", _CONVENTIONS), self.tolerance, percent=True) for each in printed]

    @property
    def by_formula(self) -> list[Target]:
        """Its structural survival, from the printed barrier and volatilities."""
        return [Target(Print(f"{each:.3f}", _DIGITS), 0.002, percent=True) for each in self.structural_survival]

    @property
    def barrier_target(self) -> Target:
        return Target(Print(str(self.barrier), _CONVENTIONS), 5e-4)


FIRMS = {
    "Fiat": Firm(
        (3, 4),
        30,
        (3.425, 3.900, 4.050, 4.150, 4.200),
        (4.880, 5.945, 6.165, 6.408, 6.252),
        (95.031, 84.253, 74.339, 65.269, 53.965),
        (24.198, 16.690, 17.842, 20.198, 23.113),
        (94.957, 84.173, 74.294, 65.263, 54.063),
        0.6164486,
        0.04,
    ),
    "Ford": Firm(
        (5, 6),
        40,
        (1.105, 1.610, 2.045, 2.120, 2.260),
        (1.837, 3.141, 4.694, 3.929, 4.593),
        (98.100, 92.055, 83.685, 77.268, 67.194),
        (21.031, 13.408, 15.367, 14.640, 17.257),
        (98.082, 92.013, 83.643, 77.237, 67.216),
        0.604486048,
        0.13,
    ),
}
EQUITY_CORRELATIONS = {  # table 8, below its diagonal
    "Ford": (),
    "ATT": (0.233096,),
    "WMT": (0.187525, 0.118501),
    "Liberty": (0.220291, 0.079341, 0.134449),
    "CAT": (0.442007, 0.144375, 0.228967, 0.300304),
    "DUK": (0.165346, 0.072367, 0.194373, 0.156763, 0.173284),
}
DEFAULT_TIME_CORRELATIONS = {  # table 9, likewise
    "Ford": (),
    "ATT": (0.423299,),
    "WMT": (0.331825, 0.194424),
    "Liberty": (0.39758, 0.117735, 0.22596),
    "CAT": (0.835622, 0.245664, 0.415005, 0.557841),
    "DUK": (0.287451, 0.104204, 0.345555, 0.270326, 0.303316),
}
# Equity correlation: joint default and Gaussian parameter, true and by proposition 2, from a separate calculation.
RECOMPUTED = {
    0.233096: (0.0609851, 0.22182, 0.0772004, 0.38955),
    0.442007: (0.0808924, 0.42513, 0.1190875, 0.73827),
    0.5: (0.0870531, 0.48240, 0.1327921, 0.82621),
    0.7: (0.1113835, 0.68317, None, None),
}
_FALSE = (
    "Proposition 2 reflects correlated motions one at a time, and is false: at 0.7 it passes the Fréchet bound. "
    "These are for constant volatilities and the default probabilities of tables 4 and 6 at five years."
)
JOINT_DEFAULT, PARAMETER = Target(None, 1e-7, None, _FALSE), Target(None, 1e-5, None, _FALSE)
_NO_QUOTES = "the quotes of five of these names, so all six take Ford's curve"
_TABLE_9 = (
    "Table 9 is within 0.003 of 1.984 times table 8 less 0.040, whatever the names. Neither the true law nor "
    "proposition 2 gives that, and we do not know how it was made. Independent is a simulation of the true law."
)


def fiat_and_ford() -> tl.Market:
    spreads, recoveries = (
        np.array([getattr(firm, key) for firm in FIRMS.values()]) / 100 for key in ("spreads", "recovery")
    )
    return tl.Market.bootstrap(TODAY, RATE, tl.Quotes(FIRMS, DATES, spreads, recoveries=recoveries))


def figures() -> Iterator[Figure]:
    market = fiat_and_ford()
    for name, firm in FIRMS.items():
        yield from _single_name(market, name, firm)
    yield from _bridge()
    yield from _simulated(market)
    yield from _table_9()


def _single_name(market: tl.Market, name: str, firm: Firm) -> Iterator[Figure]:
    to_365 = math.sqrt(OUR_YEAR / PAPER_YEAR)
    model = tl.FirstPassage(0.0, volatility=firm.volatilities[0] / 100 * to_365, fit="Quotes")
    hazards, points = market.curve(name), tl.barrier_curve(market, model, name)
    closed = 100 * tl.barrier_survival(firm.barrier, _YEARS.tolist(), [each / 100 for each in firm.volatilities])
    first, second = (f"table {number}" for number in firm.tables)
    for at, day in enumerate(DATES):
        what = f"{name} to {day}, "
        rows = [
            (first, "intensity", firm.intensities, 100 * hazards[at].hazard * PAPER_YEAR / OUR_YEAR),
            (first, "survival", firm.intensity_survival, 100 * market.survival(name, day)),
            (second, "calibrated volatility", firm.volatilities, 100 * points[at].volatility / to_365),
            (second, "calibrated survival", firm.structural_survival, 100 * points[at].survival),
        ]
        for table, noun, printed, ours in rows:
            if at or noun != "calibrated volatility":  # the first is an input
                yield firm.targets(printed)[at].figure(_PAPER, table, f"{what}{noun} (%)", ours)
        yield firm.by_formula[at].figure(_PAPER, second, f"{what}survival by equation 6 (%)", closed[at])
    yield firm.barrier_target.figure(_PAPER, "table 7", f"{name}, barrier", points[0].barrier)


def _bridge() -> Iterator[Figure]:
    hazards = [-math.log(firm.structural_survival[2] / 100) / 5 for firm in FIRMS.values()]
    market = tl.Market.bootstrap(TODAY, RATE, tl.Quotes(FIRMS, hazards=hazards, recoveries=0.4))
    for law, label, at in (("Exact", "true", 0), ("Paper", "proposition 2", 2)):
        points = tl.bridge_curve(market, tl.FirstPassage(0.0, fit="Horizon"), "Fiat", "Ford", "5Y", RECOMPUTED, law=law)
        for point, row in zip(points, RECOMPUTED.values(), strict=True):
            what = f"at equity correlation {point.correlation:g}, {label}"
            if row[at] is None:
                refusals = float(point.parameter is None)
                yield Figure(_PAPER, "5", f"Refused {what} (1 is yes)", None, refusals, 0, 1.0, _FALSE)
                continue
            joint, parameter = point.joint_default or 0, point.parameter or 0
            yield JOINT_DEFAULT.figure(_PAPER, "5", f"Joint default {what}", joint, row[at])
            yield PARAMETER.figure(_PAPER, "5", f"Gaussian parameter {what}", parameter, row[at + 1])


def _joint_by_simulation(
    market: tl.Market, model: tl.FirstPassage, names: tuple[str, str], paths: int
) -> tuple[float, float]:
    """Joint default in five years less the product of the two probabilities, and its standard error."""
    rows = np.array([[5.0, 5.0], [5.0, 0.0], [0.0, 5.0]])
    (neither, a, b), _, _ = joint_survival(tl.Simulation(model, paths), market, names, rows)
    return neither - a * b, math.sqrt((1 - a - b + neither) / paths)


def _simulated(market: tl.Market) -> Iterator[Figure]:
    for beta in (0.0, 0.5):
        model = tl.FirstPassage(0.5, beta, 0.6, fit="Quotes")
        (point,) = tl.bridge_curve(market, model, "Fiat", "Ford", "5Y")
        covariance, error = _joint_by_simulation(market, model, ("Fiat", "Ford"), 200_000)
        expected = covariance + point.probability_a * point.probability_b
        what = f"Fiat and Ford as calibrated, beta {beta:g}: joint default at 0.5 by PDE"
        yield Figure(
            _PAPER, "4.2", what, None, point.joint_default or 0, ERRORS_ALLOWED * error, expected, "Beside simulation."
        )


def _on_fords_curve() -> tuple[tl.Market, tl.FirstPassage]:
    names, ford = tuple(EQUITY_CORRELATIONS), FIRMS["Ford"]
    quotes = tl.Quotes(names, DATES, np.tile(ford.spreads, (len(names), 1)) / 100, recoveries=ford.recovery / 100)
    market, matrix = tl.Market.bootstrap(TODAY, RATE, quotes), np.eye(len(names))
    for row, values in enumerate(EQUITY_CORRELATIONS.values()):
        matrix[row, :row] = matrix[:row, row] = values
    return market, tl.FirstPassage(tl.MatrixCopula(names, matrix))


@cache
def table_9_targets() -> dict[tuple[int, int], Target]:
    """By row and column."""
    (market, model), targets = _on_fords_curve(), {}
    blocks, _, _ = simulated(tl.Simulation(model, 400_000), market, market.names, 5.0, lambda times, _: times <= 5)
    drawn, chance = np.corrcoef(np.concatenate(blocks).T), 1 - market.survival("Ford", "5Y")
    for row, printed in enumerate(DEFAULT_TIME_CORRELATIONS.values()):
        for column, figure in enumerate(printed):
            expected = tl.copula_family("Gaussian").parameter_for("Default correlation", drawn[row, column], chance)
            targets[row, column] = Target(Print(str(figure), _NO_QUOTES), 0.015, expected, _TABLE_9)
    return targets


def _table_9() -> Iterator[Figure]:
    market, model = _on_fords_curve()
    ours = tl.bridge_matrix(market, model, market.names, "5Y")
    for (row, column), target in table_9_targets().items():
        what = f"Gaussian parameter of {market.names[column]} and {market.names[row]}"
        yield target.figure(_PAPER, "table 9", what, ours[row, column])
