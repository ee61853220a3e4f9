"""The implicit equation of the collisions, x = b + weight · C(x)."""

import functools

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.collisions.implicit import Accuracy, filtered_norm, solve_implicit
from spectralkin.collisions.response import Conditions

GRIDS = {
    "cube": lambda half_width: sk.VelocityGrid(16, half_width),
    "axisymmetric": lambda half_width: sk.AxisymmetricGrid(24, half_width),
}
SCHEMES = ("spectral", "finite-volume")
EVERY_KIND = pytest.mark.parametrize(
    ("shape", "scheme"), [(shape, scheme) for shape in GRIDS for scheme in SCHEMES]
)
STRENGTH = 1.5 * np.sqrt(np.pi)  # Landau's collision time is then 1


@functools.cache
def alone(shape, scheme, threads=1):
    return sk.CollisionOperator(GRIDS[shape](5.5), sk.Landau(STRENGTH), scheme, threads)


@functools.cache
def mixture(shape, scheme):
    light = sk.Species("light", GRIDS[shape](5.5))
    heavy = sk.Species("heavy", GRIDS[shape](2.75), mass=4)
    return sk.MixtureOperator([light, heavy], sk.Landau(STRENGTH), scheme)


def bell(species, density=1.0, drift=0.0, along=1.0, across=1.0):
    """A bi-Maxwellian with these temperatures, as a batch of one cell."""
    vx, *others = species.lattice.velocities
    energy = (vx - drift) ** 2 / along + sum(v**2 for v in others) / across
    f = np.exp(-species.mass * energy / 2)
    return density * f[None] / (f @ species.lattice.weights)


def moments(species, f):
    return species.grid.moments(f.reshape(species.grid.shape))


def norm(species, f):
    return np.sqrt(f**2 @ species.lattice.weights)


def solved(operator, b, weight, error=1e-4, most=40, conditions=Conditions()):  # noqa: B008
    known = operator.evaluate(b, conditions)
    return solve_implicit(operator, b, weight, conditions, known, Accuracy(0.0, error, most))


@EVERY_KIND
def test_it_finds_the_state_that_b_was_made_from(shape, scheme):
    operator = alone(shape, scheme)
    (species,) = operator.species
    x = bell(species, drift=0.2, along=1.1, across=0.95)
    (rate,) = operator.evaluate([x], Conditions()).rates
    b = x - 0.5 * rate
    solution = solved(operator, [b], 0.5, error=1e-5)
    (found,), (found_rate,), _ = solution.evaluation
    assert norm(species, b - x) > 1e-2 * norm(species, x)
    assert solution.miss <= 1
    assert norm(species, found - x) < 1e-5 * norm(species, x)
    assert norm(species, found_rate - rate) < 1e-3 * norm(species, rate)


@EVERY_KIND
@pytest.mark.parametrize("weight", [1e3, 1e9])
def test_a_very_long_step_reaches_the_common_maxwellian_in_few_evaluations(shape, scheme, weight):
    operator = mixture(shape, scheme)
    light, heavy = operator.species
    b = [bell(light, along=1.3, across=1.05), bell(heavy, density=0.5, drift=0.15, along=0.8)]
    solution = solved(operator, b, weight, error=1e-3)
    drift = 0.5 * 4 * 0.15 / 3
    energy = (1.3 + 2 * 1.05) / 2 + 0.5 * (0.8 + 2 + 4 * 0.15**2) / 2
    temperature = (energy - 3 * drift**2 / 2) / (1.5 * 1.5)
    assert solution.miss <= 1
    assert solution.evaluations <= 12
    for species, density, x in zip(operator.species, (1, 0.5), solution.evaluation.states):  # noqa: B905
        expected = bell(species, density, drift, temperature, temperature)
        assert norm(species, x - expected) < 2e-3 * norm(species, expected)


@EVERY_KIND
@pytest.mark.parametrize("most", [1, 4])
def test_it_conserves_however_early_it_stops_and_says_that_it_missed(shape, scheme, most):
    operator = mixture(shape, scheme)
    light, heavy = operator.species
    b = [bell(light, along=1.5, across=0.8), bell(heavy, density=0.3, drift=0.5)]
    solution = solved(operator, b, 30.0, error=1e-12, most=most)
    gains = [
        species.mass * moments(species, x - given).as_array()
        for species, x, given in zip(operator.species, solution.evaluation.states, b, strict=True)
    ]
    assert solution.evaluations == most
    assert 1 < solution.miss < np.inf
    assert solution.error == pytest.approx(1e-12 * solution.miss)
    assert abs(gains[0][1]) > 0.01
    assert abs(np.array([gains[0][0], gains[1][0], *sum(gains)])).max() < 1e-13


