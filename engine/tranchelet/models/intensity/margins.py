"""The single-name curves that a model joins: the market's, or a model's own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.market.market import Market
from tranchelet.models.model import NEVER, times_of_hazard, times_reaching


@dataclass(frozen=True, eq=False)
class Margins(ABC):
    names: tuple[str, ...]

    @abstractmethod
    def hazards(self, times: Floats) -> Floats:
        """Minus the log of survival, by (time, name)."""

    @abstractmethod
    def times(self, hazards: Floats) -> Floats:
        """The inverse, by (path, name)."""

    @abstractmethod
    def times_of(self, names: Ints, hazards: Floats) -> Floats:
        """Likewise for a list of names, given by position, which may repeat."""


@dataclass(frozen=True, eq=False)
class MarketMargins(Margins):
    market: Market

    def hazards(self, times: Floats) -> Floats:
        return self.market._integrated_hazards(self.market._rows(self.names), times)

    def times(self, hazards: Floats) -> Floats:
        return times_of_hazard(self.market, self.names, hazards)

    def times_of(self, names: Ints, hazards: Floats) -> Floats:
        rates = self.market._curves.hazards[self.market._rows(self.names)]
        times = times_reaching(self.market, rates, names, hazards)
        return np.where(times < NEVER, times, np.inf)
