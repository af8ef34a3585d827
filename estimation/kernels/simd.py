"""SIMD vectors of WIDTH numbers for compiled code, with the usual arithmetic.

A loop over a small array is vectorised only if the compiler sees fit, and keeps its sums in
memory. These are vectors by construction and stay in registers, on whichever instruction set the
machine has. They take the precision of the array that they come from, and scalars follow suit.
Loads and stores are not checked: arrays are padded to whole vectors.
"""

# mypy: disable-error-code="no-untyped-call, import-untyped"

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 32
# A vector exists only in compiled code, where the type checker cannot follow.
Vector: TypeAlias = Any
# Arrays in either precision, and arrays of indices that need no check for a negative sign.
Reals: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.uint32]
_FAST = ("contract", "nsz")


class _VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"Vector({element})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


_MASK = _VectorType(types.boolean)


def padded(size: int) -> int:
    """Room for a whole vector to start at any of `size` indices."""
    return size + WIDTH


def _builtin(definition: Callable[..., Any]) -> Callable[..., Vector]:
    """A definition takes the arguments' types. It gives a signature and a writer of its code."""
    return intrinsic(definition)


def _first_vector(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _VectorType)), None)


def _splat(context: Any, builder: Any, value: Any, kind: Any, wanted: _VectorType) -> Any:
    if isinstance(kind, _VectorType):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    scalar = context.cast(builder, value, kind, wanted.element)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define(operation: Any, emit: Callable[[Any, Any, Any], Any], compares: bool = False) -> None:
    def result(left: Any, right: Any) -> Any:
        kind = _first_vector(left, right)
        return _MASK if kind and compares else kind

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = _first_vector(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_splat(context, builder, *pair, wanted) for pair in pairs))

    type_callable(operation)(lambda _: result)
    for scalar in (types.Number, types.Boolean):
        lower_builtin(operation, _VectorType, scalar)(generate)
        lower_builtin(operation, scalar, _VectorType)(generate)
    lower_builtin(operation, _VectorType, _VectorType)(generate)


def _compare(symbol: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _operation in (operator.add, operator.iadd):
    _define(_operation, lambda builder, a, b: builder.fadd(a, b, flags=_FAST))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FAST))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FAST))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b, flags=_FAST))
_define(operator.and_, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, lambda builder, a, b: builder.or_(a, b))
_define(operator.lt, _compare("<"), compares=True)
_define(operator.le, _compare("<="), compares=True)
_define(operator.gt, _compare(">"), compares=True)
_define(operator.ne, _compare("!="), compares=True)


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = context.get_value_type(_VectorType(kind.dtype))
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


@_builtin
def load(_: Any, array: Any, start: Any) -> Any:
    """The numbers from `start` on, counted through a contiguous array as if it were flat."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return _VectorType(array.dtype)(array, types.intp), generate


@_builtin
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=1)

    return types.void(array, types.intp, _VectorType(array.dtype)), generate


@_builtin
def store_int(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Into an array of integers, dropping the fractions."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        whole = builder.fptosi(values[2], context.get_value_type(_VectorType(array.dtype)))
        builder.store(whole, _address(context, builder, array, *values[:2]), align=1)

    return types.void(array, types.intp, vector), generate


@_builtin
def broadcast(_: Any, like: Any, value: Any) -> Any:
    """One value in every lane, in the precision of the array `like`."""
    kind = _VectorType(like.dtype)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return _splat(context, builder, values[1], value, kind)

    return kind(like, value), generate


@_builtin
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    kind = _first_vector(chosen, otherwise)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        first = _splat(context, builder, values[1], chosen, kind)
        return builder.select(
            values[0], first, _splat(context, builder, values[2], otherwise, kind)
        )

    return kind(mask, chosen, otherwise), generate


@_builtin
def clip(_: Any, vector: Any, low: Any, high: Any) -> Any:
    """NaN becomes `low`, so the result is always safe as an index into a table."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        result = values[0]
        for symbol, value, kind in ((">", values[1], low), ("<", values[2], high)):
            bound = _splat(context, builder, value, kind, vector)
            result = builder.select(builder.fcmp_ordered(symbol, result, bound), result, bound)
        return result

    return vector(vector, low, high), generate


@_builtin
def any_true(_: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(WIDTH)))

    return types.boolean(mask), generate


@_builtin
def min_max(_: Any, vector: Any) -> Any:
    """The smallest and the largest."""

    def fold(builder: Any, vector: Any, symbol: str) -> Any:
        for shift in (WIDTH >> step for step in range(1, WIDTH.bit_length())):
            order = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ shift for lane in range(WIDTH)])
            other = builder.shuffle_vector(vector, vector, order)
            vector = builder.select(builder.fcmp_ordered(symbol, vector, other), vector, other)
        return builder.extract_element(vector, ir.IntType(32)(0))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        ends = [fold(builder, values[0], symbol) for symbol in "<>"]
        return context.make_tuple(builder, signature.return_type, ends)

    return types.UniTuple(vector.element, 2)(vector), generate
