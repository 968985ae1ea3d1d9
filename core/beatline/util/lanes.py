"""Short vectors of numbers that a kernel holds in registers, and the instructions on them.

numba vectorises only simple loops, and never across a branch or into a word of bits. LLVM divides these
vectors into whatever the processor has. Nothing here checks a bound, and an array must be contiguous.
"""

from functools import cache
from typing import Any

from beatline.util.intrinsics import intrinsic

CACHE_LINE_BYTES = 64


@cache
def _lanes_type() -> Any:
    from llvmlite import ir
    from numba import types
    from numba.extending import models, register_model

    class Lanes(types.Type):  # type: ignore[misc]
        def __init__(self, dtype: Any, count: int) -> None:
            self.dtype, self.count = dtype, count
            super().__init__(f"Lanes({dtype}, {count})")

    class Model(models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, kind: Lanes) -> None:
            element = manager.lookup(kind.dtype).get_value_type()
            super().__init__(manager, kind, ir.VectorType(element, kind.count))

    register_model(Lanes)(Model)
    return Lanes


def _vector(element: Any, count: int) -> Any:
    from llvmlite import ir

    return ir.VectorType(element, count)


def _integer(bits: int) -> Any:
    from llvmlite import ir

    return ir.IntType(bits)


def _spread(builder: Any, number: Any, count: int) -> Any:
    empty = _vector(number.type, count)(None)
    single = builder.insert_element(empty, number, _integer(32)(0))
    return builder.shuffle_vector(single, empty, _vector(_integer(32), count)(None))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, first: Any, lanes: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [first]), context.get_value_type(lanes).as_pointer())


def _call(builder: Any, name: str, result: Any, value: Any) -> Any:
    from llvmlite import ir
    from numba.core.cgutils import get_or_insert_function

    return builder.call(
        get_or_insert_function(builder.module, ir.FunctionType(result, [value.type]), name), [value]
    )


@intrinsic
def line_start(_: Any, array: Any) -> Any:
    """The first element that starts a cache line. A vector that lies across two takes twice as long."""
    from numba import types

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        index = context.get_value_type(types.intp)
        address = builder.ptrtoint(context.make_array(array)(context, builder, given[0]).data, index)
        ahead = builder.and_(builder.neg(address), index(CACHE_LINE_BYTES - 1))
        return builder.udiv(ahead, index(array.dtype.bitwidth // 8))

    return types.intp(array), build


@intrinsic
def zeros(_: Any, array: Any, count: Any) -> Any:
    """`count`, which is a constant, of the array's type."""
    from numba import types

    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = _lanes_type()(array.dtype, count.literal_value)
    return lanes(array, count), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def load(_: Any, array: Any, first: Any, like: Any) -> Any:
    """As many elements as `like` has, from `first` on."""
    from numba import types

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        pointer = _pointer(context, builder, array, given[0], given[1], like)
        return builder.load(pointer, align=array.dtype.bitwidth // 8)

    return (like(array, types.intp, like), build) if like.dtype == array.dtype else None


@intrinsic
def store(_: Any, array: Any, first: Any, lanes: Any) -> Any:
    """Floats that go into an array of integers are rounded towards 0. Those out of its range are garbage."""
    from numba import types

    stored = _lanes_type()(array.dtype, lanes.count)

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        values = given[2] if stored == lanes else builder.fptosi(given[2], context.get_value_type(stored))
        pointer = _pointer(context, builder, array, given[0], given[1], stored)
        builder.store(values, pointer, align=array.dtype.bitwidth // 8)

    return types.void(array, types.intp, lanes), build


@intrinsic
def add_squares(_: Any, sums: Any, values: Any, own: Any, sign: Any) -> Any:
    """sums + sign * (values - own) ** 2"""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        apart = builder.fsub(given[1], _spread(builder, given[2], sums.count))
        signed = builder.fmul(apart, _spread(builder, given[3], sums.count))
        change = builder.fmul(signed, apart, flags=("contract",))
        return builder.fadd(given[0], change, flags=("contract",))

    return sums(sums, sums, sums.dtype, sums.dtype), build


@intrinsic
def add_product(_: Any, sums: Any, values: Any, weight: Any) -> Any:
    """sums + values * weight"""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        product = builder.fmul(given[1], _spread(builder, given[2], sums.count), flags=("contract",))
        return builder.fadd(given[0], product, flags=("contract",))

    return sums(sums, sums, sums.dtype), build


@intrinsic
def at_most(_: Any, values: Any, limit: Any) -> Any:
    """Of 64 floats, a word whose bit k says that values[k] <= limit."""
    from numba import types

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        flags = builder.fcmp_ordered("<=", given[0], _spread(builder, given[1], values.count))
        return builder.bitcast(flags, _integer(64))

    return types.uint64(values, values.dtype), build


@intrinsic
def capped(_: Any, values: Any, most: Any) -> Any:
    """The floats, with `most` in place of any that is greater."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        limit = _spread(builder, given[1], values.count)
        return builder.select(builder.fcmp_ordered("<", given[0], limit), given[0], limit)

    return values(values, values.dtype), build


@intrinsic
def with_bit(_: Any, words: Any, number: Any) -> Any:
    """The words, as one set of bits, with this one added."""
    from numba import types

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind, word = given[0].type, _integer(64)
        bit = builder.shl(word(1), builder.and_(given[1], word(63)))
        wanted = _spread(builder, builder.lshr(given[1], word(6)), words.count)
        is_own = builder.icmp_unsigned("==", wanted, kind([word(n) for n in range(words.count)]))
        return builder.or_(given[0], builder.select(is_own, _spread(builder, bit, words.count), kind(None)))

    return words(words, types.int64), build


@intrinsic
def either_alone(_: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda context, builder, signature, given: builder.xor(*given)


@intrinsic
def both(_: Any, first: Any, second: Any) -> Any:
    return first(first, first), lambda context, builder, signature, given: builder.and_(*given)


@intrinsic
def count_ones(_: Any, words: Any) -> Any:
    """In one word of 64 bits, or in lanes of them."""
    from numba import types

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        if isinstance(words, types.Integer):
            return builder.ctpop(given[0])
        each = _call(builder, f"llvm.ctpop.v{words.count}i64", given[0].type, given[0])
        return _call(builder, f"llvm.vector.reduce.add.v{words.count}i64", _integer(64), each)

    return types.int64(words), build


@intrinsic
def ones_below(_: Any, counted: Any, row: Any, number: Any) -> Any:
    """The bits that are set below bit `number` of a row of pairs: a word, and the bits set before it."""
    from numba import types
    from numba.core.cgutils import unpack_tuple

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        array, word = context.make_array(counted)(context, builder, given[0]), _integer(64)
        width = unpack_tuple(builder, array.shape)[1]
        pair = builder.add(builder.mul(given[1], width), builder.lshr(given[2], word(6)))
        bits = builder.gep(array.data, [builder.shl(pair, word(1))])
        lower = builder.sub(builder.shl(word(1), builder.and_(given[2], word(63))), word(1))
        before = builder.load(builder.gep(bits, [word(1)]))
        return builder.add(before, builder.ctpop(builder.and_(builder.load(bits), lower)))

    return types.int64(counted, types.int64, types.int64), build
