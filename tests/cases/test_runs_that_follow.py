"""The file of a run whose grids follow the plasma."""

import errno
import shutil

import numpy as np
import pytest
import xarray

import spectralkin as sk
from spectralkin.output.run_writer import RunWriter
from spectralkin.output.stored_run import StoredRun
from spectralkin.system import memory

# A cold inflow runs into a mirror that moves, so the frames differ and the lattices change.
CASE = """kernel: none
space: {length: 8, cells: 4, speed: -0.5, boundary: {left: inflow, right: mirror}}
species:
  H: {initial: {mean: [4*step(L/2 - x), 0, 0], temperature: 0.2 + x/L}}
  D: {density: 0, source: {density: 0.1*step(t - 0.7), mean: [-6, 0, 0]}}
times: {stop: 2, count: 5}
"""
# A source heats it, so that its lattice grows.
HEATED = """kernel: none
initial: maxwellian
source: {density: step(t - 1), temperature: 100}
times: [0, 0.5, 1, 2]
"""
keeps = pytest.mark.parametrize("keep", ["keep=all", "keep=last"])


def check_same(run, whole):
    variables = run.variables()
    for name, expected in whole.variables().items():
        assert np.array_equal(variables[name].values, expected.values), name
    assert np.array_equal(run.step_entropy, whole.step_entropy)
    for own, same in zip(run.groups().values(), whole.groups().values(), strict=True):
        for place, time in enumerate(whole.f_times):
            found = own.cell(run.f_times.tolist().index(time), -1)
            assert np.array_equal(found.f, same.cell(place, -1).f)
        if np.array_equal(run.f_times, whole.f_times):
            assert (own.grid, own.f.tolist()) == (same.grid, same.f.tolist())


@keeps
def test_a_run_that_is_stopped_or_extended_is_the_same_run(solved, monkeypatch, tmp_path, keep):
    whole = solved(CASE, keep, output="whole.h5")
    assert any(np.ptp(each.lattice, axis=0).any() for each in whole.species.values())
    solved(CASE, keep, "times=[0, 0.5]")
    append = RunWriter.append

    def die_after_it(self, snapshot):
        append(self, snapshot)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(RunWriter, "append", die_after_it)
        for saved in (3, 4, 5):
            with pytest.raises(KeyboardInterrupt):
                solved(CASE, keep, resume=True)
            assert len(sk.load_run(tmp_path / "run.h5").times) == saved
    check_same(solved(CASE, keep, resume=True), whole)


def test_f_is_on_one_grid_of_true_velocities_that_xarray_opens(solved, tmp_path):
    run = solved(CASE)
    with xarray.open_dataset(tmp_path / "run.h5") as data:
        assert data.position.dims == ("time", "x")
        assert data.length.values == pytest.approx(8 - 0.5 * run.times)
    for label, own in run.species.items():
        with xarray.open_dataset(tmp_path / "run.h5", group=label) as data:
            assert data.f.dims == ("f_time", "x", "vx", "vperp")
            assert np.array_equal(data.f, own.f)
            along = (data.f * data.vperp_weights).sum("vperp") * own.grid.spacing
            assert along.sum("vx").values == pytest.approx(own.density[[0, -1]], abs=1e-10)
            flows = (own.density * own.velocity[..., 0])[[0, -1]]
            assert (along * data.vx).sum("vx").values == pytest.approx(flows, abs=1e-10)
    vx, v_perp = run.species["H"].grid.mesh
    temperature = 0.2 + 1 / 8
    exact = np.exp(-((vx - 4) ** 2 + v_perp**2) / (2 * temperature))
    assert run.species["H"].f[0, 0] * (2 * np.pi * temperature) ** 1.5 == pytest.approx(
        exact, abs=0.01
    )


def test_save_run_keeps_a_run_whole(solved, tmp_path):
    grid = sk.AxisymmetricGrid(24)
    f = np.array([sk.initial_state("maxwellian").on(grid)] * 4)
    options = {"space": sk.Slab(4, 4, "inflow"), "field": sk.Field(applied=3), "follow": True}
    in_memory = sk.solve(sk.CollisionOperator(grid, None), f, [0, 0.5, 1], **options)
    for run in (solved(CASE), in_memory):
        sk.save_run(run, tmp_path / "saved.h5", overwrite=True)
        check_same(sk.load_run(tmp_path / "saved.h5"), run)
    assert np.array_equal(sk.load_run(tmp_path / "saved.h5").inflow, in_memory.inflow)


def test_extending_with_no_room_gives_the_cause_and_loses_nothing(solved, monkeypatch, tmp_path):
    solved(HEATED, "times=[0, 0.5]")
    before = (tmp_path / "run.h5").read_bytes()
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1000))
    with pytest.raises(OSError, match="No space left") as failure:
        solved(HEATED, resume=True)
    assert failure.value.errno == errno.ENOSPC
    assert (tmp_path / "run.h5").read_bytes() == before


def test_a_state_that_outgrows_the_memory_stops_with_its_saved_times(solved, monkeypatch, tmp_path):
    whole = solved(HEATED, output="whole.h5")
    first = StoredRun(tmp_path / "whole.h5").lattices(0)
    with monkeypatch.context() as patch:
        enough = memory.operator_memory(first, False) + 1.5 * memory.run_memory(first, 1)
        patch.setattr(memory, "machine_memory", lambda: enough)
        with pytest.raises(sk.SolverError, match=r"cannot go on from t = .* GB of memory"):
            solved(HEATED)
    assert sk.load_run(tmp_path / "run.h5").temperature == pytest.approx([1, 1])
    check_same(solved(HEATED, resume=True), whole)
