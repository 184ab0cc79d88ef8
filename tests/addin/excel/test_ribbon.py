"""The buttons, end to end: the VBA callback, CallUDF, xlwings' own classes, and a stand-in's workbook."""

from types import SimpleNamespace
from unittest.mock import create_autospec

import pytest
import xlsxwriter
import xlwings

from support.excel.stand_in import COM_ERROR, Dispatch, Thing
from tranchelet_addin import call
from tranchelet_addin.books.actions import price_book
from tranchelet_addin.books.reading import read_book
from tranchelet_addin.books.report import Report, ResultTable
from tranchelet_addin.books.sample import sample_book
from tranchelet_addin.books.writing import as_workbook
from tranchelet_addin.excel import mac, presses, ribbon, selftest, sheets
from tranchelet_addin.excel.selftest import SelfTest
from tranchelet_addin.functions.registry import FUNCTIONS


@pytest.fixture
def book(excel, tmp_path):
    tables = sample_book() | {"Quotes": sample_book()["Quotes"][:11]}
    (path := tmp_path / "book.xlsx").write_bytes(as_workbook([ResultTable(*each) for each in tables.items()]))
    return excel.app.books.open(str(path))


def state(app):
    return app.calculation, app.screen_updating, app.enable_events, app.display_alerts, app.status_bar


def table(sheet):
    """A result sheet's rows, by their first cell and header."""
    headers, *rows = sheet.used_range.api.Value2[sheets.HEADER_ROW - 1 :]
    return {row[0]: dict(zip(headers, row, strict=True)) for row in rows}


def with_action(monkeypatch, action):
    monkeypatch.setattr(presses, "BUTTONS", (ribbon.Button("test", "", "Test", "", "", action),))


def test_the_self_test_passes_on_the_stand_in(excel, key, tmp_path, monkeypatch):
    """It presses every button, and compares each result with the action's own."""
    # LibreOffice runs every function and template; here the interpreter would take long over them.
    monkeypatch.setattr(selftest, "FUNCTIONS", {name: FUNCTIONS[name] for name in ("TL_CURVE", "TL_MODEL", "TL_PRICE")})
    monkeypatch.setattr(selftest, "TEMPLATES", {"book": selftest.TEMPLATES["book"]})
    monkeypatch.setattr(selftest, "sample_book", lambda: sample_book() | {"Trades": sample_book()["Trades"][:3]})
    findings = SelfTest(excel.app, tmp_path, has_formulas=True, escape=key.tap).findings()
    assert [finding for finding in findings if finding.status != "OK"] == []
    assert {button.label for button in ribbon.BUTTONS} - {finding.check for finding in findings} == {
        "New from template"
    }


def test_the_self_test_fails_when_python_cannot_start(excel, tmp_path, monkeypatch):
    monkeypatch.setattr(selftest, "FUNCTIONS", {"TL_PRICE": FUNCTIONS["TL_PRICE"]})
    monkeypatch.setattr(selftest, "BUTTONS", [button for button in ribbon.BUTTONS if button.key in ("price", "help")])
    excel.dll.can_start = False
    findings = SelfTest(excel.app, tmp_path, has_formulas=True).findings()
    assert [finding.check for finding in findings if finding.status != "Fault"] == ["Function Wizard help"]


