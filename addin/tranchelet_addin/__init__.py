"""Tranchelet's worksheet functions, books and command line. `call` is the public interface; the rest is private."""

from tranchelet_addin.functions import call

__all__ = ["call"]
