import json
import subprocess

import h5py
import numpy as np
import pytest

import spectralkin as sk
from spectralkin.analysis.tagged import self_diffusion
from spectralkin.md.engine import PlasmaBox, box_length, shaken_lattice
from spectralkin.md.forces import Ewald
from tests.support import PROGRAM
from validation.dataset import series
from validation.references import YUKAWA_COUPLINGS, YUKAWA_DIFFUSION, excess_energy

RECIPE = """
plasma: {density: 1e24 cm^-3, temperature: 10 eV}
ions: 432
equilibration_steps: 20
duration: 0.2 fs
frame_interval: 0.1 fs
runs: [trimodal, uniform]
"""


def read(path, name="velocities"):
    with h5py.File(path) as file:
        return file[name][:]


def test_md_has_the_published_excess_energy_and_conserves_its_total(cli, tmp_path):
    (tmp_path / "md.yaml").write_text(RECIPE)
    settings = [
        "ions=4000",
        "equilibration_steps=400",
        "duration=4 fs",
        "runs=[maxwellian]",
        "replicas=1",
    ]
    assert cli("md", "md.yaml", *(f"--set={each}" for each in settings))[0] == 0
    path = tmp_path / "trajectories/maxwellian/replica-00.h5"
    potential, kinetic = read(path, "potential_energy"), read(path, "kinetic_energy")
    assert potential.mean() == pytest.approx(excess_energy(2.321), rel=0.02)
    assert np.ptp(potential + kinetic) < 1e-3


@pytest.mark.parametrize("coupling", ["0.232", "0.5", "1", "1.5", "2.32", "5"])
def test_the_campaigns_were_equilibrated_and_conserved_energy(coupling):
    run = series(f"gamma-{coupling}", "double-well")
    assert run["potential_energy"][0].mean() == pytest.approx(
        excess_energy(float(coupling)), rel=0.02
    )
    assert np.ptp(run["potential_energy"] + run["kinetic_energy"], axis=0).max() < 1e-3


def test_a_campaign_is_seeded_and_resumes_run_by_run(cli, tmp_path):
    (tmp_path / "md.yaml").write_text(RECIPE)
    assert cli("md", "md.yaml")[0] == 0
    first, second = sorted((tmp_path / "trajectories/uniform").glob("*.h5"))
    expected, stamp = read(second), first.stat().st_mtime_ns
    assert not np.allclose(read(first), expected)
    second.unlink()
    assert "1 of 4 runs" in cli("md", "md.yaml")[1]
    assert np.array_equal(read(second), expected)
    assert first.stat().st_mtime_ns == stamp
    assert "other settings" in cli("md", "md.yaml", "--set", "seed=1")[2]


@pytest.mark.parametrize("flag", ["--workers", "--ranks"])
def test_dask_and_mpi_give_the_serial_result(cli, tmp_path, flag):
    (tmp_path / "md.yaml").write_text(RECIPE.replace(", uniform", ""))
    assert cli("md", "md.yaml", "-o", "serial")[0] == 0
    subprocess.run(
        [*PROGRAM, "md", "md.yaml", "-o", "parallel", flag, "2"], check=True, timeout=300
    )
    for name in ("replica-00.h5", "replica-01.h5"):
        serial, parallel = (
            read(tmp_path / each / "trimodal" / name) for each in ("serial", "parallel")
        )
        assert np.array_equal(parallel[0], serial[0])
        # The thermostat's random numbers are drawn rank by rank, so the positions differ under MPI.
        assert np.array_equal(parallel, serial) == (flag == "--workers")
        assert np.std(parallel[-1] - parallel[0]) == pytest.approx(
            np.std(serial[-1] - serial[0]), rel=0.2
        )


def test_an_error_of_lammps_under_mpi_is_shown_itself(cli, tmp_path):
    (tmp_path / "md.yaml").write_text(RECIPE + "time_step: 50\nreplicas: 1")
    long = ["--set", "frame_interval=300", "--set", "duration=600"]
    status, _, errors = cli("md", "md.yaml", "--ranks", "2", *long)
    assert (status, "ERROR" in errors, "docs.lammps.org" in errors) == (1, True, False), errors


def test_yukawa_ions_have_the_published_self_diffusion():
    rng, ions, frames = np.random.default_rng(0), 2000, []
    positions = shaken_lattice(ions, box_length(ions), rng)
    with PlasmaBox(sk.Plasma.at_coupling(2, 2), positions, Ewald()) as box:
        box.thermostat(300, rng)
        box.start(box.velocities() / box.velocities().std(), 0.02)
        for _ in range(300):
            frames.append(box.velocities())
            box.advance(10)
    found = self_diffusion(np.arange(300) * 0.2 * np.sqrt(6), np.array(frames)) / 6
    assert found == pytest.approx(YUKAWA_DIFFUSION[2][YUKAWA_COUPLINGS.index(2)], rel=0.06)


def test_a_wave_and_a_mixture_run_and_are_compared(cli, tmp_path):
    head = "plasma: {coupling: 1, screening: 2}\nions: 8000\nreplicas: 1\nequilibration_steps: 60\n"
    (tmp_path / "wave.yaml").write_text(
        head + "duration: 2\nframe_interval: 1\n"
        "runs: [{label: wave, wavelengths: 3, state: "
        "{name: maxwellian, mean: [0, sin(2*pi*x/L), 0]}}]"
    )
    (tmp_path / "mixture.yaml").write_text(
        head + "duration: 6\nframe_interval: 1\nspecies:\n"
        "  H: {density: 0.5, initial: {name: maxwellian, mean: [1, 0, 0]}}\n  D: {density: 0.5}"
    )
    for name, worse in (("wave", "landau:30"), ("mixture", "none")):
        assert cli("md", f"{name}.yaml", "-o", name)[0] == 0
        output = cli("compare", f"{name}/{name}", "cm2-plasma", worse, "--json", "--overwrite")[1]
        scores = {name: each["score"] for name, each in json.loads(output)["scores"].items()}
        assert scores["cm2-plasma"] < 0.04 < scores[worse]


def test_a_dump_with_several_types_is_compared_as_a_mixture(cli, tmp_path):
    """Its velocities never change, so no collisions are the perfect model."""
    v = np.random.default_rng(0).normal(size=(2, 3000, 3)) * [[[1.2]], [[0.4]]]
    rows = "".join(f"{kind} {x} {y} {z}\n" for kind in (1, 2) for x, y, z in v[kind - 1])
    head = "ITEM: TIMESTEP\n{}\nITEM: NUMBER OF ATOMS\n6000\nITEM: ATOMS type vx vy vz\n"
    (tmp_path / "d").write_text("".join(head.format(step) + rows for step in range(2)))
    command = [
        "compare",
        "d",
        "none",
        "landau",
        "--coupling=1",
        "--units=lj",
        "--frame-interval=0.3",
    ]
    assert "--species" in cli(*command)[2]
    scores = json.loads(cli(*command, "--species=1=H", "--species=2=4 amu:2", "--json")[1])[
        "scores"
    ]
    assert scores["none"]["score"] < 1e-6 < 0.01 < scores["landau"]["score"]
