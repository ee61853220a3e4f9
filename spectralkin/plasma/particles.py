"""The mass and charge that a particle's name stands for."""

import re

from spectralkin.plasma.elements import ATOMIC_NUMBERS, ATOMIC_WEIGHTS
from spectralkin.plasma.units import DALTON, ELECTRON_MASS, PROTON_MASS
from spectralkin.system.errors import InputError

ALIASES = {"proton": "H", "p": "H", "deuteron": "D", "triton": "T", "alpha": "He"}
ALIASES |= {"hydrogen": "H", "deuterium": "D", "tritium": "T", "helium": "He"}


def named_particle(name: str) -> tuple[float, float] | None:
    """The mass in kg and the charge in e, if the name is a particle's. An element is stripped bare.

    >>> [named_particle(name)[1] for name in ("e", "D", "He", "C+4", "Ca+", "Be2+")]
    [-1.0, 1.0, 2.0, 4.0, 1.0, 2.0]
    """
    if name.lower() in ("e", "e-", "electron", "electrons"):
        return ELECTRON_MASS, -1.0
    spelt = (
        ALIASES.get(name) or ALIASES.get(name.lower().removesuffix("s")) if name != "P" else name
    )
    found = re.fullmatch(
        r"(?i)(He3(?!\+$)|[a-z]{1,2})(?:\+(\d{1,2})|(\d{1,2})\+|(\++))?", spelt or name
    )
    if found is None or (symbol := found[1].capitalize()) not in ATOMIC_NUMBERS:
        return None
    charge = int(found[2] or found[3] or len(found[4] or "") or ATOMIC_NUMBERS[symbol])
    if not 0 < charge <= ATOMIC_NUMBERS[symbol]:
        raise InputError(
            f"{name} cannot be: {symbol} has charges from 1 to {ATOMIC_NUMBERS[symbol]}."
        )
    mass = ATOMIC_WEIGHTS[symbol] * DALTON - charge * ELECTRON_MASS
    return PROTON_MASS if symbol == "H" else mass, float(charge)
