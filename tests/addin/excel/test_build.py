"""The built add-in, as two VBA checkers and an independent reader see it."""

import dataclasses
import io
import re
import zipfile
from importlib import metadata
from pathlib import Path
from unittest.mock import patch
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from oletools.olevba import VBA_Parser
from pyopenvba.interpreter import _preprocess, parse_module
from pyvbaanalysis import ConditionalCompilationEnvironment, ModuleInput, ModuleSymbolKind, analyze_project
from pyvbaanalysis.lexer import keyword_table

from support.excel.com_server import addin_bytes, addin_modules
from support.files import ROOT
from tranchelet import TrancheletError
from tranchelet_addin.excel import reference
from tranchelet_addin.excel.bridge import bridge_class
from tranchelet_addin.excel.build import xlwings_file
from tranchelet_addin.excel.presses import DOCUMENTS
from tranchelet_addin.excel.ribbon import BUTTONS, CLEAR_SAMPLES
from tranchelet_addin.excel.wrappers import function_module, vba_name, wizard_module
from tranchelet_addin.functions.registry import FUNCTIONS, Argument
from tranchelet_addin.templates import TEMPLATES
from tranchelet_cli import main

PLATFORMS = {
    "64-bit": {"VBA7": True, "Win64": True, "Win32": True, "Mac": False, "MAC_OFFICE_VERSION": 0},
    "32-bit": {"VBA7": True, "Win64": False, "Win32": True, "Mac": False, "MAC_OFFICE_VERSION": 0},
    "macOS": {"VBA7": True, "Win64": False, "Win32": False, "Mac": True, "MAC_OFFICE_VERSION": 16},
}
KINDS = {"XlwingsBridge": "class", "ThisWorkbook": "document", "Sheet2": "document"}


def complaints(modules, constants=PLATFORMS["64-bit"], only=None):
    """xlwings' own procedures answer for errors only; ours for warnings too."""
    inputs = [ModuleInput(name, ModuleSymbolKind(KINDS.get(name, "standard")), text) for name, text in modules.items()]
    platform = ConditionalCompilationEnvironment(constants)
    found = analyze_project(inputs, only=only, conditional_compilation=platform, host="excel")
    return [
        f"{name}: {each.message}"
        for name, diagnostics in found.items()
        for each in diagnostics
        if each.severity.value == "error" or (each.severity.value == "warning" and name.startswith(("Tl", "This")))
    ]


def with_arguments(*names, help="Help."):
    arguments = tuple(Argument(name, help, False, float) for name in names)
    return dataclasses.replace(FUNCTIONS["TL_PRICE"], arguments=arguments)


def ribbon():
    with zipfile.ZipFile(io.BytesIO(addin_bytes())) as package:
        return list(ElementTree.fromstring(package.read("customUI/customUI.xml")).iter())


def test_the_command_builds_the_same_bytes_every_time(tmp_path):
    out = tmp_path / "new folder é" / "tranchelet.xlam"
    assert CliRunner().invoke(main, ["build-addin", "--out", str(out)]).exit_code == 0
    assert out.read_bytes() == addin_bytes()
    refused = CliRunner().invoke(main, ["build-addin", "--out", str(tmp_path / "book.xlsx")])
    assert (refused.exit_code, "only as .xlam" in refused.output) == (1, True)


@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_vba_passes_both_checkers(platform):
    differs = {"64-bit": "", "32-bit": "#If Win64", "macOS": "Mac Then"}[platform]
    modules = {name: source for name, source in addin_modules().items() if differs in source}
    assert complaints(addin_modules(), PLATFORMS[platform], only=modules) == []
    with patch.dict(_preprocess.DEFAULT_CONSTANTS, PLATFORMS[platform]):
        for name, source in modules.items():  # the parser lacks WithEvents
            parse_module(source.replace("WithEvents ", ""), name=name, kind=KINDS.get(name, "standard"))


def test_the_checker_would_notice_a_fault():
    faulty = "Option Explicit\nSub Slip()\n    TlNoSuchThing undeclared\nEnd Sub\n"
    assert complaints({"TlSlip": faulty})


def test_oletools_reads_back_every_module_and_function():
    parser = VBA_Parser("tranchelet.xlam", data=addin_bytes())
    modules = {Path(name).stem: source for _, _, name, source in parser.extract_macros()}
    assert set(modules) == set(addin_modules())
    assert set(re.findall(r"Public Function (\w+)", modules["TlFunctions"])) == set(FUNCTIONS)
    descriptions = dict(re.findall(r'Attribute (\w+)\.VB_Description = "(.*)"', modules["TlFunctions"]))
    assert set(descriptions) == set(FUNCTIONS)
    assert all(0 < len(text.replace('""', '"')) <= 255 for text in descriptions.values())
    assert all(line.isascii() and len(line) <= 1023 for source in modules.values() for line in source.splitlines())


