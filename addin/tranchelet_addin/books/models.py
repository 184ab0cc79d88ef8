"""The Models table: a row for each model, with TL_MODEL's kind, a column for each parameter, and a table's name."""

from functools import cache
from typing import Any

from tranchelet import BaseCorrelation, Gaussian, Model, TrancheletError
from tranchelet.checks import choice, nearest, squeezed
from tranchelet_addin.books.book import Book, remembered
from tranchelet_addin.books.index import FACTOR, SKEW, BookIndex
from tranchelet_addin.books.indices import INDEX, BookIndices
from tranchelet_addin.functions.handles import key_of
from tranchelet_addin.functions.models import KINDS, Kind
from tranchelet_addin.functions.registry import call, handle_reader
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.accounts import account, accounted
from tranchelet_addin.tables.cells import Cell, Reader, is_blank
from tranchelet_addin.tables.headers import resembles
from tranchelet_addin.tables.index_quotes import SKEW_OPTIONS
from tranchelet_addin.tables.notation import read_number
from tranchelet_addin.tables.settings import keyword
from tranchelet_addin.tables.sizes import judge_cell
from tranchelet_addin.tables.table import NAME, Column, Range, Table

_MOST_LAYERS = 20
_read_model: Reader[Model] = handle_reader(Model)


