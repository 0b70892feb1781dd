"""Eight doubles as one value in compiled code.

The recursion's loops are a few dozen steps long, too short for the compiler's own vectoriser.
LLVM splits these vectors to fit whatever the processor has. Nothing here checks bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


class VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="hstflow_vector")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


vector = VectorType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


def _shuffle(builder: Any, value: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(_INDICES, list(lanes)))


def _repeat(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), scalar, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * LANES)


def _call(builder: Any, name: str, arguments: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64")
    return builder.call(function, arguments)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index : index + 8]; a negative index reads the padding before the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return vector(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Writes a vector into an array, from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return types.void(array, types.int64, vector), emit


@intrinsic
def broadcast(_: Any, array: Any, index: Any) -> Any:
    """array[index] in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _repeat(builder, builder.load(_address(context, builder, signature, arguments)))

    return vector(array, types.int64), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A vector with that number in every lane."""
    return vector(types.float64), lambda _c, builder, _s, values: _repeat(builder, values[0])


@intrinsic
def multiply_add(_: Any, x: Any, y: Any, z: Any) -> Any:
    """x * y + z, lane by lane."""
    return vector(x, y, z), lambda _c, builder, _s, values: _call(builder, "fmuladd", values)


@intrinsic
def multiply(_: Any, x: Any, y: Any) -> Any:
    return vector(x, y), lambda _c, builder, _s, values: builder.fmul(*values)


@intrinsic
def add(_: Any, x: Any, y: Any) -> Any:
    return vector(x, y), lambda _c, builder, _s, values: builder.fadd(*values)


@intrinsic
def maximum(_: Any, x: Any, y: Any) -> Any:
    return vector(x, y), lambda _c, builder, _s, values: _call(builder, "maxnum", values)


@intrinsic
def reverse(_: Any, x: Any) -> Any:
    """The lanes in the opposite order."""
    lanes = range(LANES - 1, -1, -1)
    return vector(x), lambda _c, builder, _s, values: _shuffle(builder, values[0], lanes)


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        for distance in (4, 2, 1):
            value = builder.fadd(value, _shuffle(builder, value, (i ^ distance for i in range(8))))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(x), emit


@intrinsic
def square_root(_: Any, x: Any) -> Any:
    return vector(x), lambda _c, builder, _s, values: _call(builder, "sqrt", values)


@intrinsic
def running_totals(_: Any, x: Any, earlier: Any) -> Any:
    """The cumulative sums of x, carried on from the last lane of `earlier`."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        value, zeros = arguments[0], ir.Constant(_VECTOR, None)
        for distance in (1, 2, 4):
            lanes = ir.Constant(_INDICES, [LANES + i - distance for i in range(LANES)])
            value = builder.fadd(value, builder.shuffle_vector(zeros, value, lanes))
        return builder.fadd(value, _shuffle(builder, arguments[1], [LANES - 1] * LANES))

    return vector(x, earlier), emit


@intrinsic
def count_below(_: Any, x: Any, limit: Any) -> Any:
    """How many lanes of x are less than that lane of `limit`."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(LANES))
        return builder.zext(builder.ctpop(bits), ir.IntType(64))

    return types.int64(x, limit), emit
