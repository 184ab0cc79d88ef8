"""Run Tranchelet from a checkout, in an environment of its own that is made on first use. Needs only Python.

python install/run.py demo      any `tranchelet` command
python install/run.py test      the tests, in parallel; or pytest with any further arguments
python install/run.py lengthy   what that leaves out: chiefly packaging, fuzzing, and every template in LibreOffice
python install/run.py windows   the installer and the add-in's Python on Windows' libraries, under Wine
python install/run.py lint      ruff and mypy
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# A few workers at most: each compiles what it needs, and may start LibreOffice.
_ON_EVERY_CORE = ("--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile")


def prepare(extra: str) -> None:
    """Install the project with one extra, unless that was done for this very pyproject.toml."""
    marker = ENVIRONMENT / f"installed-{extra or 'core'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if PYTHON.exists() and marker.exists() and marker.read_text() == wanted:
        return
    print(f"Installing into {ENVIRONMENT}", file=sys.stderr, flush=True)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-m", "pip", "--version"], capture_output=True).returncode:
        venv.create(ENVIRONMENT, with_pip=True)
    target = f".[{extra}]" if extra else "."
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target]
    if subprocess.run(install, cwd=ROOT).returncode:
        sys.exit("The installation failed; pip says why above. Check the network or proxy, and run this again.")
    marker.write_text(wanted)


def run(*arguments: str, folder: Path | None = ROOT) -> int:
    return subprocess.run([PYTHON, "-m", *arguments], cwd=folder).returncode


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is run by whatever Python the machine has
        sys.exit("Tranchelet needs Python 3.11 or later. Install one from python.org and run this again with it.")
    if arguments[:1] == ["test"]:
        prepare("test")
        return run("pytest", *(arguments[1:] or (*_ON_EVERY_CORE, "-m", "not lengthy")))
    if arguments == ["lengthy"]:
        prepare("test")
        return run("pytest", *_ON_EVERY_CORE, "-m", "lengthy")
    if arguments[:1] == ["windows"]:
        prepare("test")
        return run("pytest", "tests/windows", *arguments[1:])
    if arguments == ["lint"]:
        prepare("lint")
        return run("ruff", "check") or run("ruff", "format", "--check") or run("mypy")
    prepare("")
    return run("tranchelet_addin", *arguments, folder=None)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
