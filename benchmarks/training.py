"""The cost of the default training beside the paper's method, written into docs/training.md.

It needs the raw MD of the paper's training states, which `make models` leaves behind.
"""

import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.measure import peak_memory
from spectralkin.cases.document import Document
from spectralkin.cases.train_recipe import TrainRecipe
from spectralkin.jobs.training import train
from spectralkin.learning.paper import fit_as_in_paper
from validation.dataset import MODELS
from validation.markdown import fill, table

PAGE = Path(__file__).parent.parent / "docs" / "training.md"
TIMED_STEPS = 200


def main() -> None:
    paper = Document.read(MODELS / "cm2-gamma-2.32-paper.yaml")
    recipe = TrainRecipe.model_validate({"trajectories": paper.values["trajectories"]})
    stamps: list[float] = []
    with threadpool_limits(1):
        start = time.perf_counter()
        train(recipe, MODELS)
        seconds, peak = time.perf_counter() - start, peak_memory()
        relaxations = [recipe.filled(each).relaxation(MODELS) for each in recipe.trajectories]
        fit_as_in_paper(
            relaxations, TIMED_STEPS, recipe.batch, 0, lambda _: stamps.append(time.perf_counter())
        )
    step = (stamps[-1] - stamps[0]) / (TIMED_STEPS - 1)
    whole = step * recipe.steps
    rows = [
        ["the default training", f"{seconds:.0f} s, and {peak / 1e9:.1f} GB"],
        ["a step of the paper's method", f"{step:.2f} s"],
        [f"its {recipe.steps:,} steps, extrapolated", f"{whole / 3600:.0f} hours"],
        ["the paper's over the default", f"{whole / seconds:,.0f}"],
    ]
    text = table(["", "cost"], rows)
    fill(PAGE, {"cost": text})
    print(text)


if __name__ == "__main__":
    main()
