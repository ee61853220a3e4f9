"""Collisions on lattices that are scaled in each cell, against the same f on a true grid."""

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.collisions.response import Conditions
from spectralkin.kernels.stanton_murillo import StantonMurillo
from tests.support import anisotropic, relative

SCALES = np.array([0.7, 1.6])
KERNELS = {
    "landau": lambda: sk.Landau.from_plasma(0.3),
    "stanton-murillo": lambda: StantonMurillo(1.0),
    "cm1": lambda: sk.CM1(lambda u: 1 / (1 + u**2)),
    "cm2": lambda: sk.CM2(anisotropic),
    "cm2-plasma-2": lambda: sk.load_kernel("cm2-plasma-2", 1.0),
}
PARTICLES = [(1.0, 1.0), (3.0, 2.0)]  # mass and charge


def rings(half_width):
    return sk.AxisymmetricGrid((20, 10), half_width)


def cube(half_width):
    return sk.VelocityGrid(12, half_width)


def grids_of(grid_of, count, scale=1.0):
    return [grid_of(5 * scale / mass**0.5) for mass, _ in PARTICLES[:count]]


def operator_of(grids, kernel, scheme):
    if len(grids) == 1:
        return sk.CollisionOperator(grids[0], kernel, scheme)
    species = [sk.Species(str(a), grid, *PARTICLES[a]) for a, grid in enumerate(grids)]
    return sk.MixtureOperator(species, kernel, scheme)


def states_on(grids, cells):
    states = []
    for grid, (mass, _) in zip(grids, PARTICLES, strict=False):
        placing = {"temperature": 1 / mass**0.8, "mean": [0.3 / mass**2, 0, 0]}
        f = sk.initial_state("bi-maxwellian", ratios=[1.5, 1, 1], **placing).on(grid)
        states.append(np.tile(f.ravel(), (cells, 1)))
    return states


@pytest.mark.parametrize(
    ("name", "grid_of", "scheme", "count", "follows_cell"),
    [
        ("landau", rings, "finite-volume", 2, True),
        ("landau", cube, "spectral", 1, False),
        ("stanton-murillo", rings, "spectral", 2, True),
        ("cm1", rings, "spectral", 1, False),
        ("cm1", cube, "finite-volume", 2, True),
        ("cm2", rings, "finite-volume", 1, False),
        ("cm2-plasma-2", rings, "finite-volume", 2, True),
        ("cm2-plasma-2", rings, "spectral", 1, False),
        ("cm2-plasma-2", cube, "spectral", 2, True),
    ],
)
def test_a_cell_in_a_frame_collides_as_on_a_scaled_grid(name, grid_of, scheme, count, follows_cell):
    lattices = grids_of(grid_of, count)
    operator = operator_of(lattices, KERNELS[name](), scheme)
    g = states_on(lattices, len(SCALES))
    found = operator.evaluate(g, Conditions(2.0, follows_cell, scales=SCALES))
    for cell, scale in enumerate(SCALES):
        true = operator.on(grids_of(grid_of, count, scale))
        expected = true.evaluate([each[:1] / scale**3 for each in g], Conditions(2.0, follows_cell))
        for rate, true_rate in zip(found.rates, expected.rates, strict=True):
            assert relative(rate[cell], scale**3 * true_rate[0]) < 1e-4
        for own, true_own in zip(found.response[:4], expected.response, strict=False):
            np.testing.assert_allclose(own[cell], true_own[0], rtol=1e-4)


def test_an_operator_on_other_grids_is_the_one_that_is_built_for_them():
    kernel = KERNELS["cm2-plasma-2"]()
    first = operator_of(grids_of(rings, 2), kernel, "spectral")
    grids = [sk.AxisymmetricGrid((24, 8), 6.0), sk.AxisymmetricGrid((16, 12), 3.0)]
    states = states_on(grids, 1)
    given = Conditions(2.0, True)
    moved = first.on(grids, "finite-volume").evaluate(states, given)
    built = operator_of(grids, kernel, "finite-volume").evaluate(states, given)
    assert np.array_equal(np.hstack(moved.rates), np.hstack(built.rates))
    assert (first.scheme, first.species[0].grid) == ("spectral", rings(5.0))


def test_fresh_cells_replace_their_rows_of_an_evaluation():
    operator = sk.CollisionOperator(rings(5.0), sk.Landau(1.0))
    (f,) = states_on([operator.grid], 3)
    changed = f * [[1], [2], [1]]
    old = operator.evaluate([f], Conditions())
    found = old.with_cells(np.array([1]), operator.evaluate([changed[1:2]], Conditions()))
    expected = operator.evaluate([changed], Conditions())
    assert np.array_equal(found.rates[0], expected.rates[0])
    assert np.array_equal(found.response.slow, expected.response.slow)
    assert np.array_equal(old.states[0][1], f[0])


def test_a_cell_with_its_own_kernel_and_frame_does_not_depend_on_its_batch():
    grids = grids_of(rings, 2)
    operator = operator_of(grids, KERNELS["cm2-plasma-2"](), "finite-volume")
    states = states_on(grids, 11)
    given = Conditions(np.linspace(1, 9, 11), True, scales=np.linspace(0.5, 2, 11))
    together = operator.evaluate(states, given)
    alone = operator.evaluate([each[9:10] for each in states], given.of_cells(slice(9, 10)))
    assert np.array_equal(np.hstack(alone.rates)[0], np.hstack(together.rates)[9])
