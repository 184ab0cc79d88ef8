"""The copula that prices each base tranche: the model itself, or what a skew gives for that strike."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from tranchelet.dates.schedule import DAY
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.model import Model
from tranchelet.pricing.skew import LEAST_LOSS, SkewReader
from tranchelet.products.portfolio import Tranche

_SAME_CORRELATION = 1e-10  # a mapping is solved to better than this
_NOT_REPLICATED = "NOT FIXED BY THE QUOTES: Drop out takes the maturity's correlations, though the start's differ"


@dataclass(frozen=True)
class StrikeModels(Model):
    """A model already read off for some strikes, which stays put when the market moves."""

    name: str
    copulas: tuple[tuple[float, Model], ...]
    remarks: tuple[tuple[float, str], ...] = ()  # for the method of a tranche with that strike
    at_start: tuple[tuple[float, Model], ...] = ()  # under a skew, those of the tranche that ends as a forward starts

    @property
    def label(self) -> str:
        return self.name

    def pair(self, tranche: Tranche, *, at_start: bool = False) -> tuple[Model, Model]:
        copulas = dict((self.at_start if at_start else ()) or self.copulas)
        return copulas[tranche.attach], copulas[tranche.detach]

    def differs_at_start(self, tranche: Tranche) -> bool:
        return bool(self.at_start) and self.pair(tranche, at_start=True) != self.pair(tranche)


def strike_models(model: Model, tranche: Tranche, market: Market, strikes: Collection[float]) -> StrikeModels:
    """For strikes on the pool and timeline of `tranche`."""
    if isinstance(model, StrikeModels):
        return model
    if not isinstance(model, BaseCorrelation):
        return StrikeModels(model.label, tuple((strike, model) for strike in strikes))
    return Readers.of(model, tranche, market).models(strikes)


class Readers(NamedTuple):
    """A surface at a tranche's maturity; and at its start, if that is later and something can be lost by then."""

    main: SkewReader
    early: SkewReader | None

    @staticmethod
    def of(model: BaseCorrelation, tranche: Tranche, market: Market) -> "Readers":
        main = SkewReader(model, tranche, market)
        if not tranche._timeline(market.valuation_date).is_forward:
            return Readers(main, None)
        early = SkewReader(model, until_start(tranche, market), market)
        return Readers(main, early if model.mapping == "None" or early.bespoke.expected >= LEAST_LOSS else None)

    def models(self, strikes: Collection[float]) -> StrikeModels:
        model, copulas, remarks, at_start = self.main.model, [], [], []
        for strike in strikes:
            reading = self.main.read(strike)
            copulas.append((strike, model._copula(reading.correlation)))
            remarks += [(strike, remark) for remark in reading.remarks]
            if self.early is None:
                continue
            first = self.early.read(strike)
            differs = 0 < strike < 1 and abs(first.correlation - reading.correlation) > _SAME_CORRELATION
            if self.main.tranche.early_defaults == "Count":
                at_start.append((strike, model._copula((first if differs else reading).correlation)))
                remarks += [(strike, remark) for remark in first.remarks]
            elif differs:
                remarks.append((strike, _NOT_REPLICATED))
        return StrikeModels(model.label, tuple(copulas), tuple(remarks), tuple(at_start))


def until_start(forward: Tranche, market: Market) -> Tranche:
    """The tranche that protects from today until a forward one takes over."""
    line = forward._timeline(market.valuation_date)
    assert forward.start is not None
    return replace(forward, start=None, maturity=line.periods[0].start - DAY if line.is_isda else forward.start)


def base_correlation_at(model: Model, tranche: Tranche, market: Market) -> tuple[float, float]:
    """The correlations at which a skew prices a tranche's attachment and detachment points, after any mapping."""
    if not isinstance(model, BaseCorrelation) or not isinstance(tranche, Tranche):
        raise TrancheletError("Base correlation: only a skew has one, and only for a tranche. Give one of each.")
    reader = SkewReader(model, tranche, market)
    return reader.read(tranche.attach).correlation, reader.read(tranche.detach).correlation
