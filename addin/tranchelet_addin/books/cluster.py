"""Work spread over a dask.distributed cluster."""

import logging
import pickle
import queue
import re
import time
import uuid
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import cycle
from typing import Any, Self

from tranchelet import TrancheletError, __version__
from tranchelet_addin.books.helper import Work, packed

_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):\d{1,5}")
_CONNECT_SECONDS = 10.0
_SECONDS_WITHOUT_WORKERS = 60.0
_LOCALLY = "or leave out --scheduler to use this machine"


class Cluster:
    """Use it in a `with` block, which connects. TLS comes from dask's own configuration."""

    def __init__(self, address: str) -> None:
        self._address, self._place = address, f"--scheduler {address}"
        if not _ADDRESS.fullmatch(address):
            raise TrancheletError(f"{self._place}: this is not an address. Give tcp://HOST:PORT or tls://HOST:PORT.")

    def __enter__(self) -> Self:
        try:
            from distributed import Client
        except ImportError:
            raise TrancheletError(
                f'{self._place}: a cluster needs an extra. In a checkout, run pip install ".[distributed]".'
            ) from None
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # its faults are reported here, in words
        # In two steps, to have a hold on a client that fails to start: left open, it stalls the process's exit.
        self._client = Client.__new__(Client)
        try:
            self._client.__init__(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except BaseException as error:
            self.__exit__()
            if not isinstance(error, Exception):
                raise
            raise TrancheletError(
                f"{self._place}: no scheduler answered ({error}). Check the address, that the scheduler is running "
                f"and any TLS settings, {_LOCALLY}."
            ) from None
        return self

    def __exit__(self, *error: object) -> None:
        with suppress(OSError, AttributeError):
            self._client.close(timeout=_CONNECT_SECONDS)  # the scheduler then drops whatever is unfinished

    def run(self, work: Work, shared: Any, tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        from distributed import KilledWorker

        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            numbers = {future: number for number, future in enumerate(self._submit(work, shared, tasks))}
            for future in numbers:
                future.add_done_callback(finished.put)
            while numbers:
                number = numbers.pop(future := self._next(finished))
                try:
                    result = pickle.loads(self._result(future))
                except KilledWorker:
                    result = None
                future.release()
                yield number, result
        except TrancheletError:
            raise
        except Exception as error:
            raise TrancheletError(
                f"{self._place}: the cluster failed ({type(error).__name__}: {str(error).strip()[:200]}). Check that "
                f"the scheduler is running, and that it and every worker have Tranchelet {__version__}, {_LOCALLY}."
            ) from None

    def _submit(self, work: Work, shared: Any, tasks: Sequence[Any]) -> list[Any]:
        """dask gives a task to the worker that holds its input, and so all of these to one. It shares out only a
        group, named by the first part of its keys, of more than two tasks a thread; fewer are dealt out here.
        """
        client, name = self._client, f"tranchelet-{uuid.uuid4().hex}"
        threads = client.nthreads()
        seats = sorted((seat, worker) for worker, count in threads.items() for seat in range(count))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task's result, not scattered data, so that it can be made again if its worker dies.
            opening = client.submit(bytes, packed((work, shared)), key=f"{name}-shared")
            keys = [(name, number) for number in range(len(tasks))]
            given = {"opening": opening, "name": name, "version": __version__}
            if len(tasks) > 2 * len(seats):
                return list(client.map(_on_worker, list(map(packed, tasks)), key=keys, **given))
            return [
                client.submit(_on_worker, packed(task), key=key, workers=worker, allow_other_workers=True, **given)
                for task, key, (_, worker) in zip(tasks, keys, cycle(seats))
            ]

    def _next(self, finished: "queue.SimpleQueue[Any]") -> Any:
        seen = time.monotonic()
        while True:
            with suppress(queue.Empty):
                return finished.get(timeout=0.5)
            seen = self._last_staffed(seen)

    def _result(self, future: Any) -> Any:
        """A result can be lost with its worker before it is fetched, and is then worked out again."""
        seen = time.monotonic()
        while True:
            with suppress(TimeoutError):
                return future.result(timeout=_CONNECT_SECONDS)
            seen = self._last_staffed(seen)

    def _last_staffed(self, seen: float) -> float:
        """When the cluster last had a worker. Left to itself, dask would wait for one for ever."""
        if self._client.status != "running":
            raise ConnectionError("the scheduler has gone")
        if self._client.nthreads():
            return time.monotonic()
        if time.monotonic() - seen > _SECONDS_WITHOUT_WORKERS:
            raise TrancheletError(
                f"{self._place}: it has had no worker for {_SECONDS_WITHOUT_WORKERS:g} seconds. Start one, {_LOCALLY}."
            )
        return seen


_opened: dict[str, tuple[Work, Any]] = {}  # on a worker: the latest run's


def _on_worker(task: bytes, opening: bytes, name: str, version: str) -> bytes:
    if version != __version__:
        raise TrancheletError(
            f"--scheduler: a worker has Tranchelet {__version__} and this machine {version}, so their results could "
            "differ. Install one version on both."
        )
    if (opened := _opened.get(name)) is None:
        _opened.clear()
        opened = _opened[name] = pickle.loads(opening)
    work, shared = opened
    return packed(work(shared, pickle.loads(task)))
