"""A model together with the curves that it joins, and the routes to its joint law."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.firm_value.diffusion import Diffusion
from tranchelet.models.intensity.cox import CoxModel, thresholds
from tranchelet.models.intensity.margins import Margins, MarketMargins
from tranchelet.models.model import Copula, FactorModel, Model
from tranchelet.models.simulation import Simulation, as_simulation, unwrapped
from tranchelet.pricing.price import as_model, check_market
from tranchelet.pricing.simulation.blocks import USUAL_PATHS, Block, each_block, usable
from tranchelet.products.pool import Pool, as_pool

MOST_ROWS = 400
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True, eq=False)
class Law:
    """`model` has shed whatever does not bear on default times; None is independence."""

    margins: Margins
    model: Model | None
    label: str
    paths: int
    seed: int
    must_simulate: bool

    @staticmethod
    def of(margins: Margins, model: Model) -> "Law":
        inner: Model | None = unwrapped(model)
        assert inner is not None
        label = inner.label
        if isinstance(inner, Diffusion) or (isinstance(inner, CoxModel) and inner.approach == "Survival"):
            inner = inner.copula
        inner = inner and inner._for_fixed_recoveries()
        plan = as_simulation(model)
        paths = usable(plan.paths or USUAL_PATHS, len(margins.names))
        return Law(margins, inner, label, paths, plan.seed, isinstance(model, Simulation))

    @staticmethod
    def on(
        market: Market, model: Model | float, names: Iterable[str], times: Floats, *, between: bool = False
    ) -> "Law":
        """On the market's curves, or a structural model's own: right at `times`, and if asked `between` them too."""
        check_market(market)
        model, names = as_model(model), tuple(names)
        if isinstance(firms := unwrapped(model), Diffusion):
            market = (firms._throughout if between else firms._remapped)(market, names, times)
        return Law.of(MarketMargins(names, market), model)

    @property
    def is_factor(self) -> bool:
        return not self.must_simulate and (self.model is None or isinstance(self.model, FactorModel))

    @property
    def simulated(self) -> str:
        return f"{self.label}, Monte Carlo, {self.paths:,} paths, seed {self.seed}"

    def over_states(self, probabilities: Floats, reduce: Callable[[Floats], Floats]) -> Floats:
        """For probabilities by (date, level, name): the mean over the states, by date, of what `reduce` makes of the
        conditional ones. It keeps their first axis, the dates, and their last, the states.
        """
        if self.model is None:
            return reduce(probabilities[..., None])[..., 0]
        assert isinstance(self.model, FactorModel)
        results: dict[int, Floats] = {}
        cells = probabilities[0].size
        for states in self.model.states(self.margins.names, probabilities):
            count = len(states.weights)
            width, run = 8 * max(8, 2**15 // cells), max(1, 2**18 // (cells * count))
            for date in states.dates[::run]:
                dates = slice(date, min(date + run, states.dates.stop))
                parts = [slice(start, start + width) for start in range(0, count, width)]
                results[date] = np.sum(
                    [reduce(states.conditional(dates, p)) @ states.weights[p] for p in parts], axis=0
                )
        return np.concatenate([results[date] for date in sorted(results)])

    def closed_survival(self, times: Floats) -> Floats | None:
        """The chance that no name defaults by each time, unless that takes simulation."""
        if self.is_factor:
            probabilities = -np.expm1(-self.margins.hazards(times))[:, None]
            return self.over_states(probabilities, lambda given: (1 - given[:, 0]).prod(axis=1))
        if isinstance(self.model, CoxModel) and self.model.copula is None and not self.must_simulate:
            return self.model._survival_given_independence(self.margins, times)
        return None

    def default_times(self, horizon: float, paths: int, generator: np.random.Generator) -> Floats:
        margins, model = self.margins, self.model
        if isinstance(model, CoxModel):
            return model._times_on(margins, horizon, paths, generator)
        if model is None or (isinstance(model, Copula) and not isinstance(margins, MarketMargins)):
            return margins.times(thresholds(model, margins.names, paths, generator))
        assert isinstance(margins, MarketMargins)
        if horizon == np.inf and not isinstance(model, Copula):
            raise TrancheletError(f"Horizon: {self.label} draws default times only as far as a horizon. Give one.")
        return model.default_times(margins.market, margins.names, horizon, paths, generator)

    def means(self, horizon: float, payoffs: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """The means and standard errors of what `payoffs` makes, path by path, of default times by (path, name)."""

        def sums(block: Block) -> Floats:
            values = payoffs(self.default_times(horizon, block.paths, block.generator()))
            return np.array([values.sum(axis=0), (values * values).sum(axis=0)])

        blocks = each_block(sums, self.seed, len(self.margins.names), 0, self.paths)
        return mean_and_error(sum(blocks, np.zeros(1)), self.paths)


def mean_and_error(sums: Floats, paths: int) -> tuple[Floats, Floats]:
    """From the sums of some values and of their squares."""
    mean, square = sums / paths
    return mean, np.sqrt(np.maximum(square - mean**2, 0.0) / (paths - 1))


def live_names(pool: Pool) -> tuple[str, ...]:
    if not (names := as_pool(pool).survivors):
        raise TrancheletError("Pool: every name has defaulted. Give another pool.")
    return names


def horizon_times(market: Market, horizons: Iterable[Horizon] | Horizon, what: str = "Horizons") -> Floats:
    check_market(market)
    given = list(horizons) if isinstance(horizons, Iterable) and not isinstance(horizons, str) else [horizons]
    if not 0 < len(given) <= MOST_ROWS:
        raise TrancheletError(f"{what}: there are {len(given):,}. Give from 1 to {MOST_ROWS}.")
    return np.array([curve_time(market.valuation_date, horizon, what) for horizon in given])


def gauss_rule(edges: Floats) -> tuple[Floats, Floats]:
    """Nodes and weights on the panels between edges, which rise down the first axis."""
    halves = np.diff(edges, axis=0)[:, None] / 2
    nodes, weights = (np.reshape(values, (-1,) + (1,) * (edges.ndim - 1)) for values in (_NODES, _WEIGHTS))
    shape = (-1, *edges.shape[1:])
    return (edges[:-1, None] + halves * (1 + nodes)).reshape(shape), (halves * weights).reshape(shape)
