"""Base correlation: each base tranche, from 0 to a strike, is priced at a Gaussian correlation of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet._pandas import records
from tranchelet.dates.tenor import Horizon, Tenor, as_horizon
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import FactorModel, Model, RecoveryDistribution
from tranchelet.models.stochastic_recovery import StochasticRecovery, checked_distribution
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.portfolio import Tranche

INTERPOLATIONS = ("Correlation", "Expected loss")
EXTRAPOLATIONS = ("Flat", "Linear")
MAPPINGS = ("None", "At the money", "Tranche loss proportion")
_SHORT_FOR = {"atm": "At the money", "tlp": "Tranche loss proportion"}

Recoveries = tuple[tuple[float, float], ...] | None


class SkewPoint(NamedTuple):
    """Without a maturity, the point holds for every one."""

    detach: float
    correlation: float
    maturity: Horizon | None = None


class Quoted(NamedTuple):
    """What a model was fitted to. Each tranche has its quote as its coupon and agreed upfront."""

    tranches: tuple[Tranche, ...]
    on_outstanding: bool
    index_coupon: float | None

    def basis(self, tranche: Tranche) -> float:
        """The share of its notional that its upfront is quoted on."""
        return tranche.remaining().notional / tranche.notional if self.on_outstanding else 1.0


@dataclass(frozen=True, init=False)
class BaseCorrelation(Model):
    """A skew, or a surface of skews, from `points`: (detach, correlation) or (detach, correlation, maturity).

    `interpolation` between points is linear in `Correlation`, with `extrapolation` `Flat` or `Linear` outside them; or
    it is a concave curve through the base tranches' `Expected loss`, from nothing at 0 to the whole pool's. Between
    maturities correlation is linear in time, and flat outside them. `mapping` carries a bespoke pool's strikes onto
    the index: `None`, `At the money` or `Tranche loss proportion`. Mapping and interpolation in expected loss need
    the `index` pool and its `market`. `recovery` is a distribution, as for `StochasticRecovery`.

    An implied skew has the `reference` level that it was fitted at, if any, and `notes` on how it met its quotes.
    """

    points: tuple[SkewPoint, ...]
    interpolation: str
    extrapolation: str
    mapping: str
    recovery: Recoveries
    index: Pool | None = field(repr=False)
    market: Market | None = field(repr=False)
    reference: str
    notes: tuple[str, ...] = field(compare=False)
    _quoted: Quoted | None = field(repr=False, compare=False)

    def __init__(
        self,
        points: Mapping[float, float] | Iterable[tuple[Any, ...]],
        *,
        interpolation: str = "Correlation",
        extrapolation: str = "Flat",
        mapping: str = "None",
        recovery: RecoveryDistribution | None = None,
        index: Pool | None = None,
        market: Market | None = None,
        reference: str = "",
        notes: Iterable[str] = (),
        _quoted: Quoted | None = None,
    ) -> None:
        checks.store(
            self,
            points=_checked_points(points.items() if isinstance(points, Mapping) else points),
            interpolation=checks.choice(interpolation, "Interpolation", INTERPOLATIONS),
            extrapolation=checks.choice(extrapolation, "Extrapolation", EXTRAPOLATIONS),
            mapping=checks.choice(_SHORT_FOR.get(checks.squeezed(str(mapping)), mapping), "Mapping", MAPPINGS),
            recovery=None if recovery is None else checked_distribution(recovery),
            index=None if index is None else as_pool(index),
            market=market,
            reference=str(reference),
            notes=tuple(notes),
            _quoted=_quoted,
        )
        if self.interpolation == "Expected loss" and self.extrapolation != "Flat":
            raise TrancheletError("Extrapolation: interpolation in expected loss spans every strike. Leave it out.")
        needs_index = self.mapping != "None" or self.interpolation == "Expected loss"
        if needs_index and (index is None or not isinstance(market, Market)):
            raise TrancheletError(
                "Base correlation: mapping and interpolation in expected loss need the index. Give its pool and market."
            )

    def replace(self, **changes: Any) -> "BaseCorrelation":
        """A copy with another `mapping`, `interpolation` or any other argument."""
        return replace(self, **changes)

    @property
    def label(self) -> str:
        recovery = " with stochastic recovery" if self.recovery else ""
        level = f" fitted at index level {self.reference}" if self.reference else ""
        mapping = "" if self.mapping == "None" else f", {self.mapping.lower()} mapping"
        return f"Base correlation{recovery}{level}{mapping}"

    @property
    def _skews(self) -> dict[date | Tenor | None, list[SkewPoint]]:
        skews: dict[Any, list[SkewPoint]] = {}
        for point in self.points:
            skews.setdefault(point.maturity, []).append(point)
        return skews

    @property
    def parameters(self) -> tuple[str, ...]:
        is_surface = len(self._skews) > 1
        return tuple(f"{100 * p.detach:.10g}%" + (f" {p.maturity}" if is_surface else "") for p in self.points)

    def shifted(self, shifts: dict[str, float]) -> Model:
        moves = (shifts.get(label, 0.0) for label in self.parameters)
        points = [p._replace(correlation=p.correlation + move) for p, move in zip(self.points, moves, strict=True)]
        return self.replace(points=points)

    def _is_on_index(self, pool: Pool) -> bool:
        """Whether a pool has the index's names, in any order, and its weights and defaults."""
        if (index := self.index) is None or set(pool.names) != set(index.names):
            return False

        def figures(each: Pool) -> Floats:
            weights = dict(zip(each.names, np.divide(each.notionals, sum(each.notionals)), strict=True))
            realised = dict(each.defaults)
            return np.array([(weights[name], realised.get(name, 0.0)) for name in index.names])

        is_alike = set(pool.survivors) == set(index.survivors) and set(pool.fixed_recoveries) == set(
            index.fixed_recoveries
        )
        return is_alike and nearly_equal(figures(pool), figures(index))

    def _copula(self, correlation: float) -> FactorModel:
        return copula_at(correlation, self.recovery)


def nearly_equal(first: Floats, second: Floats) -> bool:
    """Weights, recoveries and spreads this close are the same ones, typed to fewer digits."""
    return bool(np.allclose(first, second, rtol=1e-3, atol=1e-12))


def copula_at(correlation: float, recovery: Recoveries) -> FactorModel:
    return StochasticRecovery(correlation, recovery) if recovery else Gaussian(correlation)


def _checked_points(points: Iterable[tuple[Any, ...]]) -> tuple[SkewPoint, ...]:
    checked: dict[tuple[date | Tenor | None, float], float] = {}
    for given in records(points, SkewPoint, "Base correlation"):
        detach, correlation, maturity = SkewPoint(*given)
        key = None if maturity is None else as_horizon(maturity, "Maturity"), checks.fraction(detach, "Detach")
        if key in checked or not detach:
            problem = "appears more than once. Keep one" if detach else "is no base tranche. Remove it"
            raise TrancheletError(f"Base correlation: the point at {100 * detach:g}% {problem}.")
        checked[key] = checks.fraction(correlation, f"Correlation at {100 * detach:g}%")
    maturities = list(dict.fromkeys(maturity for maturity, _ in checked))
    if not checked:
        raise TrancheletError("Base correlation: there are no points. Give a Detach and a Correlation.")
    if None in maturities and len(maturities) > 1:
        raise TrancheletError("Base correlation: only some points have a maturity. Give one for all or for none.")
    ordered = sorted(checked, key=lambda key: (maturities.index(key[0]), key[1]))
    return tuple(SkewPoint(detach, checked[maturity, detach], maturity) for maturity, detach in ordered)
