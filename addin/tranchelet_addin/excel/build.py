"""Building the add-in, on any platform: xlwings' template, our VBA, the registry's functions and the ribbon."""

import io
import re
import tempfile
import zipfile
from importlib import metadata, resources
from pathlib import Path

from tranchelet import TrancheletError, __version__
from tranchelet_addin.excel.bridge import bridge_class
from tranchelet_addin.excel.machine import ADDIN_NAME
from tranchelet_addin.excel.ribbon import ribbon_xml
from tranchelet_addin.excel.wrappers import function_module, wizard_module
from tranchelet_addin.functions.registry import FUNCTIONS

_CLASS_HEADER = """\
Attribute VB_Name = "XlwingsBridge"
Attribute VB_Base = "0{FCFB3D2A-A0FA-1068-A738-08002B3371B5}"
Attribute VB_GlobalNameSpace = False
Attribute VB_Creatable = False
Attribute VB_PredeclaredId = False
Attribute VB_Exposed = False
Attribute VB_TemplateDerived = False
Attribute VB_Customizable = False
"""
_PROPERTIES = f"""\
<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<cp:coreProperties xmlns:cp="http://schemas.openxmlformats.org/package/2006/metadata/core-properties" \
xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:title>Tranchelet</dc:title>\
<dc:description>Portfolio credit derivatives, version {__version__}</dc:description></cp:coreProperties>"""


def xlwings_file(name: str) -> Path:
    """A file that ships inside xlwings, found without importing it."""
    try:
        return Path(str(metadata.distribution("xlwings").locate_file(f"xlwings/{name}")))
    except metadata.PackageNotFoundError:
        raise TrancheletError("xlwings: it is not installed. Install Tranchelet again, which brings it.") from None


def build_addin() -> bytes:
    """The .xlam file. The same sources give the same bytes, by which a stale copy is known."""
    import pyopenvba  # slow to import

    sources = {
        file.name: file.read_text(encoding="ascii") for file in (resources.files(__package__) / "vba").iterdir()
        if file.name.endswith((".bas", ".cls"))
    }  # fmt: skip
    functions = [function for _, function in sorted(FUNCTIONS.items())]
    modules = {name.removesuffix(".bas"): source for name, source in sorted(sources.items()) if name.endswith(".bas")}
    modules |= {"TlFunctions": function_module(functions), "TlWizard": wizard_module(functions)}

    with pyopenvba.ExcelFile(xlwings_file("quickstart_addin_ribbon.xlam")) as addin:
        project = addin.vba_project()
        bridge = bridge_class(addin.get_module("xlwings"), sources["XlwingsBridge.cls"])
        for name in ("xlwings", "Dictionary", "RibbonMyAddin"):
            project.delete_module(name)
        addin.remove_reference("MSForms")
        project.add_module("XlwingsBridge", _crlf(_CLASS_HEADER + bridge), kind=pyopenvba.VBAModuleKind.other)
        for name, source in modules.items():
            project.add_module(name, _crlf(source))
        addin.set_module("ThisWorkbook", addin.get_module("ThisWorkbook") + _crlf(sources["ThisWorkbook.cls"]))
        with tempfile.TemporaryDirectory() as folder:
            addin.save(draft := Path(folder, ADDIN_NAME))
            return _with_our_parts(draft)


def _crlf(source: str) -> str:
    return re.sub(r"\r?\n", "\r\n", source)


def _with_our_parts(draft: Path) -> bytes:
    ours = {"customUI/customUI.xml": ribbon_xml(), "docProps/core.xml": _PROPERTIES.encode()}
    content = io.BytesIO()
    with zipfile.ZipFile(draft) as stock, zipfile.ZipFile(content, "w") as package:
        for name in stock.namelist():
            part = ours.pop(name) if name in ours else stock.read(name)
            package.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    if ours:
        raise TrancheletError(f"xlwings: its template has no {next(iter(ours))}. Install Tranchelet again.")
    return content.getvalue()
