"""numba's cache of machine code, made to mend itself: what cannot be trusted is a miss, and is written again."""

import hashlib
import pickle
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

_DIGEST_SIZE = 16


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Each file ends in a checksum, since damaged machine code would load, and then crash or give a wrong number."""

    def load(self, key: object) -> Any:
        # Processes that save at once can give two signatures the same file, so the file says whose it is.
        owner, code = super().load(key) or (None, None)
        return code if owner == key else None

    def save(self, key: object, code: object) -> None:
        super().save(key, (key, code))

    def _load_index(self) -> Any:
        return self._load_data(self._index_name) or {}

    def _save_index(self, overloads: object) -> None:
        self._save_data(self._index_name, overloads)

    def _load_data(self, name: str) -> Any:
        with suppress(Exception):  # even a sound pickle can raise anything, if a library that it names has changed
            content = Path(self._data_path(name)).read_bytes()
            if content[-_DIGEST_SIZE:] == _checksum(name, content[:-_DIGEST_SIZE]):
                return pickle.loads(content[:-_DIGEST_SIZE])
        return None

    def _save_data(self, name: str, data: object) -> None:
        path, content = Path(self._data_path(name)), self._dump(data)
        if path.is_dir():
            shutil.rmtree(path)
        with self._open_for_write(str(path)) as file:
            file.write(content + _checksum(name, content))


def _checksum(name: str, content: bytes) -> bytes:
    """It also fails for another kernel's file, and for another numba's."""
    digest = hashlib.blake2b(f"{numba.__version__} {name}".encode(), digest_size=_DIGEST_SIZE)
    digest.update(content)
    return digest.digest()


class _Locator(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """Never declines. numba's own would, for a folder that cannot be written, and cache beside the source instead."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls(function, source)

    def ensure_cache_path(self) -> None:
        """`KernelCache` makes its own folder."""


class _Code(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """One kernel's machine code, under a folder whose name stands for all its sources."""

    _impl_class = _Code

    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        super().__init__(function)
        # By module and not by path: the installer compiles in one folder, and then renames it.
        self._folder = folder / function.__module__
        self._cache_path = str(self._folder)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, None)

    def load_overload(self, signature: object, context: Any) -> Any:
        # numba's own would first load all that it needs to compile, which takes a third of a second.
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(OSError):  # the kernel runs all the same
            for folder in (self._folder.parent, self._folder):
                if folder.is_file():
                    folder.unlink()
            self._folder.mkdir(parents=True, exist_ok=True)
            super().save_overload(signature, compiled)
