"""A deterministic solver for collision operators learned from molecular dynamics."""

import importlib
import os
from typing import TYPE_CHECKING, Any

from spectralkin._version import __version__

# onnxruntime reports its use to its makers, and keeps a device id, unless this is set when it is
# first imported. Here it comes before every import of ours, of torch's exporter and of a worker.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

if TYPE_CHECKING:
    from spectralkin.analysis.fluorescence import fluorescence
    from spectralkin.analysis.stopping import energy_loss, stopping_power
    from spectralkin.analysis.structure_factor import structure_factor
    from spectralkin.analysis.whole_transport import transport_coefficients
    from spectralkin.collisions.boltzmann import BoltzmannOperator
    from spectralkin.collisions.collision import CollisionOperator, MixtureOperator
    from spectralkin.kernels.analytic import CM1, CM2, Kernel, Landau
    from spectralkin.kernels.balescu_lenard import BalescuLenard
    from spectralkin.kernels.catalogue import load_kernel
    from spectralkin.kernels.cross_sections import HardSpheres, MaxwellMolecules, ScreenedCoulomb
    from spectralkin.kernels.stanton_murillo import StantonMurillo
    from spectralkin.mesh.boundaries import Inflow, Wall
    from spectralkin.mesh.slab import Slab
    from spectralkin.mesh.sphere import Sphere
    from spectralkin.output.run import Run
    from spectralkin.output.run_file import save_run
    from spectralkin.output.stored_run import load_run
    from spectralkin.plasma.distributions import GaussianMixture
    from spectralkin.plasma.equation_of_state import equation_of_state
    from spectralkin.plasma.states import initial_state
    from spectralkin.plasma.units import Plasma
    from spectralkin.solver.solve import solve
    from spectralkin.system.errors import AccuracyWarning, DataWarning, InputError, SolverError
    from spectralkin.terms.correlations.start import Correlations
    from spectralkin.terms.electrons.electrons import Electrons
    from spectralkin.terms.field import Field
    from spectralkin.terms.fusion.fusion import Fusion
    from spectralkin.terms.sources import Loss, Source
    from spectralkin.velocity.axisymmetric.grid import AxisymmetricGrid
    from spectralkin.velocity.cube.grid import VelocityGrid
    from spectralkin.velocity.species import Species

__all__ = [
    "CM1",
    "CM2",
    "AccuracyWarning",
    "AxisymmetricGrid",
    "BalescuLenard",
    "BoltzmannOperator",
    "CollisionOperator",
    "Correlations",
    "DataWarning",
    "Electrons",
    "Field",
    "Fusion",
    "GaussianMixture",
    "HardSpheres",
    "Inflow",
    "InputError",
    "Kernel",
    "Landau",
    "Loss",
    "MaxwellMolecules",
    "MixtureOperator",
    "Plasma",
    "Run",
    "ScreenedCoulomb",
    "Slab",
    "SolverError",
    "Source",
    "Species",
    "Sphere",
    "StantonMurillo",
    "VelocityGrid",
    "Wall",
    "__version__",
    "energy_loss",
    "equation_of_state",
    "fluorescence",
    "initial_state",
    "load_kernel",
    "load_run",
    "save_run",
    "solve",
    "stopping_power",
    "structure_factor",
    "transport_coefficients",
]

# Names load on first use, so that the command line starts without numba and scipy.
_HOMES = {
    "analysis.fluorescence": "fluorescence",
    "analysis.stopping": "energy_loss stopping_power",
    "analysis.structure_factor": "structure_factor",
    "analysis.whole_transport": "transport_coefficients",
    "system.errors": "AccuracyWarning DataWarning InputError SolverError",
    "output.run_file": "save_run",
    "output.stored_run": "load_run",
    "output.run": "Run",
    "solver.solve": "solve",
    "velocity.axisymmetric.grid": "AxisymmetricGrid",
    "velocity.cube.grid": "VelocityGrid",
    "kernels.analytic": "CM1 CM2 Kernel Landau",
    "kernels.balescu_lenard": "BalescuLenard",
    "kernels.catalogue": "load_kernel",
    "kernels.cross_sections": "HardSpheres MaxwellMolecules ScreenedCoulomb",
    "kernels.stanton_murillo": "StantonMurillo",
    "collisions.boltzmann": "BoltzmannOperator",
    "collisions.collision": "CollisionOperator MixtureOperator",
    "terms.electrons.electrons": "Electrons",
    "terms.correlations.start": "Correlations",
    "terms.field": "Field",
    "terms.fusion.fusion": "Fusion",
    "terms.sources": "Loss Source",
    "mesh.boundaries": "Inflow Wall",
    "mesh.slab": "Slab",
    "mesh.sphere": "Sphere",
    "velocity.species": "Species",
    "plasma.distributions": "GaussianMixture",
    "plasma.equation_of_state": "equation_of_state",
    "plasma.states": "initial_state",
    "plasma.units": "Plasma",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"spectralkin.{module}"), name)
    raise AttributeError(f"module 'spectralkin' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
