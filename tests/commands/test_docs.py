"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from support.files import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def commands(page):
    return [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("wams ")]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_examples(page, wams, tmp_path, monkeypatch):
    for folder in ("examples", "tests/grids"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT)
    for line in commands(page):
        assert wams(*shlex.split(line, comments=True)[1:]).status == 0, line
    for code in blocks(page, "python"):
        exec(code, {})
    for plan in blocks(page, "toml"):
        Path("plan.toml").write_text(plan)
        assert wams("solve", "ieee118", "--plan", "plan.toml").status == 0


def test_the_example_heuristic_is_quoted_as_it_is():
    (quoted,) = blocks(ROOT / "docs/your-heuristic.md", "python")
    assert (ROOT / "examples/drop.py").read_text().endswith(quoted)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
