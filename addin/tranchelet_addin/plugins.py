"""What stands above the add-in and is started through it, found by the entry points in pyproject.toml."""

from importlib.metadata import entry_points
from typing import Any


def plugin(name: str) -> Any:
    for entry in entry_points(group="tranchelet.plugins", name=name):
        return entry.load()
    from tranchelet import TrancheletError  # late: the command has things to start before the engine loads

    raise TrancheletError(f"Tranchelet: its {name} plug-in is not installed. Run the installer again.")
