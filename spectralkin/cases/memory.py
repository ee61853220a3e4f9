"""The memory that a case needs in each process, with so many cells."""

import math
from collections.abc import Sequence

from spectralkin.cases.case_file import CaseFile
from spectralkin.cases.kernel_section import AnyKernel
from spectralkin.kernels.cross_sections import CrossSection
from spectralkin.system.errors import InputError
from spectralkin.system.memory import boltzmann_memory, check_memory, operator_memory, run_memory
from spectralkin.velocity.cube.fields.choice import may_separate
from spectralkin.velocity.species import Species

MANY_SPECIES = 5  # from here, their count is a likelier cause of too much memory than their points


def needed(keys: CaseFile, kernel: AnyKernel, species: Sequence[Species], cells: int) -> float:
    own = [each.grid for each in species]
    if isinstance(kernel, CrossSection):
        return boltzmann_memory(own[0], kernel.isotropic) + run_memory(own, cells)
    is_separated = kernel is not None and may_separate(kernel, keys.tolerance)
    return operator_memory(own, is_separated) + run_memory(own, cells)


def check_fits(keys: CaseFile, kernel: AnyKernel, species: Sequence[Species], cells: int) -> None:
    largest = max((each.grid for each in species), key=lambda grid: math.prod(grid.shape))
    try:
        check_memory(largest, needed(keys, kernel, species, cells), cells)
    except InputError as error:
        if len(species) < MANY_SPECIES:
            raise
        raise InputError(
            f"There are {len(species)} species, and memory grows as the square of their count. "
            f"Merge those that are alike, if you can. {error}"
        ) from None
