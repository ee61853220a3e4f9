"""Schemes: f → the sources of the collision fields, and the fields → df/dt."""

from collections.abc import Callable

from spectralkin.grid import VelocityGrid
from spectralkin.operators.schemes.finite_volume import FiniteVolumeScheme
from spectralkin.operators.schemes.interface import Scheme
from spectralkin.operators.schemes.spectral import SpectralScheme

SCHEMES: dict[str, Callable[[VelocityGrid], Scheme]] = {
    "spectral": SpectralScheme,
    "finite-volume": FiniteVolumeScheme,
}
