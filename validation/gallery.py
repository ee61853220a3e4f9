"""Write the gallery's pages: each has a problem, its case file, its cost and its picture.

Arguments pick some of the cases, as in: python -m validation.gallery shock beam
A run in output/gallery is used again if it is finished, and newer than its case file.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from spectralkin.analysis.drawing import save_figure
from spectralkin.analysis.run_plots import opened, picture
from spectralkin.system.errors import choose
from validation.dataset import ROOT
from validation.markdown import fill

PAGES, CASES, RUNS = (ROOT.parent / each / "gallery" for each in ("docs", "examples", "output"))


class Picture(NamedTuple):
    """What `spectralkin plot` is asked for."""

    kind: str = "summary"
    variables: tuple[str, ...] = ()

    @property
    def options(self) -> str:
        kind = f" --kind {self.kind}" if self.kind != "summary" else ""
        return kind + (f" --variable {','.join(self.variables)}" if self.variables else "")


PICTURES = {
    "landau-damping": Picture("field"),
    "two-streams": Picture("phase-space"),
    "shock": Picture("profiles"),
    "strong-shock": Picture(variables=("density", "temperature_x", "temperature_perp")),
    "heat-flow": Picture("profiles"),
    "expansion": Picture(),
    "two-temperatures": Picture(variables=("temperature", "entropy", "evaluations")),
    "beam": Picture(),
    "alpha-beam": Picture(variables=("velocity", "temperature", "anisotropy")),
    "interface": Picture("profiles"),
    "separation": Picture("profiles"),
    "fuel-and-carbon": Picture("profiles"),
    "converging-shock": Picture("profiles"),
    "hot-spot": Picture("burn"),
    "ultracold-cloud": Picture("profiles"),
    "disorder-heating": Picture(variables=("temperature", "energies", "entropy")),
}


def seconds_of_run(case: Path, run: Path) -> float:
    """Run it if need be. The time is the processor's, for the whole command."""
    note = run.with_suffix(".seconds")
    if not (run.exists() and note.exists() and note.stat().st_mtime > case.stat().st_mtime):
        arguments = ["run", str(case), "-o", str(run), "--overwrite"]
        before = os.times()
        subprocess.run([sys.executable, "-m", "spectralkin", *arguments], check=True)
        after = os.times()
        user = after.children_user - before.children_user
        note.write_text(str(user + after.children_system - before.children_system))
    return float(note.read_text())


def write_page(name: str) -> None:
    case = CASES / f"{name}.yaml"
    run = RUNS / f"{name}.h5"
    seconds = seconds_of_run(case, run)
    shown = PICTURES[name]
    save_figure(picture([opened(str(run))], *shown), PAGES / f"{name}.png", dpi=80)
    commands = (
        f"spectralkin run examples/gallery/{name}.yaml  # about {float(f'{seconds:.2g}'):.0f} s\n"
        f"spectralkin plot {name}.h5{shown.options}"
    )
    text = case.read_text(encoding="utf-8")
    parts = (f"```yaml\n{text}```", f"```sh\n{commands}\n```", f"![{name}]({name}.png)")
    fill(PAGES / f"{name}.md", {"case": "\n\n".join(parts)})


if __name__ == "__main__":
    for chosen in [choose(each, PICTURES, "case") for each in sys.argv[1:]] or PICTURES:
        write_page(chosen)
