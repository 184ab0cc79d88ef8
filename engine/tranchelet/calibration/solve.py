"""The attachment, detachment or coupon at which a field of a trade's price meets a target."""

from dataclasses import dataclass

from tranchelet import checks
from tranchelet.calibration._strike_search import HIGHEST_COUPON, IN_BP, IN_CURRENCY, Goal, StrikeSearch, with_term
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.fields import field_named
from tranchelet.pricing.price import check_market, check_trade, is_simulated, legs_of, price
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.nested import CDOSquared
from tranchelet.products.portfolio import Tranche
from tranchelet.products.trade import Trade

SOLVED_TERMS = ("Attach", "Detach", "Coupon")
_FIELDS = (*IN_CURRENCY, *IN_BP, "Upfront", "Protection leg", "Risky annuity", "Expected loss")
_THINNEST, _ROUNDS = 1e-4, 4
_ROUNDING = 1e-11  # of the notional


@dataclass(frozen=True)
class Solution:
    """`value` is the term solved for, as a decimal; `trade` has it, and `valuation` is that trade's price."""

    value: float
    trade: Trade
    valuation: Valuation
    warnings: tuple[str, ...]
    """Those of that price, like ARBITRAGE."""


def solve(
    trade: Trade,
    market: Market,
    model: Model | float | None,
    term: str,
    field: str,
    target: float,
    *,
    lower: float | None = None,
    upper: float | None = None,
) -> Solution:
    """The `Attach` (with the width held), `Detach` or `Coupon` at which a field of `price` is the `target`.

    The term is looked for between `lower` and `upper`. If no value will do, the error gives the range that the field
    reaches; if several will, it lists them.
    """
    check_trade(trade)
    check_market(market)
    field, target = field_named(field, _FIELDS), checks.number(target, "Target")
    rounding = _ROUNDING * (trade.notional if field in IN_CURRENCY else 1.0)
    goal = Goal(checks.choice(term, "Term", SOLVED_TERMS), field, target, rounding)
    low, high = _bounds(trade, goal, lower, upper)
    if goal.term == "Coupon":
        value = _coupon(trade, market, model, goal, low, high)
    else:
        value = _strike(trade, market, model, goal, low, high)
    solved = with_term(trade, goal.term, value)
    return Solution(value, solved, price(solved, market, model), legs_of([solved], market, model)[0].warnings)


def _bounds(trade: Trade, goal: Goal, lower: float | None, upper: float | None) -> tuple[float, float]:
    if goal.term == "Coupon":
        least, most, check = 0.0, HIGHEST_COUPON, checks.running
    elif isinstance(trade, Tranche | CDOSquared):
        width, check = trade.detach - trade.attach, checks.fraction
        least, most = (0.0, 1 - width) if goal.term == "Attach" else (trade.attach + min(_THINNEST, width), 1.0)
    else:
        raise TrancheletError(f"Term: a {trade.title} has no {goal.term}. Solve for its Coupon, or give a tranche.")
    low = least if lower is None else max(least, check(lower, "Lower"))
    high = most if upper is None else min(most, check(upper, "Upper"))
    if least >= most:
        raise TrancheletError(f"Term: a {trade.title} leaves its {goal.term} no room to move. Solve for another.")
    if low >= high:
        raise TrancheletError(
            f"Lower: no {goal.term} lies between it and Upper. Give a range within {goal.at(least)} to {goal.at(most)}."
        )
    return low, high


def _coupon(trade: Trade, market: Market, model: Model | float | None, goal: Goal, low: float, high: float) -> float:
    """A field is linear in the coupon, but for the grid, which is chosen for the coupon too."""
    legs = legs_of([trade], market, model)[0]
    ends = {end: goal.of(valuation(with_term(trade, "Coupon", end), market, legs)) for end in (low, high)}
    if not (slope := (ends[high] - ends[low]) / (high - low)):
        raise TrancheletError(
            f"Field: the {goal.field} is {goal.shown(ends[low])} at every Coupon. Choose PV, Upfront or another term."
        )
    coupon = min(max(low + (goal.target - ends[low]) / slope, low), high)
    for _ in range(2 * _ROUNDS):
        ends[coupon] = goal.of(price(with_term(trade, "Coupon", coupon), market, model))
        if abs(miss := ends[coupon] - goal.target) <= goal.rounding * max(coupon, 1.0):
            return coupon
        if coupon == (coupon := min(max(coupon - miss / slope, low), high)) and coupon in (low, high):
            raise goal.out_of_reach(ends)
    raise TrancheletError(f"Target: the {goal.field} will not settle on it near {goal.at(coupon)}. Give another.")


def _strike(trade: Trade, market: Market, model: Model | float | None, goal: Goal, low: float, high: float) -> float:
    if not is_simulated(trade, market, model):
        return StrikeSearch(trade, market, model, goal, None).only_root(low, high)
    # Every trial has the same paths. Under a target for the error, they are as many as the solution's price takes.
    paths = legs_of([trade], market, model)[0].effort
    for _ in range(_ROUNDS):
        root = StrikeSearch(trade, market, model, goal, paths).only_root(low, high)
        if paths == (paths := legs_of([with_term(trade, goal.term, root)], market, model)[0].effort):
            return root
    raise TrancheletError("Model: its number of paths changes with each solution. Give it Paths and no Target.")
