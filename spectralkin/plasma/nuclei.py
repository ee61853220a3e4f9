"""The light nuclei of fusion, and which of them a species has."""

import re
from typing import NamedTuple

from spectralkin.plasma.units import DALTON, ELECTRON_MASS, PROTON_MASS
from spectralkin.system.errors import InputError

NEAR = 0.01  # a mass within this share of a nucleus's has that many nucleons
EXACT = 1e-6  # a mass this near tells T from He3+, which differ by 6.6e-6


class Nucleus(NamedTuple):
    symbol: str
    protons: int
    neutrons: int
    mass: float
    """In kg."""


NEUTRON = Nucleus("n", 0, 1, 1.00866491606 * DALTON)
PROTON = Nucleus("p", 1, 0, PROTON_MASS)
DEUTERON = Nucleus("D", 1, 1, 2.013553212544 * DALTON)
TRITON = Nucleus("T", 1, 2, 3.01550071597 * DALTON)
HELION = Nucleus("He3", 2, 1, 3.014932246932 * DALTON)
ALPHA = Nucleus("He4", 2, 2, 4.001506179129 * DALTON)

_MOLECULE = re.compile(r"(H2|H3|HD|D2)\+?")
_NAMED = {
    TRITON: re.compile(r"T(?![a-zA-Z])|(?i:t\+?$|.*trit)"),
    HELION: re.compile(r"(?i).*(he-?3|3he|heli)|he(?![a-z])"),
}


def nucleus_of(label: str, mass: float, charge: float) -> Nucleus | None:
    """That of an ion with the mass in kg and the charge in e. Bound electrons do not change it.

    >>> [nucleus_of(label, 3.016 * DALTON, 1).symbol for label in ("T beam", "He3+1")]
    ['T', 'He3']
    """
    if _MOLECULE.fullmatch(label):
        return None
    possible = [
        each
        for each in (PROTON, DEUTERON, TRITON, HELION, ALPHA)
        if abs(mass / each.mass - 1) < NEAR and abs(charge) < each.protons + NEAR
    ]
    if len(possible) < 2:
        return possible[0] if possible else None
    named = [each for each in possible if _NAMED[each].match(label)]
    weighed = [
        each
        for each in possible
        if abs((each.mass + (each.protons - charge) * ELECTRON_MASS) / mass - 1) < EXACT
    ]
    if len(found := weighed or named) == 1:
        return found[0]
    raise InputError(
        f"Is {f'the species {label!r}' if label else 'the ion'} tritium or helium-3? Its mass and "
        "charge fit both, and they burn differently. Call it T or He3+1, or HD+ for a molecule."
    )
