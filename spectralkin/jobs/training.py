"""Carrying out a training recipe: from trajectories to a kernel file that says how it was made."""

import functools
import zlib
from collections.abc import Callable, MutableMapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.analysis.histograms import Histograms
from spectralkin.analysis.scores import score
from spectralkin.cases.train_recipe import TrainRecipe, TrajectorySection
from spectralkin.errors import InputError, require
from spectralkin.jobs.comparison import md_to_score
from spectralkin.kernels.onnx_file import OnnxKernel, OnnxModel
from spectralkin.learning import table
from spectralkin.learning.observations import (
    SAME_COUPLING,
    Observations,
    Relaxation,
    by_coupling,
    observe,
)

Progress = Callable[[str, float], object]


@dataclass(frozen=True)
class Trained:
    model: OnnxModel
    fits: dict[str, tuple[Any, Any]]
    """For each trajectory, the test functions' changes in the MD and by the kernel."""


def _histograms(section: TrajectorySection, folder: Path) -> Histograms:
    plasma = section.plasma.build() if section.plasma else None
    return md_to_score([folder / section.file], section, plasma)[0]


def gather_observations(
    recipe: TrainRecipe,
    folder: Path,
    on_progress: Progress = lambda stage, fraction: None,
    known: MutableMapping[str, Observations] | None = None,
) -> list[Observations]:
    """`known` keeps observations, for several recipes that share their trajectories."""
    known = {} if known is None else known
    keys = []
    for count, section in enumerate(map(recipe.filled, recipe.trajectories)):
        on_progress("Summing pairs", count / len(recipe.trajectories))
        keys.append(repr((section, recipe.pairs_per_ion, recipe.seed)))
        if keys[-1] not in known:
            seed = [recipe.seed, zlib.crc32(section.label.encode())]
            known[keys[-1]] = observe(section.relaxation(folder), recipe.pairs_per_ion, seed)
    return [known[key] for key in keys]


def _fit(
    recipe: TrainRecipe,
    relaxations: list[Relaxation],
    observations: list[Observations],
    on_progress: Progress,
) -> OnnxModel:
    from spectralkin.learning.correction import corrected
    from spectralkin.learning.export import export
    from spectralkin.learning.fit import fit
    from spectralkin.learning.paper import fit_as_in_paper

    groups = by_coupling(observations)

    def exported(network: Any) -> OnnxModel:
        return OnnxModel(
            export(network, None if len(groups) > 1 else min(groups)), recipe.output.stem
        )

    def on_fit(fraction: float) -> None:
        on_progress("Fitting", fraction)

    if recipe.method == "paper":
        if len(groups) > 1 or recipe.form != "cm2":
            raise InputError("The paper's method fits only the form cm2, and at one coupling.")
        return exported(
            fit_as_in_paper(relaxations, recipe.steps, recipe.batch, recipe.seed, on_fit)
        )
    model = exported(fit(observations, recipe.settings(), on_fit))
    for _ in range(recipe.corrections):
        shifted = []
        for coupling, group in groups.items():
            for each in corrected(group, OnnxKernel(model, coupling)):
                shifted.append(each)
                on_progress("Checking in the solver", len(shifted) / len(observations))
        if all(any(each is old for old in observations) for each in shifted):
            break
        model = exported(fit(shifted, recipe.settings(), on_fit))
    return model


def _validity(recipe: TrainRecipe, relaxations: list[Relaxation]) -> dict[str, Any]:
    """The metadata that says for which plasmas the model holds."""
    couplings = sorted({float(f"{each.coupling:.6g}") for each in relaxations})
    low, high = couplings[0], couplings[-1]
    if high < SAME_COUPLING * low:
        plasma = relaxations[0].replicas[0].plasma
        return {"coupling": relaxations[0].coupling, "plasma": plasma and asdict(plasma)}
    stated = recipe.coupling_range or (low, high)
    if not low / 1.25 <= stated[0] < stated[1] <= high * 1.25:
        raise InputError(
            f"coupling_range may pass the MD's couplings, {low:g} to {high:g}, by at most 25%."
        )
    return {"couplings": couplings, "coupling_range": stated}


def train(
    recipe: TrainRecipe,
    folder: Path,
    on_progress: Progress = lambda stage, fraction: None,
    known: MutableMapping[str, Observations] | None = None,
) -> Trained:
    for module in ("torch", "onnx", "onnxscript"):
        require(module, "learn")
    from spectralkin.learning.export import with_metadata

    # Every file is opened before the long work starts.
    relaxations = [recipe.filled(each).relaxation(folder) for each in recipe.trajectories]
    validity = _validity(recipe, relaxations)
    held_out = {each.label: _histograms(recipe.filled(each), folder) for each in recipe.score_on}
    observations = gather_observations(recipe, folder, on_progress, known)
    model = _fit(recipe, relaxations, observations, on_progress)
    kernel_at = functools.cache(functools.partial(OnnxKernel, model))

    scores: dict[str, float] = {}
    for label, md in held_out.items():
        on_progress("Scoring", len(scores) / len(held_out))
        scores[label.removesuffix(".h5")] = round(score(md, kernel_at(md.plasma.coupling)).score, 4)
    fastest = np.max([each.fastest for each in observations], axis=0)
    unused = {
        "response": {"steps", "batch"},
        "paper": {"smoothness", "width", "iterations", "corrections"},
    }
    metadata = validity | {
        "description": recipe.description,
        "speed_range": {"u": [0, round(fastest[0], 2)], "r": [0, round(fastest[1], 2)]},
        "ions": {each.label: each.ions for each in observations},
        "recipe": recipe.model_dump(
            mode="json", exclude_none=True, exclude=unused[recipe.method] | {"output"}
        ),
        "scores": scores,
    }
    fits = {
        each.label: (each.changes, each.matrix @ table.entries(kernel_at(each.coupling)))
        for each in observations
    }
    return Trained(OnnxModel(with_metadata(model.content, metadata), model.name), fits)
