"""Functions about handles, errors and the other functions."""

import textwrap

from tranchelet import TrancheletError
from tranchelet_addin.functions.contents import in_order, task_of
from tranchelet_addin.functions.desk.search import search
from tranchelet_addin.functions.registry import FUNCTIONS, Function, Unchecked, holding_of, worksheet
from tranchelet_addin.tables.cells import EXCEL_ERRORS, Rows, error_code
from tranchelet_addin.tables.notes import notes_so_far, notes_table

_LINE = 250  # a cell of a spilled table holds no more than 255 characters
_CAUSES = {
    "#NAME?": "Excel does not know a name in the formula. Check its spelling, or press Repair links.",
    "#SPILL!": "the result is a table, and cells in its way are not empty. Clear them, or move the formula.",
    "#REF!": "the formula points at a cell that is gone. Point it at the right one.",
    "#DIV/0!": "the formula divides by zero or by a blank. Check the divisor.",
    "#N/A": "a value is not available, often from a lookup or a data feed. Check where it comes from.",
}


@worksheet("Help", example="trade")
def tl_show(handle: object) -> Rows:
    """A table of what a handle holds.

    handle: A market, model or trade handle.
    """
    holding = holding_of(type(handle))
    assert holding is not None
    return holding.show(handle)


@worksheet("Help", example="market")
def tl_notes(handle: object) -> Rows:
    """A table of Where and Note: what was left unread or assumed in making a handle, or those that it was made from.

    A handle that has notes says so in its text. With none, the table is only its header.

    handle: A market, model or trade handle.
    """
    return notes_table(notes_so_far())  # reading the handle has brought its notes


@worksheet("Help", example="trade")
def tl_why(cell: Unchecked) -> str:
    """Why a cell shows an error; empty if it shows none.

    In Excel this is the message of the TL_ function that failed, traced back to the cell where the trouble began.

    cell: A cell, or a range whose first error is explained.
    """
    # The add-in's VBA knows which cell failed with what message, and comes here only for other errors.
    code = next((code for row in cell.rows for value in row if (code := error_code(value))), None)
    if code is None:
        return ""
    shown = EXCEL_ERRORS.get(code, f"Error {code}")
    return f"{shown}: {_CAUSES.get(shown, 'no TL_ function left a message for it. Check the formula and its inputs.')}"


@worksheet("Help", example='"TL_PRICE"')
def tl_help(name: str | None = None) -> Rows:
    """Every function by task, the desk's dozen first; those that some words find, best first; or one function in full.

    name: A function's name, with or without TL_; or words to search for, like hedge, bootstrap or jump to default.
    """
    if name is not None and (function := FUNCTIONS.get("TL_" + name.upper().removeprefix("TL_"))):
        return _in_full(function)
    if not (found := in_order() if name is None else search(name)):
        raise TrancheletError(
            f"Name: no function matches '{str(name)[:80]}'. Try fewer or other words, like hedge or "
            "skew, or leave it out to list them all."
        )
    return [["Function", "Description", "Task"], *([each.syntax, each.summary, task_of(each)] for each in found)]


def _in_full(function: Function) -> Rows:
    items = [
        (function.syntax, f"{function.summary} {function.details}"),
        *((argument.name, argument.help) for argument in function.arguments),
        ("Example", function.example),
    ]
    return [
        ["Item", "Description"],
        *(["" if at else item, line] for item, text in items for at, line in enumerate(textwrap.wrap(text, _LINE))),
    ]
