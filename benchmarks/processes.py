"""Peers in processes, and environments, of their own. Each runs the jobs in `peers/` and times them there."""

import atexit
import json
import os
import subprocess
import sys
import venv
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from harness import MATURITY, RATE, ROOT, TODAY, Timed, Unavailable, cdx_cells

LAST_RELEASE = "5d6704e"
ONE_THREAD = dict.fromkeys(("TRANCHELET_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class Peer:
    """`requirement` is installed into `.venv-<name>`, unless the variable `<NAME>_ENV` names a ready environment."""

    def __init__(self, name: str, requirement: str | None, variables: dict[str, str] | None = None) -> None:
        self.name, self.requirement, self.variables = name, requirement, variables or {}

    def __call__(self, job: str, **arguments: Any) -> Timed:
        """Call `module.function` of `peers/`. Values travel as JSON."""
        process = self._process
        assert process.stdin and process.stdout
        print(json.dumps([job, arguments]), file=process.stdin, flush=True)
        if not (answer := process.stdout.readline()):
            raise RuntimeError(f"{self.name} failed in {job}; its error is above.")
        return Timed(*json.loads(answer))

    @property
    def environment(self) -> dict[str, str]:
        inherited = {key: value for key, value in os.environ.items() if key != "PYTHONPATH" or not self.requirement}
        return inherited | self.variables

    @cached_property
    def python(self) -> Path:
        if self.requirement is None:
            return Path(sys.executable)
        variable = f"{self.name.upper()}_ENV"
        chosen = os.environ.get(variable)
        folder = Path(chosen) if chosen else ROOT / f".venv-{self.name.lower()}"
        python, marker = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"), folder / "installed"
        if chosen and not python.exists():
            raise Unavailable(f"{variable} is {folder}, which is not a Python environment")
        if not chosen and not (marker.exists() and marker.read_text() == self.requirement):
            print(f"Installing {self.name} into {folder}", file=sys.stderr, flush=True)
            venv.create(folder, with_pip=True, clear=True)
            command = [python, "-m", "pip", "install", "-q", "--disable-pip-version-check", self.requirement]
            if subprocess.run(command).returncode:
                raise Unavailable(f"{self.name} did not install; set {variable} to an environment that has it")
            marker.write_text(self.requirement)
        return python

    @cached_property
    def _process(self) -> "subprocess.Popen[str]":
        command = [self.python, Path(__file__).parent / "peers" / "serve.py"]
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=self.environment)
        atexit.register(process.communicate)
        return process


financepy = Peer("FinancePy", "financepy==1.1.2")  # it is GPL, and pins an older numba
ore = Peer("ORE", "open-source-risk-engine==1.8.17.0", ONE_THREAD)
release = Peer(
    "Release",
    f"git+{ROOT.as_uri()}@{LAST_RELEASE}",
    ONE_THREAD | {"TRANCHELET_CACHE": str(ROOT / ".venv-release" / "cache")},
)
current = Peer("Tranchelet", None, ONE_THREAD)


def financepy_tranche(attach: float = 0.03, detach: float = 0.07, correlation: float = 0.3, points: int = 50) -> Timed:
    """One FinancePy tranche price: 5Y on the CDX pool, by its exact recursion. The value is the par spread."""
    load_cdx()
    return financepy("cdx.tranche", attach=attach, detach=detach, correlation=correlation, points=points)


@cache
def load_cdx() -> None:
    financepy("cdx.load", cells=cdx_cells(), today=str(TODAY), rate=RATE, maturity=str(MATURITY))
