"""The Tranchelet tab: its buttons, its XML, and what a press does. A new action is one more row of `BUTTONS`."""

import re
from collections.abc import Callable
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from tranchelet import TrancheletError
from tranchelet._compiled.jit import user_cache_folder
from tranchelet.errors import listed
from tranchelet_addin.books.actions import bootstrap_hazards, price_book
from tranchelet_addin.books.desk import compute_hedges, imply_base_correlation
from tranchelet_addin.books.report import ResultTable, stamp
from tranchelet_addin.books.writing import as_workbook, write_atomically
from tranchelet_addin.excel.calls import unexpected
from tranchelet_addin.excel.findings import as_rows
from tranchelet_addin.excel.reference import function_tables
from tranchelet_addin.excel.sheets import Action, run_action
from tranchelet_addin.templates import TEMPLATES, template_bytes

_TEMPLATE = "template"


class Button(NamedTuple):
    """It runs an `action` on the workbook, or opens a `document`. With neither, TlRibbon.bas does its work."""

    key: str
    group: str
    label: str
    icon: str  # one of Office's own
    tip: str
    action: Action | None = None
    document: Callable[[], bytes] | None = None


def _help() -> bytes:
    buttons = ResultTable("Buttons", [["Button", "What it does"], *([each.label, each.tip] for each in BUTTONS)])
    return as_workbook([*function_tables(), buttons], stamp())


def _diagnostics() -> bytes:
    from tranchelet_addin.excel.doctor import examine  # it builds the add-in, which needs this module

    return as_workbook([ResultTable("Diagnostics", as_rows(examine()))], stamp())


# fmt: off
BUTTONS = (
    Button("bootstrap", "Book", "Bootstrap hazards", "ChartLines",
           "Fits a hazard curve to every name in the Quotes sheet.", bootstrap_hazards),
    Button("price", "Book", "Price book", "AutoSum",
           "Prices every row of the Trades sheet: CDS, FtD, NtD, CDO and CDO².", price_book),
    Button("correlation", "Book", "Imply base correlation", "GoalSeek",
           "Fits base correlations to the Tranche quotes sheet, and checks for arbitrage.", imply_base_correlation),
    Button("hedges", "Book", "Compute hedges", "PivotTableInsert",
           "Gives the risk of every trade and name, and the ticket of CDS that hedges the book.", compute_hedges),
    Button(_TEMPLATE, "Workbook", "New from template", "FileNew",
           "Opens a new workbook from one of the templates."),
    Button("recalculate", "Workbook", "Recalculate all", "CalculateNow",
           "Recalculates every formula in the open workbooks, and so makes every handle again."),
    Button("repair", "Workbook", "Repair links", "EditLinks",
           "Points this workbook's TL_ formulas at your add-in, when they were saved with someone else's."),
    Button("explain", "Support", "Explain error", "ErrorChecking",
           "Says why the selected cell shows an error."),
    Button("help", "Support", "Help", "Help",
           "Opens a workbook that describes every function, argument and button.", document=_help),
    Button("diagnostics", "Support", "Diagnostics", "Info",
           "Checks the installation, and gives the remedy for each fault.", document=_diagnostics),
)
# fmt: on


def ribbon_xml() -> bytes:
    root = Element("customUI", xmlns="http://schemas.microsoft.com/office/2006/01/customui")
    tab = SubElement(SubElement(SubElement(root, "ribbon"), "tabs"), "tab", id="tranchelet", label="Tranchelet")
    for name, buttons in groupby(BUTTONS, key=lambda button: button.group):
        group = SubElement(tab, "group", id=f"tl_group_{name}", label=name)
        for button in buttons:
            look = {"id": f"tl_{button.key}", "label": button.label, "imageMso": button.icon, "size": "large"}
            look |= {"screentip": button.label, "supertip": button.tip}
            if button.key != _TEMPLATE:
                SubElement(group, "button", look | {"tag": button.key}, onAction="TlOnAction")
                continue
            menu = SubElement(group, "menu", look, itemSize="large")
            for number, (stem, template) in enumerate(TEMPLATES.items()):
                # A lone ampersand would mark a shortcut key.
                look = {"label": template.title.replace("&", "&&"), "description": template.description}
                look |= {"id": f"tl_template_{number}", "imageMso": button.icon}
                SubElement(menu, "button", look | {"tag": f"{_TEMPLATE}:{stem}"}, onAction="TlOnAction")
    xml: bytes = tostring(root, encoding="utf-8")
    return xml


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
        if kind == _TEMPLATE and stem in TEMPLATES:
            return Outcome(document=_saved(TEMPLATES[stem].title, template_bytes(stem, preview)))
        if button and button.document:
            return Outcome(document=_saved(f"Tranchelet {label.lower()}", button.document()))
        if not (button and button.action):
            raise TrancheletError("the add-in and Python are of different versions. Run the installer again.")
        if workbook is None:
            raise TrancheletError("no workbook is open for editing. Open a book, or start one with New from template.")
        problems = run_action(button.action, label, workbook).problems
        return Outcome(f"{label} left out what is at fault, and did the rest.\n{listed(problems)}" if problems else "")
    except (TrancheletError, OSError) as error:
        return Outcome(f"{label}: {error}")
    except Exception as error:
        if type(error).__name__ in ("com_error", "CommandError"):  # Excel's refusals, on Windows and on macOS
            reason = (getattr(error, "excepinfo", None) or [error] * 3)[2] or error
            return Outcome(f"{label}: Excel refused ({reason}). Unprotect the workbook and its TL sheets, and retry.")
        return Outcome(unexpected(label, error))


def _saved(title: str, content: bytes) -> Path:
    """Excel names the new workbook after this file."""
    name = re.sub(r"[^\w -]", " ", title).strip()
    path = user_cache_folder() / "documents" / f"{name}.xlsx"
    write_atomically(path, content)
    return path
