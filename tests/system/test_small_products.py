"""The tiled products, against numpy's."""

import itertools

import numpy as np
import pytest

from spectralkin.system.compiled import compiled
from spectralkin.system.small_products import multiply


@compiled
def product(a, b, out):
    multiply(a, b, out)


@pytest.mark.parametrize(("real", "order"), [(float, "C"), (float, "F"), (np.float32, "F")])
def test_a_product_is_numpys_and_writes_nothing_else(real, order):
    rng = np.random.default_rng(0)
    widths = [1, 3, 4, 5, 8, 9, 13, 16, 21, 35]
    for height, depth, width in itertools.product([2, 7, 8, 9, 32, 35, 70], [2, 18], widths):
        a = rng.normal(size=(height, depth)).astype(real, order)
        b = rng.normal(size=(depth, width)).astype(real)
        out = np.full((3, height, width), np.nan, real)
        product(a, b, out[1])
        error = abs(out[1] - a.astype(float) @ b)
        assert (error <= depth * np.finfo(real).eps * (abs(a) @ abs(b))).all()
        assert np.isnan(out[[0, 2]]).all()
