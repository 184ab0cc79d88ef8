"""Funded notes: a swap's protection sold as a credit-linked note, priced per 100.

Every payment is linear in what has been lost and what is outstanding at the swap's dates. So the swap's own pricer
values the note, on any route, once it is given the note's weights in the place of the swap's.
"""

from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet.dates.schedule import ACCRUAL_BASIS, DAY
from tranchelet.dates.tenor import DAYS_A_YEAR
from tranchelet.dates.timeline import Timeline
from tranchelet.errors import TrancheletError
from tranchelet.market.discount import DiscountCurve
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.price import check_market, check_trade, legs_of
from tranchelet.products.cds import CDS, Index
from tranchelet.products.portfolio import NthToDefault, Tranche
from tranchelet.products.trade import Trade

COUPON_TYPES = ("Floating", "Fixed")


@dataclass(frozen=True)
class NotePrice:
    """For the holder, on the settlement date. Prices are per 100 of the principal that is outstanding."""

    clean_price: float
    dirty_price: float
    accrued: float
    par_coupon: float
    """The fixed coupon, or the margin, at which the clean price is 100. A decimal."""
    risky_annuity: float
    """The rise in the clean price for a point (1%) on the coupon or margin."""
    expected_loss: float
    """Of principal, still to come and undiscounted; per 100."""
    factor: float
    """The share of the notional at inception that is outstanding."""
    cash_amount: float
    """What the whole notional costs at the dirty price, in currency."""
    standard_error: float
    """Of the spread that pays for the losses; zero unless it was simulated."""
    method: str
    settlement: date
    maturity: date


def price_note(
    trade: Trade,
    market: Market,
    model: Model | float | None = None,
    *,
    coupon_type: str = "Floating",
    index_rate: float | None = None,
    issuer_spread: float = 0.0,
) -> NotePrice:
    """The note whose principal bears a trade's losses. The trade's coupon is its margin, or else its `Fixed` coupon.

    A `Floating` one also pays the overnight rate of the market's curve, compounded. `index_rate` is what that has
    come to so far in the current period, as a simple rate; it moves the accrued. `issuer_spread` is added to the zero
    rates at which every payment is discounted.
    """
    check_trade(trade)
    check_market(market)
    is_floating = checks.choice(coupon_type, "Coupon type", COUPON_TYPES) == "Floating"
    line = trade._timeline(market.valuation_date)
    _check_terms(trade, line)
    flows = _Flows(line, market.discount, _issuer_spread(issuer_spread))
    words, index_accrued = ["Floating-rate note" if is_floating else "Fixed-rate note"], 0.0
    if index_rate is not None:
        if not is_floating:
            raise TrancheletError("Index rate: a Fixed coupon has no index. Remove it, or set Coupon type to Floating.")
        index_accrued = checks.between(index_rate, "Index rate", -0.5, 0.5) * line.accrued
    elif is_floating and line.accrued:
        index_accrued = flows.overnight * line.accrued
        words.append(f"accrued at the curve's overnight rate of {flows.overnight:.3%} for want of an Index rate")
    if flows.spread:
        words.append(f"discounted at {1e4 * flows.spread:g} bp over the curve")

    swap = _on_a_pool(trade)

    def legs(on_outstanding: Floats, effort: float | None) -> Legs:
        weighed = replace(swap, _line=replace(line, worth=(flows.at_middles, on_outstanding)))
        return legs_of([weighed], market, model if swap is trade else 0.0, effort)[0]

    coupons = legs(flows.coupons(), None)
    factor = coupons.outstanding
    if not factor > 1e-12:
        raise TrancheletError("Trade: its pool's defaults have left no principal, so it has no price. Remove it.")
    principal = legs(flows.with_index(index_accrued) if is_floating else flows.principal(), coupons.effort).annuity
    annuity = coupons.annuity / factor - line.accrued
    if not annuity > 1e-12:
        raise TrancheletError("Trade: it is sure to be gone before it earns a coupon. Check the quotes and the model.")
    bare = (principal - coupons.protection) / factor - index_accrued
    clean, accrued = bare + trade.coupon * annuity, index_accrued + trade.coupon * line.accrued
    return NotePrice(
        clean_price=100 * clean,
        dirty_price=100 * (clean + accrued),
        accrued=100 * accrued,
        par_coupon=(1 - bare) / annuity,
        risky_annuity=annuity,
        expected_loss=100 * coupons.expected_loss / factor,
        factor=factor,
        cash_amount=trade.notional * factor * (clean + accrued),
        standard_error=coupons.standard_error,
        method=f"{', '.join(words)}; {coupons.method if swap is trade else 'Mid-period settlement'}",
        settlement=market.valuation_date + line.is_isda * DAY,
        maturity=line.maturity,
    )


