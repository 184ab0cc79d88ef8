"""Another process that takes tasks. It is started without the engine, so that both can load that at the same time.

It is a plain subprocess on pipes: `multiprocessing` would run the host's main module again, which inside Excel is its
server.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from importlib import import_module
from typing import IO, Any

# From what all the tasks share, and one task, to its result. Other processes must be able to import it.
Work = Callable[[Any, Any], Any]

WORTH_A_PROCESS = 2.0  # seconds of work, about what one takes to start
_SELDOM = (200_000, 20, 20)  # the collector's thresholds, where it would walk a million small lists again and again
# OpenBLAS's threads otherwise spin for a tenth of a second as it loads, on a core that another process needs.
NO_SPINNING = {"OPENBLAS_THREAD_TIMEOUT": "4"}
_IN_HAND = 3  # tasks sent ahead, so that a helper is not idle while this process is too busy to send
_PIPE_BYTES = 1 << 20  # where that can be set: a whole answer, so that it need not wait to be read
_OPENING, _TASK = b"o", b"t"


class Run:
    """Tasks to share out. Once no more than `few` are unclaimed, a helper takes them one at a time."""

    def __init__(self, work: Work, shared: Any, tasks: Sequence[Any], few: int) -> None:
        self.work, self.shared, self.tasks, self.few = work, shared, tasks, few
        self.unclaimed = deque(range(len(tasks)))
        self.results: deque[tuple[int, Any]] = deque()
        self.opening: bytes | None = None

    def claim(self) -> int | None:
        with suppress(IndexError):
            return self.unclaimed.popleft()
        return None


class Helper:
    def __init__(self) -> None:
        # -P, and this process's own path: a file in the current folder must not stand in for a module.
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        own = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "TRANCHELET_THREADS": "1"}
        # Apart from the terminal, so that Ctrl-C reaches only this process, and no window opens over Excel.
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**NO_SPINNING, **os.environ, **own},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        _widen(self.process.stdout)
        self._feeder: threading.Thread | None = None
        self._is_free = True

    def join(self, run: Run) -> None:
        """Unless it has failed, or has yet to answer a task of an earlier run."""
        if self._is_free and run.unclaimed:
            self._is_free = False
            run.opening = run.opening or packed((run.work, run.shared))  # here, while no work is filling its caches
            self._feeder = threading.Thread(target=self._feed, args=(run, run.opening), daemon=True)
            self._feeder.start()

    def _feed(self, run: Run, opening: bytes) -> None:
        requests, answers = self.process.stdin, self.process.stdout
        assert requests and answers
        sent: deque[int] = deque()
        with suppress(Exception):  # whatever went wrong, the main thread does these tasks again and reports it
            _send(requests, _OPENING + opening)
            _receive(answers)
            while True:
                most = _IN_HAND if len(run.unclaimed) > run.few else 1
                while len(sent) < most and (number := run.claim()) is not None:
                    sent.append(number)
                    _send(requests, _TASK + packed(run.tasks[number]))
                if not sent:
                    break
                run.results.append((sent.popleft(), pickle.loads(_receive(answers))))
            self._is_free = True

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        if self._feeder:
            self._feeder.join(5)
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()


def _widen(pipe: IO[bytes] | None) -> None:
    """Popen's own `pipesize` would refuse to start the process where the system allows less."""
    if sys.platform == "linux" and pipe:
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def collect_seldom() -> None:
    """Once all is loaded and read. That much lasts until the process ends, so the collector need never walk it."""
    gc.freeze()
    gc.set_threshold(*_SELDOM)
    gc.enable()


def packed(value: object) -> bytes:
    return pickle.dumps(value, 5)  # earlier protocols make read-only arrays writable, for which kernels compile anew


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    header = pipe.read(8)
    if len(header) < 8 or len(message := pipe.read(size := int.from_bytes(header))) < size:
        raise EOFError
    return message


def serve() -> None:
    """A helper's life. It ends as soon as its input does, so that it cannot outlive a parent that was killed."""
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows a pending read of standard input can block the loading of a library; and prints must not be answers.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                inbox.put(_receive(requests))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    gc.disable()
    for _ in _warming_up():
        if not inbox.empty():
            break
    collect_seldom()
    while True:
        message = inbox.get()
        if message.startswith(_OPENING):
            work, shared = pickle.loads(message[1:])
            _send(answers, b"")
        else:
            _send(answers, packed(work(shared, pickle.loads(message[1:]))))


def _warming_up() -> Iterator[object]:
    """Steps to take while the book is being read: loading the code, and the kernels, that most books need."""
    from tranchelet import Market, Pool, Quotes, Tranche, name_risk, price

    names = [f"Name {number}" for number in range(20)]
    quotes = Quotes(names, ["1Y"], [[0.01 + number / 1e3] for number in range(20)], recoveries=[0.4] * 20)
    yield (market := Market.bootstrap(date(2026, 3, 20), 0.0, quotes))
    yield import_module(f"{__package__}.actions")
    for measure in (price, name_risk):
        yield measure(Tranche(Pool(names), 0.05, 0.1, "1Y"), market, 0.3)
