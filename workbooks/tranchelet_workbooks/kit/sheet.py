"""A sheet as its template describes it: blocks, in stacks."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.samples import COPY_OF
from tranchelet_workbooks.kit.blocks import (
    PASSED,
    Block,
    Chart,
    Column,
    Field,
    Fields,
    Grid,
    Header,
    Note,
    Paragraphs,
    Paste,
    Printed,
    Series,
    Spill,
    Table,
    header_text,
    verdict,
)
from tranchelet_workbooks.kit.formula import split_reference
from tranchelet_workbooks.kit.status import (
    Check,
)

Columns = Mapping[Any, Any]  # under each header, a Column or just its cells
Lines = str | Sequence[str] | Mapping[str, str | tuple[str, str]]

_NAME = re.compile(r"(?!([a-z]{1,3}\d+|r\d*c?\d*|c\d*|true|false)$)[a-z][a-z0-9_]*")  # nothing like an address


class Contents:
    """What a book's sheets share, and add to."""

    def __init__(self) -> None:
        self.named: dict[str, Grid] = {}
        self.overflows: dict[str, str] = {}
        self.hidden = Sheet(self, "TL Template", "The samples, for Clear samples, and workings for charts and row 3.")
        self.samples: dict[str, str] = {}  # each input area's place
        self.name_lists: list[str] = []
        self._remarks: dict[str, str] = {}
        self._first: list[Check] = []
        self._checks: list[Check] = []

    def check(
        self, label: str, formula: str, tolerance: float | None = None, *, because: str = "", first: bool = False
    ) -> None:
        """A condition that must hold; or with a tolerance, a difference that must be no larger.

        `because` is a formula for what row 3 says when this is the first to fail. A check whose failure would
        explain errors goes `first`, before the search for them.
        """
        (self._first if first else self._checks).append(Check(label, formula, tolerance, because))

    def remark(self, label: str, formula: str) -> None:
        """A handle, whose notes are then listed on Notes and counted in row 3; or text that is a note unless empty."""
        self._remarks[label] = f'=IFERROR({formula.removeprefix("=")}, "")'


