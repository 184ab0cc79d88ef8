"""What the pricers ask of a model."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market


class Model(ABC):
    """Anything that `price` takes as its model: immutable and hashable."""

    @property
    @abstractmethod
    def _label(self) -> str:
        """The model's name, for a result's method."""

    @property
    def _parameters(self) -> tuple[str, ...]:
        """The measures of dependence that risk is reported against, as users spell them: `Correlation`, `Theta`."""
        return ()

    def _shifted(self, shifts: dict[str, float]) -> "Model":
        """The model with some of its `_parameters` moved. Outside their domain this raises a TrancheletError."""
        model: Any = self
        fields = {key.lower().replace(" ", "_"): shift for key, shift in shifts.items()}
        moved: Model = dataclasses.replace(model, **{key: getattr(self, key) + by for key, by in fields.items()})
        return moved

    def _default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        """Draws by (path, name), in curve time. Any value past `horizon` stands for survival to it."""
        raise TrancheletError(f"Model: {self._label} does not say when names default. Use a copula.")

    @property
    def _keeps_curves(self) -> bool:
        """Whether each name's drawn default time has exactly its curve's law, so that the curves can be a control."""
        return isinstance(self, Copula)

    def _check_follows_quotes(self) -> None:
        """Refuse risk to CDS quotes if they move no default, rather than show that risk as zero."""
        return

    def _without(self, defaulted: Collection[str]) -> "Model":
        """Once some names have defaulted."""
        return self

    def _caveat(self, names: Sequence[str]) -> str:
        """What is approximate or unusual on these names, for a result's method."""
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
    def _uniforms(self, names: Sequence[str], paths: int, generator: np.random.Generator) -> Floats:
        """Draws by (path, name)."""

    def _default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        with np.errstate(divide="ignore"):
            return times_of_hazard(market, names, -np.log1p(-self._uniforms(names, paths, generator)))


def times_of_hazard(market: Market, names: Sequence[str], integrated: Floats) -> Floats:
    """When each name's integrated hazard reaches the values given by (path, name); infinite if it never does."""
    rows, starts = market._rows(names), np.append(0.0, market._curves.knots[:-1])
    reached, hazards = market._integrated_hazards(rows, starts), market._curves.hazards[rows].T
    piece, name = (integrated[None] >= reached[1:, None]).sum(axis=0), np.arange(len(rows))
    rate, times = hazards[piece, name], np.full(integrated.shape, np.inf)
    return np.asarray(np.divide(integrated - reached[piece, name], rate, out=times, where=rate > 0) + starts[piece])


@dataclass(frozen=True, eq=False)
class States(ABC):
    """The states of the world for a run of dates, given each of which the names are independent.

    The number of states is a multiple of the kernels' width; pad with states of weight zero.
    """

    dates: range
    weights: Floats

    @abstractmethod
    def conditional(self, dates: slice, states: slice) -> Floats:
        """Default probabilities by (date, level, name, state), C-ordered. `dates` counts as the model's input does."""

    @abstractmethod
    def slopes(self, dates: slice, states: slice) -> Floats:
        """The derivative of each of those in the unconditional probability behind it."""


class FactorModel(Copula):
    """A copula under which names are independent given a common state. Saying so is enough to price every product."""

    @abstractmethod
    def _states(self, names: Sequence[str], probabilities: Floats) -> list[States]:
        """States that cover every date once, for default probabilities by (date, level, name).

        The levels of a date share its states, so that their differences are probabilities too: of default between two
        times, or with a recovery in some band.
        """

    def _recovery_bands(self, recoveries: Floats) -> tuple[Floats, Floats]:
        """The cumulative share of a name's defaults in each band, and recoveries by (name, band)."""
        return np.ones(1), recoveries[:, None]

    def _is_steep(self, names: Sequence[str]) -> bool:
        """Whether the state all but settles some name's fate, so that second derivatives are too sharp to integrate."""
        return False
