"""A small matrix along each axis of a cube, which is most of the fields' cost.

BLAS copies both factors before it multiplies them, and at these sizes that can take longer than the
arithmetic. Here a tile of the result stays in vector registers instead. numba does not find that
form by itself, so the tile is written in LLVM's vectors, which compile for any processor. The
benchmarks time it against BLAS.
"""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from spectralkin.system.arrays import Array
from spectralkin.system.compiled import compiled, inlined

ROWS, COLUMNS = 6, 8  # of a tile, which fills twelve of the sixteen registers of AVX2


def _emit_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    a, b, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:3], arguments, strict=False)
    )
    row, column = arguments[3:]
    (depth, height), (_, width) = (cgutils.unpack_tuple(builder, each.shape) for each in (a, b))
    vector, lane = ir.VectorType(ir.DoubleType(), COLUMNS), ir.IntType(32)
    first_lane = ir.Constant(ir.VectorType(lane, COLUMNS), None)

    def place(array: Any, line: Any, length: Any, entry: Any) -> Any:
        return builder.gep(array.data, [builder.add(builder.mul(line, length), entry)])

    def stretch(array: Any, line: Any) -> Any:
        return builder.bitcast(place(array, line, width, column), vector.as_pointer())

    rows = [builder.add(row, row.type(i)) for i in range(ROWS)]
    totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
    with cgutils.for_range(builder, depth) as loop:
        line = builder.load(stretch(b, loop.index), align=8)
        for i, total in zip(rows, totals, strict=True):
            factor = builder.load(place(a, loop.index, height, i))
            factor = builder.insert_element(vector(None), factor, lane(0))
            term = builder.fmul(builder.shuffle_vector(factor, factor, first_lane), line)
            builder.store(builder.fadd(builder.load(total), term), total)
    for i, total in zip(rows, totals, strict=True):
        builder.store(builder.load(total), stretch(out, i), align=8)


def _type_tile(_: Any, a: Any, b: Any, out: Any, row: Any, column: Any) -> Any:
    if all(each.layout == "C" and each.dtype == types.float64 for each in (a, b, out)):
        return types.void(a, b, out, types.intp, types.intp), _emit_tile
    return None


def _plain_tile(a: Array, b: Array, out: Array, row: int, column: int) -> None:
    """Set the tile of out = aᵀ b that starts at a row and a column."""
    rows = slice(row, row + ROWS)
    columns = slice(column, column + COLUMNS)
    out[rows, columns] = a[:, rows].T @ b[:, columns]


_tile: Any = _plain_tile if config.DISABLE_JIT else intrinsic(_type_tile)


@inlined
def _turn(values: Array, matrix: Array, room: Array) -> Array:
    """Take the first axis through the matrix, and put the new axis last. Both arrays are flat."""
    depth, width = matrix.shape
    height = len(values) // depth
    a, out = values.reshape(depth, height), room[: height * width].reshape(height, width)
    if height < ROWS or width < COLUMNS:
        for i in range(height):
            for j in range(width):
                out[i, j] = 0.0
                for k in range(depth):
                    out[i, j] += a[k, i] * matrix[k, j]
    else:
        for i in range(0, height, ROWS):
            for j in range(0, width, COLUMNS):  # the last tiles overlap their neighbours
                _tile(a, matrix, out, min(i, height - ROWS), min(j, width - COLUMNS))
    return room[: height * width]


@compiled
def transform(cubes: Array, matrices: Array, rooms: Array, out: Array) -> None:
    """Take flat cubes through matrices [axis, parity, old, new], by way of two flat rooms.

    With two parities, cube 4 i + 2 j + k of every eight takes parity i along x, and so on.
    """
    _, parities, old, new = matrices.shape
    fits = cubes.shape[1] == old**3 and out.shape == (len(cubes), new**3)
    if not fits or rooms.shape[1] < max(old, new) ** 3:
        raise ValueError("The cubes do not fit the matrices.")
    for cube in range(len(cubes)):
        values = cubes[cube]
        for axis in range(3):
            room = rooms[axis] if axis < 2 else out[cube]
            values = _turn(values, matrices[axis, (cube >> (2 - axis)) % parities], room)
