"""1,000 tranches with risk by name on a dask cluster on loopback, of two workers and of one.

Each worker is a process with one thread. The book has been read, and the kernels loaded, before the clock starts. The
scheduler and the client take from the same cores. Times are the best of three, taken in turns.
"""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from bench_books import write_book
from harness import Row, Unavailable, race
from processes import ONE_THREAD
from tranchelet_addin.books.cluster import Cluster
from tranchelet_addin.books.helper import Work
from tranchelet_addin.books.jobs import evaluate
from tranchelet_addin.books.positions import Positions
from tranchelet_addin.books.reading import read_book
from tranchelet_addin.books.report import no_progress
from tranchelet_addin.books.risk import by_name

_TRANCHES = 1_000


class _Counting:
    """A cluster that keeps the busiest worker's share of the tasks of each run."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self.shares: list[float] = []

    def run(self, work: Work, shared: Any, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        taken: Counter[int] = Counter()
        for number, (process, result) in self._cluster.run(_signed, (work, shared), tasks):
            taken[process] += 1
            yield number, result
        self.shares.append(max(taken.values()) / len(tasks))


def _signed(given: tuple[Work, Any], task: Any) -> tuple[int, Any]:
    work, shared = given
    return os.getpid(), work(shared, task)


def _cluster(stack: ExitStack, workers: int) -> _Counting:
    try:
        from distributed import LocalCluster
    except ImportError:
        raise Unavailable("it needs the distributed extra") from None
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    local = stack.enter_context(LocalCluster(n_workers=workers, threads_per_worker=1, env=ONE_THREAD, **where))
    return _Counting(stack.enter_context(Cluster(local.scheduler_address)))


def rows() -> Iterator[Row]:
    if (os.cpu_count() or 1) < 2:
        raise Unavailable("it needs two cores")
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        positions = Positions(read_book(write_book(Path(name) / "book", _TRANCHES))).read()
        pair, single = _cluster(stack, 2), _cluster(stack, 1)
        runs = (partial(evaluate, positions, by_name, no_progress, each, prices=True) for each in (pair, single))
        two, one = race(*runs, rounds=3, turn=0)
    if any(outcome.error for outcome in two.value):
        raise RuntimeError("A trade failed on the cluster.")
    is_same = all(
        a.price == b.price and (a.risk.figures == b.risk.figures).all()
        for a, b in zip(two.value, one.value, strict=True)
    )
    share = max(pair.shares[1:])
    split, note = f"{share:.0%} and {1 - share:.0%}", "the least even of the timed runs"
    yield Row("Two workers: the busier one's tasks", split, "", 100 * share, "%", at_most=60, note=note)
    note = "identical results" if is_same else "THE RESULTS DIFFER"
    yield Row.faster(f"Two workers, {_TRANCHES:,} tranches with risk", two, "one worker", one, 1.5, note)
