"""Roots of rising functions, from a guess."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.pricing import _roots_kernel as secant


class Roots(NamedTuple):
    values: Floats
    slopes: Floats


def rising_roots(
    misses: Callable[[Floats], Floats],
    guesses: Floats,
    bounds: tuple[float, float],
    stride: Floats | float,
    tolerance: float,
    slopes: Floats | float = 0.0,
    *,
    trusts_slopes: bool = True,
) -> Roots:
    """Where each of the `misses` is zero; or the bound, if it is not by then.

    The first step follows `slopes` if they are known, and is at most `stride`. A step within the `tolerance` is the
    last, and is taken on trust: even the first, if it `trusts_slopes`.
    """
    state = np.zeros((secant.IS_DONE + 1, len(guesses)))
    state[secant.LOW], state[secant.HIGH], state[secant.STRIDE], state[secant.SLOPE] = *bounds, stride, slopes
    state[secant.TRIAL] = np.minimum(np.maximum(guesses, bounds[0]), bounds[1])
    for turn in count():
        if secant.advance(state, misses(state[secant.TRIAL]), turn, tolerance if turn or trusts_slopes else 0.0):
            break
    return Roots(state[secant.ROOT], state[secant.SLOPE])
