"""The registry of worksheet functions, and `call`, which runs one as a cell would.

A worksheet function is a plain function under `@worksheet`. Its annotations say how each argument is read:

    float, int, bool, str, date, Horizon    one cell; a float named `..._bp` is in basis points and arrives as a decimal
    Range                                   any cells, for the function to read
    Unchecked                               the same, with no complaint about a lone blank or error
    a type given to `from_range`            cells, read by that type's reader
    a type given to `held`                  a handle; returning such a type gives the cell a handle

Its docstring is its help: a summary, any further paragraphs, then a line `name: text` for each argument.
"""

import inspect
import json
import math
import re
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar

from tranchelet import TrancheletError
from tranchelet.checks import nearest
from tranchelet.host import Horizon
from tranchelet_addin.functions.handles import Handles, key_of
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.accounts import accounted
from tranchelet_addin.tables.cells import (
    DATE_1904,
    BadCell,
    Cell,
    Counted,
    Heading,
    IndexHeading,
    Percent,
    Reader,
    Rows,
    is_blank,
)
from tranchelet_addin.tables.from_python import as_rows
from tranchelet_addin.tables.notes import noting
from tranchelet_addin.tables.sizes import judge_cell
from tranchelet_addin.tables.table import Range

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Held = TypeVar("_Held")
_TAGS: dict[type, str] = {Percent: "%", Counted: "tenor", Heading: "header", IndexHeading: "index"}
_TAGGED: dict[str, Callable[[Any], Cell]] = {tag: kind for kind, tag in _TAGS.items()}
_CELL_READERS: dict[object, Reader[Any]] = {
    float: cells.number,
    int: cells.whole,
    bool: cells.flag,
    str: cells.text,
    date: cells.day,
    Horizon: cells.horizon,
}
_RANGE_READERS: dict[object, Callable[[Range], Any]] = {Range: lambda source: source}


class Unchecked(Range):
    """Cells that reach their function whatever they hold."""


class Holding(NamedTuple):
    """A type that cells hold by handle."""

    noun: str
    label: Callable[[Any], str]
    show: Callable[[Any], Rows]
    from_number: Callable[[float], Any] | None


HELD: dict[type, Holding] = {}


def held(
    kind: type[_Held] | Any,
    noun: str,
    label: Callable[[Any], str],
    show: Callable[[Any], Rows],
    from_number: Callable[[float], _Held] | None = None,
) -> None:
    """Let cells hold a type. `label` starts its handles, `show` is its TL_SHOW table. A subclass may have its own."""
    HELD[kind] = Holding(noun, label, show, from_number)


def holding_of(kind: type) -> Holding | None:
    return next((HELD[base] for base in kind.__mro__ if base in HELD), None)


def from_range(kind: type[_Held], reader: Callable[[Range], _Held]) -> None:
    _RANGE_READERS[kind] = reader


def handle_reader(kind: type) -> Reader[Any]:
    """Reads a handle to a `kind`; `object` takes any."""

    def read(cell: Cell, unit: str | None = None) -> Any:
        key = key_of(cell) if isinstance(cell, str) else None
        value = None if key is None else HANDLES.resolve(key)
        if value is not None and isinstance(value, kind):
            return value
        holding = holding_of(kind)
        wanted = f"{holding.noun} handle" if holding else "handle"
        if key is None and holding and holding.from_number:
            try:
                return holding.from_number(cells.number(cell))
            except BadCell:
                wanted += " or a number"
        if key is not None and value is None:
            raise BadCell(f"{cell} is not known here. Recalculate the cell that made it (Ctrl+Alt+F9).")
        raise BadCell(f"{cells.shown(cell)} is not a {wanted}. Point at a cell that holds one.")

    return read


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool
    kind: Any
    takes_none: bool = False  # so that one before a required argument may be left blank

    @property
    def may_be_blank(self) -> bool:
        return self.optional or self.takes_none

    @property
    def place(self) -> str:
        return self.name.removesuffix("_bp").replace("_", " ").capitalize()

    def read(self, rows: Rows) -> Any:
        if self.kind is Unchecked:
            return Unchecked(self.place, rows)
        if self.kind in _RANGE_READERS:
            if len(rows) == 1 and len(rows[0]) == 1:
                cells.read(lambda cell, unit: cell, rows[0][0], self.place)  # a blank or an error is no table
            return _RANGE_READERS[self.kind](Range(self.place, rows))
        if isinstance(rows[0][0], Heading):
            rows = Range(self.place, rows).without_labels().rows
        if len(rows) > 1 or len(rows[0]) > 1:
            raise TrancheletError(f"{self.place}: this is a range of {len(rows)} by {len(rows[0])}. Give one cell.")
        if not self.name.endswith("_bp"):
            return cells.read(_CELL_READERS.get(self.kind) or handle_reader(self.kind), rows[0][0], self.place)
        value = cells.read(cells.coupon if "coupon" in self.name else cells.spread, rows[0][0], self.place)
        judge_cell(self.place, rows[0][0], value, self.place)
        return value


