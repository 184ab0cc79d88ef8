"""The attachment, detachment or coupon at which a field of a trade's price meets a target."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._stopping import checkpoint
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import Model
from tranchelet.pricing.fields import field_named
from tranchelet.pricing.price import check_market, check_trade, is_simulated, legs_of, price
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.nested import CDOSquared
from tranchelet.products.portfolio import Tranche
from tranchelet.products.trade import Trade

SOLVED_TERMS = ("Attach", "Detach", "Coupon")
_IN_CURRENCY, _IN_BP = ("PV", "Accrued", "Cash amount", "Dirty PV"), ("Par spread", "Standard error")
_FIELDS = (*_IN_CURRENCY, *_IN_BP, "Upfront", "Protection leg", "Risky annuity", "Expected loss")
_HIGHEST_COUPON, _THINNEST = 1e4, 1e-4
_STEPS, _MOST_TURNS, _HALVINGS, _ROUNDS, _MOST_SHOWN = 64, 8, 14, 4, 8
_ROUNDING = 1e-11  # of the notional


@dataclass(frozen=True)
class Solution:
    """`value` is the term solved for, as a decimal; `trade` has it, and `valuation` is that trade's price."""

    value: float
    trade: Trade
    valuation: Valuation
    warnings: tuple[str, ...]
    """Those of that price, like ARBITRAGE."""


class _Goal(NamedTuple):
    term: str
    field: str
    target: float
    rounding: float

    def of(self, result: Valuation) -> float:
        return float(getattr(result, self.field.lower().replace(" ", "_")))

    def shown(self, value: float) -> str:
        if self.field in _IN_BP:
            return f"{round(1e4 * value, 6) + 0.0:,.7g} bp"
        return f"{round(value, 2) + 0.0:,.2f}" if self.field in _IN_CURRENCY else f"{round(value, 10) + 0.0:.7g}"

    def at(self, point: float) -> str:
        return f"{1e4 * point:,.10g} bp" if self.term == "Coupon" else f"{100 * point:.6g}%"

    def out_of_reach(self, values: dict[float, float]) -> TrancheletError:
        least, most = (pick(sorted(values), key=values.__getitem__) for pick in (min, max))
        if max(values) == _HIGHEST_COUPON:
            first, way = min(values), "rises" if most == _HIGHEST_COUPON else "falls"
            return TrancheletError(
                f"Target: no Coupon from {self.at(first)} to {self.at(_HIGHEST_COUPON)} makes the {self.field} "
                f"{self.shown(self.target)}. It is {self.shown(values[first])} at {self.at(first)}, and {way} from "
                "there. Give a target in that range, or change another term."
            )
        return TrancheletError(
            f"Target: no {self.term} from {self.at(min(values))} to {self.at(max(values))} makes the {self.field} "
            f"{self.shown(self.target)}. It reaches from {self.shown(values[least])}, at {self.at(least)}, to "
            f"{self.shown(values[most])}, at {self.at(most)}. Give a target in that range, or change another term."
        )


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
    rounding = _ROUNDING * (trade.notional if field in _IN_CURRENCY else 1.0)
    goal = _Goal(checks.choice(term, "Term", SOLVED_TERMS), field, target, rounding)
    low, high = _bounds(trade, goal, lower, upper)
    if goal.term == "Coupon":
        value = _coupon(trade, market, model, goal, low, high)
    else:
        value = _strike(trade, market, model, goal, low, high)
    solved = _with(trade, goal.term, value)
    return Solution(value, solved, price(solved, market, model), legs_of([solved], market, model)[0].warnings)


def _with(trade: Any, term: str, value: float) -> Trade:
    terms = {term.lower(): value}
    if term == "Attach":
        terms["detach"] = min(value + (trade.detach - trade.attach), 1.0)
    moved: Trade = replace(trade, **terms)
    return moved


