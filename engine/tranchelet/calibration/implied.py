"""Every value of a model's parameter at which a trade is worth its quote."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from tranchelet import _checks
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models._factor_rules import HIGHEST_CORRELATION
from tranchelet.models.families import member_of
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import Model
from tranchelet.models.stochastic_recovery import StochasticRecovery
from tranchelet.pricing.price import as_model, check_trade, legs_of
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.trade import Trade

# Crowded towards both ends, where prices move with the square root of the distance.
_CORRELATIONS = tuple(np.sin(np.linspace(0, np.pi / 2, 25)) ** 2)
_MATCHED = 1e-11


def compound_correlations(trade: Trade, market: Market, upfront: float | None = None) -> tuple[float, ...]:
    """Every flat Gaussian correlation, ascending, at which the trade's coupon is worth `upfront`, or else its own."""
    return implied_parameters(trade, market, Gaussian, _CORRELATIONS, upfront, "correlation")


def implied_dependence(
    trade: Trade, market: Market, model: Model | float, upfront: float | None = None
) -> tuple[float, ...]:
    """Every Correlation or Theta, ascending, at which the trade's coupon is worth `upfront`, or else its own.

    The model gives the copula, and what is held: degrees of freedom, the survival choice, stochastic recovery.
    """
    check_trade(trade)
    model_at, scan, noun = _varied(as_model(model), len(trade._live_names))
    return implied_parameters(trade, market, model_at, scan, upfront, noun)


def _varied(model: Model, names: int) -> tuple[Callable[[float], Model], Sequence[float], str]:
    """The model as a function of its parameter, a scan of that, and what to call it."""
    if isinstance(model, StochasticRecovery):
        copula_at, scan, noun = _varied(model.copula, names)
        return lambda parameter: StochasticRecovery(copula_at(parameter), model.distribution), scan, noun
    family, _ = member_of(model)
    noun, (low, high) = f"{family.name} {family.parameter_name.lower()}", family.domain
    if family.parameter_name == "Correlation":
        top = 1.0 if isinstance(model, Gaussian) else HIGHEST_CORRELATION
        return family.model, [top * correlation for correlation in _CORRELATIONS], noun
    taus = family.kendall_tau(high) * np.linspace(0, 1, 25) ** 2
    scan = [family.parameter_for("Kendall's tau", tau) for tau in taus]
    return family.model, [-theta for theta in scan[:0:-1] if -theta >= low and names <= 2] + scan, noun


def implied_parameters(
    trade: Trade,
    market: Market,
    model_at: Callable[[float], Model],
    scan: Sequence[float],
    upfront: float | None,
    noun: str,
) -> tuple[float, ...]:
    """`scan` spans the parameter's domain, closely enough that the price turns at most once between three points."""
    from scipy.optimize import brentq  # slow to import

    # One grid throughout keeps the price continuous in the parameter.
    effort = legs_of([trade], market, model_at(scan[len(scan) // 3]))[0].effort
    target = trade.upfront if upfront is None else _checks.between(upfront, "Upfront", -1, 1)

    @cache
    def priced(parameter: float) -> Valuation:
        return valuation(trade, market, legs_of([trade], market, model_at(parameter), effort)[0])

    def miss(parameter: float) -> float:
        return priced(parameter).upfront - target

    if np.ptp([miss(parameter) for parameter in scan]) < 1e-9:
        raise TrancheletError(f"{trade._title}: its price does not depend on {noun}. Choose a basket or a tranche.")
    points = with_turning_points(miss, scan)
    roots = [point for point in points if miss(point) == 0]
    roots += [brentq(miss, a, b, xtol=1e-13) for a, b in pairwise(points) if miss(a) * miss(b) < 0]
    if not roots and abs(miss(nearest := min(points, key=lambda point: abs(miss(point))))) <= _MATCHED:
        roots = [nearest]
    if not roots:
        raise out_of_reach(trade, target, priced, scan, noun)
    return tuple(sorted(map(float, roots)))


def with_turning_points(function: Callable[[float], float], scan: Sequence[float]) -> list[float]:
    """The scan and the function's peaks and troughs, so that it is monotone between neighbours."""
    from scipy.optimize import minimize_scalar  # slow to import

    # A point just inside each end shows a turn within the first or the last step.
    points = sorted({*scan, scan[0] + (scan[1] - scan[0]) / 50, scan[-1] - (scan[-1] - scan[-2]) / 50})
    values = np.array([function(point) for point in points])
    moves, turns = np.diff(values), []
    for k in np.flatnonzero((moves[:-1] * moves[1:] < 0) & (np.abs(np.diff(moves)) > 1e-10)):
        sign, bounds = np.sign(moves[k]), (points[k], points[k + 2])
        best = minimize_scalar(lambda x, sign=sign: -sign * function(x), bounds=bounds, options={"xatol": 1e-7})
        turns.append(float(best.x))
    return sorted({*points, *turns})


def out_of_reach(
    trade: Trade, upfront: float, priced: Callable[[float], Valuation], scan: Sequence[float], noun: str
) -> TrancheletError:
    """Say what the model can reach, in the form that the trade is quoted in."""

    def quote(parameter: float) -> float:
        return 100 * priced(parameter).upfront if upfront else 1e4 * priced(parameter).par_spread

    reach = [quote(point) for point in with_turning_points(quote, scan)]
    running = f"{1e4 * trade.coupon:,.6g} bp"
    if upfront:
        given, span = f"{100 * upfront:.6g}% upfront with {running}", f"{min(reach):.3f}% to {max(reach):.3f}% upfront"
    else:
        given, span = running, f"{min(reach):,.2f} to {max(reach):,.2f} bp"
    return TrancheletError(
        f"{trade._title} {trade.maturity}: no {noun} gives {given}. The model reaches {span}. "
        "Check the quote and the curves, or change the model."
    )
