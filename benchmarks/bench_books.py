"""`tranchelet price --risk` on large books: the whole command, from starting Python to the last row on disk."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from harness import Row, Unavailable, duration
from tranchelet_addin.books.sample import sample_book, sample_quotes
from tranchelet_addin.books.writing import as_csv

_TRANCHES, _NAMES, _POOL = 1_000, 600, 125
_POINTS = list(pairwise((0.0, 0.03, 0.07, 0.1, 0.15, 0.3)))


class Run(NamedTuple):
    seconds: float
    gigabytes: float


def write_book(folder: Path, tranches: int) -> Path:
    draws, quotes = random.Random(7), sample_quotes(_NAMES)
    names = [row[0] for row in quotes[1:]]
    pools = [[f"Pool {number}", name] for number in range(tranches) for name in draws.sample(names, _POOL)]
    trades = [
        [f"Trade {k}", "Tranche", f"Pool {k}", *_POINTS[k % len(_POINTS)], "5Y", 100, draws.randint(15, 60) / 100]
        for k in range(tranches)
    ]
    tables = {
        "Market": sample_book()["Market"],
        "Quotes": quotes,
        "Pools": [["Pool", "Name"], *pools],
        "Trades": [["Trade", "Product", "Pool", "Attach", "Detach", "Maturity", "Coupon", "Model"], *trades],
    }
    folder.mkdir()
    for name, table in tables.items():
        (folder / f"{name}.csv").write_text(as_csv(table), encoding="utf-8")
    return folder


def run(book: Path, out: Path, cores: int) -> Run:
    """Held to that many cores. Memory is the most that all its processes had resident at once."""
    try:
        import psutil
    except ImportError:
        raise Unavailable("it needs psutil, which the distributed extra brings") from None
    command = [sys.executable, "-m", "tranchelet_addin", "price", str(book), "--risk", "--out", str(out)]
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | {"TRANCHELET_THREADS": str(cores)})
    if hasattr(process, "cpu_affinity"):
        process.cpu_affinity(process.cpu_affinity()[:cores])
    while True:
        try:
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
        except psutil.NoSuchProcess:
            continue  # a helper has just ended
        try:
            if process.wait(0.1):
                raise RuntimeError("tranchelet price failed; its error is above.")
            return Run(time.perf_counter() - start, peak / 1e9)
        except psutil.TimeoutExpired:
            pass


def rows() -> Iterator[Row]:
    if (os.cpu_count() or 1) < 2:
        raise Unavailable("it needs two cores")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        book, larger = write_book(folder / "book", _TRANCHES), write_book(folder / "larger", 10 * _TRANCHES)
        run(write_book(folder / "warm", 10), xlsx := folder / "out.xlsx", 1)
        cases = ((xlsx, 2), (xlsx, 1), (folder / "out.csv", 2))
        two, one, to_csv = map(min, zip(*([run(book, *case) for case in cases] for _ in range(3)), strict=True))
        written = (folder / "out.name-risk.csv").read_bytes().count(b"\n") - 1
        case, note = f"{_TRANCHES:,} tranches with risk by name", f"{written:,} risk rows written; two cores"
        yield Row(f"{case}, to xlsx", duration(two.seconds), "", two.seconds, "s", at_most=20, note=note)
        yield Row(f"{case}, to CSV", duration(to_csv.seconds), "", to_csv.seconds, "s", at_most=20, note=note)
        peak = max(two.gigabytes, to_csv.gigabytes)
        yield Row(f"{case}: memory", f"{peak:.2f} GB", "", peak, "GB", at_most=1, note="all its processes together")
        yield _cores(_TRANCHES, two, one)

        tenfold = run(larger, xlsx, 2)
        times = duration(tenfold.seconds), f"{_TRANCHES:,} tranches: {duration(two.seconds)}"
        ratio, note = tenfold.seconds / two.seconds, f"{tenfold.gigabytes:.2f} GB"
        yield Row("Ten times the book", *times, ratio, "x the cost", at_most=12, note=note)
        yield _cores(10 * _TRANCHES, tenfold, run(larger, xlsx, 1))


def _cores(tranches: int, two: Run, one: Run) -> Row:
    times, note = (duration(two.seconds), f"one core: {duration(one.seconds)}"), "with start-up, reading and writing"
    return Row(f"Two cores, {tranches:,} tranches", *times, one.seconds / two.seconds, "x faster", 1.7, note=note)
