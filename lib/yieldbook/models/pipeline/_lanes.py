"""Eight doubles as one value, for kernels whose sums must stay in vector registers.

numba's loop vectoriser keeps such sums in memory. LLVM splits these values to fit any processor.
They take +, - and *, and x < y gives a bit for each lane in which it holds. A number in their place
fills all lanes. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion

from yieldbook._compiled import kernel

WIDTH = 8
ALL = 2**WIDTH - 1
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)

# Callers do not pass an intrinsic's first argument, which a type checker would ask for.
intrinsic: Callable[[Any], Any] = extending.intrinsic

lean = kernel(_nrt=False, error_model="numpy", no_cfunc_wrapper=True)
"""Decorate a kernel that allocates nothing. It counts no references, and compiles sooner."""


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float) else None


@extending.register_model(_Lanes)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


@extending.lower_cast(types.Float, _Lanes)
def _fill(context: Any, builder: Any, source: Any, target: Any, number: Any) -> Any:
    lane = ir.IntType(32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, lane(0))
    return builder.shuffle_vector(first, first, ir.VectorType(lane, WIDTH)([0] * WIDTH))


def _define(symbol: Any, result: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    def typer(x: Any, y: Any) -> Any:
        return result(_LANES, _LANES) if _LANES in (x, y) else None

    extending.type_callable(symbol)(lambda context: typer)
    extending.lower_builtin(symbol, _Lanes, _Lanes)(lambda *call: emit(call[1], *call[3]))


def _less(builder: Any, x: Any, y: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", x, y), ir.IntType(WIDTH))
    return builder.zext(bits, ir.IntType(64))


# With the flag, a product and a sum become one instruction.
_define(operator.add, _LANES, partial(ir.IRBuilder.fadd, flags=["contract"]))
_define(operator.mul, _LANES, partial(ir.IRBuilder.fmul, flags=["contract"]))
_define(operator.sub, _LANES, ir.IRBuilder.fsub)
_define(operator.lt, types.int64, _less)


@intrinsic
def if_less(typing: Any, x: Any, y: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where x < y, and `otherwise` in the rest."""

    def emit(context: Any, builder: Any, signature: Any, lanes: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *lanes[:2]), *lanes[2:])

    return _LANES(*[_LANES] * 4), emit


@kernel(inline="always")
def least(x: Any, y: Any) -> Any:
    return if_less(x, y, x, y)


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """Return the number in every lane."""
    return _LANES(_LANES), lambda *call: call[3][0]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Return `array[start : start + WIDTH]` of a flat array of doubles."""
    return _LANES(array, types.intp), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Set `array[start : start + WIDTH]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _LANES), emit


@intrinsic
def prefetch(typing: Any, array: Any, start: Any) -> Any:
    """Ask for a place to be brought into the cache. It may lie outside the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = builder.bitcast(_address(context, builder, signature, arguments), cgutils.voidptr_t)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(call, [place, flag(0), flag(2), flag(1)])

    return types.void(array, types.intp), emit
