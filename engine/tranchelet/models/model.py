"""What a model must say, and what else the pricers ask whether it can do."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.errors import TrancheletError
from tranchelet.market._curves_kernel import reaching
from tranchelet.market.market import Market
from tranchelet.models.enumerated import BasketLaw, SetLaw

NEVER = 1e100  # years; only a curve that ends with no hazard gives more
_LEAST_HAZARD = 1e-90  # integrated; even this is never reached by such a curve
RecoveryDistribution = Mapping[float, float] | Iterable[tuple[float, float]]
# From chances by name, paths and a generator: flat positions in (path, name), among them all whose uniforms are below
# those chances, and the uniforms there.
LowUniforms = Callable[[Floats, int, np.random.Generator], tuple[Ints, Floats]]


class Ellipse(NamedTuple):
    """Correlated normals, over a common chi if the `degrees` of freedom are finite."""

    degrees: float
    dependence: Floats  # loadings by name, or a correlation matrix


class OwnCurves(NamedTuple):
    """A copula, and the market whose curves it joins in the place of the real one's."""

    copula: "Copula"
    market: Market
    remark: str  # for a result's method
    at_once: float | None = None  # the time of every default, if there is only one: the copula then gives no order


class Model(ABC):
    """Anything that `price` takes as its model: immutable and hashable.

    A new one has a `label`, and `default_times` unless it is a `Copula`. Times are in years (ACT/365F) from today.
    """

    def __init_subclass__(cls) -> None:
        # The first manual spelled these with an underscore, and models written to it still do.
        for name in ("label", "parameters", "shifted", "default_times", "uniforms", "states"):
            if f"_{name}" in vars(cls):
                setattr(cls, name, vars(cls)[f"_{name}"])
            elif hasattr(cls, name):
                setattr(cls, f"_{name}", getattr(cls, name))

    @property
    @abstractmethod
    def label(self) -> str:
        """The model's name, for a result's method."""

    @property
    def parameters(self) -> tuple[str, ...]:
        """The measures of dependence that risk is reported against, as users spell them: `Correlation`, `Theta`."""
        return ()

    def shifted(self, shifts: dict[str, float]) -> "Model":
        """The model with some of its `_parameters` moved. Outside their domain this raises a TrancheletError."""
        model: Any = self
        fields = {key.lower().replace(" ", "_"): shift for key, shift in shifts.items()}
        moved: Model = dataclasses.replace(model, **{key: getattr(self, key) + by for key, by in fields.items()})
        return moved

    def default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        """Draws by (path, name), in years. Any value past `horizon` stands for survival to it."""
        raise TrancheletError(f"Model: {self.label} does not say when names default. Use a copula.")

    @property
    def _draws(self) -> bool:
        return type(self).default_times is not Model.default_times

    def _law(self, market: Market, names: tuple[str, ...], horizon: float) -> BasketLaw | None:
        """Every state of a small basket, up to `horizon`, if the model can enumerate these names."""
        return None

    def _law_at(self, market: Market, names: tuple[str, ...], time: float) -> SetLaw | None:
        """The same at one time alone, which may be easier."""
        return self._law(market, names, time)

    def _on_own_curves(self, market: Market, names: Sequence[str], times: Floats) -> OwnCurves | None:
        """For a model that is a copula of other curves than the market's: right at one time, or throughout several."""
        return None

    def _pair(self, market: Market, names: tuple[str, ...], time: float) -> "Model | Callable[[], float]":
        """A formula for the chance that two names have both defaulted; or else the simplest model that agrees on it."""
        return self

    def _ellipse(self, market: Market, names: Sequence[str]) -> Ellipse | None:
        """What lies behind its uniforms, if simulation can stratify and tilt that."""
        return None

    def _low_uniforms(self, names: Sequence[str]) -> LowUniforms | None:
        """If the curves only turn its draws into times, it may give a way to draw just the uniforms that matter."""
        return None

    def _recovery_bands(self, recoveries: Floats) -> tuple[Floats, Floats]:
        """The cumulative share of a name's defaults in each band, and recoveries by (name, band)."""
        return np.ones(1), recoveries[:, None]

    def _for_fixed_recoveries(self) -> "Model":
        """The same defaults, for a trade that has no use for the model's recoveries."""
        return self

    def _for_recoveries_at_default(self) -> "Model":
        """For a trade that needs a recovery at the moment of default, which bands do not give."""
        return self

    def _fitted(self) -> object:
        """If it was implied from tranche quotes: how it would move with them."""
        return None

    def _is_steep(self, names: Sequence[str]) -> bool:
        """Whether the state all but settles some name's fate, so that second derivatives are too sharp to integrate."""
        return False

    @property
    def _is_contagious(self) -> bool:
        return False

    @property
    def _moves_alone(self) -> bool:
        """Whether it is known, without a trial, that no name's curve moves another's drawn default."""
        return False

    @property
    def _keeps_curves(self) -> bool:
        """Whether each name's drawn default time has exactly its curve's law, so that the curves can be a control."""
        return isinstance(self, Copula)

    def _check_follows_quotes(self) -> None:
        """Refuse risk to CDS quotes if they move no default, rather than show that risk as zero."""
        return

    def _outsiders(self, names: Sequence[str]) -> tuple[str, ...]:
        """The other names whose curves move these names' defaults."""
        return ()

    def _without(self, defaulted: Collection[str]) -> "Model":
        """Once some names have defaulted."""
        return self

    def _caveat(self, names: Sequence[str]) -> str:
        """What is approximate or unusual on these names, for a result's method and with its risk."""
        return ""

    def _qualified(self, method: str, names: Sequence[str]) -> str:
        caveat = self._caveat(names)
        return method if caveat in method else f"{method}, {caveat}"

    def _delivery_order(self, names: Sequence[str], recoveries: Floats) -> Floats:
        """A key by name: of names that default at once, a basket counts the lowest first, and equal keys at random."""
        return np.zeros(len(names))