class _Flows:
    """Payments as weights on the principal outstanding at each of a timeline's times, valued at settlement."""

    def __init__(self, line: Timeline, curve: DiscountCurve, spread: float) -> None:
        self.line, self.curve, self.spread = line, curve, spread
        self.settlement, self.middles = line.is_isda / DAYS_A_YEAR, (line.times[:-1] + line.times[1:]) / 2
        self.at_middles, self.at_payments = self._discounted(self.middles), self._discounted(line.payment_times)
        self.overnight = (1 / float(curve._factors(1 / DAYS_A_YEAR)) - 1) * ACCRUAL_BASIS

    def coupons(self) -> Floats:
        """Of 1 a year. Principal that goes in a period earns it up to the middle of what is left of that period."""
        accruals, on_removed = self.line.accruals, self.line.accruals / 2
        on_removed[0] += self.line.accrued / 2
        return self._weights(accruals, on_removed, 0.0)

    def principal(self) -> Floats:
        """As if all were repaid when it goes; the losses are taken from that."""
        return self._weights(np.zeros(len(self.middles)), np.ones(len(self.middles)), 1.0)

    def with_index(self, accrued: float) -> Floats:
        """The principal, and the index compounded on it since each payment date."""
        starts = self.curve._factors(np.append(self.settlement, self.line.payment_times[:-1]))
        starts[0] *= 1 + accrued
        grown = starts / self.curve._factors(self.line.payment_times)
        return self._weights(grown - 1, starts / self.curve._factors(self.middles), 1.0)

    def _weights(self, on_left: Floats, on_removed: Floats, at_maturity: float) -> Floats:
        removed = on_removed * self.at_middles
        weights = np.append(0.0, on_left * self.at_payments - removed) + np.append(removed, 0.0)
        weights[-1] += at_maturity * self.at_payments[-1]
        return np.asarray(weights)

    def _discounted(self, times: Floats) -> Floats:
        riskless = self.curve._factors(times) / self.curve._factors(self.settlement)
        return np.asarray(riskless * np.exp(-self.spread * (times - self.settlement)))


def _check_terms(trade: Trade, line: Timeline) -> None:
    if trade.upfront:
        raise TrancheletError("Upfront: a note is bought at its price, and has none. Remove it from the trade.")
    if line.is_forward:
        raise TrancheletError("Start: a note that is yet to be issued is not priced. Give a Start up to step-in.")


def _issuer_spread(spread: float) -> float:
    if abs(spread := checks.number(spread, "Issuer spread")) > 1:
        raise TrancheletError(f"Issuer spread: {1e4 * spread:,g} bp is out of range. Give one within 10,000 bp of 0.")
    return spread


def _on_a_pool(trade: Trade) -> Trade:
    """A CDS is a basket of one name, and an index is the whole of its pool; no model moves either."""
    terms: dict[str, Any] = {field.name: getattr(trade, field.name) for field in fields(Trade)}
    if isinstance(trade, CDS):
        return NthToDefault(trade._pool, 1, trade.maturity, trade.coupon, **terms)
    return Tranche(trade.pool, 0.0, 1.0, trade.maturity, trade.coupon, **terms) if isinstance(trade, Index) else trade
