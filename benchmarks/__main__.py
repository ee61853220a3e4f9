"""Print the targets, and write the costs into docs/performance.md. Use an idle machine.

Arguments pick some of the parts, as in: python -m benchmarks costs space
"""

import sys
import warnings
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import operators, runs
from benchmarks.axisymmetric import axisymmetric
from benchmarks.correlations import correlations
from benchmarks.electrons import electrons
from benchmarks.transport import transport
from spectralkin.system.errors import choose
from validation.markdown import fill, table

PAGE = Path(__file__).parent.parent / "docs" / "performance.md"
PARTS = {
    each.__name__: each
    for each in (
        operators.batch,
        operators.costs,
        axisymmetric,
        operators.products,
        operators.errors,
        operators.others,
        runs.stiffness,
        runs.commands,
        runs.problems,
        runs.space,
        electrons,
        correlations,
        transport,
    )
}


def main() -> None:
    warnings.simplefilter("ignore")
    for name in [choose(each, PARTS, "part") for each in sys.argv[1:]] or PARTS:
        with threadpool_limits(1):
            results = PARTS[name]()
        print(
            table([name, "measured", "target", "met"], (each.row() for each in results.targets)),
            "\n",
            flush=True,
        )
        fill(PAGE, results.tables)


if __name__ == "__main__":
    main()