class Copula(Model):
    """A model that joins the market's default probabilities: a name has defaulted once its own exceeds its uniform."""

    @abstractmethod
    def uniforms(self, names: Sequence[str], paths: int, generator: np.random.Generator) -> Floats:
        """Draws by (path, name)."""

    def default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        with np.errstate(divide="ignore"):
            return times_of_hazard(market, names, -np.log1p(-self.uniforms(names, paths, generator)))


def times_of_hazard(market: Market, names: Sequence[str], integrated: Floats) -> Floats:
    """When each name's integrated hazard reaches the values given by (path, name); infinite if it never does."""
    hazards, which = market._curves.hazards[market._rows(names)], np.resize(np.arange(len(names)), integrated.size)
    times = times_reaching(market, hazards, which, np.maximum(integrated.ravel(), _LEAST_HAZARD))
    return np.where(times < NEVER, times, np.inf).reshape(integrated.shape)


def times_reaching(market: Market, rates: Floats, names: Ints, totals: Floats) -> Floats:
    """When rates by (name, piece of the curves) add up to each total, for names by position that may repeat."""
    return reaching(np.append(0.0, market._curves.knots[:-1]), rates.T.copy(), names, totals)


@dataclass(frozen=True, eq=False)
class States(ABC):
    """The states of the world for a run of dates, given each of which the names are independent.

    The number of states is a multiple of 8, the kernels' width; pad with states of weight zero.
    """

    dates: range
    weights: Floats

    @abstractmethod
    def conditional(self, dates: slice, states: slice) -> Floats:
        """Default probabilities by (date, level, name, state), C-ordered. `dates` counts as the model's input does."""

    @abstractmethod
    def slopes(self, dates: slice, states: slice) -> Floats:
        """The derivative of each of those in the unconditional probability behind it."""

    def _differences(self) -> tuple[Floats, Floats] | None:
        """Points by (date, level, name) and rising nodes, if each of those probabilities is Phi(point - node)."""
        return None


class FactorModel(Copula):
    """A copula under which names are independent given a common state. Saying so is enough to price every product."""

    @abstractmethod
    def states(self, names: Sequence[str], probabilities: Floats) -> list[States]:
        """States that cover every date once, for default probabilities by (date, level, name).

        The levels of a date share its states, so that their differences are probabilities too: of default between two
        times, or with a recovery in some band.
        """


UNFORCED = np.zeros(0, np.int64), np.zeros(0)


class Forceable(Model):
    """Each default adds `jump_ratio` of every survivor's base intensity, and one can be forced on a path."""

    jump_ratio: float

    @abstractmethod
    def _fits_large_pool(self, names: Sequence[str]) -> bool:
        """Whether base intensities are fitted to these names' curves, and too many to enumerate."""

    @abstractmethod
    def _on_thresholds(
        self, market: Market, names: Sequence[str], horizon: float
    ) -> Callable[[Floats, Ints, Floats], Floats]:
        """Default times from unit exponentials, and for each path a name and the time by which it must default."""


class Sectors(NamedTuple):
    correlation: float  # across sectors
    groups: list[tuple[Ints, float]]  # positions among the names, and the correlation among them
    resolution: float


class SectorModel(Copula):
    """A copula of normals with one factor for all names and one for each sector."""

    @abstractmethod
    def _sectors(self, market: Market, names: Sequence[str]) -> Sectors:
        """The last group may be of names with no sector factor to share."""


class AroundCopula(Model):
    """A dataclass whose dependence is all that of its field `copula`."""

    copula: Model

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.copula.parameters

    def shifted(self, shifts: dict[str, float]) -> Model:
        return dataclasses.replace(self, copula=self.copula.shifted(shifts))  # type: ignore[type-var]
