"""What is left of a template's sample in an input area that has been typed in or pasted over.

A user's cell can equal the sample's by chance, as a recovery of 0.4 does. So a cell is taken for the sample's only in
company that chance does not explain: a whole row, or a stretch of a column with figures that no one would repeat.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from tranchelet_addin.tables.cells import Cell, Rows, is_blank
from tranchelet_addin.tables.notes import counted, some

COPY_OF = "sample_of_"  # before an input area's defined name, that of the copy of its sample
_SAMPLE_NAME = re.compile(r"Sample \d{3}")
_TELLING_TEXT = re.compile(r"Sample\b|.*\d\.\d\d")
_LEAST_TELLING = 3  # cells in a stretch that is not a whole column
Place = tuple[int, int]


class Remains(NamedTuple):
    """`certain` cells can only be the sample's. `cleared` says what they are, and `doubtful` what else may be."""

    certain: set[Place]
    cleared: list[str]
    doubtful: list[str]
    own_rows: int


def is_telling(cell: Cell) -> bool:
    """Whether it would be a wonder for a user to have this very value in the same place."""
    if isinstance(cell, str):
        return bool(_TELLING_TEXT.match(cell))
    return isinstance(cell, float) and float(f"{cell:.2g}") != cell


def remains(area: Rows, sample: Rows) -> Remains:
    """Both have their header first. Places count from the area's top left."""
    ours = list(map(_filled, sample))
    header, *body = rows = list(map(_filled, area))
    known = {tuple(row.items()) for row in ours[1:] if any(map(is_telling, row.values()))}
    whole = [at for at, row in enumerate(body, 1) if tuple(row.items()) in known]
    others = [at for at, row in enumerate(body, 1) if row and tuple(row.items()) not in known]
    edited = [at for at in others if _has_sample_name(rows[at])]
    own = sorted(set(others) - set(edited))
    stale, doubtful = _stale_columns(rows, ours, own)

    certain = {(at, column) for at in whole for column in rows[at]}
    certain |= {(at, column) for column, stretch in stale.items() for at in stretch}
    kept = {column for at in others for column in rows[at] if (at, column) not in certain}
    idle = header if header == ours[0] and whole and not others else stale.keys() - kept
    certain |= {(0, column) for column in idle if header.get(column) == ours[0].get(column)}

    def named(columns: list[int]) -> list[str]:
        headers = [ours[0].get(column, column + 1) for column in columns]
        return [f"the sample's column{'s' * (len(columns) > 1)} {some(headers)}"] if columns else []

    return Remains(
        certain,
        [counted(len(whole), "sample row")] * bool(whole) + named(list(stale)),
        [f"{counted(len(edited), 'edited row')} with a sample's name"] * bool(edited) + named(doubtful),
        len(own),
    )


def _filled(row: list[Cell]) -> dict[int, Cell]:
    return {at: cell for at, cell in enumerate(row) if cell is not None and cell != "" and not is_blank(cell)}


def _has_sample_name(row: dict[int, Cell]) -> bool:
    return any(isinstance(cell, str) and _SAMPLE_NAME.fullmatch(cell) for cell in row.values())


def _stale_columns(
    rows: list[dict[int, Cell]], ours: list[dict[int, Cell]], own: list[int]
) -> tuple[dict[int, list[int]], list[int]]:
    """By column, the user's rows that still have the sample's cell; and the columns that cannot be told apart."""

    def is_same(at: int, column: int) -> bool:
        return rows[at].get(column) == (ours[at].get(column) if at < len(ours) else None)

    def stretches(column: int) -> Iterator[int]:
        for is_sample, run in groupby(own, lambda at: is_same(at, column)):
            telling = [at for at in run if is_sample and is_telling(rows[at].get(column))]
            if len(telling) >= _LEAST_TELLING or column in untouched:
                yield from telling

    columns = list(ours[0])
    untouched = {column for column in columns if all(is_same(at, column) for at in (0, *own))}
    stale = {column: found for column in columns if (found := list(stretches(column)))}
    # A narrow paste leaves the last columns whole. Where it ended is unknown if one of them holds only usual values.
    last = [column for column in columns if untouched.issuperset(columns[columns.index(column) :])]
    held = [column for column in last if any(column in rows[at] for at in own)]
    if stale.keys() & held and not stale.keys() >= set(held):
        return {column: found for column, found in stale.items() if column not in held}, held
    return stale, []
