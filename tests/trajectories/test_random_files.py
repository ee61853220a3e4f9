"""Random files of every format. `make fuzz` goes on with new seeds for ten minutes."""

import itertools
import os
import time
import warnings

import numpy as np
import pytest

import spectralkin as sk
from spectralkin.trajectories.frames import ReadOptions
from spectralkin.trajectories.trajectory import open_replicas
from tests.trajectories.writers import WRITERS, damage, write_random

SECONDS = float(os.environ.get("FUZZ_SECONDS", 0)) / len(WRITERS)


def read(paths):
    with warnings.catch_warnings(record=True, action="always") as caught:
        (run,) = open_replicas(paths, ReadOptions("metal"))
        frames = [frame.velocities / 100 for frame in run.frames()]
    return frames, [each for each in caught if each.category is sk.DataWarning]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_valid_trajectory_reads_back(kind, tmp_path):
    for seed in range(25):
        paths, expected = write_random(kind, tmp_path, np.random.default_rng(seed))
        assert np.allclose(read(paths)[0], expected, rtol=1e-6, atol=1e-8), seed


@pytest.mark.parametrize("kind", WRITERS)
def test_damage_never_gives_a_traceback_or_a_wrong_count_in_silence(kind, tmp_path):
    deadline, silent = time.monotonic() + SECONDS, []
    for seed in itertools.takewhile(
        lambda n: n < 50 or time.monotonic() < deadline, itertools.count()
    ):
        rng = np.random.default_rng(seed)
        paths, expected = write_random(kind, tmp_path, rng)
        victim = paths[rng.integers(len(paths))]
        before = victim.read_bytes()
        damage(victim, rng)
        try:
            frames, warned = read(paths)
        except sk.InputError as error:
            assert tmp_path.name in str(error), seed
            continue
        counts, after = [len(each) for each in frames], victim.read_bytes()
        # A file that is cut exactly between two frames is a valid, shorter file.
        is_shorter = before.startswith(after) and before[len(after) :].lstrip(b"\r\n").startswith(
            (b"ITEM: TIMESTEP", b"---", b"...", b"\xf6\xff", *(b"%d\nnote" % n for n in range(20)))
        )
        if not warned and not is_shorter and counts != [expected.shape[1]] * len(expected):
            silent.append(seed)
    assert silent == []
