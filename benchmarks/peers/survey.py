"""Every worksheet function that takes a model or a pool: on every kind of model, product and size of pool.

Each runs its own example, with the pool, trade and model swapped and quotes that a model gave. Curves have five
pillars.
"""

import re
import threading
import time
from collections import deque
from collections.abc import Iterator
from functools import cache
from itertools import groupby, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from tranchelet import Model, Pool, Trade, TrancheletError
from tranchelet._stopping import STOP, Cancelled
from tranchelet_addin import call
from tranchelet_addin.books.sample import sample_quotes
from tranchelet_addin.excel.examples import HANDLES, evaluate
from tranchelet_addin.functions.models import KINDS
from tranchelet_addin.functions.registry import FUNCTIONS, Function

SIZES = (6, 12, 16, 125)  # 12 is the most that a model enumerates, and 16 that a named method does
PRODUCTS = ("tranche", "first-to-default", "third-to-default", "CDO-squared", "basket of baskets")
NOTIONALS = {"uneven": (5, 7.5, 8.3, 10, 12.5, 10, 5), "equal": (10,), "nearly equal": (10, 10.01, 9.98, 10, 10.03)}
POOLS = (*product(SIZES, ("uneven", "equal")), (SIZES[-1], "nearly equal"))
SKEWS = {
    f"Skew ({mapping}; {interpolation}{'; stochastic recovery' * is_random})": [
        ["Mapping", mapping],
        ["Interpolation", interpolation],
        ["Stochastic recovery", is_random],
    ]
    for mapping in ("None", "At the money", "Tranche loss proportion")
    for interpolation, is_random in (("Correlation", False), ("Correlation", True), ("Expected loss", True))
}
_STRIKES, _CORRELATIONS = (0, 0.03, 0.07, 0.1, 0.15, 0.3), (0.2, 0.28, 0.33, 0.4, 0.55)
_EXAMPLE_QUOTES = r'\{"Attach","Detach","Upfront","Running \(bp\)"[^}]*\}'
# The slowest known, which every run takes.
_SLOW = (
    r"TL_(RISK|TRADE_RISK), Contagion, tranche, (16|125) uneven",
    r"TL_TRADE_RISK, First passage, basket of baskets, 125 uneven",
    r"TL_SOLVE, Skew.*stochastic.*, tranche, 125 nearly equal",
    r"TL_TRADE_RISK, (Gaussian with sectors|Student t), (tranche|third-to-default), 125 uneven",
    r"TL_IMPLIED_DEPENDENCE, (Student t|Double t), (tranche|third-to-default), 125 uneven",
    r"TL_IMPLIED_DEPENDENCE, Contagion, third-to-default, 12 uneven",
    r"TL_(MINIMISING_HEDGE|HEDGED_VARIANCE), Marshall-Olkin, tranche, 125 uneven",
    r"TL_EXPANSION, First passage, (basket of baskets, 12|third-to-default, 16) uneven",
    r"TL_COMPOUND_CORRELATION, CDO-squared, 125 uneven",
    r"TL_BASKET_LADDER, Gaussian with sectors, 125 uneven",
    r"TL_(BASE_CORRELATION|TRADE_RISK, Skew.*, tranche|ARBITRAGE, Skew.*Expected loss.*), 125 (uneven|nearly equal)",
)


class Case(NamedTuple):
    function: str
    kind: str
    product: str
    names: int
    notionals: str

    def __str__(self) -> str:
        pool = f"{self.names} {self.notionals} names"
        return ", ".join(filter(None, [self.function, self.kind, self.product, pool]))


class _Deadline(threading.Event):
    def __init__(self, seconds: float) -> None:
        super().__init__()
        self.end = time.process_time() + seconds

    def is_set(self) -> bool:
        return time.process_time() > self.end


@cache
def _quotes(names: int, notionals: str) -> list[list[Any]]:
    is_even = notionals != "uneven"
    header, *rows = sample_quotes(names)
    return [header, *([*row[:2], 0.4 if is_even else 0.2 + 0.05 * (k % 5), *row[3:]] for k, row in enumerate(rows))]


