"""A random case ends, and its result does not depend on how it is written down.

`make fuzz` goes on drawing cases for FUZZ_SECONDS, from the seed FUZZ_SEED.
"""

import itertools
import json
import os
import random
import time
from dataclasses import replace

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.cases.case import load_case
from spectralkin.cases.document import Document
from spectralkin.cases.grids import arguments_of, build_grid, shape_of
from spectralkin.jobs.runner import run_case
from spectralkin.output.resolution import MOST_UNDERSHOOT
from spectralkin.output.stored_run import StoredRun
from spectralkin.solver.solve import TIME_TOLERANCE
from spectralkin.velocity.resampling import to_grid
from tests.cases.random_cases import BASE, Wording, Writer

pytestmark = pytest.mark.filterwarnings("ignore::spectralkin.AccuracyWarning")
SECONDS = float(os.environ.get("FUZZ_SECONDS", 0))
MOST_STEPS = 1000  # the longest cases that were drawn took 200
# Of the change in f. Two runs may err in opposite ways.
ALLOWED = 2 * TIME_TOLERANCE


def solved(case, path):
    steps = itertools.count()

    def count(_):
        assert next(steps) < MOST_STEPS

    path.with_suffix(".yaml").write_text(json.dumps(case, indent=1))
    run_case(load_case(Document.read(path.with_suffix(".yaml"))), path, False, True, on_step=count)
    stored = StoredRun(path)
    assert stored.summary()["invariant_drift"] < 1e-11
    assert case["scheme"] == "spectral" or stored.summary()["minimum"] >= 0
    return sk.load_run(path)


def rewordings(seed, case):
    draw = random.Random(-seed)
    yield "times", Wording(shares=(0.0, *sorted(draw.random() for _ in range(4)), 1.0))
    if "species" not in case:  # the plasma is then the one species
        return
    yield "labels", Wording(labels=("i", "b", "He"), is_reversed=True)
    if "electrons" not in case:  # whose sign is fixed
        yield "sign", Wording(sign=-1)
    plasma = sk.Plasma(
        BASE.density * draw.choice([0.1, 3]),
        BASE.temperature * draw.choice([1.5, 10]),
        BASE.mass * draw.choice([1, 4]),
        draw.choice([1, 2]),
    )
    yield "units", Wording(plasma=plasma)


def difference(run, other, wording):
    """In the last f, over its largest change. Each species is measured against its own size."""
    speed = other.plasma.velocity_unit / BASE.velocity_unit
    density = other.plasma.density / BASE.density
    squares = []
    for label, own in zip(wording.labels, run.species.values() or [run], strict=False):
        same = other.species[label] if other.species else other
        shape = shape_of(same.grid)
        grid = build_grid(shape, arguments_of(same.grid, shape, speed))
        f = same.f[-1] * density / speed**3
        if not np.allclose(grid.weights, own.grid.weights, rtol=1e-9):
            f = to_grid(f.reshape(-1, *grid.shape), grid, own.grid).reshape(f.shape)
        size = own.grid.integrate(own.f[0] ** 2)
        squares.append(
            [own.grid.integrate(d**2) / size for d in (f - own.f[-1], *(own.f - own.f[0]))]
        )
    error, *changes = np.sqrt(np.sum(squares, axis=0))
    return error / max(*changes, 1e-6)


def differences(seed, folder):
    """Between the seed's case and each other wording of it."""
    case = Writer(seed, Wording()).case()
    run = solved(case, folder / "whole.h5")
    found = {
        name: difference(run, solved(Writer(seed, each).case(), folder / f"{name}.h5"), each)
        for name, each in rewordings(seed, case)
    }
    halfway = [each.f[1] for each in run.groups().values()]
    if any(f.min() < -MOST_UNDERSHOOT * f.max() for f in halfway):
        return found  # a state that its grid does not resolve may be refused as a start
    rest = Writer(seed, replace(Wording(), shares=(0.5, 1.0))).case()
    rest.pop("age", None)
    for keys in rest.get("species", {"": rest}).values():
        keys["initial"] = {"file": "whole.h5", "frame": 1}
    return found | {"cut": difference(run, solved(rest, folder / "cut.h5"), Wording())}


@pytest.mark.parametrize("seed", [0, 5, 11, 16, 33, 305])
def test_a_case_ends_with_one_result_however_it_is_written(seed, tmp_path):
    found = differences(seed, tmp_path)
    assert max(found.values()) < ALLOWED, found


@pytest.mark.skipif(not SECONDS, reason="only with FUZZ_SECONDS")
def test_many_more_cases(tmp_path):
    end = time.monotonic() + SECONDS
    seed = int(os.environ.get("FUZZ_SEED", 100))
    while time.monotonic() < end:
        print("seed", seed)
        test_a_case_ends_with_one_result_however_it_is_written(seed, tmp_path)
        seed += 1
