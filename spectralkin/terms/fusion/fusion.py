"""What a user says of fusion, and its checks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from spectralkin.plasma.nuclei import Nucleus, nucleus_of
from spectralkin.plasma.units import Plasma
from spectralkin.system.arrays import Array
from spectralkin.system.errors import InputError, suggestion
from spectralkin.terms.electrons.electrons import Electrons
from spectralkin.terms.fusion.burn import Burn
from spectralkin.terms.fusion.radiation import Radiation
from spectralkin.terms.fusion.rates import channels_among
from spectralkin.terms.fusion.reactions import Reactions
from spectralkin.terms.state import State
from spectralkin.terms.term import Physics, Term

KEYS = ("burn", "radiation")


def nuclei_of(
    particles: Sequence[tuple[str, float, float]], plasma: Plasma | None
) -> list[Nucleus | None]:
    """Those of species with these labels, masses and charges. Some must be fuel."""
    if plasma is None:
        raise InputError("`fusion` needs a plasma, to give masses and energies their units.")
    nuclei = [nucleus_of(label, m * plasma.mass, q * plasma.charge) for label, m, q in particles]
    if not channels_among(nuclei):
        raise InputError(
            "`fusion` has no fuel: every reaction (DT, DD and D-He3) needs deuterons, and no "
            "species has their mass and charge. Add a species D, with T or He3 if you wish."
        )
    return nuclei


@dataclass(frozen=True)
class Fusion:
    """The reactions DT, DD and D-He3: their rates and yields, and the spectra of their neutrons.

    With `burn`, the fuel is lost and its charged products heat the plasma. With `radiation`, which
    by default goes with `burn`, fluid electrons lose their bremsstrahlung.
    """

    burn: bool = True
    radiation: bool | None = None
    products: Mapping[str, tuple[Array, Array]] = field(
        default_factory=dict, repr=False, compare=False
    )
    """By nucleus, the densities of the fast ions and of the held ash that an earlier run left."""

    def __post_init__(self) -> None:
        if self.radiation is None:
            object.__setattr__(self, "radiation", self.burn)
        for key in KEYS:
            if not isinstance(value := getattr(self, key), bool):
                raise InputError(f"Fusion's {key} must be true or false, not {value!r}.")

    @classmethod
    def of(cls, given: object, began: Mapping[str, bool] | None = None) -> "Fusion | None":
        """From true, false or a mapping. What that leaves open is as a resumed run `began`."""
        if isinstance(given, Fusion):
            return given
        if isinstance(given, str):
            raise InputError(f"`fusion` is true, false or such as {{burn: false}}, not {given!r}.")
        if not isinstance(given, Mapping):
            return cls.of({}, began) if given else None
        for key in given.keys() - KEYS:
            raise InputError(f"`fusion` has no key '{key}'. {suggestion(str(key), KEYS)}")
        chosen: dict[str, Any] = {**(began or {}), **given}
        return cls(**chosen)

    @property
    def described(self) -> dict[str, bool]:
        return {key: getattr(self, key) for key in KEYS}

    def terms(self, first: State, physics: Sequence[Physics]) -> list[Term]:
        """For a run that starts from this state, with that other physics."""
        space = first.space
        nuclei = nuclei_of([(a.name, a.mass, a.charge) for a in space.species], space.plasma)
        assert space.plasma is not None
        channels = channels_among(nuclei)
        names = list(dict.fromkeys(name for each in channels for name in each.reactions))
        term = (
            Burn(first, channels, nuclei, self.products)
            if self.burn
            else Reactions(channels, names, space.plasma)
        )
        is_fluid = any(isinstance(each, Electrons) and each.model == "fluid" for each in physics)
        return [term, Radiation()] if self.radiation and is_fluid else [term]
