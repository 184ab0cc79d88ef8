"""What each way of hedging leaves of a trade's variance, by simulating defaults and spreads and repricing in full."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from tranchelet import checks
from tranchelet._arrays import Floats, Ints
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.hedges.minimising import HedgeProblem
from tranchelet.marshall_olkin.hedges.moves import ShockMoves
from tranchelet.marshall_olkin.model import MarshallOlkin
from tranchelet.products.trade import Trade

STRATEGIES = ("No hedge", "Spread delta", "Jump to default", "Risk-minimising")
LEAST_PATHS, MOST_PATHS, MOST_NAME_PATHS = 100, 20_000, 500_000
_LEAST_IN_A_STRATUM, _MOST_EVENTS = 5, 200


class HedgedVariance(NamedTuple):
    """Of the gain over the holding period, in currency squared; and as a share of the variance with no hedge."""

    strategy: str
    variance: float
    standard_error: float
    share: float
    share_standard_error: float
    paths: int


def hedged_variances(
    trade: Trade,
    market: Market,
    model: MarshallOlkin,
    volatility: float,
    *,
    spread_correlation: float = 0.0,
    driver_volatility: float | None = None,
    hedge_coupon: float | None = None,
    holding_period: Horizon = "1M",
    paths: int = 1_000,
    seed: int = 0,
) -> list[HedgedVariance]:
    """With no hedge and with each of `minimising_hedge`'s, all on the same paths.

    A path is one holding period's defaults, at today's intensities, and its lognormal moves in those intensities. They
    are applied to today's market, so there is no carry and no rebalancing.
    """
    paths, seed = checks.whole(paths, "Paths", LEAST_PATHS), checks.whole(seed, "Seed", 0)
    problem = HedgeProblem(trade, market, model, volatility, spread_correlation, driver_volatility, hedge_coupon)
    moves, years = problem.moves, curve_time(market.valuation_date, holding_period, "Holding period")
    if not 0 < years <= min(1.01, moves.timeline.times[-1]):
        raise TrancheletError(
            f"Holding period: {holding_period} will not do. Give one up to 1Y that ends within the trade's life."
        )
    if paths > (most := min(MOST_PATHS, MOST_NAME_PATHS // len(moves.losses))):
        raise TrancheletError(f"Paths: {paths:.6g} are too many to reprice this pool on. Give at most {most:,}.")
    hedge, generator, events = problem.hedge, np.random.default_rng(seed), _Events(moves, years)
    sold = np.array([0 * hedge.spread_delta, hedge.spread_delta, hedge.jump_to_default, hedge.risk_minimising])
    sizes, rho = problem.volatilities * math.sqrt(years), problem.correlation

    def gain(stratum: int) -> Floats:
        """The path's weight, and then each strategy's."""
        normals = math.sqrt(rho) * generator.normal() + math.sqrt(1 - rho) * generator.normal(size=len(sizes))
        shocks = moves.scaled(np.exp(sizes * normals - sizes**2 / 2))
        defaulted, weight = events.defaults(stratum, generator)
        swaps = problem.swap_changes(shocks)
        swaps[defaulted] = problem.swaps.jump[defaulted]
        return np.append(weight, trade.position * moves.change(shocks, defaulted, is_sampled=True) - sold @ swaps)

    strata = [
        (chance, np.array([gain(stratum) for _ in range(count)]))
        for stratum, (chance, count) in enumerate(zip(events.chances, events.allotted(paths), strict=True))
        if count
    ]
    return _summary(strata)


def _summary(strata: list[tuple[float, Floats]]) -> list[HedgedVariance]:
    """From each stratum's probability and a row for each of its paths: a weight, and the gains."""
    mean = sum(chance * (rows[:, :1] * rows[:, 1:]).mean(axis=0) for chance, rows in strata)
    squares = [(chance, rows[:, :1] * (rows[:, 1:] - mean) ** 2) for chance, rows in strata]
    variances = np.sum([chance * own.mean(axis=0) for chance, own in squares], axis=0)
    if not variances[0] > 0:
        raise TrancheletError("Trade: its value moved on no path, so there is nothing to hedge. Check the trade.")
    shares = variances / variances[0]

    def errors(less: Floats) -> Floats:
        parts = (chance**2 * (own - less * own[:, :1]).var(axis=0, ddof=1) / len(own) for chance, own in squares)
        return np.asarray(np.sqrt(sum(parts)))

    columns = np.column_stack([variances, errors(0 * shares), shares, errors(shares) / variances[0]])
    paths = sum(len(rows) for _, rows in strata)
    return [HedgedVariance._make([name, *row, paths]) for name, row in zip(STRATEGIES, columns.tolist(), strict=True)]


