"""What a model that was fitted to an index's tranches can say of how it would be fitted again.

Refitting for each quote is slow. Instead the model, and the index's curves, are moved a little in as many directions
as there are quotes, and the quotes that would have led there are worked out. Any trade's risk is then a linear system.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cached_property, lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from tranchelet._arrays import Floats, frozen
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation, Quoted
from tranchelet.models.model import Model
from tranchelet.models.simulation import unwrapped
from tranchelet.pricing.index import index_legs
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.tranche import Structure
from tranchelet.products.cds import Index
from tranchelet.products.portfolio import Tranche

_STEP = 1e-5  # in a base correlation, and in the index's hazards as a share of them


class Move(NamedTuple):
    """Of a fit's parameters, and of the index's hazards from some time on, as a share of them."""

    parameters: Floats
    since: float = 0.0
    share: float = 0.0

    def __neg__(self) -> "Move":
        return Move(-self.parameters, self.since, -self.share)


class Moves(NamedTuple):
    """Each is from one `Move` to another, with what it does to the tranches' quotes, by (move, tranche)."""

    ends: list[tuple[Move, Move]]
    quotes: Floats


class Fit(ABC):
    caveat = ""

    def __init__(self, quoted: Quoted, market: Market) -> None:
        self.quoted, self.market, self.pool = quoted, market, quoted.tranches[0].pool
        self._moves: dict[bool, Moves] = {}
        self._markets: dict[tuple[float, float], Market] = {}

    @abstractmethod
    def moved(self, model: Model, move: Move) -> Model:
        """The model that this fit made, with any options that have been changed since, after a move."""

    @abstractmethod
    def _moved_to(self, is_wide: bool) -> Moves: ...

    def moves(self, is_wide: bool) -> Moves:
        """Small ones from here; or, as simulated prices need, wide ones from one side to the other."""
        if is_wide not in self._moves:
            self._moves[is_wide] = self._moved_to(is_wide)
        return self._moves[is_wide]

    @cached_property
    def indices(self) -> list[Index]:
        """One to each of the quotes' maturities, with no coupon."""
        lines = {each._timeline(self.market.valuation_date).maturity: each for each in self.quoted.tranches}
        return [Index(self.pool, each.maturity, **asdict(each._conventions)) for _, each in sorted(lines.items())]

    def index_moves(self, parameters: Floats) -> list[Move]:
        ends = [float(index._timeline(self.market.valuation_date).times[-1]) for index in self.indices]
        return [Move(parameters, since, _STEP) for since in [0.0, *ends[:-1]]]

    def index_legs(self, move: Move) -> list[Legs]:
        return [index_legs(index, self.market_after(move)) for index in self.indices]

    def level_in(self, market: Market) -> float:
        """The index's spread in another market over that at which it was fitted; 1 if that lacks some of its names."""
        if market is self.market or not all(name in market._row_of for name in self.pool.survivors):
            return 1.0
        there, here = (index_legs(self.indices[-1], each) for each in (market, self.market))
        return (there.protection / there.annuity) / (here.protection / here.annuity) or 1.0

    def market_after(self, move: Move) -> Market:
        if not move.share:
            return self.market
        if (key := (move.since, move.share)) not in self._markets:
            self._markets[key] = scaled(self.market, self.pool.survivors, move)
        return self._markets[key]


class Tranches:
    """A fit's tranches on one market, which keep the distributions that one model has in common with the next."""

    def __init__(self, tranches: Sequence[Tranche], market: Market) -> None:
        self._count, self._market, groups = len(tranches), market, dict[Any, dict[int, Tranche]]()
        for at, tranche in enumerate(tranches):
            groups.setdefault(tranche._timeline(market.valuation_date), {})[at] = tranche
        self._groups = [(Structure(next(iter(own.values())), market), own) for own in groups.values()]

    def upfronts(self, model: Model, efforts: Floats | None) -> tuple[Floats, Floats]:
        """And the effort that each took."""
        upfronts, taken = np.empty((2, self._count))
        for structure, own in self._groups:
            settlement = float(self._market.discount._factors(structure.timeline.settlement_time))
            for effort, alike in groupby(own, lambda at: None if efforts is None else float(efforts[at])):
                places = list(alike)
                for at, result in zip(places, structure.price([own[at] for at in places], model, effort), strict=True):
                    upfronts[at] = (result.legs.protection - own[at].coupon * result.legs.annuity) / settlement
                    taken[at] = result.legs.effort
        return upfronts, taken


def scaled(market: Market, names: Sequence[str], move: Move) -> Market:
    """Good for prices alone: its curves no longer match its quotes."""
    curves = market._curves
    edges = np.union1d(curves.knots[:-1], [move.since] if move.since else [])
    starts, rows = np.append(0.0, edges), market._rows([name for name in names if name in market._row_of])
    hazards = curves.hazards[:, curves.piece_at(starts)]
    hazards[np.ix_(rows, starts >= move.since)] *= 1 + move.share
    knots = frozen(np.append(edges, max(curves.knots[-1], move.since + 1 if move.since else 0.0)))
    return replace(market, _curves=replace(curves, knots=knots, hazards=frozen(hazards)))


def fit_of(model: Model) -> Fit:
    inner = unwrapped(model)
    if isinstance(inner, BaseCorrelation) and inner._quoted and inner.market:
        if inner.index != inner._quoted.tranches[0].pool or len(inner.points) != len(inner._quoted.tranches):
            raise TrancheletError("Model: its index or its points were changed after it was implied. Imply it again.")
        return _skew_fit(
            inner.replace(mapping="None", interpolation="Correlation", extrapolation="Flat"), inner._quoted
        )
    if isinstance(fit := inner._fitted(), Fit):
        return fit
    raise TrancheletError(
        f"Model: this {model.label} was not fitted to tranche quotes, so it has no risk to them. "
        "Imply a base correlation skew, or a factor, from the quotes."
    )


class _SkewFit(Fit):
    """Any moves of the points will do, since every skew fits its own prices."""

    def __init__(self, plain: BaseCorrelation, quoted: Quoted) -> None:
        assert plain.market is not None
        super().__init__(quoted, plain.market)
        self._plain = plain

    def moved(self, model: Model, move: Move) -> Model:
        assert isinstance(model, BaseCorrelation)
        points = [
            p._replace(correlation=p.correlation + by)
            for p, by in zip(model.points, move.parameters.tolist(), strict=True)
        ]
        return model.replace(points=points, market=self.market_after(move))

    def _moved_to(self, is_wide: bool) -> Moves:
        steps = [_STEP if point.correlation < 1 - _STEP else -_STEP for point in self._plain.points]
        still, tranches = Move(np.zeros(len(steps))), Tranches(self.quoted.tranches, self.market)
        moves = [*map(Move, np.diag(steps)), *self.index_moves(still.parameters)]
        before, efforts = tranches.upfronts(self._plain, None)

        def after(move: Move) -> Floats:
            own = Tranches(self.quoted.tranches, self.market_after(move)) if move.share else tranches
            return own.upfronts(self.moved(self._plain, move), efforts)[0]

        return Moves([(still, move) for move in moves], np.array([*map(after, moves)]) - before)


_skew_fit = lru_cache(maxsize=8)(_SkewFit)
