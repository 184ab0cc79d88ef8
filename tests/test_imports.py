"""Imports point one way, wherever in a file they stand."""

import ast
import re
import subprocess
import sys
from collections import defaultdict
from graphlib import TopologicalSorter
from importlib import import_module
from itertools import count

import tranchelet
from support.files import ROOT

# Every part of every package. Each may import only those before it.
ORDER = {
    "engine/tranchelet": "errors _folders _runtime _stopping _arrays checks _checks _pandas _compiled dates market "
    "products models loss pricing risk calibration implied_factor marshall_olkin studies frames host __init__",
    "addin/tranchelet_addin": "folders tables functions books frames __init__ plugins templates excel cli __main__",
    "workbooks/tranchelet_workbooks": "figures kit desk papers thesis __init__",
    "cli/tranchelet_cli": "",
}
CORE = {"loss", "pricing", "risk", "calibration"}
# What a model must say, the request to simulate, the Gaussian, the skew, and two files of formulas that hold no model.
FOR_THE_CORE = {
    *("model", "enumerated", "conditional", "simulation"),
    *("gaussian", "_gaussian_kernel", "base_correlation"),
    *("_bivariate", "families"),
}
TREES = {
    file.relative_to(ROOT).with_suffix("").parts[1:]: ast.parse(file.read_text(encoding="utf-8"))
    for folder in ORDER
    for file in sorted((ROOT / folder).rglob("*.py"))
}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from ((*node.module.split("."), alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (tuple(alias.name.split(".")) for alias in node.names)


def file_of(name):
    """The file of ours that a dotted name comes from."""
    files = (file for end in (len(name), -1) for file in (name[:end], (*name[:end], "__init__")))
    return next((file for file in files if file in TREES), None)


IMPORTS = [(file, name) for file, tree in TREES.items() for name in imported(tree)]
EDGES = {(file, file_of(name)) for file, name in IMPORTS if file_of(name)}
ABOVE_THE_ENGINE = [(file, name) for file, name in IMPORTS if file[0] != "tranchelet"]


def rank(file):
    ((at, parts),) = ((at, ORDER[folder]) for at, folder in enumerate(ORDER) if folder.endswith(f"/{file[0]}"))
    return at, parts.split().index(file[1]) if parts else 0


def test_imports_follow_the_order():
    assert len(EDGES) > 1000
    assert len(set(map(rank, TREES))) == sum(len(parts.split()) or 1 for parts in ORDER.values())
    assert [(file, other) for file, other in EDGES if rank(other) > rank(file)] == []


def test_no_files_or_folders_import_each_other_in_a_circle():
    needs = defaultdict(set)
    for file, other in EDGES:
        depth = next(at for at in count(1) if file[:at] != other[:at] or at > len(file))  # where their paths part
        needs[file[:depth]].add(other[:depth])
    assert len(list(TopologicalSorter(needs).static_order())) > 300  # it refuses a circle


def test_the_core_names_no_model_but_the_gaussian_and_the_skew():
    taken = [name for file, name in IMPORTS if file[0] == "tranchelet" and file[1] in CORE and name[1:2] == ("models",)]
    assert {name[2] for name in taken} == FOR_THE_CORE
    assert {name[-1] for name in taken if name[-1] in tranchelet.__all__} <= {
        *("Model", "Copula", "FactorModel", "States", "Simulation"),
        *("Gaussian", "BaseCorrelation", "SkewPoint"),
    }


def test_no_route_is_registered_by_an_import():
    assert [file for file, name in IMPORTS if name[-1] == "singledispatch"] == []


def test_the_engine_knows_nothing_of_excel_or_tables():
    foreign = {"xlwings", "openpyxl", "xlsxwriter", "pandas", "csv", "click", "rich"}
    found = {(file, name) for file, name in IMPORTS if file[0] == "tranchelet" and name[0] in foreign}
    assert found == {(("tranchelet", "frames"), ("pandas",))}  # which makes DataFrames when it is asked to


def test_the_engine_is_reached_only_through_its_doors():
    def is_a_model(name):  # a kind may take its model straight from that model's file
        value = getattr(import_module(".".join(name[:-1])), name[-1])
        return isinstance(value, type) and issubclass(value, tranchelet.Model)

    behind = [
        (file, name)
        for file, name in ABOVE_THE_ENGINE
        if name[0] == "tranchelet" and file_of(name)[1] not in ("__init__", "checks", "host") and not is_a_model(name)
    ]
    assert behind == []


def test_nothing_above_the_engine_uses_what_is_private_to_another_file():
    assert [(file, name) for file, name in ABOVE_THE_ENGINE if re.search(r"\._[^_]", ".".join(name))] == []
    names = {is_engine: defaultdict(set) for is_engine in (True, False)}
    for file, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self" and re.match("_[^_]", node.attr):
                names[file[0] == "tranchelet"][node.attr].add(file)
    named_tuples = {"_replace", "_asdict", "_fields"}
    assert {name: files for name, files in names[False].items() if name in names[True].keys() - named_tuples} == {}


def test_the_peers_are_not_dependencies():
    assert not {name[0] for _, name in IMPORTS} & {"QuantLib", "financepy", "rateslib"}


def test_starting_up_leaves_the_slow_libraries_alone():
    script = "import sys; from tranchelet_addin import call; print(*sys.modules)"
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