def _bounds(trade: Trade, goal: _Goal, lower: float | None, upper: float | None) -> tuple[float, float]:
    if goal.term == "Coupon":
        least, most, check = 0.0, _HIGHEST_COUPON, checks.running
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


def _coupon(trade: Trade, market: Market, model: Model | float | None, goal: _Goal, low: float, high: float) -> float:
    """A field is linear in the coupon, but for the grid, which is chosen for the coupon too."""
    legs = legs_of([trade], market, model)[0]
    ends = {end: goal.of(valuation(_with(trade, "Coupon", end), market, legs)) for end in (low, high)}
    if not (slope := (ends[high] - ends[low]) / (high - low)):
        raise TrancheletError(
            f"Field: the {goal.field} is {goal.shown(ends[low])} at every Coupon. Choose PV, Upfront or another term."
        )
    coupon = min(max(low + (goal.target - ends[low]) / slope, low), high)
    for _ in range(2 * _ROUNDS):
        ends[coupon] = goal.of(price(_with(trade, "Coupon", coupon), market, model))
        if abs(miss := ends[coupon] - goal.target) <= goal.rounding * max(coupon, 1.0):
            return coupon
        if coupon == (coupon := min(max(coupon - miss / slope, low), high)) and coupon in (low, high):
            raise goal.out_of_reach(ends)
    raise TrancheletError(f"Target: the {goal.field} will not settle on it near {goal.at(coupon)}. Give another.")


def _strike(trade: Trade, market: Market, model: Model | float | None, goal: _Goal, low: float, high: float) -> float:
    if not is_simulated(trade, market, model):
        return _Search(trade, market, model, goal, None).only_root(low, high)
    # Every trial has the same paths. Under a target for the error, they are as many as the solution's price takes.
    paths = legs_of([trade], market, model)[0].effort
    for _ in range(_ROUNDS):
        root = _Search(trade, market, model, goal, paths).only_root(low, high)
        if paths == (paths := legs_of([_with(trade, goal.term, root)], market, model)[0].effort):
            return root
    raise TrancheletError("Model: its number of paths changes with each solution. Give it Paths and no Target.")


