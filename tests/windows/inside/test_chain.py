"""From a cell to the engine on Windows: the shipped VBA, its own Declares, xlwings' DLL, COM and the installed server.

The VBA runs in an interpreter, against a model of Excel. Only the reading of tranchelet.conf is not the VBA's own.
"""

import ctypes
import faulthandler
import os
import threading
import time
from pathlib import Path

import pytest
import win32con
import win32gui

from support.books import wait_for
from support.excel.native import Libraries
from support.excel.sheet import FEW, MARKET, Sheet
from support.excel.stand_in import COM_ERROR, StandIn, to_vba
from support.formulas import RANGES, evaluate
from tranchelet_addin import call
from tranchelet_addin.books.report import ResultTable
from tranchelet_addin.books.sample import sample_book
from tranchelet_addin.books.writing import as_workbook
from tranchelet_addin.excel import presses
from tranchelet_addin.excel.calls import excel_value
from tranchelet_addin.excel.escape import tap_escape
from tranchelet_addin.excel.examples import in_cells
from tranchelet_addin.excel.selftest import TOLERANCE
from tranchelet_addin.functions.registry import FUNCTIONS

VALUE, NOT_AVAILABLE, DIVISION = (COM_ERROR + code for code in (2015, 2042, 2007))
PRICE = f'=TL_PRICE(TL_TRANCHE(A1:H4, 0.1, 0.3, "5Y", 100), {MARKET[1:]}, MODEL, "PV")'
QUICK, SLOW = (PRICE.replace("MODEL", model) for model in ("0.3", "TL_SIMULATION(0.3, 100000000)"))


@pytest.fixture(scope="module")
def excel():
    """Its window stands for Excel's."""
    faulthandler.disable()  # it would report the exceptions that COM handles itself
    window = win32gui.CreateWindow(
        "STATIC", "Excel", win32con.WS_POPUP | win32con.WS_VISIBLE, 0, 0, 99, 99, 0, 0, 0, None
    )
    with StandIn(Libraries(), window).running() as stand_in:
        yield stand_in
        stand_in.run("TlStopServer")


@pytest.fixture
def sheet(excel):
    return Sheet(excel)


def expected_price():
    trade, market = call("TL_TRANCHE", FEW, 0.1, 0.3, "5Y", 100), call("TL_MARKET", 46101, 0.04, FEW)
    return call("TL_PRICE", trade, market, 0.3, "PV")


def has_ended(process):
    handle = ctypes.windll.kernel32.OpenProcess(win32con.SYNCHRONIZE, False, process)
    return not handle or ctypes.windll.kernel32.WaitForSingleObject(handle, 0) == 0


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"TL_WHY"}))
def test_every_function_gives_what_python_does(excel, name):
    def through_vba(name, *cells):
        return excel.run(name, *(to_vba(cell) for cell in cells))

    shown = evaluate(FUNCTIONS[name].example, through_vba, today=excel_value(RANGES["today"], 0))
    rows = [[shown]] if not isinstance(shown, tuple) else shown if isinstance(shown[0], tuple) else [shown]
    expected = [
        [pytest.approx(cell, rel=TOLERANCE, abs=1e-12) if isinstance(cell, float) else cell for cell in row]
        for row in in_cells(FUNCTIONS[name].example)
    ]
    assert list(map(list, rows)) == expected


def test_ranges_formats_and_text_beyond_ascii(sheet):
    assert sheet.shows(QUICK) == expected_price()
    sheet["F3"], sheet.sheet.range("F3").number_format = FEW[2][5] / 1e4, "0.00%"
    sheet["A2"] = name = "Société Générale 三菱 \U0001f4b6"
    assert sheet.shows(QUICK) == pytest.approx(expected_price(), rel=1e-12)
    assert sheet.shows(f"=INDEX(TL_CURVE({MARKET[1:]}), 2, 1)") == name


def test_errors_and_their_messages(sheet):
    assert sheet.shows('=TL_MODEL("Gaussian", 7)') == VALUE and sheet.why().startswith("Correlation: 7")
    sheet["F3"] = "=1/0"
    assert sheet.shows(MARKET) == DIVISION and sheet.why().startswith("Quotes row 3")
    sheet["J1"] = "=A99/0"
    assert sheet.shows("=TL_WHY(J1)").startswith("#DIV/0!")


