"""A simulated first-to-default against FinancePy, and a CDO-squared against plain compiled Monte Carlo."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from harness import RATE, TODAY, Row, Timed, cdx_market, race
from processes import financepy, load_cdx
from tranchelet import Gaussian, Market, Pool, Quotes, first_to_default, price
from tranchelet.models.matrix import MatrixCopula
from tranchelet.models.simulation import Simulation
from tranchelet.models.student import StudentT
from tranchelet.products.nested import CDOSquared, InnerTranche

CORRELATION, NAMES, PATHS = 0.3, 10, 200_000


def rows() -> Iterator[Row]:
    with _one_thread():
        yield _against_plain(0.1, 0.3, at_least=10)
        yield _against_plain(0.0, 0.1, at_least=None)
        yield _against_plain(0.5, 1.0, at_least=None)
        yield from _memory()
        yield _first_to_default(None, their_paths=5_000, at_least=30)
        yield _first_to_default(5.0, their_paths=500, at_least=200)


@contextmanager
def _one_thread() -> Iterator[None]:
    """The peers have one each."""
    before, os.environ["TRANCHELET_THREADS"] = os.environ.get("TRANCHELET_THREADS", ""), "1"
    try:
        yield
    finally:
        os.environ["TRANCHELET_THREADS"] = before


def _first_to_default(degrees: float | None, their_paths: int, at_least: float) -> Row:
    market, matrix = cdx_market(), CORRELATION + (1 - CORRELATION) * np.eye(NAMES)
    trade = first_to_default(Pool(market.names[:NAMES]), "5Y")
    model = Simulation(MatrixCopula(trade.pool.names, matrix, degrees), PATHS)
    load_cdx()
    ours, theirs = race(
        lambda: price(trade, market, model),
        lambda: financepy(
            "basket.first_to_default", names=NAMES, correlation=CORRELATION, degrees=degrees, paths=their_paths
        ),
        rounds=5,
    )
    exact = price(trade, market, StudentT(CORRELATION, degrees) if degrees else Gaussian(CORRELATION)).par_spread
    spread, error = 1e4 * ours.value.par_spread, 1e4 * ours.value.standard_error
    speeds = PATHS / ours.seconds, their_paths / theirs.seconds
    return Row(
        f"First-to-default on {NAMES} names, {'Student t' if degrees else 'Gaussian'} matrix, one thread",
        f"{speeds[0]:,.0f} paths/s",
        f"FinancePy: {speeds[1]:,.0f} paths/s",
        speeds[0] / speeds[1],
        "x faster",
        at_least=at_least,
        note=f"ours {spread:.1f} ± {error:.1f} bp, exact {1e4 * exact:.1f}",
    )


def cdo_squared(attach: float, detach: float) -> tuple[CDOSquared, Market]:
    """300 names about 60 bp, in 8 random pools of 100 with a 4-8% tranche of each."""
    generator, names = np.random.default_rng(1), [f"Name {number}" for number in range(300)]
    spreads = np.outer(0.005 * generator.lognormal(0, 0.6, 300), [0.8, 1.0])
    market = Market.bootstrap(TODAY, RATE, Quotes(names, ["3Y", "5Y"], spreads, recoveries=0.4))
    # Each run of three pools covers every name once.
    pools = np.concatenate([generator.permutation(names) for _ in range(3)]).reshape(9, 100)[:8]
    return CDOSquared([InnerTranche(Pool(pool), 0.04, 0.08) for pool in pools], attach, detach, "5Y"), market


def _against_plain(attach: float, detach: float, at_least: float | None) -> Row:
    from plain_cdo_squared import plain_price

    trade, market = cdo_squared(attach, detach)
    ours, plain = race(
        lambda: price(trade, market, CORRELATION), lambda: plain_price(trade, market, CORRELATION, PATHS), rounds=5
    )
    (spread, error), result = plain.value, ours.value
    # Plain Monte Carlo's error falls as the root of its time.
    needed = Timed(plain.seconds * (error / result.standard_error) ** 2, None)
    note = (
        f"ours {1e4 * result.par_spread:.1f} ± {1e4 * result.standard_error:.2f} bp; "
        f"plain {1e4 * spread:.1f} ± {1e4 * error:.2f} bp from {PATHS:,} paths, its time scaled to our error"
    )
    case = f"CDO-squared {attach:.0%}-{detach:.0%}, 300 names in 8 pools of 100, to the same error, one thread"
    return Row.faster(case, ours, "plain compiled Monte Carlo", needed, at_least, note)


def _memory() -> Iterator[Row]:
    if not Path("/proc/self/status").exists():
        return
    script = (
        "from bench_simulation import *; price(*cdo_squared(0.1, 0.3), Simulation(CORRELATION, 2_000_000)); "
        "print(Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0])"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parent, capture_output=True, check=True)
    megabytes = int(run.stdout) / 1024
    yield Row(
        "That CDO-squared at 2,000,000 paths: the process's peak",
        f"{megabytes:.0f} MB",
        "",
        megabytes,
        "MB",
        at_most=500,
    )
