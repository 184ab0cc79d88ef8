"""The named inputs that every function's example may use, and a way to run an example without a spreadsheet."""

import re
from collections.abc import Callable
from typing import Any

from tranchelet_addin import call
from tranchelet_addin.books.sample import RATE, VALUATION_DATE, sample_quotes
from tranchelet_addin.excel.calls import answer, excel_value
from tranchelet_addin.functions.registry import FUNCTIONS
from tranchelet_addin.tables.cells import Rows

QUOTES = sample_quotes(25)
RANGES: dict[str, Any] = {"today": VALUATION_DATE, "quotes": QUOTES, "basket": [row[:1] for row in QUOTES[:6]]}
# In order: each may use those before it.
HANDLES = {
    "market": f"TL_MARKET(today, {RATE}, quotes)",
    "model": 'TL_MODEL("Gaussian", 0.3)',
    "trade": 'TL_TRANCHE(quotes, 0.03, 0.07, "5Y", 100)',
}


def evaluate(formula: str, outermost: Callable[..., Any] = call, **instead: Any) -> Any:
    """Run one of our own formulas: TL_ calls, constants and the names above. `outermost` receives its last call."""
    scope: dict[str, Any] = {name: lambda *cells, name=name: (name, cells) for name in FUNCTIONS}
    scope |= RANGES | {"TRUE": True, "FALSE": False, "BLANK": None} | instead

    def value(node: Any) -> Any:
        return call(node[0], *map(value, node[1])) if isinstance(node, tuple) else node

    for name, source in HANDLES.items():
        scope[name] = eval(_as_python(source), scope)
    name, cells = eval(_as_python(formula), scope)
    return outermost(name, *map(value, cells))


def in_cells(example: str) -> Rows:
    """What cells show for an example, where the valuation date is a serial."""
    today = excel_value(RANGES["today"], 0)
    rows: Rows = evaluate(example, lambda name, *cells: answer(name, False, cells), today=today)
    return rows


def _as_python(formula: str) -> str:
    pieces = re.split(r'("[^"]*")', formula)
    arrays = str.maketrans({"{": "[[", ";": "],[", "}": "]]"})
    pieces[::2] = [re.sub(r",\s*(?=,)", ", BLANK", piece).translate(arrays) for piece in pieces[::2]]
    return "".join(pieces)


def as_formula(example: str) -> str:
    """An example as it is typed into a cell."""
    pieces = re.split(r'("[^"]*")', example)
    pieces[::2] = [re.sub(r"\bBLANK\b|\s", "", piece) for piece in pieces[::2]]
    return "=" + "".join(pieces)
