"""Sixteen float32 values at a time, for kernels.

LLVM does not vectorise loops this short by itself. It lowers these operations to whatever the
processor has, so they are portable. Nothing here checks bounds.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model

intrinsic: Any = extending.intrinsic  # its stubs count the typing context as an argument

LANES = 16
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="UnswathLanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _is_packed(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    picks = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(vector, vector, picks)


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """``array.flat[start:start + LANES]``"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return (_LANES(array, types.intp), emit) if _is_packed(array) else None


@intrinsic
def store(typing: Any, array: Any, start: Any, lanes: Any) -> Any:
    """``array.flat[start:start + LANES] = lanes``"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return (types.none(array, types.intp, _LANES), emit) if _is_packed(array) else None


@intrinsic
def prefetch(typing: Any, array: Any, start: Any) -> Any:
    """A hint that ``array.flat[start]`` will soon be read. It may lie beyond the array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        byte = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [byte.type, _INDEX, _INDEX, _INDEX])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
        builder.call(hint, [byte, _INDEX(0), _INDEX(3), _INDEX(1)])  # to read, nearest cache, data

    return (types.none(array, types.intp), emit) if _is_packed(array) else None


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """One value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), args[0], _INDEX(0))
        return _shuffle(builder, first, [0] * LANES)

    return _LANES(types.float32), emit


@intrinsic
def multiply_add(typing: Any, left: Any, right: Any, addend: Any) -> Any:
    """``left * right + addend``"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        name = f"llvm.fmuladd.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return _LANES(_LANES, _LANES, _LANES), emit


@intrinsic
def at_least(typing: Any, lanes: Any, floor: Any) -> Any:
    """``lanes``, with zero wherever it is below ``floor``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kept = builder.fcmp_ordered(">=", args[0], args[1])
        return builder.select(kept, args[0], ir.Constant(_VECTOR, None))

    return _LANES(_LANES, _LANES), emit


@intrinsic
def reciprocal(typing: Any, lanes: Any) -> Any:
    """``1 / lanes``"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fdiv(ir.Constant(_VECTOR, [1.0] * LANES), args[0])

    return _LANES(_LANES), emit


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, width = args[0], LANES
        while width > 1:
            width //= 2
            low = _shuffle(builder, vector, list(range(width)))
            vector = builder.fadd(low, _shuffle(builder, vector, list(range(width, 2 * width))))
        return builder.extract_element(vector, _INDEX(0))

    return types.float32(_LANES), emit
