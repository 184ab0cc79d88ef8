"""A stand-in for Excel, made of pyOpenVBA's interpreter and its model of Excel's objects.

It runs all of the built add-in's VBA but the reading of the configuration file. Its Declares go to `Dll`, or on
Windows to the real libraries. Python reaches it through xlwings' real classes. It is not Excel.
"""

import re
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import xlwings
from pyopenvba.apps import excel as model
from pyopenvba.apps.excel import _engine_book, _model
from pyopenvba.formula._calc import evaluator, values
from pyopenvba.interpreter import (
    EMPTY,
    MISSING,
    NOTHING,
    NULL,
    VBAArray,
    VBADate,
    VBAErrorValue,
    VBAObject,
    _runtime,
    method,
)
from pyopenvba.interpreter import VBARuntimeError as VbaError
from pyopenvba.interpreter._objects import MemberSpec

from support.excel.com_server import addin_modules, com_error, com_server

COM_ERROR = 0x800A0000 - 2**32
_AUTOMATIC = -4105
PYTHON = r"C:\Users\Zoë d'Arc\R&D 100%\Scripts\python.exe"
_parsed = cache(_runtime.parse_module)
_SETTINGS = """
Public Settings As Object
Sub Attach(ByVal given As Object)
    Set Settings = given
End Sub
Function GetConfigFilePath() As String
    GetConfigFilePath = "tranchelet.conf"
End Function
Function GetConfigFromFile(file As String, key As String, found As String) As Boolean
    found = Settings.Item(key)
    GetConfigFromFile = found <> ""
End Function
"""


def to_python(value):
    """A VBA value as pywin32 delivers it."""
    if isinstance(value, VBAArray):
        spans = [range(low, high + 1) for low, high in value.bounds]
        if len(spans) == 1:
            return tuple(to_python(value.get([at])) for at in spans[0])
        return tuple(tuple(to_python(value.get([row, at])) for at in spans[1]) for row in spans[0])
    if isinstance(value, VBAErrorValue):
        return COM_ERROR + value.number
    if isinstance(value, VBADate):
        return value.to_datetime()
    if any(value is nothing for nothing in (EMPTY, NOTHING, NULL)):
        return None
    if isinstance(value, VBAObject):
        return Dispatch(value)
    return int(value) if isinstance(value, int) and not isinstance(value, bool) else value


def to_vba(value):
    """Only what pywin32 is sure to convert is let through."""
    if isinstance(value, list | tuple):
        if not isinstance(value[0], list | tuple):
            return VBAArray([(0, len(value) - 1)], items=list(map(to_vba, value)))
        items = [to_vba(cell) for column in zip(*value, strict=True) for cell in column]
        return VBAArray([(0, len(value) - 1), (0, len(value[0]) - 1)], items=items)
    if isinstance(value, Dispatch):
        return value._target
    assert value is None or type(value) in (float, int, str, bool), f"COM cannot carry {value!r}"
    return EMPTY if value is None else value


@contextmanager
def _as_com_errors():
    try:
        yield
    except VbaError as error:
        raise com_error(str(error)) from None


class Dispatch:
    """An object of the model as pywin32 shows it. `log` has every member used, which is one round trip each."""

    log = []  # noqa: RUF012

    def __init__(self, target):
        object.__setattr__(self, "_target", target)

    def __getattr__(self, name):
        if name.startswith("_") or (spec := self._target.vba_member(name)) is None:
            raise AttributeError(name)
        Dispatch.log.append((name, self._target))
        if spec.kind == "method" or name in ("Range", "GetAddress"):
            return lambda *arguments, **named: self._get(name, arguments, named)
        return self._get(name)

    def _get(self, name, arguments=(), named=None):
        given = [MISSING if argument is None else to_vba(argument) for argument in arguments]
        named = {key: to_vba(value) for key, value in (named or {}).items() if value is not None}
        with _as_com_errors():
            return to_python(self._target.vba_get(name, given, named))

    def __setattr__(self, name, value):
        Dispatch.log.append((f"{name}=", self._target))
        with _as_com_errors():
            self._target.vba_set(name, to_vba(value))

    @property
    def _oleobj_(self):
        """This Excel is German: called in any other locale than English, it swaps the marks of a number format."""
        if not isinstance(self._target, _model.Range):
            raise AttributeError

        def invoke(name, locale, kind, has_result, *given):
            marks = str.maketrans({} if locale == 1033 else {".": ",", ",": "."})
            if given:
                return setattr(self, name, given[0].translate(marks))
            return (pattern := getattr(self, name)) and pattern.translate(marks)

        return SimpleNamespace(GetIDsOfNames=str, Invoke=invoke)

    def __call__(self, *arguments):
        return self._get("Item", arguments)

    def __iter__(self):
        return map(to_python, self._target.vba_items())


