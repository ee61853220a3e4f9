from pathlib import Path
from typing import Annotated

import typer

from spectralkin.cli.common import Overwrite, Scheduler, Settings
from spectralkin.cli.progress import progress


def command(
    recipe_file: Annotated[Path, typer.Argument(metavar="RECIPE.yaml")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The folder; else the recipe's `output`.")
    ] = None,
    workers: Annotated[int, typer.Option(min=1, help="Replicas at once, on local Dask.")] = 1,
    scheduler: Scheduler = None,
    ranks: Annotated[int, typer.Option(min=1, help="MPI ranks for each LAMMPS run.")] = 1,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep finished runs: the default.")
    ] = True,
    overwrite: Overwrite = False,
    settings: Settings = None,
) -> None:
    """Run LAMMPS, and write trajectories. Finished runs are kept."""
    from spectralkin.cases.document import Document
    from spectralkin.cases.md_recipe import MDRecipe
    from spectralkin.jobs.campaign import run_campaign, unfinished

    document = Document.read(recipe_file).with_settings(settings or [])
    recipe = document.as_a(MDRecipe)
    folder, runs = output or document.folder / recipe.output.expanduser(), recipe.jobs()
    jobs = unfinished(runs, folder, overwrite)
    left = sum(hasattr(job, "state") for job in jobs)
    coupling = recipe.plasma.build().coupling
    print(
        f"{left} of {len(runs)} runs to do, of {recipe.ions:,} ions at Γ = {coupling:.4g}",
        flush=True,
    )
    if jobs:
        with progress() as report:
            report("LAMMPS", 0.0)
            run_campaign(jobs, folder, scheduler, workers, ranks, lambda x: report("LAMMPS", x))
    print(f"The trajectories are in {folder}")
