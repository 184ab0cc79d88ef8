"""The workbooks that "New from template" offers."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from tranchelet import TrancheletError
from tranchelet._checks import nearest
from tranchelet_addin.books.report import ResultTable
from tranchelet_addin.books.sample import sample_book
from tranchelet_addin.books.writing import as_workbook


class Template(NamedTuple):
    """`build` makes the .xlsx file; given True, with values in place of the formulas."""

    title: str
    description: str
    build: Callable[[bool], bytes]


def _sample_book(preview: bool) -> bytes:
    return as_workbook([ResultTable(*table) for table in sample_book().items()], inputs=True)


# By file stem, in the order of the ribbon's menu.
TEMPLATES: Mapping[str, Template] = {
    "book": Template("Sample book", "Quotes, pools, models and trades for the ribbon's buttons.", _sample_book),
}


def template_bytes(name: str, preview: bool = False) -> bytes:
    """A template as an .xlsx file. A preview holds values only, and so opens without the add-in."""
    if name not in TEMPLATES:
        raise TrancheletError(f"{name}: there is no such template. The nearest is {nearest(name, TEMPLATES)}.")
    return TEMPLATES[name].build(preview)
