"""install and uninstall, on made-up machines."""

import csv
import dataclasses
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from support.excel.com_server import addin_bytes
from support.machines import Windows, everything, put
from tranchelet import TrancheletError
from tranchelet_addin.excel import installer, uninstaller, warm_up
from tranchelet_cli import main


@pytest.fixture(autouse=True)
def _built_once(monkeypatch):
    monkeypatch.setattr(installer, "build_addin", addin_bytes)


@pytest.fixture
def windows(tmp_path):
    return Windows(tmp_path)


def test_install_puts_the_add_in_where_excel_loads_it_and_names_the_python_as_vba_reads_it(windows):
    machine = windows.machine
    installer.install(machine)
    assert (machine.home / "APPDATA/Microsoft/Excel/XLSTART/tranchelet.xlam").read_bytes() == addin_bytes()
    setting = (machine.home / ".tranchelet/tranchelet.conf").read_bytes()
    assert list(csv.reader([setting.decode("cp1252")])) == [["INTERPRETER_WIN", str(machine.python)]]
    assert b"Zo\xeb" in setting


@pytest.mark.parametrize("system", ["win32", "darwin", "linux"])
def test_install_can_be_rerun_and_uninstall_removes_just_what_it_added(windows, tmp_path, system):
    machine = dataclasses.replace(windows.machine, system=system)
    put(machine.addin.with_name("PERSONAL.XLSB"), b"mine")
    put(machine.cache / "notes.txt", b"mine")
    before = everything(tmp_path)
    installer.install(machine)
    installed = everything(tmp_path)
    assert machine.applescript.exists() == (system == "darwin")

    put(machine.addin, b"an older version")
    installer.install(machine)
    assert everything(tmp_path) == installed
    put(machine.cache / "kernels" / "a.nbi")
    assert machine.addin in uninstaller.uninstall(machine)
    assert everything(tmp_path) == before
    assert uninstaller.uninstall(machine) == []


def test_an_applescript_that_was_there_before_stays(windows):
    machine = dataclasses.replace(windows.machine, system="darwin")
    put(machine.applescript, b"xlwings' own")
    installer.install(machine)
    uninstaller.uninstall(machine)
    assert machine.applescript.read_bytes() == b"xlwings' own"


def test_an_add_in_that_excel_has_locked_is_kept_whole(windows, monkeypatch):
    def locked(draft, target):
        if target.suffix == ".xlam":
            raise PermissionError(13, "in use")
        os.replace(draft, target)  # noqa: PTH105

    put(windows.machine.addin, b"the old one")
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(TrancheletError, match="Close Excel"):
        installer.install(windows.machine)
    assert windows.machine.addin.read_bytes() == b"the old one"
    assert not windows.machine.configuration.exists()


@pytest.mark.parametrize(("folder", "said"), [("Łukasz", "cannot spell Ł"), ("a$(b)", "cannot use a path")])
def test_a_path_that_excel_would_garble_is_refused_before_anything_is_written(windows, tmp_path, folder, said):
    before = everything(tmp_path)
    with pytest.raises(TrancheletError, match=said):
        installer.install(dataclasses.replace(windows.machine, python=tmp_path / folder / "python.exe"))
    assert everything(tmp_path) == before


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere this would reach the real Excel's folders")
def test_the_commands_on_this_machine(tmp_path, monkeypatch):
    def run(command):
        result = CliRunner().invoke(main, [command], env={"HOME": str(tmp_path), "TRANCHELET_CACHE": str(tmp_path)})
        return result.exit_code, result.output

    examples = []
    monkeypatch.setattr(warm_up, "evaluate", examples.append)
    monkeypatch.setattr(warm_up, "_use", examples.append)
    monkeypatch.setattr(warm_up, "_use_a_bespoke", list)
    code, said = run("doctor")
    assert (code, "Remedy: Close Excel, and run the installer" in said) == (1, True)
    code, said = run("install")
    assert (code, "Excel does not run on this system" in said) == (0, True)
    assert set(examples) == {*warm_up.KINDS, *warm_up.SIMULATED, *(each.example for each in warm_up.FUNCTIONS.values())}
    code, said = run("selftest")
    assert (code, "cannot run here" in said) == (1, True)
    assert run("uninstall")[0] == 0
    assert list(tmp_path.iterdir()) == []


def test_the_server_hands_its_class_id_to_xlwings_and_logs_why_it_cannot_start(tmp_path):
    script = "import runpy, xlwings; xlwings.serve = int; runpy.run_module('tranchelet_addin.excel', None, '__main__')"
    environment = os.environ | {"TRANCHELET_CACHE": str(tmp_path)}
    assert subprocess.run([sys.executable, "-c", script, "{id}"], env=environment, capture_output=True).returncode == 1
    assert "invalid literal for int() with base 10: '{id}'" in (tmp_path / "logs" / "excel.log").read_text()
