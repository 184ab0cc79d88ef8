"""The engine's own thread pool: numba's `parallel=True` aborts the process when two threads enter it."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, cached_property
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from tranchelet._stopping import checkpoint
from tranchelet.errors import TrancheletError

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_PREFIX = "tranchelet-kernel"
_ALONE = ContextVar("alone", default=False)


def thread_count() -> int:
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


class _OneBlasThread:
    """While the pool is busy: BLAS's own threads spin as they wait, and took half of a simulation's time."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limit: Any = None

    @cached_property
    def _libraries(self) -> ThreadpoolController:
        return ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = self._libraries.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


ONE_BLAS_THREAD = _OneBlasThread()


@contextmanager
def on_one_thread() -> Iterator[None]:
    """For a caller that has already filled the other cores."""
    token = _ALONE.set(True)
    try:
        yield
    finally:
        _ALONE.reset(token)


def run_all(work: Callable[[_Task], _Result], tasks: Sequence[_Task], *, parallel: bool) -> list[_Result]:
    """Results in the order of the tasks, so that sums do not depend on the number of threads."""

    def checked(task: _Task) -> _Result:
        checkpoint()
        return work(task)

    # A worker that waited on its own pool could deadlock it.
    if not parallel or len(tasks) < 2 or threading.current_thread().name.startswith(_PREFIX):
        return list(map(checked, tasks))
    threads, context = 1 if _ALONE.get() else thread_count(), copy_context()
    with ONE_BLAS_THREAD:
        spread = _pool(threads, os.getpid()).map if threads > 1 else map
        return list(spread(lambda task: context.copy().run(checked, task), tasks))
