"""The operators and ordinary functions that templates may use: those that every Excel and LibreOffice share.

A value is a cell, or a list of rows. An error is a value too, so that IF and IFERROR can pass over it.
"""

import math
import operator
from collections.abc import Callable, Iterator
from decimal import ROUND_HALF_UP, Decimal
from itertools import chain
from statistics import NormalDist, correlation, fmean, stdev
from typing import Any

Function = Callable[..., Any]


class CellError(Exception):
    """What Excel would show as an error. `cause` is what TL_WHY would say of it."""

    def __init__(self, cause: str, function: str = "") -> None:
        super().__init__(f"{function}: {cause}" if function else cause)
        self.cause = cause


def as_rows(value: Any) -> list[list[Any]]:
    return value if isinstance(value, list) else [[value]]


def cells_of(*values: Any) -> Iterator[Any]:
    return chain.from_iterable(chain.from_iterable(map(as_rows, values)))


def simplest(rows: list[list[Any]]) -> Any:
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows


def _sound(cell: Any) -> Any:
    if isinstance(cell, CellError):
        raise cell
    return cell


def _number(cell: Any) -> float:
    if isinstance(_sound(cell), str | list):
        raise CellError(f"{cell!r:.60} is not a number")
    return float(cell or 0)


def _numbers(*values: Any) -> list[float]:
    return [cell for cell in cells_of(*values) if isinstance(_sound(cell), float)]


def _text(cell: Any) -> str:
    if isinstance(_sound(cell), bool):
        return str(cell).upper()
    return f"{cell:.15g}" if isinstance(cell, float) else cell or ""


def _guarded(function: Function) -> Function:
    def run(*arguments: Any) -> Any:
        try:
            result = function(*arguments)
        except CellError as error:
            return error
        except (ArithmeticError, ValueError, IndexError) as error:
            return CellError(str(error))
        return float(result) if type(result) is int else result

    return run


def _each(function: Function) -> Function:
    """A function of cells, over arrays. A single row or column is repeated to fit."""
    one = _guarded(function)

    def run(*arguments: Any) -> Any:
        arrays = list(map(as_rows, arguments))
        heights, widths = {1, *map(len, arrays)}, {1, *(len(array[0]) for array in arrays)}
        if len(heights) > 2 or len(widths) > 2:
            return CellError("the arrays differ in size")
        return simplest(
            [
                [one(*(array[i % len(array)][j % len(array[0])] for array in arrays)) for j in range(max(widths))]
                for i in range(max(heights))
            ]
        )

    return run


def _numeric(function: Function) -> Function:
    return _each(lambda *cells: function(*map(_number, cells)))


def _order(cell: Any, other: Any) -> tuple[int, Any]:
    """Numbers sort before text, and text before TRUE and FALSE. A blank is the other side's kind of nothing."""
    if _sound(cell) is None:
        cell = type(other)() if isinstance(other, str | bool) else 0.0
    return (1, cell.casefold()) if isinstance(cell, str) else (2 * isinstance(cell, bool), cell)


def _comparison(test: Function) -> Function:
    return _each(lambda left, right: test(_order(left, right), _order(right, left)))


def _same(cell: Any, wanted: Any) -> bool:
    return not isinstance(cell, CellError | None) and _order(cell, wanted) == _order(wanted, cell)


def _index(array: Any, row: Any, column: Any = None) -> Any:
    rows = as_rows(array)
    if column is None and len(rows) == 1:
        row, column = 1.0, row
    i, j = int(_number(row)), int(_number(column))
    return simplest([[line[j - 1]] if j else line for line in ([rows[i - 1]] if i else rows)])


def _match(wanted: Any, array: Any, kind: float = 1.0) -> Any:
    if isinstance(wanted, list):
        return [[_guarded(_match)(cell, array, kind) for cell in row] for row in wanted]
    _sound(wanted)
    cells = list(enumerate(cells_of(array), 1))
    if kind:
        found = [at for at, cell in reversed(cells) if isinstance(cell, float) and kind * (wanted - cell) >= 0]
    else:
        found = [at for at, cell in cells if _same(cell, wanted)]
    if not found:
        raise CellError(f"{wanted!r} is not found")
    return found[0]


def _vlookup(wanted: Any, array: Any, column: float, nearest: Any = True) -> Any:
    return _index(array, _match(wanted, _index(array, 0.0, 1.0), float(nearest)), column)


def _matching(array: Any, criterion: Any) -> list[bool]:
    if isinstance(criterion, str) and (sign := criterion[: len(criterion) - len(criterion.lstrip("<>="))]):
        test, bound = _COMPARISONS[sign], float(criterion.removeprefix(sign))
        return [isinstance(cell, float) and test(cell, bound) for cell in cells_of(array)]
    return [_same(cell, criterion) for cell in cells_of(array)]


