"""The manual's examples run, show what it says they show, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys

import pytest
from click.testing import CliRunner

from support.files import ROOT
from support.formulas import column, evaluate
from support.manual import blocks, python_in
from tranchelet import TrancheletError
from tranchelet_cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def tutorial_quotes():
    lines = re.findall(r"(?m)^\| (\w+(?: \| [\w.]+){4}) \|$", TUTORIAL)
    return [line.split(" | ") for line in lines]


def worked_out(text, quotes):
    """Enter each `| cell | formula | shows |` row in turn, yielding what it claims and what it gives."""
    sheet = {"A1_E6": quotes, "A1_E5": quotes[:5]}
    for first, last, lines in re.findall(r"into (\w+):(\w+).*\n\n((?:\|.*\n)+)", text):
        sheet[f"{first}_{last}"] = [line[2:-2].split(" | ") for line in lines.splitlines() if "---" not in line]
    for cell, formula, claim in re.findall(r"(?m)^\| (\w+) \| `=(TL_.*)` \| (.*) \|$", text):
        sheet[cell] = evaluate(re.sub(r"(?<=\d):(?=[A-Z]\d)", "_", formula), **sheet)
        yield claim, sheet[cell]


def as_claimed(value, claim):
    return f"{value:,.{len(claim.partition('.')[2])}f}"


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_formulas_show_what_is_claimed(page):
    results = list(worked_out((ROOT / page).read_text(encoding="utf-8"), tutorial_quotes()))
    assert len(results) >= 3
    for claim, value in results:
        if isinstance(value, float):
            assert as_claimed(value, claim) == claim
        elif parts := re.findall(r"`([^`]+)`: (.*?)(?=, `|$)", claim):  # a table's column, or a field's value
            for label, figures in parts:
                found = [dict(value)[label]] if len(value[0]) == 2 else column(value, label)
                assert "; ".join(as_claimed(each, figures.split("; ")[0]) for each in found) == figures
        else:
            assert claim == ("a table" if isinstance(value, list) else "a handle")


def test_the_tutorials_mistake():
    quotes = tutorial_quotes()
    quotes[1][1] = 40
    with pytest.raises(TrancheletError, match=r"row 2 \(Alder\).*write 0\.4"):
        list(worked_out(TUTORIAL, quotes))


def test_the_tutorials_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in blocks(TUTORIAL, "sh")[0].splitlines():
        result = CliRunner().invoke(main, shlex.split(line)[1:])
        assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text(encoding="utf-8")], ids=lambda p: p.name
)
def test_python_examples(page):
    # In a process of their own, since some register functions.
    code = "\n".join(python_in(page))
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_function_names(page):
    from tranchelet_addin.functions.registry import FUNCTIONS

    text = page.read_text(encoding="utf-8")
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
            assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
    assert set(re.findall(r"\bTL_[A-Z_]*[A-Z]\b", text)) - {"TL_DURATION"} <= set(FUNCTIONS)
