import platform
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info

from support.markets import mixed_market
from tranchelet import NthToDefault, Pool, Tranche, TrancheletError, price_all
from tranchelet._compiled.threads import run_all
from tranchelet.loss import _flat_kernel as flat
from tranchelet.loss import _recursion_kernel as recursion
from tranchelet.models import _gaussian_kernel as gaussian


def heavy_trades():
    market = mixed_market(125, 300)
    tranches = [Tranche(Pool(market.names), *ends, "5Y") for ends in pairwise((0, 0.03, 0.3, 0.7, 1))]
    return [*tranches, NthToDefault(Pool(market.names[:30]), 5, "5Y")], market, 0.6


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64", "arm64", "aarch64"), reason="other assembly")
@pytest.mark.parametrize("name", ["conditional", "distribution", "crossing_rates"])
def test_the_hot_loops_are_packed_vector_instructions(name):
    chances, weights, mix = np.full((1, 1, 4, 8), 0.1), np.ones(8), np.ones((4, 1, 1))
    steps = np.ones((4, 1), np.int64)
    kernel, arguments = {
        "conditional": (gaussian.conditional, (np.zeros((1, 1, 4)), np.zeros(4), np.ones(4), weights)),
        "distribution": (
            recursion.distribution,
            (chances, weights, mix, steps, steps[:, 0].copy(), 3, 0.0, mix[:0], 1.0),
        ),
        "crossing_rates": (recursion.crossing_rates, (chances, chances, weights, mix, np.ones((1, 4)), 3)),
    }[name]
    kernel(*arguments)
    if kernel.stats.cache_hits:  # code from the cache cannot be inspected
        kernel = numba.jit(**kernel.targetoptions)(kernel.py_func)
        kernel(*arguments)
    assembly = kernel.inspect_asm(tuple(map(numba.typeof, arguments)))
    packed = re.findall(r"\bv?(?:mul|fn?m(?:add|sub)\d+)pd\b|\bf(?:mul|mla|mls)(?:\.2d|\s+v\d+\.2d)", assembly)
    scalar = re.findall(r"\bv?(?:mul|fn?m(?:add|sub)\d+)sd\b|\bf(?:mul|madd|msub)\s+d\d", assembly)
    assert len(packed) > 5 * max(len(scalar), 1)


@pytest.mark.parametrize(("kernels", "correlation"), [(flat, 0.6), (recursion, 0.99)])
def test_any_number_of_threads_gives_the_same_bits(monkeypatch, kernels, correlation):
    workers, results, distribution = set(), [], kernels.distribution

    def watched(*arguments):
        workers.add(threading.get_ident())
        return distribution(*arguments)

    monkeypatch.setattr(kernels, "distribution", watched)
    for threads in ("1", "2", "5"):
        monkeypatch.setenv("TRANCHELET_THREADS", threads)
        results.append(price_all(*heavy_trades()[:2], correlation))
        assert (len(workers) > 1) == (threads != "1")
    assert results[0] == results[1] == results[2]


def test_callers_may_price_at_the_same_time(monkeypatch):
    monkeypatch.setenv("TRANCHELET_THREADS", "2")
    arguments = heavy_trades()
    with ThreadPoolExecutor(4) as callers:
        results = list(callers.map(lambda _: price_all(*arguments), range(4)))
    assert results == [price_all(*arguments)] * 4


def test_work_may_hand_out_more_work(monkeypatch):
    monkeypatch.setenv("TRANCHELET_THREADS", "2")
    assert run_all(lambda k: sum(run_all(abs, [k, -k], parallel=True)), range(4), parallel=True) == [0, 2, 4, 6]


def test_a_bad_thread_count_is_refused(monkeypatch):
    monkeypatch.setenv("TRANCHELET_THREADS", "many")
    with pytest.raises(TrancheletError, match="TRANCHELET_THREADS"):
        run_all(abs, [1, 2], parallel=True)


def test_blas_keeps_to_one_thread_only_while_the_pool_works():
    def most(_=None):
        return max((each["num_threads"] for each in threadpool_info() if "numpy" in each["filepath"]), default=1)

    before = most()
    assert run_all(most, [1, 2, 3], parallel=True) == [1, 1, 1]
    assert most() == before
