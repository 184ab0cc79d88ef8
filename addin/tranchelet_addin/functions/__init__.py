"""The worksheet functions. Every module here is imported, so that a new one registers itself."""

import importlib
import pkgutil

from tranchelet_addin.functions.registry import call

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

__all__ = ["call"]
