"""What a run's fusion came to: for a sweep's table, and in words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from spectralkin.plasma.fusion import REACTIONS
from spectralkin.plasma.own_units import quoted
from spectralkin.system.arrays import Array

if TYPE_CHECKING:
    from spectralkin.output.stored_run import StoredRun

RESULTS = ("fusion_yield", "burn_temperature", "neutron_temperature", "bang_time")
BURN_COLUMNS = [f"{result}_{reaction}" for reaction in REACTIONS for result in RESULTS]


def burn_results(monitors: Mapping[str, Array]) -> dict[str, Any]:
    """At the last saved time, by their names in the run file and in its units."""
    return {name: monitors[name][-1] for name in BURN_COLUMNS if name in monitors}


def burn_lines(run: "StoredRun") -> list[str]:
    """One for each reaction that has happened."""
    last, plasma = burn_results(run.monitors), run.plasma
    lines = []
    for reaction in REACTIONS:
        if not (total := last.get(name := f"fusion_yield_{reaction}")):
            continue
        per = {"m^-3": " for each m³", "m^-2": " for each m²"}.get(run.variables[name].units, "")
        parts = [f"yield {total:.4g}{per}"]
        for kind in ("burn", "neutron"):
            if temperature := last.get(f"{kind}_temperature_{reaction}"):
                parts.append(f"{kind} temperature {quoted(temperature, 'K', plasma)}")
        if time := last.get(f"bang_time_{reaction}"):
            rising = " (still rising)" if time > run.history[-2, 0] else ""
            parts.append(f"bang time {quoted(time, 's', plasma, '/ω_p')}{rising}")
        lines.append(f"{reaction}: {', '.join(parts)}")
    return lines
