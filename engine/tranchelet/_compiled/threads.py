"""The engine's own thread pool: numba's `parallel=True` aborts the process when two threads enter it."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from tranchelet.errors import TrancheletError

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_PREFIX = "tranchelet-kernel"


def _thread_count() -> int:
    chosen = os.environ.get("TRANCHELET_THREADS", "").strip()
    if not chosen:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not chosen.isdecimal() or int(chosen) < 1:
        raise TrancheletError(f"TRANCHELET_THREADS: {chosen!r} is not a count. Set it to 1 or more, or unset it.")
    return int(chosen)


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process too: a forked child inherits the pool but none of its threads.
    return ThreadPoolExecutor(threads, _PREFIX)


def run_all(work: Callable[[_Task], _Result], tasks: Sequence[_Task], *, parallel: bool) -> list[_Result]:
    """Results in the order of the tasks, so that sums do not depend on the number of threads."""
    # A worker that waited on its own pool could deadlock it.
    if parallel and len(tasks) > 1 and not threading.current_thread().name.startswith(_PREFIX):
        threads = _thread_count()
        if threads > 1:
            return list(_pool(threads, os.getpid()).map(work, tasks))
    return [work(task) for task in tasks]
