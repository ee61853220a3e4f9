"""Write the gallery's pages: each has a problem, its case file, its cost and its picture.

Arguments pick some of the cases, as in: python -m validation.gallery shock beam
A run in output/gallery is used again if it is finished, and newer than its case file.
"""

import csv
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from spectralkin.analysis.drawing import save_figure
from spectralkin.analysis.run_plots import opened, picture
from spectralkin.plasma.own_units import ELECTRONVOLT
from spectralkin.system.errors import choose
from validation.dataset import ROOT
from validation.markdown import fill, table

PAGES, CASES, RUNS = (ROOT.parent / each / "gallery" for each in ("docs", "examples", "output"))


class Picture(NamedTuple):
    """What `spectralkin plot` is asked for."""

    kind: str = "summary"
    variables: tuple[str, ...] = ()
    region: str = ""

    @property
    def options(self) -> list[str]:
        given = {"kind": self.kind, "variable": ",".join(self.variables), "region": self.region}
        return [f"--{key}={value}" for key, value in given.items() if value not in ("", "summary")]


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
    "hot-spot": Picture("burn"),
    "exploding-pusher": Picture("maps", ("density", "temperature")),
    "ultracold-cloud": Picture("maps", ("density", "velocity", "temperature")),
    "disorder-heating": Picture(variables=("temperature", "energies", "entropy")),
}
FURTHER = {
    "exploding-pusher": [Picture("phase-space"), Picture("burn")],
    "ultracold-cloud": [Picture("fluorescence", region="0.9mm:1.1mm,-0.1mm:0.1mm,-0.3mm:0.3mm")],
}
FILLS = ("space.cells=16", "sweep={plasma.density: [0.4 mg/cm^3, 1 mg/cm^3, 3 mg/cm^3]}")


def spectralkin(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "spectralkin", *map(str, arguments)], check=True)


def seconds_of_run(case: Path, run: Path) -> float:
    """Run it if need be. The time is the processor's, for the whole command."""
    note = run.with_suffix(".seconds")
    if not (run.exists() and note.exists() and note.stat().st_mtime > case.stat().st_mtime):
        before = os.times()
        spectralkin("run", case, "-o", run, "--overwrite")
        after = os.times()
        user = after.children_user - before.children_user
        note.write_text(str(user + after.children_system - before.children_system))
    return float(note.read_text())


def write_page(name: str) -> None:
    case = CASES / f"{name}.yaml"
    run = RUNS / f"{name}.h5"
    seconds = float(f"{seconds_of_run(case, run):.2g}")
    commands = [f"spectralkin run examples/gallery/{name}.yaml  # about {seconds:.0f} s"]
    images: list[str] = []
    for shown in (PICTURES[name], *FURTHER.get(name, ())):
        image = f"{name}-{shown.kind}" if images else name
        region = {"region": [ends.split(":") for ends in shown.region.split(",")]}
        view = region if shown.region else {}
        figure = picture([opened(str(run))], shown.kind, shown.variables, **view)
        save_figure(figure, PAGES / f"{image}.png", dpi=80)
        commands.append(" ".join([f"spectralkin plot {name}.h5", *shown.options]))
        images.append(f"![{image}]({image}.png)")
    text = case.read_text(encoding="utf-8")
    parts = (f"```yaml\n{text}```", "\n".join(["```sh", *commands, "```"]), *images)
    fill(PAGES / f"{name}.md", {"case": "\n\n".join(parts)})


def write_fills(name: str = "exploding-pusher") -> None:
    """The pusher's sweep, which skips the cases that it has finished."""
    settings = [f"--set={each}" for each in FILLS]
    spectralkin("sweep", CASES / f"{name}.yaml", *settings, "-o", RUNS / "fills", "--workers=1")
    with (RUNS / "fills" / "results.csv").open(encoding="utf-8") as file:
        results = list(csv.DictReader(file))
    first = opened(str(RUNS / "fills" / results[0]["file"]))
    kev = first.attributes["plasma_temperature"] / (1e3 * ELECTRONVOLT)
    units = {"fusion_yield_DDn": 1, "fusion_yield_DHe3": 1, "burn_temperature_DDn": kev}
    rows = [
        [row["plasma.density"], *(f"{float(row[key]) * unit:.2g}" for key, unit in units.items())]
        for row in results
    ]
    command = f"```sh\nspectralkin sweep examples/gallery/{name}.yaml {shlex.join(settings)}\n```"
    header = ["fill", "neutrons of DD", "protons of D-He3", "burn temperature of DD, in keV"]
    fill(PAGES / f"{name}.md", {"fills": f"{command}\n\n{table(header, rows)}"})


if __name__ == "__main__":
    parts = [*PICTURES, "fills"]
    for chosen in [choose(each, parts, "case") for each in sys.argv[1:]] or parts:
        if chosen == "fills":
            write_fills()
        else:
            write_page(chosen)
