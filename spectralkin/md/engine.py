"""A plasma in LAMMPS, in `lj` units with a = m = kT = 1 and charge √Γ for the reference ion."""

import ctypes
import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import numpy as np

from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import SolverError, require

THERMOSTAT_STEP = 0.015  # a/σ
PPPM_ORDER = 5
YUKAWA_REACH = 5.7  # screening lengths; the force then errs about as much as PPPM's
QUIET = ["-log", "none", "-screen", "none", "-nocite"]


@dataclass(frozen=True)
class Ewald:
    """PPPM settings, with lengths in ion-sphere radii. The defaults err by 6e-3 q²/a² in force."""

    cutoff: float = 4.0
    splitting: float = 0.6
    mesh_spacing: float = 1.27


@dataclass(frozen=True)
class Ion:
    """A species, in the reference plasma's mass, charge and density."""

    name: str = "ion"
    mass: float = 1.0
    charge: float = 1.0
    density: float = 1.0


def _load_mpi() -> None:
    """The LAMMPS wheel links to the MPICH wheel's library, but does not say where it is."""
    try:
        files = metadata.files("mpich") or []
    except metadata.PackageNotFoundError:
        return
    for file in files:
        if file.name in ("libmpi.so.12", "libmpi.12.dylib"):
            ctypes.CDLL(str(file.locate()), ctypes.RTLD_GLOBAL)


def box_length(ions: int, species: Sequence[Ion] = ()) -> float:
    return (4 * math.pi * ions / 3 / (sum(ion.density for ion in species) or 1.0)) ** (1 / 3)


def ion_types(ions: int, species: Sequence[Ion]) -> Array:
    """The index of each ion's species. A species' ions are next to each other."""
    shares = np.cumsum([ion.density for ion in species or [Ion()]])
    return np.searchsorted(shares / shares[-1], (np.arange(ions) + 0.5) / ions)


def shaken_lattice(ions: int, side: float, rng: np.random.Generator) -> Array:
    """Positions near the sites of a bcc lattice, with random vacancies to give the count."""
    cells = math.ceil((ions / 2) ** (1 / 3) - 1e-9)
    corners = np.indices((cells,) * 3).reshape(3, -1).T
    sites = np.vstack([corners + 0.25, corners + 0.75]) * (side / cells)
    return rng.permutation(sites)[:ions] + rng.normal(0, 0.2 * side / box_length(ions), (ions, 3))


def _smooth_number(least: float) -> int:
    """The first size from `least` up that PPPM can transform."""
    return next(n for n in itertools.count(math.ceil(least)) if 30**20 % n == 0)


def _forces(plasma: Plasma, species: Sequence[Ion], side: float, ewald: Ewald) -> str:
    numbered = list(enumerate(species, start=1))
    if plasma.screening:
        style = f"pair_style yukawa {plasma.screening} {YUKAWA_REACH / plasma.screening}"
        pairs = (
            f"pair_coeff {i} {j} {plasma.coupling * one.charge * other.charge}"
            for (i, one), (j, other) in itertools.combinations_with_replacement(numbered, 2)
        )
        return "\n".join([style, *pairs, "pair_modify shift yes"])
    mesh, unit = _smooth_number(side / ewald.mesh_spacing), math.sqrt(plasma.coupling)
    charges = "\n".join(f"set type {i} charge {unit * ion.charge}" for i, ion in numbered)
    return f"""
        {charges}
        pair_style coul/long {ewald.cutoff}
        pair_coeff * *
        kspace_style pppm 1e-3
        kspace_modify gewald {ewald.splitting} mesh {mesh} {mesh} {mesh} order {PPPM_ORDER}"""


class PlasmaBox:
    """A periodic box of ions in a neutralising background. Under MPI, every rank makes one."""

    def __init__(
        self, plasma: Plasma, positions: Array, ewald: Ewald, species: Sequence[Ion] = ()
    ) -> None:
        _load_mpi()
        self._lammps: Any = require("lammps", "md").lammps(cmdargs=list(QUIET))
        self.ions = len(positions)
        species, types = species or [Ion()], ion_types(self.ions, species)
        side = box_length(self.ions, species)
        self._masses = np.array([ion.mass for ion in species])[types, None]
        self._do(f"""
            units lj
            atom_style charge
            atom_modify map array sort 50 2.0
            region box block 0 {side} 0 {side} 0 {side}
            create_box {len(species)} box""")
        for number, ion in enumerate(species, start=1):
            self._do(f"mass {number} {ion.mass}")
        inside = np.mod(positions, side) % side  # twice, as −ε mod side rounds to side
        self._lammps.create_atoms(
            self.ions, list(range(1, self.ions + 1)), (types + 1).tolist(), inside.ravel().tolist()
        )
        self._do(f"""
            {_forces(plasma, species, side, ewald)}
            neighbor 0.5 bin
            neigh_modify every 1 delay 0 check yes
            thermo_style custom step pe ke
            thermo_modify norm yes
            fix motion all nve""")

    def __enter__(self) -> "PlasmaBox":
        return self

    def __exit__(self, *_: object) -> None:
        self._lammps.close()

    def _do(self, commands: str) -> None:
        try:
            self._lammps.commands_string(commands)
        except Exception as error:  # LAMMPS raises the bare class
            cause = re.sub(r"For more information see \S+", "", " ".join(str(error).split()))
            raise SolverError(f"LAMMPS stopped: {cause}") from error

    def _gather(self, name: str) -> Array:
        return np.ctypeslib.as_array(self._lammps.gather_atoms(name, 1, 3)).reshape(-1, 3).copy()

    @property
    def rank(self) -> int:
        return int(self._lammps.extract_setting("world_rank"))

    def positions(self) -> Array:
        return self._gather("x")

    def velocities(self) -> Array:
        return self._gather("v")

    def energies(self) -> tuple[float, float]:
        """Potential and kinetic energy, in kT an ion."""
        return self._lammps.get_thermo("pe"), self._lammps.get_thermo("ke")

    def set_velocities(self, velocities: Array) -> None:
        flat = np.ascontiguousarray(velocities, float).ravel()
        self._lammps.scatter_atoms("v", 1, 3, np.ctypeslib.as_ctypes(flat))

    def thermostat(self, steps: int, rng: np.random.Generator) -> None:
        """Bring the positions to equilibrium at kT = 1 with Langevin dynamics."""
        self.set_velocities(rng.normal(size=(self.ions, 3)) / np.sqrt(self._masses))
        self._do(f"""
            timestep {THERMOSTAT_STEP}
            fix bath all langevin 1.0 1.0 0.5 {rng.integers(1, 900_000_000)} zero yes
            run {steps} post no
            unfix bath""")

    def start(self, velocities: Array, time_step: float) -> None:
        """Prepare a run at constant energy; the step is in a/σ."""
        self.set_velocities(velocities)
        self._do(f"timestep {time_step}\nrun 0 post no")

    def advance(self, steps: int) -> None:
        self._do(f"run {steps} pre no post no")


def finalise_mpi() -> None:
    """A rank that exits without this counts as crashed."""
    require("lammps", "md").lammps(cmdargs=list(QUIET)).finalize()
