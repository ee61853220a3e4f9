"""Numbers and formulas of a case, from the units that they are written in to reduced ones."""

import itertools
import re
import warnings
from typing import Any

from spectralkin.plasma.formulas import Expression, Origin, columns, table
from spectralkin.plasma.own_units import REDUCED_UNITS
from spectralkin.plasma.units import PROTON_MASS, Plasma, constant, read_quantity, to_si
from spectralkin.system.errors import DataWarning, InputError

Written = float | str | dict[str, Any]  # a number, a formula or a table
# In reduced units no plasma has a value outside these, so it is likelier to lack its unit.
LIKELY = {"s": (1e-7, 1e300), "m": (2e-3, 1e300), "m/s": (0, 1e4), "m^-3": (0, 1e8)}
LIKELY |= {"m^-3/s": (0, 1e8), "kg": (1e-10, 1e300)}
VARIABLES = {"t": "s", "x": "m"}
_TIME_OR_LENGTH = re.compile(
    r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\s*[fpnuµμmc]?([sm])(?![\w^⁻]|-\d|\*\*)"
)


def as_number(value: Any) -> Any:
    """The value, unless it is plainly no number."""
    if isinstance(value, bool):
        raise InputError(f"Expected a number, not {value}.")
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]+,\d+([eE][-+]?\d+)?", value.strip()):
        raise InputError(f"'{value}' has a decimal comma. Write the number with a point.")
    return value


def _unit_size(unit: str, plasma: Plasma | None, text: object) -> float:
    if plasma is None:
        raise InputError(
            f"'{text}' has a unit, but there is no plasma to convert it with. Add, for example, "
            "plasma: {density: 1e24 cm^-3, temperature: 10 eV}, or give a plain number."
        )
    return getattr(plasma, REDUCED_UNITS[unit])


def _with_inner_units_converted(text: str, plasma: Plasma | None) -> str:
    """In a formula of x or t, a length or a time within brackets may have its own unit."""

    def converted(found: re.Match[str]) -> str:
        before = text[: found.start()]
        if before.count("(") <= before.count(")"):  # the unit of the whole
            return found[0]
        return f"({to_si(found[0], found[1]) / _unit_size(found[1], plasma, text)!r})"

    return _TIME_OR_LENGTH.sub(converted, text) if re.search(r"\b[xt]\b", text) else text


def _doubt(text: object, number: float, unit: str, plasma: Plasma | None) -> None:
    least, greatest = LIKELY.get(unit, (0, float("inf")))
    if plasma and number and not least < abs(number) < greatest:
        where = f" in '{text}'" if isinstance(text, str) else ""
        warnings.warn(
            f"{number:g}{where} has no unit, so it is in the plasma's own, which is "
            f"{_unit_size(unit, plasma, text):.4g} {unit}. If you meant {number:g} {unit}, write "
            "that.",
            DataWarning,
            stacklevel=3,
        )


def _doubt_inner_numbers(quantity: Expression, plasma: Plasma | None) -> None:
    """Those that x or t is compared with or divided by, as in step(2e-12 - t)."""
    entries = [entry for entry, _ in quantity.program]
    for pair, operation in zip(itertools.pairwise(entries), entries[2:], strict=False):
        for variable, number in (pair, pair[::-1]) if operation == "-" else (pair,):
            if operation in ("-", "/") and variable in VARIABLES and isinstance(number, float):
                _doubt(quantity.text, number, VARIABLES[variable], plasma)


def check_formula(value: Any, unit: str) -> Any:
    """The value, if it is a number, a formula or a table, with or without units."""
    if isinstance(value, dict):
        times, values = columns(value)
        return {
            "times": [check_formula(time, "s") for time in times],
            "values": [check_formula(each, unit) for each in values],
        }
    if not isinstance(as_number(value), str | int | float):
        along_x = " A field is along x, so give that part alone." * (unit == "V/m")
        raise InputError(f"Expected a number, a formula or a table, not {value}.{along_x}")
    read_quantity(
        _with_inner_units_converted(str(value), Plasma.at_coupling(1.0)), unit, PROTON_MASS
    )
    return value if isinstance(value, str) else float(value)


def has_unit(value: Any, unit: str) -> bool:
    """Whether it is written in a multiple of that unit; for a table, whether any value is."""
    if isinstance(value, dict):
        return any(has_unit(each, unit) for each in columns(value)[1])
    try:
        text = _with_inner_units_converted(str(value), Plasma.at_coupling(1.0))
        return read_quantity(text, unit, PROTON_MASS)[1]
    except InputError:
        return False


def _column(entries: list[Any], unit: str, plasma: Plasma | None, mass: float) -> list[float]:
    plain = [each for each in entries if not isinstance(each, str) and each != 0]
    if plain and (written := next((each for each in entries if has_unit(each, unit)), None)):
        raise InputError(
            f"In a table, '{written}' has a unit and {plain[0]:g} has none. Give each its unit."
        )
    _doubt(None, max(plain, key=abs, default=0), unit, plasma)
    return [
        constant(formula(each, unit, plasma, mass)) if isinstance(each, str) else each
        for each in entries
    ]


def formula(value: Written, unit: str, plasma: Plasma | None, mass: float = 1.0) -> Expression:
    """A number, a formula or a table, with units that can be given in `unit`, in reduced units.

    A density may be one of mass, for ions whose reduced `mass` is given.
    """
    if isinstance(value, dict):
        times, values = columns(value)
        return table(_column(times, "s", plasma, mass), _column(values, unit, plasma, mass), plasma)
    text = _with_inner_units_converted(str(value), plasma)
    quantity, is_physical = read_quantity(text, unit, mass * (plasma.mass if plasma else 1))
    _doubt_inner_numbers(quantity, plasma)
    if not isinstance(value, str):
        _doubt(value, value, unit, plasma)
    size = _unit_size(unit, plasma, value) if is_physical else 1.0
    return Expression(quantity.text, quantity.scale / size, Origin(str(value), plasma))


def reduced(value: float | str, unit: str, plasma: Plasma | None) -> float:
    """As `formula`, for a value that is the same everywhere and always."""
    if isinstance(value, str):
        return constant(formula(value, unit, plasma))
    _doubt(value, value, unit, plasma)
    return float(value)
