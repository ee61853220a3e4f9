"""Reduced numbers in the units that a user thinks in, for messages and pictures."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from spectralkin.plasma.units import Plasma

# The plasma's attribute that is the reduced unit, for each SI unit.
REDUCED_UNITS = {"s": "time_unit", "m/s": "velocity_unit", "m": "length_unit", "V/m": "field_unit"}
REDUCED_UNITS |= {"K": "temperature", "m^-3": "density", "kg": "mass", "e": "charge"}
REDUCED_UNITS |= {"1/s": "frequency_unit", "m^-3/s": "source_unit"}
ELECTRONVOLT = 1.602176634e-19 / 1.380649e-23  # in K
MULTIPLES = {  # in rising order
    "s": {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0},
    "m": {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1.0},
    "m/s": {"m/s": 1.0, "km/s": 1e3},
    "K": {"mK": 1e-3, "K": 1.0}
    | {"eV": ELECTRONVOLT, "keV": 1e3 * ELECTRONVOLT, "MeV": 1e6 * ELECTRONVOLT},
    "m^-3": {"cm^-3": 1e6},
    "V/m": {"V/m": 1.0, "kV/m": 1e3, "MV/m": 1e6, "GV/m": 1e9},
}


class Unit(NamedTuple):
    factor: float
    """A reduced number times this is in the unit."""
    name: str
    """Empty if it is the reduced unit."""


def own_unit(size: float, unit: str, plasma: "Plasma | None") -> Unit:
    """The multiple of an SI unit that suits a reduced size, unless the user counts in reduced."""
    if plasma is None or not plasma.is_written_in(unit):
        return Unit(1.0, "")
    reduced, multiples = getattr(plasma, REDUCED_UNITS[unit]), MULTIPLES[unit]
    reach = 1.001 * abs(size or 1) * reduced  # so that 1 keV is not 1000 eV
    name = [next(iter(multiples)), *(each for each in multiples if multiples[each] <= reach)][-1]
    return Unit(reduced / multiples[name], name)


def quoted(value: float, unit: str, plasma: "Plasma | None", reduced: str = "") -> str:
    """A reduced value as a message gives it. `unit` is its SI unit, one of `MULTIPLES`.

    A value that stays reduced is followed by the text `reduced`.

    >>> from spectralkin import Plasma
    >>> fuel = Plasma.parse("1e20 cm^-3", "100 eV")
    >>> quoted(87860, "m", fuel), quoted(25, "K", fuel), quoted(25, "K", Plasma.at_coupling(2))
    ('653.1 µm', '2.5 keV', '25')
    """
    factor, name = own_unit(value, unit, plasma)
    return f"{value * factor:.4g}{f' {name}' if name else reduced}" if value else "0"
