"""A group of a run file, whose datasets have named axes as netCDF's do."""

from collections.abc import Mapping, Sequence

import h5py
import numpy as np

from spectralkin.system.arrays import Array

AXIS_UNITS = dict.fromkeys(("time", "f_time"), "1/omega_p") | {"x": "lambda_D"}
AXIS_UNITS |= dict.fromkeys(("vx", "vy", "vz", "vperp"), "sigma")


class Group:
    """The root or a species' group. Each has its own axes, as xarray opens a group alone."""

    def __init__(self, group: h5py.Group, coordinates: Mapping[str, Array | None]) -> None:
        self.attributes = group.attrs
        self.coordinates = dict(coordinates)
        self._group = group
        self._axes: dict[str, h5py.Dataset] = {}

    def axis(self, name: str) -> h5py.Dataset:
        if name not in self._axes:
            self._axes[name] = self._group.create_dataset(name, data=self.coordinates[name])
            self._axes[name].make_scale(name)
            if name in AXIS_UNITS:
                self._axes[name].attrs["units"] = AXIS_UNITS[name]
        return self._axes[name]

    def unlabelled(self, name: str, shape: tuple[int, ...]) -> h5py.Dataset:
        """With its place in the file fixed. Its axes have a length, and no values."""
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        dataset = self._group.create_dataset(name, shape, "<f8", dcpl=layout)
        for index, length in enumerate(shape):
            axis = self._group.create_dataset(f"{name}_axis_{index}", (length,), "i1")
            axis.make_scale(f"This is a netCDF dimension but not a netCDF variable.{length:10}")
            h5py.h5ds.attach_scale(dataset.id, axis.id, index)
        return dataset

    def dataset(self, name: str, axis_names: Sequence[str], units: str = "") -> h5py.Dataset:
        """Full of NaN, with its place in the file fixed. A uniform run has no axis x."""
        axes = [self.axis(each) for each in axis_names if self.coordinates[each] is not None]
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        shape = tuple(map(len, axes))
        dataset = self._group.create_dataset(name, shape, "<f8", dcpl=layout, fillvalue=np.nan)
        for index, axis in enumerate(axes):
            h5py.h5ds.attach_scale(dataset.id, axis.id, index)
        if units:
            dataset.attrs["units"] = units
        return dataset
