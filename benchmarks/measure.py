"""Single measurements. Each of set-up or memory is made in a process of its own."""

import cProfile
import json
import os
import pstats
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft
from spectralkin.operators.spectral import SpectralScheme

import spectralkin as sk
from benchmarks.baselines import TabulatedSum, TextbookFields
from spectralkin.grid import Array
from spectralkin.md.engine import Ewald, PlasmaBox, shaken_lattice
from spectralkin.operators.fields import SetUp
from spectralkin.operators.fields.lattice import FieldSolver
from spectralkin.trajectories.frames import ReadOptions
from spectralkin.trajectories.trajectory import open_replicas
from spectralkin.workers import Workers

KERNELS: dict[str, Callable[[], sk.Kernel]] = {
    "Landau": lambda: sk.Landau(0.6),
    "CM1": lambda: sk.load_kernel("cm1-gamma-2.32"),
    "CM2": lambda: sk.load_kernel("cm2-gamma-2.32"),
}
PROGRAM = [sys.executable, "-m", "spectralkin"]
SAMPLED_ROWS = 200
Work = Callable[[], object]


def best_time(work: Work, seconds: float = 0.35, least: int = 2) -> float:
    times: list[float] = []
    while len(times) < least or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_memory() -> float:
    """Of this process, in bytes."""
    status = Path("/proc/self/status")  # unlike getrusage, it does not count the parent's peak
    if status.exists():
        return 1024 * float(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def trimodal(points: int) -> tuple[sk.VelocityGrid, Array]:
    grid = sk.VelocityGrid(points, 6.0)
    return grid, sk.initial_state("trimodal").on(grid)


def side_by_side(works: dict[str, Work], rounds: int = 5) -> dict[str, float]:
    """The best time of each. They take turns, so that a slow spell of the machine spoils none."""
    turns = [[best_time(work, 0.1) for work in works.values()] for _ in range(rounds)]
    return dict(zip(works, np.min(turns, axis=0), strict=True))


def unit(points: int, threads: int) -> Work:
    values = np.random.default_rng(0).random((2 * points,) * 3)
    return lambda: fft.rfftn(values, workers=threads)


def evaluation(points: int, kernel: str, scheme: str, threads: int) -> Work:
    grid, f = trimodal(points)
    operator = sk.CollisionOperator(grid, KERNELS[kernel](), scheme, threads)
    return lambda: operator(f)


def batch_over_singles(points: int, members: int = 4, rounds: int = 25) -> float:
    """One call on a batch, over a call on each member. They alternate, so that drift cancels."""
    grid, f = trimodal(points)
    operator, states = sk.CollisionOperator(grid, KERNELS["CM2"]()), np.array([f] * members)
    operator(f)
    ratios = [
        best_time(lambda: operator(states), 0, 1)
        / best_time(lambda: [operator(each) for each in states], 0, 1)
        for _ in range(rounds)
    ]
    return float(np.median(ratios))


def boltzmann(points: int, threads: int) -> Work:
    grid, f = trimodal(points)
    operator = sk.BoltzmannOperator(grid, sk.MaxwellMolecules(), threads)
    return lambda: operator(f)


def rate_with(fields: FieldSolver, grid: sk.VelocityGrid, f: Array) -> Array:
    rate = np.empty_like(f)
    SpectralScheme(grid, fields, Workers(1))(f, rate)
    return rate


def textbook(points: int, kernel: str) -> float:
    grid, f = trimodal(points)
    set_up = SetUp(KERNELS[kernel](), SpectralScheme.lattice(grid), 1.0, 1e-2, Workers(1))
    fields = TextbookFields(set_up.separated)
    return best_time(lambda: rate_with(fields, grid, f), 0, 1)


def direct(points: int) -> float:
    """From a sample of the rows."""
    grid, f = trimodal(points)
    summed = TabulatedSum(KERNELS["CM2"](), SpectralScheme.lattice(grid))
    rows, sources = np.random.default_rng(0).integers(f.size, size=SAMPLED_ROWS), np.array([f] * 4)
    return best_time(lambda: summed.rows(rows, sources, np.zeros(3)), 0) * f.size / SAMPLED_ROWS


def error_and_cost(points: int, tolerances: tuple[float, ...]) -> list[tuple[float, float]]:
    """Against the whole direct sum up to 32 points, and a tolerance of 3e-4 beyond."""
    (grid, f), kernel, found = trimodal(points), KERNELS["CM2"](), []
    if points <= 32:
        exact = rate_with(TabulatedSum(kernel, SpectralScheme.lattice(grid)), grid, f)
    else:
        exact = sk.CollisionOperator(grid, kernel, tolerance=3e-4)(f)
    for tolerance in tolerances:
        operator = sk.CollisionOperator(grid, kernel, tolerance=tolerance)
        error = float(np.linalg.norm(operator(f) - exact) / np.linalg.norm(exact))
        found.append((error, best_time(lambda: operator(f))))  # noqa: B023
    return found


def profile(points: int, kernel: str) -> dict[str, float]:
    grid, f = trimodal(points)
    operator, profiler = sk.CollisionOperator(grid, KERNELS[kernel]()), cProfile.Profile()
    operator(f)
    profiler.runcall(operator, [f] * 5)
    stats = pstats.Stats(profiler).get_stats_profile()
    return {name: each.tottime / stats.total_tt for name, each in stats.func_profiles.items()}


def _set_up_and_run(points: int, kernel: str, scheme: str) -> dict[str, float]:
    small, f = trimodal(28)  # loads the compiled loops
    sk.CollisionOperator(small, KERNELS[kernel](), scheme)(f)
    (grid, f), start = trimodal(points), time.perf_counter()
    operator = sk.CollisionOperator(grid, KERNELS[kernel](), scheme)
    operator(f)
    seconds = time.perf_counter() - start
    sk.solve(operator, f, [0, 1e-5])
    return {"seconds": seconds, "bytes": peak_memory()}


def set_up_and_memory(points: int, kernel: str, scheme: str, cache: str) -> Any:
    command = [
        sys.executable,
        "-W",
        "ignore",
        "-m",
        "benchmarks.measure",
        str(points),
        kernel,
        scheme,
    ]
    return json.loads(
        subprocess.check_output(command, env=os.environ | {"SPECTRALKIN_CACHE": cache})
    )


def command_time(command: list[str], repeats: int) -> float:
    return best_time(lambda: subprocess.run(command, check=True, capture_output=True), 0, repeats)


def whole_command() -> float:
    with tempfile.TemporaryDirectory() as folder:
        case = Path(__file__).parent.parent / "examples" / "trimodal.yaml"
        options = ["--set", "times=[0, 0.6 fs]", "-o", f"{folder}/run.h5", "--overwrite"]
        return command_time([*PROGRAM, "run", str(case), *options], 3)


def lammps_relaxation() -> float:
    """0.6 fs of 10⁶ ions: 30 steps of 0.01 a/σ, with no set-up, equilibration or output."""
    rng, ions = np.random.default_rng(0), 10**6
    with PlasmaBox(2.32, shaken_lattice(ions, rng), Ewald()) as box:
        box.start(sk.initial_state("trimodal").sample(ions, rng), 0.01)
        return best_time(lambda: box.advance(30), 0, 1)


def reading(frames: int = 20, atoms: int = 10**6) -> tuple[float, float]:
    """Seconds for our reader on a dump, and for numpy.loadtxt on its numbers."""
    with tempfile.TemporaryDirectory() as folder:
        numbers, dump = Path(folder, "numbers"), Path(folder, "dump")
        columns = [
            np.arange(atoms),
            np.ones(atoms),
            *np.random.default_rng(0).normal(size=(3, atoms)),
        ]
        np.savetxt(numbers, np.transpose(columns), "%d %d %g %g %g")
        with dump.open("wb") as file:
            for step in range(frames):
                head = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{atoms}\n"
                head += "ITEM: ATOMS id type vx vy vz\n"
                file.write(head.encode() + numbers.read_bytes())
        (trajectory,) = open_replicas([dump], ReadOptions("si"))
        ours = best_time(lambda: sum(1 for _ in trajectory.frames()), 0, 1)
        return ours, best_time(lambda: sum(len(np.loadtxt(numbers)) for _ in range(frames)), 0, 1)


if __name__ == "__main__":
    print(json.dumps(_set_up_and_run(int(sys.argv[1]), *sys.argv[2:])))