def test_dates_in_both_systems(sheet):
    assert sheet.shows('=TL_MATURITY(46101, "5Y")') == 48019  # 20 March 2026 to 20 June 2031
    sheet.sheet.book.api.Date1904 = True
    assert sheet.shows('=TL_MATURITY(44639, "5Y")') == 46557


def test_a_killed_server_is_replaced_and_finds_its_handles(excel, sheet):
    sheet["J1"] = MARKET.replace("0.04", "0.0321")
    before, first = sheet.shows('=TL_SURVIVAL(J1, "Sample 001", "5Y")'), excel.dll.server.process()
    os.kill(first, 9)
    wait_for(lambda: has_ended(first))
    assert sheet.shows('=TL_SURVIVAL(J1, "Sample 001", "5Y") + 0') == before
    assert excel.dll.server.process() != first


def stopped_by_escape(excel, work):
    """What the work gives, and how long after the key it does."""
    pressed, done = [], threading.Event()

    def tap():
        """Again after a while, since on a busy machine the first may come before the call, and is rightly forgotten."""
        while not done.wait(5 if pressed else 1.5):
            pressed.append(time.monotonic())
            tap_escape(excel.window)

    threading.Thread(target=tap).start()
    win32gui.SetForegroundWindow(excel.window)
    try:
        return work(), time.monotonic() - pressed[-1]
    finally:
        done.set()


def test_esc_stops_a_formula_within_two_seconds_and_the_server_goes_on(excel, sheet):
    sheet.shows(QUICK)
    server = excel.dll.server.process()
    shown, seconds = stopped_by_escape(excel, lambda: sheet.shows(SLOW))
    assert (shown, seconds < 2) == (NOT_AVAILABLE, True) and "Stopped by Esc" in sheet.why()
    assert (sheet.shows(QUICK), excel.dll.server.process()) == (expected_price(), server)


def test_a_button_works_on_the_workbook_over_com_and_esc_leaves_its_results(excel, tmp_path):
    trades = [
        ["Trade", "Product", "Pool", "Attach", "Detach", "Maturity", "Model"],
        ["A", "CDO", "Quotes", 0, 0.3, "5Y", 0.3],
    ]
    models = [["Model", "Kind", "Base model", "Paths"], ["Slow", "Simulation", 0.3, 1e8]]
    tables = {"Market": sample_book()["Market"], "Quotes": FEW, "Trades": trades, "Models": models}
    (path := tmp_path / "book.xlsx").write_bytes(as_workbook([ResultTable(*each) for each in tables.items()]))
    book = excel.app.books.open(str(path))
    assert presses.press("price", book).message == ""  # here, since the model has no type library for named arguments
    prices = book.sheets["TL Prices"]
    expected = prices.used_range.api.Value2[1:]
    prices.range("A2:Z9").clear()

    assert excel.run("TlPress", "price") == ""
    assert prices.used_range.api.Value2[1:] == expected
    assert prices.range((5, expected[2].index("Upfront") + 1)).number_format == "0.000%"

    book.sheets["Trades"].range("G2").value = "Slow"
    said, seconds = stopped_by_escape(excel, lambda: excel.run("TlPress", "price"))
    assert ("stopped by Esc" in said, seconds < 2) == (True, True)
    assert prices.used_range.api.Value2[1:] == expected
    assert (excel.app.calculation, excel.app.enable_events, excel.cancel_key) == ("automatic", True, 1)


def test_stopping_the_server_ends_its_process(excel, sheet):
    sheet.shows(QUICK)
    process = excel.dll.server.process()
    excel.run("TlStopServer")
    assert wait_for(lambda: has_ended(process), 10)


def test_the_server_finds_the_users_folders_in_a_garbled_environment(excel, monkeypatch):
    """Wine's code pages agree, so the garbling that Windows would do is done here."""
    excel.run("TlStopServer")
    local = os.environ["LOCALAPPDATA"]
    monkeypatch.delenv("TRANCHELET_CACHE", raising=False)
    monkeypatch.setenv("LOCALAPPDATA", local.replace("AppData", "\N{PER MILLE SIGN}"))
    message, path = excel.run("TlAsk", "button", to_vba(["help", None]))
    assert (message, Path(path).parent) == ("", Path(local, "Tranchelet", "cache", "documents"))
