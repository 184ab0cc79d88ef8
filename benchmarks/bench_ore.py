"""An uneven bespoke beside ORE, each on one thread.

ORE has no mapping, and one recovery grid for all names, so under stochastic recovery every name has 40%.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from harness import Row, Timed, race
from processes import current, ore

_USUAL, _FINEST = {"buckets": 372, "steps": 64}, {"buckets": 3000, "steps": 128}  # the first is its examples'
_TERMS = {"today": "2026-03-20", "maturity": "2031-06-20", "rate": 0.04, "skew": [[0.05, 0.27], [0.09, 0.38]]}


def rows() -> Iterator[Row]:
    draw = np.random.default_rng(3)
    hazards, sizes = np.exp(draw.normal(-4.6, 0.8, 100)), draw.choice([5, 7.5, 8.3, 10, 12.5], 100)
    cases = {"Mixed recoveries": draw.choice([0.2, 0.25, 0.3, 0.35, 0.4], 100), "Stochastic recovery": [0.4] * 100}
    for case, recoveries in cases.items():
        names = [[f"N{k}", *row] for k, row in enumerate(np.column_stack([sizes, recoveries, hazards]).tolist())]
        terms = _TERMS | {"names": names, "stochastic": case == "Stochastic recovery"}
        ours, theirs = race(partial(current, "desk.unmapped", **terms), partial(_in_ore, **terms, **_USUAL), rounds=3)
        spread, finest = current("desk.unmapped", is_new=False, **terms).value, _in_ore(**terms, **_FINEST).value
        note = f"ours {spread:.3f} bp; theirs {theirs.value:.3f}, and {finest:.3f} on 3,000 buckets and 128 steps"
        yield Row.faster(f"{case}, through TL_PRICE", ours, "ORE, 372 buckets and 64 steps", theirs, 300, note)


def _in_ore(**terms: object) -> Timed:
    return Timed(*ore("in_ore.tranche", **terms).value)
