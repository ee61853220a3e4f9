"""What a method of time stepping is."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from spectralkin.collisions.implicit import Accuracy
from spectralkin.terms.model import Model, Residue, Stage
from spectralkin.terms.state import State


class Step(NamedTuple):
    end: Stage
    defect: State
    """An estimate of the step's error, of third order in its length."""
    damping: float = 0.0
    """The time for which the stiff terms act on the defect before it counts."""


class Method(ABC):
    order: int

    @abstractmethod
    def step(
        self, model: Model, start: Stage, length: float, accuracy: Accuracy, residue: Residue
    ) -> Step:
        """Leave `start` as it is. Implicit stages are solved to the `accuracy`."""
