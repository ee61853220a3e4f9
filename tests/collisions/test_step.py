"""One implicit step of the collisions, as a caller's own solver takes it."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import spectralkin as sk
from tests.support import relative

GRID = sk.AxisymmetricGrid((24, 12), 5.5)
SKEWED = sk.initial_state("bi-maxwellian", ratios=[2, 1, 1]).on(GRID)


@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
def test_it_is_of_second_order_while_the_kernel_ages(scheme):
    operator = sk.CollisionOperator(GRID, sk.load_kernel("cm2-plasma-2", 1.0), scheme)

    def rate(time, f):
        return operator(f.reshape(GRID.shape), age=1 + time).ravel()

    exact = solve_ivp(rate, (0, 1), SKEWED.ravel(), rtol=1e-7, atol=1e-10).y[:, -1]
    errors = []
    for count in (2, 4, 8):
        f = SKEWED
        for index in range(count):
            f = operator.step(f, 1 / count, age=1 + index / count)
        errors.append(relative(f.ravel(), exact))
    assert np.log2(errors[:-1]) - np.log2(errors[1:]) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
def test_a_very_long_step_of_a_mixture_conserves_and_ends_at_one_temperature(scheme):
    light = sk.Species("light", sk.AxisymmetricGrid((32, 16), 7.0))
    heavy = sk.Species("heavy", sk.AxisymmetricGrid((32, 16), 3.0), mass=4)
    f = {
        "light": sk.initial_state("bi-maxwellian", ratios=[3, 1, 1]).on(light.grid) / 2,
        "heavy": sk.initial_state("maxwellian", temperature=0.1).on(heavy.grid),
    }
    found = sk.MixtureOperator([light, heavy], sk.Landau(1.0), scheme).step(f, 1e9)
    energies = [
        sum(a.mass * a.grid.moments(each[a.name]).energy for a in (light, heavy))
        for each in (f, found)
    ]
    assert energies[1] == pytest.approx(energies[0], rel=1e-12)
    for a, density in ((light, 0.5), (heavy, 1.0)):
        expected = density * sk.initial_state("maxwellian", temperature=0.6 / a.mass).on(a.grid)
        assert relative(found[a.name], expected) < 1e-3


def test_each_cell_has_its_own_age_and_screening():
    ages, kappas = [0.5, 30.0], [0.3, 1.5]
    batch = np.array([SKEWED, 2 * SKEWED])
    operator = sk.CollisionOperator(GRID, sk.load_kernel("cm2-plasma-2", 1.0))
    found = operator.step(batch, 0.5, local=True, age=ages, screening=kappas)
    for f, new, age, kappa in zip(batch, found, ages, kappas, strict=True):
        own = sk.CollisionOperator(GRID, sk.load_kernel("cm2-plasma-2", 1.0, kappa))
        assert relative(new - f, own.step(f, 0.5, local=True, age=age) - f) < 2e-3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": -1}, "dt must be"),
        ({"dt": 1, "age": [1, 2, 3]}, "one for each cell"),
        ({"dt": 1, "age": np.nan}, "The age must be"),
        ({"dt": 1, "screening": 1.0}, "belongs to a plasma"),
    ],
)
def test_it_names_what_is_wrong_with_its_input(options, message):
    with pytest.raises(sk.InputError, match=message):
        sk.CollisionOperator(GRID, sk.Landau(1.0)).step(np.array([SKEWED] * 2), **options)
