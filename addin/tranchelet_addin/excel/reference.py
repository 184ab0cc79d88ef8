"""The function reference, from the registry. `python -m tranchelet_addin.excel.reference FILE` writes its page."""

import re
import sys
from pathlib import Path

from tranchelet_addin.books.report import ResultTable
from tranchelet_addin.excel.examples import HANDLES
from tranchelet_addin.functions.contents import by_task, in_order, task_of
from tranchelet_addin.functions.registry import Function

COMMAND = "python -m tranchelet_addin.excel.reference docs/functions.md"
_INTRODUCTION = """\
# Worksheet functions

Generated from the functions' docstrings by `{command}`; edit those, not this page.

Arguments in brackets may be left out or blank. Spreads and coupons are in basis points, and everything else is a
fraction. Tables have a header row. [The Excel guide](excel.md) explains handles, errors and dates. From Python,
`tranchelet_addin.call("TL_PRICE", ...)` runs any function as a cell would. `=TL_HELP()` lists them in this
order, and `=TL_HELP("jump to default")` searches them.

The examples use these names:

| name | holds |
| --- | --- |
| `today` | the valuation date |
| `quotes` | a table of `Name`, `Sector`, `Recovery` and par spreads under `1Y` to `10Y` |
| `basket` | a `Name` column of five of those names |
"""


def function_tables() -> list[ResultTable]:
    """The reference as sheets, for the Help button."""
    functions = [
        [each.name, each.category, each.summary, each.syntax, each.example, each.details, task_of(each)]
        for each in in_order()
    ]
    arguments = [
        [each.name, argument.name, "Optional" if argument.optional else "Required", argument.help]
        for each in in_order()
        for argument in each.arguments
    ]
    return [
        ResultTable(
            "Functions", [["Function", "Category", "Returns", "Syntax", "Example", "Notes", "Task"], *functions]
        ),
        ResultTable("Arguments", [["Function", "Argument", "Needed", "Description"], *arguments]),
    ]


def page() -> str:
    lines = [_INTRODUCTION.format(command=COMMAND).rstrip()]
    lines += [f"| `{name}` | `={formula}` |" for name, formula in HANDLES.items()]
    tasks = by_task().items()
    lines += ["", "| task | functions |", "| --- | --- |"]
    for name, members in tasks:
        lines.append(f"| {name} | {', '.join(f'[{each.name}](#{each.name.lower()})' for each in members)} |")
    for name, members in tasks:
        lines += ["", f"## {name}"]
        for function in members:
            lines += _section(function)
    return "\n".join(lines) + "\n"


def _section(function: Function) -> list[str]:
    summary = _escaped(f"{function.summary} {function.details}".strip())
    lines = ["", f"### {function.name}", "", f"`{function.syntax}`", "", summary, ""]
    if function.arguments:
        lines += ["| argument | meaning |", "| --- | --- |"]
        lines += [f"| `{argument.name}` | {_escaped(argument.help)} |" for argument in function.arguments] + [""]
    return [*lines, f"Example: `={function.example}`"]


def _escaped(text: str) -> str:
    return re.sub(r"([|*<])", r"\\\1", text)


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(page(), encoding="utf-8", newline="\n")
