"""Eight doubles as one value inside kernels.

The hot loops run over eight factor nodes at a time, so that each block of nodes can skip the loss levels it cannot
reach. LLVM unrolls a loop that short instead of vectorising it, so the vectors are spelled out; it then maps them to
whatever the processor has. Nothing here runs outside a kernel, and nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from tranchelet._arrays import Floats

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class Lanes(Protocol):
    def __add__(self, other: "Lanes", /) -> "Lanes": ...
    def __sub__(self, other: "Lanes", /) -> "Lanes": ...
    def __mul__(self, other: "Lanes", /) -> "Lanes": ...
    def __truediv__(self, other: "Lanes", /) -> "Lanes": ...


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _arithmetic(operation: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=("contract",))

    type_callable(operation)(lambda context: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(operation, _LanesType, _LanesType)(emit)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _is_flat(array: Any) -> bool:
    return bool(array.layout == "C" and array.dtype == types.float64)


def _load(typing: Any, array: Any, offset: Any) -> Any:
    """The eight values from a flat offset into a C-ordered array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return (_LANES(array, types.intp), emit) if _is_flat(array) else None


def _save(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), emit) if _is_flat(array) else None


def _splat(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, builder.insert_element(_VECTOR(ir.Undefined), args[0], _INDEX(0)), [0] * WIDTH)

    return _LANES(types.float64), emit


def _where_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return _LANES(_LANES, _LANES, _LANES, _LANES), emit


def _all_less(typing: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(WIDTH))
        return cgutils.is_null(builder, builder.not_(mask))

    return types.boolean(_LANES, _LANES), emit


def _total(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        for half in (4, 2, 1):
            vector = builder.fadd(vector, _shuffle(builder, vector, [lane ^ half for lane in range(WIDTH)]))
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(_LANES), emit


load: Callable[[Floats, int], Lanes] = intrinsic(_load)
save: Callable[[Floats, int, Lanes], None] = intrinsic(_save)
splat: Callable[[float], Lanes] = intrinsic(_splat)
where_less: Callable[[Lanes, Lanes, Lanes, Lanes], Lanes] = intrinsic(_where_less)
all_less: Callable[[Lanes, Lanes], bool] = intrinsic(_all_less)
total: Callable[[Lanes], float] = intrinsic(_total)


@njit(no_cpython_wrapper=True)  # type: ignore[untyped-decorator]
def aligned(size: int) -> Floats:
    """Uninitialised, and starting on a cache line: lanes that straddle two take twice as long to load and save."""
    room = np.empty(size + WIDTH)
    start = -np.int64(room.ctypes.data // 8) % WIDTH
    return room[start : start + size]
