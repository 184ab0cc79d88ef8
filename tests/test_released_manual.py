"""Every example, import and command in the manual of release 0.1.0 still works."""

import shlex
import subprocess
import sys
from dataclasses import dataclass
from unittest.mock import patch

import pytest

from support.books import command
from support.files import RELEASED, ROOT
from support.manual import blocks, python_in
from support.markets import flat_market
from tranchelet import Gaussian, Model, NthToDefault, Tranche, name_risk, price, trade_risk
from tranchelet.models.model import FactorModel  # where that release had it
from tranchelet_addin.excel import reference
from tranchelet_addin.functions.models import KINDS
from tranchelet_workbooks.kit.layout import Layout
from tranchelet_workbooks.kit.registry import DESIGNS

MANUAL = RELEASED / "0.1.0" / "manual"
HAZARD = 0.03
MARKET = flat_market([HAZARD] * 4)
TRADES = pytest.mark.parametrize(
    "trade",
    [Tranche(MARKET.names, 0.1, 0.3, "3Y", 0.01), NthToDefault(MARKET.names, 2, "3Y", 0.01)],
    ids=["tranche", "basket"],
)
# Shown outside its fenced examples. They follow the tutorial's, whose book they use.
COMMANDS = """
tranchelet templates tranches --out templates --preview
tranchelet build-addin --out tranchelet.xlam
tranchelet base-correlation first/book.xlsx --out skew.xlsx --option "Valuation date" 2026-03-23
tranchelet price first/book.xlsx --out results.xlsx --option Encoding cp1250 --option "Date order" DMY
"""


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True, cwd=ROOT, timeout=300)


@pytest.mark.parametrize("page", ["architecture", "python"])
def test_python_examples(page):
    examples = python_in(MANUAL / f"{page}.txt")
    result = python("-c", "\n".join(examples))
    assert examples and result.returncode == 0, result.stderr


def test_the_template_builds_and_passes_its_check():
    [source] = python_in(MANUAL / "templates.txt")
    with patch.dict(DESIGNS):
        exec(source, {})
        assert Layout(DESIGNS["equity"].book()).values["check_status"] == "All checks pass"


def mixture_in(page):
    with patch.dict(KINDS):
        exec(python_in(page)[0], scope := {})
    return scope["Mixture"](0.3)


@TRADES
def test_the_old_mixture_has_the_new_ones_price_and_risk(trade):
    old, new = mixture_in(MANUAL / "architecture.txt"), mixture_in(ROOT / "docs" / "architecture.md")
    assert price(trade, MARKET, old) == price(trade, MARKET, new)
    assert "Mixture copula" in price(trade, MARKET, old).method
    risk = trade_risk(trade, MARKET, old)
    assert risk == trade_risk(trade, MARKET, new)
    assert risk.correlation_by_point == (("Weight", risk.correlation_sensitivity),)
    assert risk.correlation_sensitivity != 0


@dataclass(frozen=True)
class OldFactorModel(FactorModel):
    correlation: float
    _label = "Old factor model"
    _parameters = ("Correlation",)

    def _states(self, names, probabilities):
        return Gaussian(self.correlation)._states(names, probabilities)

    def _uniforms(self, names, paths, generator):
        return Gaussian(self.correlation)._uniforms(names, paths, generator)


@TRADES
def test_a_factor_model_with_the_old_spelling_is_priced_by_recursion(trade):
    old, gaussian = OldFactorModel(0.3), Gaussian(0.3)
    result = price(trade, MARKET, old)
    assert (result.pv, result.standard_error) == (pytest.approx(price(trade, MARKET, gaussian).pv, rel=1e-9), 0)
    assert name_risk(trade, MARKET, old).cs01 == pytest.approx(name_risk(trade, MARKET, gaussian).cs01)
    found, expected = (trade_risk(trade, MARKET, model).correlation_sensitivity for model in (old, gaussian))
    assert found == pytest.approx(expected)


@dataclass(frozen=True)
class OldIndependence(Model):
    _label = "Old independence"

    def _default_times(self, market, names, horizon, paths, generator):
        return generator.exponential(1 / HAZARD, (paths, len(names)))


@TRADES
def test_a_model_that_draws_with_the_old_spelling_is_simulated(trade):
    result, exact = price(trade, MARKET, OldIndependence()), price(trade, MARKET, 0.0).par_spread
    assert "Old independence" in result.method
    assert abs(result.par_spread - exact) < 4 * result.standard_error < 0.2 * exact


def test_tranchelet_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [tutorial] = blocks((MANUAL / "tutorial.txt").read_text(encoding="utf-8"), "sh")
    for line in filter(None, (tutorial + COMMANDS).splitlines()):
        result = command(*shlex.split(line)[1:])
        assert result.exit_code == 0, f"{line}\n{result.output}"


def test_the_reference_command(tmp_path):
    result = python("-m", "tranchelet_addin.excel.reference", tmp_path / "functions.md")
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "functions.md").read_text(encoding="utf-8") == reference.page()


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        ("-m tranchelet_addin --help", 0, "Usage: tranchelet"),
        ("benchmarks/run.py --help", 0, "books, bootstrap"),
        ("tests/templates/pictures.py", 1, "pictures.py FOLDER [TEMPLATE ...]"),
        # With a template that is there, in the place of the manual's own.
        ("-m pytest tests/templates -k tranches --collect-only", 0, "test_every_check_passes[tranches]"),
    ],
    ids=["package", "benchmarks", "pictures", "one template"],
)
def test_other_commands_start(words, code, said):
    result = python(*words.split())
    assert (result.returncode, said in result.stdout + result.stderr) == (code, True), result.stderr
