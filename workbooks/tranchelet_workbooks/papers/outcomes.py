"""Ours beside a paper's figures, with the outcome that `tranchelet reproduce` would give each, in live formulas."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tranchelet_addin.tables.cells import Cell
from tranchelet_workbooks.figures import figure as rule
from tranchelet_workbooks.figures.exhibits import NONE_NUMBERED, PAPERS
from tranchelet_workbooks.figures.figure import Target
from tranchelet_workbooks.kit import Column, Field, Sheet, verdict
from tranchelet_workbooks.kit.blocks import PASSED, Table

ABOUT = (
    "Outcomes counts the figures that match print, are near it, differ from it, or are not printed. The status at the "
    "top of each sheet covers identities and regression guards only: it does not say that ours match the paper."
)
PURPOSE = "How many figures match print, are near, differ or are not printed; and where each plot and table is."


class Row(NamedTuple):
    """The formula `ours` beside a target. Give `independent`, or the guard's `tolerance`, where a formula finds it."""

    label: Cell
    target: Target
    ours: str
    independent: str | None = None
    format: str | None = None
    tolerance: str | None = None


def compare(
    sheet: Sheet, name: str, title: str, rows: Sequence[Row], format: str, first: str = "Figure", *, noted: bool = True
) -> None:
    """A table, and under it its notes; unless not `noted`, where the sheet gives them once for several tables."""
    reasons = [rule.explained(row.target.printed, row.target.reason) if noted else "" for row in rows]
    notes = {reason: number for number, reason in enumerate(dict.fromkeys(filter(None, reasons)), 1)}
    lines = [
        {first: (row.label, None), **_cells(row, row.format or format), "Note": (notes.get(reason), "0")}
        for row, reason in zip(rows, reasons, strict=True)
    ]
    columns = {}
    for header in lines[0]:
        cells, formats = zip(*(line[header] for line in lines), strict=True)
        if any(cell is not None for cell in cells):
            columns[header] = Column(cells, formats, fixed=True)
    guarded(sheet, name, title, columns)
    for reason, number in notes.items():
        sheet.note(f"{number}. {reason}")


def guarded(sheet: Sheet, name: str, title: str, columns: Mapping[str, Column | str]) -> None:
    """A table of figures. `outcomes_sheet` counts its Outcome column, and its Guard is among the book's checks."""
    sheet.table(name, title, columns)
    holds = f'=COUNTIF({name}[Guard], "{PASSED}")=ROWS({name}[Guard])'
    sheet.book.check(f"Regression guards on {sheet.name}: {title}", holds)


def _cells(row: Row, format: str) -> dict[str, tuple[Cell, str | None]]:
    """Under each header, a cell and its format. Percentages become fractions."""
    printed, tolerance, expected, _, is_percent = row.target

    def scaled(number: float) -> float:
        return float(f"{number / 100:.15g}") if is_percent else number

    def shown(number: float | None, decimals: int) -> tuple[Cell, str | None]:
        if number is None:
            return None, None
        pattern = f"0.{'0' * decimals}".rstrip(".") + "%" * is_percent
        return scaled(number), "0.0E+00" if decimals > 6 else pattern

    def small(number: float | None) -> tuple[Cell, str | None]:
        return shown(number, len(f"{float(f'{number or 0:.2g}'):.15f}".rstrip("0").partition(".")[2]))

    independent = row.independent or (None if expected is None else scaled(expected))
    outcome, cause = rule.NOT_PRINTED, None
    if printed:
        outcome, cause = f'"{rule.DIFFERS}"', f'"{rule.UNKNOWN}"'
        if printed.omitted:
            outcome = f'IF(ABS([@Less print])<=near_share*ABS([@Printed]), "{rule.NEAR}", {outcome})'
        if printed.evidence:
            cause = f'IF([@Guard]="{PASSED}", "{rule.AT_FAULT}", {cause})'
        outcome = f'=IF(ABS([@Less print])<=[@Precision], "{rule.MATCHES}", {outcome})'
        cause = f'=IF([@Outcome]="{rule.DIFFERS}", {cause}, IF([@Outcome]="{rule.NEAR}", "{rule.OMITTED}", ""))'
    as_printed = f"0.{'0' * printed.decimals}".rstrip(".") + "%" * is_percent if printed else None
    return {
        "Printed": (scaled(printed.value) if printed else None, as_printed),
        "Precision": small(printed.precision if printed else None),
        "Ours": (row.ours, format),
        "Less print": ("=[@Ours]-[@Printed]" if printed else None, format),
        "Outcome": (outcome, None),
        "Cause": (cause, None),
        "Independent": (independent, format),
        "Guard width": (row.tolerance, format) if row.tolerance else small(tolerance),
        "Guard": (
            verdict(f"ABS([@Ours]-[@{'Printed' if independent is None else 'Independent'}])<=[@Guard width]"),
            None,
        ),
    }


def outcomes_sheet(sheet: Sheet, stem: str) -> None:
    """Call it last: it counts the tables that the book has by then."""
    tables = [block for block in sheet.book.named.values() if isinstance(block, Table) and "Guard" in block.columns]

    def count(header: str, value: str) -> str:
        found = [f'COUNTIF({table.name}[{header}], "{value}")' for table in tables if header in table.columns]
        return f"={'+'.join(found) or 0}"

    columns = {
        "Outcome": Column([each.capitalize() for each in rule.OUTCOMES], fixed=True),
        "Figures": Column([count("Outcome", each) for each in rule.OUTCOMES], "0"),
        "The rule": Column(list(rule.MEANINGS.values()), fixed=True),
    }
    sheet.table("outcomes", "This workbook's figures", columns)
    sheet.fields(
        "Those that differ",
        *(Field("", each.capitalize(), count("Cause", each), "0") for each in (rule.AT_FAULT, rule.UNKNOWN)),
    )
    sheet.fields(
        "Regression guards",
        Field("guards", "Guards", f"={'+'.join(f'ROWS({table.name}[Guard])' for table in tables)}", "0"),
        Field("guards_held", "That hold", count("Guard", PASSED), "0"),
    )
    sheet.note(
        "A guard holds ours to the Independent value, or to print where there is none, so that a change is noticed. It "
        "has no say in the outcome. The printed figures are those of the command tranchelet reproduce, which checks "
        "more of what is not printed."
    )
    sheet.fields("The rule", Field("near_share", "Near is within", f"={rule.NEAR_SHARE}", "0%"))
    sheet.book.check("Every figure has one outcome", "=SUM(outcomes[Figures])=guards")
    if not (exhibits := PAPERS[stem].exhibits):
        sheet.note(NONE_NUMBERED)
        return
    listed = {
        "In the paper": [each.label.capitalize() for each in exhibits],
        "Sheet": [", ".join(each.sheets) or "None" for each in exhibits],
        "What it shows": [f"{each.shows}. {each.remark}".strip() for each in exhibits],
    }
    columns = {header: Column(cells, fixed=True) for header, cells in listed.items()}
    sheet.table("exhibits", "Every numbered figure and table", columns)
