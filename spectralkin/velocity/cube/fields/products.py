"""A small matrix along each axis of a cube, which is most of the fields' cost.

BLAS copies both factors before it multiplies them, and at these sizes that takes half as long as
the arithmetic. Here a tile of the result stays in vector registers instead. `plain_tile` says what
a tile is. numba does not vectorise it well, so the compiled loops have it in LLVM's vectors, which
suit any processor. The benchmarks time the two against BLAS and FFTW.
"""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import IS_PLAIN_PYTHON, compiled, inlined

VECTOR_BYTES = 32
ROWS = 6  # of a tile; with two vectors in each, it fills twelve of the sixteen registers of AVX2


def plain_tile(vectors: int, a: Array, b: Array, out: Array, row: int, column: int) -> None:
    """Set the tile of out = aᵀ b that starts at a row and a column."""
    rows = slice(row, row + ROWS)
    columns = slice(column, column + vectors * VECTOR_BYTES // out.itemsize)
    out[rows, columns] = a[:, rows].T @ b[:, columns]


def _emit_tile(vectors: int, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """`plain_tile`, in LLVM's instructions."""
    kinds = signature.args[:3]
    a, b, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(kinds, arguments[:3], strict=True)
    )
    row, column = arguments[3:]
    depth, height = cgutils.unpack_tuple(builder, a.shape)
    _, width = cgutils.unpack_tuple(builder, b.shape)
    itemsize = kinds[0].dtype.bitwidth // 8
    columns = vectors * VECTOR_BYTES // itemsize
    vector = ir.VectorType(context.get_data_type(kinds[0].dtype), columns)
    lane = ir.IntType(32)
    first_lane = ir.Constant(ir.VectorType(lane, columns), None)

    def place(array: Any, line: Any, length: Any, entry: Any) -> Any:
        return builder.gep(array.data, [builder.add(builder.mul(line, length), entry)])

    def stretch(array: Any, line: Any) -> Any:
        return builder.bitcast(place(array, line, width, column), vector.as_pointer())

    rows = [builder.add(row, row.type(i)) for i in range(ROWS)]
    totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
    with cgutils.for_range(builder, depth) as loop:
        line = builder.load(stretch(b, loop.index), align=itemsize)
        for i, total in zip(rows, totals, strict=True):
            factor = builder.load(place(a, loop.index, height, i))
            factor = builder.insert_element(vector(None), factor, lane(0))
            term = builder.fmul(builder.shuffle_vector(factor, factor, first_lane), line)
            builder.store(builder.fadd(builder.load(total), term), total)
    for i, total in zip(rows, totals, strict=True):
        builder.store(builder.load(total), stretch(out, i), align=itemsize)


def _tile(vectors: int) -> Any:
    def typed(_: Any, a: Any, b: Any, out: Any, row: Any, column: Any) -> Any:
        if not all(each.layout == "C" and each.dtype == out.dtype for each in (a, b, out)):
            return None
        return types.void(a, b, out, types.intp, types.intp), functools.partial(_emit_tile, vectors)

    return functools.partial(plain_tile, vectors) if IS_PLAIN_PYTHON else intrinsic(typed)


_narrow_tile = _tile(1)
_wide_tile = _tile(2)


@inlined
def _turn(values: Array, matrix: Array, room: Array) -> Array:
    """Take the first axis through the matrix, and put the new axis last. Both arrays are flat."""
    depth, width = matrix.shape
    height = len(values) // depth
    lanes = VECTOR_BYTES // room.itemsize
    if height < ROWS or width < lanes or len(room) < height * width:
        raise ValueError("The cubes do not fit the matrices.")
    a = values.reshape(depth, height)
    out = room[: height * width].reshape(height, width)
    for i in range(0, height, ROWS):
        row = min(i, height - ROWS)  # the last tiles overlap their neighbours
        j = 0
        while width - j > lanes and width >= 2 * lanes:
            _wide_tile(a, matrix, out, row, min(j, width - 2 * lanes))
            j += 2 * lanes
        while j < width:
            _narrow_tile(a, matrix, out, row, min(j, width - lanes))
            j += lanes
    return room[: height * width]


@inlined
def through_axes(cubes: Array, matrices: Array, rooms: Array, out: Array) -> None:
    """Take flat cubes through matrices [axis, parity, old, new], by way of two flat rooms.

    With two parities, cube 4 i + 2 j + k of eight takes parity i along x, and so on.
    """
    for cube in range(len(cubes)):
        values = cubes[cube]
        for axis in range(3):
            parity = (cube >> (2 - axis)) % matrices.shape[1]
            values = _turn(values, matrices[axis, parity], rooms[axis] if axis < 2 else out[cube])


@compiled
def transform(cubes: Array, matrices: Array, rooms: Array, out: Array) -> None:
    """`through_axes`, for Python to call."""
    if cubes.shape[1] != matrices.shape[2] ** 3 or len(out) != len(cubes):
        raise ValueError("The cubes do not fit the matrices.")
    through_axes(cubes, matrices, rooms, out)
