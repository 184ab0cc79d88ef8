"""Work spread over this machine's cores.

Much of a price is Python, which threads cannot share out, so the help comes from other processes. This process works
too and never waits for them, so a helper that is slow to start, is blocked or dies costs only its help.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import Any, Protocol, Self

from tranchelet.host import on_one_thread, thread_count
from tranchelet_addin.books.head_start import STARTED
from tranchelet_addin.books.helper import WORTH_A_PROCESS, Helper, Run, Work

_LONGEST_UNAIDED = 0.25  # seconds of work from which to judge the rest
_FEW_A_CORE = 4  # tasks
_MOST_HELD = 200  # results that may wait for their turn


class Workers(Protocol):
    def run(self, work: Work, shared: Any, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Each task's number and result, in any order. The result is None if the task killed whatever ran it."""


class Cores:
    """Use it in a `with` block, which ends the helpers. TRANCHELET_THREADS caps how many cores it takes."""

    def __init__(self) -> None:
        self._cores = thread_count()
        self._helpers: list[Helper] = []

    def __enter__(self) -> Self:
        while STARTED:
            self._helpers.append(STARTED.pop())
        return self

    def __exit__(self, *error: object) -> None:
        while self._helpers:
            self._helpers.pop().stop()

    def expect(self, seconds: float) -> None:
        """Start as many helpers as this much work is worth."""
        while len(self._helpers) + 1 < min(self._cores, seconds / WORTH_A_PROCESS):
            try:
                self._helpers.append(Helper())
            except OSError:  # a policy may forbid child processes
                self._cores = len(self._helpers) + 1

    def run(self, work: Work, shared: Any, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        run = Run(work, shared, tasks, few=_FEW_A_CORE * self._cores)
        left, seconds, done = dict.fromkeys(range(len(tasks))), 0.0, 0
        try:
            while left:
                # With nothing left to claim, it takes over from the helpers, the task sent last first.
                number = run.claim()
                number = next(reversed(left)) if number is None else number
                for helper in self._helpers:
                    helper.join(run)
                started = time.perf_counter()
                with on_one_thread() if self._helpers and run.unclaimed else nullcontext():
                    run.results.append((number, work(shared, tasks[number])))
                seconds += time.perf_counter() - started if done else 0.0  # the first also loads the kernels
                if seconds > _LONGEST_UNAIDED:
                    self.expect(min(seconds / done, WORTH_A_PROCESS) * len(run.unclaimed))
                done += 1
                while run.results:
                    number, result = run.results.popleft()
                    if number in left:
                        del left[number]
                        yield number, result
        finally:
            run.unclaimed.clear()


def in_order(work: Work, tasks: Sequence[Any], cores: Cores | None) -> Iterator[Any]:
    """The results of tasks that share nothing, of which only so many are in memory at once."""
    if cores is None:
        yield from (work(None, task) for task in tasks)
        return
    for first in range(0, len(tasks), _MOST_HELD):
        held, due = {}, 0
        for number, result in cores.run(work, None, tasks[first : first + _MOST_HELD]):
            held[number] = result
            while due in held:
                yield held.pop(due)
                due += 1