class _Search:
    """A field need not be monotonic in a strike, least of all under a skew, so the whole range is looked at."""

    def __init__(
        self, trade: Any, market: Market, model: Model | float | None, goal: _Goal, paths: float | None
    ) -> None:
        self.trade, self.market, self.model, self.goal, self.paths = trade, market, model, goal, paths
        self.values: dict[float, float] = {}
        self.gone: set[float] = set()  # where nothing is left of the tranche to price

    def only_root(self, low: float, high: float) -> float:
        goal = self.goal
        self._look(self._points(low, high))
        if not self.values:
            raise TrancheletError(
                f"Trade: with any {goal.term} from {goal.at(low)} to {goal.at(high)} it is gone before it pays any "
                "premium. Check the pool's defaults and the quotes."
            )
        self._find_edges()
        self._find_turns()
        if not (roots := self._roots()):
            raise goal.out_of_reach(self.values)
        if len(roots) > 1 or roots[0][0] != roots[0][1]:
            each = [goal.at(a) if a == b else f"all from about {goal.at(a)} to {goal.at(b)}" for a, b in roots]
            listed = ", ".join(each[:_MOST_SHOWN]) + f" and {len(each) - _MOST_SHOWN} more" * (len(each) > _MOST_SHOWN)
            raise TrancheletError(
                f"Target: more than one {goal.term} makes the {goal.field} {goal.shown(goal.target)}: {listed}. "
                "Give a Lower and an Upper around the one that you want."
            )
        return roots[0][0]

    def _points(self, low: float, high: float) -> list[float]:
        """Closest at the bottom, where prices move fastest; and wherever a strike meets a corner of a skew."""
        steps = low + (high - low) * np.linspace(0, 1, _STEPS + 1)[1:-1] ** 2
        corners = [point.detach for point in self.model.points] if isinstance(self.model, BaseCorrelation) else []
        if self.goal.term == "Attach":
            corners += [corner - (self.trade.detach - self.trade.attach) for corner in corners]
        inside = {round(point, 9) for point in (*steps.tolist(), *corners)}
        return [low, *sorted(point for point in inside if low + 1e-9 < point < high - 1e-9), high]

    def _look(self, points: Iterable[float]) -> None:
        checkpoint()
        trades = {point: _with(self.trade, self.goal.term, point) for point in points}
        found = legs_of(list(trades.values()), self.market, self.model, self.paths)
        for (point, trade), legs in zip(trades.items(), found, strict=True):
            if legs.annuity > 1e-9:
                self.values[point] = self.goal.of(valuation(trade, self.market, legs))
            else:
                self.gone.add(point)

    def _miss(self, point: float) -> float:
        if point not in self.values:
            self._look([float(point)])
        if point in self.gone:
            raise TrancheletError(
                f"Trade: at {self.goal.at(point)} it is gone before it pays any premium. Give a Lower or an Upper "
                "that leaves that out."
            )
        return self.values[point] - self.goal.target

    def _runs(self) -> list[list[float]]:
        """The points seen so far, in order, split wherever the tranche is gone."""
        runs = groupby(sorted({*self.values, *self.gone}), self.values.__contains__)
        return [list(run) for is_left, run in runs if is_left]

    def _find_edges(self) -> None:
        for _ in range(_HALVINGS if self.gone else 0):
            points = pairwise(sorted({*self.values, *self.gone}))
            self._look([(a + b) / 2 for a, b in points if (a in self.gone) != (b in self.gone)])

    def _find_turns(self) -> None:
        """A peak that seems to fall short of the target may reach it between two points."""
        from scipy.optimize import minimize_scalar  # slow to import

        misses, turns = {point: self._miss(point) for point in self.values}, []
        least, most = min(misses.values()), max(misses.values())
        for run in self._runs():
            for before, point, after in zip(run, run[1:], run[2:], strict=False):
                rise, fall = misses[point] - misses[before], misses[point] - misses[after]
                is_turn = rise * fall > 0 and max(abs(rise), abs(fall)) > 1e3 * self.goal.rounding
                if is_turn and (rise * misses[point] < 0 or (least * most > 0 and misses[point] in (least, most))):
                    turns.append((abs(misses[point] / (rise + fall)), before, after, -np.sign(rise)))
        for _, before, after, sign in sorted(turns)[:_MOST_TURNS]:
            options = {"xatol": 1e-4 * (after - before)}
            minimize_scalar(lambda at, sign=sign: sign * self._miss(at), bounds=(before, after), options=options)

    def _roots(self) -> list[tuple[float, float]]:
        """Each as the ends of a range, which are the same unless the field is flat there."""
        roots = []
        for run in self._runs():
            sides = [0 if abs(miss := self._miss(point)) <= self.goal.rounding else np.sign(miss) for point in run]
            stretches = [
                (side, [point for _, point in own])
                for side, own in groupby(zip(sides, run, strict=True), lambda pair: pair[0])
            ]
            roots += [(points[0], points[-1]) for side, points in stretches if not side]
            crossings = (self._between(a[-1], b[0]) for (one, a), (other, b) in pairwise(stretches) if one * other < 0)
            roots += [(root, root) for root in crossings]
        return sorted(roots)

    def _between(self, low: float, high: float) -> float:
        from scipy.optimize import brentq  # slow to import

        goal, root = self.goal, float(brentq(self._miss, low, high, xtol=1e-13))
        if (
            abs(self._miss(root))
            > 1e-6 * max(abs(goal.target), abs(self._miss(high) - self._miss(low))) + goal.rounding
        ):
            raise TrancheletError(
                f"Target: the {goal.field} steps over {goal.shown(goal.target)} at {goal.at(root)}, where it is "
                f"{goal.shown(self.values[root])}. Use that {goal.term}, or give a target a little further off."
            )
        return root
