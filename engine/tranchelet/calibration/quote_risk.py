"""Risk to an index's tranche quotes and its level, with the model refitted, and the hedges that offset it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet.calibration.fits import Fit, Move, fit_of, scaled
from tranchelet.errors import TrancheletError
from tranchelet.loss.sensitivity import standard_error
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.models.simulation import Simulation, unwrapped
from tranchelet.pricing.legs import warned
from tranchelet.pricing.price import as_model, check_market, check_trade, clean_pv_of, is_simulated, legs_of
from tranchelet.pricing.simulation.together import on_one_draw
from tranchelet.pricing.tranche import Structure
from tranchelet.pricing.valuation import clean_pv
from tranchelet.products.portfolio import Tranche
from tranchelet.products.trade import Trade
from tranchelet.risk.simulated_repricer import clean_pvs, run_of

_POINT = 0.01
_WORST_CONDITION, _SAME_LEVEL = 1e9, 1e-3


class QuoteHedge(NamedTuple):
    """One of an index's tranches, or the index itself, as a hedge."""

    instrument: str
    attach: float
    detach: float
    maturity: date
    sensitivity: float
    """In currency, per point (1%) of its upfront, with the other quotes held and the model refitted."""
    hedge: float
    """The notional of protection, at inception, with the same sensitivity. Selling that much hedges it."""
    coupon: float
    hedge_if_all_move: float
    """The same, if names outside the index move with it."""
    hedge_standard_error: float


@dataclass(frozen=True)
class QuoteHedges:
    """The tranches, and last the index at each of their maturities."""

    hedges: tuple[QuoteHedge, ...]
    method: str
    is_exact: bool
    warnings: tuple[str, ...]
    """Those of the trades' prices, like ARBITRAGE. `method` has them too."""


class Response(NamedTuple):
    """A trade's change in PV over each of a fit's moves, by (group of paths, move). It has one group if it is exact."""

    changes: Floats
    if_all_move: Floats
    method: str
    warnings: tuple[str, ...]


def quote_risk(
    trades: Trade | Iterable[Trade], market: Market, model: Model, *, hedge_coupon: float | None = None
) -> QuoteHedges:
    """For one trade, or netted over several, under a model that was implied from tranche quotes.

    The index moves by scaling its names' hazard rates. It is a hedge at `hedge_coupon`, by default the coupon that
    `tranche_run` takes for it.
    """
    held = list(trades) if isinstance(trades, Iterable) else [trades]
    if not held:
        raise TrancheletError("Quote risk: there are no trades. Give at least one.")
    return hedges_for([(response_of(trade, market, model), 1.0) for trade in held], model, hedge_coupon)


def response_of(trade: Trade, market: Market, model: Model | None) -> Response:
    check_trade(trade)
    check_market(market)
    given = as_model(model)
    fit, is_wide = fit_of(given), is_simulated(trade, market, given) and bool(trade.live_names)
    priced = _Priced(trade, market, given, fit, is_wide)
    outside = tuple(sorted(set(trade.live_names) - set(fit.pool.survivors)))
    changes, if_all_move = [], []
    for ends in fit.moves(is_wide).ends:
        before, after = (priced.after(end) for end in ends)
        changes.append(after - before)
        if outside and ends[1].share:
            before, after = (priced.after(end, outside) for end in ends)
        if_all_move.append(after - before)
    return Response(np.transpose(changes), np.transpose(if_all_move), priced.legs.method, priced.legs.warnings)


class _Priced:
    """One trade, on the same grid or the same paths whatever the move."""

    def __init__(self, trade: Trade, market: Market, model: Model, fit: Fit, is_wide: bool) -> None:
        self.trade, self.market, self.model, self.fit, self.is_wide = trade, market, model, fit, is_wide
        self.legs = legs_of([trade], market, model)[0]
        self._level = fit.level_in(market)
        if abs(self._level - 1) > _SAME_LEVEL:
            gap = f"the index is {100 * (self._level - 1):+.2g}% from where the model was fitted"
            self.legs = self.legs.warning_of(f"OFF THE FIT: {gap}, and the hedges are valued there")
        # A skew's move leaves most base tranches as they were.
        is_skew = isinstance(trade, Tranche) and not model._draws
        self._structure = Structure(trade, market) if is_skew and isinstance(trade, Tranche) else None

    def after(self, move: Move, outside: tuple[str, ...] = ()) -> Floats:
        trade, effort = self.trade, self.legs.effort
        if not move.share and not move.parameters.any():
            return np.array([clean_pv(trade, self.market, self.legs)])
        market, model = self.market, self.fit.moved(unwrapped(self.model), move)
        if move.share and market is self.fit.market and not outside:
            market = self.fit.market_after(move)
        elif move.share:  # by as many bp as the index that was fitted
            market = scaled(market, self.fit.pool.survivors + outside, move._replace(share=move.share / self._level))
        if isinstance(self.model, Simulation):
            model = replace(self.model, model=model)
        if self.is_wide:
            (grouped,) = on_one_draw([run_of(trade, market, model)], int(effort))
            return clean_pvs(trade, market, grouped)
        if self._structure and isinstance(trade, Tranche) and not move.share:
            return np.array([clean_pv(trade, market, self._structure.price([trade], model, effort)[0].legs)])
        return np.array([clean_pv_of(trade, market, model, effort)])


