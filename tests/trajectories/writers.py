"""Random valid trajectories in every format, and random damage to them."""

import gzip
import struct
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

NUMBERS = ("{!r}", "{:.9e}", "{:+.9E}", "{:.9f}", "{:.10g}")


class Written(NamedTuple):
    paths: list[Path]
    velocities: np.ndarray  # [frame, atom, 3], in the order of the ids, in `metal` units


def _plan(rng, frames, atoms, ranks):
    """For each file, the frames and the atoms that it has. A restart repeats a frame."""
    cut = int(rng.integers(1, frames - 1))
    for span in [range(frames)] if rng.random() < 0.5 else [range(cut + 1), range(cut, frames)]:
        shares = np.array_split(rng.permutation(atoms), rng.integers(1, ranks + 1))
        yield from ((span, share) for share in shares)


def _table(rng, v, rows, columns, number):
    for row in rng.permutation(rows):
        values = {
            name: number.format(float(x))
            for name, x in zip(("vx", "vy", "vz"), v[row], strict=True)
        }
        yield [(values | {"id": str(row + 1), "type": "1", "x": "0.25"})[name] for name in columns]


def _dump(rng, path, v, span, rows):
    columns, number = rng.permutation(["id", "type", "x", "vx", "vy", "vz"]), rng.choice(NUMBERS)
    text = "".join(
        f"ITEM: TIMESTEP\n{10 * i}\nITEM: NUMBER OF ATOMS\n{len(rows)}\nITEM: BOX BOUNDS pp pp pp\n"
        + "0 1\n" * 3
        + f"ITEM: ATOMS {' '.join(columns)}\n"
        + "".join(" ".join(line) + "\n" for line in _table(rng, v[i], rows, columns, number))
        for i in span
    )
    content = text.replace("\n", rng.choice(["\n", "\r\n"])).encode()
    path.write_bytes(gzip.compress(content, mtime=0) if rng.random() < 0.2 else content)


def _yaml(rng, path, v, span, rows):
    columns, number = rng.permutation(["id", "type", "vx", "vy", "vz"]), rng.choice(NUMBERS)
    path.write_text(
        "".join(
            f"---\ncreator: LAMMPS\ntimestep: {10 * i}\nnatoms: {len(rows)}\nbox:\n"
            + "  - [ 0, 6 ]\n" * 3
            + f"keywords: [ {', '.join(columns)},  ]\ndata:\n"
            + "".join(
                f"  - [ {' , '.join(x)}, ]\n" for x in _table(rng, v[i], rows, columns, number)
            )
            + "...\n"
            for i in span
        )
    )


def _binary(rng, path, v, span, rows):
    columns = rng.permutation(["id", "type", "vx", "vy", "vz"])
    names, content = " ".join(columns).encode(), b""
    for i in span:
        table = np.array(list(_table(rng, v[i], rows, columns, "{!r}")), float)
        content += struct.pack(
            "<q10siiqqi6i6d", -10, b"DUMPCUSTOM", 1, 2, 10 * i, len(rows), *[0] * 13
        )
        content += struct.pack("<iibi", 5, 0, 0, len(names)) + names
        content += struct.pack("<ii", 1, table.size) + table.astype("<f8").tobytes()
    path.write_bytes(content)


def _xyz(rng, path, v, span, rows):
    kinds = {
        "species:S:1": ["type"],
        "id:I:1": ["id"],
        "a-b:R:1": ["x"],
        "vel:R:3": ["vx", "vy", "vz"],
    }
    order, number, quote = rng.permutation(list(kinds)), rng.choice(NUMBERS), rng.choice(["", '"'])
    columns, exponent = [name for key in order for name in kinds[key]], rng.choice(["e", "d"])
    path.write_text(
        "".join(
            f'{len(rows)}\nnote="a = b" Properties={quote}{":".join(order)}{quote}'
            + f" Timestep={10 * i}\n"
            + "".join(
                " ".join(line).replace("e", exponent) + "\n"
                for line in _table(rng, v[i], rows, columns, number)
            )
            for i in span
        )
    )


def _h5md(rng, path, v, span, rows):
    with h5py.File(path, "w") as file:
        group = file.create_group(rng.choice(["", "run/"]) + "particles/ions")
        group["id"], group["velocity/value"] = rows + 1, v[span][:, rows]
        group["velocity/value"].attrs["unit"] = str(rng.choice(["Angstrom ps-1", "10+2 m s-1"]))
        group["velocity/step"] = 10 if rng.random() < 0.5 else 10 * np.array(span)
        group["velocity/step"].attrs["offset"] = 10 * span[0]


def _numpy(rng, path, v, span, _rows):
    with path.open("wb") as file:
        np.save(
            file,
            v[span].astype(["<f8", ">f8", "<f4"][v.shape[1] % 3], order=rng.choice(["C", "F"])),
        )


# Each format's writer, and the most ranks that it can tell apart.
WRITERS = {
    "dump": (_dump, 3),
    "yaml": (_yaml, 3),
    "binary": (_binary, 3),
    "xyz": (_xyz, 3),
    "h5md": (_h5md, 3),
    "numpy": (_numpy, 1),
}


def write_random(kind, folder, rng):
    v = rng.normal(size=(rng.integers(3, 7), rng.integers(6, 20), 3)) * 10 ** rng.uniform(-1, 3)
    (writer, ranks), paths = WRITERS[kind], []
    for span, rows in list(_plan(rng, *v.shape[:2], ranks)):
        paths.append(folder / f"part-{len(paths)}.data")
        writer(rng, paths[-1], v, span, rows)
    return Written(paths, v)


def damage(path, rng):
    """Cut the end off, drop or repeat a stretch, or overwrite one with noise or zeros."""
    content = path.read_bytes()
    start = int(rng.integers(1, len(content)))
    stop = min(start + int(rng.choice([1, 2, 8, 40])), len(content))
    middle = (b"", content[start:stop] * 2, rng.bytes(stop - start), bytes(stop - start), None)
    chosen = middle[rng.integers(len(middle))]
    path.write_bytes(content[:start] + (b"" if chosen is None else chosen + content[stop:]))