def _pool(case: Case) -> list[list[Any]]:
    """A basket's names have equal notionals."""
    sizes = NOTIONALS[case.notionals if case.product in ("", "tranche", "CDO-squared") else "equal"]
    rows = _quotes(case.names, case.notionals)[1:]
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
            pools = POOLS if has_pool else [(SIZES[-1], "uneven")]
            for kind, pool in product(KINDS if has_model else [""], pools):
                yield from (Case(name, kind, what, *pool) for what in (PRODUCTS if has_trade else [""]))
            if has_pool and any(argument.name in ("model", "models") for argument in function.arguments):
                for kind, notionals in product(SKEWS, NOTIONALS):
                    yield Case(name, kind, "tranche" if has_trade else "", SIZES[-1], notionals)


def _market(names: int, notionals: str) -> str:
    return str(evaluate(HANDLES["market"], quotes=_quotes(names, notionals)))


def _own_quotes(pool: list[list[Any]], market: str, is_random: bool = False) -> list[list[Any]]:
    """The pool's tranches as a skew prices them."""
    table = [["Detach", "Correlation"], *map(list, zip(_STRIKES[1:], _CORRELATIONS, strict=True))]
    skew = call("TL_MODEL", "Base correlation", [["Stochastic recovery", is_random]], table)
    upfronts = (
        [*ends, _upfront(call("TL_TRANCHE", pool, *ends, "5Y", 100), market, skew), 100] for ends in pairwise(_STRIKES)
    )
    return [["Attach", "Detach", "Upfront", "Running (bp)"], *upfronts]


def _upfront(trade: str, market: str, model: str | float) -> float:
    return float(np.ravel(call("TL_PRICE", trade, market, model, "Upfront"))[0])


def _model(case: Case) -> str:
    if case.kind in KINDS:
        names = [row[0] for row in _quotes(case.names, case.notionals)[1:]]
        return str(call("TL_MODEL", case.kind, *KINDS[case.kind].sample(names)))
    # The index has fewer names than the pool, so that a mapping has work to do.
    index, market = _pool(case._replace(names=100, notionals="equal")), _market(100, "equal")
    quotes = _own_quotes(index, market, SKEWS[case.kind][-1][1])
    return str(call("TL_BASE_CORRELATION", index, market, quotes, "5Y", SKEWS[case.kind]))


def arguments(case: Case) -> list[Any]:
    function, quotes, pool = FUNCTIONS[case.function], _quotes(case.names, case.notionals), _pool(case)
    example, is_quoted = re.subn(_EXAMPLE_QUOTES, "own_quotes", function.example)
    example = example.replace('{"Paths",100}', "BLANK").replace("(quotes,", "(pool,")
    own_quotes = _own_quotes(pool, _market(case.names, case.notionals)) if is_quoted else None
    ranges = {"quotes": quotes, "pool": pool, "basket": [row[:1] for row in pool], "own_quotes": own_quotes}
    given = evaluate(example, lambda _, *cells: list(cells), **ranges)
    given += [None] * (len(function.arguments) - len(given))
    for at in _takes(function, Trade):
        given[at] = _trade(case)
    named = {argument.name: at for at, argument in enumerate(function.arguments)}
    for at in [named.get("model", named.get("models", 0))] if case.kind in SKEWS else _takes(function, Model):
        given[at] = _model(case)
    if "upfront" in named:
        given[named["upfront"]] = _upfront(given[0], given[1], given[named["model"]] if "model" in named else 0.3)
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


def _choices(is_full: bool, matching: str) -> Iterator[list[Case]]:
    """Lists of which the first case that is not refused is enough.

    By default each pairing of a function and a model takes one pool and one product, in turn; the slowest known cases
    are all taken. A pattern takes every pool that it matches.
    """
    chosen = [case for case in cases() if re.search(matching, str(case))]
    slow = {case: None for case in chosen if is_full or re.match("|".join(_SLOW), str(case))}
    yield from ([case] for case in slow)
    rest = (case for case in chosen if case not in slow)
    for turn, (_, pairing) in enumerate(groupby(rest, lambda case: case[:2])):
        pools = [deque(own) for _, own in groupby(pairing, lambda case: case[3:])]
        for products in pools if matching else [pools[turn % len(pools)]]:
            products.rotate(turn)
            yield list(products)


def run(cut_off: float, is_full: bool, matching: str = "") -> list[tuple[str, float, str]]:
    results = []
    for choice in _choices(is_full, matching):
        for case in choice:
            results.append((str(case), *seconds(case, cut_off)))
            if results[-1][2] != "refused":
                break
    return results
