"""A book's results in the order that they are calculated, so that the first in error is a cause and not an effect."""

from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from tranchelet_workbooks.kit.blocks import Fields, Grid, Spill, Table, header_text, is_formula
from tranchelet_workbooks.kit.formula import Call, Node, Reference, parse, split_reference


class Result(NamedTuple):
    reference: str
    place: str
    formulas: list[str]


def in_order(places: Mapping[Grid, str]) -> list[Result]:
    """`places` has each block's sheet. A table is one result, unless something stands between two of its columns."""
    apart: set[str] = set()
    while True:
        results = {each.reference: each for block in places for each in _results(block, places[block], apart)}
        needs = {name: sorted(_precedents(result, results) - {name}) for name, result in results.items()}
        try:
            return [results[name] for name in TopologicalSorter(needs).static_order()]
        except CycleError as circle:
            tables = {block.name for block in places if isinstance(block, Table)} & {*circle.args[1]} - apart
            if not tables:  # cells of one column may need each other by way of other blocks
                return list(results.values())
            apart |= tables


def _results(block: Grid, sheet: str, apart: set[str]) -> Iterator[Result]:
    place = f"{sheet}, {block.title}"
    if isinstance(block, Spill):
        yield Result(block.name, place, [block.formula])
    elif isinstance(block, Fields):
        own = [(field, field.value) for field in block.fields if is_formula(field.value)]
        yield from (Result(field.name, f"{sheet}, {field.label}", [formula]) for field, formula in own if field.name)
        if own:
            yield Result(block.name, place, [f"={field.name}" if field.name else formula for field, formula in own])
    elif isinstance(block, Table):
        columns = {
            header_text(header): formulas
            for header, (cells, *_) in block.columns.items()
            if (formulas := list(filter(is_formula, [cells] if isinstance(cells, str) else cells)))
        }
        if block.name in apart:
            yield from (Result(f"{block.name}[{key}]", f"{place}, {key}", each) for key, each in columns.items())
        elif columns:
            yield Result(block.name, place, [formula for each in columns.values() for formula in each])


def _precedents(result: Result, results: Mapping[str, Result]) -> set[str]:
    own, found = split_reference(result.reference)[0], set()
    for text in set(_references(map(parse, result.formulas))):
        name, header = split_reference(text)
        name = name or own
        if header:
            found |= {name, f"{name}[{header.removeprefix('@')}]"}
        else:
            found |= {name} if name in results else {each for each in results if each.startswith(f"{name}[")}
    return found & results.keys()


def _references(trees: Iterable[Node]) -> Iterator[str]:
    for tree in trees:
        if isinstance(tree, Reference):
            yield tree.text
        elif isinstance(tree, Call):
            yield from _references(tree.arguments)
