"""Installing the add-in for one user, and taking it away again."""

import json
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from pathlib import Path

from tranchelet import TrancheletError
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.book import Book
from tranchelet_addin.books.sample import sample_book
from tranchelet_addin.books.writing import write_atomically
from tranchelet_addin.excel.build import build_addin, xlwings_file
from tranchelet_addin.excel.examples import QUOTES, evaluate
from tranchelet_addin.excel.machine import Machine
from tranchelet_addin.functions.registry import FUNCTIONS
from tranchelet_addin.tables.table import Range

_RECORD = "installed.json"
_CACHES = ("kernels", "handles", "documents", "logs")
_CIR = '{"Mean reversion",0.3;"Long-run mean",0.01;"Volatility",0.1;"Share",0.5}'
# The examples use the Gaussian model on names of one recovery. These reach the kernels that they do not.
_MODELS = (
    "model",
    "TL_SIMULATION(model, 2000)",
    'TL_MODEL("Student t", {"Correlation",0.3;"Degrees of freedom",6})',
    'TL_MODEL("Double t", {"Correlation",0.3;"Degrees of freedom",6})',
    'TL_MODEL("Marshall-Olkin",, {"Driver","Intensity","Share","Sector";"A",0.002,0.1,"";"B",0.003,0.1,"Energy"})',
    'TL_SIMULATION(TL_MODEL("First passage", 0.3), 5000)',
    'TL_SIMULATION(TL_MODEL("Squared Brownian", {"Intensity correlation",0.5;"Copula",0.3}), 5000)',
    f'TL_SIMULATION(TL_MODEL("Shifted CIR", {_CIR}), 5000)',
)
_CONTAGION = 'TL_SIMULATION(TL_MODEL("Contagion", 0.1), 5000)'  # only priced: its risk is slow, and needs no more
_TRADES = ("trade", 'TL_NTD(basket, 2, "5Y")')
_UNEVEN_QUOTES = [QUOTES[0], [*QUOTES[1][:2], 0.25, *QUOTES[1][3:]], *QUOTES[2:]]
STORE_PYTHON = (
    "Python: this is the Microsoft Store's, which hides the files it writes from Excel. "
    "Install Python from python.org, and run the installer again."
)


def install(machine: Machine) -> None:
    """Write the add-in and its configuration, over any earlier ones, and record what was added."""
    for path in (machine.python, machine.configuration):
        if fault := machine.path_fault(path):
            raise TrancheletError(fault)
    if machine.is_windows and "WindowsApps" in sys.base_prefix:
        raise TrancheletError(STORE_PYTHON)
    setting = f'"{machine.interpreter_key}","{machine.python}"' + ("\r\n" if machine.is_windows else "\n")
    files = {machine.addin: build_addin(), machine.configuration: setting.encode(machine.code_page)}
    if machine.is_mac and not machine.applescript.exists():  # otherwise it may be xlwings' own add-in's
        files[machine.applescript] = xlwings_file(machine.applescript.name).read_bytes()

    record = machine.folder / _RECORD
    new_folders = {folder for path in (*files, record) for folder in path.parents if not folder.exists()}
    added = _recorded(machine) | new_folders | set(files)
    # The record goes first, so that an installation that fails half-way can still be removed.
    write_atomically(record, json.dumps({"format": 1, "added": sorted(map(str, added))}, indent=1).encode())
    for path, content in files.items():
        if not (path.is_file() and path.read_bytes() == content):
            try:
                write_atomically(path, content)
            except PermissionError:
                raise _locked(path) from None


def uninstall(machine: Machine) -> list[Path]:
    """Remove what `install` added and what Tranchelet has cached since. A folder that holds anything else stays."""
    added, removed = _recorded(machine), []
    for path in sorted({machine.addin, machine.configuration, *added}, key=lambda path: path != machine.addin):
        if path.is_file():
            try:
                path.unlink()
            except PermissionError:
                raise _locked(path) from None
            removed.append(path)
    for path in (machine.cache / name for name in _CACHES):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
            removed.append(path)
    (machine.folder / _RECORD).unlink(missing_ok=True)
    for path in sorted(added, reverse=True):
        with suppress(OSError):
            path.rmdir()
    return removed


def compile_kernels(progress: Callable[[int, int], None]) -> list[str]:
    """Run every example, more models and the sample book, so that no cell waits to compile. Returns the failures."""
    pairings = [*product(("TL_PRICE", "TL_RISK"), _TRADES, _MODELS), *product(["TL_PRICE"], _TRADES, [_CONTAGION])]
    work = [(function.example, QUOTES) for function in FUNCTIONS.values()]
    work += [(f"{name}({trade}, market, {model})", _UNEVEN_QUOTES) for name, trade, model in pairings]
    failures = []
    for done, (formula, quotes) in enumerate(work):
        progress(done, len(work))
        try:
            evaluate(formula, quotes=quotes)
        except TrancheletError as error:
            failures.append(f"{formula}: {error}")
    failures += price_book(Book(Range(*table) for table in sample_book().items())).problems
    progress(len(work), len(work))
    return failures


def _recorded(machine: Machine) -> set[Path]:
    try:
        return set(map(Path, json.loads((machine.folder / _RECORD).read_bytes())["added"]))
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _locked(path: Path) -> TrancheletError:
    return TrancheletError(f"{path}: it is in use or read-only. Close Excel, and run this again.")
