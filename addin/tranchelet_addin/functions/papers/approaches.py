"""One name's default time under the survival and the threshold approach."""

from tranchelet import approach_times, checks
from tranchelet_addin.functions.papers.intensities import CATEGORY
from tranchelet_addin.functions.registry import worksheet
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.series import columns

_MOST_ROWS = 10_000


@worksheet(CATEGORY, example="5")
def tl_approach_times(paths: int, seed: int = 0) -> Rows:
    """One name's simulated default times, in years, under the survival and the threshold approach from the same
    uniforms, for a squared Brownian intensity on its own curve (Jouanin et al., figure 2).

    paths: How many rows, up to 10,000.
    seed: A whole number that decides the draws; 0 if left out.
    """
    times = approach_times(int(checks.between(paths, "Paths", 1, _MOST_ROWS)), seed)
    return columns(dict(zip(("Uniform", "Survival approach", "Threshold approach"), times, strict=True)))