@pytest.mark.parametrize("shape", GRIDS)
def test_finite_volume_stays_positive_beside_empty_velocities(shape):
    operator = alone(shape, "finite-volume")
    (species,) = operator.species
    b = bell(species) * (species.lattice.velocities[0] > -0.5)
    solution = solved(operator, [b], 0.3, error=1e-3)
    (x,) = solution.evaluation.states
    assert solution.miss <= 1
    assert x.min() >= 0
    assert solution.clipped < 1e-3
    assert abs(moments(species, x - b).as_array()).max() < 1e-13


@EVERY_KIND
def test_a_cell_does_not_depend_on_its_batch_or_on_the_threads(shape, scheme):
    operator = alone(shape, scheme)
    (species,) = operator.species
    cells = [bell(species, 10.0**k, along=1 + 0.2 * (k + 2)) for k in (-2, -1, 0, 1)]
    batch = np.vstack(cells * (1 if shape == "cube" else 8))
    together = solved(alone(shape, scheme, threads=2), [batch], 1.0)
    assert len(set(together.evaluations)) > 2
    for index, cell in enumerate(cells):
        single = solved(operator, [cell], 1.0)
        assert single.evaluations == together.evaluations[index]
        assert (single.evaluation.states[0] == together.evaluation.states[0][index]).all()


@pytest.mark.parametrize("scheme", SCHEMES)
def test_empty_and_broken_cells_are_told_apart_and_spoil_no_other(scheme):
    operator = alone("axisymmetric", scheme)
    (species,) = operator.species
    conditions = Conditions(vacuum=1e-10)
    states = np.vstack([bell(species, density, along=1.4) for density in (1, 1e-12, 0, 1)])
    known = operator.evaluate([states], conditions)
    b = states.copy()
    b[3, 100] = np.nan
    before = [each.copy() for each in (b, *known.states, *known.rates)]
    solution = solve_implicit(operator, [b], 1e12, conditions, known, Accuracy(0.0, 1e-3, 20))
    (x,) = solution.evaluation.states
    assert (solution.miss[:3] <= 1).all()
    assert not np.isfinite(solution.miss[3])
    assert (x[1:3] == b[1:3]).all()
    assert norm(species, x[0] - bell(species, along=3.4 / 3, across=3.4 / 3)) < 1e-3
    for kept, given in zip(before, (b, *known.states, *known.rates), strict=True):
        np.testing.assert_array_equal(kept, given)


@pytest.mark.parametrize("weight", [1e-3, 1.0, 100.0])
def test_the_filtered_norm_is_near_the_true_one(weight):
    operator = alone("axisymmetric", "spectral")
    (species,) = operator.species
    state = bell(species)
    at = operator.evaluate([state], Conditions())
    nudged = state + 1e-4 * np.eye(state.size)
    jacobian = (operator.evaluate([nudged], Conditions()).rates[0] - at.rates[0]).T / 1e-4
    defect = bell(species, along=1.1, across=0.95) - state
    true = np.linalg.solve(np.eye(state.size) - weight * jacobian, defect[0])
    found = filtered_norm(operator, [defect], at, weight, np.array([2.0]))
    assert 0.8 < found / (2 * norm(species, true)) < 3


@pytest.mark.parametrize("weight", [0.01, 100.0])
def test_a_cell_is_evaluated_only_as_often_as_its_error_asks(weight):
    """Stages push three cells: not at all, steadily, and ever harder."""
    operator = alone("axisymmetric", "finite-volume")
    (species,) = operator.species
    f = np.vstack([bell(species)] * 3)
    push = 0.02 * (bell(species, along=1.1, across=0.95) - bell(species))

    def march(accuracy):
        known = operator.evaluate([f], Conditions())
        evaluations = 0
        for stage in range(100):
            b = known.states[0] + push * [[0], [1], [1 + stage / 100]]
            solution = solve_implicit(operator, [b], weight, Conditions(), known, accuracy)
            known = solution.evaluation
            evaluations += solution.evaluations
        return known.states[0] - f, evaluations

    found, evaluations = march(Accuracy(0.05, 1e-6, 25))
    expected, _ = march(Accuracy(0.0, 1e-8, 25))
    assert evaluations[0] < 10
    assert evaluations[1] < 80
    assert (norm(species, found - expected)[1:] < 0.02 * norm(species, expected)[1:]).all()
