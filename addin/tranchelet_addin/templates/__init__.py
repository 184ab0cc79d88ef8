"""The workbooks that "New from template" offers. The package in workbooks/ designs them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from tranchelet import TrancheletError
from tranchelet._checks import nearest
from tranchelet_workbooks.kit.registry import DESIGNS


class Template(NamedTuple):
    """`build` makes the .xlsx file; given True, with values in place of the formulas."""

    title: str
    description: str
    build: Callable[[bool], bytes]


# By file stem, in the order of the ribbon's menu.
TEMPLATES: Mapping[str, Template] = {
    stem: Template(design.title, design.description, design.build)
    for stem, design in sorted(DESIGNS.items(), key=lambda pair: pair[1].number)
}


def template_bytes(name: str, preview: bool = False) -> bytes:
    """A template as an .xlsx file. A preview holds values only, and so opens without the add-in."""
    if name not in TEMPLATES:
        raise TrancheletError(f"{name}: there is no such template. The nearest is {nearest(name, TEMPLATES)}.")
    return TEMPLATES[name].build(preview)
