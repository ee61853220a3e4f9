import numpy as np
import pytest
from scipy.stats import chi2

import spectralkin as sk
from spectralkin.plasma.states import STATES

NAMED = [(name, {}) for name in STATES if name not in ("gaussian-mixture", "random", "shell")]
NAMED += [("shell", {"width": 0.3})]
NAMED += [("random", {"seed": seed}) for seed in range(6)]
MIXTURE = {"weights": [1, 3], "means": [[1, 0, 0], [0, -1, 0]], "covariances": [0.5, [1, 0.4, 0.7]]}


@pytest.mark.parametrize(("name", "parameters"), NAMED)
def test_named_states_are_centred_at_unit_mass_and_temperature(name, parameters):
    grid = sk.VelocityGrid(72, 7.0)
    moments = grid.moments(sk.initial_state(name, **parameters).on(grid))
    assert moments.as_array() == pytest.approx([1, 0, 0, 0, 1.5], abs=6e-3)


@pytest.mark.parametrize(("name", "parameters"), [*NAMED, ("gaussian-mixture", MIXTURE)])
def test_samples_follow_the_density(name, parameters):
    state, count = sk.initial_state(name, **parameters), 100_000
    bins, fine = sk.VelocityGrid(12, 4.0), sk.VelocityGrid(84, 4.0)
    expected = state.on(fine).reshape([12, 7] * 3).sum(axis=(1, 3, 5)) * fine.cell_volume * count
    found = bins.histogram(state.sample(count, np.random.default_rng(1))) * bins.cell_volume * count
    used = expected > 10
    statistic = ((found - expected)[used] ** 2 / expected[used]).sum()
    assert statistic < chi2.ppf(0.9999, used.sum())


def test_the_uniform_density_is_level_inside_the_cube_and_zero_outside():
    values = sk.initial_state("uniform").density(np.array([0, 1.7, 1.75]), np.zeros(3), np.zeros(3))
    assert values == pytest.approx([12**-1.5, 12**-1.5, 0])


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("trimodl", {}, "Did you mean 'trimodal'"),
        ("maxwellian", {"temprature": 1}, "Did you mean 'temperature'"),
        ("maxwellian", {"temperature": -1}, "positive"),
        ("bkw", {"k": 0.2}, "0.6"),
        ("shell", {"energy": 2, "speed": 2}, "not both"),
        ("shell", {"energy": 2, "temperature": 2}, "only one"),
        ("shell", {"speed": -1}, "positive"),
        ("gaussian-mixture", MIXTURE | {"weights": [1]}, "shapes"),
    ],
)
def test_a_bad_state_names_its_cause(name, parameters, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.initial_state(name, **parameters)


RINGS = sk.AxisymmetricGrid(points=(40, 20), range=(-6, 8), radius=7)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("maxwellian", {"temperature": [1.6, 0.7, 0.7]}),
        ("bi-maxwellian", {"ratios": [2, 1, 1]}),
        ("bkw", {"k": 0.7}),
        ("shell", {}),
    ],
)
def test_a_symmetric_state_has_its_moments_on_an_axisymmetric_grid(name, parameters):
    f = sk.initial_state(name, density=2, mean=[1, 0, 0], **parameters).on(RINGS)
    assert RINGS.moments(f).as_array() == pytest.approx([2, 2, 0, 0, 4], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("maxwellian", {"mean": [0, 1e-4, 0]}, "moves across x"),
        ("bkw", {"mean": [0, 0, 1]}, "moves across x"),
        ("bi-maxwellian", {}, "along y is 4 times that along z"),
        *((name, {}, "angle") for name in ("trimodal", "uniform", "double-well")),
    ],
)
def test_an_axisymmetric_grid_refuses_any_other_state(name, parameters, cause):
    with pytest.raises(sk.InputError, match=f"not symmetric about x.*{cause}"):
        sk.initial_state(name, **parameters).on(RINGS)


@pytest.mark.parametrize("grid", [RINGS, sk.VelocityGrid(24, 6.0)])
@pytest.mark.parametrize("given", [{"energy": 8}, {"speed": 4}, {"speed": 4, "width": 0.4}])
def test_a_shell_has_one_speed_and_its_exact_energy(grid, given):
    f = sk.initial_state("shell", **given).on(grid)
    assert f.min() >= 0
    assert grid.moments(f).as_array() == pytest.approx([1, 0, 0, 0, 8], abs=1e-12)
    speed = np.sqrt(sum(v**2 for v in grid.mesh))
    spread = np.sqrt(16 - grid.integrate(f * speed) ** 2)
    assert spread == pytest.approx(given.get("width", grid.spacing), rel=0.03)
    assert grid.integrate(f * grid.mesh[0] ** 2) == pytest.approx(16 / 3, rel=2e-3)


def test_a_shell_beyond_the_grid_is_refused():
    with pytest.raises(sk.InputError, match="of a shell of speed 9"):
        sk.initial_state("shell", speed=9).on(RINGS)
