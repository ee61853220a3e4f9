"""Write the gallery's pages: each has a problem, its case file and its picture.

`make gallery` first runs the cases in examples/gallery, into output/gallery.
"""

import sys

from spectralkin.analysis.drawing import save_figure
from spectralkin.analysis.run_plots import PICTURES, opened
from validation.dataset import ROOT
from validation.markdown import fill

PAGES, CASES, RUNS = (ROOT.parent / each / "gallery" for each in ("docs", "examples", "output"))
KINDS = {
    "landau-damping": "field",
    "two-streams": "phase-space",
    "shock": "profiles",
    "heat-flow": "profiles",
    "expansion": "summary",
    "two-temperatures": "summary",
    "beam": "summary",
    "interface": "profiles",
}


def main() -> None:
    for name in sys.argv[1:] or KINDS:
        run, kind = opened(str(RUNS / f"{name}.h5")), KINDS[name]
        save_figure(PICTURES[kind]([run]), PAGES / f"{name}.png", dpi=80)
        case = (CASES / f"{name}.yaml").read_text(encoding="utf-8")
        commands = f"spectralkin run examples/gallery/{name}.yaml\nspectralkin plot {name}.h5"
        commands += f" --kind {kind}" * (kind != "summary")
        parts = (f"```yaml\n{case}```", f"```sh\n{commands}\n```", f"![{name}]({name}.png)")
        fill(PAGES / f"{name}.md", {"case": "\n\n".join(parts)})


if __name__ == "__main__":
    main()