class Thing(VBAObject):
    """An object with just the given members."""

    def __init__(self, **members):
        self.members = {name.lower(): value for name, value in members.items()}

    def vba_member(self, name):
        if (value := self.members.get(name.lower())) is not None:
            return MemberSpec(name, "method", lambda _, *given: value(*given), varargs=True)
        return None


class Dll(VBAObject):
    """xlwings' DLL, and the server that it starts."""

    def __init__(self):
        self.settings = {"INTERPRETER_WIN": PYTHON}
        self.starts, self.calls = [], []
        self.is_installed, self.can_start, self.is_alive, self.crashes = True, True, False, False
        self.has_dialog, self.interrupts = False, 0

    def setting(self, key):
        return self.settings.get(key, "")

    def call(self, declared, slots):
        if declared.name == "LoadLibrary":
            return int(self.is_installed and "Scripts" not in slots[0].get())
        if declared.name == "FindWindow":
            return int(self.has_dialog)
        result, command, mode = slots[0], slots[1].get(), slots[2].get()
        if mode == 1 and not self.is_alive:
            self.starts.append(command)
        self.is_alive = mode == 1 and self.can_start
        result.set(self if self.is_alive or mode == -1 else "Python process exited.")
        return int(result.get() is not self)

    @method
    def CallUDF(self, module, procedure, arguments):
        if procedure == "greet":
            return com_server().CallUDF(module, procedure, to_python(arguments))
        if self.interrupts:
            self.interrupts -= 1
            raise VbaError(18, "User interrupt occurred")
        self.is_alive = self.is_alive and not self.crashes
        if not self.is_alive:
            raise VbaError(462, "The remote server machine does not exist or is unavailable")
        self.calls.append(to_python(arguments))
        return to_vba(com_server().CallUDF(module, procedure, self.calls[-1]))


