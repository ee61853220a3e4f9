"""F(k, t)/S(k) at Γ = 10 with no screening, from the MD of Choi, Dharuman and Murillo.

The figures are from the Dense Plasma Properties Database of Michigan State University.
"""

import math
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import NamedTuple

import numpy as np

import spectralkin as sk
from spectralkin.system.arrays import Array

COUPLING = 10.0
TIMES = np.arange(2.0, 25, 2)  # in 1/ω_p


class Wave(NamedTuple):
    wavenumber: float
    """k a"""
    static: float
    intermediate: tuple[float, ...]


WAVES = (
    Wave(
        0.7237,
        0.0170,
        (-0.344, -0.614, 0.820, -0.061, -0.681, 0.599, 0.157, -0.653, 0.376, 0.299, -0.564, 0.178),
    ),
    Wave(
        1.2664,
        0.0593,
        (-0.222, -0.546, 0.571, 0.027, -0.425, 0.275, 0.114, -0.268, 0.106, 0.111, -0.151, 0.029),
    ),
)


def sizes(errors: Array) -> str:
    """The root mean square, and in brackets the worst."""
    return f"{np.sqrt(np.mean(errors**2)):.3f} ({abs(errors).max():.3f})"


def miss(found: Array, wave: Wave) -> str:
    return sizes(found - wave.intermediate)


def default_run(wavenumber: float, times: Array = TIMES, *settings: str) -> Array:
    """F/S(k) from a small wave of density, in a case that sets nothing else."""
    case = f"""
        plasma: {{coupling: {COUPLING}}}
        space: {{length: {2 * math.pi * math.sqrt(3 * COUPLING) / wavenumber}, cells: 16}}
        initial: {{name: maxwellian, density: 1 + 0.01*cos(2*pi*x/L)}}
        field: poisson
        times: {[0, *times.tolist()]}
    """
    with tempfile.TemporaryDirectory() as name:
        path, output = Path(name) / "wave.yaml", Path(name) / "wave.h5"
        path.write_text(textwrap.dedent(case), encoding="utf-8")
        command = [sys.executable, "-m", "spectralkin", "run", str(path), "-o", str(output)]
        command += [f"--set={each}" for each in settings]
        subprocess.run(command, check=True, capture_output=True)
        density = sk.load_run(output).density
    amplitudes = density @ np.cos(2 * np.pi * (np.arange(16) + 0.5) / 16)
    return amplitudes[1:] / amplitudes[0]
