import numpy as np
import pytest

from tranchelet import TrancheletError, approach_times


def survival(times):
    return np.cosh(np.sqrt(2) * times) ** -0.5


def test_both_approaches_have_equation_16_as_their_margin():
    paths = 10_000
    uniforms, by_survival, by_threshold = approach_times(paths, seed=3)
    assert survival(by_survival) == pytest.approx(uniforms, rel=1e-9)
    kolmogorov = np.abs(np.sort(survival(by_threshold)) - (np.arange(paths) + 0.5) / paths).max()
    assert kolmogorov < 1.95 / paths**0.5  # one chance in a thousand
    assert np.array_equal(by_threshold, approach_times(paths, seed=3).threshold_approach)


@pytest.mark.parametrize(
    ("arguments", "place"), [((0,), "Paths"), ((1e9,), "Paths"), ((2.5,), "Paths"), ((5, -1), "Seed")]
)
def test_refusals(arguments, place):
    with pytest.raises(TrancheletError, match=place):
        approach_times(*arguments)
