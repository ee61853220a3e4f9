"""The report's transport: the settled operator beside our MD, published MD and theory."""

import warnings

import numpy as np
from scipy.interpolate import CubicSpline

import spectralkin as sk
from spectralkin.analysis import drawing
from spectralkin.analysis.drawing import COLOURS, new_figure
from spectralkin.analysis.stopping import bohr_loss
from spectralkin.output.monitors import fluid_moments
from spectralkin.system.arrays import Array
from validation.dataset import histograms
from validation.markdown import table
from validation.pictures import keep
from validation.references import YUKAWA_COUPLINGS, YUKAWA_DIFFUSION, md_viscosity

NAMES = ("cm2-plasma", "cm2-ocp")
FLOWS = {"1": ("test-flow",), "2.32": ("test-flow", "test-flow-again")}
VISCOSITY_AT = (0.001, 0.01, 0.1, 0.25, 0.5, 0.7, 1, 1.5, 2.32, 5)


def _integrals(states: list[Array] | Array, times: Array, grid: sk.VelocityGrid) -> Array:
    """Over time, of the stress and the heat flux along their first values."""
    moments = fluid_moments(np.reshape(states, (len(states), -1)), grid.lattice)
    stress = [(each - np.eye(3) * np.trace(each) / 3).ravel() for each in moments["pressure"]]
    found = []
    for values in np.array(stress), moments["heat_flux"]:
        found.append(CubicSpline(times, values @ values[0]).integrate(0, times[-1]))
    return np.array(found)


def against_md(name: str, coupling: str) -> Array:
    """The viscosity, the conductivity and the self-diffusion, each over the MD's."""
    runs = [histograms(f"long-{coupling}", state) for state in FLOWS[coupling]]
    kernel, model, seen = sk.load_kernel(name, runs[0].plasma.coupling), [], []
    for md in runs:
        run = sk.solve(sk.CollisionOperator(md.grid, kernel), md.density(0), md.times)
        model.append(_integrals(run.f, md.times, md.grid))
        seen.append(_integrals([md.density(time) for time in md.times], md.times, md.grid))
    diffusion = histograms(f"tagged-{coupling}-0", "test-maxwellian").self_diffusion or np.nan
    ratios = np.sum(model, axis=0) / np.sum(seen, axis=0)
    return np.append(ratios, sk.transport_coefficients(kernel).self_diffusion / diffusion)


def _viscosities(coupling: float) -> dict[str, float]:
    """η/(m n a² ω_p)."""
    kernels = {
        name: sk.load_kernel(name, coupling) if coupling >= 0.2 or name == NAMES[0] else None
        for name in NAMES
    }
    theory = {"textbook Landau": sk.Landau.from_plasma(coupling)}
    theory |= {"Balescu–Lenard": sk.BalescuLenard(coupling) if coupling < 0.3 else None}  # type: ignore[dict-item]
    found = {
        n: sk.transport_coefficients(k).viscosity if k else np.nan
        for n, k in (kernels | theory).items()
    }
    return {"MD fit": md_viscosity(coupling)} | {n: x / (3 * coupling) for n, x in found.items()}


def _percent(ratio: float) -> str:
    return f"{ratio - 1:+.1%}" if np.isfinite(ratio) else ""


def _picture(rows: list[dict[str, float]]) -> str:
    figure, speeds = new_figure(11, 4), np.linspace(2, 20, 37)
    left, right = figure.subplots(1, 2)
    for name, colour in zip(list(rows[0])[1:], COLOURS, strict=False):
        left.semilogx(
            VISCOSITY_AT,
            [row[name] / row["MD fit"] for row in rows],
            "o-",
            color=colour,
            label=name,
        )
    left.axhline(1, color="black", lw=0.8)
    left.set(xlabel="Γ", ylabel="viscosity over the published fit")
    for name, colour in zip(NAMES, COLOURS, strict=False):
        right.plot(
            speeds, sk.energy_loss(sk.load_kernel(name, 1.0), speeds), color=colour, label=name
        )
    right.plot(speeds[4:], bohr_loss(1.0, speeds[4:]), "k:", label="Bohr's law")
    right.set(xlabel="$v$ / σ", ylabel=r"energy loss at Γ = 1  [$kT\,\omega_p$]")
    for axes in (left, right):
        drawing.legend(axes)
    return keep(
        figure, "transport", "Viscosity against coupling, and a fast ion's loss against its speed"
    )


def parts() -> dict[str, str]:
    warnings.simplefilter("ignore", sk.AccuracyWarning)
    integrals = [[g, name, *map(_percent, against_md(name, g))] for g in FLOWS for name in NAMES]
    rows = [_viscosities(coupling) for coupling in VISCOSITY_AT]
    viscosities = [
        [
            f"{g:g}",
            f"{row['MD fit']:.3g}",
            *(_percent(x / row["MD fit"]) for x in list(row.values())[1:]),
        ]
        for g, row in zip(VISCOSITY_AT, rows, strict=True)
    ]
    diffusions, speeds = [], np.array([8.0, 10, 14, 20])
    for screening, published in YUKAWA_DIFFUSION.items():
        kernels = [sk.load_kernel(NAMES[0], g, screening) for g in YUKAWA_COUPLINGS]
        found = (
            np.array([sk.transport_coefficients(k).self_diffusion for k in kernels])
            / 3
            / YUKAWA_COUPLINGS
        )
        diffusions.append([f"κ = {screening:g}", *map(_percent, found / published)])
    losses = [
        [
            f"Γ = {g:g}",
            *map(
                _percent, sk.energy_loss(sk.load_kernel(NAMES[0], g), speeds) / bohr_loss(g, speeds)
            ),
        ]
        for g in (0.1, 0.5, 1, 2)
    ]
    return {
        "integrals": table(
            ["Γ", "kernel", "viscosity", "conductivity", "self-diffusion"], integrals
        ),
        "viscosity": table(["Γ", *rows[0]], viscosities),
        "diffusion": table(["Γ", *(f"{g:g}" for g in YUKAWA_COUPLINGS)], diffusions),
        "stopping": table(["speed", *(f"{v:g}σ" for v in speeds)], losses),
        "weak_viscosity": _percent(rows[0][NAMES[0]] / rows[0]["Balescu–Lenard"]),
        "transport_picture": _picture(rows),
    }
