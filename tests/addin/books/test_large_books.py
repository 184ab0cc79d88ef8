"""The short cuts that a large book takes change nothing in what is read or written."""

import csv
import hashlib
import io
import random
import struct

import openpyxl

from support.books import NAMES, as_folder, book_of, cds, python, tables_of
from tranchelet_addin.books import columns, csv_file, writing
from tranchelet_addin.books.report import ResultTable
from tranchelet_addin.tables.cells import blanks_in, is_blank
from tranchelet_addin.tables.table import Range


def test_long_sheets_give_back_every_bit_of_their_own_floats(monkeypatch):
    monkeypatch.setattr(writing, "_LONG_SHEET", 3)
    monkeypatch.setattr(columns, "ROWS_A_PIECE", 70)
    draws = random.Random(1)
    floats = [0.1, 1e22, 5e-324, 1.7976931348623157e308, 1e7]
    floats += [x for (x,) in struct.iter_unpack("d", draws.randbytes(8 * 400)) if abs(x) < 1e308]
    bodies = {"First": floats[:150], "Short": [0.5], "Last": floats[150:]}
    tables = [ResultTable(name, [["PV"], *([x] for x in body)]) for name, body in bodies.items()]
    sheets = openpyxl.load_workbook(io.BytesIO(writing.as_workbook(tables)))
    assert {sheet.title: [x for (x,) in sheet.values][1:] for sheet in sheets} == bodies


def test_rows_read_in_batches_are_those_of_the_csv_module(monkeypatch):
    monkeypatch.setattr(csv_file, "_ROWS_AT_ONCE", 3)
    draws = random.Random(2)
    for _ in range(100):
        lines = ["Pool;Name", *draws.choices(["A;x", "B;y", ";z", ";", "", "C", 'D;"y;z";w'], [9, 9, *[1] * 5], k=12)]
        expected = {at: row for at, row in enumerate(csv.reader(lines, delimiter=";"), 1) if any(row)}
        width = max(map(len, expected.values()))
        read = csv_file.read_csv("\n".join(lines).encode(), "Pools")
        assert read.filled() == [(at, row + [None] * (width - len(row))) for at, row in expected.items()]


def test_blanks_are_found_among_repeated_names():
    for odd in ("", " ", "\xa0", None, 0.0, "(x)"):
        rows = [["A"], [odd], ["A"]]
        assert blanks_in(rows, 0) == [1] * is_blank(odd)
        assert len(Range("Pools", rows).filled()) == 3 - is_blank(odd)


def test_the_hash_is_of_the_whole_text_and_follows_what_has_been_read(monkeypatch):
    monkeypatch.setattr(columns, "ROWS_A_PIECE", 2)
    tables = {"Pools": [["Pool", "Name"], *(["Zoë's", name] for name in NAMES[:4])], "Trades": [["Trade"], [1.5]]}
    book, text = book_of(tables), ascii(([], False))
    for name, rows in tables.items():
        book.require(name)
        text += ascii((name.lower(), rows, []))
        assert book.inputs_hash() == f"sha256-{hashlib.sha256(text.encode()).hexdigest()[:16]}"


def test_a_command_on_a_book_loads_no_templates_and_collects_again_once_it_has_read(tmp_path):
    book = as_folder(tmp_path / "book", tables_of(cds("C", NAMES[0])))
    code = """if True:
        import gc, sys
        from tranchelet_cli import main
        before = gc.isenabled()
        main(standalone_mode=False)
        print(before, gc.isenabled(), "tranchelet_workbooks" in sys.modules)"""
    said, errors = python(code, "price", book, "--out", tmp_path / "out.xlsx").communicate()
    assert said.splitlines()[-1:] == ["False True False"], errors
