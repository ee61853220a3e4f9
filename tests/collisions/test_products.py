"""The tiled products, against numpy's."""

import itertools

import numpy as np
import pytest

from spectralkin.velocity.cube.fields.products import transform


@pytest.mark.parametrize("parities", [1, 2])
def test_a_transform_is_a_matrix_along_each_axis_and_writes_nothing_else(parities):
    rng = np.random.default_rng(0)
    for old, new in itertools.product([1, 2, 3, 7, 8, 9, 18, 21], repeat=2):
        cubes = rng.normal(size=(16, old, old, old))
        matrices = rng.normal(size=(3, parities, old, new))
        rooms, out = np.full((3, max(old, new) ** 3), np.nan), np.full((18, new**3), np.nan)
        transform(cubes.reshape(16, -1), matrices, rooms[:2], out[1:-1])
        kinds = itertools.cycle(itertools.product(range(parities), repeat=3))
        for cube, found, kind in zip(cubes, out[1:-1], kinds, strict=False):
            factors = [cube, *matrices[range(3), kind]]
            exact, sizes = (
                np.einsum("xyz,xa,yb,zc", *each, optimize=True).ravel()
                for each in (factors, map(abs, factors))
            )
            assert (abs(found - exact) < 1e-14 * sizes).all()
        assert np.isnan(out[[0, -1]]).all()
        assert np.isnan(rooms[2]).all()


@pytest.mark.parametrize("sizes", [(700, 729, 512), (729, 700, 512), (729, 729, 500)])
def test_arrays_that_do_not_fit_are_refused(sizes):
    cubes, rooms, out = (np.zeros((2, size)) for size in sizes)
    with pytest.raises(ValueError, match="do not fit"):
        transform(cubes, np.zeros((3, 1, 9, 8)), rooms, out)
