"""The property suite for random mixtures, and small twins of the checks of `make verification`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spectralkin.collisions.equilibrium import equilibrium, moment_sums

import spectralkin as sk
from spectralkin.collisions.pairs import Surroundings
from tests.support import relative
from validation import mixtures
from validation.mixtures import thermal

SCHEMES = ["spectral", "finite-volume"]
both_schemes = pytest.mark.parametrize("scheme", SCHEMES)
kernels = pytest.mark.parametrize("kernel", ["landau", "cm2-plasma"])
seeds = st.integers(0, 2**32 - 1)
pytestmark = pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")


def random_mixture(seed, scheme, kernel):
    """Two or three species, from an electron's mass to gold's."""
    rng = np.random.default_rng(seed)
    masses = rng.choice([1 / 1836, 1, 2, 3, 12, 197], rng.integers(2, 4))
    species = [
        sk.Species(
            f"s{i}",
            sk.VelocityGrid(int(rng.integers(14, 19)), 5.5 / m**0.5),
            m,
            -1 if m < 1 else rng.uniform(1, 3),
        )
        for i, m in enumerate(masses)
    ]
    built = sk.Landau.from_plasma(0.3) if kernel == "landau" else sk.load_kernel(kernel, 0.3)
    return sk.MixtureOperator(species, built, scheme), rng, rng.choice([0.3, 2, None])


def random_states(operator, rng):
    return {
        a.name: rng.uniform(0.1, 1)
        * sk.GaussianMixture(
            [1, 1],
            rng.uniform(-0.5, 0.5, (2, 3)) / a.mass**0.5,
            rng.uniform(0.7, 1.1, (2, 3)) / a.mass,
        ).on(a.grid)
        for a in operator.species
    }


@both_schemes
@kernels
@given(seed=seeds)
def test_each_mass_and_the_total_momentum_and_energy_hold_and_entropy_grows(scheme, kernel, seed):
    operator, rng, age = random_mixture(seed, scheme, kernel)
    f = random_states(operator, rng)
    rates, totals, sizes, entropy = operator(f, age=age), 0, 0, 0
    for a in operator.species:
        rate, invariants = rates[a.name], (*a.grid.mesh, sum(v**2 for v in a.grid.mesh))
        assert abs(rate.sum()) < 1e-13 * abs(rate).sum()
        totals += np.array([a.mass * a.grid.integrate(rate * each) for each in invariants])
        sizes += np.array([a.mass * a.grid.integrate(abs(rate * each)) for each in invariants])
        entropy -= a.grid.integrate(np.log(f[a.name]) * rate)
    assert (abs(totals) < 1e-13 * sizes).all()
    assert entropy > 0


@both_schemes
@kernels
@given(seed=seeds)
def test_maxwellians_of_one_temperature_and_velocity_stay(scheme, kernel, seed):
    operator, rng, age = random_mixture(seed, scheme, kernel)
    heat, mean = rng.uniform(0.8, 1.2), rng.uniform(-0.03, 0.03, 3)
    f = {
        a.name: rng.uniform(0.1, 1)
        * sk.initial_state("maxwellian", temperature=heat / a.mass, mean=mean).on(a.grid)
        for a in operator.species
    }
    still, moving = operator(f, age=age), operator(random_states(operator, rng), age=age)
    assert all(abs(still[name]).max() < 1e-9 * abs(moving[name]).max() for name in f)


@kernels
@pytest.mark.parametrize("seed", range(3))
def test_finite_volume_keeps_rough_mixtures_positive_and_raises_entropy(kernel, seed):
    operator, rng, age = random_mixture(seed, "finite-volume", kernel)
    f = {k: v * rng.integers(3, size=v.shape) for k, v in random_states(operator, rng).items()}
    run = sk.solve(operator, f, [0, 0.3], age=age, tolerance=0.02)
    assert run.minimum.min() >= 0
    assert np.diff(run.step_entropy).min() >= 0
    assert np.ptp(run.energy) < 1e-12 * run.energy[0]


@both_schemes
@pytest.mark.parametrize("name", ["landau", "cm2-plasma"])
def test_one_species_split_in_two_is_the_same(scheme, name):
    kernel = sk.Landau(0.5) if name == "landau" else sk.load_kernel(name, 1.0)
    assert mixtures.split_species(scheme, kernel, 20) < 2e-3


@pytest.mark.parametrize(
    ("masses", "charges", "square", "temperature"),
    [
        ([1, 4], [1, 2], 0.6 / 1.5 + 0.4 * 4 / 0.5, (0.6 * 1.5 + 0.1 * 0.5) / 0.7),
        ([1, 1], [1, 1], 1 / 1.1, 1.1),  # one kind of ion, however it is split
    ],
)
def test_each_kind_of_ion_screens_at_its_own_temperature(masses, charges, square, temperature):
    species, states = thermal(masses, charges, [0.6, 0.4], [1.5, 0.5], 48)
    found = [equilibrium(a, moment_sums(states[a.name], a.axis)) for a in species]
    around = Surroundings.of(species, found, 0.0, True)
    assert around.screening_rate**2 == pytest.approx(square, rel=1e-4)
    assert around.temperature == pytest.approx(temperature, rel=1e-4)


def test_the_mixtures_bkw_rate_converges_at_each_schemes_order():
    assert mixtures.mixture_bkw("spectral", 32) < 1e-5
    coarse, fine = (mixtures.mixture_bkw("finite-volume", points) for points in (32, 48))
    assert np.log(coarse / fine) / np.log(1.5) > 3.5


@both_schemes
@pytest.mark.parametrize("ratio", [2, 100, 3670, 359_000])
def test_temperatures_meet_at_the_formularys_rate(scheme, ratio):
    assert abs(mixtures.first_heating(scheme, ratio, 24)) < 2e-3


def test_electrons_and_deuterons_reach_one_temperature():
    run = mixtures.electrons_and_deuterons("spectral", 16)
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


def test_a_mixtures_run_survives_its_file(tmp_path):
    operator, rng, _ = random_mixture(1, "spectral", "landau")
    run = sk.solve(operator, random_states(operator, rng), [0, 0.01])
    sk.save_run(run, tmp_path / "r.h5")
    for name, each in sk.load_run(tmp_path / "r.h5").species.items():
        assert relative(each.f, run.species[name].f) == 0


@both_schemes
@pytest.mark.parametrize(("speed", "half_width"), [(24, 40), (300, 310)])
def test_a_trace_of_fast_ions_on_a_coarse_grid_leaves_the_plasma_as_it_is(
    scheme, speed, half_width
):
    kernel = sk.load_kernel("cm2-plasma", 1.0)
    slow, fast = sk.Species("slow", sk.VelocityGrid(18, 5.5)), sk.VelocityGrid(16, half_width)
    f = sk.initial_state("bi-maxwellian", ratios=[1, 1, 1.2]).on(slow.grid)
    beam = sk.initial_state("maxwellian", density=1e-12, mean=[speed, 0, 0], temperature=25).on(
        fast
    )
    both = sk.MixtureOperator([slow, sk.Species("fast", fast)], kernel, scheme)
    alone = sk.MixtureOperator([slow], kernel, scheme)({"slow": f})["slow"]
    assert relative(both({"slow": f, "fast": beam})["slow"], alone) < 1e-5
