"""Eight numbers at once, for kernels.

Numba uses the processor's vector instructions only for the simplest loops. A `Lanes` value is
such a vector outright: + − × ÷ act on each lane, and a plain number stands for eight of itself.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
Lanes = Any  # exists only inside compiled code

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Generates `emit(builder, *arguments)`, with plain numbers spread over the lanes first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vectors = []
        for value in arguments:
            if value.type != _VECTOR:
                first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
                value = builder.shuffle_vector(
                    first, first, ir.VectorType(ir.IntType(32), LANES)(None)
                )
            vectors.append(value)
        return emit(builder, *vectors)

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
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _LANES), generate


@intrinsic
def spread(_: Any, number: Any) -> Any:
    return _LANES(types.float64), _on_vectors(lambda builder, vector: vector)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a < b; `otherwise` in the rest, and where either is NaN."""
    return _LANES(a, b, then, otherwise), _on_vectors(_if_less)


@intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _LANES(a, b), _on_vectors(lambda builder, a, b: _if_less(builder, a, b, a, b))


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    return _LANES(a, b), _on_vectors(lambda builder, a, b: _if_less(builder, b, a, a, b))


@intrinsic
def root(_: Any, value: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64"), [vector]
        )

    return _LANES(value), _on_vectors(emit)
