"""Small twins of the checks of `make verification`, and the boundaries."""

import warnings

import numpy as np
import pytest
from scipy.special import erfc

import spectralkin as sk
from tests.support import relative
from validation import in_space
from validation.in_space import maxwellians

GRID = sk.VelocityGrid(14, 5.0)
both_schemes = pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])
pytestmark = pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")


def test_a_plasma_wave_is_damped_at_landaus_rate():
    assert max(map(abs, in_space.landau_damping("spectral", 24, 16).values())) < 0.01


def test_two_streams_grow_at_the_published_rate():
    assert abs(in_space.two_streams("spectral", 24, 10)["growth"]) < 0.01


@both_schemes
def test_a_periodic_box_keeps_its_mass_and_its_total_energy(scheme):
    found = in_space.conservation(scheme, periods=1, cells=(8, 16))
    assert max(found["mass"], found["energy"]) < 1e-12
    assert found["repair on 16 cells"] < min(found["repair on 8 cells"] / 5, 3e-3)


@both_schemes
def test_streaming_is_of_fifth_order(scheme):
    assert in_space.order_in_x(scheme) > 4.5


def test_stiff_collisions_give_eulers_shock_tube_with_no_negative_f():
    run = in_space.sod_run("finite-volume", 1e5, cells=32)
    assert max(in_space.sod_errors(run).values()) < 0.06
    assert run.minimum.min() >= 0
    assert run.density[-1].max() < 1.005


def test_steps_far_longer_than_a_collision_time_keep_the_viscosity():
    found = in_space.long_shear_wave("spectral", 16, 20)
    assert abs(found["viscosity"]) < 0.05
    assert found["collision times in a step"] >= 5


@pytest.mark.parametrize("boundary", ["absorbing", "inflow", "mirror", sk.Wall(1.3, (0, 0.3, 0))])
def test_the_monitors_count_what_crosses_the_ends(boundary):
    slab = sk.Slab(12.0, 6, boundary)
    f = maxwellians(GRID, [1, 1, 1, 0, 0, 0], 0.3)
    operator = sk.CollisionOperator(GRID, sk.Landau(0.5), "finite-volume")
    run = sk.solve(operator, f, [0, 2], space=slab)
    for name in ("mass", "momentum", "energy"):
        held = getattr(run, name) - getattr(run, f"crossed_{name}")
        assert held[1] == pytest.approx(held[0], abs=1e-11)
    assert (abs(run.crossed_mass[1]) < 1e-12) == (boundary not in ("absorbing", "inflow"))
    assert run.minimum.min() >= 0


def test_free_expansion_into_vacuum_is_an_error_function():
    """Each velocity of the grid carries its own step, so the mass beyond x is compared."""
    grid, slab = sk.VelocityGrid(28, 5.5), sk.Slab(24.0, 80, ("inflow", "absorbing"))
    operator = sk.CollisionOperator(grid, None, "finite-volume")
    run = sk.solve(operator, maxwellians(grid, 1.0 * (slab.x < 12)), [0, 2], space=slab)
    found, exact = (np.cumsum(n[::-1]) for n in (run.density[1], erfc((slab.x - 12) / 8**0.5) / 2))
    assert found == pytest.approx(exact, abs=0.01 * exact[39])


def test_walls_with_no_collisions_between_them_give_the_geometric_mean_temperature():
    grid, slab = sk.VelocityGrid(20, 6.0), sk.Slab(1.0, 4, (sk.Wall(1.4), sk.Wall(0.8)))
    operator = sk.CollisionOperator(grid, None, "finite-volume")
    run = sk.solve(operator, maxwellians(grid, np.ones(4)), [0, 15], space=slab)
    assert run.temperature[1] == pytest.approx((1.4 * 0.8) ** 0.5, rel=0.01)


def test_an_applied_field_gives_the_momentum_and_work_of_newtons_law():
    operator, f = sk.CollisionOperator(GRID, sk.Landau(0.5)), maxwellians(GRID, [1.0])[0]
    run = sk.solve(operator, f, [0, np.pi], field=sk.Field(applied="0.2*sin(t)"))
    assert run.velocity[1, 0] == pytest.approx(0.4, rel=2e-3)
    assert run.field_work[1] == pytest.approx(0.4**2 / 2, rel=5e-3)


def test_screening_lowers_the_field_of_a_wave():
    slab = sk.Slab(4 * np.pi, 8)
    f, operator = maxwellians(GRID, 1 + 0.1 * np.cos(slab.x / 2)), sk.CollisionOperator(GRID, None)
    run = sk.solve(operator, f, [0], space=slab, field=sk.Field(True, shielding=0.7))
    assert relative(run.electric_field[0], 0.05 / (0.25 + 0.49) * np.sin(slab.x / 2)) < 1e-4


@pytest.mark.parametrize("name", ["cm2-ocp", "cm2-plasma-2"])
def test_a_cell_has_the_kernel_of_its_own_density_and_temperature(name):
    (n, heat), state = (2.5, 1.6), sk.initial_state("bi-maxwellian", ratios=[1, 1, 2])
    grid, wider = sk.VelocityGrid(24, 6.0), sk.VelocityGrid(24, 6.0 * heat**0.5)
    own = sk.load_kernel(name, coupling=n ** (1 / 3) / heat)
    expected = sk.CollisionOperator(grid, own)(state.on(grid), age=n**0.5) * (n / heat) ** 1.5
    operator = sk.CollisionOperator(wider, sk.load_kernel(name, coupling=1.0))
    assert relative(operator(state.on(grid) * n / heat**1.5, age=1.0, local=True), expected) < 0.01


def test_a_cell_beyond_the_kernels_range_gives_one_warning_with_its_place():
    slab, operator = (
        sk.Slab(8.0, 4),
        sk.CollisionOperator(GRID, sk.load_kernel("cm2-plasma", 4.8)),
    )
    with warnings.catch_warnings(record=True, action="always") as caught:
        sk.solve(operator, maxwellians(GRID, [1, 1, 3, 1]), [0, 0.3, 0.6], space=slab)
    (message,) = (str(each.message) for each in caught if "range" in str(each.message))
    assert "at x = 5," in message


def test_a_wall_gives_a_heavy_species_its_temperature():
    grid = sk.AxisymmetricGrid(20, 3.0)
    operator = sk.MixtureOperator([sk.Species("heavy", grid, mass=4)], None, "finite-volume")
    first = {"heavy": maxwellians(grid, np.ones(4), 0, 1 / 4)}
    run = sk.solve(operator, first, [0, 30], space=sk.Slab(1.0, 4, sk.Wall(1.3)))
    assert run.species["heavy"].temperature[1] == pytest.approx(1.3, rel=0.01)
