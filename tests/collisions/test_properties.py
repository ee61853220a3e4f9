"""One suite that every kind of grid and scheme passes, for random kernels and random states.

A projection makes any rate conserve, and clipping makes any f positive. So the tests of those two
properties bound what each repair had to do.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spectralkin as sk
from tests.support import put_noise_in_place_of_rates, rates_and_projected_share, relative
from validation.axisymmetric import isotropisation

GRIDS = {
    "cube": sk.VelocityGrid(28, 7.0),
    "axisymmetric": sk.AxisymmetricGrid(32, 7.0),
    "uneven": sk.AxisymmetricGrid((33, 19), range=(-6.5, 8.0), radius=7.0),
}
KINDS = ["landau", "cm1", "cm2", "shipped", "balescu-lenard", "ageing"]
# The share of a rate that its projection may be: about twice the most that was seen.
PROJECTED = 5e-3
PROJECTED_IF_ROUGH = {"spectral": 0.03, "finite-volume": 0.06}
AGES = (0.5, 3.0, None)  # by the kernel's seed
pytestmark = pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")


class Which(NamedTuple):
    shape: str
    scheme: str
    kind: str

    @property
    def grid(self):
        return GRIDS[self.shape]

    @property
    def free_axes(self):
        """1 for each direction in which a state may drift, or differ from the others."""
        return np.array([1, 1, 1] if self.shape == "cube" else [1, 0, 0])


FOKKER_PLANCK = [
    Which(shape, scheme, kind)
    for shape, scheme, kind in itertools.product(GRIDS, ("finite-volume", "spectral"), KINDS)
    if shape != "uneven" or kind in ("landau", "cm2", "ageing")  # one for each field solver
]
FINITE_VOLUME = [each for each in FOKKER_PLANCK if each.scheme == "finite-volume"]
BOLTZMANN = [Which("cube", "boltzmann", kind) for kind in ("maxwell", "hard-spheres", "coulomb")]
seeds = st.integers(0, 2**32 - 1)
kernel_seeds = st.integers(0, 2)


def for_each(operators):
    return pytest.mark.parametrize("which", operators, ids="-".join)


every_operator = for_each(FOKKER_PLANCK + BOLTZMANN)


@functools.cache
def random_kernel(kind, seed):
    a, b, c, d = np.random.default_rng([seed, len(kind)]).uniform(0.2, 1, 4)

    def cm2(u, r, s):
        mean = a / (b + u) / (1 + c * r**2 / 20)
        split = (d - 0.6) * s**2 / (s**2 + 9 + 4 * u**2)
        return mean * np.exp(split), mean * np.exp(-split)

    return {
        "landau": lambda: sk.Landau(a),
        "cm1": lambda: sk.CM1(lambda u: a * u ** (3 * b - 1) * np.exp(-c * u / 2)),
        "cm2": lambda: sk.CM2(cm2),
        "shipped": lambda: sk.load_kernel("cm2-gamma-2.32"),
        "ageing": lambda: sk.load_kernel("cm2-plasma-2", 10 * a**3, 3.75 * b - 0.75),
        "balescu-lenard": lambda: sk.BalescuLenard(a / 20),
        "maxwell": lambda: sk.MaxwellMolecules(a),
        "hard-spheres": lambda: sk.HardSpheres(a),
        "coulomb": lambda: sk.ScreenedCoulomb(a, b),
    }[kind]()


def build(which, seed):
    kernel = random_kernel(which.kind, seed)
    if which.scheme == "boltzmann":
        return sk.BoltzmannOperator(which.grid, kernel, harmonics=2)
    return sk.CollisionOperator(which.grid, kernel, which.scheme)


kept_briefly = functools.lru_cache(maxsize=9)(build)  # a cube's work arrays are large
kept = functools.cache(build)


def random_operator(which, seed):
    return (kept_briefly if which.shape == "cube" else kept)(which, seed)


def rate_of(which, seed, f):
    return random_operator(which, seed)(f, age=AGES[seed])


def smooth_state(which, seed):
    rng = np.random.default_rng(seed)
    means = rng.uniform(-0.7, 0.7, (3, 3)) * which.free_axes
    variances = rng.uniform(0.55, 0.95, (3, 3))
    variances = np.where(which.free_axes, variances, variances[:, 1:2])
    return sk.GaussianMixture(rng.uniform(0.2, 1, 3), means, variances).on(which.grid)


def rough_state(which, seed):
    """Noise of any size, on a smooth state with holes in it."""
    rng = np.random.default_rng(seed)
    shape = which.grid.shape
    noise = np.exp(rng.normal(0, 10 ** rng.uniform(-2, 0.3), shape))
    return smooth_state(which, seed) * noise * (rng.random(shape) > rng.choice([0, 0.01, 0.5]))


def round_off(which):
    """On the cube, the fields and isotropic Boltzmann gains are in single precision."""
    return 1e-5 if which.shape == "cube" and which.kind != "coulomb" else 1e-10


def production(grid, f, rate):
    return -grid.integrate(np.log(np.maximum(f, 1e-300)) * rate)


def assert_conserves(which, operator, f, age, most_projected):
    """Gives the rate."""
    grid = which.grid
    (rate,), projected = rates_and_projected_share(operator, f, age)
    momenta = grid.mesh[: which.free_axes.sum()]
    for invariant in (1, *momenta, sum(v**2 for v in grid.mesh)):
        assert abs(grid.integrate(rate * invariant)) < 1e-13 * grid.integrate(abs(rate * invariant))
    assert projected < most_projected
    return rate


@every_operator
@given(kernel=kernel_seeds, seed=seeds)
def test_a_smooth_state_conserves_with_little_projection_and_gains_entropy(which, kernel, seed):
    f = smooth_state(which, seed)
    operator = random_operator(which, kernel)
    rate = assert_conserves(which, operator, f, AGES[kernel], PROJECTED)
    assert production(which.grid, f, rate) > 0


@for_each(FOKKER_PLANCK)  # Boltzmann's sums do not hold for a state that the grid cannot resolve
@given(kernel=kernel_seeds, seed=seeds)
def test_a_rough_state_conserves_with_a_bounded_projection(which, kernel, seed):
    f = rough_state(which, seed)
    operator = random_operator(which, kernel)
    assert_conserves(which, operator, f, AGES[kernel], PROJECTED_IF_ROUGH[which.scheme])


@for_each([each for each in FOKKER_PLANCK if each.kind == "landau"])
@pytest.mark.parametrize("seed", range(3))
def test_noise_in_place_of_the_rate_fails_that_bound(which, seed, monkeypatch):
    operator = build(which, 0)
    f = smooth_state(which, seed)
    put_noise_in_place_of_rates(operator, monkeypatch)
    with pytest.raises(AssertionError):
        assert_conserves(which, operator, f, None, PROJECTED)


@for_each([each for each in FOKKER_PLANCK if each.kind != "ageing"])
def test_it_isotropises_as_a_quadrature_of_its_kernel_does(which):
    assert isotropisation(random_operator(which, 0), ratio=1.5) < 3e-3


@for_each(FINITE_VOLUME)
@given(kernel=kernel_seeds, seed=seeds, size=st.sampled_from([1, 1e-3, 1e-6]))
def test_finite_volume_raises_entropy_on_rough_states_and_beside_equilibrium(
    which, kernel, seed, size
):
    rough = rough_state(which, seed)
    equilibrium = which.grid.maxwellian(which.grid.moments(rough))
    f = size * rough + (1 - size) * equilibrium
    rate = rate_of(which, kernel, f)
    assert production(which.grid, f / equilibrium, rate) > 0
    assert rate[f == 0].min(initial=0) >= -1e-14 * abs(rate).max()  # so f needs no clipping


@for_each([each for each in FINITE_VOLUME if each.kind in ("landau", "ageing")])
def test_finite_volume_keeps_a_sharp_state_positive_with_little_clipping(which):
    grid = which.grid
    f = (sum(v**2 for v in grid.mesh) < 5) * smooth_state(which, 0)
    run = sk.solve(random_operator(which, 0), f, [0, 1], age=0)
    assert relative(run.f[1], f) > 0.05
    assert run.minimum.min() >= 0
    assert run.clipped_mass[-1] < 2e-5 * run.mass[0]


@every_operator
@given(
    kernel=kernel_seeds,
    temperature=st.floats(0.75, 1.1),
    mean=st.tuples(*[st.floats(-0.5, 0.5)] * 3),
)
def test_a_maxwellian_stays(which, kernel, temperature, mean):
    maxwellian = sk.initial_state(
        "maxwellian", temperature=temperature, mean=mean * which.free_axes
    )
    typical = sk.initial_state("bi-maxwellian", ratios=[1.7, 1, 1])
    still, moving = rate_of(which, kernel, [maxwellian.on(which.grid), typical.on(which.grid)])
    allowed = 5e-3 if which.scheme == "boltzmann" else 1e-11
    assert abs(still).max() < allowed * abs(moving).max()


@every_operator
@given(kernel=kernel_seeds, seed=seeds, cells=st.tuples(*[st.integers(-1, 1)] * 3))
def test_a_drifting_state_relaxes_like_one_at_rest(which, kernel, seed, cells):
    def shift(values):
        axes = range(which.free_axes.sum())
        return np.roll(values, cells[: len(axes)], axes)

    f = smooth_state(which, seed)
    at_rest, drifting = rate_of(which, kernel, [f, shift(f)])
    assert relative(drifting, shift(at_rest)) < 5e-3  # the edges differ


@every_operator
@given(
    kernel=kernel_seeds,
    seed=seeds,
    order=st.sampled_from(list(itertools.permutations(range(3)))),
    flips=st.sets(st.integers(0, 2)),
)
def test_the_grids_rotations_and_reflections_commute_with_it(which, kernel, seed, order, flips):
    def turn(values):
        if which.shape == "cube":
            return np.flip(values.transpose(order), tuple(flips))
        return values[::-1]

    f = rough_state(which, seed)
    plain, turned = rate_of(which, kernel, [f, turn(f)])
    assert relative(turned, turn(plain)) < round_off(which)


@every_operator
@given(kernel=kernel_seeds, seed=seeds, factor=st.floats(1e-6, 1e6))
def test_it_is_quadratic_in_f_and_a_batch_equals_its_members(which, kernel, seed, factor):
    f = rough_state(which, seed)
    other = smooth_state(which, seed + 1)
    batch = rate_of(which, kernel, [[factor * f, other]])
    if which.kind != "ageing":  # whose bulk and wide-angle terms are those of the plasma's density
        assert relative(batch[0, 0], factor**2 * rate_of(which, kernel, f)) < round_off(which)
    assert np.array_equal(batch[0, 1], rate_of(which, kernel, other))
