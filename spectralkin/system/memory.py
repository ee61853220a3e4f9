"""The memory that a run needs, estimated before anything is allocated."""

import contextlib
import math
import os
from collections.abc import Sequence
from pathlib import Path

from spectralkin.system.errors import InputError
from spectralkin.velocity.cube.grid import VelocityGrid

LIBRARIES = 350e6  # bytes


def operator_memory(grids: Sequence[VelocityGrid], is_separated: bool) -> float:
    """Bytes for a uniform run of a collision operator, from the count of grid-sized arrays."""
    arrays = 130 if len(grids) == 1 else 110 + 70 * len(grids)
    arrays += 1000 * is_separated  # the spectra of a separated kernel
    return LIBRARIES + 8 * arrays * sum(grid.points**3 for grid in grids)


def boltzmann_memory(grid: VelocityGrid, isotropic: bool) -> float:
    return LIBRARIES + 8 * (90 if isotropic else 450) * grid.points**3


def run_memory(grids: Sequence[VelocityGrid], cells: int, kept: int = 0) -> float:
    """Bytes for the stages of a step of so many cells, and for the states that stay in memory."""
    return 8 * cells * (13 + 2 * kept) * sum(grid.points**3 for grid in grids)


def md_memory(ions: int) -> float:
    return LIBRARIES + 1000 * ions


def machine_memory() -> float:
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def check_memory(grid: VelocityGrid, needed: float, cells: int = 1) -> None:
    if needed > (available := machine_memory()):
        many, fewer = (
            (f", in {cells:,} cells,", ", fewer cells or more machines") if cells > 1 else ("", "")
        )
        raise InputError(
            f"A grid of {grid.points} points{many} needs about {needed / 1e9:,.1f} GB of memory, "
            f"and this machine has {available / 1e9:.1f} GB. Use fewer points{fewer}."
        )