def test_price_book_gives_what_the_command_line_does_and_touches_only_its_own_sheets(excel, book, tmp_path):
    inputs = {sheet.name: sheet.used_range.api.Value2 for sheet in book.sheets}
    before = state(excel.app)
    Dispatch.log.clear()
    excel.run("TlOnAction", Thing(Tag=lambda: "price"))
    trips = list(Dispatch.log)

    assert excel.excel.dialogs == []
    assert state(excel.app) == before
    assert book.sheet_names == [*inputs, "TL Prices", "TL Totals"]
    assert {name: book.sheets[name].used_range.api.Value2 for name in inputs} == inputs
    prices, (headers, *rows) = book.sheets["TL Prices"], price_book(read_book(tmp_path / "book.xlsx")).tables[0].rows
    assert {label: row["PV"] for label, row in table(prices).items()} == {
        row[0]: row[headers.index("PV")] for row in rows
    }
    assert book.sheets.active.name == "TL Prices"
    assert prices.range("A1").value.startswith("Tranchelet 0.") and prices.range("A2").value == "Complete."
    # The stand-in is a German Excel, which takes these wrongly from a call in the user's locale.
    assert [prices.range((5, headers.index(key) + 1)).number_format for key in ("PV", "Upfront")] == ["#,##0", "0.000%"]

    read = [target.sheet.name for member, target in trips if member == "Value2"]
    assert len(read) == len(set(read)) and "Quotes" in read and "About" not in read
    assert sum(member == "Value=" for member, _ in trips) == 6  # a stamp, a table and a status for each sheet


def test_notes_are_counted_in_the_stamp_and_cleared_with_their_cause(excel, book):
    header = book.sheets["Quotes"].range("Z1:Z2")
    header.value = [["Foo"], [3]]
    excel.run("TlOnAction", Thing(Tag=lambda: "price"))
    assert book.sheets["TL Prices"].range("A2").value == "Complete. 1 note: see the sheet of notes."
    assert "'Foo'" in table(book.sheets["TL Notes"])["Quotes row 1"]["Note"]
    header.value = [["Comment"], [3]]
    excel.run("TlOnAction", Thing(Tag=lambda: "price"))
    assert [book.sheets[name].range("A2").value for name in ("TL Prices", "TL Notes")] == ["Complete.", "No notes."]


def test_a_bad_row_is_reported_beside_the_good_ones(excel, book):
    book.sheets["Trades"].range("F4").formula = "=NA()"
    excel.app.calculate()  # the stand-in calculates a cell only when it is read
    excel.run("TlOnAction", Thing(Tag=lambda: "price"))
    rows = table(book.sheets["TL Prices"])
    assert "Trades row 4 (3-7%), Attach: the cell holds the Excel error #N/A" in rows["3-7%"]["Error"]
    assert [label for label, row in rows.items() if not isinstance(row["PV"], float)] == ["3-7%"]
    assert book.sheets["TL Prices"].range("A2").value == "Incomplete: 1 fault."
    assert "Trades row 4" in excel.excel.dialogs[0][1]


def test_a_users_sheet_of_the_same_name_is_left_alone_and_ours_is_rewritten(excel, book):
    book.sheets.add("tl prices").range("A1").value = "mine"
    excel.run("TlPress", "price")
    book.sheets["Trades"].range("A4:L40").clear()
    excel.run("TlPress", "price")
    assert book.sheets["tl prices"].used_range.value == "mine"
    assert list(table(book.sheets["TL Prices 2"])) == ["CDS", "0-3%"]
    assert "TL Prices 3" not in book.sheet_names


def test_text_stays_text(excel, book, monkeypatch):
    texts = ["=1+1", "007", "3-7", "1/2", "TRUE", "#N/A", "'quoted", "+A1", "5%", "é²"]
    with_action(monkeypatch, lambda book, progress: Report([ResultTable("A/B", [["=Name"], *zip(texts)])], []))
    assert excel.run("TlPress", "test") == ""
    assert [row[0] for row in book.sheets["TL A B"].used_range.api.Value2[3:]] == ["=Name", *texts]


def test_a_1904_workbook_and_a_percentage_give_the_same_curves(excel, book):
    excel.run("TlPress", "bootstrap")
    before = book.sheets["TL Curves"].range("A5:D9").api.Value2
    book.api.Date1904 = True
    book.sheets["Market"].range("B3").value = 46101 - 1462
    spread = book.sheets["Quotes"].range("F2")
    spread.value, spread.number_format = spread.value / 1e4, "0.00%"
    excel.run("TlPress", "bootstrap")
    after = book.sheets["TL Curves"].range("A5:D9").api.Value2
    assert [row[1] + 1462 for row in after] == [row[1] for row in before]
    assert [row[3] for row in after] == pytest.approx([row[3] for row in before], rel=1e-12)
    assert book.sheets["TL Curves"].range("B5").number_format == "yyyy-mm-dd"


