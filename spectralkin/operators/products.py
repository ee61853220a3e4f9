"""The kernel's spectra times the sources' transforms: the convolution's inner loops.

Their rows are too short for the compiler's own vectoriser, which ran them several times slower. So
they are written on explicit vectors of 32 bytes, which LLVM maps to what the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

from spectralkin.grid import Array
from spectralkin.operators.workers import compiled

VECTOR_BYTES = 32
inlined: Any = extending.register_jitable(forceinline=True)
intrinsic: Any = extending.intrinsic  # its callers do not pass the typing context


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.count = 8 * VECTOR_BYTES // dtype.bitwidth
        self.element = ir.DoubleType() if dtype.bitwidth == 64 else ir.FloatType()
        super().__init__(name=f"spectralkin.lanes({dtype})")


@register_model(_Lanes)
def _model(manager: Any, lanes: _Lanes) -> Any:
    return models.PrimitiveModel(manager, lanes, ir.VectorType(lanes.element, lanes.count))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    vector = ir.VectorType(_Lanes(signature.args[0].dtype).element, count)
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


def _loader(repeats: int) -> Any:
    """load(array, flat index): the values from there on, each repeated so often."""

    @intrinsic
    def load(_: Any, array: Any, index: Any) -> Any:
        lanes = _Lanes(array.dtype)
        order = [lane // repeats for lane in range(lanes.count)]

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            address = _address(context, builder, signature, arguments, order[-1] + 1)
            values = builder.load(address, align=4)
            return builder.shuffle_vector(
                values, values, ir.VectorType(ir.IntType(32), lanes.count)(order)
            )

        return lanes(array, types.intp), generate

    return load


_load, _load_doubled, _load_one = _loader(1), _loader(2), _loader(VECTOR_BYTES)


@intrinsic
def _store(_: Any, array: Any, index: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, values.count)
        builder.store(arguments[2], address, align=4)

    return types.void(array, types.intp, values), generate


@intrinsic
def _add_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(arguments[1], arguments[2], flags=["contract"])
        return builder.fadd(arguments[0], product, flags=["contract"])

    return total(total, total, total), generate


@inlined
def _add_term(totals: Any, tensor: Any, w: Any, gx: Any, gy: Any, gz: Any) -> Any:
    """totals + (tensor w, tensor · g)"""
    xx, yy, zz, xy, xz, yz = tensor
    return (
        _add_product(totals[0], xx, w),
        _add_product(totals[1], yy, w),
        _add_product(totals[2], zz, w),
        _add_product(totals[3], xy, w),
        _add_product(totals[4], xz, w),
        _add_product(totals[5], yz, w),
        _add_product(_add_product(_add_product(totals[6], xx, gx), xy, gy), xz, gz),
        _add_product(_add_product(_add_product(totals[7], xy, gx), yy, gy), yz, gz),
        _add_product(_add_product(_add_product(totals[8], xz, gx), yz, gy), zz, gz),
    )


@compiled
def multiply_complex(waves: Array, spectra: Array, signs: Array, table: Array, out: Array) -> None:
    """One ky plane: the fields 9k to 9k + 8 are Σ_m (tensor_km w_m, tensor_km · g_m).

    `waves` and `out` are contiguous [kx, field, (kz, real and imaginary)], and `spectra` is
    [|kx|, term, component, kz]. `signs` holds 0, 1, −1, and plus and minus the sign of ky.
    """
    size, width, lanes = len(waves), waves.shape[2], VECTOR_BYTES // waves.itemsize
    row, zero = width // 2, _load_one(signs, 0)
    for kx in range(size):
        flip = int(2 * kx > size)
        first_term = min(kx, size - kx) * spectra.shape[1]
        sign_xz, sign_yz = _load_one(signs, 1 + flip), _load_one(signs, 3)
        sign_xy = _load_one(signs, 3 + flip)
        for k in range(len(table)):
            for block in range(0, width, lanes):
                z = min(block, width - lanes)  # the last block overlaps the one before
                totals = (zero, zero, zero, zero, zero, zero, zero, zero, zero)
                for m in range(len(table)):
                    if table[k, m] < 0:
                        continue
                    at = (first_term + table[k, m]) * 6 * row + z // 2
                    tensor = (
                        _load_doubled(spectra, at),
                        _load_doubled(spectra, at + row),
                        _load_doubled(spectra, at + 2 * row),
                        _add_product(zero, sign_xy, _load_doubled(spectra, at + 3 * row)),
                        _add_product(zero, sign_xz, _load_doubled(spectra, at + 4 * row)),
                        _add_product(zero, sign_yz, _load_doubled(spectra, at + 5 * row)),
                    )
                    at = (kx * waves.shape[1] + 4 * m) * width + z
                    w, gx = _load(waves, at), _load(waves, at + width)
                    gy, gz = _load(waves, at + 2 * width), _load(waves, at + 3 * width)
                    totals = _add_term(totals, tensor, w, gx, gy, gz)
                for part, total in enumerate(totals):
                    _store(out, (kx * out.shape[1] + 9 * k + part) * width + z, total)


@inlined
def _place(parity: int, waves: Array) -> int:
    """Where a product of cosines and sines starts. Its bits 4, 2 and 1 mean sin of x, y and z."""
    return (parity >> 1) * waves.shape[2] * waves.shape[3] + (parity & 1) * waves.shape[2]


@compiled
def multiply_real(waves: Array, spectra: Array, signs: Array, table: Array, out: Array) -> None:
    """The same, for [cos or sin of x, cos or sin of y, kx, (field, cos or sin of z, kz)].

    A component that is odd along an axis turns cos into sin, and sin into −cos. So a w of one
    parity, and the g that differ from it along their own axes, make a closed set.
    """
    n, lanes, zero = waves.shape[2], VECTOR_BYTES // waves.itemsize, _load_one(signs, 0)
    minus = _load_one(signs, 2)
    for kx in range(n):
        for parity in range(8):
            sin_x, sin_y, sin_z = parity >> 2, (parity >> 1) & 1, parity & 1
            sign_xy, sign_xz = (
                _load_one(signs, 1 + (sin_x ^ sin_y)),
                _load_one(signs, 1 + (sin_x ^ sin_z)),
            )
            sign_yz = _load_one(signs, 1 + (sin_y ^ sin_z))
            w_at, gx_at = _place(parity, waves), _place(parity ^ 4, waves) + 2 * n
            gy_at, gz_at = _place(parity ^ 2, waves) + 4 * n, _place(parity ^ 1, waves) + 6 * n
            for k in range(len(table)):
                for block in range(0, n, lanes):
                    z = min(block, n - lanes)
                    totals = (zero, zero, zero, zero, zero, zero, zero, zero, zero)
                    for m in range(len(table)):
                        if table[k, m] < 0:
                            continue
                        at = (kx * spectra.shape[1] + table[k, m]) * 6 * n + z
                        tensor = (
                            _load(spectra, at),
                            _load(spectra, at + n),
                            _load(spectra, at + 2 * n),
                            _add_product(zero, sign_xy, _load(spectra, at + 3 * n)),
                            _add_product(zero, sign_xz, _load(spectra, at + 4 * n)),
                            _add_product(zero, sign_yz, _load(spectra, at + 5 * n)),
                        )
                        at = kx * waves.shape[3] + 8 * m * n + z
                        w, gx = _load(waves, at + w_at), _load(waves, at + gx_at)
                        gy, gz = _load(waves, at + gy_at), _load(waves, at + gz_at)
                        totals = _add_term(totals, tensor, w, gx, gy, gz)
                    at = kx * out.shape[3] + 18 * k * n + z
                    for part, turned in enumerate((0, 0, 0, 6, 5, 3, 4, 2, 1)):
                        total = (
                            _add_product(zero, minus, totals[part])
                            if 3 <= part < 6
                            else totals[part]
                        )
                        _store(out, at + 2 * part * n + _place(parity ^ turned, out), total)
