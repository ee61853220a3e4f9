"""Scoring named kernels against a trajectory in any format."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from spectralkin.analysis.histograms import Histograms, frame_times, reduce_md
from spectralkin.analysis.scores import Errors, errors_of, noise_floor, predict, scoring_times
from spectralkin.cases.kernel_section import KernelSection
from spectralkin.cases.schema import ReadingSection, reduced
from spectralkin.errors import InputError
from spectralkin.evolution.run import Run
from spectralkin.grid import Array
from spectralkin.storage import PathLike, stored_kind
from spectralkin.trajectories.trajectory import open_replicas
from spectralkin.units import Plasma


class Comparison(NamedTuple):
    md: Histograms
    times: Array
    runs: dict[str, Run]
    errors: dict[str, Errors]
    noise: Errors | None


def split_arguments(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The trajectory's files, of which a shell may have made many, and the kernels after them."""
    count = 1
    for name in arguments[1:]:
        if not Path(name).is_file() or name.lower().endswith(".onnx"):
            break
        count += 1
    if count == len(arguments):
        raise InputError(
            "Name at least one kernel after the trajectory, such as landau or cm2-ocp."
        )
    return arguments[:count], arguments[count:]


def md_to_score(
    files: Sequence[PathLike],
    reading: ReadingSection,
    plasma: Plasma | None,
    start: float | str | None = None,
) -> tuple[Histograms, Array]:
    """The MD's histograms, and the times of a score."""
    stored = Histograms.load(files[0]) if stored_kind(files[0]) == "histograms" else None
    replicas = [] if stored else open_replicas(files, reading.options(plasma), plasma)
    available = stored.times if stored else frame_times(replicas)
    plasma = stored.plasma if stored else replicas[0].plasma
    assert plasma is not None  # or there would have been no times
    first = None if start is None else reduced(start, "s", plasma)
    if first is not None and not 0 <= first < math.inf:
        raise InputError(f"The start must be a time from 0 up, not {start}.")
    times = scoring_times(available, plasma.coupling, first)
    return stored or reduce_md(replicas, times), times


def compare(
    files: Sequence[PathLike],
    names: Sequence[str],
    reading: ReadingSection,
    plasma: Plasma | None,
    start: float | str | None,
    on_progress: Callable[[str, float], object],
) -> Comparison:
    md, times = md_to_score(files, reading, plasma, start)
    kernels = {name: KernelSection.from_argument(name).build(md.plasma) for name in names}
    runs: dict[str, Run] = {}
    for name, kernel in kernels.items():
        on_progress("Solving", len(runs) / len(kernels))
        runs[name] = predict(md, kernel, times)
    errors = {name: errors_of(run, md, times) for name, run in runs.items()}
    return Comparison(md, times, runs, errors, noise_floor(md, times))
