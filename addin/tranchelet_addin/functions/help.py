"""Functions about handles and about the other functions."""

from tranchelet_addin.functions.registry import FUNCTIONS, holding_of, lookup, worksheet
from tranchelet_addin.tables.cells import Rows


@worksheet("Help", example="trade")
def tl_show(handle: object) -> Rows:
    """A table of what a handle holds.

    handle: A market, model or trade handle.
    """
    holding = holding_of(type(handle))
    assert holding is not None
    return holding.show(handle)


@worksheet("Help", example='"TL_PRICE"')
def tl_help(name: str | None = None) -> Rows:
    """Every function with what it returns, or one function with its arguments.

    name: A function's name, with or without TL_.
    """
    if name is None:
        return [["Function", "Description"], *([each.syntax, each.summary] for _, each in sorted(FUNCTIONS.items()))]
    function = lookup("TL_" + name.upper().removeprefix("TL_"))
    return [
        ["Item", "Description"],
        [function.syntax, f"{function.summary} {function.details}".strip()],
        *([argument.name, argument.help] for argument in function.arguments),
        ["Example", function.example],
    ]
