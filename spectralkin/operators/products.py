"""The kernel's spectra times the sources' transforms: the convolution's inner loop.

Its rows are too short for the compiler's own vectoriser, which ran it several times slower. So it
is written on explicit vectors of 64 bytes, which LLVM maps to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, register_model

from spectralkin.grid import Array
from spectralkin.operators.workers import compiled

VECTOR_BYTES = 64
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


@compiled
def multiply(waves: Array, spectra: Array, signs: Array, table: Array, out: Array) -> None:
    """One ky plane: out[9k:9k + 9] = Σ_m (tensor_km w_m, tensor_km · g_m).

    `waves` and `out` are contiguous [field, kx, (kz, real and imaginary)], and `spectra` is
    [|kx|, term, component, kz]. `signs` holds 0, 1, −1, and plus and minus the sign of ky.
    """
    size, width, lanes = waves.shape[1], waves.shape[2], VECTOR_BYTES // waves.itemsize
    plane, row, zero = size * width, width // 2, _load_one(signs, 0)
    for kx in range(size):
        flip = int(2 * kx > size)
        first_term = min(kx, size - kx) * spectra.shape[1]
        sign_xz, sign_yz = _load_one(signs, 1 + flip), _load_one(signs, 3)
        sign_xy = _load_one(signs, 3 + flip)
        for k in range(len(table)):
            for block in range(0, width, lanes):
                z = min(block, width - lanes)  # the last block overlaps the one before
                dxx = dyy = dzz = dxy = dxz = dyz = fx = fy = fz = zero
                for m in range(len(table)):
                    if table[k, m] < 0:
                        continue
                    at = (first_term + table[k, m]) * 6 * row + z // 2
                    xx, yy = _load_doubled(spectra, at), _load_doubled(spectra, at + row)
                    zz = _load_doubled(spectra, at + 2 * row)
                    xy = _add_product(zero, sign_xy, _load_doubled(spectra, at + 3 * row))
                    xz = _add_product(zero, sign_xz, _load_doubled(spectra, at + 4 * row))
                    yz = _add_product(zero, sign_yz, _load_doubled(spectra, at + 5 * row))
                    at = 4 * m * plane + kx * width + z
                    w, gx = _load(waves, at), _load(waves, at + plane)
                    gy, gz = _load(waves, at + 2 * plane), _load(waves, at + 3 * plane)
                    dxx, dyy = _add_product(dxx, xx, w), _add_product(dyy, yy, w)
                    dzz, dxy = _add_product(dzz, zz, w), _add_product(dxy, xy, w)
                    dxz, dyz = _add_product(dxz, xz, w), _add_product(dyz, yz, w)
                    fx = _add_product(_add_product(_add_product(fx, xx, gx), xy, gy), xz, gz)
                    fy = _add_product(_add_product(_add_product(fy, xy, gx), yy, gy), yz, gz)
                    fz = _add_product(_add_product(_add_product(fz, xz, gx), yz, gy), zz, gz)
                for part, total in enumerate((dxx, dyy, dzz, dxy, dxz, dyz, fx, fy, fz)):
                    _store(out, (9 * k + part) * plane + kx * width + z, total)
