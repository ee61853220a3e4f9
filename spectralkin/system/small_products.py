"""Products of small matrices, inside compiled loops.

BLAS copies both factors before it multiplies them, and at these sizes that takes longer than the
arithmetic. Here a tile of the result stays in vector registers instead. numba does not find that
form by itself, so the tile is written in LLVM's vectors, which compile for any processor.
`_plain_tile` says what it does, and the benchmarks time it against BLAS.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import IS_PLAIN_PYTHON, inlined

# A tile is eight registers, which is enough to keep a processor busy. The sums do not depend on it.
ROWS = 8 if "+avx512f" in binding.get_host_cpu_features().flatten() else 4
COLUMNS = 8


def _plain_tile(a: Array, b: Array, out: Array, row: int, column: int) -> None:
    """Set the tile of out = a b that starts at a row and a column."""
    rows = slice(row, row + ROWS)
    columns = slice(column, column + COLUMNS)
    out[rows, columns] = a[rows] @ b[:, columns]


def _emit_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    a, b, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:3], arguments, strict=False)
    )
    row, column = arguments[3:]
    depth, width = cgutils.unpack_tuple(builder, b.shape)
    vector = ir.VectorType(ir.DoubleType(), COLUMNS)
    lane = ir.IntType(32)
    first_lane = ir.Constant(ir.VectorType(lane, COLUMNS), None)
    multiply_add = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{COLUMNS}f64"
    )

    def place(array: Any, line: Any, length: Any, entry: Any) -> Any:
        return builder.gep(array.data, [builder.add(builder.mul(line, length), entry)])

    def stretch(array: Any, line: Any) -> Any:
        return builder.bitcast(place(array, line, width, column), vector.as_pointer())

    rows = [builder.add(row, row.type(i)) for i in range(ROWS)]
    totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
    with cgutils.for_range(builder, depth) as loop:
        line = builder.load(stretch(b, loop.index), align=8)
        for i, total in zip(rows, totals, strict=True):
            factor = builder.load(place(a, i, depth, loop.index))
            factor = builder.insert_element(vector(None), factor, lane(0))
            factor = builder.shuffle_vector(factor, factor, first_lane)
            builder.store(builder.call(multiply_add, [factor, line, builder.load(total)]), total)
    for i, total in zip(rows, totals, strict=True):
        builder.store(builder.load(total), stretch(out, i), align=8)


def _type_tile(_: Any, a: Any, b: Any, out: Any, row: Any, column: Any) -> Any:
    if all(each.layout == "C" and each.dtype == types.float64 for each in (a, b, out)):
        return types.void(a, b, out, types.intp, types.intp), _emit_tile
    return None


_tile: Any = _plain_tile if IS_PLAIN_PYTHON else intrinsic(_type_tile)


@inlined
def multiply(a: Array, b: Array, out: Array) -> None:
    """out = a b, for contiguous matrices whose shapes the caller has matched."""
    height, width = out.shape
    if height < ROWS or width < COLUMNS:
        for i in range(height):
            for j in range(width):
                total = 0.0
                for k in range(len(b)):
                    total += a[i, k] * b[k, j]
                out[i, j] = total
    else:
        for j in range(0, width, COLUMNS):
            for i in range(0, height, ROWS):  # the last tiles overlap their neighbours
                _tile(a, b, out, min(i, height - ROWS), min(j, width - COLUMNS))


@inlined
def greatest(values: Array) -> float:
    """Of contiguous values, or zero. Their bits sort as they do, and integers can be vectorised."""
    bits = values.view(np.int64)
    top = 0
    for k in range(len(bits)):
        top = max(top, bits[k])
    return np.int64(top).view(np.float64)
