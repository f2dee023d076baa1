"""Vector arithmetic, eight numbers at a time.

Rows here are 12 to 60 numbers long, too short for the loops that LLVM vectorises by itself. Every
array is padded to a multiple of eight, and `count` is rounded up to one.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from passivegrasp.model.compiling import helper, inlined, kernel
from passivegrasp.model.values import Array

LANES = 8
_PACK = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_SUMS = 4  # kept apart in a long sum, so that no addition waits for the one before
_INDEX = 2**20 - 1  # the bits of a ratio that hold its index


@kernel
def padded(count: int) -> int:
    """Return the width of an array that holds `count` numbers a row."""
    return (count + LANES - 1) // LANES * LANES


@helper
def aligned(count: int) -> Array:
    """Return room for `count` numbers, in which no pack straddles two cache lines."""
    room = np.empty(count + LANES)
    start = -np.int64(room.ctypes.data // 8) % LANES
    return room[start : start + count]


@intrinsic
def _add_scaled(typing: Any, target: Any, weight: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        factor = _spread(builder, args[1])
        with _packs(context, builder, signature, args, 0, 2) as (to, origin):
            total = _multiply_add(builder, factor, _load(builder, origin), _load(builder, to))
            builder.store(total, to, align=8)

    return types.void(target, types.float64, source, types.intp), generate


@intrinsic
def _add_four(typing: Any, target: Any, weights: Any, a: Any, b: Any, c: Any, d: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        factors = [_spread(builder, weight) for weight in cgutils.unpack_tuple(builder, args[1])]
        with _packs(context, builder, signature, args, 0, 2, 3, 4, 5) as (to, *origins):
            total = _load(builder, to)
            for factor, origin in zip(factors, origins, strict=True):
                total = _multiply_add(builder, factor, _load(builder, origin), total)
            builder.store(total, to, align=8)

    return types.void(target, weights, a, b, c, d, types.intp), generate


@intrinsic
def _add_many(typing: Any, target: Any, weights: Any, rows: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        weights, rows = (context.make_array(signature.args[k])(context, builder, args[k]) for k in (1, 2))
        (length,), (step,) = (
            cgutils.unpack_tuple(builder, part) for part in (weights.shape, weights.strides)
        )
        pitch, whole = builder.extract_value(rows.strides, 0), builder.and_(length, length.type(-_SUMS))
        sums = [cgutils.alloca_once(builder, _PACK) for _ in range(_SUMS)]

        def add(total: Any, start: Any, k: Any) -> None:
            weight = builder.load(cgutils.pointer_add(builder, weights.data, builder.mul(k, step)))
            row = _load(builder, cgutils.pointer_add(builder, start, builder.mul(k, pitch)))
            builder.store(_multiply_add(builder, _spread(builder, weight), row, builder.load(total)), total)

        with _packs(context, builder, signature, args, 0, 2) as (to, start):
            for total in sums:
                builder.store(ir.Constant(_PACK, [0.0] * LANES), total)
            with cgutils.for_range_slice(builder, whole.type(0), whole, whole.type(_SUMS)) as (k, _):
                for offset, total in enumerate(sums):
                    add(total, start, builder.add(k, k.type(offset)))
            with cgutils.for_range_slice(builder, whole, length, whole.type(1)) as (k, _):
                add(sums[0], start, k)
            a, b, c, d = map(builder.load, sums)
            total = builder.fadd(builder.fadd(a, b), builder.fadd(builder.fadd(c, d), _load(builder, to)))
            builder.store(total, to, align=8)

    return types.void(target, weights, rows, types.intp), generate


@intrinsic
def _set_products(typing: Any, target: Any, rows: Any, first: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        rows, first = context.make_array(signature.args[1])(context, builder, args[1]), args[2]
        length, pitch = builder.extract_value(rows.shape, 0), builder.extract_value(rows.strides, 0)
        sums, column = (
            [cgutils.alloca_once(builder, _PACK) for _ in range(_SUMS)],
            builder.gep(rows.data, [first]),
        )
        with _packs(context, builder, signature, args, 0, 1) as (to, start):
            for total in sums:
                builder.store(ir.Constant(_PACK, [0.0] * LANES), total)
            with cgutils.for_range(builder, length) as loop:
                weights, row = (
                    cgutils.pointer_add(builder, at, builder.mul(loop.index, pitch)) for at in (column, start)
                )
                for k, total in enumerate(sums):
                    weight = _spread(builder, builder.load(builder.gep(weights, [first.type(k)])))
                    builder.store(
                        _multiply_add(builder, weight, _load(builder, row), builder.load(total)), total
                    )
            for k, total in enumerate(sums):
                line = cgutils.pointer_add(builder, to, builder.mul(builder.add(first, first.type(k)), pitch))
                builder.store(builder.load(total), line, align=8)

    return types.void(target, rows, types.intp, types.intp), generate


@intrinsic
def _set_scaled(typing: Any, target: Any, weight: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        factor = _spread(builder, args[1])
        with _packs(context, builder, signature, args, 0, 2) as (to, origin):
            builder.store(builder.fmul(factor, _load(builder, origin)), to, align=8)

    return types.void(target, types.float64, source, types.intp), generate


@intrinsic
def _dot(typing: Any, left: Any, right: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total = cgutils.alloca_once_value(builder, ir.Constant(_PACK, [0.0] * LANES))
        with _packs(context, builder, signature, args, 0, 1) as (a, b):
            builder.store(
                _multiply_add(builder, _load(builder, a), _load(builder, b), builder.load(total)), total
            )
        return _fold(builder, builder.fadd, builder.load(total))

    return types.float64(left, right, types.intp), generate


@intrinsic
def _largest(typing: Any, values: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Without their signs, floats are ordered as their bits are, and NaN comes last.
        most = cgutils.alloca_once_value(builder, _whole(0))
        with _packs(context, builder, signature, args, 0) as (pack,):
            bits = builder.bitcast(_load(builder, pack), _BITS)
            size = builder.and_(bits, _whole(2**63 - 1))
            builder.store(_greater(builder, size, builder.load(most)), most)
        return builder.bitcast(
            _fold(builder, partial(_greater, builder), builder.load(most)), ir.DoubleType()
        )

    return types.float64(values, types.intp), generate


@intrinsic
def _best_ratio(typing: Any, values: Any, least: Any, costs: Any, leeway: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # Each ratio carries its index in its last bits, so that one maximum finds both.
        least, leeway = _spread(builder, args[1]), _spread(builder, args[3])
        most = cgutils.alloca_once_value(builder, _whole(0))
        indices = cgutils.alloca_once_value(builder, ir.Constant(_BITS, list(range(LANES))))
        with _packs(context, builder, signature, args, 0, 2) as (values, costs):
            gain, cost = (
                builder.fsub(_load(builder, values), least),
                builder.fadd(_load(builder, costs), leeway),
            )
            ratio = builder.and_(builder.bitcast(builder.fdiv(gain, cost), _BITS), _whole(~_INDEX))
            builder.store(
                _greater(builder, builder.or_(ratio, builder.load(indices)), builder.load(most)), most
            )
            builder.store(builder.add(builder.load(indices), _whole(LANES)), indices)
        best = _fold(builder, partial(_greater, builder), builder.load(most))
        found = builder.icmp_signed(">", best, best.type(_INDEX))
        return builder.select(found, builder.and_(best, best.type(_INDEX)), best.type(0))

    return types.int64(values, types.float64, costs, types.float64, types.intp), generate


@intrinsic
def _add_above(typing: Any, target: Any, weight: Any, source: Any, floor: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        factor, floor = _spread(builder, args[1]), _spread(builder, args[3])
        with _packs(context, builder, signature, args, 0, 2) as (to, origin):
            total = _multiply_add(builder, factor, _load(builder, origin), _load(builder, to))
            builder.store(builder.select(builder.fcmp_ordered(">", total, floor), total, floor), to, align=8)

    return types.void(target, types.float64, source, types.float64, types.intp), generate


@intrinsic
def _set_ranges(typing: Any, highs: Any, lows: Any, weights: Any, rows: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        weights, rows = (context.make_array(signature.args[k])(context, builder, args[k]) for k in (2, 3))
        length, pitch = builder.extract_value(rows.shape, 0), builder.extract_value(rows.strides, 0)
        ends = [cgutils.alloca_once(builder, _PACK) for _ in range(2)]
        with _packs(context, builder, signature, args, 0, 1, 3) as (*targets, start):
            for end in ends:
                builder.store(ir.Constant(_PACK, [0.0] * LANES), end)
            with cgutils.for_range(builder, length) as loop:
                weight = _spread(builder, builder.load(builder.gep(weights.data, [loop.index])))
                row = _load(builder, cgutils.pointer_add(builder, start, builder.mul(loop.index, pitch)))
                value = builder.fmul(weight, row)
                for end, beyond in zip(ends, "><", strict=True):
                    old = builder.load(end)
                    builder.store(builder.select(builder.fcmp_ordered(beyond, value, old), value, old), end)
            for end, target in zip(ends, targets, strict=True):
                builder.store(builder.load(end), target, align=8)

    return types.void(highs, lows, weights, rows, types.intp), generate


add_scaled: Any = _add_scaled  # (target, weight, source, count): target += weight * source
set_scaled: Any = _set_scaled  # (target, weight, source, count): target = weight * source
dot: Any = _dot  # (left, right, count)
largest: Any = _largest  # (values, count): the largest size, or NaN if there is one
add_above: Any = _add_above  # (target, weight, source, floor, count): as `add_scaled`, but not below `floor`
set_ranges: Any = _set_ranges  # (highs, lows, weights, rows, count): the ends of zero and the weighted rows
# (values, least, costs, leeway, count): the index of the highest `(values − least) / (costs + leeway)`,
# or 0 if none is positive
best_ratio: Any = _best_ratio
add_many: Any = _add_many  # as `add_combination`, but quicker for many short rows
_set_four_products: Any = _set_products
_add_rows: Any = _add_four


@inlined
def add_combination(target: Array, weights: Array, rows: Array, count: int) -> None:
    """Add `weights @ rows` to `target`, which is read and written only once for every four rows."""
    whole = len(weights) // 4 * 4
    for k in range(0, whole, 4):
        four = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        _add_rows(target, four, rows[k], rows[k + 1], rows[k + 2], rows[k + 3], count)
    k, left = whole, len(weights) - whole
    if left == 1:
        add_scaled(target, weights[k], rows[k], count)
    elif left:  # one pass with a weight of zero is quicker than two
        b, c = k + 1, k + left - 1
        four = weights[k], weights[b], weights[c] if left == 3 else 0.0, 0.0
        _add_rows(target, four, rows[k], rows[b], rows[c], rows[c], count)


@inlined
def set_gram(target: Array, rows: Array, count: int) -> None:
    """Write the lower triangle of `rows.T @ rows` to `target`, which is as wide as `rows`."""
    for first in range(0, count, _SUMS):
        _set_four_products(target, rows, first, first + _SUMS)


@contextmanager
def _packs(context: Any, builder: Any, signature: Any, args: Any, *arrays: int) -> Iterator[list[Any]]:
    """Loop over the packs of the arguments at `arrays`; the last argument is the count."""
    if any(signature.args[k].layout != "C" for k in arrays):
        raise TypeError("rows must be contiguous")
    starts = [context.make_array(signature.args[k])(context, builder, args[k]).data for k in arrays]
    count = args[-1]
    with cgutils.for_range_slice(builder, count.type(0), count, count.type(LANES)) as (index, _):
        yield [builder.bitcast(builder.gep(start, [index]), _PACK.as_pointer()) for start in starts]


def _load(builder: Any, pointer: Any) -> Any:
    return builder.load(pointer, align=8, typ=_PACK)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), a, b)


def _fold(builder: Any, combine: Callable[[Any, Any], Any], pack: Any) -> Any:
    """Combine a pack's two halves, and so on, down to one number."""
    while (half := pack.type.count // 2) > 0:
        masks = [
            ir.Constant(ir.VectorType(ir.IntType(32), half), list(range(at, at + half))) for at in (0, half)
        ]
        pack = combine(*(builder.shuffle_vector(pack, pack, mask) for mask in masks))
    return builder.extract_element(pack, ir.IntType(32)(0))


def _whole(value: int) -> Any:
    return ir.Constant(_BITS, [value] * LANES)


def _spread(builder: Any, value: Any) -> Any:
    pack = ir.Constant(_PACK, ir.Undefined)
    for lane in range(LANES):
        pack = builder.insert_element(pack, value, ir.IntType(32)(lane))
    return pack


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    signature = ir.FunctionType(_PACK, [_PACK] * 3)
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.fmuladd.v{LANES}f64"), [a, b, c]
    )
