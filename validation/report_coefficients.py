"""Write validation/transport.md: whole coefficients and the structure factor, beside MD.

Arguments pick some of its parts.
"""

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import spectralkin as sk
from spectralkin.analysis.structure_factor import Fluctuations
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.system.arrays import Array
from spectralkin.system.errors import choose
from validation import density_waves, mixture_waves, published_waves
from validation.dataset import ROOT
from validation.green_kubo import RUNS, Run, measured, modelled, with_noise
from validation.markdown import fill, table

PAGE = ROOT / "transport.md"


def _left_out(kinds: int) -> Iterator[tuple[str, Run]]:
    for name, run in RUNS.items():
        if not name.startswith("train") and len(run.species) == kinds:
            yield name, run


def _beside(blocks: Array, *ours: float) -> list[str]:
    seen, noise = with_noise(blocks)
    return [f"{seen:.3g} ± {noise / seen:.0%}", *(f"{each / seen - 1:+.1%}" for each in ours)]


def whole() -> str:
    rows = []
    for name, run in _left_out(1):
        md, ours = measured(name), modelled(run)
        rows.append(
            [
                *map(str, run[:3]),
                *_beside(md.conductivity.sum(axis=(1, 2)), ours.thermal_conductivity),
                f"{ours.potential_conductivity / ours.thermal_conductivity:.0%}",
                *_beside(md.viscosity.sum(axis=(1, 2)), ours.viscosity),
                f"{ours.potential_viscosity / ours.viscosity:.0%}",
            ]
        )
    header = [each for name in ("λ", "η") for each in (f"MD's {name}", "ours", "by forces")]
    return table(["Γ", "κ", "ions", *header], rows)


def mixtures() -> str:
    rows = []
    for name, run in _left_out(2):
        md, ours = measured(name), modelled(run)
        theirs = modelled(run, sk.StantonMurillo(run.coupling, run.screening), terms=1)
        label = f"H with {run.species[1].name}, Γ = {run.coupling:g}, κ = {run.screening:g}"
        diffusions = (ours.interdiffusion, ours.settled_interdiffusion, theirs.interdiffusion)
        diffusion, settled, other = (each[0, 1] for each in diffusions)
        rows.append(
            [label, "interdiffusion", *_beside(md.interdiffusion, diffusion, other, settled)]
        )
        for key, blocks in (("viscosity", md.viscosity), ("thermal_conductivity", md.conductivity)):
            both = (getattr(each, key) for each in (ours, theirs))
            rows.append(["", key.replace("_", " "), *_beside(blocks.sum(axis=(1, 2)), *both), ""])
    return table(["equal numbers of", "", "MD", "ours", "Stanton–Murillo", "settled kernel"], rows)


def slab() -> str:
    kernels = {"Landau": sk.Landau(0.5), f"{FAMILY} at Γ = 0.1": sk.load_kernel(FAMILY, 0.1)}
    rows = [[name] for name in kernels]
    for row, kernel in zip(rows, kernels.values(), strict=True):
        for wave in mixture_waves.WAVES:
            cheaper: dict[str, Any] = {"points": 20, "decay": 0.003} if wave == "shear" else {}
            row.append(f"{mixture_waves.decay_error(kernel, wave, **cheaper):+.1%}")
    return table(["kernel", *mixture_waves.WAVES], rows)


def published() -> str:
    plasma, rows = Fluctuations(sk.load_kernel(FAMILY, published_waves.COUPLING)), []
    for wave in published_waves.WAVES:
        ours = plasma.at(wave.wavenumber)
        miss = published_waves.miss(ours.intermediate(published_waves.TIMES), wave)
        rows.append([f"{wave.wavenumber:g}", miss, f"{wave.static:.4f}", f"{ours.static:.4f}"])
    return table(["k a", "error in F/S", "their S(k)", "ours"], rows)


def density() -> str:
    rows = []
    for point in density_waves.POINTS:
        md, plasma = density_waves.stored(*point), Fluctuations(sk.load_kernel(FAMILY, *point))
        rows.append(["Γ = {:g}, κ = {:g}".format(*point)])
        for k, seen in zip(md.wavenumbers, md.scattering.mean(axis=0), strict=True):
            ours = plasma.at(k)
            miss = ours.intermediate(md.times) - seen / seen[0]
            rows[-1].append(f"{ours.static / seen[0] - 1:+.1%}; {published_waves.sizes(miss)}")
    return table(["k a", *(f"{k:.2f}" for k in md.wavenumbers)], rows)


def main() -> None:
    warnings.simplefilter("ignore", sk.AccuracyWarning)
    parts = {each.__name__: each for each in (whole, mixtures, slab, published, density)}
    for name in [choose(each, parts, "part") for each in sys.argv[1:]] or parts:
        fill(PAGE, {name: parts[name]()})
    print(f"Wrote validation/{PAGE.name}")


if __name__ == "__main__":
    main()
