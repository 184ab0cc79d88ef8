"""One correlation has a kernel of its own. The same loading given name by name takes the general one."""

import math

import numpy as np
import pytest

from support.markets import mixed_market
from tranchelet import Gaussian, Pool, StochasticRecovery, Tranche, price
from tranchelet.loss import _flat_kernel as flat


@pytest.fixture
def runs(monkeypatch):
    made, distribution = [], flat.distribution
    monkeypatch.setattr(flat, "distribution", lambda *given: made.append(given) or distribution(*given))
    return made


@pytest.mark.parametrize("seed", range(24))
def test_a_tranche_is_as_by_the_general_kernel(runs, seed):
    draw = np.random.default_rng(seed)
    count, correlation = int(draw.integers(40, 70)), float(draw.choice([0, 0.02, 0.3, 0.6, 0.9]))
    market = mixed_market(count, float(draw.choice([20, 300, 2000])))
    pool = Pool(market.names, draw.choice([5, 8.3, 10], count).tolist() if seed % 2 else None)
    attach = float(draw.choice([0, 0.03, 0.15, 0.5]))
    terms = {"start": "1Y", "early_defaults": "Drop out"} if seed % 3 == 1 else {}
    tranche = Tranche(pool, attach, min(attach + float(draw.choice([0.02, 0.25])), 1), "3Y", 0.01, **terms)
    wrap = StochasticRecovery if seed % 3 == 2 else lambda copula: copula
    general = price(tranche, market, wrap(Gaussian(loadings=dict.fromkeys(market.names, math.sqrt(correlation)))))
    assert not runs
    assert price(tranche, market, wrap(Gaussian(correlation))).upfront == pytest.approx(general.upfront, abs=1e-9)
    assert runs
