"""The search for each base correlation in turn: first on a few dates, which is quick, and then on them all."""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import chain
from typing import Any, NamedTuple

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
_FLATTENING = 0.75  # a skew's usual slope, over its slope one strike lower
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
    sketch: Floats  # its base tranche's legs, on the few dates
    steepness: float = 0.0  # of the skew, up to it


class Ladder:
    """Tranches of one structure, each attached where the last detached."""

    def __init__(self, structure: Structure, model: BaseCorrelation, at_start: tuple[tuple[float, Model], ...]) -> None:
        self.structure, self.model, self.at_start = structure, model, at_start
        self._below: _Rung | None = None
        self.notes: list[str] = []
        self._settlement = float(structure.market.discount._factors(structure.timeline.settlement_time))
        self._riskless, count = np.array([0.0, structure.rule.on_outstanding.sum()]), len(structure.timeline.times)
        self._whole = _BaseLegs(structure, model, np.arange(count), np.eye(count))
        self._few = _BaseLegs(structure, model, *sketch(structure.timeline))

    def climb(self, tranche: Tranche) -> float:
        """The correlation at the detachment that reprices the tranche's quote."""
        if self.structure.timeline.is_forward:
            return self._scanned(tranche)
        trials: dict[float, Floats] = {}
        totals = (
            self._whole.bases.totals(end, tranche.recovery_amortisation) for end in (tranche.attach, tranche.detach)
        )
        is_smooth = all(total.is_exact(cap, 0) for total, cap in chain(*totals))

        def misses(at: Floats) -> Floats:
            trial = float(at[0])
            legs = self._exact_legs(tranche, trial) if is_smooth else np.array(self._legs(tranche, trial)[:2])
            trials[trial] = legs
            return np.array([self._miss(tranche, legs)])

        guess, slope, near = self._roughly(tranche)
        for tolerance in (_ON_TRUST, _CHECKED) if is_smooth else (_CHECKED,):
            is_second = bool(trials)
            guess, slopes = rising_roots(misses, guess, (0, 1), _STRIDE, tolerance, slope, trusts_slopes=is_second)
            root, slope, (*earlier, (last, legs)) = float(guess[0]), float(slopes[0]), trials.items()
            # A secant misses by about the product of its two steps, over the distance in which the slope changes.
            steps = abs(root - last) * abs(root - earlier[-1][0]) if earlier else 0.0
            if steps * abs(slope) <= _MATCHED * min(root + 0.05, 1 - root):
                break
        if root == last and root in (0, 1) and abs(self._miss(tranche, legs)) > _MATCHED:
            scan = np.linspace(0, 1, 5).tolist()
            raise out_of_reach(tranche, tranche.upfront, lambda at: self.value(tranche, at), scan, "base correlation")
        rest = (legs - earlier[-1][1]) * (root - last) / (last - earlier[-1][0]) if earlier else np.zeros(2)
        width, rise = tranche.detach - tranche.attach, root - self._below.root if self._below else 0.0
        self._below = _Rung(root, last, rest * width, near(root), rise / width)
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

    def _exact_legs(self, tranche: Tranche, correlation: float) -> Floats:
        """The same protection and annuity where there is no grid to choose, in far fewer steps."""
        below, amortised, width = self._below, tranche.recovery_amortisation, tranche.detach - tranche.attach
        floor = self._whole.legs(tranche.attach, amortised, below.priced if below else 0.0)
        ceiling = self._whole.legs(tranche.detach, amortised, correlation)
        between: Floats = ceiling - floor - (below.rest if below else 0.0) + self._riskless * width
        return between / width

    def _miss(self, tranche: Tranche, legs: Floats) -> float:
        """It rises with the correlation, as the upfront falls."""
        protection, annuity = legs.tolist()
        return float(tranche.upfront - (protection - tranche.coupon * annuity) / self._settlement)

    def _roughly(self, tranche: Tranche) -> tuple[Floats, float, Callable[[float], Floats]]:
        """The root and the slope on a few dates, and the base tranche's legs on them near that root."""
        below, width = self._below, tranche.detach - tranche.attach
        ceiling = partial(self._few.legs, tranche.detach, tranche.recovery_amortisation)
        floor = below.sketch if below else self._few.legs(tranche.attach, tranche.recovery_amortisation, 0.0)
        guess = min(below.root + _FLATTENING * below.steepness * width, 0.9) if below and below.steepness > 0 else None
        trials: dict[float, float] = {}

        def misses(at: Floats) -> Floats:
            trial = float(at[0])
            trials[trial] = self._miss(tranche, (ceiling(trial) - floor) / width + self._riskless)
            return np.array([trials[trial]])

        root = float(rising_roots(misses, np.array([guess or self._usual]), (0, 1), _STRIDE / 2, _ROUGHLY).values[0])
        points = list(trials)[-3:]

        def near(correlation: float, value_at: Callable[[float], Any] = ceiling) -> Any:
            shares = (math.prod([(correlation - o) / (point - o) for o in points if o != point]) for point in points)
            return sum(share * value_at(point) for share, point in zip(shares, points, strict=True))

        here, above = (near(root + step, trials.__getitem__) for step in (0.0, _SLOPE_STEP))
        if (slope := (above - here) / _SLOPE_STEP) > 0:
            root -= min(max(here / slope, -_ROUGHLY), _ROUGHLY)
        return np.array([root]), slope, near


class _BaseLegs:
    """What base tranches add to the protection and the annuity, per unit of the pool, from some of the dates.

    `spread`, by (one of those, date), carries them to all the dates.
    """

    def __init__(self, structure: Structure, model: BaseCorrelation, dates: Ints, spread: Floats) -> None:
        self._copula, self.bases = model._copula, structure.bases_by(structure.timeline.times[dates], model._copula(0))
        self._weights = np.array([structure.rule.on_loss, -structure.rule.on_outstanding]) @ spread.T
        self.legs = cache(self._legs)

    def _legs(self, strike: float, is_amortised: bool, correlation: float) -> Floats:
        loss, written_down = self.bases.under(self._copula(correlation)).used_up(strike, is_amortised, 1)
        legs = self._weights @ loss
        if isinstance(written_down, np.ndarray):
            legs[1] += self._weights[1] @ written_down
        return legs


@lru_cache(maxsize=64)
def sketch(timeline: Timeline) -> tuple[Ints, Floats]:
    """A few of its dates, and by (one of those, date) the polynomial through them."""
    times = timeline.times
    dates = np.unique([0, *np.rint((len(times) - 1) * np.array(_SKETCHED)).astype(np.int64)])
    shares = (times - times[0]) / (times[-1] - times[0])
    return dates, np.linalg.solve(np.vander(shares[dates]).T, np.vander(shares, len(dates)).T)
