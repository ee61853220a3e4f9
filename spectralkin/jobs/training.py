"""Carrying out a training recipe: from trajectories to a kernel file that says how it was made."""

import warnings
import zlib
from collections.abc import Callable, MutableMapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.analysis import histograms
from spectralkin.analysis.histograms import Histograms
from spectralkin.analysis.scores import score
from spectralkin.cases.train_recipe import TrainRecipe, TrajectorySection
from spectralkin.jobs.comparison import md_to_score
from spectralkin.kernels.onnx_file import OnnxKernel, OnnxModel
from spectralkin.learning import table
from spectralkin.learning.observations import SAME_COUPLING, Observations, by_coupling, observe
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import DataWarning, InputError, require
from spectralkin.system.storage import stored_kind

Progress = Callable[[str, float], object]
Known = MutableMapping[str, Observations]
Fits = dict[str, tuple[Any, Any]]
MARGIN, SCREENING_MARGIN = 1.25, 0.25  # how far a model may be used beyond its MD


@dataclass(frozen=True)
class Trained:
    model: OnnxModel
    fits: Fits
    """For each trajectory, the test functions' changes in the MD and by the kernel."""


def validity(recipe: TrainRecipe, plasmas: Sequence[Plasma]) -> dict[str, Any]:
    """The metadata that says for which plasmas the model holds."""
    couplings = sorted({float(f"{each.coupling:.6g}") for each in plasmas})
    (low, high), screenings = (couplings[0], couplings[-1]), sorted(p.screening for p in plasmas)
    is_single, found = high < SAME_COUPLING * low, dict[str, Any]()
    if screenings[-1] - screenings[0] < 0.01:
        found |= {"screening": screenings[0]} if screenings[0] else {}
        found |= {"plasma": plasmas[0].as_dict()} if is_single else {}
    elif not recipe.ages:
        raise InputError("MD at several screenings needs the form cm2-plasma.")
    found |= {"coupling": plasmas[0].coupling} if is_single else {"couplings": couplings}
    if recipe.ages:
        ends = (
            max(screenings[0] - SCREENING_MARGIN, 0),
            screenings[-1] + SCREENING_MARGIN * is_single,
        )
        found["screening_range"] = ends
    elif is_single:
        return found
    stated = recipe.coupling_range or ((low / MARGIN, high * MARGIN) if is_single else (low, high))
    # A model that ages tends to theory at weak coupling.
    if not (0 if recipe.ages else low / MARGIN) <= stated[0] < stated[1] <= high * MARGIN:
        raise InputError(
            f"coupling_range may pass the MD's couplings, {low:g} to {high:g}, by at most 25%."
        )
    return found | {"coupling_range": stated}


def _pairwise(
    recipe: TrainRecipe, folder: Path, exporter: Any, on_progress: Progress, known: Known
) -> tuple[OnnxModel, Fits, dict[str, Any]]:
    """A kernel with no age, from sums over the MD's pairs."""
    from spectralkin.learning.correction import corrected
    from spectralkin.learning.fit import fit
    from spectralkin.learning.networks import KernelNetwork, PaperNetwork
    from spectralkin.learning.paper import fit_as_in_paper, sum_pairs

    # Every file is opened before the long work starts.
    sections = [recipe.filled(each) for each in recipe.trajectories]
    relaxations = [each.relaxation(folder) for each in sections]
    metadata, observations = validity(recipe, [each.plasma for each in relaxations]), []
    coupling, settings = metadata.get("coupling"), recipe.settings()
    if recipe.method == "paper" and (coupling is None or recipe.form != "cm2"):
        raise InputError("The paper's method fits only the form cm2, and at one coupling.")
    for count, (section, relaxation) in enumerate(zip(sections, relaxations, strict=True)):
        on_progress("Summing pairs", count / len(sections))
        if (key := repr((section, recipe.pairs_per_ion, recipe.seed))) not in known:
            seed = [recipe.seed, zlib.crc32(section.label.encode())]
            known[key] = observe(relaxation, recipe.pairs_per_ion, seed)
        observations.append(known[key])

    def on_fit(fraction: float) -> None:
        on_progress("Fitting", fraction)

    if recipe.method == "paper":
        if (network := exporter.rescued(PaperNetwork())) is None:
            sums = [
                sum_pairs(r, recipe.pairs_per_ion, recipe.batch, recipe.seed) for r in relaxations
            ]
            network = fit_as_in_paper(sums, recipe.steps, recipe.batch, recipe.seed, on_fit)
        model = exporter(network, coupling)
    else:
        network = exporter.rescued(KernelNetwork(recipe.form, coupling is None, recipe.width))
        model = exporter(network or fit(observations, settings, on_fit), coupling)
        for _ in range(recipe.corrections):
            shifted = []
            for gamma, group in by_coupling(observations).items():
                for each in corrected(group, OnnxKernel(model, gamma)):
                    shifted.append(each)
                    on_progress("Checking in the solver", len(shifted) / len(observations))
            if all(any(each is old for old in observations) for each in shifted):
                break
            model = exporter(fit(shifted, settings, on_fit), coupling)
    fastest = np.max([each.fastest for each in observations], axis=0).round(2)
    metadata["speed_range"] = {"u": [0, fastest[0]], "r": [0, fastest[1]]}
    metadata["ions"] = {each.label: each.ions for each in observations}
    fits = {
        each.label: (each.changes, each.matrix @ table.entries(OnnxKernel(model, each.coupling)))
        for each in observations
    }
    return model, fits, metadata


