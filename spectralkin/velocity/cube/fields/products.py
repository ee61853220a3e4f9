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


def plain_tile(
    vectors: int, a: Array, b: Array, out: Array, height: int, row: int, column: int
) -> None:
    """Set the tile of out = aᵀ b that starts at a row and a column. a and out are flat."""
    depth, width = b.shape
    a = a[: depth * height].reshape(depth, height)
    out = out[: height * width].reshape(height, width)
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
    height, row, column = arguments[3:]
    depth, width = cgutils.unpack_tuple(builder, b.shape)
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
    def typed(_: Any, a: Any, b: Any, out: Any, height: Any, row: Any, column: Any) -> Any:
        if not all(each.layout == "C" and each.dtype == out.dtype for each in (a, b, out)):
            return None
        signature = types.void(a, b, out, types.intp, types.intp, types.intp)
        return signature, functools.partial(_emit_tile, vectors)

    return functools.partial(plain_tile, vectors) if IS_PLAIN_PYTHON else intrinsic(typed)


_narrow_tile = _tile(1)
_wide_tile = _tile(2)


@inlined
def through_axes(cube: Array, matrices: Array, kind: int, rooms: Array, out: Array) -> None:
    """Take a flat cube through matrices [axis, parity, old, new], by way of two flat rooms.

    Each product takes the first axis, and puts the new one last. The `kind` 4 i + 2 j + k takes
    parity i along x, and so on. The sizes must have passed `check_sizes`.
    """
    _, _, old, new = matrices.shape
    lanes = VECTOR_BYTES // out.itemsize
    height = old * old
    for axis in range(3):
        given = cube if axis == 0 else rooms[axis - 1]
        result = out if axis == 2 else rooms[axis]
        matrix = matrices[axis, kind >> (2 - axis) & 1]
        for i in range(0, height, ROWS):
            row = min(i, height - ROWS)  # the last tiles overlap their neighbours
            j = 0
            while new - j > lanes and new >= 2 * lanes:
                _wide_tile(given, matrix, result, height, row, min(j, new - 2 * lanes))
                j += 2 * lanes
            while j < new:
                _narrow_tile(given, matrix, result, height, row, min(j, new - lanes))
                j += lanes
        height = height // old * new


def check_sizes(matrices: Array) -> None:
    """A tile must fit in every product, as nothing checks its bounds."""
    old, new = matrices.shape[2:]
    if min(old, new) ** 2 < ROWS or new * matrices.itemsize < VECTOR_BYTES:
        raise ValueError("The matrices are smaller than a tile.")


@compiled
def _transform(cubes: Array, matrices: Array, rooms: Array, out: Array) -> None:
    for cube in range(len(cubes)):
        through_axes(cubes[cube], matrices, 0, rooms, out[cube])


def transform(cubes: Array, matrices: Array, rooms: Array, out: Array) -> None:
    """Take flat cubes through matrices [axis, old, new]."""
    _, old, new = matrices.shape
    check_sizes(matrices[:, None])
    fits = cubes.shape[1] == old**3 and out.shape == (len(cubes), new**3)
    if not fits or len(rooms) < 2 or rooms.shape[1] < max(old, new) ** 3:
        raise ValueError("The cubes do not fit the matrices.")
    _transform(cubes, matrices[:, None], rooms, out)
