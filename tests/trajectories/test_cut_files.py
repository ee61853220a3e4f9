"""Binary files that are cut short, or that begin at rest. Other programs' libraries write them."""

import struct
import warnings

import ase.io
import chemfiles
import gsd.hoomd
import h5py
import numpy as np
import pytest
from scipy.io import netcdf_file

import spectralkin as sk
from spectralkin.trajectories.frames import UNIT_STYLES, ReadOptions
from spectralkin.trajectories.trajectory import open_replicas

V = np.random.default_rng(0).normal(size=(45, 5, 3)).astype("f4").astype(float)  # Å/ps
ASE_UNIT = UNIT_STYLES["ase"].velocity / 100


def write_trr(path, frames):
    with chemfiles.Trajectory(str(path), "w", "TRR") as file:
        for index, v in enumerate(frames):
            one = chemfiles.Frame()
            one.resize(len(v))
            one.add_velocities()
            one.velocities[:] = v
            one.step = index
            file.write(one)


def write_netcdf(path, frames):
    with netcdf_file(path, "w", version=2) as file:
        for name, size in (("frame", None), ("atom", 5), ("spatial", 3)):
            file.createDimension(name, size)
        file.createVariable("type", "h", ("frame", "atom"))[:] = np.ones((len(frames), 5))
        file.createVariable("mass", "d", ("atom",))[:] = 1.0
        file.createVariable("velocities", "f", ("frame", "atom", "spatial"))[:] = frames
        file.createVariable("time", "f", ("frame",))[:] = np.arange(len(frames))
        file.variables["velocities"].units = "angstrom/picosecond"
        file.variables["time"].units = "picosecond"


def write_gsd(path, frames):
    with gsd.hoomd.open(path, "w") as file:
        for index, v in enumerate(frames):
            one = gsd.hoomd.Frame()
            one.configuration.step = index
            one.particles.N = len(v)
            one.particles.velocity = v
            file.append(one)


def write_ase(path, frames, kind="traj"):
    atoms = [ase.Atoms("He5", velocities=v / ASE_UNIT if v.any() else None) for v in frames]
    ase.io.write(path, atoms, kind)


def write_extxyz(path, frames):
    write_ase(path, frames, "extxyz")


def read(path, write=None):
    """The velocities in Å/ps, and the warnings."""
    options = ReadOptions("metal" if write is write_gsd else None)
    with warnings.catch_warnings(record=True, action="always") as caught:
        (run,) = open_replicas([path], options)
        frames = np.array([frame.velocities / 100 for frame in run.frames()])
    return frames, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("write", [write_trr, write_netcdf, write_gsd, write_ase])
def test_a_file_cut_anywhere_gives_its_whole_frames_and_a_warning(tmp_path, write):
    path, ends = tmp_path / "data", []
    for count in (1, 2, 3, 4):
        write(path, V[:count])
        ends.append(path.stat().st_size)
    content = path.read_bytes()
    frames, said = read(path, write)
    assert (frames, said) == (pytest.approx(V[:4], abs=1e-6), "")
    for size in range(ends[0] + 1, len(content), 13):
        path.write_bytes(content[:size])
        frames, said = read(path, write)
        whole = sum(end <= size for end in ends)
        if write is write_ase and whole == 1 and len(frames) == 2:
            whole = 2  # its table of frames follows the second
        assert frames == pytest.approx(V[:whole], abs=1e-6), size
        assert "cut short" in said or size in ends, size
    for size in range(9, min(ends[0], 400), 7):
        path.write_bytes(content[:size])
        with pytest.raises(sk.InputError, match=r"no whole frame|cut short"):
            read(path, write)


def test_an_ase_file_that_lost_its_later_table_keeps_its_frames(tmp_path):
    write_ase(tmp_path / "part", V[:30])
    write_ase(tmp_path / "data", V)
    assert read(tmp_path / "data")[0] == pytest.approx(V, abs=1e-6)
    with (tmp_path / "data").open("rb+") as file:
        file.truncate((tmp_path / "part").stat().st_size + 20)
    frames, said = read(tmp_path / "data")
    assert frames == pytest.approx(V[:30], abs=1e-6)
    assert "cut short in frame 30" in said


@pytest.mark.parametrize("write", [write_trr, write_netcdf, write_ase])
def test_what_a_killed_writer_left_after_its_frames_is_reported(tmp_path, write):
    write(tmp_path / "data", V[:3])
    with (tmp_path / "data").open("ab") as file:
        file.write(bytes(40))
    frames, said = read(tmp_path / "data")
    assert (len(frames), "cut short in frame 3" in said) == (3, True)


