"""The columns of a LAMMPS dump, whichever way it is written."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError
from spectralkin.trajectories.frames import Piece

VELOCITY = ("vx", "vy", "vz")
NUMBERS = (*VELOCITY, "id", "mass")
LABELS = ("type", "element", "typelabel")


@dataclass
class Header:
    path: Path
    units: str | None = None
    time: float | None = None
    step: int | None = None
    atoms: int | None = None
    columns: tuple[str, ...] = ()

    def places(self, names: tuple[str, ...]) -> list[int]:
        """Where those of the named columns are that the dump has."""
        if not set(VELOCITY) <= set(self.columns):
            raise InputError(
                f"{self.path} has no velocities: its columns are {' '.join(self.columns)}. Write "
                "them with\n"
                "    dump vel all custom 10 velocities.dump id type vx vy vz\n"
                "    dump_modify vel units yes time yes"
            )
        return [self.columns.index(name) for name in names if name in self.columns]

    def piece(self, table: Mapping[int, Array]) -> Piece:
        named = {self.columns[place]: column for place, column in table.items()}
        velocities = np.column_stack([named[name] for name in VELOCITY])
        kinds = {name: named[name] for name in (*LABELS, "mass") if name in named}
        return Piece(
            self.path, velocities, self.step, self.time, named.get("id"), kinds, self.units
        )
