"""Draw the page on the paper's kernels and claims, from the reduced MD.

The words are in `paper_template.md`; every number, verdict and picture in it comes from here.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

import spectralkin as sk
from spectralkin.analysis.scores import Errors, blurred_norm, noise_floor
from validation import dataset, pictures, predictions
from validation.dataset import FIGURE_TIMES, PAPER_TEST, PAPER_TRAINING, RANDOM_TEST, after_onset
from validation.markdown import table, write_page

MAIN = ("Landau", "CM1", "CM2")
THEORY = ("Boltzmann", "Balescu–Lenard")
ABLATION = ("CM1", "anisotropy only", "r only", "CM2")
WEAK = tuple(FIGURE_TIMES["0.232"])
# name: coupling, states, operators
TABLES = {
    "paper_test": ("2.32", PAPER_TEST, (*THEORY, *MAIN, "CM2, paper's method")),
    "random_test": ("2.32", RANDOM_TEST, MAIN),
    "weak": ("0.232", WEAK, ("Balescu–Lenard", *MAIN)),
    "ablation": ("2.32", PAPER_TEST, ABLATION),
    "paper_training": ("2.32", PAPER_TRAINING, ("Landau", "CM2")),
}


def _errors(coupling: str, state: str, name: str) -> Errors:
    if name != "noise floor":
        return predictions.errors(coupling, state, name)
    noise = noise_floor(after_onset(coupling, state), predictions.score_times(coupling, state))
    assert noise is not None
    return noise


def mean_score(key: str, name: str) -> float:
    coupling, states, _ = TABLES[key]
    return float(np.mean([_errors(coupling, state, name).score for state in states]))


def score_table(key: str) -> str:
    coupling, states, operators = TABLES[key]
    names = (*operators, "noise floor")
    found = [[_errors(coupling, state, name) for name in names] for state in states]
    rows = [
        [state, *(f"{e.score:.3f}" for e in row)] for state, row in zip(states, found, strict=True)
    ]
    rows.append(["**score**", *(f"**{mean_score(key, name):.3f}**" for name in names)])
    rows.append(
        ["early error", *(f"{np.mean([e.early for e in c]):.3f}" for c in zip(*found, strict=True))]
    )
    return table(["state", *names], rows)


def _study(name: str) -> Any:
    return json.loads((dataset.STUDY / f"{name}.json").read_text())


def anisotropy() -> dict[str, float]:
    fits = _study("anisotropy")
    gaps = np.array([row["g_r"] - row["g_s"] for row in fits]).reshape(2, -1)
    u, r = np.random.default_rng(0).normal(0, np.sqrt(2), (2, 200_000, 3))
    pairs = np.linalg.norm([u, r, np.cross(u, r)], axis=2)
    g_r, g_s = np.mean(sk.load_kernel("cm2-gamma-2.32")(*pairs), axis=1)
    return {
        "g_r": g_r,
        "g_s": g_s,
        "gap": g_r - g_s,
        "gap_refits": gaps.mean(),
        "gap_by_replica": gaps.mean(axis=1).std(ddof=1),
        "gap_by_seed": np.sqrt(gaps.var(axis=1, ddof=1).mean()),
        "gap_by_paper": np.subtract(*sk.load_kernel("cm2-gamma-2.32-paper-full")(*pairs)).mean(),
    }


def _verdict(yes: bool, no: bool) -> str:
    return "confirmed" if yes else "not confirmed" if no else "undecided"


def claims(gap: dict[str, float]) -> str:
    landau, cm1, cm2, boltzmann, r_only, split_only = (
        mean_score("paper_test", n) for n in (*MAIN, "Boltzmann", "r only", "anisotropy only")
    )
    noise, weak_noise = (mean_score(key, "noise floor") for key in ("paper_test", "weak"))
    weak = [mean_score("weak", name) for name in MAIN[:2]]
    spread = 3 * np.hypot(gap["gap_by_replica"], gap["gap_by_seed"])
    states = ("double-well", "radial-oscillation", "bi-maxwellian-441")
    rescaled, learned = (
        np.mean([_errors("2.32", s, n).score for s in states]) for n in ("rescaled Landau", "CM2")
    )
    strengths = ", ".join(f"{predictions.rescaled_landau('2.32', s).strength:.2f}" for s in states)
    md = after_onset("2.32", "trimodal")
    reached = [predictions.run("2.32", "trimodal", "Landau").f[2], md.density(md.times[2])]
    model, measured = (blurred_norm(f - md.density(md.times[0]), md.grid) for f in reached)
    ahead = model / measured
    by_paper = mean_score("paper_test", "CM2, paper's method")
    rows: list[Sequence[str]] = [
        (
            "At Γ = 2.32, CM2 follows the MD on states that it never saw",
            _verdict(cm2 < 2 * noise, cm2 > 3 * noise),
            f"score {cm2:.3f}, noise floor {noise:.3f}",
        ),
        (
            "There, Landau and Boltzmann do not",
            _verdict(min(landau, boltzmann) > 1.5 * cm2, min(landau, boltzmann) < cm2),
            f"scores {landau:.3f} and {boltzmann:.3f}",
        ),
        (
            "CM2 is better than CM1",
            _verdict(cm2 < 0.8 * cm1, cm2 >= cm1),
            f"{cm2:.3f} against {cm1:.3f}",
        ),
        (
            "The kernel is anisotropic, with g_r² < g_s²",
            _verdict(gap["gap"] < -spread, gap["gap"] > spread),
            f"g_r² − g_s² = {gap['gap']:+.3f} ± {spread / 3:.3f}",
        ),
        (
            "Anisotropy is what CM2 gains by",
            _verdict(cm1 - split_only > 2 * (cm1 - r_only), cm1 - r_only > 2 * (cm1 - split_only)),
            f"from CM1's {cm1:.3f}, anisotropy alone gives {split_only:.3f}, dependence on r alone "
            f"{r_only:.3f}, and both {cm2:.3f}",
        ),
        (
            "Landau relaxes the trimodal state too fast",
            _verdict(ahead > 1.03, ahead < 1),
            f"its change after 0.6 fs is {ahead:.2f} of the MD's",
        ),
        (
            "Rescaling Landau for each case does not mend it",
            _verdict(rescaled > 1.5 * learned, rescaled < learned),
            f"strengths {strengths} score {rescaled:.3f}; CM2 scores {learned:.3f}",
        ),
        (
            "At Γ = 0.232, Landau and CM1 are close to the MD",
            _verdict(max(weak) < 1.25 * weak_noise, min(weak) > 2 * weak_noise),
            f"scores {weak[0]:.3f} and {weak[1]:.3f}, noise floor {weak_noise:.3f}",
        ),
        (
            "Three symmetric states and four test functions suffice",
            _verdict(by_paper < 1.25 * cm2, by_paper > 2 * cm2),
            f"run to its end, the paper's method scores {by_paper:.3f}, with g_r² − g_s² = "
            f"{gap['gap_by_paper']:+.3f}",
        ),
    ]
    return table(["claim", "verdict", "evidence"], rows)


def _pictures() -> dict[str, str]:
    rescaled = ("rescaled Landau", "CM2")
    strong = [
        pictures.planes("2.32", s, ("Landau", "CM2"), t[:2])
        for s, t in FIGURE_TIMES["2.32"].items()
    ]
    weak = [
        pictures.planes("0.232", s, ("Landau", "CM1"), t) for s, t in FIGURE_TIMES["0.232"].items()
    ]
    again = [
        pictures.planes("2.32", "double-well", rescaled, (0.2, 1.0)),
        pictures.planes("2.32", "radial-oscillation", rescaled, (0.2, 0.8)),
        pictures.curves("bi-maxwellian-441", rescaled, (0.2, 1.0), 2),
        pictures.curves("double-well", rescaled, (0.2, 1.0), 0),
    ]
    return {
        "strong_pictures": "\n\n".join(strong),
        "weak_pictures": "\n\n".join(weak),
        "rescaled_pictures": "\n\n".join(again),
        "speed_picture": pictures.curves("chi-squared", (*MAIN, *THEORY), (0.2, 0.6), None),
        "kernel_picture": pictures.kernel_maps(),
    }


def main() -> None:
    predictions.solve_all(
        dict.fromkeys(
            (g, s, name) for g, states, names in TABLES.values() for name in names for s in states
        )
    )
    gap, noise = anisotropy(), mean_score("weak", "noise floor")
    recovery = [
        [f"{row['sign']:+}", f"{row['rms']:.1%}", f"{row['largest']:.1%}"]
        for row in _study("recovery")
    ]
    ratios = {name: mean_score("weak", name) / noise for name in MAIN[:2]}
    values = {key: score_table(key) for key in TABLES} | {key: f"{x:.3f}" for key, x in gap.items()}
    values |= _pictures() | {
        "claims": claims(gap),
        "recovery": table(
            ["sign of g_r² − g_s²", "root-mean-square error", "largest error"], recovery
        ),
        "landau_strong": f"{predictions.fitted_landau('2.32').strength:.3f}",
        "landau_weak": f"{predictions.fitted_landau('0.232').strength:.3f}",
        "weak_verdict": " ".join(
            f"{name} scores {ratio:.2f} times the noise floor, so it "
            f"{'agrees' if ratio < 1.1 else 'does not agree'} with the MD to within its noise."
            for name, ratio in ratios.items()
        ),
    }
    write_page(dataset.ROOT / "paper_template.md", dataset.ROOT / "paper.md", values)


if __name__ == "__main__":
    main()
