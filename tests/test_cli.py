import importlib
import json
import subprocess
import sys

import pytest
from PIL import Image

CASE = """kernel: landau
plasma: {coupling: 1}
initial: double-well
grid: {points: 14}
times: [0, 0.2, 0.5]
"""


def test_help_and_a_shipped_model_load_no_extras():
    script = """
import sys, spectralkin.cli.main
assert not {"numpy", "numba", "rich"} & set(sys.modules)
import spectralkin as sk
grid = sk.VelocityGrid(12)
sk.CollisionOperator(grid, sk.load_kernel("cm1-gamma-2.32"))(sk.initial_state("trimodal").on(grid))
assert not {"torch", "onnx", "lammps", "dask"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_missing_extra_gives_the_command_that_installs_it(cli, tmp_path, monkeypatch):
    def without_torch(name, package=None, load=importlib.import_module):
        if name.partition(".")[0] == "torch":
            raise ModuleNotFoundError(name)
        return load(name, package)

    monkeypatch.setattr(importlib, "import_module", without_torch)
    (tmp_path / "t.yaml").write_text("trajectories: md")
    assert 'pip install ".[learn]"' in cli("train", "t.yaml")[2]


def test_models_lists_each_with_its_recipe_and_scores(cli):
    models = json.loads(cli("models", "--json")[1])
    assert len(models) == 9
    assert all(model["recipe"] and model["scores"] for model in models)
    assert "cm2-ocp" in cli("models")[1]


def test_every_kind_of_plot_is_drawn_and_names_stay_text(cli, tmp_path):
    (tmp_path / "c.yaml").write_text(CASE)
    names = ["_$\\frac$.h5", "b.h5"]
    assert cli("run", "c.yaml", "-o", "b.h5")[0] == 0
    (tmp_path / names[0]).write_bytes((tmp_path / "b.h5").read_bytes())
    for kind in ("summary", "slices", "marginals", "speed", "monitors"):
        assert cli("plot", *names, "--kind", kind, "-o", f"{kind}.svg")[0] == 0
        assert "<!-- _$\\frac$" in (tmp_path / f"{kind}.svg").read_text()
    assert cli("plot", "b.h5", "--kind", "animation")[0] == 0
    assert Image.open("b.gif").n_frames == 3
    assert cli("plot", "cm2-ocp", "--coupling", "1")[0] == 0
    assert "--overwrite" in cli("plot", "cm2-ocp", "--coupling", "1")[2]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run missing.yaml", "cannot be read"),
        ("run c.yaml --set points", "key=value"),
        ("run c.yaml --set grid.pionts=9", "Did you mean 'points'"),
        ("run c.yaml -o c.yaml/r.h5", "c.yaml"),
        ("run c.yaml -o notes.txt --resume", "not an HDF5 file"),
        ("plot c.yaml", "not an HDF5 file"),
        ("inspect nothing.*", "no file"),
        ("md c.yaml", "Unknown key"),
        ("compare c.yaml", "at least one kernel"),
        ("transport cm2-ocp", "give a coupling"),
        ("transport hard-spheres", "Boltzmann"),
        ("transport landau --density 3", "density"),
    ],
)
def test_a_mistake_ends_in_its_cause(cli, tmp_path, arguments, cause):
    (tmp_path / "c.yaml").write_text(CASE)
    (tmp_path / "notes.txt").write_text("Not a run")
    status, _, errors = cli(*arguments.split())
    assert status == 1
    assert cause in errors
