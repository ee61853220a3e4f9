import bz2
import gzip
import itertools
import lzma
import tracemalloc

import h5py
import numpy as np
import pytest

from spectralkin.trajectories.frames import ReadOptions
from spectralkin.trajectories.trajectory import open_replicas

V = np.random.default_rng(0).normal(size=(4, 12, 3)).round(6)
SQUARES = (V**2).sum(axis=2).mean(axis=1)


def frame(
    index, step=None, columns="id type vx vy vz", head="", rows=range(12), box="pp pp pp", v=V
):
    lines = []
    for row in rows:
        values = dict(zip(("vx", "vy", "vz"), v[index, row], strict=True))
        values |= {"id": row + 1, "type": 1, "element": "Ar", "x": 0.5, "two": 1 + row % 2}
        lines.append(" ".join(str(values[name]) for name in columns.split()))
    bounds = "0 1 0.1\n" if "xy" in box else "0 1\n"
    return (
        f"{head}ITEM: TIMESTEP\n{5 * index if step is None else step}\nITEM: NUMBER OF ATOMS\n"
        f"{len(lines)}\nITEM: BOX BOUNDS {box}\n{bounds * 3}ITEM: ATOMS {columns}\n"
        + "".join(line + "\n" for line in lines)
    )


def dump(**options):
    return "".join(frame(index, **options) for index in range(4))


def check(facts, scale=1.0, frames=4):
    assert (facts["frames"], facts["particles"]) == (frames, 12)
    assert facts["mean_square_speed"] == pytest.approx(SQUARES[:frames] * scale**2, rel=1e-5)


FORMS = {
    "plain": dump(),
    "odd columns, no id": dump(columns="element vz x vx vy"),
    "unsorted": dump(rows=[5, 3, 11, 0, 1, 2, 4, 10, 9, 8, 7, 6]),
    "triclinic": dump(box="xy xz yz pp pp pp"),
    "gzip": gzip.compress(dump().encode()),
    "bzip2": bz2.compress(dump().encode()),
    "xz": lzma.compress(dump().encode()),
    "CRLF": dump().replace("\n", "\r\n"),
    "CR": dump().replace("\n", "\r"),
    "byte-order mark": dump().encode("utf-8-sig"),
    "UTF-16": dump().encode("utf-16"),
    "UTF-16 with no mark, in gzip": gzip.compress(dump().encode("utf-16-be")),
    "upper case, tabs, blank end": dump().upper().replace(" ", "\t") + "\n\n",
    "repeated step": frame(0) + frame(1) + frame(2) + frame(2) + frame(3),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_dump_give_the_same_velocities(inspect, form):
    facts, errors = inspect({"any name.txt": FORMS[form]}, "--units", "si")
    check(facts)
    assert not errors


@pytest.mark.parametrize(
    ("style", "scale"),
    [
        ("real", 1e5),
        ("metal", 100),
        ("cgs", 0.01),
        ("micro", 1),
        ("nano", 1),
        ("electron", 52917.7),
        ("lj", 1),
    ],
)
def test_the_files_own_units_are_used(inspect, style, scale):
    check(inspect({"d": f"ITEM: UNITS\n{style}\n" + dump()})[0], scale)


@pytest.mark.parametrize("quoted", [True, False])
def test_one_file_a_frame_goes_in_the_order_of_steps(inspect, quoted):
    files = {f"v.{5 * index}.dump": frame(index) for index in (2, 3, 0, 1)}
    files["v.0.dump"] = "ITEM: UNITS\nsi\n" + frame(0)
    check(inspect(files, names=["v.*.dump"] if quoted else None)[0])


def test_ranks_are_joined(inspect):
    files = {
        "dump.0": dump(rows=range(5)),
        "dump.1": dump(rows=range(5, 12)),
        "dump.2": dump(rows=[]),
    }
    check(inspect(files, "--units", "si", names=["dump.%"])[0])


@pytest.mark.parametrize("cut", [1, 3, 40, len(frame(3)) - 30, len(frame(3)) - 4])
def test_a_last_frame_cut_short_is_left_out_with_a_warning(inspect, cut):
    facts, errors = inspect({"d": dump()[:-cut]}, "--units", "si")
    check(facts, frames=3)
    assert "cut short" in errors


def test_a_truncated_archive_gives_its_whole_frames(inspect):
    facts, errors = inspect({"d.gz": gzip.compress(dump().encode())[:-60]}, "--units", "si")
    check(facts, frames=3)
    assert "cut short" in errors


def test_a_restart_appended_to_a_cut_frame_is_read(inspect):
    facts, errors = inspect(
        {"d": frame(0) + frame(1)[:-100] + frame(1) + frame(2) + frame(3)}, "--units", "si"
    )
    check(facts)
    assert "cut short" in errors


def test_uneven_frames_keep_their_times(inspect):
    text = "".join(
        frame(i, step, head=f"ITEM: TIME\n{step / 2}\n") for i, step in enumerate([0, 1, 5, 20])
    )
    assert np.multiply(inspect({"d": text}, "--units", "metal")[0]["times"], 1e12) == pytest.approx(
        [0, 0.5, 2.5, 10]
    )
    given = inspect({"d": text}, "--units", "metal", "--time-step", "2 fs")[0]["times"]
    assert np.multiply(given, 1e15) == pytest.approx([0, 2, 10, 40])


@pytest.mark.parametrize("column", ["type", "mass"])
def test_several_species_are_an_error_until_one_is_picked(inspect, column):
    files = {"d": dump(columns="two vx vy vz").replace("two", column)}
    assert f"{column} 1, 2" in inspect(files, "--units", "si")[1]
    facts, _ = inspect(files, "--units", "si", "--type", "2")
    assert facts["mean_square_speed"] == pytest.approx((V[:, 1::2] ** 2).sum(axis=2).mean(axis=1))


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (dump(), [], "real, metal, si"),
        ("ITEM: UNITS\nreal\n" + dump(), ["--units", "metal"], "'real', but 'metal'"),
        (dump(columns="id x"), [], "dump vel all custom"),
        (frame(0) + frame(1, v=V * np.nan), ["--units", "si"], "frame 1 (step 5)"),
        (
            dump().replace("ATOMS\n12", "ATOMS\n99999999999", 1),
            ["--units", "si"],
            "more than the file can hold",
        ),
        (dump().replace(".", ","), ["--units", "si"], "line 10: '0,12573' is not a number"),
        (dump().replace("ITEM: ATOMS", "ATOMS", 1), ["--units", "si"], "step 0, has no 'ITEM: AT"),
        ("hello\n", [], "not a trajectory"),
        ("", [], "empty"),
    ],
    ids=range(9),
)
def test_a_bad_dump_names_its_cause(inspect, text, flags, cause):
    facts, errors = inspect({"d": text}, *flags)
    assert facts is None
    assert cause in errors


