"""Where the MD is kept, and which of its states play which part."""

import functools
from dataclasses import replace
from pathlib import Path

import h5py

from spectralkin.analysis.histograms import Histograms
from spectralkin.system.arrays import Array
from spectralkin.system.cache import fingerprint

ROOT = Path(__file__).parent
DATA, FIGURES, MODELS = ROOT / "data", ROOT / "figures", ROOT.parent / "models"

STUDY, PAPER_SUMS = DATA / "study", DATA / "paper-sums.npz"

PAPER_TRAINING = ("uniform", "bi-maxwellian-441", "bi-maxwellian-114", "double-well")
PAPER_TEST = (
    "trimodal",
    "chi-squared",
    "radial-oscillation",
    "asymmetric-double-well",
    "correlated-double-well",
)
RANDOM_VALIDATION = tuple(f"validation-{seed}" for seed in range(100, 104))
RANDOM_TEST = tuple(f"test-{seed}" for seed in range(200, 208))
WEAK_TEST = ("trimodal", "radial-oscillation")
LEFT_OUT_TEST = ("trimodal", "asymmetric-double-well", "correlated-double-well", "test-200")

# What each ablation of cm2-plasma leaves out. They are trained at Γ = 2.32 alone.
ABLATIONS = {
    "all": (),
    "no-tilt": ("tilt",),
    "landau-for-cm2": ("tilt", "shape"),
    "no-wide-angle": ("wide-angle",),
    "no-bulk": ("bulk",),
    "pairs-alone": ("bulk", "wide-angle"),
}

# The times of the paper's figures, in fs after the start, by coupling and state.
FIGURE_TIMES: dict[str, dict[str, tuple[float, ...]]] = {
    "2.32": {
        "trimodal": (0.2, 0.6),
        "asymmetric-double-well": (0.2, 0.6),
        "radial-oscillation": (0.2, 0.6, 0.8),
        "bi-maxwellian-441": (1.0, 2.0),
        "bi-maxwellian-114": (1.0, 2.0),
        "double-well": (0.4, 0.8),
        "correlated-double-well": (0.4, 1.0),
    },
    "0.232": {
        "uniform": (2.0, 4.0),
        "bi-maxwellian-441": (2.0, 10.0),
        "bi-maxwellian-114": (2.0, 10.0),
        "double-well": (1.0, 3.0),
        "radial-oscillation": (1.0, 2.0),
        "trimodal": (1.0, 2.0),
    },
}


def data_path(campaign: str, state: str) -> Path:
    """A campaign is the name of an MD recipe, such as `gamma-2.32` or `long-1`."""
    return DATA / campaign / f"{state}.h5"


@functools.cache
def histograms(campaign: str, state: str) -> Histograms:
    return Histograms.load(data_path(campaign, state))


@functools.cache
def after_onset(coupling: str, state: str) -> Histograms:
    """The MD from t₀ = 0.4 fs on, where the paper starts."""
    md = histograms(f"gamma-{coupling}", state)
    return replace(md, times=md.times[1:], counts=md.counts[:, 1:], ions=md.ions[:, 1:])


def series(campaign: str, state: str) -> dict[str, Array]:
    """For every frame: `time`, and each replica's `temperatures` by axis and energies."""
    with h5py.File(data_path(campaign, state)) as file:
        return {name: values[:] for name, values in file["series"].items()}


@functools.cache
def solver_hash() -> str:
    """Predictions are kept under this, so that a change to the solver makes them again."""
    sources = sorted((ROOT.parent / "spectralkin").rglob("*.py"))
    return fingerprint(*(source.read_bytes() for source in sources))
