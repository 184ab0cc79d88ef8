"""The rows of long sheets, written straight into a workbook's XML: XlsxWriter takes ten times as long over them.

XlsxWriter still makes the workbook, with three rows of samples under a long sheet's header. Their styles are read back,
and the real rows take their place. Each piece of them is spelt out and compressed apart, on any core.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache, partial
from html import escape
from itertools import accumulate, chain, islice
from typing import NamedTuple, Self

from tranchelet_addin.books.columns import AnyRows, columns_of, joined, pieces_of, spelt_out
from tranchelet_addin.books.workers import Cores, in_order
from tranchelet_addin.tables.cells import Cell
from tranchelet_addin.tables.headers import letters

SAMPLES: tuple[Cell, ...] = (0.0, "text", date(2000, 1, 1))
_Task = tuple[int, AnyRows, list[list[str]]]  # a piece: its first row's number, its rows, and each column's styles
_BODY, _END = '<row r="2"', "</sheetData>"
_IN_FULL = "%.17g"  # these digits give back the very same float, in two thirds of the time that repr takes
_LEVEL = 1  # of compression
_LONGEST_TEXT = 32_767
_EPOCH = date(1899, 12, 30)
# What XML cannot hold is written as _xHHHH_, and so text that already looks like that needs its underscore escaped.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


class _Deflated(NamedTuple):
    """Part of a stream of deflate, to which others can be joined as they are."""

    content: bytes
    size: int
    check: int  # a CRC is linear: this is what the text adds to that of as many zeros, whatever came before

    @classmethod
    def of(cls, text: str, *, is_last: bool = False) -> Self:
        plain, packer = text.encode(), zlib.compressobj(_LEVEL, wbits=-zlib.MAX_WBITS)
        content = packer.compress(plain) + packer.flush(zlib.Z_FINISH if is_last else zlib.Z_SYNC_FLUSH)
        return cls(content, len(plain), zlib.crc32(plain) ^ zlib.crc32(bytes(len(plain))))


def with_bodies(workbook: bytes, bodies: Mapping[int, AnyRows], cores: Cores | None) -> bytes:
    """`bodies` has the rows under the header for each long sheet, counted from 1."""
    parts, content = {f"xl/worksheets/sheet{number}.xml": body for number, body in bodies.items()}, io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as source, zipfile.ZipFile(content, "w") as target:
        texts = {name: source.read(name).decode() for name in source.namelist()}
        tasks = {name: _tasks(xml, parts[name]) for name, xml in texts.items() if name in parts}
        # All the sheets at once, so that no core waits while another does a short one.
        done = in_order(_rows, list(chain.from_iterable(tasks.values())), cores)
        for name, xml in texts.items():
            if name in parts:
                pieces: Iterable[_Deflated] = _sheet(xml, parts[name], islice(done, len(tasks[name])))
            else:
                pieces = [_Deflated.of(xml, is_last=True)]
            _add(target, content, name, pieces)
    return content.getvalue()


def _add(target: zipfile.ZipFile, content: io.BytesIO, name: str, pieces: Iterable[_Deflated]) -> None:
    """zipfile takes nothing that is already compressed, so it is stored, and then labelled as what it is."""
    entry, size, check = zipfile.ZipInfo(name), 0, 0
    with target.open(entry, "w") as part:
        for piece in pieces:
            part.write(piece.content)
            size, check = size + piece.size, zlib.crc32(bytes(piece.size), check) ^ piece.check
    entry.compress_type, entry.file_size, entry.CRC = zipfile.ZIP_DEFLATED, size, check
    content.seek(entry.header_offset)
    content.write(entry.FileHeader(zip64=False))
    content.seek(0, io.SEEK_END)


def _tasks(xml: str, body: AnyRows) -> list[_Task]:
    found, width = re.findall(r'<c r="\w+" s="(\d+)"', xml[xml.index(_BODY) : xml.index(_END)]), len(body[0])
    styles = [found[at::width] for at in range(width)]
    pieces = pieces_of(body)
    return [(first, rows, styles) for first, rows in zip(accumulate(map(len, pieces), initial=2), pieces, strict=False)]


def _sheet(xml: str, body: AnyRows, pieces: Iterable[_Deflated]) -> Iterator[_Deflated]:
    extent = f'<dimension ref="A1:{letters(len(body[0]))}{len(body) + 1}"/>'
    yield _Deflated.of(re.sub("<dimension [^>]*>", extent, xml[: xml.index(_BODY)]))
    yield from pieces
    yield _Deflated.of(xml[xml.index(_END) :], is_last=True)


def _rows(shared: None, task: _Task) -> _Deflated:
    first, rows, styles = task
    spelt = (
        spelt_out(column, partial(_cell, own), f'<c s="{own[0]}"><v>{_IN_FULL}</v></c>')
        for column, own in zip(columns_of(rows), styles, strict=True)
    )
    patterns, values = zip(*spelt, strict=True)
    return _Deflated.of(joined(f'<row r="%d">{"".join(patterns)}</row>', [range(first, first + len(rows)), *values]))


def _cell(styles: Sequence[str], cell: Cell) -> str:
    number_style, text_style, date_style = styles
    if isinstance(cell, str):
        return _text(text_style, cell)
    if isinstance(cell, bool):
        return f'<c t="b"><v>{cell:d}</v></c>'
    if isinstance(cell, date):
        return f'<c s="{date_style}"><v>{cell.toordinal() - _EPOCH.toordinal()}</v></c>'
    return "<c/>" if cell is None else f'<c s="{number_style}"><v>{float(cell)!r}</v></c>'


@lru_cache(maxsize=4096)
def _text(style: str, cell: str) -> str:
    words = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", escape(cell[:_LONGEST_TEXT], quote=False))
    space = "" if cell == cell.strip() else ' xml:space="preserve"'
    return f'<c s="{style}" t="inlineStr"><is><t{space}>{words}</t></is></c>'