@pytest.mark.parametrize(("name", "mass"), [("momenta", 39.948), ("velo", 1), ("vel", 1)])
def test_extended_xyz_is_in_ases_units(inspect, name, mass):
    header = f'12\nLattice="1 0 0 0 1 0 0 0 1" Properties=species:S:1:pos:R:3:{name}:R:3\n'
    text = "".join(header + "".join(f"Ar 0 0 0 {x} {y} {z}\n" for x, y, z in v * mass) for v in V)
    check(inspect({"a.xyz": text})[0], 1e-10 / 10.1805057e-15)


@pytest.mark.parametrize("fixed", [False, True])
def test_h5md_is_in_its_own_units(inspect, tmp_path, fixed):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        group = file.create_group("particles/all/velocity")
        group["value"], group["step"] = V, 5 if fixed else [10, 15, 20, 25]
        group["time"] = 0.5 if fixed else [1, 1.5, 2, 2.5]
        group["value"].attrs["unit"], group["time"].attrs["unit"] = "Angstrom fs-1", np.bytes_("ps")
        if fixed:
            group["step"].attrs["offset"], group["time"].attrs["offset"] = 10, 1.0
    facts, _ = inspect({}, names=["t.h5"])
    check(facts, 1e5)
    assert facts["steps"] == [10, 15, 20, 25]
    assert np.multiply(facts["times"], 1e12) == pytest.approx([1, 1.5, 2, 2.5])


def test_numpy_needs_its_units_and_takes_an_interval(inspect, tmp_path):
    np.save(tmp_path / "v.npy", V)
    assert "--units" in inspect({}, names=["v.npy"])[1]
    facts, _ = inspect({}, "--units", "metal", "--frame-interval", "2fs", names=["v.npy"])
    check(facts, 100)
    assert np.multiply(facts["times"], 1e15) == pytest.approx([0, 2, 4, 6])


def test_frames_larger_than_a_block_stream_in_fixed_memory(tmp_path):
    v = np.random.default_rng(1).normal(size=(1, 30_000, 3))
    one = frame(0, rows=range(30_000), v=v)
    (tmp_path / "d").write_text("".join(one.replace("STEP\n0", f"STEP\n{i}") for i in range(20)))
    held = []
    tracemalloc.start()
    frames = open_replicas([tmp_path / "d"], ReadOptions("si"))[0].frames()
    for each in itertools.islice(frames, 5):
        assert np.array_equal(each.velocities, v[0])
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held) < 10 * v.nbytes  # neither the text nor the numbers of all 20 frames
    assert held[4] - held[1] < 2 * v.nbytes  # nor those of the frames that were read
