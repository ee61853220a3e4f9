"""Extended XYZ files, as ASE, GPUMD and QUIP write them."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spectralkin.errors import InputError
from spectralkin.grid import Array
from spectralkin.md.frames import Frame, ReadOptions, one_species, scaled_frame, unit_style
from spectralkin.md.text_table import CutShort, TextReader, warn_cut_short

# Standard atomic weights (IUPAC 2016), which ASE uses for a file that has no `masses`.
_WEIGHTS = """H 1.008 He 4.002602 Li 6.94 Be 9.0121831 B 10.81 C 12.011 N 14.007 O 15.999
F 18.998403163 Ne 20.1797 Na 22.98976928 Mg 24.305 Al 26.9815385 Si 28.085 P 30.973761998 S 32.06
Cl 35.45 Ar 39.948 K 39.0983 Ca 40.078 Sc 44.955908 Ti 47.867 V 50.9415 Cr 51.9961 Mn 54.938044
Fe 55.845 Co 58.933194 Ni 58.6934 Cu 63.546 Zn 65.38 Ga 69.723 Ge 72.630 As 74.921595 Se 78.971
Br 79.904 Kr 83.798 Rb 85.4678 Sr 87.62 Y 88.90584 Zr 91.224 Nb 92.90637 Mo 95.95 Ru 101.07
Rh 102.90550 Pd 106.42 Ag 107.8682 Cd 112.414 In 114.818 Sn 118.710 Sb 121.760 Te 127.60 I 126.90447
Xe 131.293 Cs 132.90545196 Ba 137.327 La 138.90547 Ce 140.116 Gd 157.25 Yb 173.054 Hf 178.49
Ta 180.94788 W 183.84 Re 186.207 Os 190.23 Ir 192.217 Pt 195.084 Au 196.966569 Hg 200.592 Tl 204.38
Pb 207.2 Bi 208.98040 Th 232.0377 U 238.02891""".split()  # noqa: SIM905
ATOMIC_WEIGHTS = dict(zip(_WEIGHTS[::2], map(float, _WEIGHTS[1::2]), strict=True))
VELOCITY_PROPERTIES = ("momenta", "velo", "vel", "velocities")


def _layout(text: TextReader, comment: str) -> tuple[dict[str, int], int]:
    """The first column of each property, and the number of columns."""
    match = re.search(r"""properties\s*=\s*["']?((?:\w+:[a-z]:\d{1,4}:?)+)""", comment.lower())
    if match is None:
        raise text.error("there is no Properties=..., so this XYZ file has no velocities")
    columns, width = {}, 0
    for name, count in re.findall(r"(\w+):[a-z]:(\d+)", match[1]):
        columns[name], width = width, width + int(count)
    return columns, width


def _masses(kinds: dict[str, Array], path: Path) -> Array:
    names, which = np.unique(kinds.get("masses", kinds.get("species", [b"?"])), return_inverse=True)
    words = [name.decode(errors="replace").capitalize() for name in names]
    try:
        masses = [float(word) if "masses" in kinds else ATOMIC_WEIGHTS[word] for word in words]
    except (KeyError, ValueError) as error:
        raise InputError(
            f"{path} holds momenta, but no mass is known for {error}. Add a `masses` column."
        ) from None
    return np.array(masses)[which, None]


def _read_frame(text: TextReader, index: int, options: ReadOptions) -> Frame:
    count = text.line()
    if not re.fullmatch("[0-9]{1,30}", count):
        raise text.error(f"expected the number of atoms, and found {count[:40]!r}")
    text.check_count(int(count), is_first=index == 0)
    comment = text.line()
    columns, width = _layout(text, comment)
    name = next((name for name in VELOCITY_PROPERTIES if name in columns), None)
    if name is None:
        raise text.error("there are no velocities: the Properties need momenta, velo or vel")
    names = [each for each in ("species", "type", "masses", "mass") if each in columns]
    numbers, labels = range(columns[name], columns[name] + 3), [columns[each] for each in names]
    velocities, values = text.table(int(count), width, numbers, labels, b"")
    kinds = {
        n.replace("masses", "mass").replace("mass", "masses"): v
        for n, v in zip(names, values, strict=True)
    }
    if name == "momenta":
        velocities = velocities / _masses(kinds, text.path)
    velocities = one_species(velocities, kinds, options.atom_type, text.path)
    style = unit_style(None, options.units or "ase", text.path)
    time = re.search(r"""(?:^|\s)time\s*=\s*["']?([-+]?\d+\.?\d*(?:e[-+]?\d+)?)""", comment.lower())
    return scaled_frame(velocities, float(time[1]) if time else None, None, style)


def read_extxyz(paths: list[Path], options: ReadOptions) -> Iterator[Frame]:
    for path in paths:
        with TextReader(path) as text:
            for index in itertools.count():
                if text.at_end():
                    break
                try:
                    yield _read_frame(text, index, options)
                except CutShort:
                    warn_cut_short(path, index)
