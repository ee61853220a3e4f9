"""The operators that the report compares, and their runs from the MD's states.

Runs are kept in `output/report`, under a hash of the kernel, the MD and the version.
"""

import functools
import hashlib
import json
import warnings
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import spectralkin as sk
from spectralkin.analysis.scores import Errors, blurred_norm, errors_of, predict, scoring_times
from spectralkin.cases.kernel_section import kernel_identity
from spectralkin.jobs.cluster import usable_cores
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.plasma.units import FEMTOSECOND
from spectralkin.system.arrays import Array
from spectralkin.system.cache import fingerprint
from validation.dataset import ROOT, STUDY, after_onset, data_path, solver_hash

RUNS = ROOT.parent / "output" / "report"
Job = tuple[str, str, str]  # coupling, state, operator
BOLTZMANN_HARMONICS = 2  # enough at Γ = 2.32, where thermal ions scatter almost isotropically


@functools.cache
def fitted_landau(coupling: str) -> sk.Landau:
    return sk.Landau(float(sk.load_kernel(STUDY / f"landau-{coupling}.onnx")(1, 1, 0)[0]))


def _fitted_boltzmann(coupling: str) -> CrossSection:
    """Screened Coulomb, scaled to isotropise a bi-Maxwellian as fast as the fitted Landau does."""
    grid, natural = sk.VelocityGrid(24), sk.ScreenedCoulomb.from_plasma(float(coupling))
    f, shear = sk.initial_state("bi-maxwellian").on(grid), grid.mesh[2] ** 2
    landau = np.sum(sk.CollisionOperator(grid, fitted_landau(coupling))(f) * shear)
    boltzmann = np.sum(sk.BoltzmannOperator(grid, natural, 1, BOLTZMANN_HARMONICS)(f) * shear)
    return sk.ScreenedCoulomb(round(natural.strength * landau / boltzmann, 5), natural.screening)


@functools.cache
def rescaled_landau(coupling: str, state: str) -> sk.Landau:
    """The strength that best matches this one state's MD at 0.2 fs."""
    md = after_onset(coupling, state)
    start, delay = md.times[0], 0.2 * FEMTOSECOND
    trial = predict(md, sk.Landau(1.0), start + delay * np.linspace(0, 2, 11))
    strengths, spline = np.linspace(0.1, 2, 191), CubicSpline(trial.times, trial.f)
    misses = [
        blurred_norm(spline(start + c * delay) - md.density(start + delay), md.grid)
        for c in strengths
    ]
    return sk.Landau(strengths[np.argmin(misses)])


@functools.cache
def kernel_for(coupling: str, name: str) -> sk.Kernel | CrossSection:
    if name in ("CM1", "CM2"):
        return sk.load_kernel(f"{name.lower()}-gamma-{coupling}")
    makers = {
        "Landau": lambda: fitted_landau(coupling),
        "Boltzmann": lambda: _fitted_boltzmann(coupling),
        "Balescu–Lenard": lambda: sk.BalescuLenard(float(coupling)),
        "CM2, paper's method": lambda: sk.load_kernel("cm2-gamma-2.32-paper-full"),
        "r only": lambda: sk.load_kernel(STUDY / "isotropic.onnx"),
        "anisotropy only": lambda: sk.load_kernel(STUDY / "without-r.onnx"),
    }
    return makers[name]()  # type: ignore[return-value]


def _kernel_and_file(coupling: str, state: str, name: str) -> tuple[sk.Kernel | CrossSection, Path]:
    rescaled = name == "rescaled Landau"
    kernel = rescaled_landau(coupling, state) if rescaled else kernel_for(coupling, name)
    md = hashlib.sha256(data_path(f"gamma-{coupling}", state).read_bytes()).hexdigest()
    return (
        kernel,
        RUNS / f"{fingerprint(json.dumps(kernel_identity(kernel)), md, solver_hash())[:24]}.h5",
    )


def _solve(job: Job) -> Path:
    kernel, path = _kernel_and_file(*job)
    if not path.exists():
        md = after_onset(*job[:2])
        with warnings.catch_warnings(action="ignore", category=sk.AccuracyWarning):
            if isinstance(kernel, CrossSection):
                operator = sk.BoltzmannOperator(md.grid, kernel, 1, BOLTZMANN_HARMONICS)
                result = sk.solve(operator, md.density(md.times[0]), md.times)
            else:
                result = predict(md, kernel, md.times)
        sk.save_run(result, path, overwrite=True)
    return path


def solve_all(jobs: Iterable[Job]) -> None:
    with ProcessPoolExecutor(min(usable_cores(), 8), get_context("spawn")) as pool:
        list(pool.map(_solve, jobs, chunksize=3))


def run(coupling: str, state: str, name: str) -> sk.Run:
    return sk.load_run(_solve((coupling, state, name)))


def score_times(coupling: str, state: str) -> Array:
    return scoring_times(after_onset(coupling, state).times, after_onset(coupling, state).plasma)


@functools.cache
def errors(coupling: str, state: str, name: str) -> Errors:
    return errors_of(
        run(coupling, state, name), after_onset(coupling, state), score_times(coupling, state)
    )
