"""A deterministic solver for collision operators learned from molecular dynamics."""

import importlib
from typing import TYPE_CHECKING, Any

from spectralkin._version import __version__

if TYPE_CHECKING:
    from spectralkin.analysis.stopping import energy_loss
    from spectralkin.analysis.transport import transport_coefficients
    from spectralkin.distributions import GaussianMixture
    from spectralkin.errors import AccuracyWarning, DataWarning, InputError, SolverError
    from spectralkin.evolution.run import Run
    from spectralkin.evolution.run_file import load_run, save_run
    from spectralkin.evolution.solver import solve
    from spectralkin.grid import VelocityGrid
    from spectralkin.kernels.analytic import CM1, CM2, Kernel, Landau
    from spectralkin.kernels.balescu_lenard import BalescuLenard
    from spectralkin.kernels.catalogue import load_kernel
    from spectralkin.kernels.cross_sections import HardSpheres, MaxwellMolecules, ScreenedCoulomb
    from spectralkin.operators.boltzmann import BoltzmannOperator
    from spectralkin.operators.collision import CollisionOperator, MixtureOperator
    from spectralkin.space.field import Field
    from spectralkin.space.slab import Slab, Wall
    from spectralkin.species import Species
    from spectralkin.states import initial_state
    from spectralkin.units import Plasma

__all__ = [
    "CM1",
    "CM2",
    "AccuracyWarning",
    "BalescuLenard",
    "BoltzmannOperator",
    "CollisionOperator",
    "DataWarning",
    "Field",
    "GaussianMixture",
    "HardSpheres",
    "InputError",
    "Kernel",
    "Landau",
    "MaxwellMolecules",
    "MixtureOperator",
    "Plasma",
    "Run",
    "ScreenedCoulomb",
    "Slab",
    "SolverError",
    "Species",
    "VelocityGrid",
    "Wall",
    "__version__",
    "energy_loss",
    "initial_state",
    "load_kernel",
    "load_run",
    "save_run",
    "solve",
    "transport_coefficients",
]

# Names load on first use, so that the command line starts without numba and scipy.
_HOMES = {
    "analysis.stopping": "energy_loss",
    "analysis.transport": "transport_coefficients",
    "errors": "AccuracyWarning DataWarning InputError SolverError",
    "evolution.run_file": "load_run save_run",
    "evolution.run": "Run",
    "evolution.solver": "solve",
    "grid": "VelocityGrid",
    "kernels.analytic": "CM1 CM2 Kernel Landau",
    "kernels.balescu_lenard": "BalescuLenard",
    "kernels.catalogue": "load_kernel",
    "kernels.cross_sections": "HardSpheres MaxwellMolecules ScreenedCoulomb",
    "operators.boltzmann": "BoltzmannOperator",
    "operators.collision": "CollisionOperator MixtureOperator",
    "space.field": "Field",
    "space.slab": "Slab Wall",
    "species": "Species",
    "distributions": "GaussianMixture",
    "states": "initial_state",
    "units": "Plasma",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"spectralkin.{module}"), name)
    raise AttributeError(f"module 'spectralkin' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
