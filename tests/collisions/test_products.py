"""The tiled products, against numpy's."""

import itertools

import numpy as np
import pytest

from spectralkin.velocity.cube.fields.products import transform


@pytest.mark.parametrize("real", [np.float64, np.float32])
def test_a_transform_is_a_matrix_along_each_axis_and_writes_nothing_else(real):
    rng = np.random.default_rng(0)
    for old, new in itertools.product([1, 2, 3, 7, 8, 18], [1, 3, 4, 5, 8, 9, 13, 16, 21, 35]):
        cubes = rng.normal(size=(2, old, old, old)).astype(real)
        matrices = rng.normal(size=(3, old, new)).astype(real)
        out = np.full((4, new**3), np.nan, real)
        transform(cubes.reshape(2, -1), matrices, out[1:-1])
        exact = np.einsum("nxyz,xa,yb,zc->nabc", cubes.astype(float), *matrices, optimize=True)
        sizes = np.einsum("nxyz,xa,yb,zc->nabc", abs(cubes), *abs(matrices), optimize=True)
        assert (abs(out[1:-1].reshape(exact.shape) - exact) < 8 * np.finfo(real).eps * sizes).all()
        assert np.isnan(out[[0, -1]]).all()


@pytest.mark.parametrize("sizes", [(700, 512), (729, 500)])
def test_arrays_that_do_not_fit_are_refused(sizes):
    cubes, out = (np.zeros((2, size)) for size in sizes)
    with pytest.raises(ValueError, match="cannot reshape"):
        transform(cubes, np.zeros((3, 9, 8)), out)
