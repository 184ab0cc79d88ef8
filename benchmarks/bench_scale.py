"""Ten times the names, and the first price of a new process."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from harness import RATE, TODAY, Row, Timed, cdx_quotes, duration, race, timed
from tranchelet import Gaussian, Market, Quotes, Tranche, price, price_all

# Names times levels. The factor's nodes also grow, as the root of the names, but that is not allowed for.
RECURSION_ORDER = 10 * 10
_FIRST_PRICE = """
import harness
from tranchelet_addin import call
cells = harness.cdx_cells()
market, trade = call("TL_MARKET", harness.TODAY, harness.RATE, cells), call("TL_TRANCHE", cells, 0.03, 0.07, "5Y", 100)
print(f"{call('TL_PRICE', trade, market, 0.3, 'Par spread (bp)'):.3f} bp", flush=True)
import os
os._exit(0)  # the interpreter's shutdown comes after the price
"""


def rows() -> Iterator[Row]:
    for label, recoveries in (("equal", [0.4]), ("mixed", [0.25, 0.4, 0.55])):
        large, small = (_mezzanine(copies, recoveries) for copies in (10, 1))
        ours, one = race(lambda large=large: price(*large, 0.3), lambda small=small: price(*small, 0.3))
        error = 1e4 * abs(ours.value.par_spread - price(*large, Gaussian(0.3, resolution=4)).par_spread)
        case = f"3-7% on 1,250 names, {label} recoveries"
        yield Row.costs(case, ours, "125 names", one, RECURSION_ORDER, f"{error:.1g} bp from converged")
    if sys.platform != "win32":
        peak = float(_new_process("import bench_scale; print(bench_scale.peak_megabytes())").stdout)
        case = "Peak memory of a process pricing 0-100% on 1,250 mixed names, at correlations 0.3 and 0.99"
        yield Row(case, f"{peak:.0f} MB", "", peak, "MB", at_most=500)
    with tempfile.TemporaryDirectory() as cache:
        # With Python's bytecode kept, as any installation keeps it, even where this shell has turned that off.
        kept = {"TRANCHELET_CACHE": cache, "PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        cold = timed(lambda: _new_process(_FIRST_PRICE, **kept))
        (warm,) = race(lambda: _new_process(_FIRST_PRICE, **kept), rounds=4)
    yield _first_price("First price of the first run", cold, None)
    yield _first_price("First price of a new process, from launch", warm, 2)


def peak_megabytes() -> float:
    import resource

    tranche, market = _mezzanine(10, [0.25, 0.4, 0.55])
    structure = [Tranche(tranche.pool, *ends, "5Y") for ends in pairwise((0, 0.03, 0.07, 0.1, 0.15, 0.3, 1))]
    for correlation in (0.3, 0.99):
        price_all(structure, market, correlation)
    if sys.platform == "linux":  # where getrusage also counts the parent's peak
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _mezzanine(copies: int, recoveries: list[float]) -> tuple[Tranche, Market]:
    """On copies of the CDX pool, each a little wider than the last."""
    quotes = cdx_quotes()
    names = [f"{name} {copy}" for copy in range(copies) for name in quotes.names]
    spreads = np.concatenate([quotes.spreads * (1 + copy / 100) for copy in range(copies)])
    many = Quotes(names, quotes.tenors, spreads, recoveries=np.resize(recoveries, len(names)))
    return Tranche(names, 0.03, 0.07, "5Y"), Market.bootstrap(TODAY, RATE, many)


def _new_process(script: str, **environment: str) -> "subprocess.CompletedProcess[str]":
    command = [sys.executable, "-c", f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n{script}"]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)


def _first_price(case: str, run: Timed, at_most: float | None) -> Row:
    note = f"{run.value.stdout.strip()}; {'says it is compiling' if 'compiling' in run.value.stderr else 'no notice'}"
    return Row(case, duration(run.seconds), "", run.seconds, "s", at_most=at_most, note=note)
