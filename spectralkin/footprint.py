"""The memory that a run needs, estimated before anything is allocated."""

import contextlib
import math
import os
from pathlib import Path

from spectralkin.errors import InputError
from spectralkin.grid import VelocityGrid

LIBRARIES = 350e6  # bytes


def memory_needed(grid: VelocityGrid, scheme: str, tolerance: float) -> float:
    """Bytes for a run of a collision operator, from the count of grid-sized arrays."""
    arrays = 100 if scheme == "finite-volume" else 85
    # A CM2 kernel's convolutions, on the coarse lattice that its tolerance typically needs.
    points, more_arrays = (32, 600) if tolerance > 3e-3 else (64, 1500)
    return LIBRARIES + 8 * (arrays * grid.points**3 + more_arrays * min(grid.points, points) ** 3)


def boltzmann_memory(grid: VelocityGrid, isotropic: bool) -> float:
    return LIBRARIES + 8 * (90 if isotropic else 450) * grid.points**3


def md_memory(ions: int) -> float:
    return LIBRARIES + 1000 * ions


def machine_memory() -> float:
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def check_memory(grid: VelocityGrid, needed: float) -> None:
    if needed > (available := machine_memory()):
        raise InputError(
            f"A grid of {grid.points} points needs about {needed / 1e9:,.1f} GB of memory, and "
            f"this machine has {available / 1e9:.1f} GB. Use fewer points."
        )
