"""What every way of stepping shares: the state, its books, and its snapshots."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from spectralkin.collisions.base import Response
from spectralkin.collisions.reweighting import make_positive, reweight
from spectralkin.output import monitors
from spectralkin.output.monitors import Snapshot
from spectralkin.output.watch import Watch
from spectralkin.stepping.equation import Equation
from spectralkin.stepping.imex import Stepped
from spectralkin.system.arrays import Array
from spectralkin.system.errors import SolverError
from spectralkin.system.workers import serial_blas
from spectralkin.velocity.species import by_species


class Stepper(ABC):
    """Takes the state forward. It changes only when a step is accepted, so a failure loses nothing.

    Nothing passes a saved time but what the snapshot holds, so a resumed run is the same run.
    """

    def __init__(self, equation: Equation, tolerance: float) -> None:
        self.equation, self.tolerance, self.watch = equation, tolerance, Watch(equation)
        self.state, self.time = equation.first.copy(), equation.start
        self._make_positive(self.state)
        self.steps, self.evaluations, self.next_step = 0, 0, math.nan
        self.crossed, self.work, self.repair = np.zeros((len(equation.species), 5)), 0.0, 0.0
        self.entropy = self._entropy(self.state)
        self._history = [(self.time, self.entropy)]  # since the last snapshot
        self._first_energy = self._energy(equation.vlasov.sums(self.state), self.time)
        self._collisions: tuple[Array, list[Response]] | None = None
        self.watch.entropy(self.state, self.time, self.entropy, tolerance)

    def resume(self, last: Snapshot) -> None:
        """Go on from a snapshot, with this process's cells, of a run that began as this one did."""
        assert last.state is not None
        values, names = last.values, monitors.prefixes(self.equation.species)
        self.state, self.time, self.entropy = last.state, last.time, self._entropy(last.state)
        self.steps, self.evaluations = int(values["steps"]), int(values["evaluations"])
        self.next_step, self._history = float(values["next_step"]), []
        self.work, self.repair = (
            float(values.get(key, 0)) for key in ("field_work", "energy_repair")
        )
        if self.equation.slab:
            self.crossed = np.array(
                [np.hstack([values[n + key] for key in monitors.CROSSED]) for n in names]
            )
        with serial_blas():
            self._collisions = self.equation.collisions(self.state, self.time)

    def _make_positive(self, state: Array) -> None:
        species = self.equation.species
        for cell in state if self.equation.operator.keeps_positive else ():
            for each, f in zip(species, by_species(species, cell), strict=True):
                make_positive(f, each.axis)

    def _entropy(self, state: Array) -> float:
        equation = self.equation

        def of_cell(cell: int, _: object) -> float:
            parts = zip(equation.species, by_species(equation.species, state[cell]), strict=True)
            return sum(each.grid.entropy(f) for each, f in parts)

        own = np.array(equation.operator.workers.map(of_cell, len(state)))
        return float(equation.team.all_cells(own).sum()) * equation.vlasov.spacing

    def _energy(self, sums: Array, time: float) -> float:
        vlasov = self.equation.vlasov
        return (
            float(sums[..., 4].sum(axis=0) @ vlasov.masses) * vlasov.spacing
            + vlasov.electric(sums, time).energy
        )

    def _balance_energy(self, stepped: Stepped, time: float) -> float:
        """Give back as heat what truncation took from the sum of the kinetic and field energy."""
        equation, sums = self.equation, self.equation.vlasov.sums(stepped.state)
        supplied = self.work + stepped.work + (self.crossed + stepped.crossed)[:, 4].sum()
        missing = self._first_energy + supplied - self._energy(sums, time)
        held = sums[..., 0] > equation.vacuum
        heat = (
            sums[..., 4] - (sums[..., 1:4] ** 2).sum(axis=2) / (2 * np.where(held, sums[..., 0], 1))
        ) * held
        heat = np.maximum(heat, 0)
        if not (
            total := heat.sum(axis=0) @ equation.vlasov.masses * equation.vlasov.spacing
        ) > 100 * abs(missing):
            return 0.0  # too much to be truncation: let the monitors show it
        sums[..., 4] += heat * missing / total
        for cell, wanted, own in zip(
            stepped.state, sums[equation.vlasov.own], held[equation.vlasov.own], strict=True
        ):
            for index, f in enumerate(by_species(equation.species, cell)):
                if own[index]:
                    reweight(f, equation.species[index].axis, wanted[index])
        self._make_positive(stepped.state)
        return missing

    def collisions(self) -> tuple[Array, list[Response]]:
        if self._collisions is None:
            self._collisions = self.equation.collisions(self.state, self.time)
            self.evaluations += self.equation.cells * (self.equation.operator.kernel is not None)
            if not all(self.equation.team.allgather(np.isfinite(self._collisions[0]).all())):
                raise SolverError(f"The rate at t = {self.time:.6g} is not finite: f is too large.")
        return self._collisions

    def _accept(self, stepped: Stepped, time: float, entropy: float | None = None) -> None:
        if self.equation.field:
            self.repair += self._balance_energy(stepped, time)
            entropy = None
        self.state, self.time, self.steps = stepped.state, time, self.steps + 1
        self._collisions = stepped.rate, [each.response for each in stepped.solutions]
        self.crossed, self.work = self.crossed + stepped.crossed, self.work + stepped.work
        self.entropy = self._entropy(self.state) if entropy is None else entropy
        self._history.append((time, self.entropy))
        self.watch.entropy(self.state, time, self.entropy, self.tolerance)
        self.watch.kernel_range(self._collisions[1], time)

    @abstractmethod
    def _step_towards(self, end: float) -> None:
        """Take one step that does not pass `end`."""

    @abstractmethod
    def _at_saved_time(self) -> None:
        """Forget what a resumed run would not know, and set `next_step` if it is not set."""

    def likely_steps(self, times: Array) -> int:
        """Roughly how many steps it will take to meet all of these times."""
        is_fixed = self.equation.slab and self.next_step > 0
        fixed = (times[-1] - self.time) / self.next_step if is_fixed else 0
        return 2 * len(times) + 500 + int(min(2 * fixed, 1e6))

    def advance(self, end: float, on_step: Callable[[float], object] | None = None) -> Snapshot:
        while self.time < end:
            with serial_blas(), np.errstate(all="ignore"):
                self._step_towards(end)
            if on_step is not None:
                on_step(self.time)
        with serial_blas(), np.errstate(all="ignore"):
            self._at_saved_time()
            rate, responses = self.collisions()
            self.watch.kernel_range(responses, self.time)
            values = monitors.measure(self.equation, self.state, rate, self.time, self.crossed)
            self.watch.grids(self.state, self.time)
        values |= {"entropy": self.entropy, "next_step": self.next_step}
        values |= {"steps": self.steps, "evaluations": self.evaluations}
        if self.equation.field:
            values |= {"field_work": self.work, "energy_repair": self.repair}
        history, self._history = np.reshape(self._history, (-1, 2)), []
        return Snapshot(self.time, self.state, values, history)

    def _field_limit(self, step: float) -> float:
        """The longest step, up to this one, that streaming and the fields allow."""
        equation, vlasov = self.equation, self.equation.vlasov
        sums = (
            vlasov.sums(self.state) if equation.field else np.zeros((1, len(equation.species), 5))
        )
        now = vlasov.electric(sums, self.time)
        strongest = float(abs(now.total).max())
        step = min(step, vlasov.longest_step(sums, 1.2 * strongest))
        if equation.field is None or equation.field.applied is None:
            return step
        # An applied field must be nearly a parabola over the step, as the step's three times
        # assume.
        shares, shortest = np.array([0.5, 1.0, 0.21, 0.83]), min(step, 1.0) / 64
        while True:
            middle, last, *others = (
                equation.field.external(equation.slab, self.time + s * step) for s in shares
            )
            bend = 2 * (now.applied + last - 2 * middle)
            lines = [
                now.applied + s * (last - now.applied) + s * (s - 1) * bend for s in shares[2:]
            ]
            size = abs(np.array([now.applied, middle, last, *others])).max()
            is_smooth = abs(np.subtract(others, lines)).max() <= 0.002 * size or step < shortest
            allowed = vlasov.longest_step(sums, 1.2 * abs(now.total - now.applied).max() + size)
            if is_smooth and step <= allowed * (1 + 1e-9):
                return step
            step = max(min(allowed, step), step / 2) if is_smooth else step / 2
