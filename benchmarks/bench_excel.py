"""Our own share of a cell's call: from the values that COM delivers to those that it takes back.

Excel, VBA, COM and xlwings come on top, and can be timed only on Windows.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any
from unittest.mock import patch

from harness import Row, duration, race
from tranchelet_addin.books.sample import sample_quotes
from tranchelet_addin.excel.calls import answer
from tranchelet_addin.functions.registry import FUNCTIONS

_TODAY = 46101.0
_BATCH = 100


def _cell(name: str, *arguments: object) -> Any:
    return answer(name, False, arguments)


def _overhead(name: str, *arguments: object) -> float:
    """The time of a call whose function only hands back a result that it has ready."""
    function, results = FUNCTIONS[name], []
    with patch.dict(FUNCTIONS, {name: replace(function, run=lambda **given: results.append(function.run(**given)))}):
        _cell(name, *arguments)
    with patch.dict(FUNCTIONS, {name: replace(function, run=lambda **given: results[0])}):
        [batch] = race(lambda: [_cell(name, *arguments) for _ in range(_BATCH)])
    return batch.seconds / _BATCH


def _row(case: str, seconds: float, at_most: float | None, note: str) -> Row:
    return Row(case, duration(seconds), "", 1e3 * seconds, "ms", at_most=at_most, note=note)


def rows() -> Iterator[Row]:
    quotes = tuple(map(tuple, sample_quotes()))
    names = tuple(row[:1] for row in quotes)
    [[market]] = _cell("TL_MARKET", _TODAY, 0.04, quotes)
    [[trade]] = _cell("TL_TRANCHE", names, 0.03, 0.07, "5Y")
    [[model]] = _cell("TL_MODEL", "Gaussian", 0.3)

    note = "without the pricing, and without Excel and COM"
    yield _row(
        "Cell overhead, three handles to one number", _overhead("TL_PRICE", trade, market, model, "PV"), 0.1, note
    )
    yield _row("Cell overhead, three handles to a table", _overhead("TL_PRICE", trade, market, model, None), 0.1, note)

    edits = count(1)
    same, new = race(
        lambda: _cell("TL_MARKET", _TODAY, 0.04, quotes),
        lambda: _cell("TL_MARKET", _TODAY, 0.04 + 1e-9 * next(edits), quotes),
    )
    yield _row("TL_MARKET cell, 125 names, unchanged", same.seconds, None, "hashing the range and finding its handle")
    yield _row("TL_MARKET cell, 125 names, edited", new.seconds, None, "with the bootstrap, and saving the recipe")
