"""Every worksheet function that takes a model or a pool: on every kind of model, product and size of pool.

Each runs its own example, with the pool, trade and model swapped. Curves have five pillars.
"""

import re
import threading
import time
from collections import deque
from collections.abc import Iterator
from functools import cache
from itertools import groupby, product
from typing import Any, NamedTuple

from tranchelet import Model, Pool, Trade, TrancheletError
from tranchelet._stopping import STOP, Cancelled
from tranchelet_addin import call
from tranchelet_addin.books.sample import sample_quotes
from tranchelet_addin.excel.examples import evaluate
from tranchelet_addin.functions.models import KINDS
from tranchelet_addin.functions.registry import FUNCTIONS, Function

SIZES = (6, 12, 16, 125)  # 12 is the most that a model enumerates, and 16 that a named method does
PRODUCTS = ("tranche", "first-to-default", "third-to-default", "CDO-squared", "basket of baskets")


class Case(NamedTuple):
    function: str
    kind: str
    product: str
    names: int
    is_even: bool

    def __str__(self) -> str:
        pool = f"{self.names} {'equal' if self.is_even else 'uneven'} names"
        return ", ".join(filter(None, [self.function, self.kind, self.product, pool]))


class _Deadline(threading.Event):
    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.end = time.process_time() + seconds

    def is_set(self) -> bool:
        return time.process_time() > self.end


@cache
def _quotes(names: int, is_even: bool) -> list[list[Any]]:
    header, *rows = sample_quotes(names)
    return [header, *([*row[:2], 0.4 if is_even else 0.2 + 0.05 * (k % 5), *row[3:]] for k, row in enumerate(rows))]


def _pool(case: Case) -> list[list[Any]]:
    """A basket's names have equal notionals."""
    sizes = [10] if case.is_even or case.product not in ("tranche", "CDO-squared") else [5, 7.5, 8.3, 10, 12.5, 10, 5]
    rows = _quotes(case.names, case.is_even)[1:]
    return [["Name", "Notional"], *([row[0], sizes[k % len(sizes)]] for k, row in enumerate(rows))]


def _trade(case: Case) -> str:
    pool = _pool(case)
    # Three inner pools, each of two thirds of the names.
    inner = [
        ["Name", *"ABC"],
        *([name, *(size * (k % 3 != j) for j in range(3))] for k, (name, size) in enumerate(pool[1:])),
    ]
    match case.product:
        case "tranche":
            trade = call("TL_TRANCHE", pool, 0.03, 0.07, "5Y", 100)
        case "CDO-squared":
            layers = [["Pool", "Attach", "Detach"], *([each, 0.03, 0.1] for each in "ABC")]
            trade = call("TL_CDO_SQUARED", inner, layers, 0.1, 0.6, "5Y", 100)
        case "basket of baskets":
            trade = call(
                "TL_BASKET_OF_BASKETS", inner, [["Pool", "Rank"], *([each, 2] for each in "ABC")], 2, "5Y", 100
            )
        case _:
            trade = call("TL_NTD", pool, 1 if case.product == PRODUCTS[1] else 3, "5Y", 100)
    return str(trade)


def _takes(function: Function, kind: type) -> list[int]:
    named = {Trade: "trades", Model: "models"}.get(kind)
    return [at for at, argument in enumerate(function.arguments) if argument.kind is kind or argument.name == named]


def cases() -> Iterator[Case]:
    for name, function in FUNCTIONS.items():
        has_trade, has_model = _takes(function, Trade), _takes(function, Model)
        has_pool = has_trade or _takes(function, Pool)
        if has_pool or has_model:
            pools = product(SIZES, (True, False)) if has_pool else [(SIZES[-1], False)]
            for pool, kind, what in product(pools, KINDS if has_model else [""], PRODUCTS if has_trade else [""]):
                yield Case(name, kind, what, *pool)


def arguments(case: Case) -> list[Any]:
    function, quotes = FUNCTIONS[case.function], _quotes(case.names, case.is_even)
    names = [row[0] for row in quotes[1:]]
    given = evaluate(function.example, lambda _, *cells: list(cells), quotes=quotes, basket=[["Name"], *zip(names)])
    given += [None] * (len(function.arguments) - len(given))
    for at in _takes(function, Trade):
        given[at] = _trade(case)
    for at in _takes(function, Model):
        given[at] = call("TL_MODEL", case.kind, *KINDS[case.kind].sample(names))
    return given


def seconds(case: Case, cut_off: float) -> tuple[float, str]:
    """On the processor, and how it ended: `answered`, `refused` or `stopped`."""
    start, token = time.process_time(), STOP.set(_Deadline(cut_off))
    try:
        given = arguments(case)
        start = time.process_time()
        STOP.set(_Deadline(cut_off))
        call(case.function, *given)
        ending = "answered"
    except TrancheletError:
        ending = "refused"
    except Cancelled:
        ending = "stopped"
    finally:
        STOP.reset(token)
    return time.process_time() - start, ending


def run(cut_off: float, is_full: bool, matching: str = "") -> list[tuple[str, float, str]]:
    """Unless `is_full`, a function takes one product on each model and pool: the next that it does not refuse."""
    results = []
    chosen = (case for case in cases() if re.search(matching, str(case)))
    for turn, (_, group) in enumerate(groupby(chosen, lambda case: case._replace(product=""))):
        products = deque(group)
        products.rotate(turn)
        for case in products:
            results.append((str(case), *seconds(case, cut_off)))
            if not is_full and results[-1][2] != "refused":
                break
    return results