def whole_history(section: TrajectorySection, folder: Path) -> Histograms:
    """A relaxation from its first frame on, with its tagged ions."""
    if section.skip:
        raise InputError("The form cm2-plasma learns from the first instant. Leave out `skip`.")
    if stored_kind(folder / section.file) == "histograms":
        return Histograms.load(folder / section.file)
    relaxation = section.model_copy(update={"skip": 0.0}).relaxation(folder)
    times, replicas = relaxation.survey()[0], relaxation.replicas
    md = histograms.reduce_md(replicas, histograms.spread_times(times))
    return replace(md, self_diffusion=histograms.tagged_diffusion(replicas))


def _aged(
    recipe: TrainRecipe, folder: Path, exporter: Any, on_progress: Progress
) -> tuple[OnnxModel, Fits, dict[str, Any]]:
    from spectralkin.learning.aged_fit import fit_aged, observe_points
    from spectralkin.learning.plasma_network import PlasmaNetwork

    if recipe.method == "paper":
        raise InputError("The paper's method fits only the form cm2, and at one coupling.")
    runs: dict[str, Histograms] = {}
    for section in map(recipe.filled, recipe.trajectories):
        on_progress("Reading", len(runs) / len(recipe.trajectories))
        runs[section.label + "'" * (section.label in runs)] = whole_history(section, folder)
    metadata = validity(recipe, [md.plasma for md in runs.values()])
    points = observe_points(runs, recipe.seed, on_progress)
    network = exporter.rescued(PlasmaNetwork(recipe.without))
    steps = recipe.corrections + 2
    network = network or fit_aged(points, recipe.settings(), steps, on_progress, recipe.without)
    model, fits = exporter(network, None), Fits()
    for point in points:
        kernel = OnnxKernel(model, point.plasma.coupling).at(screening=point.plasma.screening)
        fits |= {each.label: each.seen_and_modelled(kernel) for each in point.histories}
    metadata["ions"] = {label: int(md.ions[:, 0].sum()) for label, md in runs.items()}
    return model, fits, metadata


def finished(
    model: OnnxModel, recipe: TrainRecipe, held_out: dict[str, Histograms], metadata: dict[str, Any]
) -> OnnxModel:
    """The model with its recipe, and its scores on MD that it never saw."""
    from spectralkin.learning.export import with_metadata

    labelled, scores = OnnxModel(with_metadata(model.content, metadata), model.name), {}
    for label, md in held_out.items():
        try:
            kernel = OnnxKernel(labelled, md.plasma.coupling, md.plasma.screening)
        except InputError as error:  # which must not cost the fit
            warnings.warn(f"'{label}' is not scored: {error}", DataWarning, stacklevel=2)
            continue
        scores[label.removesuffix(".h5")] = round(
            score(md, kernel, 0 if recipe.ages else None).score, 4
        )
    more = {"description": recipe.description, "recipe": recipe.as_used(), "scores": scores}
    return OnnxModel(with_metadata(labelled.content, more), model.name)


def held_out_md(recipe: TrainRecipe, folder: Path) -> dict[str, Histograms]:
    found = {}
    for each in map(recipe.filled, recipe.score_on):
        plasma, start = each.plasma.build() if each.plasma else None, 0 if recipe.ages else None
        found[each.label] = md_to_score([folder / each.file], each, plasma, start)[0]
    return found


def train(
    recipe: TrainRecipe,
    folder: Path,
    on_progress: Progress = lambda stage, fraction: None,
    known: Known | None = None,
) -> Trained:
    """`known` keeps observations, for several recipes that share their trajectories."""
    for module in ("torch", "onnx", "onnxscript"):
        require(module, "learn")
    from spectralkin.learning.rescue import Exporter

    held_out = held_out_md(recipe, folder)
    exporter = Exporter(folder / recipe.output, repr(recipe.as_used()))
    if recipe.ages:
        model, fits, metadata = _aged(recipe, folder, exporter, on_progress)
    else:
        known = {} if known is None else known
        model, fits, metadata = _pairwise(recipe, folder, exporter, on_progress, known)
    on_progress("Scoring", 0.0)
    return Trained(finished(model, recipe, held_out, metadata), fits)