@pytest.mark.parametrize("counted", [2, -1])
def test_netcdf_records_that_the_header_does_not_count_are_read(tmp_path, counted):
    write_netcdf(tmp_path / "data", V[:4])
    with (tmp_path / "data").open("rb+") as file:
        file.write(b"CDF\x02" + counted.to_bytes(4, "big", signed=True))
    assert read(tmp_path / "data")[0] == pytest.approx(V[:4])


def test_a_netcdf_record_that_was_never_filled_is_left_out(tmp_path):
    write_netcdf(tmp_path / "data", [*V[:2], np.full((5, 3), 9.9692099683868690e36)])
    frames, said = read(tmp_path / "data")
    assert (len(frames), "cut short in frame 2" in said) == (2, True)


def test_a_cut_hdf5_file_is_named_as_such(tmp_path):
    with h5py.File(tmp_path / "data", "w") as file:
        file["particles/all/velocity/value"] = V
    (tmp_path / "data").write_bytes((tmp_path / "data").read_bytes()[:-100])
    with pytest.raises(sk.InputError, match="cut short"):
        read(tmp_path / "data")


@pytest.mark.parametrize("write", [write_gsd, write_ase, write_extxyz, write_trr, write_netcdf])
def test_a_run_may_start_at_rest(tmp_path, write):
    frames = np.array([0 * V[0], V[1], V[2]])
    write(tmp_path / "data", frames)
    assert read(tmp_path / "data", write) == (pytest.approx(frames, abs=1e-6), "")


@pytest.mark.parametrize("write", [write_gsd, write_ase, write_extxyz])
@pytest.mark.parametrize("count", [1, 3])
def test_a_run_with_no_velocities_is_not_taken_as_at_rest(tmp_path, write, count):
    write(tmp_path / "data", 0 * V[:count])
    with pytest.raises(sk.InputError, match="no velocities"):
        read(tmp_path / "data", write)


def test_an_amber_restart_is_one_frame(inspect, tmp_path):
    with netcdf_file(tmp_path / "data", "w") as file:
        file.createDimension("atom", 5)
        file.createDimension("spatial", 3)
        values = file.createVariable("velocities", "d", ("atom", "spatial"))
        values[:] = V[0]
        values.units = "angstrom/picosecond"
        values.scale_factor = 20.455
        time = file.createVariable("time", "d", ())
        time.data[...] = 2.5
        time.units = "picosecond"
    facts, _ = inspect({}, names=["data"])
    assert facts["mean_square_speed"] == pytest.approx([2045.5**2 * (V[0] ** 2).sum() / 5])
    assert facts["times"] == [pytest.approx(2.5e-12, rel=1e-9, abs=0)]


@pytest.mark.parametrize("order", "CF")
def test_an_array_of_particles_is_one_frame(inspect, tmp_path, order):
    np.save(tmp_path / "v.npy", np.asarray(V[0], order=order))
    facts, _ = inspect({}, "--units", "si", names=["v.npy"])
    assert facts["mean_square_speed"] == pytest.approx([(V[0] ** 2).sum() / 5])


def test_trr_in_double_precision_with_a_frame_of_forces_alone(tmp_path):
    def frame(step, v_bytes, force_bytes):
        sizes = (0, 0, 0, 0, 0, 0, 0, 0, v_bytes, force_bytes)
        header = struct.pack(">3i12s13i2d", 1993, 13, 12, b"GMX_trn_file", *sizes, 5, step, 0, 0, 0)
        return header + (V[step] / 10).astype(">f8").tobytes()  # in nm/ps

    (tmp_path / "data").write_bytes(frame(0, 120, 0) + frame(1, 0, 120) + frame(2, 120, 0))
    assert read(tmp_path / "data") == (pytest.approx(V[[0, 2]], rel=1e-14), "")


def test_netcdf_with_64_bit_data(inspect, tmp_path):
    def name(text):
        return struct.pack(">q", len(text)) + text + bytes(-len(text) % 4)

    header = b"CDF\x05" + struct.pack(">qiq", 2, 10, 3)  # two records, and three dimensions
    for text, length in ((b"frame", 0), (b"atom", 5), (b"spatial", 3)):
        header += name(text) + struct.pack(">q", length)
    header += struct.pack(">iqiq", 0, 0, 11, 1) + name(b"velocities")
    header += struct.pack(">4qiqiq", 3, 0, 1, 2, 0, 0, 6, 120)  # no attributes; doubles
    header += struct.pack(">q", len(header) + 8)
    facts, _ = inspect({"data": header + V[:2].astype(">f8").tobytes()}, "--units", "si")
    assert facts["mean_square_speed"] == pytest.approx((V[:2] ** 2).sum(axis=(1, 2)) / 5)
