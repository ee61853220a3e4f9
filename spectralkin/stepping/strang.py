"""Strang's splitting: half a step of the explicit terms, a step of the stiff ones, the other half.

It takes two implicit stages where `Imex` takes six, but is right only well within a collision time.
"""

from spectralkin.collisions.implicit import Accuracy
from spectralkin.stepping.imex import Imex, sdirk_stages
from spectralkin.stepping.method import Method, Step
from spectralkin.terms.model import Model, Residue, Stage

# The two implicit stages differ by about h² y'', and the error is about 0.06 h³ y'''. This factor
# turns one into the other for features that relax in a quarter of the step, or more slowly.
CURVATURE_TO_ERROR = 0.03


def collision_frequency(stage: Stage) -> float:
    """The fastest rate, anywhere on the mesh, at which a species' broadest features relax."""
    return float(stage.state.space.team.all_cells(stage.collision_frequencies()).max())


class Strang(Method):
    order = 2

    def step(
        self, model: Model, start: Stage, length: float, accuracy: Accuracy, residue: Residue
    ) -> Step:
        explicit = model.without_stiff_terms()
        half = length / 2
        bare = Stage(start.state, start.time, None, start.response, explicit=start.explicit)
        before = Imex().step(explicit, bare, half, accuracy, residue)

        streamed = start._replace(state=before.end.state)
        first, collided = sdirk_stages(model, streamed, length, accuracy, residue)

        middle = start.time + half
        bare = Stage(model.at(collided.state, middle), middle, None, start.response)
        after = Imex().step(explicit, bare, half, accuracy, residue)

        weight = CURVATURE_TO_ERROR * length
        stiff = [(weight, rate) for rate in collided.stiff_rates]
        stiff += [(-weight, rate) for rate in first.stiff_rates]
        defect = after.defect.plus(stiff)
        defect.values += before.defect.values
        return Step(collided._replace(state=after.end.state), defect, half)
