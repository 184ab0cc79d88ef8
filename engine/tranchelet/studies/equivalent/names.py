"""A basket or tranche as one name (Elouerkhaoui, 2006, section 5.4), and the correlations between a pool's ranks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.grid import Grid
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.model import MarshallOlkin
from tranchelet.marshall_olkin.shocks import Shocks
from tranchelet.models.model import Model
from tranchelet.models.simulation import unwrapped
from tranchelet.pricing.price import as_model, check_market
from tranchelet.pricing.statistics import count_distribution, loss_distribution
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.portfolio import NthToDefault, Tranche

SLICE_METHODS = ("Exact", "Equivalent names")
_MOST_SLICES, _MOST_WORK, _CELLS_AT_ONCE = 500, 2e9, 2**16
_LEAST = 1e-300


@dataclass(frozen=True, eq=False)
class EquivalentName:
    """A name that survives to the horizon as a trade's notional does. Intensities are averages up to the horizon."""

    survival: float
    """The expected share of the notional that is not lost, under the model itself."""
    hazard: float
    drivers: tuple[str, ...]
    """Under Marshall-Olkin; with any other model this and the rest are empty or None."""
    intensities: tuple[float, ...]
    loadings: tuple[float, ...]
    idiosyncratic: float | None
    first_order_survival: float | None
    """What those intensities and loadings give (5.25). It misses losses that take several shocks together."""
    method: str


