"""What a user says of the electrons, and its checks."""

import functools
import math
import numbers
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from spectralkin.kernels.analytic import Landau
from spectralkin.mesh.mesh import Mesh
from spectralkin.plasma.formulas import Expression
from spectralkin.system.arrays import Array
from spectralkin.system.errors import AccuracyWarning, InputError, choose
from spectralkin.terms.drive import temperature_profile
from spectralkin.terms.electrons.fluid import Electron, Thermometer, Thermostat
from spectralkin.terms.electrons.heat import Heat
from spectralkin.terms.electrons.neutrality import Poisson, Quasineutral
from spectralkin.terms.electrons.term import LocalElectrons, MovingElectrons
from spectralkin.terms.electrons.transport import Transport
from spectralkin.terms.field import Field
from spectralkin.terms.phase_space import PhaseSpace
from spectralkin.terms.state import State
from spectralkin.terms.term import Physics, Term
from spectralkin.velocity.species import electrons_among

MODELS = {"isothermal": Thermostat, "fluid": Thermometer}
FIELDS = {"ambipolar": Quasineutral, "poisson": Poisson}
FLUX_LIMIT = 0.1  # as codes for inertial fusion commonly take it
HEAVY = 50.0  # electron masses: a lighter species is no ion


def _check_scale(name: str, value: object) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"The electrons' {name} must be a number from 0 up, not {value!r}.")


@dataclass(frozen=True)
class Electrons:
    """Electrons as a fluid that follows the ions: `isothermal`, or `fluid` with an energy equation.

    `temperature` is a number, a formula in x, a function of x, or a value for each cell.
    `conduction` and `exchange` scale their heat flux and their collisions with the ions. The
    exchange is by default 1, or 0 if the run has no kernel. The heat flux is at most `flux_limit`
    times n T √(T/m). The `field` is `ambipolar` or `poisson`, unless `solve` is given one.

    >>> import spectralkin as sk
    >>> grid = sk.AxisymmetricGrid(points=24, half_width=8)
    >>> operator = sk.CollisionOperator(grid, sk.Landau(1.0))
    >>> f0 = sk.initial_state("maxwellian").on(grid)
    >>> run = sk.solve(operator, f0, [0, 2000], terms=Electrons("fluid", temperature=2))
    >>> run.electron_temperature.round(2).tolist()
    [2.0, 1.5]
    """

    model: str = "fluid"
    temperature: ArrayLike | Expression | Callable[[Array], ArrayLike] = 1.0
    conduction: float = 1.0
    exchange: float | None = None
    flux_limit: float = FLUX_LIMIT
    field: str = "ambipolar"
    inflow: Sequence[float] | None = None
    """n, n u and T beyond the left and the right end, if they are not the first state's there."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", choose(self.model, MODELS, "model of electrons"))
        object.__setattr__(self, "field", choose(self.field, FIELDS, "field with electrons"))
        _check_scale("conduction", self.conduction)
        _check_scale("exchange", self.exchange or 0.0)
        if not isinstance(self.flux_limit, numbers.Real) or not self.flux_limit > 0:
            raise InputError(
                f"The electrons' flux_limit must be positive, not {self.flux_limit!r}."
            )
        if isinstance(self.temperature, numbers.Real):
            self.temperatures(None)

    def in_field(self, field: Field | str | None) -> "Electrons":
        """With the run's field, which is then theirs to find."""
        if isinstance(field, Field) and field.applied is not None:
            raise InputError(
                "Electrons without inertia cancel any applied field at once, so `electrons` cannot "
                "have one. Leave it out, or make the electrons a species."
            )
        if isinstance(field, Field) and (field.shielding or field.background):
            raise InputError(
                "The field's shielding and background stand for electrons, which `electrons` gives "
                "already. Leave them out."
            )
        if isinstance(field, Field):
            field = "poisson" if field.poisson else None
        if field == "none":
            raise InputError(
                "Electrons follow the ions only by their field, so it cannot be `none`. Make it "
                "ambipolar, which is the default, or poisson."
            )
        return replace(self, field=field or self.field)

    def temperatures(self, mesh: Mesh | None) -> Array:
        """In each cell."""
        return temperature_profile(self.temperature, mesh, "The electrons' temperature")

    def _exchange(self, space: PhaseSpace) -> float:
        exchange = float(space.kernel is not None) if self.exchange is None else self.exchange
        if exchange and space.plasma is None and not isinstance(space.kernel, Landau):
            raise InputError(
                "How fast electrons exchange heat depends on the `plasma`, and this run has none. "
                "Give one, or give the electrons `exchange: 0`."
            )
        return exchange

    def term(self, first: State) -> Term:
        space = first.space
        ions = first.all_invariants()
        _check_species(space)
        _check_charge(ions[..., 0], space)
        if space.plasma and space.plasma.screening and space.team.rank == 0:
            warnings.warn(
                f"Electrons count twice: as `electrons`, and as the plasma's screening of "
                f"{space.plasma.screening:g}. That is ignored, as `electrons` set the screening.",
                AccuracyWarning,
                stacklevel=2,
            )

        thermometer = MODELS[self.model](first, self.temperatures(space.mesh), self.inflow)
        conducts = not space.is_uniform and not thermometer.holds_temperature
        transport = Transport(space, self.flux_limit)
        heat = Heat(thermometer, transport, self.conduction * conducts, self._exchange(space))
        if space.is_uniform:
            return LocalElectrons(first, heat, Quasineutral(space))
        return MovingElectrons(first, heat, FIELDS[self.field](space))


def _check_species(space: PhaseSpace) -> None:
    lightest_ion = HEAVY * Electron.of(space.plasma).mass
    for each, is_electron in zip(space.species, electrons_among(space.species), strict=True):
        if each.charge < 0 and (is_electron or each.mass < lightest_ion):
            raise InputError(
                f"Electrons are given twice: as `electrons`, and as the species {each.name}. Keep "
                "`electrons` for a fluid, or the species for kinetic ones."
            )


def _check_charge(densities: Array, space: PhaseSpace) -> None:
    charge = densities @ space.charges
    if space.charges.min() < 0 and charge.min() < -1e-9 * abs(charge).max():
        raise InputError(
            f"Electrons can cancel only a positive charge, but the species' charge is "
            f"{charge.min():.4g} in some cell. Give more positive ions than negative ones."
        )


def field_alone(field: Field | str | None) -> Field | None:
    """That of a run without `Electrons`."""
    if field == "ambipolar":
        raise InputError(
            "An ambipolar field is that of the electrons' pressure, so it needs `electrons`, as in "
            "electrons: {model: isothermal, temperature: 1}."
        )
    if isinstance(field, str):
        return Field(poisson=True) if field == "poisson" else None
    return field


def with_field(physics: Sequence[Physics], field: Field | str | None) -> list[Physics]:
    """All that a run has. Electrons take the place of its field, since they make it."""
    if not isinstance(field, Field | None):
        field = choose(field, (*FIELDS, "none"), "field")
    electrons = [each for each in physics if isinstance(each, Electrons)]
    if len(electrons) > 1:
        raise InputError("Electrons are given twice. Give one, whose temperature may vary in x.")
    if not electrons:
        return [*filter(None, [field_alone(field)]), *physics]
    fields = [field, *(each for each in physics if isinstance(each, Field))]
    others = [each for each in physics if not isinstance(each, Electrons | Field)]
    return [functools.reduce(Electrons.in_field, fields, electrons[0]), *others]
