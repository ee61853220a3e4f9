"""Schemes: f → the sources of the collision fields, and the fields → df/dt."""

from collections.abc import Callable

from spectralkin.velocity.cube.grid import VelocityGrid
from spectralkin.velocity.cube.schemes.finite_volume import FiniteVolumeScheme
from spectralkin.velocity.cube.schemes.interface import Scheme
from spectralkin.velocity.cube.schemes.spectral import SpectralScheme

SCHEMES: dict[str, Callable[[VelocityGrid], Scheme]] = {
    "spectral": SpectralScheme,
    "finite-volume": FiniteVolumeScheme,
}
