"""Train the kernels with no age that only the report uses. This needs the raw MD."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spectralkin.cases.document import Document
from spectralkin.cases.train_recipe import TrainRecipe
from spectralkin.jobs.training import train
from spectralkin.kernels.onnx_file import OnnxKernel, OnnxModel
from spectralkin.learning.export import export
from spectralkin.learning.fit import fit
from spectralkin.learning.observations import Observations, observe
from spectralkin.learning.settings import FitSettings
from validation import synthetic
from validation.dataset import MODELS, STUDY

BI_MAXWELLIANS = ("bi-maxwellian-441", "bi-maxwellian-114")


def _trajectories(coupling: str, states: tuple[str, ...]) -> dict[str, Any]:
    folder = f"../validation/trajectories/gamma-{coupling}"
    return {"trajectories": [f"{folder}/{state}" for state in states]}


# Each is a shipped model's recipe with some keys changed.
VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "landau-2.32": ("cm2-gamma-2.32", {"form": "landau"} | _trajectories("2.32", BI_MAXWELLIANS)),
    "landau-0.232": (
        "cm2-gamma-0.232",
        {"form": "landau"} | _trajectories("0.232", BI_MAXWELLIANS),
    ),
    "isotropic": ("cm2-gamma-2.32", {"form": "cm2-isotropic"}),
    "without-r": ("cm2-gamma-2.32", {"form": "cm2-without-r"}),
}


def _recipe(name: str, **changes: Any) -> TrainRecipe:
    return Document.read(MODELS / f"{name}.yaml").with_values(changes).as_a(TrainRecipe)


def _record(name: str, value: Any) -> None:
    (STUDY / f"{name}.json").write_text(json.dumps(value, indent=1) + "\n")


def build_variant(name: str) -> None:
    base, changes = VARIANTS[name]
    recipe = _recipe(base, score_on=[], description="", **changes)
    (STUDY / f"{name}.onnx").write_bytes(train(recipe, MODELS).model.content)


def _fitted(observations: list[Observations], settings: FitSettings) -> OnnxKernel:
    coupling = observations[0].coupling
    return OnnxKernel(OnnxModel(export(fit(observations, settings), coupling), "fit"))


def measure_anisotropy() -> None:
    """Mean g_r² and g_s² over thermal pairs: for two replicas of the MD, with three seeds each."""
    recipe, rows = _recipe("cm2-gamma-2.32", until="2 fs"), []
    u, r = np.random.default_rng(0).normal(0, np.sqrt(2), (2, 200_000, 3))
    pairs = np.linalg.norm([u, r, np.cross(u, r)], axis=2)
    relaxations = [recipe.filled(each).relaxation(MODELS) for each in recipe.trajectories]
    for half in (0, 1):
        observations = [
            observe(replace(each, replicas=each.replicas[half : half + 1]), 10, [half, index])
            for index, each in enumerate(relaxations)
        ]
        for seed in range(3):
            g_r, g_s = _fitted(observations, FitSettings(seed=seed))(*pairs)
            rows.append({"replica": half, "seed": seed, "g_r": g_r.mean(), "g_s": g_s.mean()})
    _record("anisotropy", rows)


def measure_recovery() -> None:
    rows = []
    for sign in (1, -1):
        known = synthetic.known_kernel(sign)
        with tempfile.TemporaryDirectory() as folder:
            found = synthetic.learned_from(known, range(12), 28, 1_000_000, Path(folder))
        errors = synthetic.recovery_errors(found, known)
        rows.append({"sign": sign, "rms": np.sqrt(np.mean(errors**2)), "largest": errors.max()})
    _record("recovery", rows)


def main() -> None:
    STUDY.mkdir(parents=True, exist_ok=True)
    for name in VARIANTS:
        print(f"Training the variant {name}", flush=True)
        build_variant(name)
    measure_anisotropy()
    measure_recovery()


if __name__ == "__main__":
    main()
