"""MD of a wave or a mixture, reduced to each species' density, mean velocity and temperature."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from spectralkin.md.engine import Ion
from spectralkin.plasma.formulas import Expression
from spectralkin.plasma.profiles import Part, Profile
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.storage import PathLike, atomic, open_stored, stamp
from spectralkin.trajectories.trajectory import Trajectory, frames_together

FIELDS = ("density", "velocity", "temperature")


@dataclass(frozen=True)
class MomentHistory:
    """A wave has one species and its `x`. A mixture has one cell."""

    plasma: Plasma
    species: Sequence[Ion]
    times: Array
    x: Array | None
    values: dict[str, Array]
    """Each of FIELDS, as [time, species, cell, ...]."""
    recipe: dict[str, Any]
    """Of our own MD, which has the first state as a formula."""
    samples: Sequence[Array] = ()
    """Of other MD: each species' first velocities."""

    @property
    def profiles(self) -> list[Profile]:
        def part(given: dict[str, Any]) -> Part:
            density, heat = (Expression(**given[key]) for key in ("density", "temperature"))
            mean = tuple(Expression(**each) for each in given["mean"])
            return Part(given["name"], given["parameters"], density, mean, heat)

        return [Profile(tuple(map(part, p["parts"])), p["mass"]) for p in self.recipe["profiles"]]

    def save(self, path: PathLike) -> None:
        with atomic(path) as temporary, h5py.File(temporary, "w", locking=False) as file:
            stamp(file, "moments")
            file.attrs.update(self.plasma.as_dict(), recipe=json.dumps(self.recipe))
            file.update(
                {"time": self.times} | self.values | ({} if self.x is None else {"x": self.x})
            )

    @classmethod
    def load(cls, path: PathLike) -> "MomentHistory":
        with open_stored(path, "moments") as file:
            recipe, x = json.loads(file.attrs["recipe"]), file["x"][:] if "x" in file else None
            plasma, values = Plasma.from_attributes(file.attrs), {n: file[n][:] for n in FIELDS}
            return cls(plasma, own_species(recipe), file["time"][:], x, values, recipe)


def own_recipe(replica: Trajectory) -> dict[str, Any]:
    with open_stored(replica.paths[0], "trajectory") as file:
        return json.loads(file.attrs["recipe"])


def own_species(recipe: dict[str, Any]) -> list[Ion]:
    return [Ion(**each) for each in recipe["start"].get("species", [{}])]


def wave_history(replicas: Sequence[Trajectory]) -> MomentHistory:
    """The mean of the profiles that `spectralkin md` kept."""
    profiles = []
    for replica in replicas:
        with open_stored(replica.paths[0], "trajectory") as file:
            profiles.append({name: file["profiles"][name][:] for name in FIELDS})
            times, x, plasma = (
                file["time"][:],
                file["profiles/x"][:],
                Plasma.from_attributes(file.attrs),
            )
    values = {name: np.mean([each[name] for each in profiles], axis=0)[:, None] for name in FIELDS}
    return MomentHistory(plasma, [Ion()], times, x, values, own_recipe(replicas[0]))


def mixture_history(
    species: Sequence[Ion], replicas: Sequence[Sequence[Trajectory]], recipe: dict[str, Any]
) -> MomentHistory:
    """`replicas` are each species' own. With no recipe, their densities add up to the plasma's."""
    rows, samples = [], list[Array]()
    for frames in zip(*map(frames_together, replicas), strict=True):
        pooled = [np.vstack(parts).astype(float) for _, parts in frames]
        samples = samples or pooled
        heats = [ion.mass * v.var(axis=0).mean() for ion, v in zip(species, pooled, strict=True)]
        rows.append((frames[0][0], [len(v) for v in pooled], [v.mean(0) for v in pooled], heats))
    times, counts, means, temperatures = map(np.array, zip(*rows, strict=True))
    densities = counts / counts[0].sum() * (sum(ion.density for ion in species) if recipe else 1)
    values = dict(
        zip(FIELDS, (each[:, :, None] for each in (densities, means, temperatures)), strict=True)
    )
    assert replicas[0][0].plasma is not None  # or there would have been no frames
    return MomentHistory(replicas[0][0].plasma, species, times, None, values, recipe, samples)
