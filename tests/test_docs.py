"""The manual's examples, run as they are written."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from spectralkin.cases.case_file import CaseFile
from spectralkin.cases.document import Document
from spectralkin.cases.md_recipe import MDRecipe
from spectralkin.cases.train_recipe import TrainRecipe
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "validation/README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_tutorial_runs(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for block in blocks(ROOT / "docs/tutorial.md", "sh"):
        subprocess.run(
            ["sh", "-ec", block], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True
        )
    for name in (
        "cm2.png",
        "both.png",
        "sweep/results.csv",
        "own-dump/kernel.onnx",
        "own-dump/comparison.png",
    ):
        assert (tmp_path / "output" / name).stat().st_size > 0


@pytest.mark.parametrize("page", ["docs/python.md", "docs/architecture.md"])
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(ROOT / page, "python")), {})
    output = capsys.readouterr().out
    assert output
    assert "nan" not in output


@pytest.mark.parametrize(
    "text", [text for page in PAGES if page.exists() for text in blocks(page, "yaml")]
)
def test_the_yaml_examples_are_valid(text, tmp_path):
    (tmp_path / "example.yaml").write_text(text)
    kind = MDRecipe if "runs:" in text else TrainRecipe if "trajectories:" in text else CaseFile
    assert isinstance(Document.read(tmp_path / "example.yaml").as_a(kind), kind)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
