"""The report's transport: the settled operator beside our MD, published MD and theory."""

import warnings

import numpy as np
from scipy.interpolate import CubicSpline

import spectralkin as sk
from spectralkin.analysis import drawing
from spectralkin.analysis.drawing import COLOURS, new_figure
from spectralkin.analysis.ion_mixture import Ion, IonMixture
from spectralkin.analysis.stopping import bohr_loss
from spectralkin.analysis.transport import brackets_of, kinetic_parts
from spectralkin.kernels.catalogue import FAMILY
from spectralkin.output.monitors import fluid_moments
from spectralkin.system.arrays import Array
from validation.dataset import histograms
from validation.findings import KERNELS, Finding, Section, by_column, kernel_at, result, shown
from validation.markdown import table
from validation.pictures import keep
from validation.references import YUKAWA_COUPLINGS, YUKAWA_DIFFUSION, md_viscosity

COEFFICIENTS = ("viscosity", "conductivity", "self-diffusion")
# For each Γ: the campaign with its runs to equilibrium, and that of its tagged ions.
POINTS = {
    "1": ("long-1", ("test-flow",), "tagged-1-0"),
    "2.32": ("long-2.32", ("test-flow", "test-flow-again"), "tagged-2.32-0"),
    "8": ("test-8-0", ("test-flow", "test-flow-again"), "test-tagged-8-0"),
}
VISCOSITY_AT = (0.001, 0.01, 0.1, 0.25, 0.5, 1, 1.5, 2.32, 5, 10)
STOPPING_AT = (0.1, 0.5, 1, 2, 8)
FAST = np.array([8.0, 10, 14, 20])


def _integrals(states: list[Array] | Array, times: Array, grid: sk.VelocityGrid) -> Array:
    """Over time, of the stress and the heat flux along their first values."""
    moments = fluid_moments(np.reshape(states, (len(states), -1)), grid.lattice)
    stress = [(each - np.eye(3) * np.trace(each) / 3).ravel() for each in moments["pressure"]]
    found = []
    for values in np.array(stress), moments["heat_flux"]:
        found.append(CubicSpline(times, values @ values[0]).integrate(0, times[-1]))
    return np.array(found)


def against_md(name: str, point: str) -> Array:
    """Each of the COEFFICIENTS, less the MD's and relative to it."""
    campaign, states, tagged = POINTS[point]
    runs = [histograms(campaign, state) for state in states]
    diffusion = histograms(tagged, "test-maxwellian").self_diffusion or np.nan

    def compute(kernel: sk.Kernel) -> Array:
        modelled, seen = [], []
        for md in runs:
            run = sk.solve(
                sk.CollisionOperator(md.grid, kernel), md.density(0), md.times, local=False
            )
            modelled.append(_integrals(run.f, md.times, md.grid))
            seen.append(_integrals([md.density(time) for time in md.times], md.times, md.grid))
        ratios = np.sum(modelled, axis=0) / np.sum(seen, axis=0)
        return np.append(ratios, sk.transport_coefficients(kernel).self_diffusion / diffusion) - 1

    found = result(name, runs[0].plasma, compute, diffusion, *(md.counts for md in runs))
    return np.broadcast_to(found, len(COEFFICIENTS))


def _error_bars(coupling: float) -> Array:
    """Of the kernel alone: the spread of its members, relative to their mean."""
    members = [
        IonMixture(each, [Ion()], None) for each in sk.load_kernel(FAMILY, coupling).refits()
    ]
    parts = [kinetic_parts(each, brackets_of(each, 5), 4) for each in members]
    return np.log([(*each[:2], each.interdiffusion.item()) for each in parts]).std(axis=0, ddof=1)


