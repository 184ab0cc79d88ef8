"""A long table kept as columns reads, and is written, as the list of rows that it stands for."""

import io
import zipfile
from datetime import date
from itertools import product

import numpy as np
import openpyxl

from tranchelet_addin.books import workers
from tranchelet_addin.books.columns import ROWS_A_PIECE, Columns
from tranchelet_addin.books.report import Report, ResultTable
from tranchelet_addin.books.saving import save
from tranchelet_addin.books.workers import in_order
from tranchelet_addin.books.writing import as_csv, as_workbook

HEADERS = ["Name", "CS01", "Other"]
NAMES = ["=1+1", "50% of %s", 'A "B", C', "two\nlines", None, "é<&"]
OTHERS = [1, True, 1.0, None, "-x", date(2031, 6, 20), 0.1]


def both(count):
    figures = np.random.default_rng(1).normal(size=count)
    names, others = (np.resize(np.array(cells, object), count) for cells in (NAMES, OTHERS))
    rows = [HEADERS, *map(list, zip(names, figures.tolist(), others, strict=True))]
    return Columns([names, figures, others], HEADERS), rows


def test_it_reads_as_a_list():
    columns, rows = both(7)
    assert columns == rows and columns != rows[:-1] and [columns[at] for at in range(-8, 8)] == rows * 2
    assert type(columns[1][1]) is float
    for cut in product([None, 0, 1, 3, -2, 20], [None, 0, 1, 5, -1], [None, 2, -1]):
        assert list(columns[slice(*cut)]) == rows[slice(*cut)], cut
        assert list(columns[1:][slice(*cut)]) == rows[1:][slice(*cut)], cut


def test_csv_of_several_pieces_is_what_the_csv_module_writes(tmp_path):
    columns, rows = both(2 * ROWS_A_PIECE + 1)
    marks = {"Inputs hash": "h", "Version": "v"}
    save(Report([ResultTable("Long", columns)], [], marks), out := tmp_path / "out.csv", tmp_path / "book")
    expected = as_csv([[*HEADERS, *marks], *([*row, *marks.values()] for row in rows[1:])])
    assert out.read_bytes().decode("utf-8-sig") == expected


def test_a_sheet_of_several_pieces_is_a_sound_zip_with_every_row():
    columns, rows = both(2 * ROWS_A_PIECE + 1)
    content = io.BytesIO(as_workbook([ResultTable("Long", columns)]))
    with zipfile.ZipFile(content) as archive:
        assert archive.testzip() is None
        for entry in archive.infolist():  # a reader may take the entry's own header, and not the directory's
            assert content.getvalue()[entry.header_offset :].startswith(entry.FileHeader())
    assert [list(row[:2]) for row in openpyxl.load_workbook(content)["Long"].values] == [row[:2] for row in rows]


def test_pieces_that_finish_out_of_turn_come_in_order(monkeypatch):
    class Backwards:
        def run(self, work, shared, tasks):
            return reversed([(number, work(shared, task)) for number, task in enumerate(tasks)])

    monkeypatch.setattr(workers, "_MOST_HELD", 3)
    assert list(in_order(lambda _, task: -task, range(8), Backwards())) == [-task for task in range(8)]
