"""The rows of long sheets, written straight into a workbook's XML: XlsxWriter takes ten times as long over them.

XlsxWriter still makes the workbook, with three rows of samples under a long sheet's header. Their styles are read back,
and the real rows take their place.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.headers import letters

SAMPLES: tuple[Cell, ...] = (0.0, "text", date(2000, 1, 1))
_ROWS_A_PIECE = 5_000
_LONGEST_TEXT = 32_767
_EPOCH = date(1899, 12, 30)
# What XML cannot hold is written as _xHHHH_, and so text that already looks like that needs its underscore escaped.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def with_bodies(workbook: bytes, bodies: Mapping[int, Rows]) -> bytes:
    """`bodies` has the rows under the header for each long sheet, counted from 1."""
    parts, content = {f"xl/worksheets/sheet{number}.xml": body for number, body in bodies.items()}, io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            pieces = _sheet(source.read(name).decode(), parts[name]) if name in parts else [source.read(name)]
            # One piece is compressed while the next is made.
            with target.open(name, "w") as part, ThreadPoolExecutor(1) as compressor:
                written = compressor.submit(int)
                for piece in pieces:
                    written.result()
                    written = compressor.submit(part.write, piece)
                written.result()
    return content.getvalue()


def _sheet(xml: str, body: Rows) -> Iterator[bytes]:
    start, end, width = xml.index('<row r="2"'), xml.index("</sheetData>"), len(body[0])
    styles = re.findall(r'<c r="\w+" s="(\d+)"', xml[start:end])
    extent = f'<dimension ref="A1:{letters(width)}{len(body) + 1}"/>'
    yield re.sub("<dimension [^>]*>", extent, xml[:start]).encode()
    for first in range(0, len(body), _ROWS_A_PIECE):
        rows = body[first : first + _ROWS_A_PIECE]
        columns = [_cells(column, *styles[at::width]) for at, column in enumerate(zip(*rows, strict=True))]
        starts = [f'<row r="{number}">' for number in range(first + 2, first + 2 + len(rows))]
        yield ("</row>".join(map("".join, zip(starts, *columns, strict=True))) + "</row>").encode()
    yield xml[end:].encode()


def _cells(column: Sequence[Any], number_style: str, text_style: str, date_style: str) -> list[str]:
    def other(cell: Cell) -> str:
        if isinstance(cell, str):
            return text(cell)
        if isinstance(cell, bool):
            return f'<c t="b"><v>{cell:d}</v></c>'
        if isinstance(cell, date):
            return f'<c s="{date_style}"><v>{cell.toordinal() - _EPOCH.toordinal()}</v></c>'
        return "<c/>" if cell is None else f"{opening}{float(cell)!r}</v></c>"

    @cache
    def text(cell: str) -> str:
        words = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", escape(cell[:_LONGEST_TEXT]))
        space = "" if cell == cell.strip() else ' xml:space="preserve"'
        return f'<c s="{text_style}" t="inlineStr"><is><t{space}>{words}</t></is></c>'

    opening = f'<c s="{number_style}"><v>'
    return [
        f"{opening}{cell!r}</v></c>" if type(cell) is float else text(cell) if type(cell) is str else other(cell)
        for cell in column
    ]
