"""Compiling every kernel at installation, so that no cell waits for one."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import product

from tranchelet import TrancheletError
from tranchelet_addin import call
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.sample import sample_book
from tranchelet_addin.excel.examples import QUOTES, evaluate
from tranchelet_addin.functions.models import KINDS
from tranchelet_addin.functions.registry import FUNCTIONS
from tranchelet_addin.tables.table import Range

# The functions' examples use the Gaussian model on names of one recovery. These reach the kernels that they do not.
_UNEVEN = [QUOTES[0], [*QUOTES[1][:2], 0.25, *QUOTES[1][3:]], *QUOTES[2:4]]
SIMULATED = (
    'TL_PRICE(trade, market, TL_SIMULATION(TL_MODEL("Contagion", 0.3), 5000))',
    'TL_EXPANSION(TL_NTD(basket, 2, "1Y"), market, TL_SIMULATION(0.3, 5000))',
)


def compile_kernels(progress: Callable[[int, int], None]) -> list[str]:
    """Run the example of every function and kind of model, and the sample book. Returns the failures."""
    work: dict[str, Callable[[], object]] = {
        each.example: partial(evaluate, each.example) for each in FUNCTIONS.values()
    }
    work |= {f"{kind} model": partial(_use, kind) for kind in KINDS}
    work |= {formula: partial(evaluate, formula) for formula in SIMULATED}
    work["A bespoke"] = _use_a_bespoke
    failures = []
    for done, (name, run) in enumerate(work.items()):
        progress(done, len(work))
        try:
            run()
        except TrancheletError as error:
            failures.append(f"{name}: {error}")
    failures += price_book(Book(Range(*table) for table in sample_book().items())).problems
    progress(len(work), len(work))
    return failures


def _use(kind: str) -> None:
    model = call("TL_MODEL", kind, *KINDS[kind].sample([str(row[0]) for row in _UNEVEN[1:]]))
    market, tranche = (
        evaluate("TL_MARKET(today, 0.04, quotes)", quotes=_UNEVEN),
        call("TL_TRANCHE", _UNEVEN, 0.1, 0.3, "1Y"),
    )
    call("TL_PRICE", tranche, market, model)
    for name, trade, paths in product(("TL_PRICE", "TL_RISK"), (tranche, call("TL_NTD", _UNEVEN, 2, "1Y")), (0, 5000)):
        with suppress(TrancheletError):  # not every model prices a basket, can be simulated or has risk
            call(name, trade, market, call("TL_SIMULATION", model, paths) if paths else model)


def _use_a_bespoke() -> None:
    """Notionals with no common unit, mapped onto an index."""
    market, names = evaluate("TL_MARKET(today, 0.04, quotes)"), [row[0] for row in QUOTES[1:]]
    pool = [["Name", "Notional"], *([name, (2 + at) ** 0.5] for at, name in enumerate(names))]
    skew = call("TL_MODEL", "Base correlation", None, [["Detach", "Correlation"], [0.03, 0.2], [0.3, 0.5]])
    mapped = call("TL_BESPOKE_MODEL", skew, [["Mapping", "Tranche loss proportion"]], QUOTES, market)
    call("TL_RISK", call("TL_TRANCHE", pool, 0.05, 0.09, "1Y"), market, mapped)
