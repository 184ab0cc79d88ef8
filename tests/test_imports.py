"""Imports point one way."""

import ast
import re
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter

from support.shared import ROOT

# A part may import those in earlier layers. A part not listed may import any of its package's, short of a cycle.
LAYERS = {
    "tranchelet": [
        {"errors", "_arrays", "_checks", "_compiled"},
        {"dates"},
        {"market", "products"},
        {"models"},
        {"pricing"},
        {"calibration", "risk"},
    ],
    "tranchelet_addin": [{"tables"}, {"functions"}, {"books"}, {"excel", "cli"}],
    "tranchelet_workbooks": [{"kit"}, {"desk", "papers", "thesis"}],
}
FOLDERS = {
    "tranchelet": ROOT / "engine",
    "tranchelet_addin": ROOT / "addin",
    "tranchelet_workbooks": ROOT / "workbooks",
}


@cache
def imports(package):
    """(file, the part it is in, a dotted name that it imports), wherever in the file."""
    found = []
    for file in sorted((FOLDERS[package] / package).rglob("*.py")):
        path = file.relative_to(FOLDERS[package]).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                source = []
                if isinstance(node, ast.ImportFrom):
                    source = [*(path[: -node.level] if node.level else ()), *filter(None, [node.module])]
                found += [(file, path[1], ".".join([*source, alias.name])) for alias in node.names]
    return found


def dependencies(package):
    """The parts that each part imports. A name taken from the package itself comes from its `__init__`."""
    parts = {path.stem: set() for path in (FOLDERS[package] / package).iterdir()}
    for _, part, name in imports(package):
        top, other, *_ = *name.split("."), "__init__"
        if top == package and other != part:
            parts[part].add(other if other in parts else "__init__")
    return parts


def test_no_part_reaches_a_later_layer_even_through_others():
    for package, layers in LAYERS.items():
        needs, rank = dependencies(package), {part: k for k, layer in enumerate(layers) for part in layer}
        assert all(needs[part] for part in layers[-1]), "the imports were not found"
        for part in TopologicalSorter(needs).static_order():  # which refuses a cycle
            needs[part] = needs[part].union(*(needs[other] for other in needs[part]))
            later = {other for other in needs[part] if part in rank and rank.get(other, -1) > rank[part]}
            assert not later, f"{package}.{part} imports {later}"


def test_the_engine_knows_nothing_of_excel_or_tables():
    foreign = {
        "tranchelet_addin",
        "tranchelet_workbooks",
        "xlwings",
        "openpyxl",
        "xlsxwriter",
        "pandas",
        "csv",
        "click",
        "rich",
    }
    assert [(file.name, name) for file, _, name in imports("tranchelet") if name.split(".")[0] in foreign] == []


def test_the_workbooks_import_nothing_private():
    assert [(file.name, name) for file, _, name in imports("tranchelet_workbooks") if re.search(r"\._[^_]", name)] == []


def test_the_peers_are_not_dependencies():
    names = {name.split(".")[0] for package in LAYERS for _, _, name in imports(package)}
    assert not names & {"QuantLib", "financepy", "rateslib"}


def test_starting_up_leaves_the_slow_libraries_alone():
    script = "import sys, tranchelet_addin; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    slow = {
        "scipy.optimize",
        "scipy.stats",
        "scipy.integrate",
        "pandas",
        "openpyxl",
        "xlwings",
        "holidays",
        "distributed",
    }
    assert not slow.intersection(loaded)
