"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from support.files import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [line for line in lines if line.startswith(("wams ", "cc ", "cp "))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if commands(page) or blocks(page, "python")], ids=lambda page: page.name
)
def test_examples(page, wams, tmp_path, monkeypatch):
    for folder in ("examples", "tests/grids"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT)
    for line in commands(page):
        program, *arguments = shlex.split(line, comments=True)
        if program == "wams":
            assert wams(*arguments).status == 0, line
        elif shutil.which(program):
            subprocess.run([program, *arguments], check=True)
        else:
            pytest.skip(f"needs {program}")
    names = {"__name__": "__main__"}  # a page's blocks build on each other
    for code in blocks(page, "python"):
        exec(code, names)
    for plan in blocks(page, "toml"):
        Path("plan.toml").write_text(plan)
        assert wams("solve", "ieee118", "--plan", "plan.toml").status == 0


def test_a_sample_of_the_optima_is_current():
    script = runpy.run_path(str(ROOT / "scripts/make_optima.py"))
    lines = [line.split(" | ") for line in script["PAGE"].read_text(encoding="utf-8").splitlines()]
    printed = {line[0][2:]: line[1:] for line in lines if line[0].startswith("| `--")}
    rows = [row for rows in script["TABLES"].values() for row in rows]
    assert list(printed) == [script["flags"](row) for row in rows]
    for i, row in enumerate(rows):
        grid = ("ieee14", "ieee24", "ieee30")[i % 3]
        assert printed[script["flags"](row)][i % 3] == script["cell"](grid, row), (grid, row)


def test_the_example_heuristic_is_quoted_as_it_is():
    quoted = blocks(ROOT / "docs/your-heuristic.md", "python")[0]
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
