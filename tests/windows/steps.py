"""How the two machines come by their first installations."""

import json
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from support.books import wait_for
from support.files import ROOT
from windows import runtime
from windows.desk import Desk

FIRST_RELEASE = "5d6704e"
SUITE = """tests/addin/books tests/addin/tables tests/addin/functions/test_handles.py
    tests/addin/functions/test_recipes.py tests/addin/excel/test_installer.py tests/install"""
_TOO_SLOW = ["a_hundred_thousand_edits"]  # each lock on a file is a round trip to Wine's server
# These start many processes, at several seconds each. The installed command's own tests start some too.
_ONLY_IN_FULL = [] if os.environ.get("FULL_SWEEP") else ["test_workers", "test_recipes", "test_large_books"]
_SAVE_HANDLES = """
import json
from tranchelet_addin import call
market = call("TL_MARKET", "2026-03-20", 0.04, [["Name", "Recovery", "5Y"], ["A", 0.4, 123.0]])
print(json.dumps([call("TL_CDS", "A", "5Y"), market]))
"""


def use_mirror(desk, mirror):
    """The index and its certificate are in pip.ini, and the proxy is in the environment."""
    settings = desk.home / "AppData/Roaming/pip/pip.ini"
    settings.parent.mkdir()
    lines = ["[global]", f"index-url = {mirror.url}/simple", f"cert = {desk.path(mirror.certificate)}", "compile = no"]
    settings.write_text("\n".join(lines), encoding="cp1252")
    desk.environment["HTTPS_PROXY"] = mirror.proxy


def pytest_on(desk, *paths):
    return desk.run(desk.python, "-m", "pytest", "-q", "--tb=short", "--durations=12", *paths, folder=desk.project)


class Offline:
    """Its pip is set to use a mirror, which must hear nothing. `install`, `suite` and `chain` are futures."""

    def __init__(self, desk, rig, mirror):
        self.desk, self.mirror, self._rig = desk, mirror, rig
        use_mirror(desk, mirror)
        desk.environment["PIP_FIND_LINKS"] = f"{mirror.url}/simple/numpy/"
        shutil.copytree(rig / "wheels", desk.project / "install/wheels")
        if (rig / "kernels").exists():
            shutil.copytree(rig / "kernels", desk.kernels)
        background = ThreadPoolExecutor(1)
        self.install, self.suite = background.submit(self._install), background.submit(self._suite)
        self.chain = background.submit(pytest_on, desk, "tests/windows/inside")

    def _install(self):
        done = self.desk.script("install.cmd")
        if self.desk.kernels.exists():
            shutil.copytree(self.desk.kernels, self._rig / "kernels", dirs_exist_ok=True)
        return done

    def _suite(self):
        desk = self.desk
        self.install.result().output()
        pip = ("-m", "pip", "install", "--isolated", "--no-index", "--no-compile", "--disable-pip-version-check")
        desk.run(desk.python, *pip, "--find-links", self._rig / "tools", *runtime.TEST_TOOLS).output()
        return pytest_on(desk, *SUITE.split(), "-k", f"not ({' or '.join(_TOO_SLOW + _ONLY_IN_FULL)})")

    def lend_kernels(self, other):
        self.install.result().output()
        shutil.copytree(self._rig / "kernels", other.kernels, dirs_exist_ok=True)


class Earlier(NamedTuple):
    desk: Desk
    handles: list | None  # a CDS and its market, which the first release saved


def install_earlier(desk, rig, offline, mirror):
    use_mirror(desk, mirror)
    archive = shutil.which("git") and subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if not archive or archive.returncode:
        offline.lend_kernels(desk)
        desk.script("install.cmd").output()
        return Earlier(desk, None)

    project = desk.project.with_name("first release")
    project.mkdir()
    subprocess.run(["tar", "-x", "-C", project], input=archive.stdout, check=True)
    runtime.extract(rig / "carriers", "msvc_runtime", ["*/Scripts/msvcp140.dll"], desk.drive / "Python")  # it needs one
    # Not by its install.cmd, whose search for Python Wine cannot follow; and stopped once only the kernels are left.
    with desk.started(desk.drive / "Python/python.exe", "-E", project / "install/for_user.py") as installer:
        wait_for(lambda: desk.configuration.exists() or installer.poll() is not None, 600)
        desk.switch_off()
        assert desk.configuration.exists(), installer.stdout.read()
    desk.switch_on()
    return Earlier(desk, json.loads(desk.run(desk.python, "-c", _SAVE_HANDLES).output().splitlines()[-1]))