class StandIn:
    """`app` is an xlwings App; `run` runs a macro of the add-in."""

    def __init__(self, dll=None, window=1):
        com_server()
        self.excel, self.dll, self.window = model.ExcelApplication(), dll or Dll(), window
        self.cancel_key, self.is_addin, self.refused_help = 1, True, lambda macro: False
        self.caller, self.in_wizard, self.described, self.scheduled = None, False, {}, []
        self.application = self.excel.application
        with patch.object(_runtime, "parse_module", _parsed):
            self._load()
        self.run("Attach", Thing(Item=self.dll.setting))

    def _load(self):
        for name, source in addin_modules().items():
            if name == "XlwingsBridge":
                source = re.sub(r"(?ms)^Function GetConfigF.*?^End Function", "", source)
                self.excel.add_module(source, name=name, kind="class")
            elif name == "ThisWorkbook":  # the model raises no application events, so tests call the handlers
                self.excel.add_module(source.replace("WithEvents ", "").replace("Private Sub", "Sub"), name="Events")
            else:
                self.excel.add_module(source, name=name)
        self.excel.add_module(_SETTINGS, name="Native")

    @contextmanager
    def running(self):
        """Give the model the members that it lacks, and let its cells call VBA."""
        toolbar = Thing(Controls=lambda index: Thing(Enabled=lambda: not self.in_wizard))
        addin = _model.Workbook(self.application, "tranchelet.xlam")
        self.application._this_workbook = addin
        wizard = ("Macro", "Description", "Category", "ArgumentDescriptions")
        application = [
            MemberSpec("Caller", "property", lambda _: self.caller or VBAErrorValue(2023)),
            MemberSpec("Hwnd", "property", lambda _: self.window),
            self._kept("EnableCancelKey", "cancel_key"),
            MemberSpec("CommandBars", "method", lambda _, name: toolbar, varargs=True),
            MemberSpec("Calculate", "method", self._calculate),
            MemberSpec("CalculateFull", "method", self._calculate_full),
            MemberSpec("OnTime", "method", lambda _, when, macro: self.scheduled.append(macro), varargs=True),
            MemberSpec("MacroOptions", "method", self._describe, parameters=wizard),
            MemberSpec("Run", "method", lambda _, macro, *given: self._run(macro.split("!")[1], given), varargs=True),
        ]
        is_1904 = MemberSpec(
            "Date1904",
            "property",
            lambda book: getattr(book, "is_1904", False),
            lambda book, value: setattr(book, "is_1904", value),
        )
        workbooks = [
            MemberSpec("Add", "method", self._add, varargs=True),
            MemberSpec("Open", "method", lambda books, path, *_: books.Open(path), varargs=True),
        ]
        dirty = MemberSpec("Dirty", "method", lambda cell: cell.vba_set("Formula2", cell.vba_get("Formula2")))
        stock, by_name = evaluator.Context._call, _runtime.Interpreter._call_name

        def call_name(interpreter, callee, arguments, frame, **options):
            if not (declared := frame and frame.module.declares.get(callee.name.lower())):
                return by_name(interpreter, callee, arguments, frame, **options)
            given, _ = interpreter._arguments(arguments, frame, procedure=declared)
            return self.dll.call(declared, [x if isinstance(x, _runtime.Slot) else _runtime.Slot(x) for x in given])

        def call(context, node):
            return self._call(context, node) if node.function.startswith("TL_") else stock(context, node)

        def members(kind, specs):
            return patch.dict(kind._vba_members, {spec.name.lower(): spec for spec in specs})

        with (
            members(_model.Application, application),
            members(_model.Workbook, [is_1904, self._kept("IsAddin", "is_addin")]),
            members(_model.Range, [dirty]),
            patch.object(_runtime.Interpreter, "_call_name", call_name),
            members(_model.Workbooks, workbooks),
            patch.object(evaluator.Context, "_call", call),
        ):
            self.app = xlwings.App(impl=xlwings._xlwindows.App(xl=Dispatch(self.application)))
            Dispatch.log.clear()
            yield self

    def run(self, macro, *arguments):
        return to_python(self._run(macro, arguments))

    def _run(self, macro, arguments):
        return self.excel.interpreter.run(macro, list(arguments))

    def _kept(self, member, name):
        return MemberSpec(
            member, "property", lambda _: getattr(self, name), lambda _, value: setattr(self, name, value)
        )

    def _describe(self, application, macro, *texts):
        if self.refused_help(macro):
            raise VbaError(1004, "Cannot edit a macro on a hidden workbook.")
        self.described[macro] = [None if text is MISSING else to_python(text) for text in texts]

    def _calculate_full(self, application):
        for book in application.workbooks_.books:
            book.calculator.rebuild()
        return self._calculate(application)

    def _calculate(self, application):
        """In manual mode the model takes cells in the order of the sheets, where Excel takes inputs first."""
        with patch.object(application, "calculation", _AUTOMATIC):
            return application.Calculate()

    def _add(self, books, template=None):
        if template is None:
            return books.Add()
        book = books.Open(template)
        book.name, book.path = f"{Path(template).stem}1", ""
        return book

    def _call(self, context, node):
        """A call of a VBA function from a formula."""
        book = context.book.book
        arguments = [
            MISSING if isinstance(argument, evaluator.Missing) else _argument(book, context.evaluate(argument))
            for argument in node.args
        ]
        outer, self.caller = self.caller, book.sheet_named(context.sheet).Cells(context.row, context.column)
        try:
            result = self._run(node.function, arguments)
        finally:
            self.caller = outer
        if not isinstance(result, VBAArray):
            return _engine_book.scalar(result)
        rows = to_python(result)
        return values.Array(
            [list(map(_engine_book.scalar, row)) for row in (rows if result.dimensions == 2 else [rows])]
        )


def _argument(book, value):
    if isinstance(value, values.Reference):
        areas = [_model.Area(area.top, area.left, area.bottom, area.right) for area in value.areas]
        return _model.Range(book.sheet_named(value.areas[0].sheet), areas)
    if isinstance(value, values.Array):
        items = [_argument(book, cell) for column in zip(*value.rows, strict=True) for cell in column]
        bounds = [(1, len(value.rows)), (1, len(value.rows[0]))]
        return VBAArray(bounds[len(value.rows) == 1 :], items=items)  # Excel hands over one row as a flat array
    if isinstance(value, values.CellError):
        return VBAErrorValue(_engine_book.ERROR_NUMBERS[value.code])
    return EMPTY if isinstance(value, values.Empty) else value
