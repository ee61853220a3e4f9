"""A grid of cases on Dask, and the table of their results."""

import csv
import hashlib
import itertools
import json
import math
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from spectralkin.cases.case import CaseFile, load_case
from spectralkin.cases.document import Document
from spectralkin.errors import AccuracyWarning, InputError, UnknownKeyError
from spectralkin.evolution.stored_run import StoredRun
from spectralkin.jobs.cluster import as_completed, dask_client, usable_cores
from spectralkin.jobs.runner import earlier_run, run_case
from spectralkin.storage import atomic

MOST_CASES = 10_000
TABLE = "results.csv"
RESULTS = ("final_time", "entropy", "entropy_change", "invariant_drift", "minimum", "evaluations")
Row = dict[str, Any]


def sweep_points(document: Document) -> list[dict[str, Any]]:
    """Every combination of the values under `sweep`."""
    axes = document.values.get("sweep")
    example = "as in\n  sweep:\n    grid.points: [32, 48]\n    initial: [trimodal, uniform]"
    if not isinstance(axes, dict) or not axes:
        raise InputError(f"{document.name} needs a `sweep` with lists of values, {example}")
    for key, values in axes.items():
        if not isinstance(values, list) or not values:
            place = f"{document.name}, line {document.lines.get(('sweep', key), '?')}"
            raise InputError(f"{place}: sweep.{key} must be a list of values, {example}")
    if (count := math.prod(map(len, axes.values()))) > MOST_CASES:
        raise InputError(
            f"The sweep has {count:,} cases, which is past the limit of {MOST_CASES:,}."
        )
    points = (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))
    return list({file_name(point): point for point in points}.values())


def file_name(point: dict[str, Any]) -> str:
    """A name that depends on the values alone, so that a sweep can grow and keep what it has."""
    return f"case-{hashlib.sha256(json.dumps(point, sort_keys=True).encode()).hexdigest()[:12]}.h5"


def run_point(document: Document, path: Path, overwrite: bool) -> Row:
    """One case, on a worker. After a worker's death it runs again, and goes on from its file."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        try:
            case = load_case(document)
            earlier = earlier_run(case, path, not overwrite, overwrite)
            finished = earlier is not None and earlier.saved == len(case.times)
            run_case(case, path, earlier)
            row = {"status": "skipped" if finished else "done"} | StoredRun(path).summary()
        except Exception as error:  # one case must not end the others
            return {"status": "failed", "message": str(error) or type(error).__name__}
    notes = [str(each.message) for each in caught if each.category is AccuracyWarning]
    return row | {"message": " ".join(notes)}


def _cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, list | dict):
        value = json.dumps(value, ensure_ascii=False)
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def _check_table_is_ours(path: Path) -> None:
    if path.exists() and not path.read_bytes().startswith(b"file,status,"):
        raise InputError(
            f"{path} exists, and is not a sweep's table. Pass --overwrite to replace it."
        )


def _write_table(path: Path, keys: list[str], rows: list[Row]) -> None:
    columns = ["file", "status", *keys, *RESULTS, "message"]
    with atomic(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column, "")) for column in columns] for row in rows)


def run_sweep(
    document: Document,
    folder: Path,
    scheduler: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    on_progress: Callable[[float], object] = lambda fraction: None,
) -> list[Row]:
    """Run the cases that are not finished, and write the table. Workers must see the same files."""
    points, folder = sweep_points(document), folder.absolute()
    base = document.with_values({"sweep": None})
    try:
        base.with_values(points[0]).as_a(CaseFile)
    except UnknownKeyError:
        raise
    except InputError:
        pass  # a bad value fails only its own cases
    if not overwrite:
        _check_table_is_ours(folder / TABLE)
    folder.mkdir(parents=True, exist_ok=True)
    rows: list[Row] = [{"file": file_name(p), "status": "not run", **p} for p in points]
    with dask_client(scheduler, workers or min(usable_cores(), len(points))) as client:
        futures = {
            client.submit(
                run_point, base.with_values(p), folder / row["file"], overwrite, pure=False
            ): row
            for p, row in zip(points, rows, strict=True)
        }
        try:
            for count, future in enumerate(as_completed(futures), start=1):
                try:
                    futures[future] |= future.result()
                except Exception as error:  # the case killed its workers again and again
                    futures[future] |= {"status": "failed", "message": str(error)}
                on_progress(count / len(rows))
        finally:
            _write_table(folder / TABLE, list(points[0]), rows)
    return rows
