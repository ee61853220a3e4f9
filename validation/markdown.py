"""Tables for generated pages."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def fill(page: Path, parts: dict[str, str]) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- end -->` in a page."""
    text = page.read_text(encoding="utf-8")
    for name, content in parts.items():
        before, after = re.split(
            rf"<!-- {name} -->.*?<!-- end -->", text, maxsplit=1, flags=re.DOTALL
        )
        text = f"{before}<!-- {name} -->\n\n{content}\n\n<!-- end -->{after}"
    page.write_text(text, encoding="utf-8")


def write_page(template: Path, page: Path, parts: dict[str, str]) -> None:
    """Write the template, with each `$name` replaced by its part."""
    text = Template(template.read_text(encoding="utf-8")).substitute(parts)
    page.write_text(text, encoding="utf-8")
    print(f"Wrote {page.parent.name}/{page.name}")
