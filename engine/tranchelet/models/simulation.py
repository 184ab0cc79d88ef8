"""Any model, priced by Monte Carlo."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import Model

MOST_PATHS = 100_000_000


@dataclass(frozen=True, init=False)
class Simulation(Model):
    """A model, or a Gaussian correlation, under which every trade is simulated.

    `paths` is 100,000 unless given, and is raised to at least 5,000 and to a multiple of 100. With a `target` for the
    par spread's standard error (a decimal), simulation stops on reaching it or at `paths`, then 10,000,000 by default.
    The same `seed` gives the same answer on any number of threads.
    """

    model: Model
    paths: int | None
    seed: int
    target: float | None

    def __init__(
        self, model: Model | float, paths: int | None = None, *, seed: int = 0, target: float | None = None
    ) -> None:
        inner = unwrapped(model) if isinstance(model, Model) else Gaussian(model)
        if not inner._draws:
            raise TrancheletError(
                f"Model: {inner.label} does not say when names default, so it cannot be simulated. Use a copula."
            )
        if paths is not None and (paths := checks.whole(paths, "Paths")) > MOST_PATHS:
            raise TrancheletError(f"Paths: {paths:.6g} are too many. Give at most {MOST_PATHS:,}.")
        if target is not None and not (target := checks.running(target, "Target")):
            raise TrancheletError("Target: no simulation has a standard error of 0. Give a positive one.")
        checks.store(self, model=inner, paths=paths, seed=checks.whole(seed, "Seed", 0), target=target)

    @property
    def label(self) -> str:
        return f"{self.model.label} by simulation"

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.model.parameters

    def shifted(self, shifts: dict[str, float]) -> Model:
        return replace(self, model=self.model.shifted(shifts))

    def _check_follows_quotes(self) -> None:
        self.model._check_follows_quotes()

    def _outsiders(self, names: Sequence[str]) -> tuple[str, ...]:
        return self.model._outsiders(names)

    def _without(self, defaulted: Collection[str]) -> Model:
        return replace(self, model=self.model._without(defaulted))

    def _for_fixed_recoveries(self) -> Model:
        return replace(self, model=self.model._for_fixed_recoveries())

    def _for_recoveries_at_default(self) -> Model:
        return replace(self, model=self.model._for_recoveries_at_default())

    def _caveat(self, names: Sequence[str]) -> str:
        return self.model._caveat(names)

    def default_times(
        self, market: Market, names: Sequence[str], horizon: float, paths: int, generator: np.random.Generator
    ) -> Floats:
        return self.model.default_times(market, names, horizon, paths, generator)


def as_simulation(model: Model) -> Simulation:
    return model if isinstance(model, Simulation) else Simulation(model)


def unwrapped(model: Model) -> Model:
    return model.model if isinstance(model, Simulation) else model
