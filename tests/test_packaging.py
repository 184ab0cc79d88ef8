"""An installed copy runs the demo outside the checkout. It borrows this environment's dependencies."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from support.files import ROOT

NOTICE = "Tranchelet is compiling"


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def pip(command, *arguments):
    isolation = ["--no-build-isolation"] if find_spec("hatchling") else []
    run(sys.executable, "-m", "pip", command, "--no-deps", "--disable-pip-version-check", *isolation, *arguments)


def committed_copy(folder):
    """A repository of the working tree, so that what is not yet committed is tested too."""
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).stdout.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    settings = ["-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    for command in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Copy"]):
        run("git", *settings, *command, cwd=folder, env=environment)
    return folder


def demo_from(source, folder):
    site = folder / "site"
    shutil.rmtree(site, ignore_errors=True)
    pip("install", "--no-compile", "--target", site, source)
    for file in site.rglob("*.py"):
        os.utime(file, (1e9, 1e9))  # with the same path and time, the second copy finds the first one's kernels
    environment = os.environ | {"PYTHONPATH": str(site), "TRANCHELET_CACHE": str(folder / "cache")}
    where = "import tranchelet, tranchelet_addin; print(tranchelet.__file__, tranchelet_addin.__file__)"
    assert run(sys.executable, "-c", where, cwd=folder, env=environment).stdout.count(str(site)) == 2
    return run(
        next(site.glob("*/tranchelet.exe" if os.name == "nt" else "bin/tranchelet")),
        "demo",
        cwd=folder,
        env=environment,
    )


@pytest.mark.lengthy
@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs git and a git checkout")
def test_a_wheel_and_a_git_url_run_the_demo_and_only_the_first_run_compiles(tmp_path):
    repository = committed_copy(tmp_path / "repository")
    pip("wheel", "--wheel-dir", tmp_path, repository)
    first = demo_from(next(tmp_path.glob("tranchelet-*.whl")), tmp_path)
    second = demo_from(f"git+{repository.as_uri()}", tmp_path)
    assert first.stderr.count(NOTICE) == 1
    assert NOTICE not in second.stderr
    assert "Par spread (bp)" in first.stdout
    assert second.stdout.replace("-2.xlsx", ".xlsx") == first.stdout
    assert len(list((tmp_path / "tranchelet-demo").glob("results*.xlsx"))) == 2
