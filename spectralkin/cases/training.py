"""Carrying out a training recipe: from trajectories to a kernel file that says how it was made."""

import zlib
from collections.abc import Callable, MutableMapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.analysis.histograms import Histograms
from spectralkin.analysis.scores import score
from spectralkin.cases.comparison import md_to_score
from spectralkin.cases.train_recipe import TrainRecipe, TrajectorySection
from spectralkin.errors import InputError, require
from spectralkin.kernels.onnx_file import OnnxKernel, OnnxModel
from spectralkin.learning import table
from spectralkin.learning.observations import Observations, observe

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


def train(
    recipe: TrainRecipe,
    folder: Path,
    on_progress: Progress = lambda stage, fraction: None,
    known: MutableMapping[str, Observations] | None = None,
) -> Trained:
    for module in ("torch", "onnx", "onnxscript"):
        require(module, "learn")
    from spectralkin.learning.export import export, with_metadata
    from spectralkin.learning.fit import couplings_of, fit
    from spectralkin.learning.paper import fit_as_in_paper

    # Every file is opened before the long work starts.
    relaxations = [recipe.filled(each).relaxation(folder) for each in recipe.trajectories]
    held_out = {each.label: _histograms(recipe.filled(each), folder) for each in recipe.score_on}
    observations = gather_observations(recipe, folder, on_progress, known)
    couplings = sorted(couplings_of(observations))
    is_family = len(couplings) > 1

    def on_fit(fraction: float) -> None:
        on_progress("Fitting", fraction)

    network: Any
    if recipe.method == "paper":
        if is_family or recipe.form != "cm2":
            raise InputError("The paper's method fits only the form cm2, and at one coupling.")
        network = fit_as_in_paper(relaxations, recipe.steps, recipe.batch, recipe.seed, on_fit)
    else:
        network = fit(observations, recipe.settings(), on_fit)
    model = OnnxModel(export(network, None if is_family else couplings[0]), recipe.output.stem)

    def kernel_at(coupling: float) -> OnnxKernel:
        return OnnxKernel(model, coupling)

    scores = {}
    for label, md in held_out.items():
        on_progress("Scoring", len(scores) / len(held_out))
        scores[label.removesuffix(".h5")] = round(score(md, kernel_at(md.plasma.coupling)).score, 4)
    fastest = np.max([each.fastest for each in observations], axis=0)
    unused = (
        {"steps", "batch"} if recipe.method == "response" else {"smoothness", "width", "iterations"}
    )
    metadata = {
        "description": recipe.description,
        "speed_range": {"u": [0, round(fastest[0], 2)], "r": [0, round(fastest[1], 2)]},
        "ions": {each.label: each.ions for each in observations},
        "recipe": recipe.model_dump(mode="json", exclude_none=True, exclude=unused | {"output"}),
        "scores": scores,
    }
    if is_family:
        metadata |= {"couplings": couplings, "coupling_range": _range(couplings)}
    else:
        plasma = relaxations[0].replicas[0].plasma
        metadata |= {"coupling": couplings[0], "plasma": plasma and asdict(plasma)}

    u, r, s = np.moveaxis(table.nodes(), -1, 0)
    fits = {}
    for each in observations:
        values = u[..., None] * np.stack(kernel_at(each.coupling)(u, r, s), axis=-1)
        fits[each.label] = (each.changes, each.matrix @ values.ravel())
    return Trained(OnnxModel(with_metadata(model.content, metadata), model.name), fits)


def _range(couplings: list[float]) -> list[float]:
    return [float(f"{couplings[0]:.6g}"), float(f"{couplings[-1]:.6g}")]
