"""A head start for a command on a large book: its first helper loads the engine while the command itself does."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tranchelet_addin.books.helper import NO_SPINNING, WORTH_A_PROCESS, Helper, collect_seldom

_BYTES_A_SECOND = 150_000  # of a book's files, for each second of pricing
_TURN = 0.0005  # seconds: at Python's usual 0.005, a helper runs dry while its feeder waits for the GIL
STARTED: list[Helper] = []  # for `Cores` to take over. One that nothing takes ends with this process


def seconds_for(book: Path) -> float:
    """A first guess at a book's work, from which to start helpers before it has been read."""
    files = book.glob("*.csv") if book.is_dir() else [book]
    return sum(file.stat().st_size for file in files) / _BYTES_A_SECOND


def is_on_a_book(words: Sequence[str]) -> bool:
    return len(words) > 1 and words[0] in ("price", "hedges", "quote-risk", "explain")


def anticipate(words: Sequence[str]) -> None:
    """Call it with the command line, before the engine is imported. A wrong guess costs only time."""
    if not is_on_a_book(words):
        return
    _tune_this_process()
    if _has_another_core() and not any(word.startswith("--scheduler") for word in words):
        with suppress(OSError, ValueError):
            if seconds_for(Path(words[1])) > WORTH_A_PROCESS:
                STARTED.append(Helper())


def _tune_this_process() -> None:
    for key, value in NO_SPINNING.items():
        os.environ.setdefault(key, value)
    gc.disable()  # until `settle`
    sys.setswitchinterval(_TURN)
    atexit.register(gc.freeze)  # or Python would spend a third of a second collecting as it ends


def settle() -> None:
    """Call it when the book has been read."""
    if not gc.isenabled():
        collect_seldom()


def _has_another_core() -> bool:
    if chosen := os.environ.get("TRANCHELET_THREADS", "").strip():
        return int(chosen) > 1 if chosen.isdecimal() else False
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1) > 1
