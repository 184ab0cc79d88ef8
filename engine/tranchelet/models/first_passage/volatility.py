"""The volatilities and barriers with which firms match a market's curves."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.timeline import timeline
from tranchelet.errors import TrancheletError
from tranchelet.market.bootstrap import NOMINAL_PILLAR
from tranchelet.market.contract import Contract
from tranchelet.market.market import Market
from tranchelet.models.first_passage.barrier import default_probability, ever_defaults, variance_for
from tranchelet.models.model import times_reaching

FITS = ("Curve", "Quotes", "Horizon")
_PIECES_A_YEAR = 24  # of flat hazard, on which a firm's swaps are valued
_DISTANCES, _VOLATILITIES = (1e-6, 200.0), (0.0, 50.0)


class PassageFirm(NamedTuple):
    """`barrier` is H / S0. Without one, it is solved for from `volatility`, that of the curve's first piece."""

    name: str
    barrier: float | None = None
    volatility: float | None = None
    beta: float | None = None


@dataclass(frozen=True, eq=False)
class Variances:
    """How each firm's variance grows: at `rates` by (firm, piece of the curves), or else as its curve dictates."""

    market: Market
    names: tuple[str, ...]
    distances: Floats
    betas: Floats
    rates: Floats | None

    def by(self, times: Floats) -> Floats:
        """By (time, firm)."""
        if self.rates is not None:
            return np.asarray(self.market._curves.time_in_pieces(times) @ self.rates.T)
        probabilities = self.market._default_probabilities(self.market._rows(self.names), times)
        _check_reach(self.names, self.distances, self.betas, probabilities.max(axis=0))
        return variance_for(self.distances, self.betas, probabilities)

    def times(self, firms: np.typing.NDArray[np.intp], variances: Floats) -> Floats:
        """When each of some firms, which may repeat, has spent a variance."""
        if self.rates is not None:
            return times_reaching(self.market, self.rates, firms, variances)
        chances = np.minimum(default_probability(self.distances[firms], self.betas[firms], variances), 1 - 1e-16)
        hazards = self.market._curves.hazards[self.market._rows(self.names)]
        return times_reaching(self.market, hazards, firms, -np.log1p(-chances))


def fitted(market: Market, firms: Sequence[PassageFirm], fit: str, horizon: float) -> Variances:
    """With no drift the barrier only scales a firm's volatility, so it may be missing."""
    names, betas = tuple(firm.name for firm in firms), np.array([firm.beta or 0.0 for firm in firms])
    rows, pieces = market._rows(names), len(market._curves.knots)
    if fit == "Quotes":
        if not market._curves.contracts:
            raise TrancheletError("Fit: curves moved back in time have no quotes to fit. Use Curve.")
        distances, rates = zip(*(_bootstrap(market, firm) for firm in firms), strict=True)
        return Variances(market, names, np.array(distances), betas, np.array(rates))
    firsts = [horizon if fit == "Horizon" else market._curves.knots[pillars(market, row)[0]] for row in rows]
    solved = np.array([_distance(market, firm, first) for firm, first in zip(firms, firsts, strict=True)])
    exact = Variances(market, names, solved, betas, None)
    if fit == "Curve":
        return exact
    flat = exact.by(np.array([horizon]))[0] / max(horizon, 1e-300)
    return Variances(market, names, solved, betas, np.repeat(flat[:, None], pieces, axis=1))


def pillars(market: Market, row: int) -> list[int]:
    quoted = market._curves.quoted[row]
    return list(np.flatnonzero(quoted | ~quoted.any()))


def _distance(market: Market, firm: PassageFirm, time: float) -> float:
    if firm.volatility is None:
        return -math.log(firm.barrier) if firm.barrier else 1.0
    chance = float(market._default_probabilities(market._rows([firm.name]), np.array([time]))[0, 0])
    variance = np.array(firm.volatility**2 * time)
    return _root(
        lambda trial: float(default_probability(trial, firm.beta or 0.0, variance)) - chance,
        3 * firm.volatility,
        firm,
        None,
    )


