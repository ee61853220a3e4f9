"""The mass and charge that a particle's name stands for."""

import re
from typing import NamedTuple

from spectralkin.plasma.elements import ATOMIC_NUMBERS, ATOMIC_WEIGHTS
from spectralkin.plasma.units import DALTON, ELECTRON_MASS, PROTON_MASS
from spectralkin.system.errors import InputError

LEPTONS = {"e": -1.0, "e-": -1.0, "electron": -1.0, "electrons": -1.0}
LEPTONS |= {"e+": 1.0, "positron": 1.0, "positrons": 1.0}
_WORDS = {"proton": "H", "deuteron": "D", "triton": "T", "alpha": "He"}
_WORDS |= {"hydrogen": "H", "deuterium": "D", "tritium": "T", "helium": "He"}
_WORDS |= {f"{word}s": symbol for word, symbol in _WORDS.items()}
_WORDS |= {"he4": "He", "he-4": "He", "4he": "He", "he-3": "He3", "3he": "He3"}
_PROTON = ("p", "p+", "p+1", "p1+")
_ION = re.compile(r"(?i)(He3(?!\+$)|[a-z]{1,2})(?:\+(\d{1,2})|(\d{1,2})\+|(\++))?")

# These more often stand for ions, neutrons or molecules than for an element.
_NOT_ELEMENTS = re.compile(r"(i|CO|NO|HF)[+\d]*|n|(N|O|F|Cl|Br|I)2\+")
# These symbols have no other common reading in any letter case, as b, in, ne and ti do.
_PLAIN_IN_ANY_CASE = {"H", "D", "T", "He", "He3", "Li", "Al", "Ar", "Cu", "Kr", "Xe", "Au"}


class Particle(NamedTuple):
    mass: float
    """In kg."""
    charge: float
    """In e."""


def named_particle(name: str) -> Particle | None:
    """The particle of that name, in any letter case. An element with no charge is stripped bare.

    >>> [named_particle(name).charge for name in ("e", "p+", "He", "C+4", "Ca+", "Be2+")]
    [-1.0, 1.0, 2.0, 4.0, 1.0, 2.0]
    """
    if name.lower() in LEPTONS:
        return Particle(ELECTRON_MASS, LEPTONS[name.lower()])
    found = _ION.fullmatch("H" if name in _PROTON else _WORDS.get(name.lower(), name))
    if found is None or _NOT_ELEMENTS.fullmatch(name):
        return None
    symbol = found[1].capitalize()
    if symbol not in ATOMIC_NUMBERS:
        return None
    protons = ATOMIC_NUMBERS[symbol]
    charge = int(found[2] or found[3] or len(found[4] or "") or protons)
    if not 0 < charge <= protons:
        raise InputError(
            f"{name} cannot be: {symbol} has charges from 1 to {protons}. If it is a molecule, "
            "give its mass and its charge."
        )
    mass = (
        PROTON_MASS if symbol == "H" else ATOMIC_WEIGHTS[symbol] * DALTON - charge * ELECTRON_MASS
    )
    return Particle(mass, float(charge))


def element_in(label: str) -> str | None:
    """The symbol of the element that a label could be taken for."""
    found = _ION.fullmatch(label)
    symbol = found[1].capitalize() if found and label not in _PROTON else None
    return symbol if symbol in ATOMIC_NUMBERS else None


def labelled_particle(label: str) -> Particle | None:
    """The particle that a label of the user's own stands for, if it can hardly mean anything else.

    >>> [labelled_particle(label) is not None for label in ("B", "b", "he", "in", "c+4", "b+")]
    [True, False, True, False, True, False]
    """
    symbol = element_in(label)
    if symbol is None or label.startswith(symbol) or symbol in _PLAIN_IN_ANY_CASE:
        return named_particle(label)
    has_numbered_charge = any(map(str.isdigit, label))
    return named_particle(label) if has_numbered_charge and symbol != "P" else None