def hedges_for(held: Sequence[tuple[Response, float]], model: Model, hedge_coupon: float | None) -> QuoteHedges:
    """From trades' responses under models of one fit, each with a multiple."""
    fit, today = fit_of(model), fit_of(model).market.valuation_date
    instruments, tranches = [*fit.quoted.tranches, *fit.indices], len(fit.quoted.tranches)
    lines, level = [each._timeline(today) for each in instruments], fit.index_legs(Move(np.zeros(0)))
    coupon = fit.quoted.index_coupon if hedge_coupon is None else checks.running(hedge_coupon, "Hedge coupon")
    coupons = [each.coupon for each in fit.quoted.tranches]
    coupons += [legs.protection / legs.annuity if coupon is None else coupon for legs in level]
    settlements = fit.market.discount._factors(np.array([line.settlement_time for line in lines]))

    # By (measure, group, instrument). Trades on one seed share their noise, so they are netted group by group.
    total = np.zeros((2, max(len(response.changes) for response, _ in held), len(instruments)))
    for is_wide in {len(response.changes) > 1 for response, _ in held}:
        ends, quotes = fit.moves(is_wide)
        index = np.array([[[own[:2] for own in fit.index_legs(end)] for end in pair] for pair in ends if pair[1].share])
        rises = index[:, 1, :, 0] - index[:, 0, :, 0] - coupons[tranches:] * (index[:, 1, :, 1] - index[:, 0, :, 1])
        values = np.hstack([quotes * settlements[:tranches], np.pad(rises, ((tranches, 0), (0, 0)))])
        own = [times * np.array(each[:2]) for each, times in held if (len(each.changes) > 1) == is_wide]
        total += np.sum(own, axis=0) @ _inverse(values).T

    bases = [*map(fit.quoted.basis, fit.quoted.tranches), *(legs.outstanding for legs in level)]
    (hedges, if_all_move), errors = total.mean(axis=1) + 0.0, np.zeros(len(instruments))
    if is_drawn := total.shape[1] > 1:
        errors = standard_error(total[0])
    figures = np.column_stack([_POINT * hedges * bases * settlements, hedges, coupons, if_all_move, errors]).tolist()
    places = [
        *((each.title, each.attach, each.detach) for each in fit.quoted.tranches),
        *[("Index", 0.0, 1.0)] * len(level),
    ]
    rows = (QuoteHedge(*place, line.maturity, *row) for place, line, row in zip(places, lines, figures, strict=True))
    warnings = tuple(filter(None, dict.fromkeys([*(text for each, _ in held for text in each.warnings), fit.caveat])))
    methods = list(dict.fromkeys(each.method for each, _ in held))
    method = f"{'Wide' if is_drawn else 'Small'} moves of: {'; '.join(methods[:3])}"
    is_exact = not is_drawn and not any("grid" in each for each in methods)
    return QuoteHedges(tuple(rows), warned(method, warnings), is_exact, warnings)


def _inverse(values: Floats) -> Floats:
    """Of the instruments' changes in value, by (move, instrument)."""
    sizes = np.abs(values).max(axis=1, keepdims=True)
    if not sizes.all() or np.linalg.cond(values / sizes) > _WORST_CONDITION:
        raise TrancheletError(
            "Quote risk: some quote hardly moves with the model, so it cannot be refitted alone. "
            "Remove the most senior quote, or check the index's curves."
        )
    return np.asarray(np.linalg.inv(values / sizes) / sizes.T)
