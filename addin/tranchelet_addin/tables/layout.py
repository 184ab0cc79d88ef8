"""Where a table lies in a range: below any titles, under one header row or several, and above any footnotes."""

import re
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from tranchelet.checks import squeezed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, is_blank
from tranchelet_addin.tables.headers import MOST_TITLE_ROWS, find_header, is_usual, split_unit, unit_named
from tranchelet_addin.tables.ranges import Line, Range

# What an upper header says of the tenors under it, where that is not just "spreads".
_OF_TENORS = re.compile(
    r"\b(?:upfronts?|points|prices?|quoted|conventional|bid|ask|offer|change|chg|hazard|survival|prob\w*|rating)\b",
    re.IGNORECASE,
)
_OF_SPREADS = re.compile(r"spread|sprd|quote|cds|level|mid|^$", re.IGNORECASE)
_UNDER_A_TENOR = {"bid", "ask", "offer", "mid", "last", "spread", "upfront", "price", "change", "chg", "delta"}
_FOOTNOTE = re.compile(
    r"[*†‡©]|\(?\d\) |\[\d\]|\S[^:]{0,30}: \S|(?:sources?|notes?|disclaimer|page \d|end of)\b"
    r"|(?:as of|as at|prepared|generated|printed|exported|updated|copyright|all (?:spreads|quotes|figures)) ",
    re.IGNORECASE,
)
_WORDS_OF_PROSE = 8
_STATUS = ("All checks pass", "Failing checks: ")  # a template's row 3, whose dates and units are not the table's
PASTE_HERE, _PASTE_ROW = "Paste here, with your own header", 5
_HORIZONS = {"tenor", "tenors", "term", "maturity"}


class Layout(NamedTuple):
    source: Range  # turned, if the table ran across
    header_row: int
    headers: list[Cell]
    body: list[Line]
    titles: list[Line]
    footnotes: list[Line]


def laid_out(source: Range, *, of_names: bool = False, known: Collection[str] = ()) -> Layout:
    """`of_names` says that the table has an entry for each name, so that a row of unknown headers may be names.

    `known` are headers of this kind of table, besides the usual ones.
    """
    filled = source.filled()
    named = [value for key, value in (source.options or {}).items() if key.endswith("_column")]
    start, _ = find_header([row for _, row in filled[: MOST_TITLE_ROWS + 1]], [*named, *known])
    if start and of_names and _is_under_names(filled[start - 1][1], filled[start][1]):
        start -= 1
    end = len(filled)
    while end > start + 2 and _is_footnote(filled[end - 1][1]):
        end -= 1
    titles, (number, headers), body, footnotes = filled[:start], filled[start], filled[start + 1 : end], filled[end:]
    titles = [line for line in titles if not str(line[1][0]).startswith(_STATUS)]
    if len(body) > 1 and all(is_blank(cell) or _is_rule(cell) or unit_named(cell) for cell in body[0][1]):
        line, under = body[0][0], [None if _is_rule(cell) else cell for cell in body[0][1]]
        body[:1] = [] if all(map(is_blank, under)) else [(line, under)]
    if turned := _turned(source, filled[start:end], of_names):
        return Layout(turned, *turned.filled()[0], turned.filled()[1:], titles, footnotes)
    if titles and titles[-1][0] == number - 1:
        upper = titles[-1][1]
        headers, left = _joined(upper, headers, takes_any=False)
        titles[-1] = titles[-1][0], left
    while len(body) > 1 and _continues(headers, body[0][1]):
        headers, _ = _joined(headers, body.pop(0)[1], takes_any=True)
    return Layout(source, number, headers, body, titles, footnotes)


def is_empty_sheet(source: Range) -> bool:
    """Whether it holds nothing, or only a template's heading over an empty area for pasting."""
    filled = source.filled()
    return not filled or (filled[-1][0] == _PASTE_ROW and str(filled[-1][1][0]).startswith(PASTE_HERE))


def _is_under_names(upper: list[Cell], row: list[Cell]) -> bool:
    """A row like Recovery, 0.4, 0.4 has a usual header, but the names that run across above it are the headers."""
    _, *figures = (at for at, cell in enumerate(row) if not is_blank(cell))
    return bool(figures) and all(cells.is_number(row[at]) and not is_blank(upper[at]) for at in figures)


def _is_rule(cell: Cell) -> bool:
    """A dash for no unit, or the line that a database or Markdown draws under its headers."""
    return isinstance(cell, str) and not cell.strip("-=:\u2013\u2014 ")


