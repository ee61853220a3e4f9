"""One suite that every scheme passes, for random kernels and random states."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spectralkin as sk
from tests.support import relative

GRID = sk.VelocityGrid(28, 7.0)
KINDS = ["landau", "cm1", "cm2", "shipped", "balescu-lenard", "ageing"]
FINITE_VOLUME = [("finite-volume", kind) for kind in KINDS]
SPECTRAL = [("spectral", kind) for kind in KINDS]
BOLTZMANN = [("boltzmann", kind) for kind in ("maxwell", "hard-spheres", "coulomb")]
every_operator = pytest.mark.parametrize(
    "which", FINITE_VOLUME + SPECTRAL + BOLTZMANN, ids="-".join
)
seeds, kernel_seeds = st.integers(0, 2**32 - 1), st.integers(0, 2)


@functools.lru_cache(maxsize=9)
def random_operator(which, seed):
    scheme, kind = which
    a, b, c, d = np.random.default_rng([seed, len(kind)]).uniform(0.2, 1, 4)

    def cm2(u, r, s):
        mean, split = a / (b + u) / (1 + c * r**2 / 20), (d - 0.6) * s**2 / (s**2 + 9 + 4 * u**2)
        return mean * np.exp(split), mean * np.exp(-split)

    kernel = {
        "landau": lambda: sk.Landau(a),
        "cm1": lambda: sk.CM1(lambda u: a * u ** (3 * b - 1) * np.exp(-c * u / 2)),
        "cm2": lambda: sk.CM2(cm2),
        "shipped": lambda: sk.load_kernel("cm2-gamma-2.32"),
        "ageing": lambda: sk.load_kernel("cm2-plasma", 5 * a**3, 2.5 * b - 0.5).at(
            age=[c, 6 * c, np.inf][seed]
        ),
        "balescu-lenard": lambda: sk.BalescuLenard(a / 20),
        "maxwell": lambda: sk.MaxwellMolecules(a),
        "hard-spheres": lambda: sk.HardSpheres(a),
        "coulomb": lambda: sk.ScreenedCoulomb(a, b),
    }[kind]()
    if scheme == "boltzmann":
        return sk.BoltzmannOperator(GRID, kernel, harmonics=2)
    operator = sk.CollisionOperator(GRID, kernel, scheme)
    return functools.partial(operator, age=kernel.age) if kernel.ages else operator


def smooth_state(seed):
    rng = np.random.default_rng(seed)
    means = rng.uniform(-0.7, 0.7, (3, 3))
    return sk.GaussianMixture(rng.uniform(0.2, 1, 3), means, rng.uniform(0.55, 0.95, (3, 3))).on(
        GRID
    )


def rough_state(seed):
    """Noise of any size, on a smooth state with holes in it."""
    rng = np.random.default_rng(seed)
    noise = np.exp(rng.normal(0, 10 ** rng.uniform(-2, 0.3), GRID.shape))
    return smooth_state(seed) * noise * (rng.random(GRID.shape) > rng.choice([0, 0.01, 0.5]))


def round_off(which):
    """Isotropic Boltzmann gains are in single precision, and so are the matrices of the basis."""
    return 1e-10 if which[1] in ("landau", "cm1", "coulomb", "ageing") else 1e-5


def production(f, rate):
    return -np.log(np.maximum(f, 1e-300)) * rate


@every_operator
@given(kernel=kernel_seeds, seed=seeds, state=st.sampled_from([smooth_state, rough_state]))
def test_mass_momentum_and_energy_are_conserved(which, kernel, seed, state):
    rate = random_operator(which, kernel)(state(seed))
    for invariant in (1, *GRID.mesh, sum(v**2 for v in GRID.mesh)):
        assert abs(np.sum(rate * invariant)) < 1e-13 * np.sum(abs(rate * invariant))


@every_operator
@given(kernel=kernel_seeds, seed=seeds)
def test_entropy_grows_on_smooth_states(which, kernel, seed):
    f = smooth_state(seed)
    assert production(f, random_operator(which, kernel)(f)).sum() > 0


@pytest.mark.parametrize("which", FINITE_VOLUME, ids="-".join)
@given(kernel=kernel_seeds, seed=seeds, size=st.sampled_from([1, 1e-3, 1e-6]))
def test_finite_volume_raises_entropy_on_rough_states_and_beside_equilibrium(
    which, kernel, seed, size
):
    rough = rough_state(seed)
    equilibrium = GRID.maxwellian(GRID.moments(rough))
    f = size * rough + (1 - size) * equilibrium
    assert production(f / equilibrium, random_operator(which, kernel)(f)).sum() > 0


@every_operator
@given(
    kernel=kernel_seeds,
    temperature=st.floats(0.75, 1.1),
    mean=st.tuples(*[st.floats(-0.5, 0.5)] * 3),
)
def test_a_maxwellian_stays(which, kernel, temperature, mean):
    operator = random_operator(which, kernel)
    rate = operator(sk.initial_state("maxwellian", temperature=temperature, mean=mean).on(GRID))
    allowed = {"finite-volume": 1e-12, "spectral": 2e-4, "boltzmann": 5e-3}[which[0]]
    typical = operator(sk.initial_state("bi-maxwellian", ratios=[1, 1, 1.7]).on(GRID))
    assert abs(rate).max() < allowed * abs(typical).max()


@every_operator
@given(kernel=kernel_seeds, seed=seeds, cells=st.tuples(*[st.integers(-1, 1)] * 3))
def test_a_drifting_state_relaxes_like_one_at_rest(which, kernel, seed, cells):
    operator, f = random_operator(which, kernel), smooth_state(seed)
    shifted = operator(np.roll(f, cells, (0, 1, 2)))
    assert relative(shifted, np.roll(operator(f), cells, (0, 1, 2))) < 5e-3  # edges differ


@every_operator
@given(
    kernel=kernel_seeds,
    seed=seeds,
    order=st.sampled_from(list(itertools.permutations(range(3)))),
    flips=st.sets(st.integers(0, 2)),
)
def test_the_cubes_rotations_and_reflections_commute_with_it(which, kernel, seed, order, flips):
    operator, f = random_operator(which, kernel), rough_state(seed)

    def turn(values):
        return np.flip(values.transpose(order), tuple(flips))

    assert relative(operator(turn(f)), turn(operator(f))) < round_off(which)


@every_operator
@given(kernel=kernel_seeds, seed=seeds, factor=st.floats(1e-6, 1e6))
def test_it_is_quadratic_in_f_and_a_batch_equals_its_members(which, kernel, seed, factor):
    operator, f, other = random_operator(which, kernel), rough_state(seed), smooth_state(seed + 1)
    batch = operator([[factor * f, other]])
    if which[1] != "ageing":  # whose bulk and wide-angle terms are those of the plasma's density
        assert relative(batch[0, 0], factor**2 * operator(f)) < round_off(which)
    assert np.array_equal(batch[0, 1], operator(other))
