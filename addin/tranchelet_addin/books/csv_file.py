"""Delimited text files, however they are encoded and separated."""

import codecs
import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, compress, islice, pairwise
from typing import Any

from tranchelet import TrancheletError
from tranchelet_addin.tables.cells import Rows, Unreadable
from tranchelet_addin.tables.headers import MOST_TITLE_ROWS, find_header
from tranchelet_addin.tables.limits import MOST_CELLS, within
from tranchelet_addin.tables.table import Range

_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
# Read as Windows-1252, another code page shows runs of accented letters, symbols within words, or rare signs.
_NOT_WESTERN = re.compile(
    "[^\0-\x7fÀ-ÿŠšŒœŽž\u2018\u2019“”\u2013—…•€£¥\xa0°®™©§·±«»ºª\xb4½]"
    "|[À-ÿ]{3}|[A-Za-zÀ-ÿ][£¥½][a-zÀ-ÿ]|[ÃÂ][^\0-\x7fÀ-ÿ]"
)
_DELIMITERS = "\t;|,"  # the likelier first, where two would split a file equally well
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
# Two ways to keep a spreadsheet from interpreting text: ="007", and an apostrophe before =, +, - or @.
_GUARDED = re.compile(r"""="(.*)"|'([=+\-@].*)""", re.DOTALL)
_SPLIT_NUMBER = re.compile(r"[-+$€£( ]*\d+,\d[\d.]*\D{0,4}")
_SPLIT = Unreadable(
    "this row has more cells than the header, so a comma may have split a number. Put such numbers in double quotes, "
    "or give every column a header."
)
_ROWS_AT_ONCE = 1_000
_END = "\ue000"


def read_csv(content: bytes, place: str, encoding: str | None = None) -> Range:
    text = _decoded(content, place, encoding).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise TrancheletError(f"{place}: this is not a text file. Save it as CSV or .xlsx.")
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        delimiter = _delimiter(text[:200_000])
    if (most := text.count(delimiter) + text.count("\n")) > MOST_CELLS:
        within(most, MOST_CELLS, "cells", place)
    lines, rows = _records(text, delimiter, place)
    widths = set(map(len, rows))
    width, is_ragged = max(widths, default=0), len(widths) > 1
    within(len(rows) * width, MOST_CELLS, "cells", place)
    if '="' in text or "'" in text:
        guarded = filter(None, map(_GUARDED.fullmatch, set(chain.from_iterable(rows))))
        if bare := {match[0]: match[1] or match[2] or "" for match in guarded}:
            rows = [[bare.get(cell, cell) for cell in row] for row in rows]
    if delimiter == "," and is_ragged:
        _mark_split_numbers(rows)
    for row in rows if is_ragged else ():
        if len(row) < width:
            row.extend([None] * (width - len(row)))
    return Range(place, rows, (1, 1), lines, usually_point=delimiter in ",|" or width == 1)


def _decoded(content: bytes, place: str, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKED.items() if content.startswith(mark)), None)
    start = content[:400]
    if not marked and not encoding and start.count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    chosen = marked or encoding or "utf-8"
    try:
        return content.decode(chosen)
    except UnicodeError as error:
        if marked or encoding:
            line = content[: getattr(error, "start", 0)].count(b"\n") + 1
            remedy = "Save it again as CSV UTF-8" + ("" if marked else ", or correct the option Encoding")
            raise TrancheletError(f"{place} row {line}: this is not {chosen} text. {remedy}.") from None
    text = content.decode("cp1252", errors="replace")
    if (odd := _NOT_WESTERN.search(text)) and "\0" not in text:
        line = text.count("\n", 0, odd.start()) + 1
        raise TrancheletError(
            f"{place} row {line}: the text is neither UTF-8 nor Western European, and the file does not say what it "
            "is. Save it as CSV UTF-8, or set the option Encoding, like cp1250, cp1251 or shift_jis."
        )
    return text


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _delimiter(sample: str) -> str:
    """The one that gives the most convincing header, and then the most rows of one width."""

    def merit(delimiter: str) -> tuple[int, int]:
        try:
            filled = (row for row in _reader(sample, delimiter) if "".join(row).strip())
            rows = list(islice(filled, 2 * MOST_TITLE_ROWS))
        except csv.Error:
            return -1, 0
        start, score = find_header(rows)
        if not rows or len(rows[start]) == 1:
            return score, 0
        return score, Counter(map(len, rows))[len(rows[start])]

    # A lone line like 0,05 is one number.
    return "\t" if _SPLIT_NUMBER.fullmatch(sample.strip()) else max(_DELIMITERS, key=merit)


def _records(text: str, delimiter: str, place: str) -> tuple[list[int], Rows]:
    """The rows that hold something, and the line on which each starts."""
    whole = f"{text}\n{_END}"
    reader = _reader(whole, delimiter)
    rows: Rows = []
    with suppress(csv.Error):  # it is met again below, with its line
        rows = list(chain.from_iterable(map(_interned, iter(lambda: list(islice(reader, _ROWS_AT_ONCE)), []))))
    lines: Iterable[int] = range(1, len(rows) + 1)
    if len(rows) != reader.line_num:  # either a cell of several lines, or a stray quote that has swallowed rows
        lines = list(_starts(whole, delimiter, place))
        list(_starts(text, delimiter, place, strict=True))
    is_filled = list(map(any, rows))
    return list(compress(lines, is_filled))[:-1], list(compress(rows, is_filled))[:-1]


def _interned(rows: list[list[str]]) -> Iterable[list[Any]]:
    """A long table repeats its names."""
    if len(set(map(len, rows))) > 1 or not rows[0]:
        return (list(map(sys.intern, row)) for row in rows)
    cells = map(sys.intern, chain.from_iterable(rows))
    return map(list, zip(*[cells] * len(rows[0]), strict=True))


def _starts(text: str, delimiter: str, place: str, strict: bool = False) -> Iterator[int]:
    reader, line = _reader(text, delimiter, strict), 1
    try:
        for _ in reader:
            yield line
            line = reader.line_num + 1
    except csv.Error as error:
        raise TrancheletError(
            f"{place} row {line}: a cell does not end ({error}). Close or remove its double quote."
        ) from None


def _mark_split_numbers(rows: Rows) -> None:
    """Unquoted, 1,250 is two cells, which shifts the rest of its row under the wrong headers."""
    start, _ = find_header(rows)
    body = rows[start + 1 :]
    width, shortest = len(rows[start]) if rows else 0, min(map(len, body), default=0)
    for row in body:
        if len(row) > width and (len(row) > shortest or any(row[width:])):
            pairs = (at for at, pair in enumerate(pairwise(row)) if _SPLIT_NUMBER.fullmatch(",".join(pair)))
            first = next(pairs, len(row))
            row[first:] = [_SPLIT] * len(row[first:])
