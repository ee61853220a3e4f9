"""The cost of whole runs and whole commands."""

import functools
import sys
import tempfile
from pathlib import Path

import numpy as np

import spectralkin as sk
from benchmarks.measure import PROGRAM, Results, Target, best_time, command_cost, side_by_side, unit
from benchmarks.operators import SCHEMES
from spectralkin.md.engine import PlasmaBox, box_length, shaken_lattice
from spectralkin.md.forces import Ewald
from spectralkin.trajectories.frames import ReadOptions
from spectralkin.trajectories.trajectory import open_replicas
from validation.in_space import sod_run
from validation.markdown import table
from validation.mixtures import electrons_and_deuterons

EXAMPLES = Path(__file__).parent.parent / "examples"


def _run(case: str, *settings: str, launcher: tuple[str, ...] = ()) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        options = ["-o", f"{folder}/run.h5", *(f"--set={each}" for each in settings)]
        return command_cost([*launcher, *PROGRAM, "run", str(EXAMPLES / case), *options])


def stiffness() -> Results:
    grid, targets = sk.VelocityGrid(32), []
    f = sk.initial_state("bi-maxwellian").on(grid)
    for scheme in SCHEMES:
        relax = functools.partial(sk.solve, sk.CollisionOperator(grid, sk.Landau(1.0), scheme), f)
        works = {str(end): functools.partial(relax, [0, end]) for end in (30, 30_000)}
        times = side_by_side(
            works | {"mixture": functools.partial(electrons_and_deuterons, scheme)}, 2
        )
        targets.append(Target(f"{scheme}: t = 30,000 over t = 30", times["30000"] / times["30"], 2))
        targets.append(
            Target(
                f"{scheme}: electrons and deuterons over one species",
                times["mixture"] / times["30"],
                10,
            )
        )
        stiff, mild = (best_time(functools.partial(sod_run, scheme, c, 32)) for c in (1e5, 30))
        targets.append(Target(f"{scheme}: Sod's tube at strength 10⁵ over 30", stiff / mild, 4))
    return Results(targets, {})


def _lammps_relaxation() -> float:
    """0.6 fs of 10⁶ ions: 30 steps of 0.01 a/σ, with no set-up, equilibration or output."""
    rng, ions = np.random.default_rng(0), 10**6
    positions = shaken_lattice(ions, box_length(ions), rng)
    with PlasmaBox(sk.Plasma.at_coupling(2.32), positions, Ewald()) as box:
        box.start(sk.initial_state("trimodal").sample(ions, rng), 0.01)
        return best_time(lambda: box.advance(30))


def _reading(frames: int = 4, atoms: int = 10**6) -> float:
    """Our reader's time on a dump, over that of numpy.loadtxt on its numbers."""
    with tempfile.TemporaryDirectory() as folder:
        numbers, dump = Path(folder, "numbers"), Path(folder, "dump")
        columns = [
            np.arange(atoms),
            np.ones(atoms),
            *np.random.default_rng(0).normal(size=(3, atoms)),
        ]
        np.savetxt(numbers, np.transpose(columns), "%d %d %g %g %g")
        head = b"ITEM: TIMESTEP\n%d\nITEM: NUMBER OF ATOMS\n%d\nITEM: ATOMS id type vx vy vz\n"
        dump.write_bytes(
            b"".join(head % (step, atoms) + numbers.read_bytes() for step in range(frames))
        )
        (trajectory,) = open_replicas([dump], ReadOptions("si"))
        ours = best_time(lambda: sum(1 for _ in trajectory.frames()), least=2)
        return ours / frames / best_time(lambda: np.loadtxt(numbers), least=2)


def commands() -> Results:
    seconds, memory = min(_run("trimodal.yaml", "times=[0, 0.6 fs]") for _ in range(4))
    md, starts = (
        _lammps_relaxation(),
        ([*PROGRAM, "--help"], [sys.executable, "-c", "import numpy"]),
    )
    with_help, with_numpy = (min(command_cost(each)[0] for _ in range(5)) for each in starts)
    targets = [
        Target("LAMMPS over the README's case", md / seconds, 35, True),
        Target("reading a dump, over numpy.loadtxt", _reading(), 1),
        Target("spectralkin --help over importing numpy", with_help / with_numpy, 2),
    ]
    text = (
        f"`examples/trimodal.yaml` to 0.6 fs, on 48 points, takes {seconds:.1f} s and "
        f"{memory / 1e6:.0f} MB as a whole command. LAMMPS takes {md:.0f} s for the same time "
        f"with 10⁶ ions, not counting its set-up, which is {md / seconds:.0f} times as long."
    )
    return Results(targets, {"command": text})


def space() -> Results:
    def wider(cells: int, launcher: tuple[str, ...] = (), end: float = 0.4) -> tuple[float, float]:
        slab = f"space={{cells: {cells}, length: {35.1 * cells / 16}}}"
        return _run("shear-wave.yaml", slab, f"times=[0, {end}]", launcher=launcher)

    two_ranks = (str(Path(sys.executable).with_name("mpiexec")), "-n", "2")
    runs = {
        "16 cells to t = 16": functools.partial(_run, "shear-wave.yaml"),
        "32 cells to t = 0.4": functools.partial(wider, 32),
        "320 cells to t = 0.4": functools.partial(wider, 320),
        "64 cells to t = 3": functools.partial(wider, 64, end=3),
        "the same on two MPI ranks": functools.partial(wider, 64, two_ranks, 3),
    }
    turns, units = [], []
    for _ in range(3):  # the unit takes turns too, as one slow reading would flatter the runs
        units.append(best_time(unit(), 0.5))
        turns.append({key: run() for key, run in runs.items()})
    found = {key: min(turn[key] for turn in turns) for key in runs}
    wave, few, many, alone, shared = found.values()
    targets = [
        Target("the shear wave as a whole command, in units", wave[0] / min(units), 15_000),
        Target("time, 320 cells over 32", many[0] / few[0], 11),
        Target("memory, 320 cells over 32", many[1] / few[1], 11),
        Target("gain from a second MPI rank", alone[0] / shared[0], 1.6, True),
    ]
    rows = [
        [key, f"{seconds:.1f}", f"{memory / 1e6:,.0f}"] for key, (seconds, memory) in found.items()
    ]
    return Results(targets, {"space": table(["run", "seconds", "MB a process"], rows)})