class Slices(NamedTuple):
    """Layers of a total of amounts, on a grid: `left[level, layer]` is the share of the layer not yet used."""

    grid: Grid
    left: Floats

    @staticmethod
    def between(amounts: Floats, low: Floats, high: Floats) -> "Slices":
        grid = Grid.of(amounts[:, None])
        totals = grid.unit * np.arange(min(grid.top, int(high.max() / grid.unit)) + 1)[:, None]
        return Slices(grid, np.clip((high - totals) / (high - low), 0.0, 1.0))

    @staticmethod
    def ranks(names: int, ranks: Floats) -> "Slices":
        return Slices.between(np.ones(names), ranks - 1.0, ranks)

    @staticmethod
    def tranche(exposure: Exposure, attach: float, detach: float) -> "Slices":
        """What is left of it."""
        low, high = (np.array([max(point - exposure.lost, 0.0)]) for point in (attach, detach))
        return Slices.between(exposure.weights * (1 - exposure.recoveries), low, high)

    def survival(self, chances: Floats) -> Floats:
        """By (case, layer), when names default independently with the chances given by (case, name)."""
        size, run = len(self.left), max(1, _CELLS_AT_ONCE // len(self.left))
        if chances.size * size > _MOST_WORK:
            raise TrancheletError("Pool: it is too large for equivalent names under this model. Give a smaller one.")
        parts = []
        for start in range(0, len(chances), run):
            by_name = np.ascontiguousarray(chances[start : start + run].T)
            law = np.zeros((size, by_name.shape[1]))
            law[0] = 1.0
            for chance, steps, shares in zip(by_name, self.grid.steps[:, 0], self.grid.shares[:, 0], strict=True):
                moving = law * chance
                law -= moving
                for step, share in zip(steps, shares, strict=True):
                    law[step:] += share * moving[: max(size - step, 0)]
            parts.append(law.T @ self.left)
        return np.clip(np.concatenate(parts), 0.0, 1.0)


class Equivalents(NamedTuple):
    """Some layers as Marshall-Olkin names, at each of some times."""

    shocks: Floats  # expected, by (time, driver)
    spared: Floats  # one less the loading, by (time, driver, layer)
    alone: Floats  # the survival of idiosyncratic defaults, by (time, layer)

    @staticmethod
    def of(slices: Slices, shocks: Shocks, names: slice | list[int], times: Floats) -> "Equivalents":
        """Equations 5.28, 5.29, 5.35 and 5.36. A loading that varies in time is met by a shock at a uniform time."""
        spent, loadings = shocks.time_in_pieces(times), shocks.loadings[:, :, names]
        if not np.ptp(loadings, axis=0).any():
            loadings, when = loadings[:1], np.ones((len(times), 1))
        else:
            when = spent / np.maximum(times, _LEAST)[:, None]
            when[times == 0, 0] = 1.0
        unharmed = np.exp(-spent @ shocks.idiosyncratic[:, names])
        alone = slices.survival(1 - unharmed)
        spared = np.ones((len(times), len(shocks.drivers), alone.shape[1]))
        for driver in np.flatnonzero(loadings.any(axis=(0, 2))):
            chances = 1 - unharmed[:, None] * (1 - loadings[:, driver])
            after = slices.survival(chances.reshape(-1, chances.shape[2])).reshape(*when.shape, -1)
            spared[:, driver] = (when[..., None] * after).sum(axis=1) / np.maximum(alone, _LEAST)
        return Equivalents(np.outer(times, shocks.intensities), np.minimum(spared, 1.0), np.maximum(alone, _LEAST))

    @property
    def survival(self) -> Floats:
        return np.asarray(self.alone * np.exp(-(self.shocks[..., None] * (1 - self.spared)).sum(axis=1)))


def equivalent_name(
    trade: NthToDefault | Tranche, market: Market, model: Model | float, horizon: Horizon | None = None
) -> EquivalentName:
    """At a horizon, by default the maturity. Losses count from today, against what is left of the trade."""
    check_market(market)
    if not isinstance(trade, NthToDefault | Tranche):
        raise TrancheletError("Trade: only a basket or a tranche has an equivalent name. Give one.")
    exposure, horizon = Exposure.of(trade.pool, market), horizon or _end(trade, market)
    time = _positive_time(market, horizon)
    if isinstance(trade, Tranche):
        low, is_gone = max(trade.attach, exposure.lost), trade.detach <= exposure.lost + 1e-12
    else:
        rank, is_gone = trade.rank - len(trade.pool.defaults), trade.rank <= len(trade.pool.defaults)
    if is_gone or not exposure.names:
        raise TrancheletError("Trade: its pool's defaults have left nothing of it. Give another.")
    if isinstance(trade, Tranche):
        law, slices = loss_distribution(trade.pool, market, model, horizon), Slices.tranche(exposure, low, trade.detach)
        left = law.probabilities @ np.clip((trade.detach - law.losses) / (trade.detach - low), 0.0, 1.0)
    else:
        law, slices = (
            count_distribution(trade.pool, market, model, horizon),
            Slices.ranks(len(exposure.names), np.array([rank])),
        )
        left = law.probabilities[:rank].sum()
    survival = float(np.clip(left, _LEAST, 1.0))
    hazard, inner = abs(float(np.log(survival))) / time, unwrapped(as_model(model))
    if not isinstance(inner, MarshallOlkin):
        return EquivalentName(survival, hazard, (), (), (), None, None, law.method)
    shocks = inner._shocks(market, exposure.names, time)
    name = Equivalents.of(slices, shocks, slice(None), np.array([time]))
    drivers = (shocks.drivers, tuple(shocks.intensities.tolist()), tuple((1 - name.spared.ravel()).tolist()))
    own = abs(float(np.log(name.alone.item()))) / time
    return EquivalentName(survival, hazard, *drivers, own, name.survival.item(), law.method)


@dataclass(frozen=True, eq=False)
class DefaultSlices:
    """The first, second and later defaults to come in a pool, each as a name, at one horizon."""

    probabilities: Floats
    correlations: Floats
    """Of their default indicators; zero for a slice that is sure to default or to survive."""
    drivers: tuple[str, ...]
    loadings: Floats
    """By (slice, driver), under Marshall-Olkin."""
    method: str


def default_slices(
    pool: Pool, market: Market, model: Model | float, horizon: Horizon, method: str = SLICE_METHODS[0]
) -> DefaultSlices:
    """`Exact` correlates the ranks' own default times, under any model.

    `Equivalent names`, under Marshall-Olkin, correlates their equivalent names, as figures 5.5 to 5.8 do. Those share
    only the drivers, where true ranks also share the defaults that they count.
    """
    check_market(market)
    pool, method, inner = as_pool(pool), checks.choice(method, "Method", SLICE_METHODS), unwrapped(as_model(model))
    names, time = pool.survivors, _positive_time(market, horizon)
    if not 0 < len(names) <= _MOST_SLICES:
        raise TrancheletError(f"Pool: it has {len(names):,} surviving names. Give from 1 to {_MOST_SLICES}.")
    drivers: tuple[str, ...] = ()
    loadings = np.zeros((len(names), 0))
    if isinstance(inner, MarshallOlkin):
        shocks, ranks = inner._shocks(market, names, time), Slices.ranks(len(names), np.arange(1, len(names) + 1.0))
        equivalents = Equivalents.of(ranks, shocks, slice(None), np.array([time]))
        drivers, loadings = shocks.drivers, 1 - equivalents.spared[0].T
    elif method != SLICE_METHODS[0]:
        raise TrancheletError(f"Method: {inner.label} has no drivers for equivalent names to share. Use Exact.")
    if method == SLICE_METHODS[0]:
        law = count_distribution(pool, market, model, horizon)
        chances, label = np.minimum(np.cumsum(law.probabilities[::-1])[::-1][1:], 1.0), law.method
        covariances = np.minimum.outer(chances, chances) * (1 - np.maximum.outer(chances, chances))
    else:
        chances, label = 1 - equivalents.survival[0], f"{inner.label}, equivalent names to first order in the shocks"
        shared = np.minimum(loadings * equivalents.shocks @ loadings.T, 700.0)
        covariances = np.outer(1 - chances, 1 - chances) * np.expm1(shared)
    spreads = np.sqrt(np.where(np.minimum(chances, 1 - chances) > 1e-12, chances * (1 - chances), np.inf))
    correlations = np.clip(covariances / np.outer(spreads, spreads), 0.0, 1.0)
    np.fill_diagonal(correlations, 1.0)
    return DefaultSlices(frozen(chances), frozen(correlations), drivers, frozen(loadings), label)


def _end(trade: NthToDefault | Tranche, market: Market) -> Horizon:
    line = trade._timeline(market.valuation_date)
    return line.maturity if line.is_isda else trade.maturity


def _positive_time(market: Market, horizon: Horizon) -> float:
    if not (time := curve_time(market.valuation_date, horizon, "Horizon")) > 0:
        raise TrancheletError("Horizon: it is the valuation date, by which nothing defaults. Give a later one.")
    return time
