"""One name's default time under both approaches, from the same uniforms (Jouanin et al., 2001, figure 2)."""

import math
from typing import NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet.models.intensity.squared_brownian import PaperMargins, SquaredBrownian

MOST_PATHS = 100_000


class ApproachTimes(NamedTuple):
    """By path. Times are in years; one beyond where survival is 1e-9 is cut there."""

    uniforms: Floats
    survival_approach: Floats
    threshold_approach: Floats


def approach_times(paths: int, seed: int = 0) -> ApproachTimes:
    """For a squared Brownian intensity on its own curve (section 3.3.2).

    The survival approach takes the time at which survival falls to the uniform, and the threshold approach that at
    which the integrated intensity passes minus its log. A copula leaves one name's uniform as it is, so none is needed.
    """
    paths = int(checks.between(checks.whole(paths, "Paths"), "Paths", 1, MOST_PATHS))
    generator, margins = np.random.default_rng(checks.whole(seed, "Seed", 0)), PaperMargins(("Name",))
    levels, clock = generator.standard_exponential((paths, 1)), SquaredBrownian()._clock(margins, math.inf)
    latest = clock.times(np.zeros(1, dtype=np.int64), np.array([math.inf]))
    crossed = np.minimum(clock.crossings(clock.draw(paths, generator), levels), latest)
    return ApproachTimes(*(frozen(each[:, 0]) for each in (np.exp(-levels), margins.times(levels), crossed)))
