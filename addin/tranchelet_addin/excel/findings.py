"""What the doctor and the self-test report."""

import os
from pathlib import Path
from typing import Literal, NamedTuple

from tranchelet_addin.tables.cells import Rows


class Finding(NamedTuple):
    check: str
    status: Literal["OK", "Warning", "Fault"]
    detail: str
    remedy: str = ""


def as_rows(findings: list[Finding]) -> Rows:
    return [["Check", "Status", "Found", "Remedy"], *map(list, findings)]


def as_text(findings: list[Finding]) -> str:
    return "\n".join(
        f"{status:8}{check}: {detail}" + (f"\n{'':8}Remedy: {remedy}" if remedy else "")
        for check, status, detail, remedy in findings
    )


def is_writable(folder: Path) -> bool:
    """Whether a file can be made in a folder, or in the nearest one above it that exists."""
    try:
        existing = next(each for each in (folder, *folder.parents) if each.exists())
        # tempfile's own functions retry for hours on Windows where access is denied.
        trial = existing / f".tranchelet-{os.getpid()}"
        trial.touch()
        trial.unlink()
    except (OSError, StopIteration):
        return False
    return True
