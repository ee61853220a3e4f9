"""MD reduced to what a score needs: histograms of two independent halves, at a few times."""

from collections.abc import Sequence
from dataclasses import dataclass

import h5py
import numpy as np

from spectralkin.grid import HISTOGRAM_GRID, Array, VelocityGrid
from spectralkin.storage import PathLike, atomic, open_stored, stamp
from spectralkin.trajectories.trajectory import Trajectory, frames_together
from spectralkin.units import Plasma


@dataclass(frozen=True)
class Histograms:
    grid: VelocityGrid
    plasma: Plasma
    times: Array
    counts: Array  # [half, time, vx, vy, vz]; one half if there is only one replica
    ions: Array  # [half, time]

    def index(self, time: float) -> int:
        return int(abs(self.times - time).argmin())

    def density(self, time: float, half: int | slice = slice(None)) -> Array:
        """f at the stored time nearest to `time`."""
        counts = self.counts[half, self.index(time)].reshape(-1, *self.grid.shape).sum(axis=0)
        return counts / (self.ions[half, self.index(time)].sum() * self.grid.cell_volume)

    def save(self, path: PathLike) -> None:
        with atomic(path) as temporary, h5py.File(temporary, "w") as file:
            stamp(file, "histograms")
            file.attrs.update(self.plasma.as_dict(), half_width=self.grid.half_width)
            file["time"], file["ions"] = self.times, self.ions
            counts = self.counts.astype(np.min_scalar_type(self.counts.max()))
            options = {"compression": "gzip", "compression_opts": 9, "shuffle": True}
            file.create_dataset("counts", data=counts, chunks=(1, 1, *self.grid.shape), **options)

    @classmethod
    def load(cls, path: PathLike) -> "Histograms":
        with open_stored(path, "histograms") as file:
            counts = file["counts"][:].astype(int)
            grid = VelocityGrid(counts.shape[-1], float(file.attrs["half_width"]))
            return cls(
                grid, Plasma.from_attributes(file.attrs), file["time"][:], counts, file["ions"][:]
            )


def frame_times(replicas: Sequence[Trajectory]) -> Array:
    return np.array([time for time, _ in frames_together(replicas)])


def reduce_md(
    replicas: Sequence[Trajectory], times: Array, grid: VelocityGrid = HISTOGRAM_GRID
) -> Histograms:
    """Histograms at those of the frames' own times that are given. Halves are of whole replicas."""
    halves = min(len(replicas), 2)
    times = np.unique(times)
    counts = np.zeros((halves, len(times), *grid.shape), int)
    ions = np.zeros((halves, len(times)), int)
    for time, parts in frames_together(replicas):
        for index in np.flatnonzero(times == time):
            for replica, velocities in enumerate(parts):
                share = grid.histogram(velocities) * grid.cell_volume
                counts[replica % halves, index] += np.rint(share * len(velocities)).astype(int)
                ions[replica % halves, index] += len(velocities)
    assert replicas[0].plasma is not None  # or there would have been no frames
    return Histograms(grid, replicas[0].plasma, times, counts, ions)