def _own_md() -> Section:
    differences = np.array([[against_md(name, point) for name in KERNELS] for point in POINTS])
    bars = np.array([_error_bars(float(point)) for point in POINTS])
    rows = [
        [point, name, *shown(differences[i, :, j], "+.1%"), f"± {bars[i, j]:.1%}"]
        for i, point in enumerate(POINTS)
        for j, name in enumerate(COEFFICIENTS)
    ]
    sizes = abs(differences[:, -1]) / bars
    parts = {
        "integrals": table(["Γ", "coefficient", *KERNELS, "its error bar"], rows),
        "covered": f"{np.sum(sizes <= 1)} of these {sizes.size} differences, and twice the bar "
        f"covers {np.sum(sizes <= 2)}",
    }
    findings = []
    for where, own in (("1 and 2.32", differences[:2]), ("8", differences[2:])):
        label = f"3 [transport](#transport) coefficients at Γ = {where}"
        findings.append(Finding(label, by_column(own.mT.reshape(-1, len(KERNELS))), ".1%"))
    return Section(parts, findings)


def _in_spheres(name: str, coefficient: str, coupling: float, screening: float = 0.0) -> float:
    """With lengths in a, as published values have them."""
    kernel = kernel_at(name, sk.Plasma.at_coupling(coupling, screening))
    if kernel is None:
        return np.nan
    return getattr(sk.transport_coefficients(kernel), coefficient) / (3 * coupling)


def _picture(ratios: Array) -> str:
    figure = new_figure(11, 4)
    left, right = figure.subplots(1, 2)
    speeds = np.linspace(2, 20, 37)
    for name, own, colour in zip(KERNELS, ratios.T, COLOURS, strict=False):
        left.semilogx(VISCOSITY_AT, own, "o-", color=colour, label=name)
        if kernel := kernel_at(name, sk.Plasma.at_coupling(1.0)):
            right.plot(speeds, sk.energy_loss(kernel, speeds), color=colour, label=name)
    left.axhline(1, color="black", lw=0.8)
    left.set(xlabel="Γ", ylabel="viscosity over the published fit")
    right.plot(speeds[4:], bohr_loss(1.0, speeds[4:]), "k:", label="Bohr's law")
    right.set(xlabel="$v$ / σ", ylabel=r"energy loss at Γ = 1  [$kT\,\omega_p$]")
    drawing.legend(right)
    return keep(
        figure, "transport", "Viscosity against coupling, and a fast ion's loss against its speed"
    )


def _published() -> dict[str, str]:
    fit = np.array([md_viscosity(each) for each in VISCOSITY_AT])
    found = np.array([[_in_spheres(n, "viscosity", g) for n in KERNELS] for g in VISCOSITY_AT])
    ratios = found / fit[:, None]
    viscosities = [
        [f"{coupling:g}", f"{value:.3g}", *shown(own - 1, "+.1%")]
        for coupling, value, own in zip(VISCOSITY_AT, fit, ratios, strict=True)
    ]
    theory = sk.transport_coefficients(sk.BalescuLenard(VISCOSITY_AT[0])).viscosity
    diffusions = []
    for screening, published in YUKAWA_DIFFUSION.items():
        for name in KERNELS[1:]:
            own = [_in_spheres(name, "self_diffusion", g, screening) for g in YUKAWA_COUPLINGS]
            diffusions.append(
                [f"{screening:g}", name, *shown(np.divide(own, published) - 1, "+.1%")]
            )
    losses = []
    for coupling in STOPPING_AT:
        loss = sk.energy_loss(sk.load_kernel(FAMILY, coupling), FAST)
        losses.append([f"Γ = {coupling:g}", *shown(loss / bohr_loss(coupling, FAST) - 1, "+.1%")])
    return {
        "viscosity": table(["Γ", "MD fit", *KERNELS], viscosities),
        "diffusion": table(["κ", "kernel", *(f"Γ = {g:g}" for g in YUKAWA_COUPLINGS)], diffusions),
        "stopping": table(["speed", *(f"{v:g}σ" for v in FAST)], losses),
        "weak_viscosity": f"{found[0, -1] * 3 * VISCOSITY_AT[0] / theory - 1:+.1%}",
        "transport_picture": _picture(ratios),
    }


def section() -> Section:
    with warnings.catch_warnings(action="ignore", category=sk.AccuracyWarning):
        parts, findings = _own_md()
        return Section(parts | _published(), findings)
