"""Small twins of validation/electrons.py, and the properties of electrons as a fluid."""

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.mesh.team import ALONE
from spectralkin.solver.first_state import FirstState
from spectralkin.solver.simulation import Problem
from spectralkin.velocity.frame import Frame
from validation import electrons as checks
from validation.electron_references import (
    ELECTRON,
    LOGARITHM,
    collision_time,
    shafranov_profile,
    sound_root,
)
from validation.electrons import maxwellians

pytestmark = pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
SCHEMES = ["spectral", "finite-volume"]
GRID = sk.AxisymmetricGrid((24, 8), half_width=7.5, radius=6)
FREE = sk.CollisionOperator(GRID, None, "finite-volume")
HOT = sk.Plasma.parse("1e20 cm^-3", "1 keV")  # where the published logarithm is 8.542


def mixture(**ions):
    return [
        sk.Species(name, sk.AxisymmetricGrid((24, 8), 7 / mass**0.5, radius=5 / mass**0.5), mass, z)
        for name, (mass, z) in ions.items()
    ]


def test_the_references_give_their_tabulated_values():
    assert sound_root(4) == pytest.approx(2.83132 - 0.30672j, abs=1e-5)
    table = np.array([[1.0405, 1.3182, 1.1026], [2.2093, 2.0321, 2.1766]])
    assert pytest.approx(table, abs=2e-4) == shafranov_profile([-1, 0.5]).T


def test_a_shock_has_shafranovs_precursor():
    assert max(checks.shafranov("spectral", cells=24, duration=6).values()) < 0.1


@pytest.mark.parametrize(
    ("scheme", "electrons", "wavenumber"),
    [
        ("spectral", sk.Electrons("isothermal", 4), 1),
        ("finite-volume", sk.Electrons("fluid", 2.4, conduction=0), 1),
        ("spectral", sk.Electrons("fluid", 4), 1),  # with no collisions they conduct freely
        ("spectral", sk.Electrons("isothermal", 8, field="poisson"), 8**-0.5),
        ("spectral", sk.Electrons("fluid", 4.8, conduction=0, field="poisson"), 8**-0.5),
    ],
)
def test_ion_sound_has_its_frequency_and_damping(scheme, electrons, wavenumber):
    errors = checks.ion_sound(scheme, electrons, 4, wavenumber)
    assert abs(errors["frequency"]) < 0.01
    assert abs(errors["damping"]) < 0.03


def test_ion_sound_is_the_same_on_the_cube():
    cube = sk.VelocityGrid(20, 6)
    errors = checks.ion_sound("spectral", sk.Electrons("isothermal", 2), 2, cells=8, grid=cube)
    assert abs(errors["frequency"]) < 0.01


@pytest.mark.parametrize("charge", [1, 4])
def test_heat_is_conducted_at_the_tabulated_rate(charge):
    assert abs(checks.conduction("spectral", charge)) < 0.03


def test_a_steep_front_conducts_at_the_flux_limit():
    slab = sk.Slab(10, 8, "mirror")
    electrons = sk.Electrons("fluid", "1 + 0.1*x/L", flux_limit=0.05)
    run = sk.solve(
        FREE, maxwellians(GRID, np.ones(8)), [0], space=slab, terms=electrons, plasma=HOT
    )
    limit = 0.05 * run.electron_temperature[0] ** 1.5 / ELECTRON**0.5
    assert run.electron_heat_flux[0, 1:-1] == pytest.approx(-limit[1:-1], rel=1e-3)


def test_heat_is_shared_as_kinetic_electrons_share_it():
    assert checks.exchange("spectral", {"He": (4, 2, 0.5)}, points=24) < 0.02


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("grid", [GRID, sk.VelocityGrid(16, 6.5)], ids=["rings", "cube"])
def test_a_bath_warms_ions_with_the_quantum_logarithm(scheme, grid):
    time = collision_time(HOT) * LOGARITHM / 8.542 / (2 * ELECTRON)
    bath = sk.Electrons("isothermal", 1, exchange=1)
    operator = sk.CollisionOperator(grid, None, scheme)
    run = sk.solve(
        operator, maxwellians(grid, heat=0.7), [0, time, 30 * time], terms=bath, plasma=HOT
    )
    assert 1 - run.temperature[1] == pytest.approx(0.3 / np.e, rel=0.01)
    assert run.f[-1] == pytest.approx(maxwellians(grid), abs=1e-5)
    assert run.total_energy == pytest.approx(run.total_energy[0], rel=1e-13)
    assert (np.diff(run.entropy) > 0).all()