def test_every_ribbon_callback_exists_and_no_button_is_dead():
    controls = [control for control in ribbon() if "onAction" in control.attrib]
    source = addin_modules()["TlRibbon"]
    assert all(f"Public Sub {each.get('onAction')}(control As IRibbonControl)" in source for each in controls)
    in_python = {button.key for button in BUTTONS if button.action or button.key in (*DOCUMENTS, CLEAR_SAMPLES)}
    in_vba = set(re.findall(r'Case "(\w+)"', source))
    assert {each.get("tag") for each in controls} == in_python | in_vba | {f"template:{stem}" for stem in TEMPLATES}
    ids = [control.get("id") for control in ribbon() if "id" in control.attrib]
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch(r"[A-Za-z_]\w*", each, re.ASCII) for each in ids)


def test_the_ribbons_namespace_is_that_of_its_relationship():
    with zipfile.ZipFile(io.BytesIO(addin_bytes())) as package:
        assert b"/office/2007/relationships/ui/extensibility" in package.read("_rels/.rels")
    assert ribbon()[0].tag == "{http://schemas.microsoft.com/office/2009/07/customui}customUI"  # MS-OI29500, 3.4.1


def test_macos_compiles_no_argument_descriptions():
    on_macos = [_preprocess.strip_directives(each, constants=PLATFORMS["macOS"]) for each in addin_modules().values()]
    assert not re.search("ArgumentDescriptions:=|user32", "".join(on_macos))
    assert "#If Not" not in "".join(addin_modules().values())  # a true constant may be 1, and Not 1 is true as well


def test_no_name_is_one_that_excel_or_vba_rejects():
    for name, function in FUNCTIONS.items():
        assert not re.fullmatch(r"[A-Z]{1,3}\d+|R\d*C\d*", name)
        assert not any(keyword_table.is_reserved_identifier(vba_name(each)) for each in function.arguments), name


def test_any_reserved_word_can_name_an_argument():
    lists = [value for name, value in vars(keyword_table).items() if name.isupper() and isinstance(value, tuple)]
    words = {word.lower() for words in lists for word in words if isinstance(word, str) and "_" not in word}
    reserved = sorted(filter(keyword_table.is_reserved_identifier, words))
    assert len(reserved) > 100
    assert [word for word in reserved if vba_name(Argument(word, "", False, float)) == word] == []
    function = with_arguments("date", "type", "currency", "array", help='Señor "X" \N{EN DASH} CDO². ' * 30)
    generated = {"TlFunctions": function_module([function]), "TlWizard": wizard_module([function])}
    assert complaints(addin_modules() | generated, only=generated) == []
    assert 'Senor ""X"" - CDO2.' in generated["TlWizard"]


@pytest.mark.parametrize("names", [("rate", "Rate"), ("tl_price",), ("né",), [f"a{n}" for n in range(23)]])
def test_arguments_that_vba_cannot_take_fail_the_build(names):
    with pytest.raises(ValueError, match="TL_PRICE"):
        function_module([with_arguments(*names)])


def test_a_workbook_has_no_say_in_what_runs():
    modules = addin_modules()
    bridge = re.sub(r"(?m)^\s*'.*", "", modules["XlwingsBridge"])
    assert not re.search("ActiveWorkbook|Sheets|WScript|cmd.exe|xlwings.pro|SaveConfig", bridge)
    assert f"xlwings64-{metadata.version('xlwings')}.dll" in bridge
    # A cell can call any function of a standard module, so whatever starts a process must be in the class.
    others = "".join(source for name, source in modules.items() if name != "XlwingsBridge")
    assert not re.search(r"Declare |Shell|CreateObject|MacScript|AppleScriptTask|\.Exec|\.Eval\b", others)


def test_the_build_fails_when_xlwings_vba_changes():
    stock = xlwings_file("xlwings_custom_addin.bas").read_text()
    assert "tranchelet" in bridge_class(stock, "")
    for old in ('"|" + ActiveWorkbook.Name', "Function XLPy()"):
        with pytest.raises(TrancheletError, match="not the one that Tranchelet adapts"):
            bridge_class(stock.replace(old, "Changed"), "")


def test_the_function_reference_is_current():
    page = ROOT / "docs" / "functions.md"
    is_current = page.read_text(encoding="utf-8") == reference.page()
    assert is_current, f"Run: {reference.COMMAND}"
