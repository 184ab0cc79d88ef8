"""Two columns of keys and values: a trade's terms, a model's parameters, a market's options."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from functools import lru_cache
from typing import Any

from tranchelet import TrancheletError
from tranchelet.checks import nearest, squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Reader, is_blank
from tranchelet_addin.tables.headers import MOST_TITLE_ROWS, unit_named
from tranchelet_addin.tables.notes import be_strict, note
from tranchelet_addin.tables.sizes import judge_cell
from tranchelet_addin.tables.table import Range, combined, split_unit

# Each key as users spell it, with its reader. `Recovery amortisation` comes back as `recovery_amortisation`.
Keys = Mapping[str, Reader[Any]]
STRICT: Keys = {"Strict": cells.flag}
_HEADERS = {"key", "term", "terms", "parameter", "parameters", "option", "options", "setting", "settings"}


@lru_cache(maxsize=1024)
def keyword(key: str) -> str:
    return key.lower().replace(" ", "_").replace("-", "_")


def read_settings(source: Range | None, keys: Keys) -> dict[str, Any]:
    """Keyword arguments for the keys that are given a value."""
    if source is None:
        return {}
    source = _without_index(source)
    readers = {**keys, **STRICT}  # any table of keys may have it
    known = {squeezed(key): key for key in readers}
    settings: dict[str, Any] = {}
    seen: set[str] = set()
    errors = []
    if _is_reversed(source):
        rows, at, beside = [(number, row[::-1]) for number, row in source.filled()[1:]], 1, 0
    else:
        rows, at = _entries(source, known)
        beside = at + 1
    for number, row in rows:
        place = f"{source.place} row {number}"
        try:
            label, unit = _label(cells.read(cells.text, row[0], f"{place}, {source.labelled('key', at)}"))
            if (key := known.get(squeezed(label))) is None:
                hint = f"The nearest is '{close}'; the" if (close := _nearest_key(label, keys)) else "The"
                raise TrancheletError(f"{place}: '{label}' is not a key here. {hint} keys are {', '.join(keys)}.")
            # The value of an option like Name column is a header, which may be spelt like a key.
            if len(row) < 2 or any(squeezed(str(cell)) in known for cell in row[1 + key.endswith(" column") :]):
                raise TrancheletError(f"{place}: this is not two columns. Put keys down the first and values beside.")
            if key in seen:
                raise TrancheletError(f"{place}: {key} is given more than once. Keep one row.")
            seen.add(key)
            if not is_blank(row[1]):
                settings[keyword(key)] = _value(
                    key, readers[key], row[1:], f"{place}, {source.labelled(key, beside)}", unit
                )
            elif any(isinstance(cell, int | float | date) for cell in row[2:3]):
                raise TrancheletError(f"{place}: a blank cell lies between {key} and its value. Put the value beside.")
        except TrancheletError as error:
            errors.append(error)
    if errors:
        raise combined(errors)
    if "Strict" not in keys and settings.pop("strict", False):
        be_strict()
    return settings


def _nearest_key(label: str, keys: Keys) -> str | None:
    """None where a word is in several keys, since the closest spelling may then be the wrong one."""
    return None if sum(squeezed(label) in squeezed(key) for key in keys) > 1 else nearest(label, keys, cutoff=0.7)


def _value(key: str, reader: Reader[Any], row: list[Cell], place: str, unit: str | None) -> Any:
    """From the first cell of `row`. Those beyond it are remarks, unless they hold a unit or another value."""
    value = cells.read(reader, row[0], place, unit)
    for cell in row[1:]:
        if (
            (beside := unit_named(cell))
            and isinstance(value, float)
            and cells.read(reader, row[0], place, beside) != value
        ):
            raise TrancheletError(f"{place}: the unit beside it is not read. Put it in the key, as {key} ({cell}).")
        if cells.is_number(cell) or isinstance(cell, date):
            note(place, f"only the first value is read, and not {cells.shown(cell)} beside it.")
    judge_cell(key, row[0], value, place, unit)
    return value


def read_some_settings(source: Range, keys: Keys) -> dict[str, Any]:
    """As `read_settings`, but passing over the rows of other keys."""
    known, source = {squeezed(key) for key in keys}, _without_index(source)
    if _is_reversed(source):
        rows = [source.filled()[0], *(each for each in source.filled() if _key_of(each[1][::-1]) in known)]
    else:
        rows = [(number, row) for number, row in source.filled() if _key_of(row) in known]
    return read_settings(replace(source, rows=[row for _, row in rows], lines=[number for number, _ in rows]), keys)


def _without_index(source: Range) -> Range:
    """pandas numbers the rows in a first column with no header. Given directly, it has keys as its index or headers."""
    if source.is_frame:
        top, *body = source.rows
        if len(top) == 2 and isinstance(top[0], cells.IndexHeading):
            return replace(source, rows=[["Key", "Value"], *body])
        if len(body) == 1 and _HEADERS.isdisjoint(squeezed(str(cell)) for cell in top):
            pairs = zip(top, body[0], strict=True)
            return replace(source, rows=[[str(k), v] for k, v in pairs if not isinstance(k, cells.IndexHeading)])
    firsts = [row[0] for row in source.rows] if source.rows and len(source.rows[0]) > 2 else []
    numbered = [str(cell).removesuffix(".0") == str(at) for at, cell in enumerate(firsts[1:])]
    if not (numbered and all(numbered) and is_blank(firsts[0])):
        return source
    return replace(source, rows=[[None, *row[1:]] for row in source.rows])


def _label(words: str) -> tuple[str, str | None]:
    return split_unit(words.removesuffix(":"))


def _key_of(row: list[Cell]) -> str:
    return squeezed(_label(str(next(cell for cell in row if not is_blank(cell))).strip())[0])


def _is_reversed(source: Range) -> bool:
    """Whether it is two columns headed Value, then Key."""
    first = source.filled()[0][1] if source.filled() else []
    return len(first) == 2 and _key_of(first) == "value" and _key_of(first[::-1]) in _HEADERS


def _entries(source: Range, known: Collection[str]) -> tuple[list[tuple[int, list[Cell]]], int]:
    """The rows below any title and header, cut to start at the keys, and the column of the keys."""
    rows = source.filled()
    keys = [_key_of(row) for _, row in rows[: MOST_TITLE_ROWS + 1]]
    start = next((index for index, key in enumerate(keys) if key in known), len(keys))
    # What lies above the first key goes only if it cannot be a misspelt key with its value, which must be refused.
    rows = [
        (number, row)
        for index, (number, row) in enumerate(rows)
        if index >= start or not _is_title(row, keys[index:start], known, source.corner is not None)
    ]
    at = min((next(at for at, cell in enumerate(row) if not is_blank(cell)) for _, row in rows), default=0)
    return [(number, row[at:]) for number, row in rows if not all(map(is_blank, row[at : at + 2]))], at


def _is_title(row: list[Cell], keys: list[str], known: Collection[str], is_sheet: bool) -> bool:
    """`keys` are this row's, and those between it and the first known one."""
    if keys[0] in _HEADERS:
        return True
    if nearest(keys[0], known, cutoff=0.8) or keys[0].startswith(tuple(known)):
        return False
    return not _HEADERS.isdisjoint(keys) or (is_sheet and sum(not is_blank(cell) for cell in row) == 1)


def picked(settings: dict[str, Any], keys: Keys) -> dict[str, Any]:
    """The part of some settings that belongs to these keys."""
    return {name: settings[name] for name in map(keyword, keys) if name in settings}
