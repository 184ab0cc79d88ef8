"""When a basket's nth default comes, and whose it is, given no default by a start (Razak, section 4)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.conditional import each_date, is_static, own_hazards
from tranchelet.models.enumerated import BasketLaw, members
from tranchelet.models.model import FactorModel, Model
from tranchelet.models.simulation import as_simulation
from tranchelet.pricing.simulation.blocks import USUAL_PATHS, Block, each_block, usable
from tranchelet.pricing.simulation.sampler import DirectSampler, Marginals

_Result = TypeVar("_Result")
_RAREST, _FEWEST_CLEAR, _MOST_PATHS = 1e-8, 100, 5_000_000


@dataclass(frozen=True, eq=False)
class ExactRank:
    """Under a factor model of any size, or a law on a small basket."""

    source: FactorModel | BasketLaw
    market: Market
    names: tuple[str, ...]
    rank: int
    start: float
    clear: float  # the probability of no default by the start
    method: str

    @property
    def breaks(self) -> Floats:
        return self.source.breaks if isinstance(self.source, BasketLaw) else np.empty(0)

    def survival(self, times: Floats) -> Floats:
        if isinstance(self.source, BasketLaw):
            fewer = members(len(self.names)).sum(axis=1) < self.rank
            return np.asarray(np.clip(self.source.states(times, self.start) @ fewer, 0.0, 1.0))
        dates = each_date(self.source, self.names, self._probabilities(times))
        results = [_counts(given.chances, self.rank)[-1].sum(axis=0) @ given.weights for given in dates]
        return np.asarray(np.clip(np.array(results) / self.clear, 0.0, 1.0))

    def rates(self, times: Floats) -> Floats:
        """The density of each name's being the nth default, by (time, name)."""
        if isinstance(self.source, BasketLaw):
            return np.maximum(self.source.nth_rates(times, self.rank, self.start), 0.0)
        probabilities, curves = self._probabilities(times), self.market._curves
        rates = curves.hazards[self.market._rows(self.names)].T[curves.piece_at(times)] * (1 - probabilities[:, 1])
        for given in each_date(self.source, self.names, probabilities):
            before, after = _counts(given.chances, self.rank), _counts(given.chances[:, ::-1], self.rank)
            others = np.einsum("nks,nks->ns", before[:-1], after[-2::-1, ::-1])
            rates[given.date] *= (given.slopes[1] * others) @ given.weights
        return np.asarray(rates / self.clear)

    def _probabilities(self, times: Floats) -> Floats:
        both = np.column_stack([np.full(len(times), self.start), times]).ravel()
        return self.market._default_probabilities(self.market._rows(self.names), both).reshape(len(times), 2, -1)


def _counts(chances: Floats, rank: int) -> Floats:
    """By (m, k, state): that of the first m names none defaults by the start, and k do between then and the end."""
    early, late = chances
    counts = np.zeros((len(early) + 1, rank, early.shape[1]))
    counts[0, 0] = 1.0
    for name in range(len(early)):
        counts[name + 1] = counts[name] * (1 - late[name])
        counts[name + 1, 1:] += counts[name, :-1] * (late[name] - early[name])
    return counts


class DrawnRank(NamedTuple):
    """On the simulated paths that have no default by the start."""

    times: Floats
    names: Ints
    paths: int  # in all
    method: str


def rank_law(
    model: Model,
    market: Market,
    names: tuple[str, ...],
    rank: int,
    start: float,
    horizon: float,
    recoveries: Floats | None = None,
) -> ExactRank | DrawnRank:
    """`recoveries` put tied defaults in order; they are the market's unless given."""
    source = exact_source(model, market, names, horizon)
    if source is not None:
        clear = float(joint_survival(model, market, names, np.full((1, len(names)), start)).values[0])
        check_clear(clear)
        return ExactRank(source, market, names, rank, start, clear, method_of(model, names, "no simulation"))
    recoveries = market.quotes.recoveries[market._rows(names)] if recoveries is None else recoveries
    order = as_simulation(model).model._delivery_order(names, recoveries)

    def nth(times: Floats, generator: np.random.Generator) -> tuple[Floats, Ints]:
        times = times[times.min(axis=1) > start]
        when, luck = np.partition(times, rank - 1)[:, rank - 1], generator.random(times.shape)
        is_nth = times == when[:, None]
        chosen, tied = is_nth.argmax(axis=1), (is_nth.sum(axis=1) > 1) & (when < np.inf)
        chosen[tied] = np.lexsort((luck[tied], np.broadcast_to(order, luck[tied].shape), times[tied]))[:, rank - 1]
        return when.copy(), chosen

    blocks, paths, method = simulated(model, market, names, horizon, nth)
    times, chosen = map(np.concatenate, zip(*blocks, strict=True))
    check_clear(len(times) / paths, _FEWEST_CLEAR / paths)
    return DrawnRank(times, chosen, paths, method)


class Estimates(NamedTuple):
    values: Floats
    standard_errors: Floats
    method: str


def joint_survival(model: Model, market: Market, names: tuple[str, ...], times: Floats) -> Estimates:
    """The probability that every name outlives its own time, for times by (row, name)."""
    source = exact_source(model, market, names, float(times.max()))
    if source is None:

        def survivors(drawn: Floats, generator: np.random.Generator) -> list[int]:
            return [int((drawn > row).all(axis=1).sum()) for row in times]

        blocks, paths, method = simulated(model, market, names, float(times.max()), survivors)
        shares = np.sum(blocks, axis=0) / paths
        return Estimates(shares, np.sqrt(shares * (1 - shares) / paths), method)
    if isinstance(source, BasketLaw):
        values = source.joint_survival(times)
    else:
        dates = each_date(source, names, -np.expm1(-own_hazards(market, names, times)[1])[:, None])
        values = np.array([(1 - given.chances[0]).prod(axis=0) @ given.weights for given in dates])
    return Estimates(np.clip(values, 0.0, 1.0), np.zeros(len(times)), method_of(model, names, "no simulation"))


def exact_source(
    model: Model, market: Market, names: tuple[str, ...], horizon: float
) -> FactorModel | BasketLaw | None:
    # A model with default times of its own is more than a copula of the curves at each date.
    return model if isinstance(model, FactorModel) and is_static(model) else model._law(market, names, horizon)


def simulated(
    model: Model,
    market: Market,
    names: tuple[str, ...],
    horizon: float,
    reduce: Callable[[Floats, np.random.Generator], _Result],
) -> tuple[list[_Result], int, str]:
    """What `reduce` makes of each block of default times, the number of paths, and the method."""
    plan = as_simulation(model)
    paths = usable(min(plan.paths or USUAL_PATHS, _MOST_PATHS), len(names))
    sampler = DirectSampler(plan.model, Marginals(market, names), np.array([max(horizon, 1e-6)]))

    def work(block: Block) -> _Result:
        return reduce(sampler.draw(block.paths, block.generator()).times[:, -1], block.generator(1))

    method = method_of(plan.model, names, f"Monte Carlo, {paths:,} paths, seed {plan.seed}")
    return list(each_block(work, plan.seed, len(names), 0, paths)), paths, method


def method_of(model: Model, names: tuple[str, ...], route: str) -> str:
    return model._qualified(f"{model.label}, {route}", names)


def check_clear(chance: float, least: float = _RAREST) -> None:
    if chance < least:
        raise TrancheletError(
            f"Start: the chance that no name has defaulted by then is {chance:.3g}, too small to condition on. "
            "Give an earlier start or fewer names."
        )
