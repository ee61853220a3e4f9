import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import LinearOperator, eigs

import spectralkin as sk
from spectralkin.analysis.scores import blurred_norm
from tests.support import SKEWED, anisotropic, drift, relative
from validation.dataset import histograms
from validation.references import bkw

GRID = sk.VelocityGrid(20, 5.5)
KERNELS = {
    "landau": lambda: sk.Landau(0.6),
    "cm1": lambda: sk.CM1(lambda u: 0.5 / (1 + u)),
    "cm2": lambda: sk.CM2(anisotropic),
    "onnx": lambda: sk.load_kernel("cm2-gamma-2.32"),
}


@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_a_run_conserves_and_raises_entropy(kernel, scheme):
    run = sk.solve(
        sk.CollisionOperator(GRID, KERNELS[kernel](), scheme), SKEWED.on(GRID), [0, 0.5, 2]
    )
    assert drift(run) < 1e-12
    assert np.diff(run.entropy).min() > 0
    assert run.minimum.tolist() == [f.min() for f in run.f]


@pytest.mark.parametrize(
    ("scheme", "state"), [("spectral", "double-well"), ("finite-volume", "trimodal")]
)
def test_time_stepping_adds_under_a_fifth_of_a_percent(scheme, state):
    grid, times = sk.VelocityGrid(24, 5.0), [0, 0.02, 0.3, 2.0]
    operator, f0 = (
        sk.CollisionOperator(grid, sk.Landau(0.6), scheme),
        sk.initial_state(state).on(grid),
    )

    def rate(_, y):
        return operator(y.reshape(grid.shape)).ravel()

    expected = solve_ivp(rate, (0, 2), f0.ravel(), t_eval=times, rtol=1e-6, atol=1e-9).y.T
    for f, reference in zip(sk.solve(operator, f0, times).f[1:], expected[1:], strict=True):
        assert relative((f - f0).ravel(), reference - f0.ravel()) < 2e-3


def test_a_run_follows_the_bkw_solution_from_a_later_start():
    grid = sk.VelocityGrid(24, 6.0)
    (start, _), (end, rate) = bkw(grid, 6.0), bkw(grid, 8.0)
    run = sk.solve(sk.CollisionOperator(grid, sk.CM1(lambda u: u**2 / 24)), start, [6.0, 8.0])
    assert relative(run.f[1] - start, end - start) < 2e-3
    assert run.entropy_production[1] == pytest.approx(-grid.integrate(np.log(end) * rate), rel=0.02)


@pytest.mark.parametrize("kernel", ["landau", "onnx"])
@pytest.mark.parametrize("start", ["cube", "histogram"])
def test_finite_volume_takes_a_rough_state_to_the_maxwellian(kernel, start):
    f0 = sk.initial_state("uniform").on(GRID)
    if start == "histogram":
        f0 = GRID.histogram(sk.initial_state("trimodal").sample(5000, np.random.default_rng(0)))
    operator = sk.CollisionOperator(GRID, KERNELS[kernel](), "finite-volume")
    run = sk.solve(operator, f0, [0, *np.geomspace(1e-3, 60, 30)])
    assert run.f.min() >= 0
    assert drift(run) < 1e-12
    assert np.diff([GRID.entropy(f) for f in run.f]).min() >= 0
    moments = GRID.moments(f0)
    expected = sk.initial_state("maxwellian", temperature=moments.temperature, mean=moments.mean)
    assert relative(run.f[-1], expected.on(GRID)) < 5e-3


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
def test_the_schemes_agree_from_an_md_histogram():
    md, kernel = histograms("gamma-2.32", "trimodal"), KERNELS["onnx"]()
    f0, end = md.density(0), 0.6e-15 / md.plasma.time_unit
    assert (f0 == 0).any()
    one, other = (
        sk.solve(sk.CollisionOperator(md.grid, kernel, scheme), f0, [0, end]).f[1]
        for scheme in ("spectral", "finite-volume")
    )
    assert blurred_norm(one - other, md.grid) < 0.02 * blurred_norm(one - f0, md.grid)


def test_a_fine_grid_reaches_equilibrium_in_a_fifth_of_eulers_evaluations():
    grid, end = sk.VelocityGrid(64, 6.0), 15.0
    operator, f0 = (
        sk.CollisionOperator(grid, sk.Landau(1.0)),
        sk.initial_state("bi-maxwellian").on(grid),
    )
    run, equilibrium = sk.solve(operator, f0, [0, end]), sk.initial_state("maxwellian").on(grid)
    assert relative(run.f[1], equilibrium) < 5e-3

    def jacobian(x):
        return operator(equilibrium + 1e-7 * x.reshape(grid.shape)).ravel() / 1e-7

    linear = LinearOperator((f0.size,) * 2, jacobian, dtype=float)
    guess = np.random.default_rng(0).normal(size=f0.size)
    radius = abs(eigs(linear, 1, v0=guess, tol=0.02, return_eigenvectors=False)[0])
    assert run.evaluations[-1] < end * radius / 2 / 5


