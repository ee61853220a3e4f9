"""Ordinary files that are easy to misread. Speeds are mean squares, in m²/s²."""

import subprocess
import sys

import ase.io
import chemfiles
import gsd.hoomd
import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

from spectralkin.md.engine import QUIET, _load_mpi
from tests.trajectories.test_readers import V, check, dump, frame

ASE_SPEED = 9.6485e7  # of a unit velocity, √(eV/u)
PAIR = np.array([[1.0, 0, 0], [-1, 0, 0]])


def xyz(*frames):
    return "".join(
        f"{len(rows)}\n{head}\n" + "".join(f"{r}\n" for r in rows) for head, *rows in frames
    )


def h5md(path, values, unit, root="", steps=None, **others):
    with h5py.File(path, "w") as file:
        group = file.create_group(f"{root}particles/ions")
        group["velocity/value"] = values
        group["velocity/value"].attrs["unit"] = unit
        group["velocity/step"] = steps or list(range(len(values)))
        for name, options in others.items():
            group.create_dataset(name.replace("_", "/"), **options)
    return [path.name]


def test_the_xyz_of_lammps_needs_its_units(inspect):
    head = "Timestep={} Time={} Properties=species:S:1:vel:R:3"
    files = {"a": xyz((head.format(0, 0.0), "H 100 0 0"), (head.format(10, 0.001), "H 0 100 0"))}
    assert "--units" in inspect(files)[1]
    facts, _ = inspect(files, "--units", "metal")
    assert facts["steps"] == [0, 10]
    assert [*facts["mean_square_speed"], facts["times"][1] * 1e15] == pytest.approx([1e8, 1e8, 1])


def test_an_xyz_that_shows_no_writer_is_in_ases_units_with_a_warning(inspect):
    facts, errors = inspect({"a": xyz(("Properties=species:S:1:vel:R:3", "H 1 0 0"))})
    assert facts["mean_square_speed"] == pytest.approx([ASE_SPEED], rel=1e-4)
    assert "ASE" in errors


def test_units_in_an_xyz_header_are_used(inspect):
    head = r'Properties=species:S:1:momenta:R:3:masses:R:1 units="_JSON {\"time\": \"fs\", '
    head += r'\"momenta\": \"(eV*u)^0.5\"}" time='
    facts, _ = inspect({"a": xyz((head + "0.0", "H 1 0 0 1"), (head + "1.0", "H 0 1 0 1"))})
    assert facts["mean_square_speed"] == pytest.approx([ASE_SPEED] * 2, rel=1e-4)
    assert np.multiply(facts["times"], 1e15) == pytest.approx([0, 1])


@pytest.mark.parametrize(
    ("properties", "row"),
    [
        ("species:S:1:momenta:R:3:site-energy:R:1:masses:R:1", "H 2 0 0 0.3 2.0"),
        ("species:S:1:masses:R:1:momenta:R:3", "C 1.200000000000000000e+01 12 0 0"),
        ("Z:I:1:momenta:R:3", "6 12.011 0 0"),
    ],
)
def test_any_property_name_any_length_of_field_and_any_species_column(inspect, properties, row):
    facts, _ = inspect({"a": xyz((f"Properties={properties}", row))})
    assert facts["mean_square_speed"] == pytest.approx([ASE_SPEED], rel=1e-4)


def test_fortran_exponents(inspect):
    frames = [
        (f"Properties=species:S:1:vel:R:3 Time={t}", "H 1 0 0") for t in ("0.0d0", "1.0d-1", "2D-1")
    ]
    facts, _ = inspect({"a": xyz(*frames)}, "--units", "real")
    assert np.multiply(facts["times"], 1e15) == pytest.approx([0, 0.1, 0.2])


def test_a_row_with_an_extra_field_names_its_line(inspect):
    lines = dump().split("\n")
    lines[33] += " 7"
    assert "line 34" in inspect({"d": "\n".join(lines)}, "--units", "si")[1]


def test_a_restart_on_fewer_ranks_is_one_run(inspect):
    files = {
        f"a.{k}": frame(0, rows=r) + frame(1, rows=r)
        for k, r in enumerate([range(5), range(5, 12)])
    }
    check(inspect(files | {"b.0": frame(2) + frame(3)}, "--units", "si")[0])


def test_a_copy_is_not_a_rank(inspect):
    facts, errors = inspect({"v.dump": dump(), "v.dump.bak": dump()}, "--units", "si")
    check(facts)
    assert "copy" in errors


def test_two_runs_in_one_file_are_never_spliced(inspect):
    files = {"d": frame(0, v=-V) + frame(1, v=-V) + dump()}
    errors = inspect(files, "--units", "si")[1]
    assert all(words in errors for words in ("run 1 goes", "run 2 goes", "--run"))
    check(inspect(files, "--units", "si", "--run", "2")[0])


def test_h5md_that_overlaps_itself_is_read_once(inspect, tmp_path):
    order = [0, 1, 2, 1, 2, 3]
    check(inspect({}, names=h5md(tmp_path / "a.h5", V[order], "m s-1", steps=order))[0])


def test_empty_slots_of_h5md_hold_no_particles(inspect, tmp_path):
    ids = {"data": [[0, 1, 2, 3], [0, 1, -1, -1]], "fillvalue": -1}
    values = 1000 * np.array([[*PAIR, *PAIR], [*PAIR, *0 * PAIR]])
    names = h5md(tmp_path / "a.h5", values, "m s-1", id_value=ids, id_step={"data": [0, 1]})
    facts, _ = inspect({}, names=names)
    assert (facts["particles_by_frame"], facts["mean_square_speed"]) == ([4, 2], [1e6, 1e6])


