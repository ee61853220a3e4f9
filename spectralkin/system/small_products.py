"""Products of small matrices, inside compiled loops.

BLAS copies both factors before it multiplies them, and at these sizes that can take longer than the
arithmetic. Here a tile of the result stays in vector registers instead. numba does not find that
form by itself, so the tile is written in LLVM's vectors, which compile for any processor.
`_plain_tile` says what it does, and the benchmarks time it against BLAS.
"""

import functools
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import IS_PLAIN_PYTHON, inlined

# A tile is (rows, bytes in a row). Eight to twelve registers of sums keep a processor busy, and
# the result does not depend on the choice.
ROWS = 8
NARROW = (ROWS, 32)
WIDE = (ROWS if "+avx512f" in binding.get_host_cpu_features().flatten() else 6, 64)
Shape = tuple[int, int]


def _plain_tile(shape: Shape, a: Array, b: Array, out: Array, row: int, column: int) -> None:
    """Set the tile of out = a b that starts at a row and a column."""
    rows = slice(row, row + shape[0])
    columns = slice(column, column + shape[1] // out.itemsize)
    out[rows, columns] = a[rows] @ b[:, columns]


def _emit_tile(shape: Shape, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """`_plain_tile`, in LLVM's instructions."""
    kinds = signature.args[:3]
    arrays = [
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(kinds, arguments, strict=False)
    ]
    a, b, out = (
        functools.partial(cgutils.get_item_pointer, context, builder, kind, array)
        for kind, array in zip(kinds, arrays, strict=True)
    )
    row, column = arguments[3:]
    depth, _ = cgutils.unpack_tuple(builder, arrays[1].shape)
    itemsize = kinds[0].dtype.bitwidth // 8
    count = shape[1] // itemsize
    vector = ir.VectorType(context.get_data_type(kinds[0].dtype), count)
    lane = ir.IntType(32)
    first_lane = ir.Constant(ir.VectorType(lane, count), None)
    multiply_add = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(vector, [vector] * 3),
        f"llvm.fmuladd.v{count}f{8 * itemsize}",
    )

    def stretch(matrix: Any, line: Any) -> Any:
        return builder.bitcast(matrix([line, column]), vector.as_pointer())

    rows = [builder.add(row, row.type(i)) for i in range(shape[0])]
    totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
    with cgutils.for_range(builder, depth) as loop:
        line = builder.load(stretch(b, loop.index), align=itemsize)
        for i, total in zip(rows, totals, strict=True):
            factor = builder.load(a([i, loop.index]))
            factor = builder.insert_element(vector(None), factor, lane(0))
            factor = builder.shuffle_vector(factor, factor, first_lane)
            builder.store(builder.call(multiply_add, [factor, line, builder.load(total)]), total)
    for i, total in zip(rows, totals, strict=True):
        builder.store(builder.load(total), stretch(out, i), align=itemsize)


def _tile(shape: Shape) -> Any:
    def typed(_: Any, a: Any, b: Any, out: Any, row: Any, column: Any) -> Any:
        if not (a.dtype == b.dtype == out.dtype and b.layout == out.layout == "C"):
            return None
        return types.void(a, b, out, types.intp, types.intp), functools.partial(_emit_tile, shape)

    return functools.partial(_plain_tile, shape) if IS_PLAIN_PYTHON else intrinsic(typed)


_narrow_tile = _tile(NARROW)
_wide_tile = _tile(WIDE)


@inlined
def multiply(a: Array, b: Array, out: Array) -> None:
    """out = a b. The caller matches their shapes, and b and out are contiguous."""
    height, width = out.shape
    narrow = NARROW[1] // out.itemsize
    wide = WIDE[1] // out.itemsize
    if height < ROWS or width < narrow:
        for i in range(height):
            for j in range(width):
                total = 0.0
                for k in range(len(b)):
                    total += a[i, k] * b[k, j]
                out[i, j] = total
        return
    # Wide tiles go as far as they can, and narrow ones finish. The last overlap their neighbours.
    wide_end = 0 if width < wide else width if width % wide > narrow else width - width % wide
    if height > width:  # the larger factor is read only once
        for row in range(0, height, WIDE[0]):
            for column in range(0, wide_end, wide):
                _wide_tile(a, b, out, min(row, height - WIDE[0]), min(column, width - wide))
    else:
        for column in range(0, wide_end, wide):
            for row in range(0, height, WIDE[0]):
                _wide_tile(a, b, out, min(row, height - WIDE[0]), min(column, width - wide))
    for column in range(wide_end, width, narrow):
        for row in range(0, height, ROWS):
            _narrow_tile(a, b, out, min(row, height - ROWS), min(column, width - narrow))


@inlined
def greatest(values: Array) -> float:
    """Of contiguous values, or zero. Their bits sort as they do, and integers can be vectorised."""
    bits = values.view(np.int64)
    top = 0
    for k in range(len(bits)):
        top = max(top, bits[k])
    return np.int64(top).view(np.float64)
