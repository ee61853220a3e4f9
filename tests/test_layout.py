"""The package's parts depend on each other only as the manual says."""

import ast
import re

from tests.support import ROOT


def imported_modules(node):
    """All but those that are imported only for their types."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        yield node.module
    for child in ast.iter_child_nodes(node):
        yield from imported_modules(child)


def test_imports_point_down_the_manuals_table():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`\w+/`.*?) \|", page, re.MULTILINE)
    parts = re.findall(r"\w+", " ".join(cells))
    upward = []
    for path in (ROOT / "spectralkin").glob("*/**/*.py"):
        above = parts[: parts.index(path.relative_to(ROOT).parts[1])]
        for module in imported_modules(ast.parse(path.read_text(encoding="utf-8"))):
            if module.startswith(tuple(f"spectralkin.{part}." for part in above)):
                upward.append((path.name, module))
    assert upward == []