@pytest.mark.parametrize(
    ("unit", "root", "scale"), [("10+3 m s-1", "", 1e3), ("m s-1", "run1/", 1)]
)
def test_the_units_module_and_a_nested_root(inspect, tmp_path, unit, root, scale):
    check(inspect({}, names=h5md(tmp_path / "a.h5", V, unit, root))[0], scale)


def test_enumerated_species_are_picked_by_name(inspect, tmp_path):
    species = {"data": [0, 1], "dtype": h5py.enum_dtype({"H": 0, "D": 1}, "i4")}
    names = h5md(tmp_path / "a.h5", [PAIR * [[1], [2]]], "m s-1", species=species)
    facts, _ = inspect({}, "--type", "D", names=names)
    assert (facts["particles"], facts["mean_square_speed"]) == (1, [4])


def test_given_units_come_before_ones_that_cannot_be_read(inspect, tmp_path):
    names = h5md(tmp_path / "a.h5", V, "A ps-1")
    assert "a.h5" in inspect({}, names=names)[1]
    check(inspect({}, "--units", "metal", names=names)[0], 100)


def test_a_lost_stretch_in_the_strings_of_hdf5_is_an_error_and_no_hang(tmp_path):
    path = tmp_path / h5md(tmp_path / "a.h5", [PAIR], "m s-1")[0]
    content = bytearray(path.read_bytes())
    free_space = content.index(b"m s-1") + 8
    content[free_space : free_space + 16] = bytes(16)
    path.write_bytes(content)
    command = [sys.executable, "-m", "spectralkin", "inspect", path]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ended.returncode
    assert "is damaged" in " ".join(ended.stderr.split())


def test_a_file_with_no_clock_among_others_that_have_one_is_reported(inspect):
    head = "Properties=species:S:1:vel:R:3"
    files = {"a": xyz((f"{head} Timestep=0", "H 1 0 0")), "b": xyz((head, "H 0 2 0"))}
    facts, errors = inspect(files, "--units", "metal")
    assert facts["mean_square_speed"] == pytest.approx([1e4, 4e4])
    assert "b begins with no step" in errors


def test_hdf5_that_is_not_h5md_is_an_error(inspect, tmp_path):
    with h5py.File(tmp_path / "flat.h5", "w") as file:
        file["particles/vel"] = V
    assert "flat.h5 has no velocities" in inspect({}, names=["flat.h5"])[1]


def test_the_yaml_and_binary_dumps_of_real_lammps_agree_with_its_text(inspect):
    _load_mpi()
    import lammps

    engine = lammps.lammps(cmdargs=list(QUIET))
    script = "units metal\nlattice sc 3\nregion r block 0 2 0 2 0 2\ncreate_box 1 r\n"
    script += "create_atoms 1 box\nmass 1 1\nvelocity all create 9000 1\n"
    for name, style in (("v.txt", "custom"), ("v.yaml", "yaml"), ("v.bin", "custom")):
        script += f"dump {name[2:]} all {style} 1 {name} id type vx vy vz\n"
        script += f"dump_modify {name[2:]} units yes\n"
    engine.commands_string(script + "run 3")
    engine.close()
    for name in ("v.txt", "v.yaml", "v.bin"):
        facts, _ = inspect({}, names=[name])
        # 3kT/m, for the 7 ions' worth of motion that is left about the centre of mass
        assert facts["mean_square_speed"] == pytest.approx(
            [3 * 8314.46 * 9000 * 7 / 8] * 4, rel=1e-4
        )


def write_trr(path):
    with chemfiles.Trajectory(str(path), "w", "TRR") as file:
        for index, v in enumerate(V):
            one = chemfiles.Frame()
            one.resize(len(v))
            one.add_velocities()
            one.velocities[:], one.step = v, index
            file.write(one)
    return 100, []


def write_netcdf(path, units="angstrom/picosecond"):
    with netcdf_file(path, "w") as file:
        for name, size in (("frame", None), ("atom", 12), ("spatial", 3)):
            file.createDimension(name, size)
        values = file.createVariable("velocities", "f", ("frame", "atom", "spatial"))
        values[:], values.units, values.scale_factor = V, units, 20.455
    return 2045.5, []


@pytest.mark.parametrize(("units", "scale"), [("lj", 1), ("Bohr/atomic time units", 52917.7)])
def test_netcdf_in_the_unit_styles_of_lammps(inspect, tmp_path, units, scale):
    write_netcdf(tmp_path / "data", units)
    facts, _ = inspect({}, names=["data"])
    check(facts, 20.455 * scale)
    assert facts["units"] == ("reduced" if units == "lj" else "SI")


def test_netcdf_with_no_unit_of_velocity_names_ases(inspect, tmp_path):
    write_netcdf(tmp_path / "data", "")
    assert "--units ase" in " ".join(inspect({}, names=["data"])[1].split())
    check(inspect({}, "--units", "ase", names=["data"])[0], 20.455 * ASE_SPEED**0.5)


def write_gsd(path):
    with gsd.hoomd.open(path, "w") as file:
        for index, v in enumerate(V):
            one = gsd.hoomd.Frame()
            one.configuration.step, one.particles.N, one.particles.velocity = index, len(v), v
            file.append(one)
    return 1, ["--units", "si"]


def write_ase(path):
    ase.io.write(path, [ase.Atoms("H12", velocities=v) for v in V], "traj")
    return ASE_SPEED**0.5, []


@pytest.mark.parametrize("write", [write_trr, write_netcdf, write_gsd, write_ase])
def test_formats_that_libraries_read(inspect, tmp_path, write):
    scale, flags = write(tmp_path / "data")
    check(inspect({}, *flags, names=["data"])[0], scale)
