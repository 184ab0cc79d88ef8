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
_TOO_MANY_TO_ENUMERATE = 'TL_PRICE(trade, market, TL_SIMULATION(TL_MODEL("Contagion", 0.3), 5000))'


def compile_kernels(progress: Callable[[int, int], None]) -> list[str]:
    """Run the example of every function and kind of model, and the sample book. Returns the failures."""
    work: dict[str, Callable[[], object]] = {
        each.example: partial(evaluate, each.example) for each in FUNCTIONS.values()
    }
    work |= {f"{kind} model": partial(_use, kind) for kind in KINDS}
    work[_TOO_MANY_TO_ENUMERATE] = partial(evaluate, _TOO_MANY_TO_ENUMERATE)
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