@lru_cache(maxsize=32)
def _fine_contract(market: Market, pillar: int) -> tuple[Contract, Floats]:
    """A quoted swap, to be valued on hazards that are flat between the times returned."""
    curves = market._curves
    maturity = market.quotes.tenors[curves.columns[pillar]] if curves.columns else NOMINAL_PILLAR
    edges = np.union1d(np.arange(0.0, curves.knots[pillar], 1 / _PIECES_A_YEAR), curves.knots[: pillar + 1])
    edges = edges[np.append(np.diff(edges) > 1e-9, True)]
    return Contract(timeline(market.valuation_date, maturity, market._conventions), market.discount, edges[1:]), edges


@lru_cache(maxsize=1024)
def _bootstrap(market: Market, firm: PassageFirm) -> tuple[float, Floats]:
    """The distance, and the variance rates that are flat between the firm's quotes and reprice each of them."""
    curves, row, beta = market._curves, int(market._rows([firm.name])[0]), firm.beta or 0.0
    distance, first = -math.log(firm.barrier) if firm.barrier else 1.0, 0
    loss, rates, volatility = 1 - market.quotes.recoveries[row], np.zeros(len(curves.knots)), firm.volatility

    def mispricing(pillar: int) -> Callable[..., float]:
        (contract, edges), quoted = _fine_contract(market, pillar), curves.contracts[pillar].legs(curves.hazards[[row]])
        spans, lengths = curves.time_in_pieces(edges), np.diff(edges)
        coupon = loss * quoted.protection[0] / quoted.annuity[0]
        if curves.columns and not np.isnan(market.quotes.upfronts[row, curves.columns[pillar]]):
            coupon = market.quotes.coupons[row]
        target = loss * quoted.protection[0] - coupon * quoted.annuity[0]

        def gap(trial_distance: float, volatility: float) -> float:
            rates[first:] = volatility**2
            logs = np.log1p(-np.minimum(default_probability(trial_distance, beta, spans @ rates), 1 - 1e-15))
            legs = contract.legs(((logs[:-1] - logs[1:]) / lengths)[None])
            return float(loss * legs.protection[0] - coupon * legs.annuity[0] - target)

        return gap

    for pillar in pillars(market, row):
        gap = mispricing(pillar)
        if first == 0 and volatility:
            distance = _root(partial(gap, volatility=volatility), 3 * volatility, firm, None)
        else:
            volatility = _root(partial(gap, distance), volatility or distance / 3, firm, str(curves.dates[pillar]))
        rates[first:], first = volatility**2, pillar + 1
    return distance, rates


def _root(function: Callable[[float], float], guess: float, firm: PassageFirm, pillar: str | None) -> float:
    """The volatility up to a pillar, or with none the distance to the barrier."""
    from scipy.optimize import brentq

    gap, (low, high) = cache(function), _VOLATILITIES if pillar else _DISTANCES
    for bracket in ((0.6 * guess, 1.4 * guess), (low, high)):
        if gap(bracket[0]) * gap(bracket[1]) < 0:
            return float(brentq(gap, *bracket, xtol=1e-11, maxiter=200))
    if pillar and abs(gap(low)) < 1e-14:
        return low
    if not pillar:
        raise TrancheletError(
            f"Name {firm.name}: no barrier matches its curve at a volatility of {firm.volatility:g}. Give a Barrier."
        )
    remedy = "Set Fit to Curve." if gap(low) > 0 else "Lower Beta or raise the Barrier."
    raise TrancheletError(f"Name {firm.name}, {pillar}: no flat volatility reprices this quote. {remedy}")


def _check_reach(names: Sequence[str], distances: Floats, betas: Floats, probabilities: Floats) -> None:
    ever = ever_defaults(distances, betas)
    for firm in np.flatnonzero((betas > 0) & (probabilities > ever * (1 - 1e-9))).tolist():
        raise TrancheletError(
            f"Name {names[firm]}: with this barrier and beta it defaults with probability {ever[firm]:.4g} at most, "
            f"but its curve gives {probabilities[firm]:.4g}. Lower Beta or raise the Barrier."
        )
