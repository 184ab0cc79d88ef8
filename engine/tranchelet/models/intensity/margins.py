"""The single-name curves that a model joins: the market's, or a model's own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from tranchelet._arrays import Floats
from tranchelet.market.market import Market
from tranchelet.models.model import times_of_hazard


@dataclass(frozen=True, eq=False)
class Margins(ABC):
    names: tuple[str, ...]

    @abstractmethod
    def hazards(self, times: Floats) -> Floats:
        """Minus the log of survival, by (time, name)."""

    @abstractmethod
    def times(self, hazards: Floats) -> Floats:
        """The inverse, by (path, name)."""


@dataclass(frozen=True, eq=False)
class MarketMargins(Margins):
    market: Market

    def hazards(self, times: Floats) -> Floats:
        return self.market._integrated_hazards(self.market._rows(self.names), times)

    def times(self, hazards: Floats) -> Floats:
        return times_of_hazard(self.market, self.names, hazards)