def test_kinetic_electrons_have_the_quantum_logarithm():
    species = mixture(p=(1, 1), e=(ELECTRON, -1))
    f = {
        a.name: maxwellians(a.grid, heat=0.7 if a.name == "p" else 1, mass=a.mass) for a in species
    }
    rate = sk.MixtureOperator(species, sk.Landau.from_plasma(HOT))(f)["p"]
    expected = 1.5 * 0.3 * 2 * ELECTRON * 8.542 / (LOGARITHM * collision_time(HOT))
    assert species[0].grid.moments(rate).energy == pytest.approx(expected, rel=0.01)


def test_electrons_stop_a_thin_beam_and_the_other_ions_take_its_momentum():
    species = mixture(p=(1, 1), beam=(2, 1))
    f = {"p": maxwellians(species[0].grid), "beam": maxwellians(species[1].grid, 1e-3, 1, mass=2)}
    time = 2 * collision_time(HOT) * LOGARITHM / 8.542 / ELECTRON
    operator = sk.MixtureOperator(species, None)
    run = sk.solve(operator, f, [0, time], terms=sk.Electrons(exchange=1), plasma=HOT)
    assert run.species["beam"].velocity[1, 0] == pytest.approx(1 / np.e, rel=0.01)
    assert run.momentum[1] == pytest.approx(run.momentum[0], abs=1e-14)


def test_the_fuel_takes_stixs_share_of_the_alphas_power():
    assert abs(checks.stix_share("finite-volume", 10, duration=1.3)) < 0.1


def test_the_thermal_force_draws_the_greater_charge_towards_the_heat():
    species = mixture(H=(1, 1), Li=(7, 3))  # three to one, so that Σ n Z²/Σ n Z = 2
    slab = sk.Slab(1e5, 16)
    heat = 1 + 0.01 * np.sin(2 * np.pi * slab.x / slab.length)
    f = {a.name: maxwellians(a.grid, 3 / a.charge / heat, 0, heat, a.mass) for a in species}
    electrons = sk.Electrons("fluid", heat, conduction=0)
    operator = sk.MixtureOperator(species, None)
    run = sk.solve(
        operator, f, [0, 10], space=slab, terms=electrons, plasma=sk.Plasma.at_coupling(1)
    )
    push = 0.905 * 0.02 * np.pi / slab.length * np.cos(2 * np.pi * slab.x / slab.length)  # β₀ ∇T
    for a in species:
        expected = 10 * push * a.charge * (a.charge / 2 - 1) / a.mass
        found = run.species[a.name].velocity[1, :, 0]
        assert found == pytest.approx(expected, abs=0.04 * expected.max())


@pytest.mark.parametrize(("volts", "angstroms"), [(10, 0.3811), (100, 0.7541)])
def test_degenerate_electrons_screen_over_the_published_length(volts, angstroms):
    plasma = sk.Plasma.parse("5e23 cm^-3", "20 eV", "4 amu", charge=2)
    electrons = sk.Electrons("isothermal", volts / 20)
    problem = Problem(FREE, np.zeros(1), np.zeros(1), physics=[electrons], plasma=plasma)
    model = problem.model(FirstState([GRID], Frame.at_rest(1), [maxwellians(GRID)]), ALONE)
    (length,) = plasma.length_unit / model.terms[0].screening(model.first)
    assert length == pytest.approx(1e-10 * angstroms, rel=2e-4)


def test_the_ions_collide_as_if_the_plasma_had_the_electrons_screening():
    plasma = sk.Plasma.parse("1e10 cm^-3", "10 K")  # in which the electrons are classical
    f = sk.initial_state("bi-maxwellian", ratios=[2, 1, 1]).on(GRID)

    def change(screening, terms):
        operator = sk.CollisionOperator(
            GRID, sk.load_kernel("cm2-plasma-2", plasma.coupling, screening)
        )
        return sk.solve(operator, f, [0, 2], terms=terms, plasma=plasma, local=True).f[1] - f

    found = change(0, sk.Electrons("isothermal", 3 * plasma.coupling / 2**2, exchange=0))
    assert found == pytest.approx(change(2, ()), abs=1e-3 * abs(found).max())
    assert found != pytest.approx(change(0, ()), abs=0.05 * abs(found).max())


