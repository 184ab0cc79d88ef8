"""A factor model's states one date at a time, and curves read at a time for each name."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.market.market import Market
from tranchelet.models.enumerated import members, subset_products
from tranchelet.models.model import Copula, FactorModel, Model, States

_LEAST = 1e-20


class Given:
    """Default probabilities, and their slopes in the unconditional ones, by (level, name, state)."""

    def __init__(self, states: States, date: int) -> None:
        self.date, self.weights, self._states = date, states.weights, states
        self.chances = states.conditional(slice(date, date + 1), slice(0, len(self.weights)))[0]

    @cached_property
    def slopes(self) -> Floats:
        return np.asarray(self._states.slopes(slice(self.date, self.date + 1), slice(0, len(self.weights)))[0])

    def by_set(self, inside: Floats, outside: Floats) -> Floats:
        """For each set, the mean product of its names' `inside` and the others' `outside`, both by (name, state)."""
        half = len(inside) // 2
        low, high = (subset_products(inside[part], outside[part]) for part in (slice(half), slice(half, None)))
        return np.asarray((high * self.weights) @ low.T).ravel()

    def in_names(self, inside: Floats, outside: Floats, worth: Floats) -> Floats:
        """By (name, state), the derivative of `by_set(inside, outside) @ worth` in `inside`."""
        half, inside = len(inside) // 2, np.maximum(inside, _LEAST)  # so that a name can be divided out of a product
        low, high = (subset_products(inside[part], outside[part]) for part in (slice(half), slice(half, None)))
        table = worth.reshape(len(high), len(low))
        holding = [members(half).T @ (low * (table.T @ high)), members(len(inside) - half).T @ (high * (table @ low))]
        return np.asarray(np.concatenate(holding) / inside * self.weights)


def each_date(model: FactorModel, names: Sequence[str], probabilities: Floats) -> Iterator[Given]:
    """In order, for default probabilities by (date, level, name)."""
    runs = model.states(names, np.ascontiguousarray(probabilities))
    for states in sorted(runs, key=lambda run: run.dates.start):
        yield from (Given(states, date) for date in states.dates)


def own_hazards(market: Market, names: Sequence[str], times: Floats) -> tuple[Floats, Floats]:
    """Each name's hazard and integrated hazard at its own time, for times by (..., name)."""
    curves, rows = market._curves, market._rows(names)
    piece, starts = curves.piece_at(times), np.append(0.0, curves.knots[:-1])
    hazards, reached = curves.hazards[rows, piece], market._integrated_hazards(rows, starts)
    return hazards, reached[piece, np.arange(len(rows))] + hazards * (times - starts[piece])


def is_static(model: Model) -> bool:
    """Whether one draw of uniforms settles every default time."""
    return isinstance(model, Copula) and type(model).default_times is Copula.default_times


def recovers_at_random(model: Model) -> bool:
    return len(model._recovery_bands(np.full(1, 0.4))[0]) > 1