@dataclass(frozen=True)
class Function:
    name: str
    category: str
    summary: str
    details: str
    arguments: tuple[Argument, ...]
    example: str
    returns: Any
    run: Callable[..., Any]

    @property
    def syntax(self) -> str:
        return f"{self.name}({', '.join(f'[{a.name}]' if a.optional else a.name for a in self.arguments)})"

    @accounted
    def apply(self, given: Sequence[Rows]) -> Any:
        values = {}
        for position, argument in enumerate(self.arguments):
            rows: Rows = given[position] if position < len(given) else [[None]]
            if not (argument.may_be_blank and all(is_blank(cell) for row in rows for cell in row)):
                values[argument.name] = argument.read(rows)
            elif not argument.optional:
                values[argument.name] = None
        return self.run(**values)


FUNCTIONS: dict[str, Function] = {}


def worksheet(category: str, example: str) -> Callable[[_Function], _Function]:
    """Register a function under its name in capitals. `example` is its arguments in a formula; the tests run it."""

    def register(run: _Function) -> _Function:
        name, hints = run.__name__.upper(), typing.get_type_hints(run)
        *paragraphs, listing = inspect.cleandoc(run.__doc__ or "").split("\n\n")
        helps = dict(re.findall(r"(?m)^(\w+): (.*(?:\n .*)*)", listing))
        if not helps:
            paragraphs.append(listing)
        arguments = tuple(
            Argument(
                key,
                " ".join(helps[key].split()),
                given.default is not given.empty,
                _without_none(hints[key]),
                NoneType in typing.get_args(hints[key]),
            )
            for key, given in inspect.signature(run).parameters.items()
        )
        summary, *details = (" ".join(paragraph.split()) for paragraph in paragraphs)
        if name in FUNCTIONS:
            raise ValueError(f"{name} is registered twice")
        formula = f"{name}({example})"
        FUNCTIONS[name] = Function(name, category, summary, " ".join(details), arguments, formula, hints["return"], run)
        return run

    return register


def _without_none(hint: Any) -> Any:
    if hint == Horizon | None:
        return Horizon
    if isinstance(hint, UnionType) and NoneType in hint.__args__:
        return next(kind for kind in hint.__args__ if kind is not NoneType)
    return hint


def lookup(name: str) -> Function:
    if function := FUNCTIONS.get(str(name).strip().upper()):
        return function
    hint = f"The nearest is {close}." if (close := nearest(str(name), FUNCTIONS, cutoff=0.6)) else "TL_HELP lists them."
    raise TrancheletError(f"{name}: there is no such function. {hint}")


def call(name: str, *arguments: object) -> Any:
    """Run a worksheet function exactly as a cell would.

    Arguments are numbers, text, booleans, None for blank, dates or serials, or ranges as lists of rows, DataFrames or
    Series. The result is a scalar or a list of rows. Where the cell would show an error, this raises
    `tranchelet.TrancheletError`.
    """
    function = lookup(name)
    if len(arguments) > len(function.arguments):
        raise TrancheletError(f"{function.name}: {len(arguments)} arguments are too many. Use {function.syntax}.")
    given = [as_rows(value, argument.place) for value, argument in zip(arguments, function.arguments, strict=False)]
    if isinstance(function.returns, type) and holding_of(function.returns):
        while given and given[-1] == [[None]]:
            given.pop()
        return HANDLES.issue(_recipe(function.name, given))
    with noting():
        return _finite(function.apply(given), function.name)


def _recipe(name: str, given: list[Rows]) -> bytes:
    tagged = [
        [[{_TAGS[type(cell)]: cell} if type(cell) in _TAGS else cell for cell in row] for row in rows]
        if not _TAGS.keys().isdisjoint(map(type, chain.from_iterable(rows)))
        else rows
        for rows in given
    ]
    return json.dumps([name, DATE_1904.get(), tagged], default=lambda day: {"date": day.isoformat()}).encode()


def _untagged(tagged: dict[str, Any]) -> Cell:
    ((tag, value),) = tagged.items()
    cell: Cell = _TAGGED.get(tag, date.fromisoformat)(value)
    return cell


def _make(recipe: bytes) -> tuple[object, str]:
    name, date_1904, given = json.loads(recipe, object_hook=_untagged)
    token = DATE_1904.set(date_1904)
    try:
        value = lookup(name).apply(given)
    finally:
        DATE_1904.reset(token)
    holding = holding_of(type(value))
    assert holding is not None
    return value, holding.label(value)[:100]


HANDLES = Handles(_make)


def _finite(result: Any, name: str) -> Any:
    """The last line of defence: a cell shows NaN as a blank."""
    for row in result if isinstance(result, list) else [[result]]:
        for cell in row:
            if isinstance(cell, float) and not math.isfinite(cell):
                raise TrancheletError(f"{name}: these inputs give no finite result. Check them for extreme values.")
    return result
