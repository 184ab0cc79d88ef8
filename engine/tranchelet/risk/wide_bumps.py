"""Risk of a simulated trade as a whole. On simulated paths a small bump is all noise, so these are wide."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.tenor import DAYS_A_YEAR
from tranchelet.errors import TrancheletError
from tranchelet.loss.sensitivity import Sensitivity, standard_error
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.models.simulation import Simulation, as_simulation
from tranchelet.pricing.legs import warned
from tranchelet.pricing.price import as_model, is_simulated, legs_of
from tranchelet.pricing.simulation.blocks import FEWEST_PATHS
from tranchelet.products.trade import Trade
from tranchelet.risk.quotes import BASIS_POINT, swap_legs
from tranchelet.risk.repricer import Repricer
from tranchelet.risk.scenarios import scenario_grid
from tranchelet.risk.small_bumps import POINT, TradeRisk, by_small_bumps, slope, theta_of

_RUNS = 10
_PARAMETER_STEPS, _RATE_STEP = (0.03, 0.01, 0.001), 0.01
_SPREAD_STEP = 0.15  # of the median spread


@dataclass(frozen=True)
class SimulatedTradeRisk(TradeRisk):
    """`standard_errors` pairs the name of each simulated field with its standard error."""

    standard_errors: tuple[tuple[str, float], ...]


def by_wide_bumps(
    sensitivity: Sensitivity, trade: Trade, market: Market, model: Model | float | None, hedge_coupon: float | None
) -> SimulatedTradeRisk:
    book = Repricer(trade, market, model)
    cs01s = [trade.position * book.quotes.cs01(group).sum() for group in sensitivity.groups]
    cs01, cs01_error = float(np.mean(cs01s)), float(standard_error(cs01s))
    # On paths, this serves only for the carry and the index's CS01, which do not depend on them.
    is_drawn = is_simulated(trade, market, model)
    quick = Simulation(as_model(model), 1) if is_drawn else model
    rough = by_small_bumps(sensitivity, trade, market, quick, hedge_coupon)
    in_index = rough.index_delta / rough.cs01 if rough.cs01 else 0.0
    of_cs01 = (("cs01", cs01_error), ("index_delta", cs01_error * abs(in_index)))
    if not is_drawn:  # Sobol points stay put under a small bump
        pv_error = trade.notional * book.legs.standard_error * book.legs.annuity
        return SimulatedTradeRisk(**vars(rough), standard_errors=(("pv", pv_error), *of_cs01))

    plans, scale = _runs(as_model(model), int(book.legs.effort))
    books = [Repricer(trade, market, plan) for plan in plans]
    runs = np.array([_one_run(each, sensitivity) for each in books])
    (gamma, rates, theta, correlation, *by_point), errors = runs.mean(axis=0).tolist(), standard_error(runs).tolist()
    return SimulatedTradeRisk(
        pv=book.pv,
        cs01=cs01,
        index_delta=cs01 * in_index,
        spread_gamma=gamma,
        correlation_sensitivity=correlation,
        correlation_by_point=tuple(zip(book.parameters, by_point, strict=True)),
        rate_sensitivity=rates,
        theta=theta,
        carry=rough.carry,
        method=warned(sensitivity.method, book.priced.warnings),
        standard_errors=(
            ("pv", scale * float(standard_error([each.pv for each in books]))),
            *of_cs01,
            *zip(("spread_gamma", "rate_sensitivity", "theta", "correlation_sensitivity"), errors, strict=False),
        ),
    )


def scenario_errors(
    trade: Trade, market: Market, model: Model, spreads: Sequence[float], correlations: Sequence[float], relative: bool
) -> Floats:
    """The standard error of each cell of a simulated `scenario_grid`."""
    plans, scale = _runs(model, int(legs_of([trade], market, model)[0].effort))
    return scale * standard_error(
        [scenario_grid(trade, market, plan, spreads, correlations, relative=relative) for plan in plans]
    )


def _runs(model: Model, paths: int) -> tuple[list[Simulation], float]:
    """Independent runs that share some paths; and the error of those paths over the error of the runs' mean."""
    plan, each = as_simulation(model), max(paths // _RUNS, FEWEST_PATHS)
    plans = [Simulation(plan, each, seed=(plan.seed + 1) * _RUNS + run) for run in range(_RUNS)]
    return plans, math.sqrt(each * _RUNS / paths)


def _one_run(book: Repricer, sensitivity: Sensitivity) -> list[float]:
    market, quotes, on_spreads = book.market, book.quotes, book.moved()
    legs = swap_legs(market, quotes.rows, quotes.reference)
    spreads = quotes.losses * legs.protection / legs.annuity
    step = max(min(_SPREAD_STEP * float(np.median(spreads)), float(spreads.min()) / 2), BASIS_POINT / 2)
    gamma = slope(lambda shift: book.cs01(book.moved(shift)), book.cs01(market), step)
    rates = slope(lambda by: book.value(on_spreads.with_rates(market.discount.shifted(by))), book.pv, _RATE_STEP)
    by_point = [POINT * _in_parameter(book, name) for name in book.parameters]
    return [BASIS_POINT * gamma, BASIS_POINT * rates, _steady_theta(book, sensitivity), sum(by_point), *by_point]


def _in_parameter(book: Repricer, name: str) -> float:
    """Over the widest step that the model allows."""

    def over(step: float) -> float:
        return slope(lambda shift: book.value(book.market, {name: shift}), book.pv, step)

    for step in _PARAMETER_STEPS[:-1]:
        try:
            return over(step)
        except TrancheletError:
            continue
    return over(_PARAMETER_STEPS[-1])


def _steady_theta(book: Repricer, sensitivity: Sensitivity) -> float:
    """A day takes a few defaults past maturity, which is noise. Wider spreads keep them, at a known cost."""
    days = float(book.trade._timeline(book.market.valuation_date).times[-1]) * DAYS_A_YEAR
    if days < 30:
        return theta_of(book, book.moved())
    wider, same = book.moved(scale=days / (days - 1)), book.moved()
    pieces = same._curves.piece_at(np.append(0.0, book.market._curves.knots[:-1]) + 1e-9)
    rises = (wider._curves.hazards - same._curves.hazards)[same._rows(book.names)][:, pieces]
    return theta_of(book, wider) - book.trade.position * float((sensitivity.hazards * rises).sum())
