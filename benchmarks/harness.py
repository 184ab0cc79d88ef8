"""What the benchmarks share: interleaved timing, the CDX pool, and result rows.

A topic is a file `bench_<topic>.py` whose `rows()` yields `Row`s. `bench_tranche.py` is a short example.
"""

import csv
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tranchelet import Market, Quotes

ROOT = Path(__file__).resolve().parent.parent
TODAY, RATE, MATURITY = date(2007, 3, 20), 0.05, date(2012, 6, 20)
_CDX = ROOT.parent / "shared" / "data" / "CDX_NA_IG_S7_SPREADS.csv"


class Unavailable(Exception):
    """A topic cannot run on this machine; the message says what it lacks."""


class Timed(NamedTuple):
    seconds: float
    value: Any


def timed(work: Callable[[], Any]) -> Timed:
    """Run once. Work that returns a `Timed` has timed itself, as a peer in another process does."""
    start = time.perf_counter()
    value = work()
    seconds = time.perf_counter() - start
    return value if isinstance(value, Timed) else Timed(seconds, value)


def race(*contenders: Callable[[], Any], rounds: int = 7, turn: float = 0.1, warm: bool = True) -> list[Timed]:
    """Each one's best time, and the value of its first run, which warms it up and is not timed. Without `warm` there
    is no such run, and no value.

    They take turns of about `turn` seconds, so that a busy spell on the machine falls on all alike.
    """
    values = [timed(work).value if warm else None for work in contenders]
    best = [math.inf] * len(contenders)
    for _ in range(rounds):
        for index, work in enumerate(contenders):
            end = time.perf_counter() + turn
            best[index] = min(best[index], timed(work).seconds)
            while time.perf_counter() < end:
                best[index] = min(best[index], timed(work).seconds)
    return list(map(Timed, best, values))


def duration(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


@dataclass(frozen=True)
class Row:
    """`figure` is what the target is about. `note` says how accurate each side is."""

    case: str
    ours: str
    peer: str
    figure: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""

    @staticmethod
    def faster(case: str, ours: Timed, peer: str, theirs: Timed, at_least: float | None, note: str = "") -> "Row":
        """How many times faster than a peer."""
        times = duration(ours.seconds), f"{peer}: {duration(theirs.seconds)}"
        return Row(case, *times, theirs.seconds / ours.seconds, "x faster", at_least=at_least, note=note)

    @staticmethod
    def costs(case: str, ours: Timed, unit: str, one: Timed, at_most: float | None, note: str = "") -> "Row":
        """The cost as a multiple of a unit of work, such as one price."""
        times = duration(ours.seconds), f"{unit}: {duration(one.seconds)}"
        return Row(case, *times, ours.seconds / one.seconds, "x the cost", at_most=at_most, note=note)

    @property
    def met(self) -> bool:
        high_enough = self.at_least is None or self.figure >= self.at_least
        return high_enough and (self.at_most is None or self.figure <= self.at_most)

    @property
    def target(self) -> str:
        bounds = {"at least": self.at_least, "at most": self.at_most}
        words = " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)
        return words and f"{words}: {'met' if self.met else 'MISSED'}"


def cdx_cells() -> list[list[Any]]:
    """CDX.NA.IG series 7 as a range of quotes. Equal calls share a handle, so change a cell between timed calls."""
    if not _CDX.exists():
        raise Unavailable(f"it needs {_CDX.name} in ../shared/data")
    with _CDX.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    return [["Name", *header[1:]], *([row[0], *map(float, row[1:])] for row in rows)]


@cache
def cdx_quotes() -> Quotes:
    header, *rows = cdx_cells()
    spreads = [[spread / 1e4 for spread in row[1:-1]] for row in rows]
    return Quotes([row[0] for row in rows], header[1:-1], spreads, recoveries=[row[-1] for row in rows])


@cache
def cdx_market() -> Market:
    return Market.bootstrap(TODAY, RATE, cdx_quotes())