class Sheet:
    """Blocks go one under another. `beside` starts again at the top, to the right."""

    def __init__(self, book: Contents, name: str, purpose: str) -> None:
        self.book, self.name, self.purpose = book, name, purpose
        self.stacks: list[list[Block]] = [[]]
        self.foot: list[Paragraphs] = []

    def grids(self) -> list[Grid]:
        return [block for stack in self.stacks for block in stack if isinstance(block, Grid)]

    def beside(self) -> None:
        self.stacks.append([])

    def note(self, text: str) -> None:
        """A paragraph, wrapped to the width of the blocks above and below it."""
        self.stacks[-1].append(Note(text))

    def paragraphs(self, title: str, *formulas: str, lines: int = 2) -> None:
        """Calculated text, wrapped across the foot of the sheet, which then prints on one upright page."""
        name = self.book.hidden.aside(f"{self.name}, {title}", {"Text": list(formulas)})
        self.foot.append(Paragraphs(title, f"{name}[Text]", lines))

    def aside(self, title: str, columns: Columns) -> str:
        """A table that the kit needs for itself, in columns of its own. Returns its name."""
        self.beside()
        self.table(name := f"table_{len(self.book.named)}", title, columns)
        return name

    def fields(self, title: str, *fields: Field, name: str = "", header: bool = False) -> None:
        """Labelled cells. Given a `name`, the labels and values are a range of keys and values for a TL_ function."""
        name = name or f"fields_{len(self.book.named)}"
        self._add(Fields(name, title, fields, header), *(field.name for field in fields))

    def options(self, name: str, title: str, values: Mapping[str, Cell]) -> None:
        """Keys and values for a TL_ function, where none needs a name, a format or a drop-down."""
        self.fields(title, *(Field("", key, value) for key, value in values.items()), name=name)

    def table(
        self, name: str, title: str, columns: Columns, *, room: int = 0, header_format: str | None = None,
        bounded: bool = True,
    ) -> None:  # fmt: skip
        """Columns of inputs and formulas, with `room` for more rows. A header that is a number is an input.

        A column headed Check, of `verdict` formulas, counts among the book's checks. Inputs pasted past the room would
        be left out of every formula, so unless `bounded` is False a check looks for them.
        """
        made: dict[Header, Column] = {
            header: column if isinstance(column, Column) else Column(column) for header, column in columns.items()
        }
        self._add(Table(name, title, made, room, header_format))
        if room and bounded and not isinstance(next(iter(made.values())).cells, str):
            self.book.overflows[name] = f"{self.name}, {title.partition('. ')[0]}"
        if "Check" in made:
            passed, filled = f'COUNTIF({name}[Check], "{PASSED}")', f'SUM(IF({name}[Check]="", 0, 1))'
            self.book.check(f"{self.name}: {title}", f"={passed}={filled}")

    def inputs(
        self, name: str, title: str, rows: Rows, *, room: int = 0, formats: Mapping[str, str] | str = "",
        choices: Mapping[str, Sequence[Cell] | str] | None = None, bounded: bool = True,
    ) -> None:  # fmt: skip
        """A table of inputs, given as rows under a header row. `formats` is by header, or one for every number."""
        columns = {
            str(header): Column(
                cells,
                formats or None if isinstance(formats, str) else formats.get(str(header)),
                (choices or {}).get(str(header), ()),
            )
            for header, *cells in zip(*rows, strict=True)
        }
        self.table(name, title, columns, room=room, bounded=bounded)

    def paste(
        self, name: str, title: str, sample: Rows, *, rows: int, columns: int, of_names: bool = False, needs: str = "",
        choices: Mapping[str, Sequence[Cell] | str] | None = None,
    ) -> None:  # fmt: skip
        """An area with no formats, for a table with its own header. Put it last, where too large a paste harms nothing.

        Once any area `of_names` holds a real name, a check fails until no area holds any of its `sample`. If it
        may not be empty, say what it `needs`.
        """
        self._add(Paste(name, title, sample, rows + 1 - len(sample), columns - len(sample[0]), choices or {}))
        self.book.overflows[name] = place = self.name
        if needs:
            remedy = f'="{place}: the shaded cells are empty. Paste {needs} there."'
            self.book.check(f"{place} has {needs}", f"=COUNTA({name})>0", because=remedy, first=True)
        if sample[1:]:
            self.book.hidden.beside()
            self.book.hidden.inputs(f"{COPY_OF}{name}", f"Sample of {name}", sample)
            self.book.samples[name] = place
            self.book.name_lists += [name] * of_names

    def spill(
        self, name: str, title: str, formula: str, *, headers: Sequence[str] = (),
        formats: Mapping[Any, str] | str = "", room: int = 0, wider: int = 0, header_format: str | None = None,
        widths: Mapping[Header, int] | None = None, lines: int = 1,
    ) -> None:  # fmt: skip
        """One formula that returns a table. Give `headers` if it has none; a column headed Value is formatted by key.

        `room` rows and `wider` columns are kept empty and formatted, for the table to grow into. `widths` are the
        least, in pixels, and text wraps in rows of several `lines`.
        """
        self._add(Spill(name, title, formula, headers, formats, room, wider, header_format, widths or {}, lines))

    def price(self, name: str, title: str, arguments: str) -> None:
        """Every field of TL_PRICE on these arguments."""
        self.spill(name, title, f"=TL_PRICE({arguments})", headers=("Field", "Value"))

    def view(self, name: str, title: str, source: str, headers: Sequence[str], *, room: int = 0) -> None:
        """Some columns of a wide table that stands elsewhere."""
        self.table(name, title, {header: f"={source}[{header}]" for header in headers}, room=room)

    def compare(self, name: str, title: str, figures: Sequence[Printed], format: str = "General") -> None:
        """Printed figures beside ours, each with a check."""
        formats = [figure.format or format for figure in figures]
        columns = {
            "Figure": Column([figure.label for figure in figures], fixed=True),
            "Printed": Column([figure.printed for figure in figures], formats, fixed=True),
            "Ours": Column([figure.ours for figure in figures], formats),
            "Independent": Column([figure.independent for figure in figures], formats, fixed=True),
            "Difference": Column(
                [f"=[@Ours]-[@{'Printed' if each.independent is None else 'Independent'}]" for each in figures], formats
            ),
            "Tolerance": Column([figure.tolerance for figure in figures], formats, fixed=True),
            "Check": Column(verdict("ABS([@Difference])<=[@Tolerance]")),
            "Note": Column([figure.note or None for figure in figures], fixed=True),
        }
        self.table(name, title, {key: each for key, each in columns.items() if set(each.cells) != {None}})

    def chart(
        self, title: str, x: str, y: Lines | None = None, *, kind: Literal["line", "column", "bar"] = "line",
        points: Lines = (), x_label: str = "", y_label: str = "", x_axis: Mapping[str, object] | None = None,
        y_axis: Mapping[str, object] | None = None,
    ) -> None:  # fmt: skip
        """Plot columns against the column `x`. `y` is one, several, or a mapping of labels to a column or an (x, y).

        Among several, a header alone is a column of `x`'s table; with no `y`, all its other columns are plotted.
        `points` are the same, drawn as markers. Labels default to the headers. The axes take XlsxWriter's options,
        like min, max, log_base and num_format. Lines follow a table into its room; bars keep to its saved rows.
        """
        if y is None:
            name, across = split_reference(x)
            if not isinstance(table := self.book.named.get(name), Table):
                raise ValueError(f"{title}: give a y, or add the table {name} first")
            y = [header for header in map(header_text, table.columns) if header != across]
        series = [*_series(x, y, points=False), *_series(x, points, points=True)]
        if not y_label and len({split_reference(each.y)[1] for each in series}) > 1:
            raise ValueError(f"{title}: give a y_label")
        labels = x_label or split_reference(x)[1], y_label or split_reference(series[0].y)[1]
        self.stacks[-1].append(Chart(title, kind, series, *labels, x_axis or {}, y_axis or {}))

    def steps(self, title: str, x: str, y: str, *, start: str, most: int, format: str, **options: Any) -> None:
        """Chart up to `most` flat pieces, each of which holds up to its date `x`, against the years from `start`."""
        piece = f"INDEX({{}}, MIN({{}}, COUNT({x})))".format
        corners = {
            "Years": Column([0, *(f"=({piece(x, k // 2)}-{start})/365" for k in range(2, 2 * most + 1))], "0.00"),
            "y": Column([f"={piece(y, k // 2)}" for k in range(2, 2 * most + 2)], format),
        }
        name = self.book.hidden.aside(title, corners)
        self.chart(title, f"{name}[Years]", f"{name}[y]", **options)

    def bars(self, title: str, x: str, y: str, *, first: int, format: str | None = None, **options: Any) -> None:
        """Chart the `first` rows of a table that may shrink, with no label or bar for a row that is gone."""
        (across, labels), (up, heights) = (
            (split_reference(each)[1], [f'=IFERROR(INDEX({each}, {k + 1}), "")' for k in range(first)])
            for each in (x, y)
        )
        name = self.book.hidden.aside(title, {across: labels, up: Column(heights, format)})
        self.chart(title, f"{name}[{across}]", f"{name}[{up}]", kind="column", **options)

    def _add(self, block: Grid, *more_names: str) -> None:
        for name in filter(None, (block.name, *more_names)):
            if name in self.book.named or not _NAME.fullmatch(name):
                raise ValueError(f"{name} is taken, or is not a lower-case name that Excel accepts")
            self.book.named[name] = block
        self.stacks[-1].append(block)


def _series(x: str, lines: Lines, *, points: bool) -> list[Series]:
    if not isinstance(lines, Mapping):
        table = split_reference(x)[0]
        columns = [lines] if isinstance(lines, str) else [y if "[" in y else f"{table}[{y}]" for y in lines]
        lines = {split_reference(y)[1]: y for y in columns}
    pairs = {label: (x, line) if isinstance(line, str) else line for label, line in lines.items()}
    return [Series(label, *pair, points) for label, pair in pairs.items()]
