"""Recoveries that fall when defaults cluster (Krekel, 2008)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet._pandas import records
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.conditional import recovers_at_random
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import AroundCopula, Ellipse, FactorModel, Model, RecoveryDistribution, States

DEFAULT_RECOVERIES = ((0.0, 0.1), (0.2, 0.2), (0.4, 0.3), (0.6, 0.4))
_MOST_BANDS = 12


@dataclass(frozen=True, init=False)
class StochasticRecovery(AroundCopula, FactorModel):
    """A copula, or a Gaussian correlation, under which the deeper a name falls into default the less it recovers.

    `distribution` gives each recovery's probability. It is stretched, towards 0 or towards 1, until its mean is the
    name's own recovery; so every name keeps its curve and its expected loss.
    """

    copula: FactorModel
    distribution: tuple[tuple[float, float], ...]

    def __init__(self, copula: Model | float, distribution: RecoveryDistribution = DEFAULT_RECOVERIES) -> None:
        model = copula if isinstance(copula, Model) else Gaussian(copula)
        if not isinstance(model, FactorModel) or recovers_at_random(model):
            raise TrancheletError(f"Model: {model.label} cannot take stochastic recovery. Use a factor copula.")
        checks.store(self, copula=model, distribution=checked_distribution(distribution))

    @property
    def label(self) -> str:
        return f"{self.copula.label} with stochastic recovery"

    def states(self, names: Sequence[str], probabilities: Floats) -> list[States]:
        return self.copula.states(names, probabilities)

    def _caveat(self, names: Sequence[str]) -> str:
        return self.copula._caveat(names)

    def _recovery_bands(self, recoveries: Floats) -> tuple[Floats, Floats]:
        levels, chances = np.array(self.distribution).T
        return np.append(np.cumsum(chances[:-1]), 1.0), stretched(levels, float(levels @ chances), recoveries)

    def _for_fixed_recoveries(self) -> Model:
        return self.copula

    def uniforms(self, names: Sequence[str], paths: int, generator: np.random.Generator) -> Floats:
        return self.copula.uniforms(names, paths, generator)

    def _ellipse(self, market: Market, names: Sequence[str]) -> Ellipse | None:
        return self.copula._ellipse(market, names)

    def default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        raise TrancheletError(f"Model: under {self.label}, default times alone do not give losses. Use fixed recovery.")


class _Band(NamedTuple):
    recovery: float
    probability: float


def stretched(levels: Floats, mean: float, recoveries: Floats) -> Floats:
    """By (name, band): levels with this mean, drawn towards 0 or 1 until it is each name's own recovery."""
    own = recoveries[:, None]
    return np.where(own <= mean, levels * own / mean, 1 - (1 - levels) * (1 - own) / (1 - mean))


def checked_distribution(distribution: RecoveryDistribution) -> tuple[tuple[float, float], ...]:
    """Pairs of recovery and probability, lowest recovery first."""
    pairs = (
        distribution.items()
        if isinstance(distribution, Mapping)
        else records(distribution, _Band, "Recovery distribution")
    )
    bands = sorted(
        (checks.fraction(level, "Recovery"), checks.fraction(chance, "Probability")) for level, chance in pairs
    )
    total = sum(chance for _, chance in bands)
    if abs(total - 1) > 1e-9:
        raise TrancheletError(f"Recovery distribution: its probabilities add up to {total:.6g}. Make them add up to 1.")
    bands = [(level, chance) for level, chance in bands if chance]
    if len({level for level, _ in bands}) < 2 or len(bands) > _MOST_BANDS:
        raise TrancheletError(f"Recovery distribution: give from 2 to {_MOST_BANDS} different recoveries.")
    return tuple(bands)
