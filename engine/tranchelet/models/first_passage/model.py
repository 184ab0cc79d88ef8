"""Firms with correlated equity, each of which defaults when its value first falls to its barrier."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet._pandas import records
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.by_name import unlisted
from tranchelet.models.first_passage.pairs import PairLaw, pairs_of
from tranchelet.models.first_passage.paths import Step, default_times, steps_to
from tranchelet.models.first_passage.volatility import FITS, PassageFirm, Variances, fitted
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.matrix import MatrixCopula
from tranchelet.models.model import Model


@dataclass(frozen=True, init=False)
class FirstPassage(Model):
    """The AT1P model. `correlation` is that of equity: a number, or a Gaussian model with loadings or a matrix.

    `barrier` is H / S0; or `volatility` is that of the curve's first piece, and the barrier is solved for. With a
    `beta` of 0 neither changes any price. `firms` give these by name. `fit` says how the volatilities meet the market:
    `Curve`, at every date; `Quotes`, flat between the quotes and repricing each, as in the paper; or `Horizon`,
    constant and meeting one date, which serves the bridge but cannot price. `steps` are those of a simulated path.
    """

    correlation: float | Model
    beta: float
    barrier: float | None
    volatility: float | None
    firms: tuple[PassageFirm, ...]
    fit: str
    steps: int

    def __init__(
        self,
        correlation: float | Model,
        beta: float = 0.0,
        barrier: float | None = None,
        volatility: float | None = None,
        firms: Iterable[PassageFirm] = (),
        *,
        fit: str = "Curve",
        steps: int = 6,
    ) -> None:
        if not isinstance(correlation, Model):
            correlation = checks.between(correlation, "Correlation", -1, 1)
        elif not isinstance(correlation, Gaussian | MatrixCopula) or getattr(correlation, "degrees_of_freedom", None):
            raise TrancheletError(f"Correlation: {correlation.label} will not do. Give a number or a Gaussian model.")
        usual = _checked(PassageFirm("", barrier, volatility, checks.number(beta, "Beta")))
        listed = tuple(_checked(PassageFirm(*firm)) for firm in records(firms, PassageFirm, "Firms"))
        if listed:
            checks.names([firm.name for firm in listed], "Firms")
        checks.store(
            self,
            correlation=correlation,
            beta=usual.beta,
            barrier=usual.barrier,
            volatility=usual.volatility,
            firms=listed,
            fit=checks.choice(fit, "Fit", FITS),
            steps=int(checks.between(checks.whole(steps, "Steps"), "Steps", 2, 500)),
        )

    @property
    def label(self) -> str:
        return "First passage" + " (volatilities flat between quotes)" * (self.fit == "Quotes")

    @property
    def _keeps_curves(self) -> bool:
        return self.fit == "Curve"

    @property
    def _moves_alone(self) -> bool:
        return not isinstance(self.correlation, MatrixCopula)  # a matrix's root depends on every firm's volatilities

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.correlation.parameters if isinstance(self.correlation, Model) else ("Correlation",)

    def shifted(self, shifts: dict[str, float]) -> Model:
        if isinstance(self.correlation, Model):
            return replace(self, correlation=self.correlation.shifted(shifts))
        return super().shifted(shifts)

    @cached_property
    def _listed(self) -> dict[str, PassageFirm]:
        return {firm.name: firm for firm in self.firms}

    def _firms_of(self, names: Sequence[str]) -> list[PassageFirm]:
        firms = self._listed | {name: PassageFirm(name) for name in unlisted(names, self._listed, "firms")}
        return [self._filled(firms[name]) for name in names]

    def _filled(self, firm: PassageFirm) -> PassageFirm:
        if firm.barrier is None and firm.volatility is None:
            firm = firm._replace(barrier=self.barrier, volatility=self.volatility)
        firm = firm._replace(beta=self.beta if firm.beta is None else firm.beta)
        if firm.beta and firm.barrier is None and firm.volatility is None:
            raise TrancheletError(f"Name {firm.name}: with a Beta its barrier matters. Give a Barrier or a Volatility.")
        return firm

    def _correlations_of(self, names: Sequence[str]) -> Floats:
        if isinstance(self.correlation, MatrixCopula):
            return self.correlation._among(names)
        if isinstance(self.correlation, Gaussian):
            matrix = np.outer(*[self.correlation._loadings_of(names)] * 2)
        else:
            matrix = np.full((len(names), len(names)), self.correlation)
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def _dependence(self, names: Sequence[str]) -> Floats:
        """Loadings where one factor will do, and else the matrix."""
        given, size = self.correlation, len(names)
        if isinstance(given, float) and given >= 0:
            given = Gaussian(given)
        if isinstance(given, float) and 1 + given * (size - 1) < -1e-12:
            raise TrancheletError(
                f"Correlation: {size} names cannot all have {given:g}. Give {-1 / (size - 1):.4g} or more."
            )
        return given._loadings_of(names) if isinstance(given, Gaussian) else self._correlations_of(names)

    def default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        if self.fit == "Horizon":
            raise TrancheletError("Fit: a constant volatility meets only one date, so it cannot price. Use Curve.")
        return default_times(*_steps(self, market, tuple(names), horizon), paths, generator)

    def _law_at(self, market: Market, names: tuple[str, ...], time: float) -> PairLaw | None:
        if len(names) != 2:
            return None
        correlations, firms = self._correlations_of(names)[0, 1:], variances_of(self, market, names, time)
        return PairLaw(pairs_of(firms, market, np.array([[0, 1]]), correlations, time))


def _checked(firm: PassageFirm) -> PassageFirm:
    whose = f" ({firm.name})" if firm.name else ""
    if firm.barrier is not None and firm.volatility is not None:
        raise TrancheletError(f"Barrier{whose}: it is solved for when a Volatility is given. Give one of the two.")
    limits = {"barrier": (1e-4, 0.9999), "volatility": (1e-3, 5.0), "beta": (-50.0, 50.0)}
    given: dict[str, Any] = {
        key: checks.between(value, key.capitalize() + whose, *limits[key])
        for key in limits
        if (value := getattr(firm, key)) is not None
    }
    return firm._replace(**given)


def variances_of(model: FirstPassage, market: Market, names: Sequence[str], horizon: float) -> Variances:
    return fitted(market, model._firms_of(names), model.fit, horizon)


@lru_cache(maxsize=8)
def _steps(model: FirstPassage, market: Market, names: tuple[str, ...], horizon: float) -> tuple[Variances, list[Step]]:
    firms = variances_of(model, market, names, horizon)
    return firms, steps_to(horizon, model.steps, firms, model._dependence(names))
