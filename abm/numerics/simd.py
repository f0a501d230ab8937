"""Arithmetic on four numbers at once (SIMD), for kernels.

Numba uses the processor's vector instructions only for the simplest loops. A `Lanes` value is such
a vector outright, and each of its four numbers is a lane. + − × ÷ act lane by lane, and a plain
float stands for four of itself.

Each function below is a numba intrinsic. Its body runs while a kernel is compiled, is given the
types of the arguments, and returns a signature and a function that writes LLVM instructions. Its
docstring says what a call does in the kernel, which omits the first argument.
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
# For each of the 256 bytes, eight entries: the places of its set bits, and then of the others.
_SET_BITS = bytes(
    lane for bits in range(2**BYTE) for lane in sorted(range(BYTE), key=lambda n: ~bits >> n & 1)
)


class _LanesType(types.Type):
    """Numba's type for a vector."""


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """Tells numba that a `Lanes` value is an LLVM vector of doubles."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _broadcast(builder: Any, value: Any, kind: Any) -> Any:
    """Write instructions that copy a number into each lane; a vector is left as it is."""
    if value.type == kind:
        return value
    first = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.count)(None))


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap `emit(builder, *vectors)` as numba's code generator, broadcasting plain numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_broadcast(builder, value, _VECTOR) for value in arguments))

    return generate


def _define_operator(operation: Callable[..., Any], instruction: Callable[..., Any]) -> None:
    """Make a Python operator work on two vectors, or on a vector and a float."""
    type_callable(operation)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for kinds in itertools.product((_LANES, types.float64), repeat=2):
        if _LANES in kinds:
            lower_builtin(operation, *kinds)(_on_vectors(instruction))


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _call_llvm(name: str, builder: Any, vector: Any) -> Any:
    """Write a call to one of LLVM's built-in functions of a vector."""
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    function = get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, [vector])


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Write a vector pointer to `array[start]`, these being the call's first two arguments."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Return `array[start : start + LANES]` as a vector, with the array flattened. Unchecked."""
    return _LANES(array, types.intp), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    """Write a vector to `array[start : start + LANES]`, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        # Unfenced, a conditional update becomes a masked store, which is slow on AMD processors.
        value = _call_llvm("arithmetic.fence", builder, arguments[2])
        builder.store(value, _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _LANES), generate


@intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """Return a vector with `number` in every lane."""
    return _LANES(types.float64), _on_vectors(lambda builder, vector: vector)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where a < b; `otherwise` in the rest, and where either is NaN."""
    return _LANES(a, b, then, otherwise), _on_vectors(_if_less)


@intrinsic
def if_opposed(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where a and b differ in sign, and `otherwise` in the rest."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        signs = builder.xor(builder.bitcast(a, _INTEGERS), builder.bitcast(b, _INTEGERS))
        return builder.select(builder.icmp_signed("<", signs, _INTEGERS(None)), then, otherwise)

    return _LANES(a, b, then, otherwise), _on_vectors(emit)


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    """Return the smaller of a and b in each lane; b where either is NaN."""
    return _LANES(a, b), _on_vectors(lambda builder, a, b: _if_less(builder, a, b, a, b))


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """Return the larger of a and b in each lane; b where either is NaN."""
    return _LANES(a, b), _on_vectors(lambda builder, a, b: _if_less(builder, b, a, a, b))


@intrinsic
def fabs(_: Any, value: Any) -> Any:
    """Return the absolute value of each lane."""
    return _LANES(value), _on_vectors(partial(_call_llvm, "fabs"))


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    """Return the square root of each lane."""
    return _LANES(value), _on_vectors(partial(_call_llvm, "sqrt"))


@intrinsic
def bits_less(_: Any, a: Any, b: Any) -> Any:
    """Return an integer whose nth bit tells whether a < b in lane n."""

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
        places = builder.add(builder.zext(lanes, wide), _broadcast(builder, first, wide))
        address = _address(context, builder, signature, arguments)
        builder.store(places, builder.bitcast(address, wide.as_pointer()), align=8)
        return builder.add(length, builder.ctpop(bits))

    return types.int64(array, types.int64, types.int64, types.int64), generate
