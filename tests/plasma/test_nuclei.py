"""Which nucleus a species has, and the reactions' cross-sections and energies."""

import numpy as np
import pytest
from scipy import constants

import spectralkin as sk
from spectralkin.plasma.fusion import REACTIONS
from spectralkin.plasma.nuclei import nucleus_of
from spectralkin.plasma.particles import named_particle


def millibarns(name, kev):
    one, other = (each.mass for each in REACTIONS[name].nuclei)
    speed = np.sqrt(2e3 * np.asarray(kev) * constants.e * (1 / one + 1 / other))
    return REACTIONS[name].rate_coefficient(speed) / speed / 1e-31


@pytest.mark.parametrize(
    ("name", "symbol"),
    [("D", "D"), ("T", "T"), ("He3", "He3"), ("He3+1", "He3"), ("alpha", "He4"), ("p", "p")],
)
def test_a_named_particle_has_its_nucleus_whatever_its_label(name, symbol):
    assert nucleus_of("fuel", *named_particle(name)).symbol == symbol


def test_a_rounded_mass_is_settled_by_the_charge_or_the_label_or_else_by_a_question():
    three = 3 * constants.atomic_mass
    assert nucleus_of("fuel", three, 2).symbol == "He3"
    assert nucleus_of("cold tritium", three, 1).symbol == "T"
    assert nucleus_of("He3+1", three, 1).symbol == "He3"
    assert nucleus_of("HD+", three, 1) is None
    with pytest.raises(sk.InputError, match="'Target' tritium or helium-3"):
        nucleus_of("Target", three, 1)


@pytest.mark.parametrize(
    ("name", "mev"), [("DT", 17.589), ("DDn", 3.269), ("DDp", 4.033), ("DHe3", 18.353)]
)
def test_each_reaction_has_its_energy_and_no_gap_in_its_cross_section(name, mev):
    """The two published fits of D-He3 differ by 3.4% where they meet."""
    assert REACTIONS[name].release / constants.e / 1e6 == pytest.approx(mev, abs=1e-3)
    steps = np.diff(np.log(millibarns(name, np.geomspace(20, 10_000, 2000))))
    assert abs(steps).max() < 0.035


def test_the_cross_sections_at_3_mev_are_those_of_pydress():
    found = [millibarns(name, 3000) for name in ("DT", "DDn", "DHe3")]
    assert found == pytest.approx([82.509, 91.898, 67.357], rel=1e-4)