def _sumif(array: Any, criterion: Any, amounts: Any = None) -> float:
    pairs = zip(_matching(array, criterion), cells_of(amounts or array), strict=True)
    return math.fsum(_numbers(*(amount for chosen, amount in pairs if chosen)))


def _sumproduct(*arrays: Any) -> float:
    groups = zip(*map(cells_of, arrays), strict=True)
    return math.fsum(math.prod(cell if isinstance(_sound(cell), float) else 0 for cell in group) for group in groups)


def _round(number: float, digits: float) -> float:
    return float(Decimal(f"{number:.15g}").quantize(Decimal(1).scaleb(-int(digits)), ROUND_HALF_UP))


def _flags(*values: Any) -> list[bool]:
    return [bool(cell) for cell in cells_of(*values) if isinstance(_sound(cell), bool | float)]


_COMPARISONS: dict[str, Function] = {
    "=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_OF_NUMBERS: dict[str, Function] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow,
    "ABS": abs, "EXP": math.exp, "LN": math.log, "LOG10": math.log10, "SQRT": math.sqrt, "INT": math.floor,
    "SIN": math.sin, "COS": math.cos, "ASIN": math.asin, "ATAN": math.atan, "PI": lambda: math.pi,
    "MOD": operator.mod, "ROUND": _round, "NOT": operator.not_, "SIGN": lambda x: (x > 0) - (x < 0),
    "COMBIN": lambda n, k: math.comb(int(n), int(k)), "GAMMALN": math.lgamma,
    "NORMSDIST": lambda x: math.erfc(-x / math.sqrt(2)) / 2, "NORMSINV": NormalDist().inv_cdf,
}  # fmt: skip
_OF_CELLS: dict[str, Function] = {
    "&": lambda left, right: _text(left) + _text(right),
    "IF": lambda test, yes, no=False: yes if _number(test) else no,
    "IFERROR": lambda value, instead: instead if isinstance(value, CellError) else value,
    "ISNUMBER": lambda cell: isinstance(cell, float),
    "ISTEXT": lambda cell: isinstance(cell, str),
    "ISERROR": lambda cell: isinstance(cell, CellError),
    "CHAR": lambda code: chr(int(_number(code))),
    "LEFT": lambda text, count: _text(text)[: int(_number(count))],
    "FIND": lambda wanted, text: _text(text).index(_text(wanted)) + 1,
}
_OF_ARRAYS: dict[str, Any] = {
    "SUM": lambda *values: math.fsum(_numbers(*values)),
    "SUMSQ": lambda *values: math.fsum(number**2 for number in _numbers(*values)),
    "PRODUCT": lambda *values: math.prod(_numbers(*values)),
    "MIN": lambda *values: min(_numbers(*values), default=0.0),
    "MAX": lambda *values: max(_numbers(*values), default=0.0),
    "AVERAGE": lambda *values: fmean(_numbers(*values)),
    "STDEV": lambda *values: stdev(_numbers(*values)),
    "CORREL": lambda first, second: correlation(_numbers(first), _numbers(second)),
    "LARGE": lambda array, rank: sorted(_numbers(array), reverse=True)[int(_number(rank)) - 1],
    "SMALL": lambda array, rank: sorted(_numbers(array))[int(_number(rank)) - 1],
    "COUNT": lambda *values: sum(isinstance(cell, float) for cell in cells_of(*values)),
    "COUNTA": lambda *values: sum(cell is not None for cell in cells_of(*values)),
    "COUNTIF": lambda array, criterion: sum(_matching(array, criterion)),
    "SUMIF": _sumif,
    "SUMPRODUCT": _sumproduct,
    "AND": lambda *values: all(_flags(*values)),
    "OR": lambda *values: any(_flags(*values)),
    "ROWS": lambda array: len(as_rows(_sound(array))),
    "COLUMNS": lambda array: len(as_rows(_sound(array))[0]),
    "TRANSPOSE": lambda array: simplest([list(line) for line in zip(*as_rows(array), strict=True)]),
    "CHOOSE": lambda number, *options: options[int(_number(number)) - 1],
    "INDEX": _index,
    "MATCH": _match,
    "VLOOKUP": _vlookup,
}
FUNCTIONS: dict[str, Function] = {
    **{sign: _comparison(test) for sign, test in _COMPARISONS.items()},
    **{name: _numeric(function) for name, function in _OF_NUMBERS.items()},
    **{name: _each(function) for name, function in _OF_CELLS.items()},
    **{name: _guarded(function) for name, function in _OF_ARRAYS.items()},
}
