"""The papers' figures, recomputed, with the inputs and targets that the templates share with `tranchelet reproduce`.

Each module here but those in `_SHARED` is a part of that command, and has a `figures()` that yields `Figure`s.
"""

import importlib
import pkgutil
from collections.abc import Iterator

from tranchelet_workbooks.figures.figure import Figure

_SHARED = ("exhibits", "figure", "jouanin_plots", "thesis")


def sources() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name not in _SHARED]


def figures_of(source: str) -> Iterator[Figure]:
    yield from importlib.import_module(f"{__name__}.{source}").figures()
