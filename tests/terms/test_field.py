"""The electric field: Newton's law, Gauss's law, and formulas that switch."""

import math

import numpy as np
import pytest

import spectralkin as sk
from tests.support import relative
from validation.in_space import maxwellians

GRID = sk.AxisymmetricGrid(24, 7.0)
AT_REST = sk.initial_state("maxwellian").on(GRID)
both_schemes = pytest.mark.parametrize("scheme", ["spectral", "finite-volume"])


@pytest.mark.parametrize("kernel", [None, sk.Landau(0.5)], ids=["free", "colliding"])
@pytest.mark.parametrize(
    ("applied", "impulse"),
    [
        ("0.1*step(2 - t)", 0.2),
        ("0.3*step(t - 50)*step(51 - t)", 0.3),
        ("0.5*exp(-(t-70)^2)", 0.5 * math.sqrt(math.pi)),
        (lambda _x, t: 0.1 * (120 < t < 123), 0.3),
    ],
)
def test_no_step_jumps_over_a_pulse_or_sticks_at_a_switch(kernel, applied, impulse):
    operator = sk.CollisionOperator(GRID, kernel)
    run = sk.solve(operator, AT_REST, [0, 200], field=sk.Field(applied=applied))
    assert run.velocity[-1, 0] == pytest.approx(impulse, rel=2e-3)
    assert run.steps[-1] < 200


@both_schemes
def test_each_species_is_pushed_by_its_own_charge_over_its_mass(scheme):
    species = [sk.Species("a", GRID, 1, 1), sk.Species("b", GRID, 4, -2)]
    operator = sk.MixtureOperator(species, None, scheme)
    run = sk.solve(operator, {"a": AT_REST, "b": AT_REST}, [0, 2], field=sk.Field(applied=0.3))
    velocities = [each.velocity[-1, 0] for each in run.species.values()]
    assert velocities == pytest.approx([0.6, -0.3], rel=2e-3)
    assert run.field_work[-1] == pytest.approx((0.6**2 + 4 * 0.3**2) / 2, rel=2e-3)
    assert abs(run.energy_repair[-1]) < 0.01 * run.field_work[-1]


def test_two_fields_are_refused():
    free = sk.CollisionOperator(GRID, None)
    with pytest.raises(sk.InputError, match="field is given twice"):
        sk.solve(free, AT_REST, [0, 1], field="poisson", terms=[sk.Field(applied=0.1)])


def test_a_field_of_zero_changes_nothing():
    f = 3 * sk.initial_state("bi-maxwellian", ratios=[2, 1, 1]).on(GRID)
    operator = sk.CollisionOperator(GRID, sk.load_kernel("cm2-plasma-2", 1.0))
    ends = [sk.solve(operator, f, [0, 2], field=each).f[-1] for each in (None, sk.Field(applied=0))]
    assert relative(ends[1] - f, ends[0] - f) < 5e-3
    assert relative(sk.solve(operator, f, [0, 2], local=False).f[-1] - f, ends[0] - f) > 0.1


def test_the_field_is_shielded_as_the_kernel_is():
    slab = sk.Slab(4 * np.pi, 8)
    f = maxwellians(GRID, 1 + 0.1 * np.cos(slab.x / 2))
    operator = sk.CollisionOperator(GRID, sk.load_kernel("cm2-plasma-2", coupling=3, screening=1.5))
    run = sk.solve(operator, f, [0], space=slab, field="poisson")
    assert relative(run.electric_field[0], 0.05 / (0.25 + 0.25) * np.sin(slab.x / 2)) < 1e-4


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
@pytest.mark.parametrize("boundary", ["inflow", "absorbing", ("inflow", "mirror")])
def test_a_net_charge_has_the_field_of_gausss_law(boundary):
    slab = sk.Slab(2.0, 40, boundary)
    f = maxwellians(GRID, 1 + 0.5 * np.sin(np.pi * slab.x / 2) ** 2)
    field = sk.Field(poisson=True, background=1)
    run = sk.solve(sk.CollisionOperator(GRID, None), f, [0], space=slab, field=field)
    assert run.electric_field[0, -1] - run.electric_field[0, 0] == pytest.approx(0.5, rel=1e-3)


def test_a_net_charge_that_no_field_can_hold_is_reported():
    slab = sk.Slab(8.0, 4)
    options = {"space": slab, "field": "poisson", "terms": sk.Loss(0.1)}
    with pytest.warns(sk.AccuracyWarning, match="differs from the fixed background"):
        sk.solve(sk.CollisionOperator(GRID, None), [AT_REST] * 4, [0, 1], **options)


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
@pytest.mark.parametrize("boundary", ["absorbing", "inflow"])
def test_charges_that_cross_the_ends_need_little_repair(boundary):
    slab = sk.Slab(12.0, 48, boundary)
    f = maxwellians(GRID, 0.2 + 0.3 * np.sin(np.pi * slab.x / 12) ** 2, 0.3)
    field = sk.Field(poisson=True, background=0.2)
    run = sk.solve(sk.CollisionOperator(GRID, None), f, [0, 1], space=slab, field=field)
    assert abs(run.energy_repair[-1]) < 0.02 * abs(np.diff(run.field_energy)[0])


@pytest.mark.parametrize("mesh", [sk.Slab(12.0, 32, "absorbing"), sk.Sphere(12.0, 48, "absorbing")])
def test_a_charge_is_born_with_the_potential_energy_of_its_place(mesh):
    shape = "exp(-(x - 6)^2/4)"
    f = maxwellians(GRID, 0.1 * np.exp(-((mesh.x - 6) ** 2) / 4))
    source = sk.Source(sk.initial_state("maxwellian"), rate=f"0.1*{shape}")
    options = {"space": mesh, "field": sk.Field(poisson=True, background=0), "terms": source}
    run = sk.solve(sk.CollisionOperator(GRID, None), f, [0, 0.5], **options)
    assert abs(run.energy_repair[-1]) < 0.01 * np.diff(run.field_energy)[0]


@pytest.mark.parametrize("shielding", [0.0, 2.0])
@pytest.mark.parametrize("left", ["absorbing", "mirror"])
def test_the_field_beside_an_earthed_end_is_of_second_order(left, shielding):
    """φ = (1 − x) eˣ has no slope at 0; x times it is zero there. Both have charge at the ends."""

    def error(cells):
        slab = sk.Slab(1.0, cells, (left, "absorbing"))
        x = slab.x
        factors = (
            (1 - x, -x, -1 - x) if left == "mirror" else (x - x**2, 1 - x - x**2, -3 * x - x**2)
        )
        value, slope, curvature = np.exp(x) * factors
        found = slab.potential(shielding**2 * value - curvature, shielding)
        return max(abs(found.field + slope).max(), abs(found.values - value).max())

    assert error(32) < min(error(16) / 3.5, 1e-3)
