"""Excel formulas, with names in place of addresses, as trees."""

import re
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

_TEXT = r'"(?:[^"]|"")*"'
_REFERENCE = r"(?:[a-z][a-z0-9_]*)?\[[^]]*]"
_TOKEN = re.compile(rf"{_TEXT}|{_REFERENCE}|[A-Za-z][\w.]*|\d+\.?\d*(?:[eE][-+]?\d+)?|<>|<=|>=|\S")
_LEVELS = (("=", "<>", "<", "<=", ">", ">="), ("&",), ("+", "-"), ("*", "/"), ("^",))


class Constant(NamedTuple):
    value: Any


class Reference(NamedTuple):
    text: str


class Call(NamedTuple):
    """A function or an operator."""

    name: str
    arguments: tuple["Node", ...]


Node = Constant | Reference | Call


def split_reference(text: str) -> tuple[str, str]:
    """The name, and what is in brackets. Either may be empty."""
    name, _, header = text.partition("[")
    return name, header.removesuffix("]")


def rewritten(formula: str, replace: Callable[[str], str]) -> str:
    """A formula with each of its bracketed references replaced."""
    return _TOKEN.sub(lambda token: replace(token[0]) if token[0].endswith("]") else token[0], formula)


@cache
def parse(formula: str) -> Node:
    parser = _Parser(formula)
    tree = parser.expression()
    parser.expect("")
    return tree


class _Parser:
    def __init__(self, formula: str) -> None:
        self._formula = formula
        self._tokens = ["", *reversed(_TOKEN.findall(formula.removeprefix("=")))]

    def _take(self, *wanted: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in wanted else ""

    def expect(self, wanted: str) -> None:
        if (found := self._tokens.pop()) != wanted:
            raise ValueError(f"{self._formula}: found {found!r} in place of {wanted!r}")

    def expression(self, level: int = 0) -> Node:
        if level == len(_LEVELS):
            return self._signed()
        tree = self.expression(level + 1)
        while sign := self._take(*_LEVELS[level]):
            tree = Call(sign, (tree, self.expression(level + 1)))
        return tree

    def _signed(self) -> Node:
        """In Excel a sign binds tighter than a power: -2^2 is 4."""
        if self._take("-"):
            inner = self._signed()
            if isinstance(inner, Constant) and isinstance(inner.value, float):
                return Constant(-inner.value)
            return Call("-", (Constant(0.0), inner))
        tree = self._atom()
        return Call("/", (tree, Constant(100.0))) if self._take("%") else tree

    def _atom(self) -> Node:
        token = self._tokens.pop()
        if token == "(":
            tree = self.expression()
            self.expect(")")
            return tree
        if token == "{":
            return self._array()
        if token.startswith('"'):
            return Constant(token[1:-1].replace('""', '"'))
        if token[:1].isdigit():
            return Constant(float(token))
        if token in ("TRUE", "FALSE"):
            return Constant(token == "TRUE")
        if not (token[:1].isalpha() or token.endswith("]")):
            raise ValueError(f"{self._formula}: {token!r} is out of place")
        return Call(token, self._arguments()) if self._take("(") else Reference(token)

    def _arguments(self) -> tuple[Node, ...]:
        if self._take(")"):
            return ()
        arguments: list[Node] = []
        while not arguments or self._take(","):
            arguments.append(Constant(None) if self._tokens[-1] in (",", ")") else self.expression())
        self.expect(")")
        return tuple(arguments)

    def _array(self) -> Node:
        rows: list[list[Any]] = []
        while not rows or self._take(";"):
            rows.append([])
            while not rows[-1] or self._take(","):
                if not isinstance(entry := self._signed(), Constant):
                    raise ValueError(f"{self._formula}: braces hold constants only")
                rows[-1].append(entry.value)
        self.expect("}")
        return Constant(rows)
