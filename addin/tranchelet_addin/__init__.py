"""Tranchelet's worksheet functions, books and Excel add-in. The names exported here are public; the rest is private.

They load on first use, so that the server, the doctor and the uninstaller can start when the engine cannot.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tranchelet_addin.frames import frame, run_book
    from tranchelet_addin.functions import call
    from tranchelet_addin.functions.models import model_kind
    from tranchelet_addin.functions.registry import worksheet
    from tranchelet_addin.tables import cells

__all__ = ["call", "cells", "frame", "model_kind", "run_book", "worksheet"]
_HOMES = {"call": "functions", "model_kind": "functions.models", "worksheet": "functions.registry"}
_HOMES |= {"frame": "frames", "run_book": "frames"}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "cells":
        return import_module(f"{__name__}.tables.cells")
    return globals().setdefault(name, getattr(import_module(f"{__name__}.{_HOMES[name]}"), name))