def test_progress_shows_in_the_status_bar(excel, book, monkeypatch):
    seen = []

    def action(book, progress):
        for done in range(3):
            progress(done, 4)
            seen.append(excel.app.status_bar)
        return Report([], [])

    with_action(monkeypatch, action)
    excel.run("TlPress", "test")
    assert seen == ["Test: 0%", "Test: 25%", "Test: 50%"]


@pytest.mark.parametrize("calculation", ["automatic", "manual"])
@pytest.mark.parametrize(
    ("mishap", "said"),
    [("no table", "no Trades table"), ("protected", "Unprotect"), ("crash", "stopped twice"), ("bug", "unexpected")],
)
def test_excels_state_comes_back_after_a_failure(excel, book, monkeypatch, calculation, mishap, said):
    excel.app.calculation, excel.app.status_bar = calculation, "Someone else's"
    before = state(excel.app)
    if mishap == "no table":
        book.sheets["Trades"].name = "Deals"
    elif mishap == "protected":
        book.api.Protect()
    elif mishap == "bug":
        monkeypatch.setattr(sheets, "_write", None)
    excel.dll.crashes = mishap == "crash"
    assert said in excel.run("TlPress", "price")
    assert state(excel.app) == before
    assert all(sheet.range("A2").value == "Not finished." for sheet in book.sheets if sheet.name.startswith("TL "))


def test_python_restores_the_state_itself_as_macos_needs(excel, book, monkeypatch):
    before = state(excel.app)
    monkeypatch.setattr(sheets, "_write", None)
    assert "unexpected" in presses.press("price", book).message
    assert state(excel.app) == before


def test_with_no_workbook_open_buttons_say_so_and_a_template_still_opens(excel):
    for key in ("price", "repair", "explain", "recalculate"):
        assert "Open a " in excel.run("TlPress", key)
    assert "different versions" in excel.run("TlPress", "template:../gone")
    assert excel.run("TlPress", "template:book") == ""
    assert (excel.app.books.active.name, excel.app.calculation) == ("Sample book1", "automatic")


def test_a_templates_formulas_are_entered_again_so_that_they_bind_and_spill(excel, tmp_path, monkeypatch):
    with xlsxwriter.Workbook(path := tmp_path / "made.xlsx") as made:
        made.add_worksheet().write_dynamic_array_formula("A1", '=TL_HELP("TL_CDS")', None, "saved")
    monkeypatch.setitem(
        presses.TEMPLATES, "made", SimpleNamespace(title="Made", build=lambda preview: path.read_bytes())
    )
    assert excel.run("TlPress", "template:made") == ""
    expected = call("TL_HELP", "TL_CDS")
    assert excel.app.books.active.sheets[0].range("A1").resize(len(expected), 2).value == expected


@pytest.mark.parametrize(
    ("saved", "repaired"),
    [
        (r"='C:\Users\D''Arcy\XLSTART\tranchelet.xlam'!TL_PRICE(A1,B1)", "=TL_PRICE(A1,B1)"),
        ("=1+Tranchelet.xlam!TL_A(_xludf.TL_B('/Users/é/tranchelet (1).xlam'!TL_C()))", "=1+TL_A(TL_B(TL_C()))"),
        ("""=TL_A("say ""tranchelet.xlam!TL_B"" and _xludf.TL_C", 'My ''data'!A1)""", None),
        (r"='C:\other.xlam'!TL_X(1)+'tranchelet.xlam'!Other(1)+_xludf.MINE()", None),
        ("=TL_A(Table1[it's])", None),
    ],
)
def test_repair_links_removes_only_our_add_ins_path(excel, saved, repaired):
    assert excel.run("TlUnlinked", saved) == (repaired or saved)


