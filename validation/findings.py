"""The kernels that the report compares, and the rows of its summary."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import spectralkin as sk
from spectralkin.cases.kernel_section import kernel_identity
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.system.arrays import Array
from spectralkin.system.cache import cached, fingerprint
from validation.dataset import STUDY, solver_hash
from validation.markdown import table

BASELINES: dict[str, type[sk.Landau]] = {
    "textbook Landau": sk.Landau,
    "Stanton–Murillo": sk.StantonMurillo,
}
KERNELS = (*BASELINES, "cm2-plasma", FAMILY)
NOISE = "MD's noise"


def kernel_at(name: str, plasma: sk.Plasma) -> sk.Kernel | None:
    """None beyond a learned kernel's range."""
    if name in BASELINES:
        return BASELINES[name].from_plasma(plasma)
    source = STUDY / f"{name}.onnx" if name.startswith("ages-") else name
    try:
        return sk.load_kernel(source, plasma.coupling, plasma.screening)
    except sk.InputError:
        return None


def result(
    name: str, plasma: sk.Plasma, compute: Callable[[sk.Kernel], ArrayLike], *inputs: object
) -> Array:
    """What the kernel gives, or NaN beyond its range. It is kept under its other `inputs`."""
    kernel = kernel_at(name, plasma)
    if kernel is None:
        return np.array(np.nan)
    key = fingerprint(kernel_identity(kernel), plasma, *inputs, solver_hash())
    with warnings.catch_warnings(action="ignore", category=sk.AccuracyWarning):
        return cached(key, lambda: [np.asarray(compute(kernel))])[0]


def shown(values: Iterable[float], form: str = ".3f") -> list[str]:
    return [format(each, form) if np.isfinite(each) else "–" for each in values]


class Finding(NamedTuple):
    """A row of the summary: the errors of each of the KERNELS, and the NOISE, over some runs."""

    label: str
    errors: Mapping[str, ArrayLike]
    form: str = ".3f"

    def cell(self, name: str) -> str:
        sizes = np.abs(np.ravel(self.errors.get(name, np.nan)))
        known = sizes[np.isfinite(sizes)]
        if not known.size:
            return "–"
        mean, worst = shown([known.mean(), known.max()], self.form)
        return f"{mean} ({worst})" + f", on {known.size} of them" * (known.size < sizes.size)


class Section(NamedTuple):
    parts: dict[str, str]
    """The tables and pictures, by their names in the template."""
    findings: list[Finding]


def by_column(values: ArrayLike) -> dict[str, Array]:
    """From [run, column], whose columns are the KERNELS and perhaps the NOISE."""
    return dict(zip((*KERNELS, NOISE), np.transpose(values), strict=False))


def summary(findings: Iterable[Finding]) -> str:
    names = (*KERNELS, NOISE)
    rows = [[each.label, *map(each.cell, names)] for each in findings]
    return table(["error: mean (worst)", *names], rows)
