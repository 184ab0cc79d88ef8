"""`tranchelet price --risk` on large books: the whole command, from starting Python to the last row on disk.

The last release runs the same book beside it. Times for 1,000 tranches are the best of three, taken in turns.
"""

import os
import random
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from harness import Row, Timed, Unavailable, duration, race
from processes import LAST_RELEASE, ONE_THREAD, Peer, current, release
from tranchelet_addin.books.reading import read_table
from tranchelet_addin.books.sample import sample_book, sample_quotes
from tranchelet_addin.books.writing import as_csv

_TRANCHES, _NAMES, _POOL = 1_000, 600, 125
_POINTS = list(pairwise((0.0, 0.03, 0.07, 0.1, 0.15, 0.3)))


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


def _start(peer: Peer, book: Path, out: Path, cores: int) -> Any:
    """Held to that many cores, and otherwise as installed: with its bytecode kept, and BLAS left to itself."""
    try:
        import psutil
    except ImportError:
        raise Unavailable("it needs psutil, which the distributed extra brings") from None
    unset = (*ONE_THREAD, "PYTHONDONTWRITEBYTECODE")
    environment = {key: value for key, value in peer.environment.items() if key not in unset}
    command = [peer.python, "-m", "tranchelet_addin", "price", book, "--risk", "--out", out]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, env=environment | {"TRANCHELET_THREADS": str(cores)})
    if hasattr(process, "cpu_affinity"):
        process.cpu_affinity(process.cpu_affinity()[:cores])
    return process


def _finish(process: Any) -> None:
    if process.wait():
        raise RuntimeError("tranchelet price failed; its error is above.")


def run(peer: Peer, book: Path, out: Path, cores: int) -> None:
    _finish(_start(peer, book, out, cores))


def gigabytes(book: Path, out: Path) -> float:
    """The most that all its processes had resident at once. Watching takes from the cores, so this run is not timed."""
    process, peak = _start(current, book, out, 2), 0
    import psutil

    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):  # one has just ended
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
        time.sleep(0.05)
    _finish(process)
    return peak / 1e9


def rows() -> Iterator[Row]:
    if (os.cpu_count() or 1) < 2:
        raise Unavailable("it needs two cores")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        book, warm = write_book(folder / "book", _TRANCHES), write_book(folder / "warm", 10)
        xlsx, csv, released = folder / "out.xlsx", folder / "out.csv", folder / "released.xlsx"
        for peer in (current, release):
            run(peer, warm, xlsx, 1)
        cases = ((current, xlsx, 2), (release, released, 2), (current, xlsx, 1), (current, csv, 2))
        runs = (partial(run, peer, book, out, cores) for peer, out, cores in cases)
        two, before, one, to_csv = race(*runs, rounds=3, turn=0, warm=False)
        written = (folder / "out.name-risk.csv").read_bytes().count(b"\n") - 1
        case, note = f"{_TRANCHES:,} tranches with risk by name", f"{written:,} risk rows written; two cores"
        apart = max(abs(a - b) for a, b in zip(_spreads(xlsx), _spreads(released), strict=True))
        agreement = f"to xlsx, on two cores; par spreads within {apart:.1g} bp of the release's"
        yield Row.faster(case, two, f"release {LAST_RELEASE}", before, 2, agreement)
        yield Row(f"{case}, to xlsx", duration(two.seconds), "", two.seconds, "s", at_most=20, note=note)
        yield Row(f"{case}, to CSV", duration(to_csv.seconds), "", to_csv.seconds, "s", at_most=20, note=note)
        peak = max(gigabytes(book, xlsx), gigabytes(book, csv))
        yield Row(f"{case}: memory", f"{peak:.2f} GB", "", peak, "GB", at_most=1, note="all its processes together")
        yield _cores(_TRANCHES, two, one)

        larger = partial(run, current, write_book(folder / "larger", 10 * _TRANCHES), xlsx)
        tenfold, alone = race(partial(larger, 2), partial(larger, 1), rounds=1, turn=0, warm=False)
        note = f"{gigabytes(folder / 'larger', xlsx):.2f} GB"
        yield Row.costs("Ten times the book", tenfold, f"{_TRANCHES:,} tranches", two, 12, note)
        yield _cores(10 * _TRANCHES, tenfold, alone)


def _spreads(results: Path) -> list[float]:
    headers, *body = read_table(results, "Prices").rows
    return [row[headers.index("Par spread (bp)")] for row in body]


def _cores(tranches: int, two: Timed, one: Timed) -> Row:
    note = "with start-up, reading and writing"
    return Row.faster(f"Two cores, {tranches:,} tranches", two, "one core", one, 1.6, note)