@pytest.mark.parametrize(
    ("kernel", "state", "cause"),
    [
        ("landau", sk.initial_state("uniform"), "does not resolve.*finite-volume"),
        ("landau", sk.initial_state("maxwellian", temperature=6), "cuts off.*extent"),
    ],
)
def test_wrong_physics_is_named_before_the_run(kernel, state, cause):
    with pytest.warns(sk.AccuracyWarning, match=cause):
        sk.solve(sk.CollisionOperator(GRID, KERNELS[kernel]()), state.on(GRID), [0])


class Failing(sk.CollisionOperator):
    """Gives NaN on the evaluations that `fails` picks."""

    calls = 0

    def evaluate(self, states, conditions):
        self.calls += 1
        found = super().evaluate(states, conditions)
        found.rates[0][:] *= np.nan if self.fails(self.calls) else 1
        return found


def test_a_rejected_step_loses_nothing():
    operator, f0 = Failing(GRID, sk.Landau(0.6)), SKEWED.on(GRID)
    operator.fails = lambda call: call in (3, 9, 10)
    expected = sk.solve(sk.CollisionOperator(GRID, sk.Landau(0.6)), f0, [0, 1], tolerance=1e-5).f[1]
    assert relative(sk.solve(operator, f0, [0, 1]).f[1] - f0, expected - f0) < 2e-3


def test_a_run_that_cannot_go_on_gives_its_cause_and_what_it_has():
    operator = Failing(GRID, sk.Landau(0.6))
    operator.fails = lambda call: call > 20
    with pytest.raises(sk.SolverError, match="finite") as failure:
        sk.solve(operator, SKEWED.on(GRID), [0, 0.01, 50])
    assert failure.value.run.times.tolist() == [0, 0.01]


def test_a_batch_of_states_follows_the_time_axis():
    operator, f = sk.CollisionOperator(GRID, sk.Landau(0.6)), SKEWED.on(GRID)
    run = sk.solve(operator, [f, 2 * f], [0, 0.1, 0.2])
    assert relative(run.f[1, 1] / 2 - f, run.f[2, 0] - f) < 2e-3  # twice the density, twice as fast


@pytest.mark.parametrize("times", [[], [0, 0], [1, 0], [0, np.inf], 1.0, ["a"]])
def test_bad_times_are_refused(times):
    with pytest.raises(sk.InputError, match="times must"):
        sk.solve(sk.CollisionOperator(GRID, sk.Landau(0.6)), SKEWED.on(GRID), times)


@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_implicit_steps_conserve_and_cost_no_more_for_a_far_longer_run(kernel, scheme):
    operator, f0 = sk.CollisionOperator(GRID, KERNELS[kernel](), scheme), SKEWED.on(GRID)
    short, long = (sk.solve(operator, f0, [0, end]) for end in (300, 300_000))
    assert long.evaluations[-1] < 2 * short.evaluations[-1]
    assert drift(long) < 1e-12
    assert relative(long.f[-1], GRID.maxwellian(GRID.moments(f0))) < 1e-3
    assert scheme == "spectral" or (long.f.min() >= 0 and np.diff(long.step_entropy).min() >= 0)


def test_a_maxwellian_that_drifts_near_the_edge_stays():
    grid = sk.VelocityGrid(24, 6.0)
    f0 = sk.initial_state("maxwellian", mean=[0, 0, 2.4]).on(grid)
    with warnings.catch_warnings(action="ignore"):
        run = sk.solve(sk.CollisionOperator(grid, sk.Landau(1.0)), f0, [0, 10, 50])
    assert relative(run.f[-1], f0) < 1e-10


class Backwards(sk.CollisionOperator):
    """For a while between two saved times, it runs in reverse."""

    def evaluate(self, states, conditions):
        found = super().evaluate(states, conditions)
        found.rates[0][:] *= np.cos(2 * np.pi * conditions.age) + 0.5
        return found


def test_a_fall_of_entropy_between_saved_times_is_kept_and_reported():
    with pytest.warns(sk.AccuracyWarning, match="entropy has fallen.*Most likely"):
        run = sk.solve(Backwards(GRID, sk.Landau(0.1)), SKEWED.on(GRID), [0, 1], age=0)
    assert len(run.step_entropy) == run.steps[-1] + 1
    assert np.diff(run.step_entropy).min() < 0 < np.diff(run.entropy).min()


@pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
def test_an_empty_or_vanishing_cell_has_no_rate(scheme):
    operator, f = sk.CollisionOperator(GRID, KERNELS["onnx"](), scheme), SKEWED.on(GRID)
    batch = np.multiply.outer([0, 1e-310, 1e-170], f)
    assert not operator(batch).any()
    with warnings.catch_warnings(action="ignore"):
        assert np.array_equal(sk.solve(operator, batch, [0, 1]).f[1], batch)
