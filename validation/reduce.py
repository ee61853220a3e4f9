"""Reduce the campaigns' trajectories to the small files that the report and the tests read."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from spectralkin.analysis.histograms import reduce_md, spread_times, tagged_diffusion
from spectralkin.analysis.moments import own_history
from spectralkin.analysis.scores import scoring_times
from spectralkin.cases.document import Document
from spectralkin.cases.md_recipe import MDRecipe, job_path
from spectralkin.cases.train_recipe import TrainRecipe
from spectralkin.plasma.units import FEMTOSECOND, Plasma
from spectralkin.system.arrays import Array
from spectralkin.trajectories.trajectory import frames_together, open_replicas
from validation.dataset import FIGURE_TIMES, MODELS, PAPER_SUMS, ROOT, data_path


def _energies(paths: list[Path], name: str) -> Array:
    columns = []
    for path in paths:
        with h5py.File(path) as file:
            columns.append(file[name][:])
    return np.transpose(columns)


def _kept_times(campaign: str, state: str, available: Array, plasma: Plasma) -> Array:
    if state.endswith("-maxwellian"):  # only its tagged ions matter
        return available[:1]
    times = scoring_times(available, plasma, 0)
    if not campaign.startswith("gamma-"):
        wanted = FEMTOSECOND * np.array([4.0, 6.0])
        times = np.append(times, spread_times(available))
    else:
        delays = FIGURE_TIMES.get(campaign.removeprefix("gamma-"), {}).get(state, ())
        wanted = times[1] + FEMTOSECOND * np.array(delays)
    return np.append(times, [available[abs(available - time).argmin()] for time in wanted])


def reduce_state(campaign: str, state: str, paths: list[Path]) -> None:
    replicas, target = open_replicas(paths), data_path(campaign, state)
    frames = [
        (time, [np.mean(v**2, axis=0, dtype=float) for v in parts])
        for time, parts in frames_together(replicas)
    ]
    available, plasma = np.array([time for time, _ in frames]), replicas[0].plasma
    assert plasma is not None
    md = reduce_md(replicas, _kept_times(campaign, state, available, plasma))
    replace(md, self_diffusion=tagged_diffusion(replicas)).save(target)
    with h5py.File(target, "r+") as file:
        file["series/time"], file["series/temperatures"] = available, [each for _, each in frames]
        for name in ("potential_energy", "kinetic_energy"):
            file[f"series/{name}"] = _energies(paths, name)


def sum_the_papers_pairs() -> None:
    from spectralkin.learning.paper import sum_pairs

    recipe = Document.read(MODELS / "cm2-gamma-2.32-paper-full.yaml").as_a(TrainRecipe)
    relaxations = [recipe.filled(each).relaxation(MODELS) for each in recipe.trajectories]
    sums = [
        sum_pairs(each, recipe.pairs_per_ion, recipe.batch, recipe.seed) for each in relaxations
    ]
    arrays: dict[str, Any] = {k: np.array([getattr(s, k) for s in sums]) for k in sums[0]._fields}
    np.savez_compressed(PAPER_SUMS, **arrays)


def main() -> None:
    for recipe_file in sorted((ROOT / "md").rglob("*.yaml")):
        recipe, campaign = Document.read(recipe_file).as_a(MDRecipe), recipe_file.stem
        for state, group in itertools.groupby(recipe.jobs(), lambda job: job.label):
            jobs, target = list(group), data_path(campaign, state)
            paths = [job_path(job, recipe_file.parent / recipe.output) for job in jobs]
            # The older models' random training states are in no figure, score or later training.
            is_unused = campaign.startswith("gamma-") and state.startswith("train-")
            if is_unused or not all(path.exists() for path in paths):
                continue
            if target.exists() and all(p.stat().st_mtime < target.stat().st_mtime for p in paths):
                continue
            if jobs[0].profiles:
                own_history(open_replicas(paths)).save(target)
            else:
                reduce_state(campaign, state, paths)
            print(f"Wrote {target.relative_to(ROOT)}")
    if not PAPER_SUMS.exists():
        sum_the_papers_pairs()


if __name__ == "__main__":
    main()
