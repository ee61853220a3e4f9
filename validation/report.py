"""Draw the validation report from the reduced MD. It needs neither LAMMPS nor torch.

The words are in `report_template.md`; every table and picture in it comes from here.
"""

import numpy as np

from spectralkin.analysis.scores import blurred_norm, noise_floor, scoring_times
from validation import dataset, report_beams, report_moments, report_relaxations, report_transport
from validation.dataset import after_onset
from validation.findings import summary
from validation.markdown import table, write_page
from validation.references import excess_energy

SECTIONS = (
    report_relaxations.section,
    report_moments.mixtures,
    report_beams.section,
    report_transport.section,
    report_moments.waves,
)


def md_checks() -> str:
    rows = []
    for coupling in ("0.232", "0.5", "1", "1.5", "2.32", "5"):
        runs = [
            dataset.series(f"gamma-{coupling}", p.stem)
            for p in sorted((dataset.DATA / f"gamma-{coupling}").iterdir())
        ]
        drift = max(np.ptp(r["potential_energy"] + r["kinetic_energy"], axis=0).max() for r in runs)
        found = dataset.series(f"gamma-{coupling}", "double-well")["potential_energy"][0].mean()
        published = excess_energy(after_onset(coupling, "double-well").plasma.coupling)
        rows.append([coupling, f"{found:.4f}", f"{published:.4f}", f"{drift:.1e}"])
    return table(["Γ", "excess energy / kT", "published fit", "largest energy drift / kT"], rows)


def finer_md() -> str:
    usual, fine = after_onset("2.32", "trimodal"), after_onset("2.32", "trimodal-fine")
    times = scoring_times(usual.times, usual.plasma)
    noises = [floor.values for md in (usual, fine) if (floor := noise_floor(md, times))]
    rows = []
    for time, noise in zip(times[1:], np.hypot(*noises), strict=True):
        one, other = (md.density(time) - md.density(times[0]) for md in (usual, fine))
        gap = blurred_norm(one - other, usual.grid) / blurred_norm(one, usual.grid)
        rows.append(
            [
                f"{(time - times[0]) * usual.plasma.time_unit * 1e15:.1f}",
                f"{gap:.3f}",
                f"{noise:.3f}",
            ]
        )
    return table(["time / fs", "difference", "expected from noise"], rows)


def main() -> None:
    sections = [each() for each in SECTIONS]
    parts = {
        "summary": summary(finding for each in sections for finding in each.findings),
        "md_checks": md_checks(),
        "finer_md": finer_md(),
    }
    for each in sections:
        parts |= each.parts
    write_page(dataset.ROOT / "report_template.md", dataset.ROOT / "README.md", parts)


if __name__ == "__main__":
    main()
