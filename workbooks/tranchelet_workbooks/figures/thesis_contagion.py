"""Elouerkhaoui (2006), chapter 1: looping defaults, and the jumps that a Gaussian copula implies."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np
from scipy.special import ndtr, ndtri

import tranchelet as tl
from tranchelet.host import elliptical_cdf, simulated
from tranchelet_workbooks.figures.figure import Figure, Print, Target
from tranchelet_workbooks.figures.thesis import PAIR_HAZARD, PAPER, RATE, RECOVERY
from tranchelet_workbooks.figures.thesis_copulas import GAUSSIAN_CORRELATION

JUMP_RATIO, DEFAULT_CORRELATION = 3.58, 0.15  # section 1.6: the one gives the other, at five years
IMPLIED_JUMP, AT_JUMP = Target(Print(str(JUMP_RATIO)), 0.005), Target(Print(str(DEFAULT_CORRELATION)), 5e-4)
_NAMES, _PATHS, _LEVEL = ("Name 1", "Name 2"), 1_000_000, 0.02
_SIMULATED = "The thesis has only a plot or a formula; beside simulation by total hazard."
_BIVARIATE = "The thesis has only a plot, and gives no time; beside the bivariate normal's own derivatives."
GAUSSIAN_JUMP = Target(None, 1e-6, None, _BIVARIATE)


def figures() -> Iterator[Figure]:
    market = tl.Market.bootstrap(date(2006, 1, 3), RATE, tl.Quotes(_NAMES, hazards=PAIR_HAZARD, recoveries=RECOVERY))
    ratio = tl.implied_jump_ratio(market, *_NAMES, "5Y", DEFAULT_CORRELATION, fit_curves=False)
    yield IMPLIED_JUMP.figure(PAPER, "1.6", "Jump ratio for a five-year default correlation of 15%", ratio)
    ours = tl.contagion_correlations(market, *_NAMES, [JUMP_RATIO], ["5Y"], fit_curves=False)[0][0]
    yield AT_JUMP.figure(PAPER, "figure 1.2", f"Five-year default correlation at a jump ratio of {JUMP_RATIO}", ours)

    for jump in (1.0, JUMP_RATIO, 20.0):
        model = tl.Contagion(jump, fit_curves=False)
        times = np.concatenate(simulated(tl.Simulation(model, _PATHS), market, _NAMES, 10.0, lambda drawn, _: drawn)[0])
        exact = tl.contagion_correlations(market, *_NAMES, [jump], ["5Y", "10Y"], fit_curves=False)[0]
        for years, ours in zip((5, 10), exact, strict=True):
            what = f"Default correlation at {years} years, jump ratio {jump:g}"
            expected = np.asarray(np.corrcoef(years >= times.T))[0, 1]
            yield Figure(PAPER, "figure 1.1", what, None, ours, 0.006, expected, _SIMULATED)
        if jump == JUMP_RATIO:
            ours = tl.implied_copula(market, model, *_NAMES, [_LEVEL])[0, 0]
            both = float((times <= np.quantile(np.minimum(times, 10.0), _LEVEL, axis=0)).all(axis=1).mean())
            what, error = f"Copula of contagion at {_LEVEL:.0%} and {_LEVEL:.0%}", math.sqrt(both / _PATHS)
            yield Figure(PAPER, "figure 1.2", what, None, ours, 3 * error, both, _SIMULATED)
    # The last paths, in a box small enough for the density to be nearly flat across it.
    count = int((np.abs(times - [2.0, 4.0]) < 0.5).all(axis=1).sum())
    density = tl.contagion_density(market, model, dict(zip(_NAMES, ("2Y", "4Y"), strict=True)))
    what = "Joint density at 2 and 4 years, jump ratio 20"
    yield Figure(PAPER, "1.3", what, None, density, 3 * math.sqrt(count) / _PATHS, count / _PATHS, _SIMULATED)

    second, fitted = tl.NthToDefault(tl.Pool(_NAMES), 2, "5Y", schedule="Plain"), tl.Contagion(JUMP_RATIO)
    exact_price, drawn = tl.price(second, market, fitted), tl.price(second, market, tl.Simulation(fitted, _PATHS))
    ours, slack, expected = (
        1e4 * value for value in (exact_price.par_spread, 3 * drawn.standard_error, drawn.par_spread)
    )
    yield Figure(PAPER, "1.3", "Second-to-default (bp), curves fitted", None, ours, slack, expected, _SIMULATED)

    survival = math.exp(-PAIR_HAZARD)
    for correlation in (0.1, GAUSSIAN_CORRELATION, 0.8):
        (found,) = tl.spread_jumps(tl.Pool(_NAMES), market, correlation, {_NAMES[1]: "1Y"})
        x, noise = ndtri(survival), math.sqrt(1 - correlation**2)
        slope = ndtr(x * (1 - correlation) / noise)
        both = math.exp(x * x * correlation / (1 + correlation)) / noise
        expected = both * float(elliptical_cdf(survival, survival, correlation)) / slope**2 - 1
        what = f"Jump ratio at one year under a Gaussian correlation of {correlation:g}"
        yield GAUSSIAN_JUMP.figure(PAPER, "figure 1.4", what, found.jump_ratio, expected)
