"""Published figures and market data, read in place from `../shared`."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def shared_file(relative):
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is absent; it is not ours to distribute")
    return path


def case(name):
    return json.loads(shared_file(f"cases/{name}.json").read_text(encoding="utf-8"))
