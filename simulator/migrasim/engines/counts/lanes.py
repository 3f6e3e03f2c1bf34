"""Sixteen numbers as one value in compiled code, so that a step treats sixteen ages at once.

The operators work lane by lane, and a plain number stands for sixteen of itself. LLVM turns them
into whatever vector instructions the processor has. Each is rounded as IEEE 754 says and none is
fused, so every machine gets the same bits. Nothing here checks the bounds of an array.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

Lanes: TypeAlias = Any
"""Sixteen 32-bit floats, 32-bit integers, 64-bit words or truth values."""

_INDEX = ir.IntType(32)


class LanesType(types.Type):
    """numba's type for `Lanes` of one kind of number."""

    def __init__(self, number: types.Type) -> None:
        """Create numba's type for a vector of sixteen values of the scalar type `number`."""
        self.number = number
        super().__init__(f"Lanes({number})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        """Tell numba to store the type `lanes`, sixteen numbers, as one LLVM vector."""
        number = manager.lookup(lanes.number).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, LANES))


_REAL, _WHOLE, _WORDS, _TRUTH = map(
    LanesType, (types.float32, types.int32, types.uint64, types.boolean)
)


def _as(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """Emit LLVM code that turns `value`, of the numba type `given`, into a vector of sixteen.

    It returns that vector. A scalar is cast to suit the type `wanted` and repeated, and a vector
    stays as it is.
    """
    if isinstance(given, LanesType):
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    first = builder.insert_element(
        blank, context.cast(builder, value, given, wanted.number), _INDEX(0)
    )
    return builder.shuffle_vector(first, blank, ir.VectorType(_INDEX, LANES)(None))


def _common(*given: Any) -> LanesType | None:
    """Return the one vector type among the numba types `given` if the rest are scalars, or None."""
    lanes = {each for each in given if not isinstance(each, types.Number)}
    return lanes.pop() if len(lanes) == 1 and isinstance(next(iter(lanes)), LanesType) else None


def _define(functions: list[Any], for_reals: str, for_wholes: str) -> None:
    """Register Python operators (`functions`) with numba for vectors of sixteen numbers.

    `for_reals` and `for_wholes` name the LLVM instruction, or give the comparison's sign, for
    floats and for integers.
    """
    compares = not for_wholes[0].isalpha()

    def typer(left: Any, right: Any) -> Any:
        """Return numba's type for an operator's result on vectors, or None if the operands do not
        fit.
        """
        lanes = _common(left, right)
        return _TRUTH if lanes and compares else lanes

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the LLVM instruction that applies the operator to two vectors, and return its
        result.
        """
        lanes = _common(*signature.args)
        assert lanes is not None
        both = [
            _as(context, builder, *each, lanes) for each in zip(values, signature.args, strict=True)
        ]
        name = for_reals if lanes == _REAL else for_wholes
        if compares:
            return (builder.fcmp_ordered if lanes == _REAL else builder.icmp_signed)(name, *both)
        return getattr(builder, name)(*both)

    for function in functions:
        type_callable(function)(lambda _: typer)
        for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
            lower_builtin(function, *pair)(generate)


_define([operator.add, operator.iadd], "fadd", "add")
_define([operator.sub, operator.isub], "fsub", "sub")
_define([operator.mul, operator.imul], "fmul", "mul")
_define([operator.truediv], "fdiv", "sdiv")
_define([operator.and_, operator.iand], "and_", "and_")
_define([operator.xor, operator.ixor], "xor", "xor")
_define([operator.lshift], "shl", "shl")
_define([operator.rshift], "lshr", "lshr")
_define([operator.lt], "<", "<")
_define([operator.gt], ">", ">")
_define([operator.ge], ">=", ">=")
_define([operator.ne], "!=", "!=")


def _step(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return `function`, which gives a signature and an LLVM code generator, as a numba
    intrinsic.
    """
    return intrinsic(function)


def _llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Emit a call of the LLVM intrinsic `name` on `values`, and return its value of type
    `result`.
    """
    kind = ir.FunctionType(result, [each.type for each in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """Emit LLVM code for the address of the element at the flat `index` of a contiguous `array`."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


@_step
def load(_: Any, array: Any, start: Any) -> Any:
    """Return sixteen elements of `array` from the index `start` as one vector, in compiled code."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the LLVM instruction that loads sixteen array elements, and return the vector."""
        kind = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(
            builder.bitcast(_pointer(context, builder, array, *values), kind), align=4
        )

    return LanesType(array.dtype)(array, types.int64), generate


@_step
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write the vector `lanes`, or one number sixteen times, into `array` from the index
    `start`.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the LLVM instruction that writes a vector of sixteen numbers into an array."""
        value = _as(context, builder, values[2], lanes, LanesType(array.dtype))
        pointer = _pointer(context, builder, array, *values[:2])
        builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=4)
        return context.get_dummy_value()

    fits = _common(LanesType(array.dtype), lanes)
    return (types.void(array, types.int64, lanes), generate) if fits else None


@_step
def gather(_: Any, array: Any, indices: Any) -> Any:
    """Return the elements of `array` at a vector of sixteen `indices`, in compiled code."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit LLVM code that loads an array's elements at sixteen indices, and return the
        vector.
        """
        found = context.get_value_type(signature.return_type)(ir.Undefined)
        for lane in map(_INDEX, range(LANES)):
            index = builder.extract_element(values[1], lane)
            element = builder.load(_pointer(context, builder, array, values[0], index))
            found = builder.insert_element(found, element, lane)
        return found

    return LanesType(array.dtype)(array, _WHOLE), generate


@_step
def lane_of(_: Any, lanes: Any, number: Any) -> Any:
    """Return the element at index `number` of `lanes`, a vector of sixteen, in compiled code."""
    return lanes.number(lanes, types.int64), lambda _, builder, __, values: builder.extract_element(
        *values
    )


@_step
def where(_: Any, holds: Any, then: Any, otherwise: Any) -> Any:
    """Return a vector of sixteen with `then` where `holds` is true and else `otherwise`, as in
    NumPy.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the LLVM instruction that picks from two vectors by a condition, and return the
        result.
        """
        pairs = zip(values[1:], signature.args[1:], strict=True)
        both = (_as(context, builder, *each, signature.return_type) for each in pairs)
        return builder.select(values[0], *both)

    lanes = _common(then, otherwise) or (_REAL if isinstance(then, types.Float) else _WHOLE)
    return lanes(_TRUTH, then, otherwise), generate


def _unary(result: Any, make: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """Return a numba intrinsic that takes one value, and gives one of the numba type `result`.

    `make` emits its code, given LLVM's builder, the value and the result's LLVM type.
    """

    def typer(_: Any, value: Any) -> Any:
        """Return the numba signature and the code generator of a vector operation on one
        `value`.
        """

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            """Emit the LLVM code of a vector operation on one value, and return its result."""
            given = _as(context, builder, values[0], value, result)
            return make(builder, given, context.get_value_type(result))

        return result(value), generate

    return _step(typer)


def _named(name: str) -> Callable[[Any, Any, Any], Any]:
    """Return a function that emits a call of the LLVM intrinsic `name`, such as a square root."""
    return lambda builder, value, kind: _llvm(builder, f"llvm.{name}", kind, value)


real = _unary(_REAL, lambda builder, value, kind: builder.sitofp(value, kind))
"""Turns integers into floats."""
whole = _unary(_WHOLE, lambda builder, value, kind: builder.fptosi(value, kind))
"""Turns floats into integers, towards zero."""
low_half = _unary(_WHOLE, lambda builder, value, kind: builder.trunc(value, kind))
"""Gives the lower 32 bits of each word."""
bits_of = _unary(_WHOLE, lambda builder, value, kind: builder.bitcast(value, kind))
from_bits = _unary(_REAL, lambda builder, value, kind: builder.bitcast(value, kind))
reals = _unary(_REAL, lambda builder, value, kind: value)
"""Puts one number into every lane, as a float."""
sqrt = _unary(_REAL, _named(f"sqrt.v{LANES}f32"))
anywhere = _unary(types.boolean, _named(f"vector.reduce.or.v{LANES}i1"))
"""Tells whether a condition holds in any lane."""
total = _unary(types.int32, _named(f"vector.reduce.add.v{LANES}i32"))
"""Gives the sum of the lanes' integers."""
