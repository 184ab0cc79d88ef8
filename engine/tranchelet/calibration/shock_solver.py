"""Least squares over Marshall-Olkin drivers, keeping every idiosyncratic intensity at zero or more."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tranchelet import _checks
from tranchelet._arrays import Floats
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.marshall_olkin import MarshallOlkin

_MOST_STEPS = 40
_SMALLEST, _HIGHEST_INTENSITY = 1e-7, 2.0
_PULL = 1e-5  # towards the start, which settles what the quotes leave open
_EXACT = 1e-6
# Each mode of the distribution can serve one tranche or another, so fits start from rarer and commoner shocks too.
_OTHER_STARTS = (0.25, 4.0)


def fit_choices(model: MarshallOlkin) -> dict[str, tuple[str, str]]:
    """What can be fitted, as (driver, field)."""
    choices = {}
    for name, own in model._entries.items():
        choices[f"{name} intensity"] = name, "intensity"
        if any(entry.loading != 1 for entry in own):
            kind = "loading" if own[0].share is None else "share"
            choices[f"{name} {kind}"] = name, kind
    return choices


class FreeDrivers:
    """The numbers that a fit may move, as logarithms. A driver's loadings by name move in proportion."""

    def __init__(self, model: MarshallOlkin, vary: Iterable[str]) -> None:
        choices, entries = fit_choices(model), model._entries
        keys = dict.fromkeys(_checks.choice(key, "Vary", tuple(choices)) for key in _checks.names(vary, "Vary"))
        self.model, self.fields = model, [choices[key] for key in keys]
        self.values = [max(getattr(entry, kind) for entry in entries[name]) for name, kind in self.fields]
        for key, value in zip(keys, self.values, strict=True):
            if value < _SMALLEST:
                raise TrancheletError(f"{key}: a fit cannot start from {value:g}. Give a guess above zero.")
        self.start = np.log(self.values)
        self.highest = np.maximum([np.log(_HIGHEST_INTENSITY) * (k == "intensity") for _, k in self.fields], self.start)

    def at(self, logs: Floats) -> MarshallOlkin:
        changes: dict[str, dict[str, float]] = {}
        for (name, kind), factor in zip(self.fields, np.exp(logs - self.start).tolist(), strict=True):
            changes.setdefault(name, {})[kind] = factor
        drivers = []
        for entry in self.model.drivers:
            moved: dict[str, Any] = {
                kind: min(factor * getattr(entry, kind), np.inf if kind == "intensity" else 1.0)
                for kind, factor in changes.get(entry.name, {}).items()
            }
            drivers.append(replace(entry, **moved))
        return MarshallOlkin(drivers, delivery=self.model.delivery)

    def fit(
        self, misses: Callable[[MarshallOlkin], Floats], market: Market, names: Sequence[str], horizon: float
    ) -> MarshallOlkin:
        from scipy.optimize import brentq, least_squares

        def room(logs: Floats) -> float:
            return float(self.at(logs)._unchecked_shocks(market, names, horizon).idiosyncratic.min()) + 1e-13

        def allowed(logs: Floats) -> Floats:
            """Everything free is scaled down together until no idiosyncratic intensity is negative."""
            if room(logs) >= 0:
                return logs
            return logs - float(brentq(lambda cut: room(logs - cut), 0, 60, xtol=1e-14))

        def objective(logs: Floats) -> Floats:
            inside = allowed(logs)
            return np.concatenate([misses(self.at(inside)), _PULL * (logs - self.start), [0.1 * (logs - inside)[0]]])

        self.model._shocks(market, names, horizon)
        lowest, best = np.full(len(self.start), np.log(_SMALLEST) - 1), None
        signs = [{"intensity": 1, "loading": -1, "share": 0}[kind] for _, kind in self.fields]
        for factor in (1.0, *_OTHER_STARTS):
            start = np.clip(self.start + np.log(factor) * np.array(signs), lowest, self.highest - 1e-6)
            found = least_squares(objective, start, bounds=(lowest, self.highest), ftol=1e-6, max_nfev=_MOST_STEPS)
            if best is None or found.cost < 0.99 * best.cost:
                best = found
            if np.abs(best.fun[: -len(start) - 1]).max() < _EXACT:
                break
        assert best is not None
        return self.at(allowed(best.x))
