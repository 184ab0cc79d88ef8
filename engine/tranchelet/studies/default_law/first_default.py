"""One unit paid on the first default, and its bounds (Jouanin et al., 2001, section 4)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.intensity.cox import CoxModel, in_chunks
from tranchelet.models.intensity.margins import MarketMargins
from tranchelet.models.intensity.squared_brownian import PaperMargins, SquaredBrownian
from tranchelet.models.model import Model
from tranchelet.models.simulation import unwrapped
from tranchelet.pricing.price import model_on
from tranchelet.products.pool import Pool
from tranchelet.studies.default_law.law import Law, gauss_rule, horizon_times, live_names, mean_and_error

BOUNDS = ("Default times", "Thresholds")
FOR_EVER = 29.0  # years, by which a squared Brownian intensity has left one name in a billion
_PANELS = np.concatenate([0.5 ** np.arange(12, 0, -1), np.arange(1.0, 8.0), 8 * 1.25 ** np.arange(12)])
_BOUND_PATHS = 5  # times fewer than a price takes: averaging over the thresholds leaves little noise


@dataclass(frozen=True, eq=False)
class FirstDefault:
    """By maturity, the value of one unit paid if any name has defaulted by then. Bounds are by (maturity, side)."""

    survival: Floats
    at_maturity: Floats
    at_maturity_bounds: Floats
    at_default: Floats
    at_default_bounds: Floats
    standard_error: Floats
    """The largest among that maturity's simulated figures."""
    method: str


def first_default_value(
    pool: Pool, market: Market, model: Model | float, maturities: Iterable[Horizon] | Horizon, bounds: str = BOUNDS[0]
) -> FirstDefault:
    """The bounds are Fréchet's on the `Default times`, which hold for every model on the same curves; or, for
    stochastic intensities, on the `Thresholds`, which hold for every copula of them.
    """
    times = horizon_times(market, maturities, "Maturities")
    law = Law.on(market, model_on(pool, model), live_names(pool), times, between=True)
    assert isinstance(law.margins, MarketMargins)
    breaks = np.append(law.margins.market._curves.knots, market.discount._times)
    cox = _intensities(model, bounds)
    return _values(law, cox, times, breaks, lambda at: market.discount._log_factors(at) + np.zeros(len(times)))


def unfitted_first_default(model: Model, names: int, years: Floats, rates: Floats, bounds: str) -> FirstDefault:
    """The same for squared Brownian intensities on their own curve, at a flat rate for each maturity."""
    law = Law.of(paper_margins(model, names), model)
    return _values(law, _intensities(model, bounds), years, np.zeros(1), lambda at: -at * rates)


def paper_margins(model: Model, names: int) -> PaperMargins:
    if not isinstance(inner := unwrapped(model), SquaredBrownian):
        raise TrancheletError(f"Model: {inner.label} has no curve of its own. Give a Squared Brownian model.")
    return PaperMargins(tuple(f"Name {number}" for number in range(1, names + 1)))


def _intensities(model: Model | float, bounds: str) -> CoxModel | None:
    if checks.choice(bounds, "Bounds", BOUNDS) == BOUNDS[0]:
        return None
    if isinstance(model, Model) and isinstance(inner := unwrapped(model), CoxModel):
        return inner
    raise TrancheletError("Bounds: only Shifted CIR and Squared Brownian models have Thresholds. Use Default times.")


def _values(
    law: Law, cox: CoxModel | None, maturities: Floats, breaks: Floats, log_discounts: Callable[[Floats], Floats]
) -> FirstDefault:
    """`log_discounts` takes a column of times, and gives a column for each maturity."""
    horizon, count = float(maturities.max()), len(maturities)
    edges = np.unique(
        np.minimum(np.concatenate([[0.0, max(horizon, 1e-9)], maturities, breaks, _PANELS]), horizon + 1e-9)
    )
    nodes, weights = gauss_rule(edges)
    # The upper bound has a corner where the names' default probabilities first sum to one.
    if (total := -np.expm1(-law.margins.hazards(nodes)).sum(axis=1))[-1] > 1:
        nodes, weights = gauss_rule(edges := np.union1d(edges, np.interp(1.0, total, nodes)))
    forwards = np.repeat(-np.diff(log_discounts(edges[:, None]), axis=0) / np.diff(edges)[:, None], 4, axis=0)
    # By parts, payment at default is payment at maturity plus the interest earned while the unit waits.
    interest = weights[:, None] * forwards * np.exp(log_discounts(nodes[:, None])) * (nodes[:, None] < maturities)
    times, factors = np.append(maturities, nodes), np.exp(np.diag(log_discounts(maturities[:, None])))
    on_default = np.vstack([np.diag(factors), interest])

    if (survival := law.closed_survival(times)) is not None:
        chances, errors = np.clip(1 - survival, 0.0, 1.0), np.zeros(count)
        chance, at_default, method = chances[:count], chances @ on_default, f"{law.label}, no simulation"
    else:

        def payoffs(drawn: Floats) -> Floats:
            first = drawn.min(axis=1)[:, None]
            paid = first <= maturities
            return np.stack([paid, paid * np.exp(log_discounts(np.minimum(first, horizon)))], axis=1)

        (chance, at_default), both = law.means(horizon, payoffs)
        errors, method = both.max(axis=0), law.simulated

    def limits(hazards: Floats) -> Floats:
        """By (..., payment, maturity, side), from integrated intensities by (..., time, name)."""
        each = -np.expm1(-hazards)
        least, most = each.max(axis=-1), np.minimum(each.sum(axis=-1), 1.0)
        gains, costs = np.maximum(on_default, 0.0), np.minimum(on_default, 0.0)  # a negative rate swaps the sides
        late = np.stack([least[..., :count] * factors, most[..., :count] * factors], axis=-1)
        return np.stack(
            [late, np.stack([least @ gains + most @ costs, most @ gains + least @ costs], axis=-1)], axis=-3
        )

    if cox is None:
        bounds = limits(law.margins.hazards(times))
    else:
        bounds, spread, paths = _threshold_bounds(law, cox, times, limits)
        errors, method = np.maximum(errors, spread.max(axis=(0, 2))), f"{method}; bounds from {paths:,} paths"
    late, early = frozen(bounds)
    return FirstDefault(
        frozen(1 - chance), frozen(chance * factors), late, frozen(at_default), early, frozen(errors), method
    )


def _threshold_bounds(
    law: Law, cox: CoxModel, times: Floats, limits: Callable[[Floats], Floats]
) -> tuple[Floats, Floats, int]:
    """Fréchet's bounds given the intensities, averaged over them."""
    names = len(law.margins.names)
    clock, paths = cox._clock(law.margins, float(times.max()), in_full=True), law.paths // max(_BOUND_PATHS, names)
    positions, sums = clock.positions(times), np.zeros(1)
    for _, integrated in in_chunks(clock, names, paths, np.random.default_rng([law.seed, 1])):
        step = np.minimum(positions.astype(np.int64), len(integrated) - 2)
        for part in np.array_split(integrated.transpose(1, 0, 2), 1 + len(times) // 20):
            below, above = (part[:, step + k, np.arange(names)] for k in (0, 1))
            values = limits(below + (positions - step) * (above - below))
            sums = sums + np.array([values.sum(axis=0), (values * values).sum(axis=0)])
    return *mean_and_error(sums, paths), paths
