"""The implied factor as a model: an ordinary factor copula, which knows how well it fits its quotes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet.calibration.fits import Fit
from tranchelet.errors import TrancheletError
from tranchelet.implied_factor.law import MEAN_RECOVERY, MOST_FALLING, RECOVERIES, SHIFTS, Law, shares_when
from tranchelet.models.model import FactorModel, Model, States
from tranchelet.models.stochastic_recovery import stretched

_MOST_STRETCH = 4.0  # beyond which the states are too far apart
_MOST_LISTED = 3


class QuoteMiss(NamedTuple):
    """A quote beside the model's price. Upfronts are on the notional that the quote's is."""

    attach: float
    detach: float
    maturity: date
    upfront: float
    running: float
    model_upfront: float
    miss: float
    """The model's price less the quote, as a running spread."""
    is_close: bool
    """Within 1 bp, and within any bid and ask."""
    is_fitted: bool
    """A top tranche is not: the curves and the tranches below it fix its price."""


@dataclass(frozen=True)
class ImpliedFactor(FactorModel):
    """Build one with `imply_factor`. The factor takes each of its `shifts` with one of the `probabilities`.

    `falling` is the share of each name's defaults, the deepest, in which it recovers least.
    """

    probabilities: tuple[float, ...] = field(repr=False)
    falling: float = 0.0
    misses: tuple[QuoteMiss, ...] = field(default=(), repr=False)
    _level: str = field(default="", repr=False)  # of the index, if it was fitted at a reference
    _stretch: float = field(default=1.0, repr=False)  # of the factor, by a shift in correlation
    _at_mean_recoveries: bool = field(default=False, repr=False)
    _fit: Fit | None = field(default=None, repr=False, compare=False)

    parameters = ("Correlation",)

    def __post_init__(self) -> None:
        chances = tuple(checks.fraction(chance, "Probability") for chance in self.probabilities)
        if len(chances) != len(SHIFTS) or abs(sum(chances) - 1) > 1e-9:
            raise TrancheletError(f"Implied factor: give {len(SHIFTS)} probabilities that add up to 1, or imply them.")
        checks.store(self, probabilities=chances, falling=checks.between(self.falling, "Falling", 0, MOST_FALLING))

    @property
    def label(self) -> str:
        recovery = (
            " at mean recoveries" if self._at_mean_recoveries else " with stochastic recovery" * bool(self.falling)
        )
        return f"Implied factor{recovery}" + (f" fitted at index level {self._level}" if self._level else "")

    @property
    def shifts(self) -> tuple[float, ...]:
        """In standard deviations of a name's own noise. Higher is worse."""
        return tuple(self._factor.shifts.tolist())

    @property
    def correlation(self) -> float:
        """Between two names' latent variables."""
        variance = float(np.cov(self._factor.shifts, aweights=self._factor.weights, ddof=0))
        return variance / (1 + variance)

    def shifted(self, shifts: dict[str, float]) -> Model:
        """The factor is stretched, keeping its shape."""
        if not (shift := shifts.get("Correlation", 0.0)):
            return self
        now = self.correlation
        odds = max(now / (1 - now), 1e-300) / self._stretch**2
        wanted = checks.between(now + shift, "Correlation", 0, 1 - 1 / (1 + odds * _MOST_STRETCH**2))
        return replace(self, _stretch=math.sqrt(wanted / (1 - wanted) / odds), _fit=None)

    def states(self, names: Sequence[str], probabilities: Floats) -> list[States]:
        return [self._factor.states(probabilities)]

    def uniforms(self, names: Sequence[str], paths: int, generator: np.random.Generator) -> Floats:
        law = self._factor
        shifts = law.shifts[np.searchsorted(law.weights.cumsum()[:-1], generator.random((paths, 1)))]
        return np.asarray(ndtr(law.probit(generator.standard_normal((paths, len(names))) - shifts)))

    @cached_property
    def _factor(self) -> Law:
        return Law(np.array(self.probabilities), self._stretch * SHIFTS)

    def _recovery_bands(self, recoveries: Floats) -> tuple[Floats, Floats]:
        if not self.falling:
            return super()._recovery_bands(recoveries)
        return shares_when(self.falling), stretched(RECOVERIES, MEAN_RECOVERY, recoveries)

    def _for_fixed_recoveries(self) -> Model:
        return replace(self, falling=0.0)

    def _for_recoveries_at_default(self) -> Model:
        return replace(self, falling=0.0, _at_mean_recoveries=True) if self.falling else self

    def _fitted(self) -> object:
        return self._fit

    def _caveat(self, names: Sequence[str]) -> str:
        far = sorted((each for each in self.misses if not each.is_close), key=lambda each: -abs(each.miss))
        listed = [f"{100 * m.attach:g}-{100 * m.detach:g}% {m.maturity} by {1e4 * m.miss:+.3g} bp" for m in far]
        more = [f"{len(far) - _MOST_LISTED} more"] * (len(far) > _MOST_LISTED)
        return f"QUOTES MISSED: {' and '.join(listed[:_MOST_LISTED] + more)}" if far else ""
