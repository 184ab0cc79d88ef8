"""`reproduce`."""

import sys
from collections import Counter

import click

from tranchelet_addin.books.writing import as_csv
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_cli.group import main
from tranchelet_cli.output import show
from tranchelet_workbooks.figures import figures_of, sources
from tranchelet_workbooks.figures.exhibits import NONE_NUMBERED, PAPERS
from tranchelet_workbooks.figures.figure import AT_FAULT, MEANINGS, OUTCOMES, UNKNOWN, Figure, explained

_HEADERS = ["Where", "Figure", "Printed", "Ours", "Difference", "Independent", "Tolerance", "Check"]


@main.command()
@click.argument("parts", nargs=-1, type=click.Choice(sources()))
@click.option("--csv", "is_csv", is_flag=True, help="Print CSV, at full precision.")
@click.option("--list", "is_list", is_flag=True, help="List each numbered figure and table, and where it is mirrored.")
def reproduce(parts: tuple[str, ...], is_csv: bool, is_list: bool) -> None:
    """Recompute the five papers' figures, or those of some PARTS, and say how each compares with print.

    Outcome is one of: matches print, near, differs, not printed. Difference is ours less the printed figure, or else
    less the Independent value, which is found another way.

    Tolerance and Check are a regression guard: it holds ours to the Independent value, or to print where there is none.
    A guard that holds is no match with the paper. The command fails if any guard does.
    """
    if is_list:
        _list(parts, is_csv)
        return
    figures = [figure for part in parts or sources() for figure in figures_of(part)]
    if is_csv:
        headers: list[Cell] = ["Paper", *_HEADERS, "Reason", "Outcome", "Cause", "As printed", "Precision"]
        click.echo(as_csv([headers, *map(_csv_row, figures)]), nl=False)
    else:
        papers = {name: [each for each in figures if each.paper == name] for name in (each.paper for each in figures)}
        for name, own in papers.items():
            _show_paper(name, own)
        show([["Paper", *map(str.capitalize, OUTCOMES)], *([name, *_counts(own)] for name, own in papers.items())])
        for outcome, meaning in MEANINGS.items():
            click.echo(f" {outcome.capitalize()}: {meaning}")
        click.echo()
    click.echo(_summary(figures), err=is_csv)
    if not all(figure.is_met for figure in figures):
        sys.exit(1)


def _counts(figures: list[Figure]) -> list[int]:
    return [sum(figure.outcome == outcome for figure in figures) for outcome in OUTCOMES]


def _summary(figures: list[Figure]) -> str:
    (matches, near, differ, unprinted), causes = _counts(figures), Counter(figure.cause for figure in figures)
    return (
        f"Printed figures: {matches + near + differ}. Match print: {matches}. Near: {near}. Differ: {differ} "
        f"({AT_FAULT}: {causes[AT_FAULT]}; {UNKNOWN}: {causes[UNKNOWN]}).\n"
        f"Not printed, and checked another way: {unprinted}.\n"
        f"Regression guards that hold: {sum(figure.is_met for figure in figures)} of {len(figures)}."
    )


def _row(figure: Figure) -> list[Cell]:
    printed = figure.printed.value if figure.printed else None
    difference = figure.ours - (figure.guarded if printed is None else printed)
    numbers = (printed, figure.ours, difference, figure.expected, figure.tolerance)
    values = (None if number is None else float(number) for number in numbers)
    return [figure.where, figure.what, *values, "ok" if figure.is_met else "MISS"]


def _csv_row(figure: Figure) -> list[Cell]:
    printed = figure.printed
    digits: list[Cell] = [printed.digits, printed.precision] if printed else [None, None]
    return [figure.paper, *_row(figure), explained(printed, figure.reason), figure.outcome, figure.cause, *digits]


def _show_paper(paper: str, figures: list[Figure]) -> None:
    reasons = [explained(figure.printed, figure.reason) for figure in figures]
    notes = {reason: k for k, reason in enumerate(dict.fromkeys(filter(None, reasons)), 1)}
    rows: Rows = [[*_HEADERS, "Note", "Outcome"]]
    for figure, reason in zip(figures, reasons, strict=True):
        *cells, check = (float(f"{cell:.6g}") if isinstance(cell, float) else cell for cell in _row(figure))
        cells[_HEADERS.index("Printed")] = str(figure.printed.digits) if figure.printed else None
        outcome = ": ".join(filter(None, (figure.outcome, figure.cause)))
        rows.append([*cells, f"guard {check}", notes.get(reason), outcome])
    click.echo(paper)
    show(rows)
    for reason, number in notes.items():
        click.echo(f" {number}. {reason}")
    click.echo()


def _list(parts: tuple[str, ...], is_csv: bool) -> None:
    rows: Rows = [["Paper", "Where", "What it shows", "Template", "Sheet", "Part", "Remark"]]
    for stem, (name, exhibits) in PAPERS.items():
        if not exhibits and (not parts or stem in parts):
            rows.append([name, None, None, stem, None, stem, NONE_NUMBERED])
        for label, shows, sheets, part, remark in exhibits:
            if not parts or part in parts:
                rows.append([name, label, shows, stem if sheets else None, ", ".join(sheets), part, remark])
    if is_csv:
        click.echo(as_csv(rows), nl=False)
    else:
        show(rows)
