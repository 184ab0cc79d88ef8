"""Checks on single inputs. `what` is the place that the error names."""

import difflib
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from numbers import Real

import numpy as np

from tranchelet.errors import TrancheletError

__all__ = ["between", "choice", "flag", "fraction", "number", "whole"]  # the public ones


def number(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, float | Real) or not math.isfinite(value):
        raise TrancheletError(f"{what}: {value!r} is not a number. Give a finite number.")
    return float(value)


def between(value: object, what: str, low: float, high: float) -> float:
    """A decimal in [low, high]. One that looks like a percentage gets a hint, never a guess."""
    result = number(value, what)
    if not low <= result <= high:
        raise TrancheletError(f"{what}: {outside(result, low, high)}")
    return result


def outside(value: float, low: float, high: float) -> str:
    fits_as_percent = high <= 1 and low <= value / 100 <= high
    remedy = f"For {value:g}%, write {value / 100:g}." if fits_as_percent else "Give a value in that range."
    return f"{value:g} is not between {low:g} and {high:g}. {remedy}"


def fraction(value: object, what: str) -> float:
    return between(value, what, 0.0, 1.0)


def amount(value: object, what: str) -> float:
    """A positive sum of money."""
    result = number(value, what)
    if not 1e-12 <= result <= 1e18:
        raise TrancheletError(f"{what}: {result:g} is not a usable amount. Give a positive one, up to 1e18.")
    return result


def running(value: object, what: str) -> float:
    """A spread or coupon, as a decimal."""
    result = number(value, what)
    if not 0 <= result <= 1e4:
        raise TrancheletError(f"{what}: {result * 1e4:,g} bp is out of range. Give one from 0 to 100,000,000 bp.")
    return result


def whole(value: object, what: str, low: int = 1) -> int:
    result = number(value, what)
    if result != int(result) or result < low:
        raise TrancheletError(f"{what}: {result:g} will not do. Give a whole number, {low} or more.")
    return int(result)


def flag(value: object, what: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TrancheletError(f"{what}: {value!r} is neither true nor false. Give one of the two.")
    return bool(value)


@lru_cache(maxsize=4096)
def squeezed(text: str) -> str:
    """The form in which headers, keys and choices are compared: no case, spacing or hyphens."""
    return "".join(text.replace("_", " ").replace("-", " ").split()).casefold()


def nearest(text: str, known: Iterable[str], cutoff: float = 0.0) -> str | None:
    by_key = {squeezed(option): option for option in known}
    matches = difflib.get_close_matches(squeezed(text)[:100], by_key, n=1, cutoff=cutoff)
    return by_key[matches[0]] if matches else None


def choice(value: object, what: str, options: Sequence[str]) -> str:
    """The option that `value` spells, in its canonical spelling."""
    if isinstance(value, str):
        for option in options:
            if value == option or squeezed(value) == squeezed(option):
                return option
    hint = f"The nearest is '{close}'; choose" if (close := nearest(str(value), options, cutoff=0.6)) else "Choose"
    raise TrancheletError(f"{what}: {value!r} is not known. {hint} from {', '.join(options)}.")


def names(values: Iterable[object], what: str) -> tuple[str, ...]:
    """At least one name, each of them text and none repeated."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise TrancheletError(f"{what}: {values!r} is not a list of names. Give a list.")
    if getattr(values, "ndim", 1) > 1:
        raise TrancheletError(f"{what}: a whole table is not a list of names. Give its column of names, or its index.")
    given = tuple(values)
    if not given:
        raise TrancheletError(f"{what}: there are no names. Give at least one.")
    for value in given:
        if not isinstance(value, str) or not value.strip():
            raise TrancheletError(f"{what}: {value!r} is not a name. Give each name as text.")
    result = tuple(map(str, given))
    if len(set(result)) < len(result):
        repeated = next(name for name, count in Counter(result).items() if count > 1)
        raise TrancheletError(f"{what}: {repeated} appears more than once. Keep one entry for each name.")
    return result


def store(instance: object, **fields: object) -> None:
    """Set checked fields on a frozen dataclass, from its `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