class BookModels:
    """As the trades of one `index` see them, or those of none."""

    def __init__(self, book: Book, indices: BookIndices, index: BookIndex | None) -> None:
        self._book, self._indices, self._index = book, indices, index
        mapped_to = {INDEX: cells.text} if indices.are_named else {}
        self._table, self._row = remembered(self._read_table), remembered(self._read_row)
        self._building: list[int] = []
        # These stand for TL_STOCHASTIC_RECOVERY and TL_BESPOKE_MODEL.
        self._kinds = KINDS | {
            "Stochastic recovery": KINDS["Stochastic recovery"]._replace(parameters={"Correlation": _number_or_model}),
            "Bespoke": Kind({"Base model": _read_model, **SKEW_OPTIONS, **mapped_to}, None, self._bespoke),
        }

    def named(self, cell: Cell) -> Model:
        """A row of Models by its name, a handle, an index's skew or factor, or else a Gaussian correlation."""
        name = cells.text(cell) if isinstance(cell, str) else cells.shown(cell)
        try:
            correlation = cells.number(cell)
        except cells.BadCell:
            correlation = None
        try:
            rows = self._table()[1]
        except TrancheletError:
            if correlation is None or correlation == int(correlation):  # a whole number may be a model's name
                raise
            rows = {}
        if name in rows:
            if rows[name] in self._building or len(self._building) >= _MOST_LAYERS:
                raise TrancheletError(f"Model: {name} is built on itself, or on too many others. Name another.")
            return self._row(rows[name])
        if key_of(name):
            return cells.read(_read_model, name, "Model")
        if squeezed(name) == squeezed(SKEW):
            return self._indices.required(self._index).skew()
        if index := self._indices.find(name):
            return index.skew()
        if squeezed(name) not in map(squeezed, rows):  # a slip in a row's name must not change the model
            if squeezed(name) == squeezed(FACTOR):
                return self._indices.required(self._index, FACTOR).factor()
            if index := self._indices.find(squeezed(name).removesuffix(squeezed(FACTOR))):
                return index.factor()
        if correlation is not None:
            return Gaussian(correlation)
        hint = (
            f" The nearest is {close}."
            if (close := nearest(name, rows, cutoff=0.6) or nearest(name, [FACTOR], cutoff=0.7))
            else ""
        )
        raise TrancheletError(f"Model: {cells.shown(cell)} is not in Models. Add it, or give a correlation.{hint}")

    def _read_table(self) -> tuple[Table | None, dict[str, int]]:
        if (source := self._book.find("Models")) is None:
            return None, {}
        table = Table(source)
        names = table.read_labels(table.require("Model"))
        keys = {squeezed(key) for kind in self._kinds.values() for key in kind.parameters} | {"kind", "table"}
        table.expect(*(column for column in table.columns if squeezed(column.label) in keys))
        account(table)
        if column := table.find("Table"):
            self._book.expect(str(row[column.at]) for row in table.rows)
        return table, {name: index for index, name in enumerate(names) if name}

    def _read_row(self, index: int) -> Model:
        table = self._table()[0]
        assert table
        if errors := [error for at, error in table.faults if at == index]:
            raise errors[0]
        self._building.append(index)
        try:
            return self._build(table, table.rows[index])
        except TrancheletError as error:
            raise TrancheletError(f"{table.where(index)}, {error}") from None
        finally:
            self._building.pop()

    def _build(self, table: Table, row: list[Cell]) -> Model:
        name, kind_column, table_column = table.require("Model"), table.require("Kind"), table.optional("Table")
        kind = choice(cells.read(cells.text, row[kind_column.at], "Kind"), "Kind", tuple(self._kinds))
        keys, takes_table, build, *_ = self._kinds[kind]
        parameters, source = {}, None
        for column in table.columns:
            if is_blank(cell := row[column.at]) or column in (name, kind_column):
                continue
            if column == table_column:
                if not takes_table:
                    raise TrancheletError(f"Table: a {kind} model takes none. Clear the cell.")
                source = self._book.require(cells.read(cells.text, cell, "Table"))
            elif key := self._parameter_in(column, kind):
                if keyword(key) in parameters:
                    raise TrancheletError(f"{column.label}: it is given in two columns. Clear one.")
                parameters[keyword(key)] = value = self._value(cell, column, keys[key])
                judge_cell(key, cell, value, f"{table.place}, {key}", column.unit)
        model: Model = accounted(build)(parameters, source)
        if source:
            self._note_strangers(source)
        return model

    def _note_strangers(self, source: Range) -> None:
        """A name that the book has no quotes for is more likely misspelt than spare, and its entry is then lost."""
        curves = self._book.curves
        (table := Table(source)).is_accounted = True  # by the model's own reader
        if curves.market and (column := table.find(*NAME)):
            known = {*curves.names, None}
            strangers = [at for at, name in enumerate(table.read_labels(column, unique=False)) if name not in known]
            table.note(strangers, None, "Quotes has no such name, so the row is not used.")

    def _parameter_in(self, column: Column, kind: str) -> str | None:
        """The parameter that a filled column gives; None for a remark. To ignore a parameter would misprice."""
        keys, label = self._kinds[kind].parameters, squeezed(column.label)
        if key := next((key for key in keys if squeezed(key) == label), None):
            return key
        if close := next((key for key in keys if resembles(column.label, key)), None):
            raise TrancheletError(f"{column.label}: a {kind} model has none, but has {close}. Correct or clear it.")
        if any(label == squeezed(key) for each in self._kinds.values() for key in each.parameters):
            raise TrancheletError(f"{column.label}: a {kind} model has none. Clear the cell, or change the Kind.")
        return None

    def _value(self, cell: Cell, column: Column, reader: Reader[Any]) -> Any:
        """Where a formula would give a model's handle, a book gives its name."""
        if cells.read(_is_words, cell, column.label) and _takes_a_model(reader):
            return self.named(cell)
        return cells.read(reader, cell, column.label, column.unit)

    def _bespoke(self, parameters: dict[str, Any], table: Range | None) -> Model:
        named = self._indices.named(parameters.pop("index")) if "index" in parameters else None
        skew = parameters.pop("base_model", None) or (named.skew() if named else self.named(SKEW))
        if not isinstance(skew, BaseCorrelation):
            raise TrancheletError(f"Base model: {skew.label} is not a skew. Name a Base correlation row, or {SKEW}.")
        if named and self._indices.behind(skew, named) not in (named, None):
            raise TrancheletError(f"{INDEX}: the Base model is another index's skew. Clear one of the two.")
        if skew.index and skew.market:
            return skew.replace(**parameters)
        index = self._indices.required(named or self._index)
        return skew.replace(**parameters, index=skew.index or index.pool, market=skew.market or index.market)


def _is_words(cell: Cell, unit: str | None) -> bool:
    return isinstance(cell, str) and not read_number(cell)


def _number_or_model(cell: Cell, unit: str | None) -> Model:
    return _read_model(cells.number(cell, unit) if unit else cell, None)


@cache
def _takes_a_model(reader: Reader[Any]) -> bool:
    try:
        return isinstance(reader(call("TL_MODEL", "Gaussian", 0.5), None), Model)
    except TrancheletError:
        return False
