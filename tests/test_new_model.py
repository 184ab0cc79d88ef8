"""A new kind of model is swept and warmed up with no list to edit."""

import os
import subprocess
import sys

import pytest

from support.files import ROOT
from support.manual import python_in

WARM_UP = """
from unittest.mock import patch
from mixture import Mixture
from tranchelet_addin.excel import warm_up

warm_up.FUNCTIONS = {}  # their examples have a test of their own
with patch.object(Mixture, "uniforms", autospec=True, side_effect=Mixture.uniforms) as uniforms:
    print(warm_up.compile_kernels(lambda done, steps: None), {each.args[0] for each in uniforms.call_args_list})
"""


@pytest.fixture
def with_mixture(tmp_path):
    """Runs Python where the manual's model can be imported as `mixture`."""
    (tmp_path / "mixture.py").write_text(python_in(ROOT / "docs" / "architecture.md")[0], encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path]), "FULL_SWEEP": ""}

    def run(*words):
        result = subprocess.run([sys.executable, *words], capture_output=True, text=True, cwd=ROOT, env=environment)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    return run


def test_the_manuals_model_passes_the_sweep(with_mixture):
    files = "tests/test_every_model.py", "tests/test_properties.py", "tests/addin/books/test_models.py"
    said = with_mixture("-m", "pytest", "-v", "-p", "mixture", "-k", "Mixture or every_kind", *files)
    passed = [line for line in said.splitlines() if "[Mixture" in line and "PASSED" in line]
    assert len(passed) >= 12
    for test in (
        "prices_add_up",
        "loss_distributions",
        "cs01_adds_up",
        "risk_agrees",
        "trade_risk",
        "a_row_of_models",
        "written",
    ):
        assert any(test in line for line in passed), test


@pytest.mark.lengthy
def test_the_manuals_model_is_warmed_up(with_mixture):
    assert with_mixture("-c", WARM_UP) == "[] {Mixture(weight=0.3)}\n"