class _Events:
    """Defaults are rare, so paths are stratified: one event, from each driver or from a lone name; several; or none."""

    def __init__(self, moves: ShockMoves, years: float) -> None:
        shocks, self.order = moves.shocks, moves.order
        loadings = shocks.loadings[0][:, self.order]
        spared = np.cumprod(np.pad(1 - loadings[:, :-1], ((0, 0), (1, 0)), constant_values=1), axis=1)
        # By (cause, place in the order of delivery): the rate of events in which that name is the first taken.
        self.rates = np.vstack([shocks.intensities[:, None] * loadings * spared, shocks.idiosyncratic[0, self.order]])
        self.loadings, sizes = np.pad(loadings, ((0, 1), (0, 0))), np.sqrt(shocks.intensities * loadings.sum(axis=1))
        # How much each cause is sampled: drivers by how many names they take.
        self.emphasis = np.append(3 * sizes / (sizes.sum() or 1), 1) * self.rates.any(axis=1)
        if (mean := years * float(self.rates.sum())) > _MOST_EVENTS:
            raise TrancheletError(
                f"Holding period: the pool would have {mean:,.0f} default events in it, and the limit is "
                f"{_MOST_EVENTS}. Give a shorter one."
            )
        self.more_than = pdtrc(np.arange(1, 2 * _MOST_EVENTS), mean)
        self.chances = np.append(math.exp(-mean) * years * self.rates.sum(axis=1), [self.more_than[0], math.exp(-mean)])

    def allotted(self, paths: int) -> Ints:
        shares = np.append(self.emphasis, [1 + 20 * self.chances[-2], 1]) * (self.chances > 0)
        counts = np.maximum(np.rint(paths * shares / shares.sum()), _LEAST_IN_A_STRATUM) * (self.chances > 0)
        return np.asarray(counts, np.int64)

    def defaults(self, stratum: int, generator: np.random.Generator) -> tuple[Ints, float]:
        """Names in the order in which they count, and the path's weight."""
        if stratum > len(self.rates):
            return self.order[:0], 1.0
        causes, weight = self._several(generator) if stratum == len(self.rates) else ([stratum], 1.0)
        places: dict[int, None] = {}
        for cause in causes:
            first = int(generator.choice(len(self.order), p=self.rates[cause] / self.rates[cause].sum()))
            others = np.flatnonzero(generator.random(len(self.order)) < self.loadings[cause])
            places |= dict.fromkeys([first, *others[others > first].tolist()])
        return self.order[list(places)], weight

    def _several(self, generator: np.random.Generator) -> tuple[list[int], float]:
        """One of the causes is drawn by emphasis, or a rare and heavy driver would show up only as an outlier."""
        true, favoured = self.rates.sum(axis=1) / self.rates.sum(), self.emphasis / self.emphasis.sum()
        count = 1 + int((self.more_than > generator.random() * self.more_than[0]).sum())
        causes, favoured = generator.choice(len(true), count, p=true), (true + favoured) / 2
        causes[generator.integers(count)] = generator.choice(len(true), p=favoured)
        return causes.tolist(), float(1 / np.mean(favoured[causes] / true[causes]))
