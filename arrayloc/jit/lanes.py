"""Eight floats that a kernel treats as one number, with the processor's vector instructions.

An event has a few dozen picks: too few for a compiler's own vectoriser, which needs long loops. Lanes take
+, -, *, /, abs and this module's functions, with one another or with plain numbers, so one formula serves
for both. LLVM splits them to suit whatever processor it finds. `plain_lanes` says the same in NumPy.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from arrayloc.jit import plain_lanes
from arrayloc.jit.compiled import PLAIN

WIDTH = plain_lanes.WIDTH
Lanes = Any  # in annotations: lanes, or a plain float where the formula serves both

_FLOATS, _BITS = ir.VectorType(ir.DoubleType(), WIDTH), ir.VectorType(ir.IntType(64), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _operation(function: Callable[..., Any]) -> Any:
    return getattr(plain_lanes, function.__name__) if PLAIN else intrinsic(function)


@_operation
def load(_: Any, array: Any) -> Any:
    """A record's field of WIDTH floats."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, [array], values), align=8)

    return _LANES(array), emit


@_operation
def store(_: Any, array: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _as_lanes(context, builder, value, values[1])
        builder.store(lanes, _address(context, builder, [array], values), align=8)

    return types.none(array, value), emit


@_operation
def load_at(_: Any, array: Any, index: Any) -> Any:
    """WIDTH floats of a contiguous array from this index on. Only NUMBA_BOUNDSCHECK checks the index."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, [array, index], values), align=8)

    return _LANES(array, index), emit


@_operation
def store_at(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, [array, index], values), align=8)

    return types.none(array, index, _LANES), emit


@_operation
def gather(_: Any, array: Any, index: Any, offset: Any) -> Any:
    """Each lane's element of a contiguous array, taken as flat, at its whole-number index plus an offset."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = [builder.load(at) for at in _addresses(context, builder, signature, values, 1)]
        if index != _LANES:
            return context.cast(builder, found[0], array.dtype, types.float64)
        widen = builder.fpext if array.dtype == types.float32 else builder.uitofp
        return widen(_vector(builder, found), _FLOATS)

    return (_LANES if index == _LANES else types.float64)(array, index, types.intp), emit


@_operation
def gather_pairs(_: Any, array: Any, index: Any, offset: Any) -> Any:
    """As `gather` for an array of float32, with the element after each too, which one load brings with it."""
    result = types.UniTuple(_LANES if index == _LANES else types.float64, 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, signature, values, 2)
        pairs = [builder.load(builder.bitcast(at, ir.DoubleType().as_pointer()), align=4) for at in addresses]
        both = builder.bitcast(_vector(builder, pairs), ir.VectorType(ir.FloatType(), 2 * len(pairs)))
        if index == _LANES:
            halves = [
                builder.fpext(_shuffled(builder, both, range(i, 2 * WIDTH, 2)), _FLOATS) for i in (0, 1)
            ]
        else:
            halves = [
                builder.fpext(builder.extract_element(both, cgutils.int32_t(i)), ir.DoubleType())
                for i in (0, 1)
            ]
        return context.make_tuple(builder, result, halves)

    return (result(array, index, types.intp), emit) if array.dtype == types.float32 else None


@_operation
def floor(_: Any, value: Any) -> Any:
    """As math.floor, but a float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _calling("llvm.floor")(builder, values[0])

    return (_LANES(value) if value == _LANES else types.float64(types.float64)), emit


@_operation
def broadcast(_: Any, value: Any) -> Any:
    """One number in every lane."""
    return _LANES(value), lambda context, builder, _, values: _as_lanes(context, builder, value, values[0])


@_operation
def lane_numbers(_: Any) -> Any:
    """0, 1, 2 and so on."""
    return _LANES(), lambda *_: _FLOATS([float(lane) for lane in range(WIDTH)])


@_operation
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then if a < b else otherwise`, lane by lane."""
    given = (a, b, then, otherwise)
    result = _LANES if _LANES in given else types.float64

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b, then, otherwise = (
            _as_lanes(context, builder, *each)
            if result == _LANES
            else context.cast(builder, each[1], each[0], result)
            for each in zip(given, values, strict=True)
        )
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return result(*given), emit


@_operation
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes, always added in the same order."""
    return types.float64(value), _reduction(ir.IRBuilder.fadd)


@_operation
def least(_: Any, value: Any) -> Any:
    return types.float64(value), _reduction(_minimum)


@_operation
def greatest(_: Any, value: Any) -> Any:
    return types.float64(value), _reduction(_maximum)


def _address(context: Any, builder: Any, given: list[Any], values: Any) -> Any:
    """`given` holds the type of an array, and perhaps of an index into it."""
    if given[0].layout != "C" or given[0].dtype != types.float64:
        raise TypeError(f"lanes need a contiguous array of float64, not {given[0]}")
    array = context.make_array(given[0])(context, builder, values[0])
    address = array.data
    if len(given) > 1:
        is_tuple = isinstance(given[1], types.BaseTuple)
        parts = (
            zip(cgutils.unpack_tuple(builder, values[1]), given[1], strict=True)
            if is_tuple
            else [(values[1], given[1])]
        )
        index = [context.cast(builder, *part, types.intp) for part in parts]
        for axis, size in enumerate(cgutils.unpack_tuple(builder, array.shape)):
            _check(context, builder, index[axis], WIDTH if axis == len(index) - 1 else 1, size)
        address = cgutils.get_item_pointer(context, builder, given[0], array, index)
    return builder.bitcast(address, _FLOATS.as_pointer())


def _addresses(context: Any, builder: Any, signature: Any, values: Any, count: int) -> list[Any]:
    array, index, _ = signature.args
    if array.layout != "C":
        raise TypeError(f"lanes need a contiguous array, not {array}")
    found = context.make_array(array)(context, builder, values[0])
    if index == _LANES:
        whole = builder.fptosi(values[1], _INTEGERS)
        indices = [builder.extract_element(whole, cgutils.int32_t(i)) for i in range(WIDTH)]
    else:
        indices = [context.cast(builder, values[1], index, types.intp)]
    for at in indices:
        _check(
            context, builder, builder.add(builder.sext(at, cgutils.intp_t), values[2]), count, found.nitems
        )
    start = builder.gep(found.data, [values[2]])
    return [builder.gep(start, [at]) for at in indices]


def _check(context: Any, builder: Any, first: Any, count: int, size: Any) -> None:
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, first, builder.sub(size, size.type(count - 1)))


def _vector(builder: Any, elements: list[Any]) -> Any:
    vector = ir.VectorType(elements[0].type, len(elements))(None)
    for lane, element in enumerate(elements):
        vector = builder.insert_element(vector, element, cgutils.int32_t(lane))
    return vector


def _shuffled(builder: Any, value: Any, order: Iterable[int]) -> Any:
    return builder.shuffle_vector(value, value, _INTEGERS(list(order)))


def _as_lanes(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    if numba_type == _LANES:
        return value
    number = context.cast(builder, value, numba_type, types.float64)
    return _shuffled(builder, builder.insert_element(_FLOATS(None), number, cgutils.int32_t(0)), [0] * WIDTH)


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (value,) = values
        if signature.args[0] != _LANES:
            return value
        for apart in (4, 2, 1):
            value = combine(builder, value, _shuffled(builder, value, [i ^ apart for i in range(WIDTH)]))
        return builder.extract_element(value, cgutils.int32_t(0))

    return emit


def _minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


def _calling(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        suffix = f"v{WIDTH}f64" if value.type == _FLOATS else "f64"
        kind = ir.FunctionType(value.type, [value.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"{name}.{suffix}"), [value])

    return emit


def _asin(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()])
    asin = cgutils.get_or_insert_function(builder.module, kind, "asin")
    sines = [builder.extract_element(value, cgutils.int32_t(lane)) for lane in range(WIDTH)]
    return _vector(builder, [builder.call(asin, [sine]) for sine in sines])


def _log(builder: Any, value: Any) -> Any:
    """Of positive numbers, to 1e-11: x = m·2ᵉ with m near 1, and ln m = 2·atanh((m − 1)/(m + 1))."""

    def floats(number: float) -> Any:
        return _FLOATS([number] * WIDTH)

    bits, fraction_bits, root_half = builder.bitcast(value, _BITS), _BITS([52] * WIDTH), 0x3FE6A09E667F3BCD
    exponent = builder.ashr(builder.sub(bits, _BITS([root_half] * WIDTH)), fraction_bits)
    m = builder.bitcast(builder.sub(bits, builder.shl(exponent, fraction_bits)), _FLOATS)
    s = builder.fdiv(builder.fsub(m, floats(1.0)), builder.fadd(m, floats(1.0)))
    s2, series = builder.fmul(s, s), floats(2 / 13)
    for power in (11, 9, 7, 5, 3, 1):
        series = builder.fadd(builder.fmul(series, s2), floats(2 / power))
    twos = builder.sitofp(builder.trunc(exponent, _INTEGERS), _FLOATS)
    found = builder.fadd(builder.fmul(series, s), builder.fmul(twos, floats(math.log(2))))
    return builder.select(builder.fcmp_ordered("<", value, floats(math.inf)), found, value)


def _teach(
    function: Callable[..., Any], emit: Callable[..., Any], n_arguments: int, plain: Any = None
) -> Any:
    """Let `function` take lanes, beside plain numbers too."""

    def unary(a: Any) -> Any:
        return _LANES if a == _LANES else None

    def binary(a: Any, b: Any) -> Any:
        return _LANES if _LANES in (a, b) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(
            builder,
            *(_as_lanes(context, builder, *each) for each in zip(signature.args, values, strict=True)),
        )

    type_callable(function)(lambda _: unary if n_arguments == 1 else binary)
    mixed = [(_LanesType, types.Number), (types.Number, _LanesType)] if n_arguments == 2 else []
    for kinds in [(_LanesType,) * n_arguments, *mixed]:
        lower_builtin(function, *kinds)(lower)
    return plain if PLAIN else function


for _name in ("add", "sub", "mul", "truediv"):
    for _form in (_name, f"i{_name}"):
        _teach(getattr(operator, _form), getattr(ir.IRBuilder, f"f{_name[-3:]}"), 2)
_teach(operator.neg, ir.IRBuilder.fneg, 1)
_teach(abs, _calling("llvm.fabs"), 1)
# Python's own functions take lanes only in compiled code, so kernels call them by these names.
minimum = _teach(min, _minimum, 2, plain_lanes.minimum)
maximum = _teach(max, _maximum, 2, plain_lanes.maximum)
sqrt = _teach(math.sqrt, _calling("llvm.sqrt"), 1, plain_lanes.sqrt)
asin = _teach(math.asin, _asin, 1, plain_lanes.asin)
log = _teach(math.log, _log, 1, plain_lanes.log)
