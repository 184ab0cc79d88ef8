"""The Tranchelet tab: its buttons and its XML. A new action is one more row of `BUTTONS`."""

from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from tranchelet_addin.books.actions import bootstrap_hazards, price_book
from tranchelet_addin.books.desk import compute_hedges, imply_base_correlation
from tranchelet_addin.books.explain import explain_book
from tranchelet_addin.books.quote_risk import hedge_quotes
from tranchelet_addin.books.skews import price_run
from tranchelet_addin.excel.sheets import Action
from tranchelet_addin.templates import TEMPLATES

TEMPLATE_MENU, CLEAR_SAMPLES = "template", "clear"


class Button(NamedTuple):
    """It runs an `action` on the workbook. Without one, presses.py or TlRibbon.bas does the work."""

    key: str
    group: str
    label: str
    icon: str  # one of Office's own
    tip: str
    action: Action | None = None


# fmt: off
BUTTONS = (
    Button("bootstrap", "Book", "Bootstrap hazards", "ChartLines",
           "Fits a hazard curve to every name in the Quotes sheet.", bootstrap_hazards),
    Button("price", "Book", "Price book", "AutoSum",
           "Prices every row of the Trades sheet: CDS, FtD, NtD, CDO and CDO².", price_book),
    Button("run", "Book", "Morning run", "TableInsert",
           "Gives each quoted tranche's price, base correlation and delta, for every index in the book.", price_run),
    Button("correlation", "Book", "Imply base correlation", "GoalSeek",
           "Fits base correlations to the Tranche quotes sheet, and checks for arbitrage.", imply_base_correlation),
    Button("hedges", "Book", "Compute hedges", "PivotTableInsert",
           "Gives the risk of every trade and name, and the ticket of CDS that hedges the book.", compute_hedges),
    Button("quotes", "Book", "Quote risk", "WhatIfAnalysisMenu",
           "Gives the book's risk to each tranche quote, and the index tranches and index that hedge it.",
           hedge_quotes),
    Button("pnl", "Book", "Explain P&L", "ReviewCompareTwoVersions",
           "Splits the profit and loss since the Earlier book that the Market sheet names.", explain_book),
    Button(TEMPLATE_MENU, "Workbook", "New from template", "FileNew",
           "Opens a new workbook from one of the templates."),
    Button(CLEAR_SAMPLES, "Workbook", "Clear samples", "Clear",
           "Empties what is left of a template's sample data. Whatever you typed or pasted stays."),
    Button("recalculate", "Workbook", "Recalculate all", "CalculateNow",
           "Recalculates every formula in the open workbooks, and so makes every handle again."),
    Button("repair", "Workbook", "Repair links", "EditLinks",
           "Points this workbook's TL_ formulas at your add-in, when they were saved with someone else's."),
    Button("explain", "Support", "Explain error", "ErrorChecking",
           "Says why the selected cell shows an error."),
    Button("help", "Support", "Help", "Help",
           "Opens a workbook that describes every function, argument and button."),
    Button("diagnostics", "Support", "Diagnostics", "Info",
           "Checks the installation, and gives the remedy for each fault."),
)
# fmt: on


def ribbon_xml() -> bytes:
    # The namespace that goes with the 2007 relationship of xlwings' template.
    root = Element("customUI", xmlns="http://schemas.microsoft.com/office/2009/07/customui")
    tab = SubElement(SubElement(SubElement(root, "ribbon"), "tabs"), "tab", id="tranchelet", label="Tranchelet")
    for name, buttons in groupby(BUTTONS, key=lambda button: button.group):
        group = SubElement(tab, "group", id=f"tl_group_{name}", label=name)
        for button in buttons:
            shown = button.label.replace("&", "&&")  # a lone ampersand would mark a shortcut key
            look = {"id": f"tl_{button.key}", "label": shown, "imageMso": button.icon, "size": "large"}
            look |= {"screentip": shown, "supertip": button.tip}
            if button.key != TEMPLATE_MENU:
                SubElement(group, "button", look | {"tag": button.key}, onAction="TlOnAction")
                continue
            menu = SubElement(group, "menu", look, itemSize="large")
            for number, (stem, template) in enumerate(TEMPLATES.items()):
                look = {"label": template.title.replace("&", "&&"), "description": template.description}
                look |= {"id": f"tl_template_{number}", "imageMso": button.icon}
                SubElement(menu, "button", look | {"tag": f"{TEMPLATE_MENU}:{stem}"}, onAction="TlOnAction")
    xml: bytes = tostring(root, encoding="utf-8")
    return xml
