"""The tables that stand in for scipy's distributions, and the guess that stands in for a search."""

import math

import numpy as np
import pytest
from scipy import stats

from tranchelet.pricing.simulation import _payoff_kernel, latent


@pytest.mark.parametrize("degrees", [1.0, 4.5, 200.0, math.inf])
def test_tables_agree_with_scipy(degrees):
    law = stats.norm() if math.isinf(degrees) else stats.t(degrees)
    tails = np.geomspace(1e-7, 0.49, 500)
    chances = np.append(tails, 1 - tails[250:])
    values, slopes = latent.thresholds(degrees, chances)
    assert law.cdf(values) == pytest.approx(chances, rel=1e-8)
    assert slopes * law.pdf(values) == pytest.approx(1, rel=1e-6)
    assert latent.probabilities(degrees, values) == pytest.approx(chances, rel=0, abs=1e-10)


@pytest.mark.parametrize("dates", [[0, 2], [0, 0.01, 0.26, 0.51, 0.8], [1, 1.1, 1.2, 1.3, 5, 9], [0, 1, 7, 7.1, 7.2]])
def test_a_default_falls_to_the_first_date_not_before_it(dates):
    dates = np.array(dates, dtype=float)
    times = np.append(dates, np.linspace(0, dates[-1], 301))
    places = np.arange(2.0 * len(dates)).reshape(-1, 2) / 2
    found = _payoff_kernel.linear(times[:, None, None], dates, np.ones(1), places)[:, 0]
    assert np.array_equal(found, np.searchsorted(dates, times))
