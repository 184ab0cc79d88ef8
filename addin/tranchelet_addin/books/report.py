"""What an action returns, and how its columns are shown on any screen or sheet."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime

from tranchelet import __version__
from tranchelet_addin.books.columns import AnyRows
from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.notes import Note

NOTES = "Notes"
# Told how many of how many steps are done.
Progress = Callable[[int, int], None]

_MONEY, _PERCENT, _CENTS = "#,##0", "0.00%", "#,##0.00"
_ERROR = " standard error"
_BEFORE_AND_AFTER = ("", " before", " after")
_FORMATS = {
    **dict.fromkeys(["PV", "Accrued", "Cash amount", "Dirty PV", "Notional"], _MONEY),
    **dict.fromkeys(["Delta", "Index delta", "Correlation sensitivity", "Theta", "Carry"], _MONEY),
    **{f"{risk}{when}": _MONEY for risk in ("Jump to default", "Recovery sensitivity") for when in _BEFORE_AND_AFTER},
    **dict.fromkeys(["Total", "Cash", "Defaults", "Rates", "Recoveries", "Spreads", "Unexplained", "Trading"], _MONEY),
    **dict.fromkeys(["Dirty PV before", "Dirty PV after", "Correlation P&L"], _MONEY),
    **{f"CS01{when}": _CENTS for when in _BEFORE_AND_AFTER},
    **dict.fromkeys(["Curve risk after", "Spread gamma", "Rate sensitivity"], _CENTS),
    **dict.fromkeys(["Quoted upfront", "Model upfront", "Size"], "0.000%"),
    **dict.fromkeys(["Attach", "Detach", "Correlation", "Recovery"], _PERCENT),
    **dict.fromkeys(["Upfront", "Protection leg", "Expected loss", "Hazard", "Survival"], "0.000%"),
    "Risky annuity": "0.0000",
}


class Formatted(str):
    """A header with a number format of its own, where the same word elsewhere heads another kind of figure."""

    pattern = "General"

    @classmethod
    def of(cls, text: str, pattern: str) -> "Formatted":
        header = cls(text)
        header.pattern = pattern
        return header


@dataclass(frozen=True)
class ResultTable:
    """`rows` starts with the header. `chart` names a column to plot against the first."""

    name: str
    rows: AnyRows
    chart: str | None = None


@dataclass(frozen=True)
class Report:
    """`problems` has a message for each row that failed; the tables show them too, beside the good rows.

    `about` has the keys and values that say what the results came from. `notes` are also the last table, Notes, if
    there are any.
    """

    tables: list[ResultTable]
    problems: list[str]
    about: dict[str, Cell] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)


def no_progress(done: int, steps: int) -> None:
    """For callers that show none."""


def stamp() -> str:
    return f"Tranchelet {__version__}, {datetime.now().astimezone():%Y-%m-%d %H:%M:%S %z}"


def number_format(header: Cell, cell: Cell) -> str:
    """The Excel number format for a cell under a header."""
    if isinstance(cell, date):
        return "yyyy-mm-dd"
    if isinstance(cell, str):
        return "@"
    if isinstance(header, Formatted):
        return header.pattern
    return _CENTS if str(header).endswith("(bp)") else _FORMATS.get(str(header).removesuffix(_ERROR), "General")


def displayed(header: Cell, cell: Cell) -> str:
    """A cell as its number format shows it."""
    pattern = number_format(header, cell)
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    if pattern == "General":
        return f"{cell:.8g}"
    decimals = len(pattern.rstrip("%").partition(".")[2])
    return f"{cell:z.{decimals}%}" if pattern.endswith("%") else f"{cell:z,.{decimals}f}"
