"""The tiled products, against numpy's."""

import itertools

import numpy as np
import pytest

from spectralkin.velocity.cube.fields.products import transform


@pytest.mark.parametrize("real", [np.float64, np.float32])
def test_a_transform_is_a_matrix_along_each_axis_and_writes_nothing_else(real):
    rng = np.random.default_rng(0)
    for old, new in itertools.product([3, 4, 7, 8, 18], [8, 9, 15, 16, 21, 35]):
        cubes = rng.normal(size=(2, old, old, old)).astype(real)
        matrices = rng.normal(size=(3, old, new)).astype(real)
        rooms = np.full((3, max(old, new) ** 3), np.nan, real)
        out = np.full((4, new**3), np.nan, real)
        transform(cubes.reshape(2, -1), matrices, rooms[:2], out[1:-1])
        exact = np.einsum("nxyz,xa,yb,zc->nabc", cubes.astype(float), *matrices, optimize=True)
        error = abs(out[1:-1] - exact.reshape(2, -1)).max()
        assert error < 20 * np.finfo(real).eps * abs(exact).max()
        assert np.isnan(out[[0, -1]]).all()
        assert np.isnan(rooms[2]).all()


@pytest.mark.parametrize("sizes", [(700, 729, 512), (729, 700, 512), (729, 729, 500)])
def test_arrays_that_do_not_fit_are_refused(sizes):
    cubes, rooms, out = (np.zeros((2, size)) for size in sizes)
    with pytest.raises(ValueError, match="do not fit"):
        transform(cubes, np.zeros((3, 9, 8)), rooms, out)


@pytest.mark.parametrize(("old", "new"), [(2, 8), (8, 3)])
def test_matrices_smaller_than_a_tile_are_refused(old, new):
    cubes, rooms, out = (np.zeros((2, size**3)) for size in (old, 8, new))
    with pytest.raises(ValueError, match="smaller than a tile"):
        transform(cubes, np.zeros((3, old, new)), rooms, out)
