"""Ends that move, and inflows and walls that change, as a case and Python give them."""

import numpy as np
import pytest

import spectralkin as sk

FREE = "plasma: {density: 1e20 cm^-3, temperature: 100 eV}\nkernel: none\ninitial: maxwellian\n"
IN_SI = FREE + "space: {length: 10 um, cells: 4, boundary: mirror}\ntimes: [0, 200 ps]\n"
TABLE = {"times": [0, 1, 2], "values": [-0.3, -0.3, 0.1]}
GRID = sk.AxisymmetricGrid(24)
AT_REST = np.array([sk.initial_state("maxwellian").on(GRID)] * 4)


def in_python(space, times):
    return sk.solve(sk.CollisionOperator(GRID, None), AT_REST, times, space=space, follow=True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["space.speed=-100 km/s", "space.geometry=sphere"], "reach the centre at t = 100 ps"),
        (["space.speed=-1000*step(t - 50 ps) km/s"], "reach the left at t = 60 ps"),
        (
            ["space.speed={times: [0, 10 ps, 20 ps], values: [0, -4000 km/s, 4000 km/s]}"],
            r"reach the left at t = 7\.0[67]\d ps",
        ),
        (["space.speed=-1 km/s", "space.boundary=periodic"], "periodic end cannot move"),
        (["space.speed={times: [0, 6 ps, 4 ps], values: [0, 0, 0]}"], "6 ps is followed by 4 ps"),
        (["space.speed=follow"], "make that boundary absorbing"),
        (["space.speed=x/L"], "not on x"),
        (["space.boundary={wall: {temperature: 100 - t/(1 ps) eV}}"], r"at t = 1\d\d(\.\d)? ps"),
        (["space.boundary={inflow: {density: 1 - t/(100 ps)}}"], r"at t = 1\d\d(\.\d)? ps"),
        (["space.boundary={inflow: {density: {He: 1}}}"], "'He', which is no species"),
    ],
)
def test_an_end_that_cannot_be_is_refused_before_the_run(solved, tmp_path, settings, message):
    with pytest.raises(sk.InputError, match=message):
        solved(IN_SI, *settings)
    assert not (tmp_path / "run.h5").exists()


def test_a_table_of_speeds_moves_the_end_and_the_ledger_has_its_work(solved):
    space = f"space: {{length: 5, cells: 4, boundary: mirror, speed: {TABLE}}}\n"
    run = solved(FREE + space + "times: [0, 1.5, 3]")
    same = in_python(sk.Slab(5, 4, "mirror", speed=TABLE), run.times)
    for each in (run, same):
        assert each.length == pytest.approx([5, 4.6, 4.7], rel=1e-10)
        assert each.position[-1] == pytest.approx(each.x * 4.7 / 5)
        assert each.mass == pytest.approx(each.mass[0], rel=1e-12)
        assert each.crossed_energy[1] > 0.4  # the first pressure, over the first 0.4 of its path
        assert each.total_energy - each.crossed_energy == pytest.approx(each.energy[0], rel=1e-11)
    assert same.temperature == pytest.approx(run.temperature, rel=0.01)


def test_an_inflow_that_stops_has_brought_its_flux_for_that_long(solved):
    """Nothing reaches the other end, and at six thermal speeds nothing turns back."""
    inflow = "{inflow: {density: {D: 0.5*step(2 - t) mg/cc}, mean: [6, 0, 0]}}"
    run = solved(
        FREE + f"space: {{length: 200, cells: 16, boundary: {{left: {inflow}, right: mirror}}}}\n"
        "species: {H: {}, D: {density: 0}}\ntimes: [0, 1, 4]"
    )
    flux = 6 * 0.5 / (1e26 * 1.67262e-27)  # of mass, with 0.5 kg/m³ over the plasma's
    assert run.species["D"].mass == pytest.approx([0, flux, 2 * flux], rel=1e-3)
    ends = (sk.Inflow("1 + step(2 - t)", [6, 0, 0]), "mirror")
    crossed = in_python(sk.Slab(200, 4, ends), [0, 4]).crossed_mass[-1]
    assert crossed == pytest.approx(6 * 6 - 4 / np.sqrt(2 * np.pi), rel=3e-3)  # less what left


def test_a_wall_heats_the_plasma_only_once_it_is_hot(solved):
    """Each particle that it turns back has 2T of energy, and n/√(2π) arrive in a unit of time."""
    wall = "{left: mirror, right: {wall: {temperature: 1 + 3*step(t - 1)}}}"
    run = solved(FREE + f"space: {{length: 400, cells: 4, boundary: {wall}}}\ntimes: [0, 1, 2]")
    # On a spacing h, a sum over half of the lattice errs by h²/24, which is up to 2.5%.
    assert run.crossed_energy == pytest.approx([0, 0, 6 / np.sqrt(2 * np.pi)], rel=0.03, abs=1e-3)
    assert run.mass == pytest.approx(run.mass[0], rel=1e-12)
