"""Tables over a grid of axes: as CSV, with a line for each point, or as HDF5 that xarray opens."""

import csv
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spectralkin._version import __version__
from spectralkin.system.storage import atomic, create_hdf5

HDF5_ENDINGS = (".h5", ".hdf5", ".nc")


class Column(NamedTuple):
    value: Any
    unit: str = ""
    axes: tuple[str, ...] = ()
    """Those that it has within one row. With two, it is symmetric."""


Columns = Mapping[str, Column]


def _cells(row: Columns, inner: Columns) -> Iterator[tuple[str, str]]:
    """Each heading, which ends in the unit, and its entry."""
    for name, (value, unit, axes) in row.items():
        for index in itertools.product(*(range(len(inner[axis].value)) for axis in axes)):
            if len(index) < 2 or index[0] < index[1]:
                places = [
                    (inner[axis].value[i], inner[axis].unit)
                    for axis, i in zip(axes, index, strict=True)
                ]
                labels = [f"at_{place:.7g}_{own}" if own else place for place, own in places]
                yield "_".join([name, *labels, *unit.split()]), f"{np.asarray(value)[index]:.7g}"


def write_table(
    path: Path, rows: Sequence[Columns], grid: Columns, inner: Columns, kernel: str
) -> None:
    """The rows are in the order of the `grid`'s product. The name's ending picks the format."""
    if path.suffix.lower() not in HDF5_ENDINGS:
        cells = [dict(_cells(row, inner)) for row in rows]
        with atomic(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as text:
            writer = csv.DictWriter(text, list(cells[0]))
            writer.writeheader()
            writer.writerows(cells)
        return
    with atomic(path) as temporary, create_hdf5(temporary) as file:
        file.attrs.update(kernel=kernel, spectralkin_version=__version__)
        for name, (values, unit, _) in {**grid, **inner}.items():
            file[name] = values
            file[name].make_scale(name)
            file[name].attrs["units"] = unit or "1"
        shape = [len(axis.value) for axis in grid.values()]
        for name, (first, unit, axes) in rows[0].items():
            if name in grid:
                continue
            file[name] = np.reshape([row[name].value for row in rows], (*shape, *np.shape(first)))
            file[name].attrs["units"] = unit or "1"
            for dimension, axis in zip(file[name].dims, (*grid, *axes), strict=True):
                dimension.attach_scale(file[axis])
