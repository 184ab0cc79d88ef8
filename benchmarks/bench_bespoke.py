"""A desk's bespoke, its risk and the skew beneath it, beside the last release. Both sides have one thread."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np

from harness import RATE, TODAY, Row, cdx_cells, duration, race
from processes import LAST_RELEASE, current, release

_PROPORTION = "Tranche loss proportion"
_DESK = {"mapping": _PROPORTION, "interpolation": "Correlation", "stochastic": True}


def rows() -> Iterator[Row]:
    for side in (current, release):
        side("desk.load", cells=cdx_cells(), today=str(TODAY), rate=RATE)
    yield _beside("The bespoke's price", 12, _spreads, "desk.bespoke", function="TL_PRICE", **_DESK)
    yield _beside("Its TL_RISK, jumps included", 50, _risks, "desk.bespoke", function="TL_RISK", **_DESK)
    slowest = 0.0
    for terms in product(("None", "At the money", _PROPORTION), ("Correlation", "Expected loss"), (True, False)):
        if (model := dict(zip(_DESK, terms, strict=True))) != _DESK:
            case = f"TL_RISK: {terms[0]}; {terms[1]}; {'stochastic' if terms[2] else 'fixed'} recovery"
            yield _beside(case, 20, _risks, "desk.bespoke", function="TL_RISK", **model)
            slowest = max(slowest, current("desk.bespoke", function="TL_RISK", **model).seconds)
    yield Row("The slowest of those", duration(slowest), "", slowest, "s", at_most=2)
    for stochastic, target in ((True, 5), (False, 3)):
        case = f"Five base correlations, {'stochastic' if stochastic else 'fixed'} recovery"
        yield _beside(case, target, _correlations, "desk.calibration", stochastic=stochastic)


def _beside(case: str, target: float, compare: Callable[[Any, Any], str], job: str, **arguments: Any) -> Row:
    values = [side(job, is_new=False, **arguments).value for side in (current, release)]
    rounds = 2 if arguments.get("function") == "TL_RISK" else 7
    ours, theirs = race(lambda: current(job, **arguments), lambda: release(job, **arguments), rounds=rounds, warm=False)
    return Row.faster(case, ours, LAST_RELEASE, theirs, target, compare(*values))


def _spreads(ours: list[list[Any]], theirs: list[list[Any]]) -> str:
    return f"{dict(ours)['Par spread (bp)']:.4f} bp against {dict(theirs)['Par spread (bp)']:.4f}"


def _risks(ours: list[list[Any]], theirs: list[list[Any]]) -> str:
    mine, other = (np.array([row[1:5] for row in table[1:]]) for table in (ours, theirs))
    cs01, _, jump, recovery = 100 * np.abs(mine - other).max(axis=0) / np.abs(other).max(axis=0)
    return f"CS01, jump and recovery differ by {cs01:.1g}%, {jump:.1g}% and {recovery:.1g}% of the largest"


def _correlations(ours: list[float], theirs: list[float]) -> str:
    return f"they differ by {np.abs(np.subtract(ours, theirs)).max():.0e}"
