"""Risk of a simulated trade as a whole. On simulated paths a small bump is all noise, so these are wide."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.tenor import DAYS_A_YEAR
from tranchelet.errors import TrancheletError
from tranchelet.loss.sensitivity import Sensitivity, standard_error
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.legs import warned
from tranchelet.pricing.price import is_simulated
from tranchelet.products.trade import Trade
from tranchelet.risk.quotes import BASIS_POINT, swap_legs
from tranchelet.risk.repricer import Repricer
from tranchelet.risk.simulated import RISK_PATHS
from tranchelet.risk.simulated_repricer import SimulatedRepricer, clean_pvs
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
    is_drawn = is_simulated(trade, market, model)
    book = (SimulatedRepricer if is_drawn else Repricer)(trade, market, model)
    cs01s = [trade.position * book.quotes.cs01(group).sum() for group in sensitivity.groups]
    cs01, cs01_error = float(np.mean(cs01s)), float(standard_error(cs01s))
    in_index = 1 / index_cs01 if (index_cs01 := index_cs01_of(book, hedge_coupon)) else 0.0
    of_cs01 = (("cs01", cs01_error), ("index_delta", cs01_error * abs(in_index)))
    if not isinstance(book, SimulatedRepricer):  # Sobol points stay put under a small bump
        risk = by_small_bumps(sensitivity, trade, market, model, hedge_coupon)
        pv_error = trade.notional * book.legs.standard_error * book.legs.annuity
        return SimulatedTradeRisk(**vars(risk), standard_errors=(("pv", pv_error), *of_cs01))

    priced, figures = clean_pvs(trade, market, book.today), np.transpose(_Bumps(book).figures(sensitivity))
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

    def __init__(self, book: SimulatedRepricer) -> None:
        self.book, self.paths = book, max(book.legs.effort, RISK_PATHS)
        is_same = self.paths == book.legs.effort
        self.pvs = clean_pvs(book.trade, book.market, book.today) if is_same else self._values(book.market)

    def figures(self, sensitivity: Sensitivity) -> list[Floats]:
        book = self.book
        market, quotes, on_spreads = book.market, book.quotes, book.moved()
        legs = swap_legs(market, quotes.rows, quotes.reference)
        spreads = quotes.losses * legs.protection / legs.annuity
        step = max(min(_SPREAD_STEP * float(np.median(spreads)), float(spreads.min()) / 2), BASIS_POINT / 2)
        gamma = slope(lambda shift: book.cs01s(book.moved(shift), self.paths), step)
        rates = slope(lambda by: self._values(on_spreads.with_rates(market.discount.shifted(by))), _RATE_STEP, self.pvs)
        by_point = [POINT * self._in_parameter(name) for name in book.parameters]
        correlation = sum(by_point, np.zeros_like(gamma))
        return [BASIS_POINT * gamma, BASIS_POINT * rates, self._steady_theta(sensitivity), correlation, *by_point]

    def _values(self, market: Market, shifts: dict[str, float] | None = None) -> Floats:
        return self.book.values(self.book.trade, market, self.book.shifted(shifts), self.paths)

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

    def _steady_theta(self, sensitivity: Sensitivity) -> Floats:
        """A day takes a few defaults past maturity, which is noise. Wider spreads keep them, at a known cost."""
        book = self.book

        def theta(on_spreads: Market) -> Floats:
            return theta_of(book, on_spreads, self.pvs, partial(book.values, model=book.model, paths=self.paths))

        days = float(book.trade._timeline(book.market.valuation_date).times[-1]) * DAYS_A_YEAR
        if days < 30:
            return theta(book.moved())
        wider, same = book.moved(scale=days / (days - 1)), book.moved()
        pieces = same._curves.piece_at(np.append(0.0, book.market._curves.knots[:-1]) + 1e-9)
        rises = (wider._curves.hazards - same._curves.hazards)[same._rows(book.names)][:, pieces]
        costs = np.array([(group.hazards * rises).sum() for group in sensitivity.groups])
        return np.asarray(theta(wider) - book.trade.position * costs)
