"""The fit of the operator that ages: Gauss–Newton steps on the solver's own misses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from spectralkin.analysis.histograms import Histograms
from spectralkin.collisions.collision import CollisionOperator
from spectralkin.learning import probes, tagged_ions
from spectralkin.learning.fit import compress
from spectralkin.learning.histories import AGES, History
from spectralkin.learning.plasma_network import PlasmaNetwork
from spectralkin.learning.settings import FitSettings
from spectralkin.plasma.units import Plasma
from spectralkin.system.errors import SolverError

Progress = Callable[[str, float], object]


@dataclass(frozen=True)
class Point:
    """All the MD of one coupling and screening."""

    plasma: Plasma
    histories: list[History]
    diffusions: list[float]
    decays: Tensor  # of a tagged ion, under each probe


def observe_points(runs: Mapping[str, Histograms], seed: int, on_progress: Progress) -> list[Point]:
    """A run that keeps only its first frame gives only its tagged ions."""
    groups: dict[str, dict[str, Histograms]] = {}
    for label, md in runs.items():
        groups.setdefault(f"{md.plasma.coupling:.3g} {md.plasma.screening:.2f}", {})[label] = md
    rng, points, done = np.random.default_rng(seed), [], 0
    for group in groups.values():
        first = next(iter(group.values()))
        kernels = probes.probes(first.plasma)
        histories = [History(label, md, rng) for label, md in group.items() if len(md.times) > 1]
        decays = np.array([tagged_ions.decay_matrix(each) for each in kernels])
        settled = PlasmaNetwork().parts(*probes.conditions(first.plasma, [np.inf]))
        diffusivity = float(probes.probe_weights(settled).detach().numpy()[0] @ decays[:, 0, 0])
        operators = [CollisionOperator(first.grid, each) for each in kernels if histories]
        for history in histories:
            on_progress("Probing the MD", (done := done + 1) / len(runs))
            history.probe(operators, diffusivity)
        diffusions = [md.self_diffusion for md in group.values() if md.self_diffusion]
        points.append(Point(first.plasma, histories, diffusions, torch.from_numpy(decays)))
    return points


def _weights(network: PlasmaNetwork, points: Sequence[Point]) -> Tensor:
    """[point, age, probe]"""
    columns = zip(*(probes.conditions(each.plasma, AGES) for each in points), strict=True)
    parts = network.parts(*map(torch.cat, columns))
    return probes.probe_weights(parts).unflatten(0, (len(points), -1))


def _step(network: PlasmaNetwork, points: Sequence[Point], settings: FitSettings) -> None:
    """The best weights, if the misses answer to them as estimated."""
    systems = {i: compress(each.histories, 1e-8) for i, each in enumerate(points) if each.histories}
    tagged = [(index, value) for index, each in enumerate(points) for value in each.diffusions]
    places = [index for index, _ in tagged]
    by_probe = torch.stack([each.decays for each in points])[places]
    diffusions = by_probe.new_tensor([value for _, value in tagged])[:, None]
    kernels = {index: probes.InTraining(network, points[index].plasma) for index in places}
    exact = {i: [tagged_ions.decay_matrix(k.at(age=t)) for t in AGES] for i, k in kernels.items()}

    def decays(weights: Tensor) -> Tensor:
        return torch.einsum("tap,tpij->taij", weights[places], by_probe)

    # Three widths of a bell stand for the others only roughly.
    rough = decays(_weights(network, points)).detach()
    missed = torch.from_numpy(np.reshape([exact[index] for index in places], rough.shape)) - rough
    optimiser = torch.optim.LBFGS(
        network.parameters(),
        max_iter=settings.iterations,
        history_size=60,
        line_search_fn="strong_wolfe",
    )

    def loss() -> Tensor:
        optimiser.zero_grad()
        weights = _weights(network, points)
        total = settings.smoothness / 10 * network.weights.square().sum()
        for index, (matrix, target) in systems.items():
            total = total + (matrix @ weights[index].ravel() - target).square().sum()
        misses = diffusions / tagged_ions.diffusions(decays(weights) + missed) - 1
        total = total + (misses / misses.new_tensor(tagged_ions.ERRORS)).square().sum()
        total.backward()
        return total

    optimiser.step(loss)
    if not torch.isfinite(loss()):
        raise SolverError("The fit diverged. Raise `smoothness`, or give more MD.")


def fit_aged(
    points: Sequence[Point],
    settings: FitSettings,
    steps: int,
    on_progress: Progress,
    without: tuple[str, ...] = (),
) -> PlasmaNetwork:
    network, count = PlasmaNetwork(without), steps * len(points)
    for step in range(steps):
        weights = _weights(network, points).detach().numpy()
        for index, point in enumerate(points):
            on_progress("Fitting", (step * len(points) + index) / count)
            kernel = probes.InTraining(network, point.plasma)
            for each in point.histories:
                each.changes = each.matrix @ weights[index].ravel() - each.misses(kernel)
        _step(network, points, settings)
    return network.eval()
