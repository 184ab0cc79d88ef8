"""What the pricers ask of a model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats


class Model(ABC):
    """Anything that `price` takes as its model."""

    @property
    @abstractmethod
    def _label(self) -> str:
        """The model's name, for a result's method."""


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


class FactorModel(Model):
    """A model under which names are independent given a common state. Saying so is enough to price every product."""

    @abstractmethod
    def _states(self, names: Sequence[str], probabilities: Floats) -> list[States]:
        """States that cover every date once, for default probabilities by (date, level, name).

        The levels of a date share its states, so that their differences are probabilities too: of default between two
        times, or with a recovery in some band.
        """

    def _recovery_bands(self, recoveries: Floats) -> tuple[Floats, Floats]:
        """The cumulative share of a name's defaults in each band, and recoveries by (name, band)."""
        return np.ones(1), recoveries[:, None]
