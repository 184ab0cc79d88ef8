"""The `tranchelet` command. Every module here is imported, so that a new one adds its own commands."""

import pkgutil
import sys
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any

from tranchelet_addin.books.head_start import anticipate, is_on_a_book
from tranchelet_addin.excel import rescue

__all__ = ["main"]
_NOT_FOR_BOOKS = ("excel", "reproduce", "templates")  # which a command on a book need not wait for


def _guarded(callback: Callable[..., Any]) -> Callable[..., Any]:
    """Commands import the slow libraries late, so a broken one may show only then."""

    @wraps(callback)
    def run(*given: Any, **named: Any) -> Any:
        try:
            return callback(*given, **named)
        except ImportError as error:
            sys.exit(f"Error: {rescue.broken(error)}")

    return run


try:
    anticipate(sys.argv[1:])
    main = import_module(f"{__name__}.group").main
    for _module in pkgutil.iter_modules(__path__):
        if not (_module.name in _NOT_FOR_BOOKS and is_on_a_book(sys.argv[1:])):
            import_module(f"{__name__}.{_module.name}")
    for _command in main.commands.values():
        _command.callback = _guarded(_command.callback)
except Exception as error:
    main = rescue.command(error)
