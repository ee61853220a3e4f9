"""The property suite for random mixtures, and small twins of the checks of `make verification`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spectralkin as sk
from spectralkin.collisions.surroundings import Composition
from tests.support import put_noise_in_place_of_rates, rates_and_projected_share, relative
from validation import mixtures
from validation.mixtures import thermal

both_schemes = pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
both_grids = pytest.mark.parametrize("kind", [sk.VelocityGrid, sk.AxisymmetricGrid])
kernels = pytest.mark.parametrize("kernel", ["landau", "cm2-plasma-2"])
seeds = st.integers(0, 2**32 - 1)
pytestmark = pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
# The share of the rates that their projection may be. The cubes here are coarse, to be quick, and
# need up to 0.02. Noise needs over 0.3.
PROJECTED = {sk.VelocityGrid: 0.05, sk.AxisymmetricGrid: 2e-3}


def random_mixture(seed, kind, scheme, kernel):
    """Two or three species, from an electron's mass to gold's."""
    rng = np.random.default_rng(seed)
    fewest = 14 if kind is sk.VelocityGrid else 22
    species = []
    for index, mass in enumerate(rng.choice([1 / 1836, 1, 2, 3, 12, 197], rng.integers(2, 4))):
        grid = kind(int(rng.integers(fewest, fewest + 5)), 5.5 / mass**0.5)
        species.append(sk.Species(f"s{index}", grid, mass, -1 if mass < 1 else rng.uniform(1, 3)))
    built = sk.Landau.from_plasma(0.3) if kernel == "landau" else sk.load_kernel(kernel, 0.3)
    return sk.MixtureOperator(species, built, scheme), rng, rng.choice([0.3, 2, None])


def free_axes(operator):
    """1 for each direction in which a state may drift, or differ from the others."""
    return np.array([1, 1, 1] if len(operator.species[0].grid.shape) == 3 else [1, 0, 0])


def random_states(operator, rng):
    free = free_axes(operator)
    states = {}
    for a in operator.species:
        means = rng.uniform(-0.5, 0.5, (2, 3)) * free / a.mass**0.5
        variances = rng.uniform(0.7, 1.1, (2, 3)) / a.mass
        state = sk.GaussianMixture([1, 1], means, np.where(free, variances, variances[:, 1:2]))
        states[a.name] = rng.uniform(0.1, 1) * state.on(a.grid)
    return states


def assert_conserves(operator, f, age, most_projected):
    """Gives the rates."""
    rates, projected = rates_and_projected_share(operator, f, age)
    totals = sizes = 0
    for a, rate in zip(operator.species, rates, strict=True):
        grid = a.grid
        invariants = (*grid.mesh[: free_axes(operator).sum()], sum(v**2 for v in grid.mesh))
        assert abs(grid.integrate(rate)) < 1e-13 * grid.integrate(abs(rate))
        totals += np.array([a.mass * grid.integrate(rate * each) for each in invariants])
        sizes += np.array([a.mass * grid.integrate(abs(rate * each)) for each in invariants])
    assert (abs(totals) < 1e-13 * sizes).all()
    assert projected < most_projected
    return dict(zip(f, rates, strict=True))


@both_grids
@both_schemes
@kernels
@given(seed=seeds)
def test_each_mass_and_the_totals_hold_with_little_projection_and_entropy_grows(
    kind, scheme, kernel, seed
):
    operator, rng, age = random_mixture(seed, kind, scheme, kernel)
    f = random_states(operator, rng)
    rates = assert_conserves(operator, f, age, PROJECTED[kind])
    assert sum(a.grid.integrate(np.log(f[a.name]) * rates[a.name]) for a in operator.species) < 0


@both_grids
@both_schemes
def test_noise_in_place_of_the_rates_fails_that_bound(kind, scheme, monkeypatch):
    operator, rng, age = random_mixture(0, kind, scheme, "landau")
    put_noise_in_place_of_rates(operator, monkeypatch)
    with pytest.raises(AssertionError):
        assert_conserves(operator, random_states(operator, rng), age, PROJECTED[kind])


@both_grids
@both_schemes
@kernels
@given(seed=seeds)
def test_maxwellians_of_one_temperature_and_velocity_stay(kind, scheme, kernel, seed):
    operator, rng, age = random_mixture(seed, kind, scheme, kernel)
    heat = rng.uniform(0.8, 1.2)
    mean = rng.uniform(-0.03, 0.03, 3) * free_axes(operator)
    f = {
        a.name: rng.uniform(0.1, 1)
        * sk.initial_state("maxwellian", temperature=heat / a.mass, mean=mean).on(a.grid)
        for a in operator.species
    }
    still = operator(f, age=age)
    moving = operator(random_states(operator, rng), age=age)
    assert all(abs(still[name]).max() < 1e-9 * abs(moving[name]).max() for name in f)


@both_grids
@kernels
@pytest.mark.parametrize("seed", range(3))
def test_finite_volume_keeps_rough_mixtures_positive_with_little_clipping(kind, kernel, seed):
    operator, rng, age = random_mixture(seed, kind, "finite-volume", kernel)
    f = {k: v * rng.integers(3, size=v.shape) for k, v in random_states(operator, rng).items()}
    for name, rate in operator(f, age=age).items():
        assert rate[f[name] == 0].min() >= -1e-14 * abs(rate).max()
    run = sk.solve(operator, f, [0, 0.3], age=age, tolerance=0.02)
    assert run.minimum.min() >= 0
    assert run.clipped_mass[-1] < 1e-4 * run.mass[0]
    assert np.diff(run.step_entropy).min() > 0
    assert np.ptp(run.energy) < 1e-12 * run.energy[0]


@both_grids
@both_schemes
@pytest.mark.parametrize("name", ["landau", "cm2-plasma-2"])
def test_one_species_split_in_two_is_the_same(kind, scheme, name):
    kernel = sk.Landau(0.5) if name == "landau" else sk.load_kernel(name, 1.0)
    assert mixtures.split_species(scheme, kernel, 20, kind) < 2e-3


@pytest.mark.parametrize(
    ("masses", "charges", "square", "temperature"),
    [
        ([1, 4], [1, 2], 0.6 / 1.5 + 0.4 * 4 / 0.5, (0.6 * 1.5 + 0.1 * 0.5) / 0.7),
        ([1, 1], [1, 1], 1 / 1.1, 1.1),  # one kind of ion, however it is split
    ],
)
def test_each_kind_of_ion_screens_at_its_own_temperature(masses, charges, square, temperature):
    species, states = thermal(masses, charges, [0.6, 0.4], [1.5, 0.5], 48)
    moments = [a.grid.moments(states[a.name]) for a in species]
    around = Composition(species).surroundings(
        np.array([[each.as_array()] for each in moments]),
        np.array([[each.temperature] for each in moments]),
    )
    assert around.inverse_debye**2 == pytest.approx(square, rel=1e-4)
    assert around.temperature == pytest.approx(temperature, rel=1e-4)


def test_the_mixtures_bkw_rate_converges_at_each_schemes_order():
    assert mixtures.mixture_bkw("spectral", 32) < 1e-5
    coarse, fine = (mixtures.mixture_bkw("finite-volume", points) for points in (32, 48))
    assert np.log(coarse / fine) / np.log(1.5) > 3.5


@both_grids
@both_schemes
@pytest.mark.parametrize("ratio", [2, 100, 3670, 359_000])
def test_temperatures_meet_at_the_formularys_rate(kind, scheme, ratio):
    assert abs(mixtures.first_heating(scheme, ratio, 24, kind)) < 2e-3


@both_grids
def test_electrons_and_deuterons_reach_one_temperature(kind):
    run = mixtures.electrons_and_deuterons("spectral", 16, kind)
    assert [each.temperature[-1] for each in run.species.values()] == pytest.approx(
        [1.5, 1.5], rel=2e-3
    )
    assert np.ptp(run.energy) < 1e-11 * run.energy[0]


def test_the_conductivity_is_spitzer_and_harms():
    assert abs(mixtures.conductivity("spectral", 1, 20)) < 0.05


def test_named_species_in_physical_units_share_heat_at_the_formularys_rate(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(
        "plasma: {density: 1e20 cm^-3, temperature: 1 keV}\nkernel: landau\n"
        "species:\n  D: {density: 1e20 cm^-3, initial: {name: maxwellian, temperature: 1.2 keV}}\n"
        "  C+4: {density: 1e18 cm^-3}\ngrid: {points: 24}\ntimes: [0, 0.5 ps]\n"
    )
    assert cli("run", "c.yaml")[0] == 0
    carbon = sk.load_run("c.h5").species["C+4"].temperature
    # The Formulary's ν and ion–ion logarithm, with masses in grams and temperatures in eV.
    m, other = 12 * 1.66e-24, 2.014 * 1.66e-24
    logarithm = 23 - np.log(4 * 14 / (12 * 1200 + 2 * 1000) * (1e20 / 1200 + 16e18 / 1000) ** 0.5)
    rate = 1.8e-19 * (m * other) ** 0.5 * 16 * 1e20 * logarithm / (m * 1200 + other * 1000) ** 1.5
    assert carbon[1] - carbon[0] == pytest.approx(0.2 * rate * 0.5e-12, rel=0.15)
    assert cli("plot", "c.h5")[0] == 0
    assert (
        "no Boltzmann operator for mixtures"
        in cli("run", "c.yaml", "--set", "kernel=hard-spheres")[2]
    )


@both_grids
def test_a_mixtures_run_survives_its_file(kind, tmp_path):
    operator, rng, _ = random_mixture(1, kind, "spectral", "landau")
    run = sk.solve(operator, random_states(operator, rng), [0, 0.01])
    sk.save_run(run, tmp_path / "r.h5")
    for name, each in sk.load_run(tmp_path / "r.h5").species.items():
        assert relative(each.f, run.species[name].f) == 0


@both_grids
@both_schemes
@pytest.mark.parametrize(("speed", "half_width"), [(24, 40), (300, 310)])
def test_a_trace_of_fast_ions_on_a_coarse_grid_leaves_the_plasma_as_it_is(
    kind, scheme, speed, half_width
):
    kernel = sk.load_kernel("cm2-plasma-2", 1.0)
    slow = sk.Species("slow", kind(18, 5.5))
    fast = kind(16, half_width)
    f = sk.initial_state("bi-maxwellian", ratios=[1.2, 1, 1]).on(slow.grid)
    thin = sk.initial_state("maxwellian", density=1e-12, mean=[speed, 0, 0], temperature=25)
    beam = thin.on(fast)
    both = sk.MixtureOperator([slow, sk.Species("fast", fast)], kernel, scheme)
    alone = sk.MixtureOperator([slow], kernel, scheme)({"slow": f})["slow"]
    assert relative(both({"slow": f, "fast": beam})["slow"], alone) < 1e-5