def test_repair_links_covers_cells_arrays_and_names_and_skips_protected_sheets(excel):
    book = excel.app.books.add()
    sheet, locked = book.sheets[0], book.sheets.add("Locked")
    locked.api.Protect()
    sheet.range("A1").formula2 = '=TL_HELP("TL_CDS")'
    sheet.range("D1:E2").formula_array = '=TL_HELP("TL_CDS")'
    sheet.range("G1").formula = "=SUM(1, 2)"
    book.api.Names.Add("flat", '=TL_MODEL("Gaussian", 0.3)')
    said = excel.run("TlPress", "repair")
    assert said == "TL_ formulas that now use this add-in: 3.\nUnprotect these sheets to repair them too: Locked"
    assert sheet.range("A1").api.HasSpill and sheet.range("E2").api.HasArray


def test_explain_error_speaks_of_the_selected_cell(excel):
    sheet = excel.app.books.add().sheets[0]
    assert "shows no error" in excel.run("TlPress", "explain")
    sheet.range("A1").formula = "=1/0"
    assert sheet.range("A1").api.Value2 == COM_ERROR + 2007
    assert excel.run("TlPress", "explain").startswith("#DIV/0!: the formula divides by zero")


def test_on_macos_errors_are_told_from_blanks_by_their_text():
    missing = SimpleNamespace()
    cells = [(1.5, "###"), ("", ""), (missing, "#N/A"), ("", "#DEEL/0!"), ("#1", "#1"), (False, "FALSE")]
    assert [sheets._mac_cell(*cell) for cell in cells] == [1.5, None, "#N/A", "#VALUE!", "#1", False]


def test_on_macos_a_template_is_a_new_file_and_messages_are_alerts(tmp_path, monkeypatch):
    app = create_autospec(xlwings.App, instance=True, books=create_autospec(xlwings.main.Books, instance=True))
    monkeypatch.setattr(mac, "import_xlwings", lambda: SimpleNamespace(apps=SimpleNamespace(active=app)))
    monkeypatch.setattr(mac, "start_log", lambda: None)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("TRANCHELET_CACHE", str(tmp_path))
    for key in ("template:book", "template:book", "price"):
        mac.run(key.encode("utf-16-be").hex(), "")
    folder = tmp_path / "Documents" / "Tranchelet"
    opened = [each.args[0] for each in app.books.open.call_args_list]
    assert opened == [str(folder / "Sample book.xlsx"), str(folder / "Sample book 2.xlsx")]
    assert "no workbook is open" in app.alert.call_args.args[0]


def test_explain_finds_the_earlier_book_beside_the_workbook_and_keeps_text_as_text(excel, tmp_path):
    trades = [["Trade", "Product", "Name", "Maturity", "Coupon"], ["=1+1", "CDS", "Sample 001", "5Y", 100]]
    earlier = {key: sample_book()[key] for key in ("Market", "Quotes")} | {"Trades": trades}
    market = [["Key", "Value"], ["Valuation date", "2026-03-23"], ["Rate", 0.04], ["Earlier book", "friday.xlsx"]]
    for name, tables in {"friday": earlier, "monday": earlier | {"Market": market}}.items():
        (tmp_path / f"{name}.xlsx").write_bytes(as_workbook([ResultTable(*each) for each in tables.items()]))
    book = excel.app.books.open(str(tmp_path / "monday.xlsx"))
    assert excel.run("TlPress", "pnl") == ""
    row = table(book.sheets["TL Explain"])["=1+1"]
    assert row["Total"] == pytest.approx(row["Theta"])
    assert row["Total"] == pytest.approx(row["Dirty PV after"] - row["Dirty PV before"]) != 0
