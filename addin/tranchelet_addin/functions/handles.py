"""Handles: the text by which a cell holds a market, model or trade.

A handle ends in a hash of its recipe, the call that made it. Recent objects stay in memory. Older ones leave only their
recipe, on disk, and are made again if a cell still asks for them; so memory is bounded and no handle goes stale.
"""

import hashlib
import re
import sqlite3
import threading
import zlib
from collections import OrderedDict
from collections.abc import Callable

_MOST_OBJECTS = 512
_HANDLE = re.compile(r".* #([0-9a-f]{16})", re.DOTALL)


def key_of(text: str) -> str | None:
    """The hash that ends a handle; None for other text."""
    match = _HANDLE.fullmatch(text.strip())
    return match[1] if match else None


class Handles:
    """`make` turns a recipe into its object and the readable part of its handle."""

    def __init__(self, make: Callable[[bytes], tuple[object, str]]) -> None:
        self._make = make
        self._recent: OrderedDict[str, tuple[object, str, bytes]] = OrderedDict()
        self._lock = threading.Lock()
        self._recipes: sqlite3.Connection | None = None

    def issue(self, recipe: bytes) -> str:
        key = hashlib.blake2b(recipe, digest_size=8).hexdigest()
        _, label, _ = self._recall(key) or self._build(key, recipe)
        return f"{label} #{key}"

    def resolve(self, key: str) -> object | None:
        if entry := self._recall(key):
            return entry[0]
        with self._lock:
            row = self._archive().execute("SELECT recipe FROM recipes WHERE key = ?", (key,)).fetchone()
        return self._build(key, zlib.decompress(row[0]))[0] if row else None

    def _recall(self, key: str) -> tuple[object, str, bytes] | None:
        with self._lock:
            if key in self._recent:
                self._recent.move_to_end(key)
            return self._recent.get(key)

    def _build(self, key: str, recipe: bytes) -> tuple[object, str, bytes]:
        entry = (*self._make(recipe), recipe)
        with self._lock:
            self._recent[key] = entry
            while len(self._recent) > _MOST_OBJECTS:
                old, (_, _, old_recipe) = self._recent.popitem(last=False)
                self._archive().execute(
                    "INSERT OR IGNORE INTO recipes VALUES (?, ?)", (old, zlib.compress(old_recipe, 1))
                )
        return entry

    def _archive(self) -> sqlite3.Connection:
        if self._recipes is None:
            # With no name, SQLite makes a private temporary file that goes when the process does.
            self._recipes = sqlite3.connect("", isolation_level=None, check_same_thread=False)
            self._recipes.execute("CREATE TABLE recipes (key TEXT PRIMARY KEY, recipe BLOB)")
        return self._recipes
