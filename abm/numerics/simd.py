"""Four numbers at once, for kernels.

Numba uses the processor's vector instructions only for the simplest loops. A `Lanes` value is
such a vector outright: + − × ÷ act on each lane, and a plain number stands for four of itself.
"""

import itertools
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 4  # with more, the cell kernel runs out of registers on AVX2
BYTE = 8  # bits: the lanes that `append_bits` takes at once
Lanes = Any  # exists only inside compiled code

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
# For each byte: the places of its set bits, and then of the others.
_SET_BITS = bytes(
    lane for bits in range(2**BYTE) for lane in sorted(range(BYTE), key=lambda n: ~bits >> n & 1)
)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    if value.type == kind:
        return value
    first = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Generates `emit(builder, *arguments)`, with plain numbers spread over the lanes first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_spread(builder, value, _VECTOR) for value in arguments))

    return generate


def _define(operation: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in itertools.product((_LANES, types.float64), repeat=2):
        if _LANES in kinds:
            lower_builtin(operation, *kinds)(_on_vectors(instruction))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _call(name: str, builder: Any, vector: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    function = get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [vector])


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]`, unchecked."""
    return _LANES(array, types.intp), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        # Unfenced, a conditional update becomes a masked store, which is slow on AMD processors.
        value = _call("arithmetic.fence", builder, arguments[2])
        builder.store(value, _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _LANES), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    return _LANES(types.float64), _on_vectors(lambda builder, vector: vector)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b; `otherwise` in the rest, and where either is NaN."""
    return _LANES(a, b, then, otherwise), _on_vectors(_if_less)


@intrinsic
def if_opposed(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a and b differ in sign, and `otherwise` in the rest."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        signs = builder.xor(builder.bitcast(a, _INTEGERS), builder.bitcast(b, _INTEGERS))
        return builder.select(builder.icmp_signed("<", signs, _INTEGERS(None)), then, otherwise)

    return _LANES(a, b, then, otherwise), _on_vectors(emit)


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _LANES(a, b), _on_vectors(lambda builder, a, b: _if_less(builder, a, b, a, b))


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    return _LANES(a, b), _on_vectors(lambda builder, a, b: _if_less(builder, b, a, a, b))


@intrinsic
def magnitude(_: Any, value: Any) -> Any:
    return _LANES(value), _on_vectors(partial(_call, "fabs"))


@intrinsic
def root(_: Any, value: Any) -> Any:
    return _LANES(value), _on_vectors(partial(_call, "sqrt"))


@intrinsic
def bits_less(_: Any, a: Any, b: Any) -> Any:
    """A number whose nth bit tells whether a < b in lane n."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(a, b), _on_vectors(emit)


@intrinsic
def append_bits(_: Any, array: Any, length: Any, first: Any, bits: Any) -> Any:
    """Append `first` + n to an int64 array for each set bit n of a byte; return its new length.

    Up to BYTE entries past that are overwritten.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, length, first, bits = arguments
        row, wide = ir.VectorType(ir.IntType(8), BYTE), ir.VectorType(ir.IntType(64), BYTE)
        table = context.insert_const_bytes(builder.module, _SET_BITS, "set_bits")
        lanes = builder.load(builder.gep(builder.bitcast(table, row.as_pointer()), [bits]), align=1)
        places = builder.add(builder.zext(lanes, wide), _spread(builder, first, wide))
        address = _address(context, builder, signature, arguments)
        builder.store(places, builder.bitcast(address, wide.as_pointer()), align=8)
        return builder.add(length, builder.ctpop(bits))

    return types.int64(array, types.int64, types.int64, types.int64), generate