def _is_footnote(row: list[Cell]) -> bool:
    """A lone cell of prose. A lone name may be a member of a pool, even after an empty row."""
    first, *others = (cell for cell in row if not is_blank(cell))
    if others or not isinstance(first, str):
        return False
    return bool(_FOOTNOTE.match(first.strip())) or len(first.split()) >= _WORDS_OF_PROSE


def _turned(source: Range, lines: list[Line], of_names: bool) -> Range | None:
    """The table with rows for columns, if its headers run down its first column."""
    first = next(at for at, cell in enumerate(lines[0][1]) if not is_blank(cell))
    at = first - 1 if first and lines[1:] and not is_blank(lines[1][1][first - 1]) else first  # the corner may be blank
    corner, *across = lines[0][1][at:]
    if not lines[1:] or all(map(is_blank, across)) or any(map(is_usual, across)):
        return None
    label, unit = split_unit(corner) if isinstance(corner, str) else ("", None)
    down = [row[at] for _, row in lines[1:]]
    if unit in cells.TENOR_UNITS:
        down = [cells.as_tenor(cell, unit) for cell in down]
    if not all(is_usual(cell) or _is_tenor(cell) for cell in down):
        return None
    if of_names and not any(map(_is_tenor, across)) and (not label or squeezed(label) in _HORIZONS):
        corner = "Name"
    elif not (is_usual(corner) and (any(map(is_usual, down)) or (of_names and not any(map(_is_tenor, across))))):
        return None
    rows = [[*row[:at], header, *row[at + 1 :]] for (_, row), header in zip(lines, [corner, *down], strict=True)]
    return source.turned([number for number, _ in lines], rows, at)


def _continues(headers: list[Cell], row: list[Cell]) -> bool:
    """Whether the row under the headers is more of them: tenors, units, or what stands under a tenor."""
    first, adds = next(at for at, header in enumerate(headers) if not is_blank(header)), False
    for at, (header, cell) in enumerate(zip(headers, row, strict=True)):
        if is_blank(cell) or cell == header:
            continue
        if not isinstance(cell, str):
            return False
        is_more = unit_named(cell) or (is_blank(header) and is_usual(cell))
        if not (is_more or (at > first and (_is_tenor(cell) or squeezed(split_unit(cell)[0]) in _UNDER_A_TENOR))):
            return False
        adds = True
    return adds


def _joined(upper: list[Cell], lower: list[Cell], *, takes_any: bool) -> tuple[list[Cell], list[Cell]]:
    """Two rows of headers as one, and what is left of the upper. A merged cell shows only in its first column."""
    headers, left = list(lower), list(upper)
    spanning: tuple[int, Cell] | None = None
    for at, (top, cell) in enumerate(zip(upper, lower, strict=True)):
        if not is_blank(top):
            spanning = at, top
        if is_blank(cell) or top == cell:
            if not is_blank(top) and (takes_any or is_usual(top)):
                headers[at], left[at] = top, None
            spanning = None
        elif spanning and (header := _under(spanning[1], cell, is_own=spanning[0] == at)):
            headers[at], left[spanning[0]] = header, None
        elif not _is_tenor(cell):
            spanning = None
    return headers, left


def _under(top: Cell, cell: Cell, *, is_own: bool) -> str | None:
    """The header of a column with `top` above it, if that adds anything."""
    if isinstance(cell, str) and (unit := unit_named(cell)):
        return f"{top} ({unit})" if is_own else None
    if _is_tenor(top) and isinstance(cell, str) and squeezed(split_unit(cell)[0]) in _UNDER_A_TENOR:
        return f"{top} {cell}"
    if not isinstance(top, str):
        return None
    label, unit = ("", unit_named(top)) if unit_named(top) else split_unit(top)
    own, own_unit = split_unit(cell) if isinstance(cell, str) else (cells.shown(cell), None)
    ending = f" ({own_unit or unit})" if own_unit or unit else ""
    if not _is_tenor(cell):
        return f"{own}{ending}" if unit and is_own and not label else None
    if _OF_TENORS.search(label) and len(label.split()) < 4:
        return f"{own} {label}{ending}"
    return f"{own}{ending}" if unit and _OF_SPREADS.search(label) else None


def _is_tenor(cell: Cell) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and cells.tenor(split_unit(cell)[0]) is not None)
