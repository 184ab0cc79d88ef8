"""`reproduce`, the templates, the list of figures and the manual tell one story."""

import re
from collections import Counter
from functools import cache

import pytest

from support.files import ROOT
from support.templates import laid_out
from tranchelet_workbooks.figures import figures_of, sources
from tranchelet_workbooks.figures.exhibits import PAPERS
from tranchelet_workbooks.figures.figure import AT_FAULT, MATCHES, OUTCOMES, UNKNOWN, explained

MANUAL = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
# Counted from the papers' captions: the last figure and table, or the last figure of each chapter.
NUMBERED = {
    "jouanin": {"figure ": 15, "table ": 1},
    "luciano": {},
    "brigo-errais": {"table ": 9},
    "razak": {"figure ": 2},
    "thesis": {"figure 1.": 4, "figure 2.": 6, "figure 4.": 4, "figure 5.": 8},
}


@cache
def by_part():
    return {part: list(figures_of(part)) for part in sources()}


def figures(stem=None):
    return [each for own in by_part().values() for each in own if not stem or each.paper == PAPERS[stem].name]


def named_in(text):
    """The labels in a title like "Figures 2.1 and 2.2: ..."."""
    found = re.findall(r"(figure|table)s? ([\d.]*\d)(?: and ([\d.]*\d))?", text.lower())
    return {f"{noun} {number}" for noun, *numbers in found for number in numbers if number}


def test_every_guard_holds_and_every_figure_that_is_no_match_is_explained():
    assert [figure for figure in figures() if not figure.is_met] == []
    assert [each for each in figures() if each.outcome != MATCHES and not explained(each.printed, each.reason)] == []


def test_the_manual_has_the_list():
    for stem, (name, exhibits) in PAPERS.items():
        section = MANUAL.split(f"### {name}: `{stem}`")[1].split("###")[0]
        rows = [line.strip("| ").split(" | ") for line in section.splitlines() if line.startswith("|")][2:]
        assert rows == [
            [label, ", ".join(sheets) or "none", part or "none", f"{shows}. {remark}".strip()]
            for label, shows, sheets, part, remark in exhibits
        ]


def test_the_manual_has_the_counts():
    for stem, name in [*((stem, paper.name) for stem, paper in PAPERS.items()), (None, "all")]:
        counts = Counter(figure.outcome for figure in figures(stem))
        assert f"| {name} | {' | '.join(str(counts[outcome]) for outcome in OUTCOMES)} |" in MANUAL
    causes = Counter(figure.cause for figure in figures())
    assert f"against the paper for {causes[AT_FAULT]}, and cannot explain {causes[UNKNOWN]}." in MANUAL


@pytest.mark.parametrize("stem", PAPERS)
def test_a_template_has_the_commands_printed_figures_with_their_outcomes_and_guards(stem):
    layout, rows = laid_out(stem), []
    for name, block in layout.book.named.items():
        if {"Guard", "Printed"} <= set(getattr(block, "columns", ())):
            header, *body = layout.values[name]
            rows += [row for cells in body if (row := dict(zip(header, cells, strict=True)))["Printed"] is not None]

    def agrees(row, figure):
        numbers = [figure.printed.value, figure.printed.precision, figure.tolerance]
        return (row["Outcome"], row["Cause"]) == (figure.outcome, figure.cause) and any(
            [unit * row[key] for key in ("Printed", "Precision", "Guard width")] == pytest.approx(numbers, rel=1e-9)
            and unit * row["Ours"] == pytest.approx(figure.ours, rel=1e-4, abs=1e-9)
            for unit in (1, 100)
        )

    for figure in filter(lambda each: each.printed, figures(stem)):
        twins = [row for row in rows if agrees(row, figure)]
        assert twins, figure
        rows.remove(twins[0])
    assert rows == []
    counts = Counter(figure.outcome for figure in figures(stem))
    assert layout.values["outcomes[Figures]"][:3] == [[counts[outcome]] for outcome in OUTCOMES[:3]]


@pytest.mark.parametrize("stem", PAPERS)
def test_the_list_is_whole_and_true(stem):
    exhibits = PAPERS[stem].exhibits
    labels = [f"{start}{number + 1}" for start, last in NUMBERED[stem].items() for number in range(last)]
    assert [each.label for each in exhibits] == labels
    titled = {
        (label, sheet.name)
        for sheet in laid_out(stem).book.sheets
        for stack in sheet.stacks
        for block in stack
        for label in named_in(getattr(block, "title", ""))
    }
    assert {(each.label, sheet) for each in exhibits for sheet in each.sheets} <= titled
    assert {label for label, _ in titled} == {each.label for each in exhibits if each.sheets}
    computed = {
        (label, part)
        for part, own in by_part().items()
        for figure in own
        if figure.paper == PAPERS[stem].name
        for label in named_in(figure.where)
    }
    assert computed == {(each.label, each.part) for each in exhibits if each.part}
    assert all(each.remark for each in exhibits if not (each.part and each.sheets))
