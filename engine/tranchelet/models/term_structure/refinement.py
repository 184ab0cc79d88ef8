"""The refinement of a copula (Razak, equation 20): it starts afresh, among the survivors, after every step."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from tranchelet import checks
from tranchelet._arrays import Floats, Ints
from tranchelet.dates.tenor import Tenor, as_horizon
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models._draws_kernel import factor_normals, new_key
from tranchelet.models.conditional import Given, each_date, is_static, own_hazards, recovers_at_random
from tranchelet.models.enumerated import MOST_NAMES, BasketLaw, members, states_from_survival
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import AroundCopula, Copula, FactorModel, Model, times_reaching

_MOST_STEPS, _MOST_SIMULATED = 2000, 130
_SOONEST = 1e-5


@dataclass(frozen=True, init=False)
class Refinement(AroundCopula):
    """`copula`, or a Gaussian correlation, joins the names' chances of default within each `step`, a tenor.

    As the step shrinks, a Gaussian tends to independence and the Gumbel survival copula to `TermStructureFree`.
    """

    copula: Copula
    step: Tenor

    _keeps_curves = True

    def __init__(self, copula: Model | float, step: Tenor | str) -> None:
        model, length = copula if isinstance(copula, Model) else Gaussian(copula), as_horizon(step, "Step")
        if not is_static(model) or recovers_at_random(model):
            raise TrancheletError(f"Copula: {model.label} cannot be refined. Use a copula with fixed recoveries.")
        if not isinstance(length, Tenor) or length.years < 1 / 366:
            raise TrancheletError(f"Step: {length} is no length of time. Give a tenor of a day or more, like 1Y.")
        checks.store(self, copula=model, step=length)

    @property
    def label(self) -> str:
        return f"{self.copula.label} refined every {self.step}"

    def _edges(self, horizon: float, most: int) -> Floats:
        """The last step ends after the horizon."""
        if (steps := math.floor(horizon / self.step.years + 1e-9) + 1) > most:
            raise TrancheletError(
                f"Step: {self.step} makes {steps:,} steps, and the most here is {most:,}. Lengthen it."
            )
        return self.step.years * np.arange(steps + 1.0)

    def _law(self, market: Market, names: tuple[str, ...], horizon: float) -> BasketLaw | None:
        if len(names) > MOST_NAMES or not isinstance(self.copula, FactorModel):
            return None
        return _Steps(self.copula, market, names, self._edges(horizon, _MOST_STEPS))

    def default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        edges = self._edges(max(horizon - 1e-6, 0.0), _MOST_SIMULATED)
        rows, times = market._rows(names), np.full(paths * len(names), np.inf)
        for before, after in pairwise(market._integrated_hazards(rows, edges)):
            cells, uniforms = _below(self.copula, names, -np.expm1(before - after), paths, generator)
            name = cells % len(names)
            when = times_reaching(market, market._curves.hazards[rows], name, before[name] - np.log1p(-uniforms))
            times[cells] = np.minimum(times[cells], when)
        return times.reshape(paths, -1)


def _below(
    copula: Copula, names: Sequence[str], chances: Floats, paths: int, generator: np.random.Generator
) -> tuple[Ints, Floats]:
    """The flat positions in (path, name) at which a draw of the copula is under the chances, and its values there."""
    if not isinstance(copula, Gaussian):
        uniforms = copula.uniforms(names, paths, generator)
        cells = np.flatnonzero(uniforms < chances)
        return cells, uniforms.ravel()[cells]
    # Few names default in a step, and the normal distribution function would take most of the time.
    normals = factor_normals(new_key(generator), paths, copula._loadings_of(names))
    cells = np.flatnonzero(normals < ndtri(chances))
    return cells, ndtr(normals.ravel()[cells])


@dataclass(frozen=True, eq=False)
class _Steps(BasketLaw):
    """Joint survival is a product over the steps, and the states follow by inclusion and exclusion."""

    copula: FactorModel
    market: Market
    names: tuple[str, ...]
    edges: Floats

    @property
    def breaks(self) -> Floats:
        return self.edges

    def joint_survival(self, times: Floats) -> Floats:
        results = []
        for row in times:
            chances = self._chances(np.arange(int(self._step_at(row.max())) + 1), row)[:, None]
            steps = each_date(self.copula, self.names, chances)
            results.append(math.prod((1 - given.chances[0]).prod(axis=0) @ given.weights for given in steps))
        return np.array(results)

    def states(self, times: Floats, start: float = 0.0) -> Floats:
        before, last = self._before(times, start), self._within(self._step_at(times), times, start)
        return states_from_survival(before * np.array([g.by_set(1 - g.chances[1], 1 - g.chances[0]) for g in last]))

    def nth_rates(self, times: Floats, rank: int, start: float = 0.0) -> Floats:
        size, steps = len(self.names), self._step_at(times)
        # Of the sets that hold a name, these multiples leave the event that just rank - 1 others have gone before it.
        left, counts = size - rank, members(size).sum(axis=1).astype(int)
        signs = np.array([0, *((-1) ** (others + left) * math.comb(others, left) for others in range(size))])[counts]
        hazards, _ = own_hazards(self.market, self.names, np.repeat(times[:, None], size, axis=1))
        # Just where a step begins, the slopes lie in states that no quadrature reaches.
        times = np.maximum(times, self.edges[steps] + _SOONEST)
        results = hazards * (1 - self._chances(steps, times[:, None]))
        for given, before in zip(self._within(steps, times, start), self._before(times, start), strict=True):
            outside, inside = 1 - given.chances
            results[given.date] *= (given.slopes[1] * given.in_names(inside, outside, signs * before)).sum(axis=1)
        return results

    def _step_at(self, times: Floats | float) -> Ints:
        return np.asarray(np.searchsorted(self.edges[1:-1], times + 1e-9))

    def _chances(self, steps: Ints, times: Floats) -> Floats:
        """Of default within each step and by the times, given survival to its start, by (step, name)."""
        starts = self.edges[steps, None] + np.zeros(len(self.names))
        ends = np.clip(times, starts, self.edges[steps + 1, None])
        first, last = own_hazards(self.market, self.names, np.stack([starts, ends]))[1]
        return np.asarray(-np.expm1(first - last))

    def _within(self, steps: Ints, times: Floats, start: float) -> Iterator[Given]:
        levels = [self._chances(steps, np.array(start)), self._chances(steps, times[:, None])]
        return each_date(self.copula, self.names, np.stack(levels, axis=1))

    def _before(self, times: Floats, start: float) -> Floats:
        """By (time, set): that the set survives the whole steps before the time, given no default by `start`."""
        first, lasts = int(self._step_at(start)), self._step_at(times)
        steps = np.arange(first, lasts.max() + 1)
        whole = [
            g.by_set(1 - g.chances[1], 1 - g.chances[0]) for g in self._within(steps, self.edges[steps + 1], start)
        ]
        products = np.cumprod([np.ones_like(whole[0]), *whole], axis=0)
        return np.asarray(products[lasts - first] / max(whole[0][0], 1e-300))
