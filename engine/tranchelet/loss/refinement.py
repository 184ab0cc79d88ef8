"""How fine a grid a result needs. The answer is a real number, so that results do not step as inputs move."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from tranchelet._arrays import Floats

_Value = TypeVar("_Value", float, Floats)
_FINEST = 40


class Refinement(NamedTuple):
    effort: float  # between two grids' numbers, a mixture of the two
    error: float


def refined(error_of: Callable[[int], float], is_last: Callable[[int], bool], tolerance: float) -> Refinement:
    """A grid is taken whole if its error is within half the tolerance, and less and less of it up to the tolerance."""
    errors, effort, left = [math.inf], 0.0, 1.0
    while left:
        grid = len(errors)
        errors.append(error_of(grid))
        spare = 1.0 if grid == _FINEST or is_last(grid) else min(max(2 - 2 * errors[grid] / tolerance, 0.0), 1.0)
        taken = spare * spare * (3 - 2 * spare)
        effort, left = effort + left * taken * grid, left * (1 - taken)
    return Refinement(effort, mixed(effort, errors.__getitem__))


def mixed(effort: float, on_grid: Callable[[int], _Value]) -> _Value:
    coarser, share = math.floor(effort + 1e-12), effort % 1
    if not 1e-12 < share < 1 - 1e-12:
        return on_grid(coarser)
    return (1 - share) * on_grid(coarser) + share * on_grid(coarser + 1)


def finer(effort: float) -> int:
    """The finer of the grids that an effort mixes."""
    return math.ceil(effort - 1e-12)
