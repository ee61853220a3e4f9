"""A table of transport coefficients, and the structure factor at one wave number."""

import subprocess
import tempfile

import numpy as np

import spectralkin as sk
from benchmarks.measure import PROGRAM, Results, Target, best_time, side_by_side, unit
from spectralkin.kernels.catalogue import FAMILY

TABLE = ["--density", "1e22 cm^-3..1e25 cm^-3", "--temperature", "50 eV..10 keV", "--points", "10"]
TABLE += ["--species", "H=0.95..0.05", "--species", "C+6=0.05..0.95"]


def _wave() -> None:
    wave = sk.structure_factor(sk.load_kernel(FAMILY, 10), 0.72)
    wave.intermediate(np.linspace(0, 100, 1000))
    wave.dynamic(np.linspace(0, 3, 1000))


def transport() -> Results:
    times = side_by_side({"unit": unit(), "wave": _wave})
    with tempfile.TemporaryDirectory() as folder:
        command = [*PROGRAM, "transport", *TABLE, "--table", f"{folder}/table.h5"]
        seconds = best_time(lambda: subprocess.run(command, check=True, capture_output=True))
    targets = [
        Target("units for one wave number", times["wave"] / times["unit"], 3000),
        Target("units for 1,000 states of hydrogen with carbon", seconds / times["unit"], 100_000),
    ]
    return Results(targets, {})
