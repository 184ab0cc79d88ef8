"""What a solver aims at, and its search for the one strike that meets it."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import compress, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from tranchelet._stopping import checkpoint
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import Model
from tranchelet.pricing.price import legs_of
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.portfolio import Tranche
from tranchelet.products.trade import Trade

IN_CURRENCY, IN_BP = ("PV", "Accrued", "Cash amount", "Dirty PV"), ("Par spread", "Standard error")
HIGHEST_COUPON = 1e4
_STEPS, _MOST_TURNS, _HALVINGS, _MOST_SHOWN = 64, 8, 14, 8
_COARSE_GRID, _DOUBT = 1, 0.02  # the latter is a share of the target
_FAR = 10  # times a peak's height over its neighbours


class Goal(NamedTuple):
    term: str
    field: str
    target: float
    rounding: float

    def of(self, result: Valuation) -> float:
        return float(getattr(result, self.field.lower().replace(" ", "_")))

    def shown(self, value: float) -> str:
        if self.field in IN_BP:
            return f"{round(1e4 * value, 6) + 0.0:,.7g} bp"
        return f"{round(value, 2) + 0.0:,.2f}" if self.field in IN_CURRENCY else f"{round(value, 10) + 0.0:.7g}"

    def at(self, point: float) -> str:
        return f"{1e4 * point:,.10g} bp" if self.term == "Coupon" else f"{100 * point:.6g}%"

    def out_of_reach(self, values: dict[float, float]) -> TrancheletError:
        least, most = (pick(sorted(values), key=values.__getitem__) for pick in (min, max))
        if max(values) == HIGHEST_COUPON:
            first, way = min(values), "rises" if most == HIGHEST_COUPON else "falls"
            return TrancheletError(
                f"Target: no Coupon from {self.at(first)} to {self.at(HIGHEST_COUPON)} makes the {self.field} "
                f"{self.shown(self.target)}. It is {self.shown(values[first])} at {self.at(first)}, and {way} from "
                "there. Give a target in that range, or change another term."
            )
        return TrancheletError(
            f"Target: no {self.term} from {self.at(min(values))} to {self.at(max(values))} makes the {self.field} "
            f"{self.shown(self.target)}. It reaches from {self.shown(values[least])}, at {self.at(least)}, to "
            f"{self.shown(values[most])}, at {self.at(most)}. Give a target in that range, or change another term."
        )


def with_term(trade: Any, term: str, value: float) -> Trade:
    terms = {term.lower(): value}
    if term == "Attach":
        terms["detach"] = min(value + (trade.detach - trade.attach), 1.0)
    moved: Trade = replace(trade, **terms)
    return moved


class StrikeSearch:
    """A field need not be monotonic in a strike, least of all under a skew, so the whole range is looked at."""

    def __init__(
        self, trade: Any, market: Market, model: Model | float | None, goal: Goal, paths: float | None
    ) -> None:
        self.trade, self.market, self.model, self.goal, self.paths = trade, market, model, goal, paths
        self.values: dict[float, float] = {}
        self.gone: set[float] = set()  # where nothing is left of the tranche to price
        self.rough: set[float] = set()  # where only a coarse grid has been used

    def only_root(self, low: float, high: float) -> float:
        goal = self.goal
        self._look(self._points(low, high), is_rough=self.paths is None and isinstance(self.trade, Tranche))
        if not self.values:
            raise TrancheletError(
                f"Trade: with any {goal.term} from {goal.at(low)} to {goal.at(high)} it is gone before it pays any "
                "premium. Check the pool's defaults and the quotes."
            )
        self._find_edges()
        self._sharpen()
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

    def _look(self, points: Iterable[float], is_rough: bool = False) -> None:
        checkpoint()
        trades = {point: with_term(self.trade, self.goal.term, point) for point in points}
        found = legs_of(list(trades.values()), self.market, self.model, _COARSE_GRID if is_rough else self.paths)
        self.rough -= set(trades)
        for (point, trade), legs in zip(trades.items(), found, strict=True):
            if legs.annuity > 1e-9:
                self.values[point] = self.goal.of(valuation(trade, self.market, legs))
            else:
                self.gone.add(point)
        if is_rough and self.gone:  # next to nothing is left near there, so a coarse grid's error is all there is
            self.values, self.gone = {}, set()
            self._look(trades)
        elif is_rough:
            self.rough = set(trades)

    def _sharpen(self) -> None:
        """A coarse grid is trusted only to say that a point is far from the target."""
        while self.rough:
            points = sorted(self.values)
            misses = np.array([self.values[point] for point in points]) - self.goal.target
            steps = np.pad(np.abs(np.diff(misses)), 1)
            doubts = np.maximum(steps[:-1], steps[1:]) + _DOUBT * abs(self.goal.target) + 1e3 * self.goal.rounding
            # A refusal rests on every point.
            is_needed = (np.abs(misses) <= doubts) | (misses.min() * misses.max() >= 0)
            if not (needed := self.rough.intersection(compress(points, is_needed))):
                return
            self._look(sorted(needed))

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
        for distance, before, after, sign in sorted(turns)[:_MOST_TURNS]:
            if distance > _FAR and least * most < 0:
                break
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
