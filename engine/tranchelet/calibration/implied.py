"""Every value of a model's parameter at which a trade is worth its quote."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import groupby, pairwise

import numpy as np

from tranchelet import checks
from tranchelet.calibration._bounds import bounds_for
from tranchelet.calibration._varied import CORRELATIONS, Varied
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import Model
from tranchelet.pricing.price import as_model, check_trade, is_simulated, legs_of, price
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.trade import Trade

_MATCHED, _FLAT = 1e-11, 1e-9
_STIFF = 1001.0  # a jump ratio above which the chain of defaults is costly to follow, or too fast to
_WIDE_STEP = 0.03  # in correlation, for a slope that noise does not swamp
# How near a root and a turning point are found. A simulated price moves in steps, and its noise moves them more.
_WITHIN, _WITHIN_NOISE = (1e-13, 1e-7), (1e-6, 1e-3)


def compound_correlations(trade: Trade, market: Market, upfront: float | None = None) -> tuple[float, ...]:
    """Every flat Gaussian correlation, ascending, at which the trade's coupon is worth `upfront`, or else its own.

    Those of a CDO-squared or a basket of baskets have the noise of its simulated price.
    """
    return implied_parameters(trade, market, Gaussian, CORRELATIONS, upfront, "correlation")


def correlation_error(trade: Trade, market: Market, root: float) -> float:
    """Roughly, the standard error of a compound correlation: the price's over its slope, and never more than 1."""
    ends = max(root - _WIDE_STEP, 0.0), min(root + _WIDE_STEP, 1.0)
    low, high = (price(trade, market, end) for end in ends)
    noise = (ends[1] - ends[0]) * sum(each.standard_error * each.risky_annuity for each in (low, high)) / 2
    return noise / max(abs(high.upfront - low.upfront), noise, 1e-300)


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
    model = model_at(scan[len(scan) // 3])
    bounds = bounds_for(trade, market, model)
    # One grid throughout keeps the price continuous in the parameter.
    effort = None if bounds else legs_of([trade], market, model)[0].effort
    within = _WITHIN_NOISE if is_simulated(trade, market, model) else _WITHIN
    target = trade.upfront if upfront is None else checks.between(upfront, "Upfront", -1, 1)
    if not target and not trade.coupon:
        raise TrancheletError(f"{trade.title}: it has no quote to imply a {noun} from. Give a coupon or an upfront.")

    @cache
    def priced(parameter: float) -> Valuation:
        return valuation(trade, market, legs_of([trade], market, model_at(parameter), effort)[0])

    @cache
    def bounded(parameter: float) -> tuple[Valuation, Valuation]:
        return bounds(model_at(parameter)) if bounds else (priced(parameter), priced(parameter))

    if model._is_contagious:
        scan = _followed(bounded, scan)
    if bounds and np.ptp([bounded(parameter)[0].upfront for parameter in scan]) >= _FLAT:
        return _roots_within(bounded, priced, trade, target, scan, noun, within)
    if np.ptp([priced(parameter).upfront for parameter in scan]) < _FLAT:
        raise TrancheletError(f"{trade.title}: its price does not depend on {noun}. Choose a basket or a tranche.")
    return roots_of(priced, trade, target, scan, noun, within)


def _followed(priced: Callable[[float], object], scan: Sequence[float]) -> Sequence[float]:
    """Jump ratios. Past the stiff one a price is all but straight in the reciprocal, so the highest alone will do."""
    mild = [ratio for ratio in scan[:-1] if ratio <= _STIFF]
    try:
        priced(scan[-1])
    except TrancheletError:
        if scan[-1] <= _STIFF:
            raise
        return mild
    return [*mild, scan[-1]]


def _roots_within(
    bounded: Callable[[float], tuple[Valuation, Valuation]],
    priced: Callable[[float], Valuation],
    trade: Trade,
    target: float,
    scan: Sequence[float],
    noun: str,
    within: tuple[float, float],
) -> tuple[float, ...]:
    """As `roots_of`, but it prices only those steps of the scan on which the target comes between the bounds."""
    lows = with_turning_points(lambda at: bounded(at)[0].upfront, scan, within[1])
    points = sorted({*lows, *with_turning_points(lambda at: bounded(at)[1].upfront, scan, within[1])})

    def may_match(step: int) -> bool:
        own = [bounded(point) for point in points if scan[step] <= point <= scan[step + 1]]
        return min(low.upfront for low, _ in own) - _FLAT <= target <= max(high.upfront for _, high in own) + _FLAT

    runs = [list(steps) for is_near, steps in groupby(range(len(scan) - 1), may_match) if is_near]
    seen = [
        point
        for steps in runs
        for point in with_turning_points(lambda at: priced(at).upfront, scan[steps[0] : steps[-1] + 2], within[1])
    ]
    # Between runs the price stays on one side of the target, so no root lies there.
    if roots := _roots_among(seen, priced, target, within[0]):
        return roots
    ends = [end(points, key=lambda at: sum(_quote(each, target) for each in bounded(at))) for end in (min, max)]
    raise _refusal(trade, target, [_quote(priced(point), target) for point in (*seen, *ends)], noun)


def roots_of(
    priced: Callable[[float], Valuation],
    trade: Trade,
    target: float,
    scan: Sequence[float],
    noun: str,
    within: tuple[float, float] = _WITHIN,
) -> tuple[float, ...]:
    """Every parameter at which the upfront is the target, or else a refusal."""
    near_root, near_turn = within
    points = with_turning_points(lambda at: priced(at).upfront - target, scan, near_turn)
    if roots := _roots_among(points, priced, target, near_root):
        return roots
    raise out_of_reach(trade, target, priced, scan, noun, near_turn)


def _roots_among(
    points: Sequence[float], priced: Callable[[float], Valuation], target: float, within: float
) -> tuple[float, ...]:
    """For points with at most one root between neighbours."""
    from scipy.optimize import brentq  # slow to import

    def miss(parameter: float) -> float:
        return priced(parameter).upfront - target

    roots = [point for point in points if miss(point) == 0]
    roots += [brentq(miss, a, b, xtol=within) for a, b in pairwise(points) if miss(a) * miss(b) < 0]
    if points and not roots and abs(miss(nearest := min(points, key=lambda point: abs(miss(point))))) <= _MATCHED:
        roots = [nearest]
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
    points = with_turning_points(lambda at: _quote(priced(at), upfront), scan, within)
    return _refusal(trade, upfront, [_quote(priced(point), upfront) for point in points], noun)


def _quote(result: Valuation, upfront: float) -> float:
    return 100 * result.upfront if upfront else 1e4 * result.par_spread


def _refusal(trade: Trade, upfront: float, reach: Sequence[float], noun: str) -> TrancheletError:
    running = f"{1e4 * trade.coupon:,.6g} bp"
    if upfront:
        given, span = f"{100 * upfront:.6g}% upfront with {running}", f"{min(reach):.3f}% to {max(reach):.3f}% upfront"
    else:
        given, span = running, f"{min(reach):,.2f} to {max(reach):,.2f} bp"
    return TrancheletError(
        f"{trade.title} {trade.maturity}: no {noun} gives {given}. The model reaches {span}. "
        "Check the quote and the curves, or change the model."
    )
