"""Clocks, and the unit that times are given in."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

PROGRAM = [sys.executable, "-m", "spectralkin"]
# One thread, and the bytecode that an installed package has.
SETTINGS = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}
Work = Callable[[], object]


class Target(NamedTuple):
    what: str
    measured: float
    limit: float
    is_least: bool = False

    def row(self) -> list[str]:
        is_met = self.measured >= self.limit if self.is_least else self.measured <= self.limit
        measured = f"{self.measured:,.0f}" if self.measured > 999 else f"{self.measured:.3g}"
        return [
            self.what,
            measured,
            f"{'≥' if self.is_least else '≤'} {self.limit:g}",
            "yes" if is_met else "NO",
        ]


class Results(NamedTuple):
    targets: list[Target]
    tables: dict[str, str]
    """For docs/performance.md, by the names of their places."""


def best_time(work: Work, seconds: float = 0.0, least: int = 1) -> float:
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def side_by_side(works: dict[str, Work], rounds: int = 4) -> dict[str, float]:
    """The best time of each. They take turns, so that a slow spell of the machine spoils none."""
    turns = [[best_time(work, 0.05) for work in works.values()] for _ in range(rounds)]
    return dict(zip(works, np.min(turns, axis=0), strict=True))


def unit(points: int = 32) -> Work:
    values = np.random.default_rng(0).random((2 * points,) * 3)
    return lambda: fft.rfftn(values)


def cpu_seconds(
    command: Sequence[str],
    folder: Path,
    settings: Mapping[str, str] = {},
    limit: float | None = None,
) -> float:
    """Unlike the clock's, they change little when other programs run."""
    environment = {**os.environ, **SETTINGS, **settings}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        command, cwd=folder, env=environment, timeout=limit, check=True, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime - before.ru_utime + after.ru_stime - before.ru_stime


def command_cost(command: Sequence[str]) -> tuple[float, float]:
    """Its seconds, and its peak memory in bytes, on one thread."""
    # A child starts with its parent's peak, so it is launched by a small process.
    script = (
        "import resource as r, subprocess as s, sys, time; t = time.perf_counter(); "
        "s.run(sys.argv[1:], check=True, capture_output=True); "
        "print(time.perf_counter() - t, r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    )
    seconds, peak = subprocess.check_output(
        [sys.executable, "-c", script, *command], env=os.environ | SETTINGS
    ).split()
    return float(seconds), float(peak) * (1 if sys.platform == "darwin" else 1024)
