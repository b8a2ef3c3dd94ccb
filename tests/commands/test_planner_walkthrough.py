"""The planner's walk-through quotes its files and the output of its commands truly."""

import re
import shlex
import shutil
import tomllib
from itertools import pairwise

from support.files import ROOT, workbook

PAGE = (ROOT / "docs/walkthrough-planner.md").read_text(encoding="utf-8")
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PLAN = ROOT / "examples/valley.toml"
TABLES = {path.stem: path.read_text() for path in (ROOT / "examples/valley").glob("*.csv")}


def quoted(language):
    return [text for kind, text in BLOCK.findall(PAGE) if kind == language]


def words(text):
    return f" {' '.join(text.replace(':', ' :').split())} "


def test_the_quoted_output_is_what_the_commands_print(wams, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks, compared = BLOCK.findall(PAGE), 0
    for (kind, commands), (next_kind, shown) in pairwise(blocks):
        if (kind, next_kind) == ("sh", "text"):
            printed = "".join(wams(*shlex.split(line)[1:]).out for line in commands.splitlines())
            for line in shown.splitlines():
                assert words(line) in words(printed), commands
            compared += 1
    assert compared == len(quoted("text")) > 0


def test_each_sum_in_the_prose_is_in_the_quoted_output():
    sums = re.compile(r"\d+(?:,\d{3})+")
    in_prose = set(sums.findall(BLOCK.sub("", PAGE)))
    assert in_prose and in_prose <= set(sums.findall("".join(quoted("text"))))


def test_the_files_are_quoted_as_they_are():
    plan, needs, weights = quoted("ini")
    assert (plan, weights) == (PLAN.read_text(), '[weights]\n"Hollin" = 5\n')
    assert tomllib.loads(PLAN.with_stem("valley-needs").read_text()) == tomllib.loads(plan) | tomllib.loads(
        needs
    )
    for name, rows in zip(("buses", "lines"), quoted("csv"), strict=True):
        assert set(rows.splitlines()) <= set(TABLES[name].splitlines())


def test_the_quoted_weight_moves_stonecross_to_the_second_stage(wams, tmp_path):
    (tmp_path / "plan.toml").write_text(PLAN.read_text() + quoted("ini")[-1])
    options = "--plan", tmp_path / "plan.toml", "--stages", "2e5,5e5,6e5", "--json"
    assert "Stonecross" in wams("solve", ROOT / "examples/valley", *options).json["stages"][1]["pmus"]


def test_one_workbook_gives_the_same_design_as_the_folder(wams, tmp_path):
    from_folder, from_workbook = (
        wams("solve", grid, "--plan", PLAN, "--json").json
        for grid in (ROOT / "examples/valley", workbook(tmp_path, **TABLES))
    )
    for key in ("objective", "pmus", "links"):
        assert from_workbook[key] == from_folder[key]
