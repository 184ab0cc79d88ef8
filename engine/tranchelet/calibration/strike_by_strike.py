"""The search for each base correlation in turn: first on a few dates, which is quick, and then on them all."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.calibration.implied import out_of_reach, roots_of
from tranchelet.dates.timeline import Timeline
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import Model
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.roots import rising_roots
from tranchelet.pricing.strikes import StrikeModels
from tranchelet.pricing.tranche import Structure
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.portfolio import Tranche

_FIRST_GUESS, _USUAL_RISE, _STRIDE = 0.25, 0.1, 0.1
# The last step of a search, which is taken without a price: on a few dates, on an exact grid, and on another.
_ROUGHLY, _ON_TRUST, _CHECKED = 3e-3, 2e-6, 1e-8
_SKETCHED = (0.15, 0.4, 0.7, 1.0)  # the few dates, as shares of the life
_SLOPE_STEP, _SCAN = 1e-3, (0.0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1.0)
_MATCHED = 2e-9  # of upfront


class _Rung(NamedTuple):
    """The strike last settled. Its root was not priced; `rest` is what its base tranche's legs gain by going there."""

    root: float
    priced: float
    rest: Floats
    sketch: Floats  # its base tranche's loss and notional used up, on the few dates


class Ladder:
    """Tranches of one structure, each attached where the last detached."""

    def __init__(self, structure: Structure, model: BaseCorrelation, at_start: tuple[tuple[float, Model], ...]) -> None:
        self.structure, self.model, self.at_start = structure, model, at_start
        self._below: _Rung | None = None
        self.notes: list[str] = []
        self._dates, self._spread = sketch(structure.timeline)
        self._settlement = float(structure.market.discount._factors(structure.timeline.settlement_time))

    def climb(self, tranche: Tranche) -> float:
        """The correlation at the detachment that reprices the tranche's quote."""
        if self.structure.timeline.is_forward:
            return self._scanned(tranche)
        trials: dict[float, Floats] = {}

        def misses(at: Floats) -> Floats:
            legs = trials[float(at[0])] = np.array(self._legs(tranche, float(at[0]))[:2])
            return self._miss(tranche, legs)

        guess, slope, near = self._roughly(tranche)
        is_smooth = self.structure.is_exact(tranche, self._models(tranche, float(guess[0])))
        for tolerance in (_ON_TRUST, _CHECKED) if is_smooth else (_CHECKED,):
            is_second = bool(trials)
            guess, slopes = rising_roots(misses, guess, (0, 1), _STRIDE, tolerance, slope, trusts_slopes=is_second)
            root, slope, (*earlier, (last, legs)) = float(guess[0]), float(slopes[0]), trials.items()
            # A secant misses by about the product of its two steps, over the distance in which the slope changes.
            steps = abs(root - last) * abs(root - earlier[-1][0]) if earlier else 0.0
            if steps * abs(slope) <= _MATCHED * min(root + 0.05, 1 - root):
                break
        if root == last and root in (0, 1) and abs(self._miss(tranche, legs)[0]) > _MATCHED:
            scan = np.linspace(0, 1, 5).tolist()
            raise out_of_reach(tranche, tranche.upfront, lambda at: self.value(tranche, at), scan, "base correlation")
        rest = (legs - earlier[-1][1]) * (root - last) / (last - earlier[-1][0]) if earlier else np.zeros(2)
        self._below = _Rung(root, last, rest * (tranche.detach - tranche.attach), near(root))
        return root

    def _scanned(self, tranche: Tranche) -> float:
        """A forward base tranche can gain and then lose as the correlation rises, so every root is looked for."""
        roots = roots_of(cache(lambda at: self.value(tranche, at)), tranche, tranche.upfront, _SCAN, "base correlation")
        root = min(roots, key=lambda root: abs(root - self._usual))
        if others := [f"{other:.4g}" for other in roots if other != root]:
            self.notes.append(
                f"{tranche.title} {tranche.maturity}: a base correlation of {' or '.join(others)} fits its quote too. "
                f"The more usual, {root:.4g}, is taken."
            )
        self._below = _Rung(root, root, np.zeros(2), np.zeros(0))
        return root

    @property
    def _usual(self) -> float:
        return min(self._below.root + _USUAL_RISE, 0.9) if self._below else _FIRST_GUESS

    def value(self, tranche: Tranche, correlation: float) -> Valuation:
        return valuation(tranche, self.structure.market, self._legs(tranche, correlation))

    def _models(self, tranche: Tranche, correlation: float) -> StrikeModels:
        high = self.model._copula(correlation)
        low = self.model._copula(self._below.priced) if self._below else high
        return StrikeModels(self.model.label, ((tranche.attach, low), (tranche.detach, high)), at_start=self.at_start)

    def _legs(self, tranche: Tranche, correlation: float) -> Legs:
        legs = self.structure.price([tranche], self._models(tranche, correlation))[0].legs
        if self._below is None:
            return legs
        protection, annuity = (legs[:2] - self._below.rest / (tranche.detach - tranche.attach)).tolist()
        return legs._replace(protection=protection, annuity=annuity)

    def _miss(self, tranche: Tranche, legs: Floats) -> Floats:
        """It rises with the correlation, as the upfront falls."""
        return np.asarray(tranche.upfront - (legs[:1] - tranche.coupon * legs[1:]) / self._settlement)

    def _roughly(self, tranche: Tranche) -> tuple[Floats, float, Callable[[float], Floats]]:
        """The root and the slope on a few dates, and the base tranche on them near that root."""
        structure, below, width = self.structure, self._below, tranche.detach - tranche.attach
        times, amortised, rule = structure.timeline.times[self._dates], tranche.recovery_amortisation, structure.rule
        trials: dict[float, Floats] = {}
        floor = below.sketch if below else tranche.attach

        def miss(used_up: Floats) -> Floats:
            loss, gone = (used_up - floor) @ self._spread / width
            return self._miss(tranche, np.array([rule.on_loss @ loss, rule.on_outstanding @ (1 - gone)]))

        def misses(at: Floats) -> Floats:
            bases = structure.bases_by(times, self.model._copula(float(at[0])))
            loss, written_down = bases.used_up(tranche.detach, amortised, 1)
            trials[float(at[0])] = np.array([loss, loss + written_down])
            return miss(trials[float(at[0])])

        def near(correlation: float) -> Floats:
            points, result = list(trials)[-3:], np.zeros((2, len(times)))
            for point in points:
                result += trials[point] * math.prod((correlation - o) / (point - o) for o in points if o != point)
            return result

        root = rising_roots(misses, np.array([self._usual]), (0, 1), _STRIDE / 2, _ROUGHLY).values
        here, above = (miss(near(float(root[0]) + step)) for step in (0.0, _SLOPE_STEP))
        if (slope := float((above - here)[0]) / _SLOPE_STEP) > 0:
            root = np.clip(root - np.clip(here / slope, -_ROUGHLY, _ROUGHLY), 0, 1)
        return root, slope, near


@lru_cache(maxsize=64)
def sketch(timeline: Timeline) -> tuple[Ints, Floats]:
    """A few of its dates, and by (one of those, date) the polynomial through them."""
    times = timeline.times
    dates = np.unique([0, *np.rint((len(times) - 1) * np.array(_SKETCHED)).astype(np.int64)])
    shares = (times - times[0]) / (times[-1] - times[0])
    return dates, np.linalg.solve(np.vander(shares[dates]).T, np.vander(shares, len(dates)).T)
