"""What the pictures show, on the axisymmetric grid and with the variables of terms."""

import numpy as np
import pytest
from PIL import Image

import spectralkin as sk
from spectralkin.analysis import run_plots, sections
from spectralkin.terms.term import Term, Variable

RINGS = sk.AxisymmetricGrid((28, 12), range=(-5, 8), radius=6)
SPHERE = """plasma: {density: 1e22 cm^-3, temperature: 8 keV}
kernel: none
fusion: true
space: {geometry: sphere, length: 20 um, cells: 4}
species: {D: {density: 0.5}, T: {density: 0.5}}
initial: {density: 1 + x/L}
grid: {points: 16}
times: [0, 0.1 ps]
"""


def gaussian(v):
    return np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)


def test_the_sections_of_a_drifting_maxwellian_are_exact():
    f = sk.initial_state("maxwellian", mean=[1.5, 0, 0]).on(RINGS)
    vx, vy = (sections.marginal_axis(RINGS, axis) for axis in (0, 1))
    assert sections.marginal(f, RINGS, 0) == pytest.approx(gaussian(vx - 1.5), abs=1e-6)
    assert sections.marginal(f, RINGS, 1) == pytest.approx(gaussian(vy), abs=1e-4)
    plane = np.outer(gaussian(vx - 1.5), gaussian(vy)) * gaussian(0)
    assert sections.mid_plane(f, RINGS) == pytest.approx(plane, abs=1e-3 * plane.max())
    speeds, found = sections.speed_distribution(f, RINGS)
    exact = speeds / 1.5 * (gaussian(speeds - 1.5) - gaussian(speeds + 1.5))
    assert found == pytest.approx(exact, abs=1e-4)


def test_a_sphere_is_drawn_in_its_own_units_with_its_fusion(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(SPHERE)
    assert cli("run", "c.yaml")[0] == 0
    runs = [run_plots.opened("c.h5")]
    panels = {axes.get_ylabel(): axes for axes in run_plots.picture(runs).get_axes()}
    assert {"fusion rate  [m⁻³ s⁻¹]", "fusion yield"} < panels.keys()
    temperature = panels["temperature  [keV]"]
    assert temperature.get_xlabel() == "radius  [µm]"
    expected = np.column_stack([[2.5, 7.5, 12.5, 17.5], [8] * 4])
    assert temperature.lines[0].get_xydata() == pytest.approx(expected, rel=1e-3)
    for kind in ("maps", "marginals", "speed", "monitors"):
        assert run_plots.picture(runs, kind).get_axes()
    assert cli("plot", "c.h5", "--kind", "animation")[0] == 0
    assert Image.open("c.gif").n_frames == 2
    assert "Did you mean 'fusion_rate'" in cli("plot", "c.h5", "--variable", "fusion_rat")[2]
    assert "time alone" in cli("plot", "c.h5", "--variable", "density,entropy")[2]
    assert "16, 8" in cli("inspect", "c.h5")[1]


class Clock(Term):
    def term(self, _):
        return self

    def variables(self, _, time):
        return {"shown_time": Variable(2 * time, (), "1/omega_p")}


def test_a_new_terms_variable_is_drawn_unasked(tmp_path):
    f = sk.initial_state("maxwellian").on(RINGS)
    run = sk.solve(sk.CollisionOperator(RINGS, None), f, [0, 1, 3], terms=Clock())
    sk.save_run(run, tmp_path / "run.h5")
    figure = run_plots.picture([run_plots.opened(tmp_path / "run.h5")])
    (axes,) = (each for each in figure.get_axes() if each.get_ylabel().startswith("shown time"))
    assert list(axes.lines[0].get_ydata()) == [0, 2, 6]
