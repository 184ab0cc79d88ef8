"""What a press of a button does."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from tranchelet import TrancheletError
from tranchelet.host import Cancelled, listed
from tranchelet_addin.books.report import ResultTable, stamp
from tranchelet_addin.books.writing import as_workbook, write_atomically
from tranchelet_addin.excel.calls import unexpected
from tranchelet_addin.excel.clearing import clear_samples
from tranchelet_addin.excel.doctor import examine
from tranchelet_addin.excel.findings import as_rows
from tranchelet_addin.excel.reference import function_tables
from tranchelet_addin.excel.ribbon import BUTTONS, CLEAR_SAMPLES, TEMPLATE_MENU
from tranchelet_addin.excel.sheets import run_action
from tranchelet_addin.excel.stoppable import Stoppable
from tranchelet_addin.folders import user_cache_folder
from tranchelet_addin.templates import TEMPLATES, template_bytes


def _help() -> bytes:
    buttons = ResultTable("Buttons", [["Button", "What it does"], *([each.label, each.tip] for each in BUTTONS)])
    return as_workbook([*function_tables(), buttons], stamp())


def _diagnostics() -> bytes:
    return as_workbook([ResultTable("Diagnostics", as_rows(examine()))], stamp())


DOCUMENTS = {"help": _help, "diagnostics": _diagnostics}  # by button


class Outcome(NamedTuple):
    """What to tell the user, and a file to open as a new workbook."""

    message: str = ""
    document: Path | None = None


def press(key: str, workbook: Any, *, preview: bool = False) -> Outcome:
    """Do a button's work on an xlwings Book, or on None if none is open. `preview` is for where formulas cannot run."""
    kind, _, stem = key.partition(":")
    button = next((button for button in BUTTONS if button.key == kind), None)
    label = button.label if button else key
    try:
        if kind == TEMPLATE_MENU and stem in TEMPLATES:
            return Outcome(document=_saved(TEMPLATES[stem].title, lambda: template_bytes(stem, preview)))
        if kind in DOCUMENTS:
            return Outcome(document=_saved(f"Tranchelet {label.lower()}", DOCUMENTS[kind]))
        if not (button and (button.action or kind == CLEAR_SAMPLES)):
            raise TrancheletError("the add-in and Python are of different versions. Run the installer again.")
        if workbook is None:
            raise TrancheletError("no workbook is open for editing. Open a book, or start one with New from template.")
        if button.action is None:
            return Outcome(clear_samples(workbook))
        problems = run_action(button.action, label, workbook).problems
        return Outcome(f"{label} left out what is at fault, and did the rest.\n{listed(problems)}" if problems else "")
    except Cancelled:
        return Outcome(f"{label}: stopped by Esc. Nothing was written, so any earlier results are as they were.")
    except (TrancheletError, OSError) as error:
        return Outcome(f"{label}: {error}")
    except Exception as error:
        if type(error).__name__ in ("com_error", "CommandError"):  # Excel's refusals, on Windows and on macOS
            reason = (getattr(error, "excepinfo", None) or [error] * 3)[2] or error
            return Outcome(f"{label}: Excel refused ({reason}). Unprotect the workbook and its sheets, and retry.")
        return Outcome(unexpected(label, error))


def _saved(title: str, make: Callable[[], bytes]) -> Path:
    """Excel names the new workbook after this file."""
    name = re.sub(r"[^\w -]", " ", title).strip()
    path = user_cache_folder() / "documents" / f"{name}.xlsx"
    write_atomically(path, Stoppable().run(make))
    return path
