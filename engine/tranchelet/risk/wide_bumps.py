"""Risk of a simulated trade as a whole. On simulated paths a small bump is all noise, so these are wide."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.tenor import DAYS_A_YEAR
from tranchelet.errors import TrancheletError
from tranchelet.loss.sensitivity import Sensitivity, standard_error
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.models.simulation import unwrapped
from tranchelet.pricing.legs import warned
from tranchelet.pricing.price import as_model, is_simulated
from tranchelet.products.trade import Trade
from tranchelet.risk.quotes import BASIS_POINT, swap_legs
from tranchelet.risk.repricer import Repricer
from tranchelet.risk.simulated import RISK_PATHS
from tranchelet.risk.simulated_repricer import SimulatedRepricer
from tranchelet.risk.small_bumps import POINT, TradeRisk, by_small_bumps, carry_of, index_cs01_of, slope, theta_of

_PARAMETER_STEPS, _RATE_STEP = (0.03, 0.01, 0.001), 0.01
_SPREAD_STEP = 0.15  # of the median spread


@dataclass(frozen=True)
class SimulatedTradeRisk(TradeRisk):
    """`standard_errors` pairs the name of each simulated field with its standard error."""

    standard_errors: tuple[tuple[str, float], ...]


def by_wide_bumps(
    sensitivity: Sensitivity, trade: Trade, market: Market, model: Model | float | None, hedge_coupon: float | None
) -> SimulatedTradeRisk:
    if is_simulated(trade, market, model):
        discounts = [market.discount.shifted(by) for by in (_RATE_STEP, -_RATE_STEP)]
        book: Repricer = SimulatedRepricer(trade, market, model, discounts)
    else:
        book = Repricer(trade, market, model)
    cs01s = [trade.position * book.quotes.cs01(group).sum() for group in sensitivity.groups]
    cs01, cs01_error = float(np.mean(cs01s)), float(standard_error(cs01s))
    in_index = 1 / index_cs01 if (index_cs01 := index_cs01_of(book, hedge_coupon)) else 0.0
    of_cs01 = (("cs01", cs01_error), ("index_delta", cs01_error * abs(in_index)))
    if not isinstance(book, SimulatedRepricer):  # Sobol points stay put under a small bump
        risk = by_small_bumps(sensitivity, trade, market, model, hedge_coupon)
        pv_error = trade.notional * book.legs.standard_error * book.legs.annuity
        return SimulatedTradeRisk(**vars(risk), standard_errors=(("pv", pv_error), *of_cs01))

    priced, figures = book.today[0], np.transpose(_Bumps(book, sensitivity).figures())
    (gamma, rates, theta, correlation, *by_point), errors = figures.mean(axis=0).tolist(), standard_error(figures)
    return SimulatedTradeRisk(
        pv=book.pv,
        cs01=cs01,
        index_delta=cs01 * in_index,
        spread_gamma=gamma,
        correlation_sensitivity=correlation,
        correlation_by_point=tuple(zip(book.parameters, by_point, strict=True)),
        rate_sensitivity=rates,
        theta=theta,
        carry=carry_of(book),
        method=warned(sensitivity.method, book.priced.warnings),
        standard_errors=(
            ("pv", float(standard_error(priced))),
            *of_cs01,
            *zip(
                ("spread_gamma", "rate_sensitivity", "theta", "correlation_sensitivity"), errors.tolist(), strict=False
            ),
        ),
    )


class _Bumps:
    """Figures by group of paths: the price's own, but no fewer than risk usually takes."""

    def __init__(self, book: SimulatedRepricer, sensitivity: Sensitivity) -> None:
        self.book, self.sensitivity, self.paths = book, sensitivity, max(int(book.legs.effort), RISK_PATHS)
        self.pvs, *self.rediscounted = book.today if self.paths == book.legs.effort else book.unmoved(self.paths)[1]

    def figures(self) -> list[Floats]:
        book = self.book
        market, quotes = book.market, book.quotes
        legs = swap_legs(market, quotes.rows, quotes.reference)
        spreads = quotes.losses * legs.protection / legs.annuity
        step = max(min(_SPREAD_STEP * float(np.median(spreads)), float(spreads.min()) / 2), BASIS_POINT / 2)
        gamma = slope(lambda shift: book.cs01s(book.moved(shift), self.paths), step)
        by_point = [POINT * self._in_parameter(name) for name in book.parameters]
        correlation = sum(by_point, np.zeros_like(gamma))
        return [BASIS_POINT * gamma, BASIS_POINT * self._in_rates(), self._steady_theta(), correlation, *by_point]

    def _values(self, market: Market, shifts: dict[str, float] | None = None) -> Floats:
        return self.book.values(self.book.trade, market, self.book.shifted(shifts), self.paths)

    def _from_hazards(self, before: Market, after: Market) -> Floats:
        """To first order, the change in value from the curves of one moved market to those of another."""
        book = self.book
        pieces = before._curves.piece_at(np.append(0.0, book.market._curves.knots[:-1]) + 1e-9)
        rises = (after._curves.hazards - before._curves.hazards)[before._rows(book.names)][:, pieces]
        return np.array([book.trade.position * (group.hazards * rises).sum() for group in self.sensitivity.groups])

    def _in_rates(self) -> Floats:
        """Rates reach defaults only through the curves, if the model keeps to those. That needs no further draws."""
        on_spreads = self.book.moved()

        def moved(by: float) -> Market:
            return on_spreads.with_rates(on_spreads.discount.shifted(by))

        if unwrapped(as_model(self.book.model))._keeps_curves:
            with suppress(TrancheletError):  # a curve that bootstraps on one side only
                through_curves = self._from_hazards(moved(-_RATE_STEP), moved(_RATE_STEP))
                return np.asarray(self.rediscounted[0] - self.rediscounted[1] + through_curves) / (2 * _RATE_STEP)
        return slope(lambda by: self._values(moved(by)), _RATE_STEP, self.pvs)

    def _in_parameter(self, name: str) -> Floats:
        """Over the widest step that the model allows."""

        def over(step: float) -> Floats:
            return slope(lambda shift: self._values(self.book.market, {name: shift}), step, self.pvs)

        for step in _PARAMETER_STEPS[:-1]:
            try:
                return over(step)
            except TrancheletError:
                continue
        return over(_PARAMETER_STEPS[-1])

    def _steady_theta(self) -> Floats:
        """A day takes a few defaults past maturity, which is noise. Wider spreads keep them, at a known cost."""
        book = self.book

        def theta(on_spreads: Market) -> Floats:
            return theta_of(book, on_spreads, self.pvs, partial(book.values, model=book.model, paths=self.paths))

        days = float(book.trade._timeline(book.market.valuation_date).times[-1]) * DAYS_A_YEAR
        if days < 30:
            return theta(book.moved())
        wider = book.moved(scale=days / (days - 1))
        return theta(wider) - self._from_hazards(book.moved(), wider)
