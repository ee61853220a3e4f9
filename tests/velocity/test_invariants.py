import numpy as np
import pytest

import spectralkin as sk
from spectralkin.velocity.invariants import add_moments, invariants, make_positive
from spectralkin.velocity.maxwellian import common_maxwellians, maxwellians

GRIDS = [sk.VelocityGrid(20, 6.0), sk.AxisymmetricGrid((28, 12), range=(-5, 9), radius=6.5)]
on_each_grid = pytest.mark.parametrize("grid", GRIDS, ids=["cube", "axisymmetric"])


def gaussian(grid, density, drift, variance):
    vx, *others = grid.mesh
    square = (vx - drift) ** 2 + sum(v**2 for v in others)
    values = density * np.exp(-square / (2 * variance)) / (2 * np.pi * variance) ** 1.5
    return values.reshape(1, -1)


@on_each_grid
def test_a_maxwellian_is_found_from_its_exact_moments(grid):
    exact = np.array([[2, 2 * 0.5, 0, 0, 2 * (0.5**2 + 3 * 0.8) / 2]])
    f = gaussian(grid, 2, 0.5, 0.8)
    assert invariants(f, grid.lattice) == pytest.approx(exact, abs=1e-6)
    assert maxwellians(grid.lattice, exact).values() == pytest.approx(f, abs=1e-6)


@on_each_grid
def test_maxwellians_have_their_invariants_even_where_they_are_cut_off(grid):
    f = np.vstack(
        [gaussian(grid, 1, 4, 3), gaussian(grid, 1e-30, -2, 0.3), gaussian(grid, 0, 0, 1)]
    )
    f *= np.random.default_rng(0).uniform(0.5, 1.5, f.shape)
    wanted = invariants(f, grid.lattice)
    found = invariants(maxwellians(grid.lattice, wanted).values(), grid.lattice)
    assert (abs(found - wanted) <= 1e-13 * wanted[:, 4:]).all()


@on_each_grid
def test_common_maxwellians_share_the_heat_and_the_momentum(grid):
    states = [gaussian(grid, 1, 1, 1.2), gaussian(grid, 0.5, -1, 0.5)]
    given = np.array([invariants(f, grid.lattice) for f in states])
    light, heavy = common_maxwellians([grid.lattice] * 2, [1, 2], given)
    temperature = (1.5 * 1.2 + 0.75 * 1.0 + 0.5 + 0.5) / (1.5 * 1.5)
    assert light.values() == pytest.approx(gaussian(grid, 1, 0, temperature), abs=1e-4)
    assert heavy.values() == pytest.approx(gaussian(grid, 0.5, 0, temperature / 2), abs=1e-4)


@on_each_grid
def test_added_moments_are_exact(grid):
    weight = gaussian(grid, 1, 2, 0.4) * np.random.default_rng(0).uniform(0, 1, grid.lattice.size)
    wanted = invariants(gaussian(grid, 0.3, 1, 1) * weight, grid.lattice)
    added = np.zeros_like(weight)
    add_moments(added, weight, wanted, grid.lattice)
    assert invariants(added, grid.lattice) == pytest.approx(wanted, abs=1e-16)


@on_each_grid
def test_clipping_keeps_the_invariants_and_changes_f_by_about_what_was_negative(grid):
    given = gaussian(grid, 1, 0, 1) + 1e-7 * np.random.default_rng(0).normal(size=grid.lattice.size)
    f = given.copy()
    (clipped,) = make_positive(f, grid.lattice)
    assert f.min() >= 0
    assert clipped == pytest.approx(-np.minimum(given[0], 0) @ grid.lattice.weights)
    assert invariants(f, grid.lattice) == pytest.approx(invariants(given, grid.lattice), abs=1e-14)
    assert abs(f - given)[0] @ grid.lattice.weights < 20 * clipped
