"""The Clear samples button: it empties what is left of a template's samples, and nothing else."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from tranchelet_addin.tables.notes import some
from tranchelet_addin.tables.samples import COPY_OF, Place, remains

_NO_SAMPLES = (
    "This workbook keeps no copy of its samples, so they cannot be told from your own data, and nothing was cleared. "
    "Start from one of the desk's templates, with New from template."
)


def clear_samples(workbook: Any) -> str:
    """On an xlwings Book. Returns what to tell the user."""
    names = {each.name: each for each in workbook.names}
    pairs = [(names[key], names[COPY_OF + key]) for key in names if COPY_OF + key in names]
    if not pairs:
        return _NO_SAMPLES
    cleared, left, lost = [], [], []
    for name, copy in pairs:
        if "#REF!" in name.refers_to + copy.refers_to:
            lost.append(name.name)
            continue
        area = name.refers_to_range
        found = remains(_as_typed(area), copy.refers_to_range.options(ndim=2).value)
        for column, first, last in _stretches(found.certain):
            area[first : last + 1, column : column + 1].clear_contents()
        cleared += [f"{area.sheet.name}: {some(found.cleared)}."] if found.cleared else []
        left += [f"{area.sheet.name}: {some(found.doubtful)}."] if found.doubtful else []
    lines = ["Cleared:", *cleared] if cleared else ["No sample was cleared."]
    lines += ["Left, since it may be yours. Correct it or delete it:", *left] if left else []
    lines += [f"The cells of {some(lost)} have been deleted, so they were not looked at."] if lost else []
    return "\n".join(lines)


def _as_typed(area: Any) -> list[list[Any]]:
    """A formula is the user's, whatever it shows. So is an error, which xlwings would give as a blank."""
    values = area.options(ndim=2).value
    return [
        [typed if str(typed)[:1] in ("", "=", "#") else values[row][column] for column, typed in enumerate(cells)]
        for row, cells in enumerate(area.formula)
    ]


def _stretches(places: set[Place]) -> Iterator[tuple[int, int, int]]:
    """The column, first row and last row of each, since every call to Excel is slow."""
    by_column = sorted((column, row) for row, column in places)
    for (column, _), run in groupby(enumerate(by_column), lambda each: (each[1][0], each[1][1] - each[0])):
        rows = [row for _, (_, row) in run]
        yield column, rows[0], rows[-1]
