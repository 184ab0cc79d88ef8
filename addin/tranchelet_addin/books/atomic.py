"""Replacing files so that, whatever goes wrong, each is either the old one or the new one."""

import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

_SCRATCH = ".tranchelet-{}.tmp"
_ABANDONED = 24 * 3600  # seconds after which a scratch file must be that of a run that was killed


def write_together(contents: Mapping[Path, Iterable[bytes] | None]) -> None:
    """Replace these files, or remove those given None. All are on disk before any is replaced, and if one cannot be
    replaced, the others are put back.
    """
    targets = {path: Path(os.path.realpath(path)) for path in contents}  # a link stays a link
    drafts: dict[Path, Path] = {}
    earlier: dict[Path, Path] = {}
    changed: list[Path] = []
    for folder in {target.parent for target in targets.values()}:
        folder.mkdir(parents=True, exist_ok=True)
        _sweep(folder)
    try:
        for path, pieces in contents.items():
            with _blamed_on(path):
                if pieces is not None:
                    drafts[path] = _scratch(targets[path])
                    _draft(drafts[path], pieces, like=targets[path])
                if len(contents) > 1 and targets[path].exists():
                    earlier[path] = _scratch(targets[path])
                    _duplicate(targets[path], earlier[path])
        for path, target in targets.items():
            changed.append(path)
            with _blamed_on(path):
                drafts[path].replace(target) if path in drafts else target.unlink(missing_ok=True)
    except BaseException:
        for path in changed if len(contents) > 1 else ():
            with suppress(OSError):
                earlier[path].replace(targets[path]) if path in earlier else targets[path].unlink()
        raise
    finally:
        for scratch in (*drafts.values(), *earlier.values()):
            with suppress(OSError):
                scratch.unlink()


def _scratch(target: Path) -> Path:
    """Beside the target, to be on its disk and to have its folder's access rights."""
    return target.with_name(_SCRATCH.format(secrets.token_hex(8)))


def _draft(draft: Path, pieces: Iterable[bytes], like: Path) -> None:
    with draft.open("xb") as file:
        with suppress(OSError):
            shutil.copymode(like, draft)
        file.writelines(pieces)
        file.flush()
        os.fsync(file.fileno())


def _duplicate(file: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(file)
    except OSError:  # not every file system has links
        shutil.copy2(file, copy)


def _sweep(folder: Path) -> None:
    for scratch in folder.glob(_SCRATCH.format("?" * 16)):
        with suppress(OSError):
            status = scratch.stat()
            if time.time() - max(status.st_mtime, status.st_ctime) > _ABANDONED:
                scratch.unlink()


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    """The user knows the file, and not its draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
