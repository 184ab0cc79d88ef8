"""Laws that are known state by state on a small basket. Set s holds name i when bit i of s is 1."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache

import numpy as np

from tranchelet._arrays import Floats, frozen
from tranchelet.models._sets_kernel import add_subsets, products

MOST_NAMES = 12


class SetLaw(ABC):
    """`start` conditions on there being no default by then; times are not before it."""

    method, is_exact = "every default state", True

    @abstractmethod
    def states(self, times: Floats, start: float = 0.0) -> Floats:
        """The probability of each set of defaults, by (time, set)."""


class BasketLaw(SetLaw):
    """Also when names default, and in what order."""

    @abstractmethod
    def joint_survival(self, times: Floats) -> Floats:
        """The probability that every name outlives its own time, for times by (row, name)."""

    @abstractmethod
    def nth_rates(self, times: Floats, rank: int, start: float = 0.0) -> Floats:
        """The density of each name's being the `rank`-th default, by (time, name). Ties fall in random order."""

    @property
    def breaks(self) -> Floats:
        """The times, from today on, at which the law starts afresh: the densities may jump, and then be steep."""
        return np.empty(0)


@cache
def members(count: int) -> Floats:
    """By (set, name): 1 if the set holds the name."""
    return frozen((np.arange(2**count)[:, None] >> np.arange(count)) & 1)


def subset_products(inside: Floats, outside: Floats) -> Floats:
    """By (set, state): the product of its names' `inside` and the other names' `outside`, both by (name, state)."""
    return products(np.array(inside, order="C"), np.array(outside, order="C"))


def over_subsets(values: Floats, sign: float = 1.0) -> Floats:
    """Each set's sum of the values of its subsets, along the last axis. A `sign` of -1 undoes that."""
    result = np.array(values, dtype=float, order="C")
    add_subsets(result.reshape(-1, values.shape[-1]), sign)
    return result


def states_from_survival(survival: Floats) -> Floats:
    """From the probability that all of each set survive, the probability that just each set has defaulted."""
    return over_subsets(survival[..., ::-1], -1.0)


def listed_names(names: Sequence[str], chosen: int) -> str:
    return ", ".join(name for at, name in enumerate(names) if chosen >> at & 1)
