"""Every output carries the warnings, shows no unproved gap as 0, and holds no control character."""

import json
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

from experiments.progress import progress_text
from support.files import folder
from wams import Design, Plan, Problem, Progress, check, load_grid, save, solve
from wams.writing.formatting import lower_bound
from wams_app.output import terminal

CUT_OFF = "cannot reach the control centre"
CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e\uffff]")
ENDINGS = ("csv", "xlsx", "svg", "html", "geojson")


def text_of(name):
    if name.endswith(".xlsx"):
        return "\n".join(
            str(cell) for sheet in openpyxl.load_workbook(name) for row in sheet.values for cell in row
        )
    if name.endswith(".svg"):  # Matplotlib puts each line of text in a comment
        ElementTree.parse(name)
        return " ".join(re.findall("<!-- (.*?) -->", Path(name).read_text(encoding="utf-8")))
    return Path(name).read_text(encoding="utf-8")


def outputs(endings):
    return [f"--out=out.{ending}" for ending in endings]


@pytest.fixture(autouse=True)
def island(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("island").mkdir()
    places = "".join(f"{bus},{10.1 + i / 7},{50.1 + i % 2 / 7}\n" for i, bus in enumerate(["CC", *"ABXYZ"]))
    folder(
        Path("island"),
        lines="from,to,length_km\nCC,A,10\nA,B,10\nX,Y,10\nY,Z,10\n",
        buses=f"id,lon,lat\n{places}",
    )
    Path("plan.toml").write_text("control_centre = 'CC'\n[costs]\npmu = 30000\nfibre_per_km = 800\n")


def test_every_output_warns_of_pmus_that_are_cut_off(wams):
    done = wams("solve", "island", "--plan", "plan.toml", *outputs([*ENDINGS, "json"]))
    assert (done.status, f"1 PMU {CUT_OFF}: Y." in done.out) == (0, True)
    document = json.loads(text_of("out.json"))
    assert (document["pmus"], document["cut_off"], document["objective"]) == (["A", "Y"], ["Y"], 68_000)
    assert [ending for ending in ENDINGS if CUT_OFF not in text_of(f"out.{ending}")] == []
    checked = wams("check", "island", "--plan", "plan.toml", "--pmus", "A,X,Y", "--json")
    assert (checked.status, checked.json["cut_off"], CUT_OFF in checked.err) == (0, ["X", "Y"], True)


@pytest.mark.parametrize(
    ("command", "written"),
    [
        (
            "solve island --plan plan.toml --budget 4e4,9e4 --out out.csv --out out.svg",
            ["out.csv", "out.svg"],
        ),
        ("solve island --plan plan.toml --alternatives 2 --out out.csv", ["out.csv"]),
        ("audit paper.csv --out out.csv --out out.tex", ["out.csv", "out.tex"]),
        ("run --suite suite.toml --methods exact --out out", ["out/results.csv", "out/report.html"]),
    ],
)
@pytest.mark.slow
def test_and_so_do_the_other_commands(wams, command, written):
    Path("paper.csv").write_text("grid,pmus,plan\nisland,A Y,plan.toml\n")
    Path("suite.toml").write_text("[[instance]]\ngrid = 'island'\nplan = 'plan.toml'\n")
    assert CUT_OFF in wams(*command.split()).out
    assert [name for name in written if CUT_OFF not in text_of(name)] == []


def test_the_checker_names_the_pmus_that_are_cut_off():
    problem = Problem(load_grid("island"), costs="B", plan=Plan(control_centre="CC"))
    verdict = check(problem, Design(["A", "Y"], [("CC", "A")]))
    assert (verdict.feasible, verdict.cut_off, CUT_OFF in str(verdict)) == (True, ("Y",), True)
    assert check(problem, Design(["A", "Y"])).cut_off == ("A", "Y")
    assert check(problem.replace(plan=Plan()), Design(["A", "Y"])).cut_off == ()


@pytest.mark.parametrize(
    ("bound", "weight_bound", "gap", "shown"),
    [
        (0.75, 3, 0.25, "gap in cost is 25.00%"),
        (None, 3, None, "gap is unknown"),
        (1, 4, 0.25, "gap in what is observed is 25.00%"),
        (1, None, None, "gap is unknown"),
        (1, 3 + 3e-8, 1e-8, "gap in what is observed is <0.00001%"),
    ],
)
def test_a_budgets_gap_is_not_zero_until_all_is_proved(capsys, bound, weight_bound, gap, shown):
    problem = Problem(load_grid("island"), budget=1)
    proved = solve(problem)
    assert (proved.objective, proved.observed_weight, proved.gap) == (1, 3, 0)
    result = replace(proved, status="feasible", bound=bound, weight_bound=weight_bound)
    for name in ("out.json", "out.xlsx"):
        save(problem, result, name)
    assert json.loads(text_of("out.json"))["gap"] == result.gap == (gap and pytest.approx(gap))
    assert shown in text_of("out.xlsx")
    terminal.show_result(problem, result)
    assert not re.search(r" 0\.0+%", capsys.readouterr().out + str(result))
    assert "gap" not in progress_text(Progress(0, 1, 1), has_budget=True)


@pytest.mark.parametrize(
    ("plan", "lacks_rows"), [("flow_meters = [[7, 8]]", True), ("installed = [2]", False)]
)
def test_export_warns_when_the_model_lacks_rows(wams, plan, lacks_rows, monkeypatch):
    monkeypatch.setattr("models.textbook.size.MOST_ENTRIES", 5)
    Path("plan.toml").write_text(plan)
    done = wams("export", "ieee14", "--plan", "plan.toml", "--out", "out.lp")
    assert (done.status, "relaxation" in done.err, "relaxation" in text_of("out.lp")) == (
        0,
        *[lacks_rows] * 2,
    )


@pytest.mark.slow
def test_no_output_holds_a_control_character(wams):
    odd = "\x1b[2J\x07\x9b\u202e\uffff"
    grid = Path(f"grid{odd}") if Path("/proc").exists() else Path("grid")  # Windows has no such names
    grid.mkdir()
    buses = f"id,name,lon,lat\nA{odd}a,North{odd}Hill,10.11,50.12\nB,,10.23,50.31\nC,,10.52,50.17\n"
    folder(grid, lines=f"from,to,x{odd}y\nA{odd}a,B,1\nB,C,1\n", buses=buses)
    Path("paper.csv").write_text(f"grid,pmus,no{odd}te\n{grid},C,1\n", encoding="utf-8")
    Path("suite.toml").write_text(f"name = {json.dumps(odd)}\n[[instance]]\ngrid = {json.dumps(str(grid))}\n")
    for status, arguments in (
        (1, ["check", grid, "--pmus", "C", "--explain"]),
        (0, ["check", grid, "--pmus", f"A{odd}a,C", *outputs(ENDINGS)]),
        (0, ["solve", grid, "--budget", "1,2", "--out", "out.coverage.svg"]),
        (2, ["check", grid, "--pmus", "North"]),
        (0, ["audit", "paper.csv", *outputs(["md", "tex", "audit.csv"])]),
        (0, ["run", "--suite", "suite.toml", "--methods", "exact", "--out", "out"]),
    ):
        done = wams(*arguments)
        assert (done.status, CONTROLS.findall(done.out + done.err)) == (status, []), arguments
    for path in [*Path().glob("out.*"), *Path("out").glob("*.*"), *Path("out").glob("plots/*.svg")]:
        assert not CONTROLS.search(text_of(str(path))), path
    assert not CONTROLS.search(str(Design([f"A{odd}a"])))


def test_a_bound_is_rounded_down():
    assert [*map(lower_bound, (295_635_286.7, 12.349, 0.29, 40_000.0))] == [
        "295,635,286",
        "12.34",
        "0.29",
        "40,000",
    ]


def test_an_option_without_effect_is_named(wams):
    assert "no effect on the method exact" in wams("solve", "ieee14", "--iterations", 5).err
    assert not wams("solve", "ieee14", "--iterations", 5, "--method", "vns").err.count("no effect")
    assert (
        "a certificate cannot hold --channels"
        in wams("certify", "ieee14", "--channels", 2, "--out", "x.vipr").err
    )
