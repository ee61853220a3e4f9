"""Fusion's rates, yields and spectra, against published fits, quadratures and sampled pairs."""

import numpy as np
import pytest
from scipy import constants

import spectralkin as sk
from spectralkin.plasma.fusion import REACTIONS
from validation import fusion
from validation.fusion import DENSITY, reactivity


@pytest.mark.parametrize(
    ("name", "millibarn", "at_10_kev"),
    [
        ("DT", 4219, 1.136e-22),
        ("DHe3", 8.688, 2.126e-25),
        ("DDp", 15.57, 5.781e-25),
        ("DDn", 16.49, 6.023e-25),
    ],
)
def test_the_cross_sections_are_the_published_ones(name, millibarn, at_10_kev):
    """At 50 keV. Their own fit of ⟨σv⟩ differs from the integral of σ by 3.1% for D-He3."""
    one, other = (each.mass for each in REACTIONS[name].nuclei)
    speed = np.sqrt(2 * 50e3 * constants.e * (1 / one + 1 / other))
    found = REACTIONS[name].rate_coefficient(speed) / speed
    assert found / 1e-31 == pytest.approx(millibarn, rel=1e-3)
    assert reactivity(name, 10) / at_10_kev == pytest.approx(1, abs=0.035)


@pytest.mark.parametrize(
    "fuel",
    [
        {"temperature": 2},
        {"temperature": 50},
        {"temperature": 2, "drift": 3e6},
        {"temperature": 5, "shape": "cube", "points": 20},
    ],
)
def test_rates_from_f_are_those_of_a_quadrature(fuel):
    assert max(map(abs, fusion.rate_errors(**fuel).values())) < 1e-3


@pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
def test_two_beams_burn_otherwise_than_a_maxwellian_of_their_moments():
    run = fusion.fuel(2, drifts=(-1e6, 1e6))
    assert run.fusion_rate_DT[0] == pytest.approx(DENSITY**2 * reactivity("DT", 2, 1e6), rel=1e-3)
    # Two Maxwellians burn at the mean of their temperatures, each weighted by the other's mass.
    mean = 2 * np.average([run.species["D"].temperature[0], 1], weights=[3.015501, 2.013553])
    expected = DENSITY**2 * reactivity("DT", mean)
    assert run.fusion_rate_DT_maxwellian[0] == pytest.approx(expected, rel=1e-3)
    assert abs(run.fusion_rate_DT[0] / expected - 1) > 0.05


@pytest.mark.parametrize(
    ("mesh", "size"), [(None, 1), (sk.Slab(30, 3), 30), (sk.Sphere(30, 3), 36000 * np.pi)]
)
def test_the_yield_is_the_rate_over_the_volume_and_the_time(mesh, size):
    """The deuterons are lost, so their rate falls as exp(−2νt)."""
    grid = sk.AxisymmetricGrid(24, 6.5)
    plasma = sk.Plasma.parse("1e30 m^-3", "5 keV", mass="2.013553 Da")
    f = sk.initial_state("maxwellian").on(grid)
    options = {"space": mesh, "terms": sk.Loss(0.5), "plasma": plasma}
    run = sk.solve(
        sk.CollisionOperator(grid, None),
        [f] * 3 if mesh else f,
        [0, 2],
        fusion=sk.Fusion(burn=False),
        **options,
    )
    volume = size * plasma.length_unit ** (mesh.dimensions if mesh else 0)
    exact = 1e60 / 2 * reactivity("DDn", 5) * volume * (1 - np.exp(-2)) * plasma.time_unit
    assert run.fusion_yield_DDn[-1] / exact == pytest.approx(1, abs=5e-3)


def test_a_grid_that_cuts_off_the_tails_is_reported():
    with pytest.warns(sk.AccuracyWarning, match="Fusion comes from the tails"):
        fusion.fuel(2, half_width=4.0)


def test_fusion_with_no_fuel_is_refused():
    grid = sk.AxisymmetricGrid(16, 5.0)
    f = sk.initial_state("maxwellian").on(grid)
    hydrogen = sk.Plasma.parse("1e30 m^-3", "5 keV")
    with pytest.raises(sk.InputError, match="needs deuterons"):
        sk.solve(sk.CollisionOperator(grid, None), f, [0, 1], plasma=hydrogen, fusion=True)


@pytest.mark.parametrize("temperature", [2, 30])
def test_the_spectra_of_maxwellians_have_ballabios_shifts_and_widths(temperature):
    for name, error in fusion.spectrum_errors(temperature).items():
        assert abs(error) < (1.5 if "shift" in name else 0.01), name


@pytest.mark.parametrize(("flow", "drifts"), [(1.5e6, (0.0,)), (0.0, (0.0, 3e6))])
@pytest.mark.parametrize("reaction", ["DT", "DDn"])
def test_the_spectrum_of_a_flow_or_a_beam_is_that_of_sampled_pairs(reaction, flow, drifts):
    rng = np.random.default_rng(0)
    velocities = []
    draws = rng.normal(size=(2, 400_000, 3))  # spread 1.3 times too widely, to reach the tails
    for name, own in zip(("D", fusion.PARTNERS[reaction]), draws, strict=True):
        speed = np.sqrt(5 * fusion.KEV / (fusion.NUCLEI[name][0] * constants.atomic_mass))
        velocities.append(1.3 * speed * own)
        velocities[-1][:, 0] += flow + rng.choice(drifts if name == "D" else [0.0], 400_000)
    sampled, weights = fusion.sampled_neutrons(reaction, *velocities)
    weights *= np.exp((1 - 1.3**2) / 2 * (draws**2).sum(axis=(0, 2)))

    run = fusion.fuel(5, drifts, flow=flow)
    energies, spectrum = fusion.spectrum_of(run, reaction)
    gap = energies[1] - energies[0]
    total = getattr(run, f"fusion_yield_{reaction}")[-1]
    assert gap * spectrum.sum() == pytest.approx(total, rel=1e-12)
    counts = np.histogram(sampled, np.append(0, energies + gap / 2), weights=weights)[0]
    assert abs(np.cumsum(counts / counts.sum() - gap * spectrum / total)).max() < 0.005
    width = fusion.mean_and_width(sampled, weights)[1]
    assert fusion.mean_and_width(energies, spectrum)[1] == pytest.approx(width, rel=0.01)
