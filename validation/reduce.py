"""Reduce the campaigns' trajectories to the small files that the report and the tests read."""

from pathlib import Path

import h5py
import numpy as np

from spectralkin.analysis.histograms import reduce_md
from spectralkin.analysis.scores import scoring_times
from spectralkin.cases.document import Document
from spectralkin.cases.md_recipe import MDRecipe, job_path
from spectralkin.grid import Array
from spectralkin.trajectories.trajectory import frames_together, open_replicas
from spectralkin.units import FEMTOSECOND
from validation.dataset import FIGURE_TIMES, ROOT, data_path


def _energies(paths: list[Path], name: str) -> Array:
    columns = []
    for path in paths:
        with h5py.File(path) as file:
            columns.append(file[name][:])
    return np.transpose(columns)


def reduce_state(coupling: str, state: str, paths: list[Path]) -> None:
    replicas = open_replicas(paths)
    frames = [
        (time, [np.mean(v**2, axis=0, dtype=float) for v in parts])
        for time, parts in frames_together(replicas)
    ]
    available = np.array([time for time, _ in frames])
    times = scoring_times(available, float(coupling))
    drawn = times[0] + FEMTOSECOND * np.array(FIGURE_TIMES.get(coupling, {}).get(state, ()))
    times = np.append(times, [available[abs(available - time).argmin()] for time in drawn])
    target = data_path(coupling, state)
    reduce_md(replicas, times).save(target)
    with h5py.File(target, "r+") as file:
        file["series/time"], file["series/temperatures"] = available, [each for _, each in frames]
        for name in ("potential_energy", "kinetic_energy"):
            file[f"series/{name}"] = _energies(paths, name)


def main() -> None:
    for recipe_file in sorted((ROOT / "md").glob("gamma-*.yaml")):
        recipe, coupling = Document.read(recipe_file).as_a(MDRecipe), recipe_file.stem[6:]
        states: dict[str, list[Path]] = {}
        for job in recipe.jobs():
            states.setdefault(job.label, []).append(
                job_path(job, recipe_file.parent / recipe.output)
            )
        for state, paths in states.items():
            # No figure or score uses the random training states.
            if state.startswith("train-") or not all(path.exists() for path in paths):
                continue
            target = data_path(coupling, state)
            if not target.exists() or any(
                p.stat().st_mtime > target.stat().st_mtime for p in paths
            ):
                reduce_state(coupling, state, paths)
                print(f"Wrote {target.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
