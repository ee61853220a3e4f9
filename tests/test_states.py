import numpy as np
import pytest
from scipy.stats import chi2

import spectralkin as sk
from spectralkin.plasma.states import STATES

NAMED = [(name, {}) for name in STATES if name not in ("gaussian-mixture", "random")]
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
        ("gaussian-mixture", MIXTURE | {"weights": [1]}, "shapes"),
    ],
)
def test_a_bad_state_names_its_cause(name, parameters, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.initial_state(name, **parameters)