def test_a_cold_slab_expands_with_no_shock():
    errors = checks.cold_expansion("finite-volume", cells=60, points=36, sound=5, thinnest=0.05)
    assert errors["n"] < 0.12
    assert errors["repair"] < 0.01


def test_a_gaussian_cloud_stays_gaussian():
    errors = checks.gaussian_cloud("finite-volume", cells=32, points=(40, 10))
    assert max(errors.values()) < 0.04


@pytest.mark.parametrize("field", ["ambipolar", "poisson"])
def test_a_closed_sphere_conserves_with_little_repair(field):
    errors = checks.closed_sphere("spectral", field, cells=12, end=10)
    assert max(errors["mass"], errors["energy"]) < 1e-11
    assert errors["repair"] < 0.01


def test_a_uniform_sphere_stays_still():
    f = maxwellians(GRID, np.ones(6))
    run = sk.solve(FREE, f, [0, 20], space=sk.Sphere(30, 6), terms=sk.Electrons("fluid", 3))
    assert run.f[-1] == pytest.approx(f, abs=1e-10 * f.max())


@pytest.mark.parametrize("field", ["ambipolar", "poisson"])
@pytest.mark.parametrize("ends", ["periodic", ("inflow", "absorbing"), ("mirror", sk.Wall(2))])
def test_the_ledger_closes_with_a_vacuum_a_source_and_a_loss(field, ends):
    slab = sk.Slab(60, 12, ends)
    f = maxwellians(GRID, 1.0 * (slab.x < 40), 0.3)
    source = sk.Source(sk.initial_state("maxwellian"), rate="0.01*step(x - L/2)")
    terms = [sk.Electrons("fluid", "1 + x/L", exchange=1), source, sk.Loss(0.01)]
    run = sk.solve(FREE, f, [0, 8], space=slab, field=field, terms=terms, plasma=HOT)
    supplies = np.array([run.crossed_energy, run.source_energy, run.loss_energy])
    supplied = supplies.sum(axis=0)
    assert run.total_energy - supplied == pytest.approx(run.total_energy[0], rel=1e-12)
    assert run.total_energy == pytest.approx(run.energy + run.electron_energy + run.field_energy)
    assert abs(run.energy_repair[-1]) < 0.005 * abs(supplies).max()
    assert 0.5 < run.electron_temperature.min() < run.electron_temperature.max() < 2.1


def test_ions_leave_by_an_absorbing_end_at_the_speed_of_sound():
    grid = sk.AxisymmetricGrid((40, 4), range=(-4.5, 20), radius=4)
    operator = sk.CollisionOperator(grid, None, "finite-volume")
    slab = sk.Slab(100, 32, ("inflow", "absorbing"))
    f = maxwellians(grid, np.ones(32))
    run = sk.solve(operator, f, [0, 5, 10], space=slab, terms=sk.Electrons("isothermal", 36))
    assert np.diff(run.crossed_mass)[1] / 5 == pytest.approx(-6 / np.e, rel=0.1)


def test_the_step_depends_on_neither_conduction_nor_the_plasma_frequency():
    def steps(length, conduction):
        slab = sk.Slab(length, 8)
        f = maxwellians(GRID, 1 + 0.1 * np.cos(2 * np.pi * slab.x / length))
        electrons = sk.Electrons("fluid", 2, conduction)
        return sk.solve(FREE, f, [0, length / 2], space=slab, terms=electrons, plasma=HOT).steps[-1]

    assert steps(1e8, 1e6) <= 1.2 * steps(10, 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"terms": [sk.Electrons(), sk.Electrons()]}, "twice"),
        ({"terms": sk.Electrons("fluid", "1 - 2*x/L")}, "must be positive.* at x"),
        ({"terms": sk.Electrons("fluid", [1, 2])}, "a value for each cell"),
        ({"terms": sk.Electrons(exchange=1)}, "depends on the `plasma`"),
        ({"terms": sk.Electrons(), "field": sk.Field(applied=1)}, "cancel any applied field"),
        ({"terms": sk.Electrons(), "field": sk.Field(True, shielding=1)}, "stand for electrons"),
        ({"field": "ambipolar"}, "needs `electrons`"),
    ],
)
def test_what_cannot_be_solved_is_refused(arguments, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.solve(FREE, maxwellians(GRID, np.ones(4)), [0, 1], space=sk.Slab(1, 4), **arguments)
