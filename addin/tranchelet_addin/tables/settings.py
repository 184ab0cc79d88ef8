"""Two columns of keys and values: a trade's terms, a model's parameters, a market's options."""

from collections.abc import Mapping
from typing import Any

from tranchelet import TrancheletError
from tranchelet._checks import nearest, squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Reader, is_blank
from tranchelet_addin.tables.table import Range, combined, split_unit

# Each key as users spell it, with its reader. `Recovery amortisation` comes back as `recovery_amortisation`.
Keys = Mapping[str, Reader[Any]]
_HEADERS = {"key", "term", "terms", "parameter", "parameters", "option", "options", "setting", "settings"}


def keyword(key: str) -> str:
    return key.lower().replace(" ", "_").replace("-", "_")


def read_settings(source: Range | None, keys: Keys) -> dict[str, Any]:
    """Keyword arguments for the keys that are given a value."""
    if source is None:
        return {}
    known = {squeezed(key): key for key in keys}
    settings: dict[str, Any] = {}
    seen: set[str] = set()
    errors = []
    for position, (number, row) in enumerate(source.filled()):
        place = f"{source.place} row {number}"
        try:
            label, unit = split_unit(cells.read(cells.text, row[0], f"{place}, key"))
            if position == 0 and squeezed(label) in _HEADERS:
                continue
            if (key := known.get(squeezed(label))) is None:
                raise TrancheletError(
                    f"{place}: '{label}' is not a key here. The nearest is '{nearest(label, keys)}'; "
                    f"the keys are {', '.join(keys)}."
                )
            if len(row) < 2 or any(squeezed(str(cell)) in known for cell in row[1:]):
                raise TrancheletError(f"{place}: this is not two columns. Put keys down the first and values beside.")
            if key in seen:
                raise TrancheletError(f"{place}: {key} is given more than once. Keep one row.")
            seen.add(key)
            if not is_blank(row[1]):
                settings[keyword(key)] = cells.read(keys[key], row[1], f"{place}, {key}", unit)
        except TrancheletError as error:
            errors.append(error)
    if errors:
        raise combined(errors)
    return settings


def picked(settings: dict[str, Any], keys: Keys) -> dict[str, Any]:
    """The part of some settings that belongs to these keys."""
    return {name: settings[name] for name in map(keyword, keys) if name in settings}
