"""The methods of time stepping, and the controller that chooses their steps."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import spectralkin as sk
from spectralkin.stepping.method import Method
from tests.support import relative
from validation import methods
from validation.in_space import maxwellians

GRID = sk.AxisymmetricGrid(20, 6.0)


@pytest.mark.parametrize("name", methods.TRIALS)
def test_every_method_has_its_order(name):
    tried = {type(method) for method, _ in methods.TRIALS.values()}
    assert tried == set(Method.__subclasses__())
    assert methods.order(name, "spectral") == pytest.approx(methods.TRIALS[name][0].order, abs=0.15)


def test_the_tolerance_sets_the_error_in_space_too():
    slab = sk.Slab(40.0, 8)
    f = maxwellians(GRID, 1 + 0.03 * np.cos(2 * np.pi * slab.x / slab.length))
    operator = sk.CollisionOperator(GRID, sk.Landau(2.0))
    loose, tight, exact = (
        sk.solve(operator, f, [0, 6], space=slab, field="poisson", tolerance=each).f[1]
        for each in (2e-3, 1e-4, 5e-6)
    )
    fastest = maxwellians(GRID, 1, 0.19 * np.sin(2 * np.pi * slab.x / slab.length))
    wave = fastest - f
    errors = [np.linalg.norm(each - exact) / np.linalg.norm(wave) for each in (loose, tight)]
    assert errors[0] < 1e-2
    assert errors[1] < errors[0] / 4


def test_a_run_that_would_take_for_ever_is_refused_with_its_cause():
    slab = sk.Slab(10.0, 4)
    with pytest.raises(sk.SolverError, match=r"would need .* steps .* streaming across a cell"):
        sk.solve(
            sk.CollisionOperator(GRID, None), maxwellians(GRID, [1] * 4), [0, 1e12], space=slab
        )


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
def test_python_streams_to_a_file_and_resumes_to_the_same_run(tmp_path):
    slab = sk.Slab(10.0, 4, "absorbing")
    f = maxwellians(GRID, [1, 0.8, 0.6, 0.4])
    operator = sk.CollisionOperator(GRID, sk.Landau(0.5))
    options = {"space": slab, "terms": sk.Loss("0.1*t"), "field": "poisson"}
    whole = sk.solve(operator, f, [0, 0.5, 1], **options)
    options["output"] = tmp_path / "run.h5"
    sk.solve(operator, f, [0, 0.5], **options)
    with pytest.raises(sk.InputError, match="differs in terms"):
        sk.solve(operator, f, [0, 0.5, 1], resume=True, **options | {"terms": sk.Loss(0.1)})
    resumed = sk.solve(operator, f, [0, 0.5, 1], resume=True, **options)
    assert relative(resumed.f[-1], whole.f[-1]) < 1e-13
    for name, variable in whole.variables().items():
        assert resumed.variables()[name].values == pytest.approx(variable.values, abs=1e-12), name


@pytest.mark.parametrize("mesh", [None, sk.Slab(20.0, 3)], ids=["uniform", "in space"])
def test_the_plasma_ages_as_the_run_goes_on(mesh):
    """The reference integrates the operator itself, from an age that is not the first time."""
    f = sk.initial_state("bi-maxwellian", ratios=[2, 1, 1]).on(GRID)
    operator = sk.CollisionOperator(GRID, sk.load_kernel("cm2-plasma-2", coupling=2.0))

    def rate(time, y):
        return operator(y.reshape(GRID.shape), age=time - 4.9).ravel()

    expected = solve_ivp(rate, (5, 6.5), f.ravel(), rtol=1e-5, atol=1e-8).y[:, -1]
    run = sk.solve(operator, [f] * 3 if mesh else f, [5, 6.5], age=0.1, space=mesh)
    assert relative(run.f[-1].ravel()[: f.size] - f.ravel(), expected - f.ravel()) < 5e-3
