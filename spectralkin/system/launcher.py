"""What mpiexec or srun started, as its variables tell, and the MPI library that goes with it."""

import os
from collections.abc import Mapping
from types import ModuleType
from typing import Any, NamedTuple

from spectralkin.system.errors import InputError, require

# MPI's launchers come first. In a Slurm job, they start their own helpers as a step.
SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
OPT_OUT = "SPECTRALKIN_NO_MPI"
IF_SEPARATE = f"If each process is meant to work alone, on its own output, set {OPT_OUT}=1."
CHOOSE_LIBRARY = (
    "Set MPI4PY_LIBMPI to the path of the libmpi.so that belongs to the launcher, or use the "
    "mpiexec of the library that mpi4py loads; `pip install mpich` gives both."
)


class Launch(NamedTuple):
    ranks: int | None
    """None if the launcher does not say, so that only MPI can tell."""
    variable: str = ""
    """The one that told."""


def this_launch() -> Launch:
    if os.environ.get(OPT_OUT, "0") not in ("", "0"):
        return Launch(1)
    for variable in SIZES:
        if (size := os.environ.get(variable, "")).isdecimal():
            # `srun --pty bash` gives its terminal to one task, however many it starts.
            is_shell = variable.startswith("SLURM") and "SLURM_PTY_PORT" in os.environ
            return Launch(1 if is_shell else max(int(size), 1), variable)
    return Launch(None, "PMIX_RANK") if "PMIX_RANK" in os.environ else Launch(1)


def launcher_variables(environment: Mapping[str, str]) -> list[str]:
    """Those by which an MPI library, such as LAMMPS's, would try to join the launcher's ranks."""
    starts = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "MV2_COMM_WORLD_")
    return [name for name in environment if name.startswith(starts)]


def work_alone(command: str) -> None:
    """Refuse to be one of several ranks, and leave the launcher of a single one."""
    ranks = this_launch().ranks
    if ranks is None:  # any rank but the first shows that there are several
        ranks = 1 if os.environ["PMIX_RANK"] == "0" else 2
    if ranks > 1:
        instead = {"md": " with --ranks or --workers", "sweep": " with --workers"}.get(command, "")
        raise InputError(
            f"Only `run` shares its work among MPI ranks. Start `{command}` once{instead}, without "
            f"mpiexec or srun. {IF_SEPARATE}"
        )
    for name in launcher_variables(os.environ):
        del os.environ[name]


def _load_mpi() -> ModuleType:
    """mpi4py.MPI, not yet initialised, since a library that cannot join its launcher aborts."""
    mpi4py = require("mpi4py", "mpi")
    mpi4py.rc(initialize=False, finalize=True)
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"mpi4py finds no MPI library ({cause}). {CHOOSE_LIBRARY}") from error
    return MPI


def _check_library_can_join(mpi: ModuleType) -> None:
    """Open MPI's launcher and `srun --mpi=pmix` speak PMIx. MPICH does only if it was built to."""
    vendor = mpi.get_vendor()[0]
    offers_only_pmix = "PMIX_RANK" in os.environ and "PMI_SIZE" not in os.environ
    if offers_only_pmix and vendor == "MPICH" and "pmix" not in mpi.Get_library_version().lower():
        raise InputError(
            "The launcher uses PMIx, as Open MPI's does, but mpi4py has loaded an MPICH that does "
            f"not. {CHOOSE_LIBRARY} Under Slurm, try srun --mpi=pmi2."
        )


def world() -> Any:
    """MPI's communicator of all the ranks, or None for a process that is alone."""
    launch = this_launch()
    if launch.ranks == 1:
        return None
    is_slurm = launch.variable.startswith("SLURM")
    try:
        mpi = _load_mpi()
    except InputError as error:
        raise InputError(f"{error}\n{IF_SEPARATE}") from error
    if not mpi.Is_initialized():
        _check_library_can_join(mpi)
        mpi.Init_thread()
    if launch.ranks and mpi.COMM_WORLD.size < launch.ranks:
        hint = "Give srun --mpi=pmi2 or --mpi=pmix, whichever MPI was built for. " * is_slurm
        raise InputError(
            f"{'srun' if is_slurm else 'mpiexec'} started {launch.ranks} ranks, but "
            f"{mpi.get_vendor()[0]}, which mpi4py has loaded, sees {mpi.COMM_WORLD.size}. "
            f"{hint}{CHOOSE_LIBRARY} {IF_SEPARATE}"
        )
    return mpi.COMM_WORLD
