"""The order in time of each method, from steps of fixed lengths."""

import numpy as np

import spectralkin as sk
from spectralkin.collisions.implicit import Accuracy
from spectralkin.mesh.team import ALONE
from spectralkin.solver.first_state import FirstState
from spectralkin.solver.simulation import Problem
from spectralkin.stepping.chebyshev import Chebyshev
from spectralkin.stepping.imex import Imex, Sdirk
from spectralkin.stepping.method import Method
from spectralkin.stepping.strang import Strang
from spectralkin.system.arrays import Array
from spectralkin.terms.model import Model, Residue
from spectralkin.velocity.frame import Frame

GRID = sk.AxisymmetricGrid(20, 6.0)
END = 0.2
CONVERGED = Accuracy(relative=0.0, absolute=1e-9, most_evaluations=60)
# Each method, with a mesh that it is used on. The sphere has a second stiff term.
TRIALS = {
    "Runge–Kutta–Chebyshev": (Chebyshev(4), None),
    "SDIRK": (Sdirk(), None),
    "IMEX": (Imex(), sk.Slab(12.0, 8)),
    "IMEX in a sphere": (Imex(), sk.Sphere(12.0, 6)),
    "Strang": (Strang(), sk.Slab(12.0, 8)),
}


def _model(mesh: sk.Slab | sk.Sphere | None, scheme: str) -> Model:
    """A plasma wave of anisotropic ions, under a field that changes in time."""
    operator = sk.CollisionOperator(GRID, sk.Landau(0.5), scheme, tolerance=1e-4)
    f = sk.initial_state("bi-maxwellian", ratios=[1.4, 1, 1]).on(GRID)
    times = np.array([0, END])
    if mesh is None:
        return Problem(operator, times, times).model(
            FirstState([GRID], Frame.at_rest(1), [f]), ALONE
        )
    density = 1 + 0.2 * np.cos(2 * np.pi * mesh.x / mesh.length)
    field = sk.Field(poisson=True, applied="0.1*sin(3*t)*sin(2*pi*x/L)")
    problem = Problem(operator, times, times, mesh, [field])
    start = FirstState([GRID], Frame.at_rest(mesh.cells), [np.multiply.outer(density, f)])
    return problem.model(start, ALONE)


def _last_state(method: Method, model: Model, steps: int) -> Array:
    residue = Residue(model.space.cells)
    stage = model.evaluate(model.first, 0.0, residue)
    for _ in range(steps):
        stage = method.step(model, stage, END / steps, CONVERGED, residue).end
    return stage.state[0]


def order(name: str, scheme: str) -> float:
    """From 8, 16 and 32 steps."""
    method, mesh = TRIALS[name]
    model = _model(mesh, scheme)
    coarse, middle, fine = (_last_state(method, model, steps) for steps in (8, 16, 32))
    return float(np.log2(np.linalg.norm(middle - coarse) / np.linalg.norm(fine - middle)))
