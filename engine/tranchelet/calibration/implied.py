"""Every value of a model's parameter at which a trade is worth its quote."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from tranchelet import checks
from tranchelet.calibration._varied import CORRELATIONS, Varied
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import Model
from tranchelet.pricing.price import as_model, check_trade, is_simulated, legs_of, price
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.trade import Trade

_MATCHED = 1e-11
# How near a root and a turning point are found. A simulated price moves in steps, and its noise moves them more.
_WITHIN, _WITHIN_NOISE = (1e-13, 1e-7), (1e-6, 1e-3)


def compound_correlations(trade: Trade, market: Market, upfront: float | None = None) -> tuple[float, ...]:
    """Every flat Gaussian correlation, ascending, at which the trade's coupon is worth `upfront`, or else its own."""
    return implied_parameters(trade, market, Gaussian, CORRELATIONS, upfront, "correlation")


def implied_dependence(
    trade: Trade, market: Market, model: Model | float, upfront: float | None = None
) -> tuple[float, ...]:
    """Every value, ascending, of a model's one parameter at which the coupon is worth `upfront`, or the trade's own.

    That is its Correlation or Theta, say. The rest is held: degrees of freedom, survival choice, stochastic recovery.
    """
    check_trade(trade)
    model = as_model(model)
    varied = Varied(model)
    if price(trade, market, model).standard_error:
        raise TrancheletError(
            f"{trade.title}: under {model.label} it is simulated, and the noise would pass for roots. "
            "Use a basket or a tranche, and a model that prices it without simulation."
        )
    return implied_parameters(trade, market, varied.at, varied.scan(len(trade.live_names)), upfront, varied.noun)


def implied_parameters(
    trade: Trade,
    market: Market,
    model_at: Callable[[float], Model],
    scan: Sequence[float],
    upfront: float | None,
    noun: str,
) -> tuple[float, ...]:
    """`scan` spans the parameter's domain, closely enough that the price turns at most once between three points."""
    # One grid throughout keeps the price continuous in the parameter.
    model = model_at(scan[len(scan) // 3])
    effort = legs_of([trade], market, model)[0].effort
    within = _WITHIN_NOISE if is_simulated(trade, market, model) else _WITHIN
    target = trade.upfront if upfront is None else checks.between(upfront, "Upfront", -1, 1)
    if not target and not trade.coupon:
        raise TrancheletError(f"{trade.title}: it has no quote to imply a {noun} from. Give a coupon or an upfront.")

    @cache
    def priced(parameter: float) -> Valuation:
        return valuation(trade, market, legs_of([trade], market, model_at(parameter), effort)[0])

    if np.ptp([priced(parameter).upfront for parameter in scan]) < 1e-9:
        raise TrancheletError(f"{trade.title}: its price does not depend on {noun}. Choose a basket or a tranche.")
    return roots_of(priced, trade, target, scan, noun, within)


def roots_of(
    priced: Callable[[float], Valuation],
    trade: Trade,
    target: float,
    scan: Sequence[float],
    noun: str,
    within: tuple[float, float] = _WITHIN,
) -> tuple[float, ...]:
    """Every parameter at which the upfront is the target, or else a refusal."""
    from scipy.optimize import brentq  # slow to import

    def miss(parameter: float) -> float:
        return priced(parameter).upfront - target

    near_root, near_turn = within
    points = with_turning_points(miss, scan, near_turn)
    roots = [point for point in points if miss(point) == 0]
    roots += [brentq(miss, a, b, xtol=near_root) for a, b in pairwise(points) if miss(a) * miss(b) < 0]
    if not roots and abs(miss(nearest := min(points, key=lambda point: abs(miss(point))))) <= _MATCHED:
        roots = [nearest]
    if not roots:
        raise out_of_reach(trade, target, priced, scan, noun, near_turn)
    return tuple(sorted(map(float, roots)))


def with_turning_points(
    function: Callable[[float], float], scan: Sequence[float], within: float = _WITHIN[1]
) -> list[float]:
    """The scan and the function's peaks and troughs, so that it is monotone between neighbours."""
    from scipy.optimize import minimize_scalar  # slow to import

    # A point just inside each end shows a turn within the first or the last step.
    points = sorted({*scan, scan[0] + (scan[1] - scan[0]) / 50, scan[-1] - (scan[-1] - scan[-2]) / 50})
    values = np.array([function(point) for point in points])
    moves, turns = np.diff(values), []
    for k in np.flatnonzero((moves[:-1] * moves[1:] < 0) & (np.abs(np.diff(moves)) > 1e-10)):
        sign, bounds = np.sign(moves[k]), (points[k], points[k + 2])
        best = minimize_scalar(lambda x, sign=sign: -sign * function(x), bounds=bounds, options={"xatol": within})
        turns.append(float(best.x))
    return sorted({*points, *turns})


def out_of_reach(
    trade: Trade,
    upfront: float,
    priced: Callable[[float], Valuation],
    scan: Sequence[float],
    noun: str,
    within: float = _WITHIN[1],
) -> TrancheletError:
    """Say what the model can reach, in the form that the trade is quoted in."""

    def quote(parameter: float) -> float:
        return 100 * priced(parameter).upfront if upfront else 1e4 * priced(parameter).par_spread

    reach = [quote(point) for point in with_turning_points(quote, scan, within)]
    running = f"{1e4 * trade.coupon:,.6g} bp"
    if upfront:
        given, span = f"{100 * upfront:.6g}% upfront with {running}", f"{min(reach):.3f}% to {max(reach):.3f}% upfront"
    else:
        given, span = running, f"{min(reach):,.2f} to {max(reach):,.2f} bp"
    return TrancheletError(
        f"{trade.title} {trade.maturity}: no {noun} gives {given}. The model reaches {span}. "
        "Check the quote and the curves, or change the model."
    )
