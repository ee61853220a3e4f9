"""The cost of ion sound with fluid electrons, as a whole command."""

import tempfile
from pathlib import Path

from benchmarks.measure import PROGRAM, Results, Target, best_time, command_cost, unit

CASE = Path(__file__).parent.parent / "examples" / "ion-sound.yaml"


def electrons() -> Results:
    seconds, units = [], []
    for _ in range(3):  # the first may compile
        units.append(best_time(unit(), 0.5))
        with tempfile.TemporaryDirectory() as folder:
            seconds.append(command_cost([*PROGRAM, "run", str(CASE), "-o", f"{folder}/run.h5"])[0])
    target = Target("ion sound with fluid electrons, in units", min(seconds) / min(units), 10_000)
    text = (
        "`examples/ion-sound.yaml`, two and a half periods of a wave with "
        f"[fluid electrons](electrons.md), takes {min(seconds):.1f} s as a whole command."
    )
    return Results([target], {"electrons": text})
