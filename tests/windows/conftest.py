"""Two Windows machines under Wine, which is not Windows and has no Excel. See `python install/run.py windows`.

One has no internet: in the background it installs from a folder of wheels, and then runs the suite's own tests. The
other has the first release and a mirror, and is upgraded with the first one's kernels, so they are compiled only once.
The files run in the order of their names, and the last uninstalls.

TRANCHELET_RIG names a folder in which to keep the runtime, the wheels and the kernels from one run to the next.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from support.files import ROOT
from windows import runtime
from windows.desk import Desk
from windows.mirror import Mirror
from windows.steps import Offline, install_earlier

collect_ignore = [] if sys.platform == "win32" else ["inside"]


@pytest.fixture(scope="session")
def rig(tmp_path_factory):
    """A folder with a blank machine that has Python, the product's wheels and the test tools' wheels."""
    if lack := runtime.lack():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(lack)
    kept = os.environ.get("TRANCHELET_RIG")
    folder = Path(kept).absolute() if kept else tmp_path_factory.mktemp("rig")
    needs = str(tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"])
    if not (folder / "made").exists() or (folder / "made").read_text() != needs:  # a kept rig's wheels may be too few
        for part in ("blank", "Python", "wheels", "carriers", "tools"):
            shutil.rmtree(folder / part, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, ROOT / "install/wheels.py", folder / "wheels", "--python", runtime.VERSION]
        with ThreadPoolExecutor() as pool:
            for step in (
                pool.submit(Desk(folder / "blank").make),
                pool.submit(runtime.build, folder / "Python", folder / "carriers"),
                pool.submit(subprocess.run, command, check=True),
                pool.submit(runtime.fetch, runtime.TEST_TOOLS, folder / "tools"),
            ):
                step.result()
        runtime.drop_own_tests(folder / "wheels")
        (folder / "Python").rename(folder / "blank/drive_c/Python")
        (folder / "made").write_text(needs)
    yield folder
    if not kept:
        shutil.rmtree(folder)  # gigabytes


@pytest.fixture(scope="session")
def new_desk(rig):
    desks = []

    def new(name):
        shutil.rmtree(rig / name, ignore_errors=True)
        desks.append(Desk(rig / name).copy_of(Desk(rig / "blank")))
        desks[-1].switch_on()
        return desks[-1]

    yield new
    for desk in desks:
        desk.switch_off()


@pytest.fixture(scope="session")
def new_mirror(rig, tmp_path_factory):
    mirrors = []

    def new():
        mirrors.append(Mirror(rig / "wheels", tmp_path_factory.mktemp("mirror")))
        return mirrors[-1]

    yield new
    for mirror in mirrors:
        mirror.close()


@pytest.fixture(scope="session")
def offline(rig, new_desk, new_mirror):
    return Offline(new_desk("offline"), rig, new_mirror())


@pytest.fixture(scope="session")
def mirror(new_mirror):
    return new_mirror()


@pytest.fixture(scope="session")
def earlier(rig, new_desk, offline, mirror):
    """A machine with a working installation: of the first release, if the checkout has it."""
    return install_earlier(new_desk("connected"), rig, offline, mirror)


@pytest.fixture(scope="session")
def upgrade(earlier, offline, mirror):
    """What install.cmd said there, once the machine had lost its Visual C++ runtime."""
    desk = earlier.desk
    (desk.drive / "Python/msvcp140.dll").unlink(missing_ok=True)
    offline.lend_kernels(desk)
    mirror.requests.clear()
    mirror.tunnels.clear()
    return desk.script("install.cmd")


@pytest.fixture(scope="session")
def desk(earlier, upgrade):
    upgrade.output()
    return earlier.desk
