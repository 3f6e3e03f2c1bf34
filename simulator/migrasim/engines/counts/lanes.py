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
        """Name the type for its kind of number."""
        self.number = number
        super().__init__(f"Lanes({number})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        """Lay the lanes out as one of LLVM's vectors."""
        number = manager.lookup(lanes.number).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, LANES))


_REAL, _WHOLE, _WORDS, _TRUTH = map(
    LanesType, (types.float32, types.int32, types.uint64, types.boolean)
)


def _as(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """Return lanes as they are, and a plain number in every lane."""
    if isinstance(given, LanesType):
        return value
    blank = context.get_value_type(wanted)(ir.Undefined)
    first = builder.insert_element(
        blank, context.cast(builder, value, given, wanted.number), _INDEX(0)
    )
    return builder.shuffle_vector(first, blank, ir.VectorType(_INDEX, LANES)(None))


def _common(*given: Any) -> LanesType | None:
    """Return the one type of lanes among some operands, if the others are plain numbers."""
    lanes = {each for each in given if not isinstance(each, types.Number)}
    return lanes.pop() if len(lanes) == 1 and isinstance(next(iter(lanes)), LanesType) else None


def _define(functions: list[Any], for_reals: str, for_wholes: str) -> None:
    """Teach numba some operators, by the builder's method or the sign of the comparison."""
    compares = not for_wholes[0].isalpha()

    def typer(left: Any, right: Any) -> Any:
        """Return the type of the result, or None for other operands."""
        lanes = _common(left, right)
        return _TRUTH if lanes and compares else lanes

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the instructions."""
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
    """Make a step of compiled code from a function that gives its signature and its generator."""
    return intrinsic(function)


def _llvm(builder: Any, name: str, result: Any, *values: Any) -> Any:
    """Call one of LLVM's own functions."""
    kind = ir.FunctionType(result, [each.type for each in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """Return the address of an element, counted through all the axes of a contiguous array."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


@_step
def load(_: Any, array: Any, start: Any) -> Any:
    """Return the sixteen elements from `start` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the instructions."""
        kind = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(
            builder.bitcast(_pointer(context, builder, array, *values), kind), align=4
        )

    return LanesType(array.dtype)(array, types.int64), generate


@_step
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write lanes, or one number sixteen times, from `start` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the instructions."""
        value = _as(context, builder, values[2], lanes, LanesType(array.dtype))
        pointer = _pointer(context, builder, array, *values[:2])
        builder.store(value, builder.bitcast(pointer, value.type.as_pointer()), align=4)
        return context.get_dummy_value()

    fits = _common(LanesType(array.dtype), lanes)
    return (types.void(array, types.int64, lanes), generate) if fits else None


@_step
def gather(_: Any, array: Any, indices: Any) -> Any:
    """Return the element at each lane's index."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the instructions."""
        found = context.get_value_type(signature.return_type)(ir.Undefined)
        for lane in map(_INDEX, range(LANES)):
            index = builder.extract_element(values[1], lane)
            element = builder.load(_pointer(context, builder, array, values[0], index))
            found = builder.insert_element(found, element, lane)
        return found

    return LanesType(array.dtype)(array, _WHOLE), generate


@_step
def lane_of(_: Any, lanes: Any, number: Any) -> Any:
    """Return one lane's number."""
    return lanes.number(lanes, types.int64), lambda _, builder, __, values: builder.extract_element(
        *values
    )


@_step
def where(_: Any, holds: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in the lanes where a condition holds, and `otherwise` in the rest."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        """Emit the instructions."""
        pairs = zip(values[1:], signature.args[1:], strict=True)
        both = (_as(context, builder, *each, signature.return_type) for each in pairs)
        return builder.select(values[0], *both)

    lanes = _common(then, otherwise) or (_REAL if isinstance(then, types.Float) else _WHOLE)
    return lanes(_TRUTH, then, otherwise), generate


def _unary(result: Any, make: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """Return a step on one value. `make` gets the builder, the value and the result's LLVM type."""

    def typer(_: Any, value: Any) -> Any:
        """Return the step's signature and its generator."""

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            """Emit the instructions."""
            given = _as(context, builder, values[0], value, result)
            return make(builder, given, context.get_value_type(result))

        return result(value), generate

    return _step(typer)


def _named(name: str) -> Callable[[Any, Any, Any], Any]:
    """Return a maker of calls to one of LLVM's own functions."""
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
