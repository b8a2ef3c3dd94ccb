import csv
import subprocess
import sys
from importlib.metadata import version

import highspy
import pytest


def test_solve_prints_one_json_object_that_check_accepts(wams, tmp_path):
    path = tmp_path / "design.json"
    solved = wams("solve", "ieee14", "--costs", "A", "--json", "--out", path)
    assert solved.status == 0
    assert {key: solved.json[key] for key in ("format", "status", "gap", "switches")} == {
        "format": 1,
        "status": "optimal",
        "gap": 0,
        "switches": 5,
    }
    assert solved.json["fibre_km"] == pytest.approx(199.0, abs=0.05)
    checked = wams("check", "ieee14", "--costs", "A", "--design", path, "--json")
    assert (checked.status, round(checked.json["objective"])) == (0, 2_189_928)


def test_solve_shows_the_cost_in_parts(wams):
    lines = [line.split()[-2:] for line in wams("solve", "ieee14", "--costs", "B").out.splitlines()]
    assert lines[1:6] == [
        ["total", "1,055,971"],
        ["PMUs", "200,000"],
        ["channels", "40,000"],
        ["fibre", "795,971"],
        ["switches", "20,000"],
    ]


def test_a_failed_check_names_the_buses(wams):
    done = wams("check", "ieee14", "--pmus", "2,6,9", "--json")
    assert (done.status, done.json["feasible"], done.json["unobserved"]) == (1, False, [8])
    assert "intact: bus 8 unobserved" in wams("check", "ieee14", "--pmus", "2,6,9").out


def test_check_explains_each_bus_and_gives_sori(wams):
    options = ("check", "ieee14", "--zib", "sequential", "--pmus", "2,6,9", "--explain")
    done = wams(*options, "--json")
    assert done.json["sori"] == 15
    assert done.json["observed"][7] == {"bus": 8, "pmus": [], "equation": 7, "meter": None}
    assert "bus 4: by the PMUs at 2, 9\n" in wams(*options).out


def test_check_names_the_scenario(wams):
    done = wams("check", "ieee14", "--outages", "7-8,2-4", "--pmus", "2,6,7,9", "--json")
    assert done.json["unobserved"] == []
    assert [(each["scenario"], each["buses"]) for each in done.json["violations"]] == [
        ("branch-outage 7-8", [8])
    ]


def test_check_finds_the_cheapest_tree_for_a_placement(wams):
    done = wams("check", "ieee14", "--costs", "A", "--pmus", "4,5,6,7,9", "--json")
    assert (done.status, round(done.json["objective"])) == (0, 2_189_928)


def test_an_export_that_lacks_rows_says_so(wams, tmp_path, monkeypatch):
    monkeypatch.setattr("models.textbook.size.MOST_ENTRIES", 5)
    done = wams("export", "ieee30", "--zib", "sequential", "--out", tmp_path / "model.lp")
    assert "relaxation" in done.err
    assert "relaxation" in (tmp_path / "model.lp").read_text().splitlines()[0]


def test_info(wams):
    facts = wams("info", "ieee24", "--json").json
    keys = ("buses", "branches", "corridors", "islands", "zero_injection")
    assert [facts[key] for key in keys] == [24, 38, 34, 1, [11, 12, 17, 24]]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize(
    ("options", "optimum"), [([], 4), (["--zib", "sequential"], 3), (["--costs", "B"], 1_055_971)]
)
def test_an_exported_model_has_the_same_optimum(wams, tmp_path, suffix, options, optimum):
    path = tmp_path / f"model.{suffix}"
    assert wams("export", "ieee14", *options, "--out", path).status == 0
    highs = highspy.Highs()
    highs.setOptionValue("threads", 1)
    highs.readModel(str(path))
    highs.run()
    assert round(highs.getObjectiveValue()) == optimum
    assert "relaxation" not in path.read_text()


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("solve ieee18", "did you mean ieee118"),
        ("solve ieee14 --costs C", "choose from A, B"),
        ("solve ieee14 --zib sequental", "did you mean sequential"),
        ("solve ieee14 --contingency pmu_loss", "did you mean pmu-loss"),
        ("solve ieee14 --method vns_paper", "did you mean vns-paper"),
        ("solve ieee14 --outages 1-3", "1-2, 1-5"),
        ("solve ieee14 --outages 1", "like 2-4"),
        ("solve ieee14 --outages 1-2 --contingency pmu-loss", "branch-outage"),
        ("solve ieee14 --time-limit 0", "above 0"),
        ("solve ieee14 --time-limit nan", "above 0"),
        ("solve ieee14 --time-limit soon", "--time-limit"),
        ("solve ieee14 --total-km -1", "--total-km"),
        ("solve ieee14 --seed -1", "seed"),
        ("solve ieee14 --alternatives some", "--alternatives must be from 1"),
        ("solve ieee14 --alternatives 0", "--alternatives must be from 1"),
        ("solve ieee14 --alternatives all --costs A", "--alternatives all is for problems without fibre"),
        ("solve ieee14 --cost A", "--costs"),
        ("solve ieee14 --out nowhere/design.json", "no folder nowhere"),
        ("solve ieee14 --out design.jsn", "did you mean .json"),
        ("check ieee14 --pmus 2,15", "did you mean 14"),
        ("check ieee14 --pmus 2,2", "twice"),
        ("check ieee14", "--pmus"),
        ("check ieee14 --design missing.json", "missing.json"),
        ("run --suite iee", "did you mean ieee"),
        ("run --seeds 0", "from 1 to"),
        ("run --methods ilp,vsn-paper", "did you mean vns-paper"),
        ("slove ieee14", "solve"),
    ],
)
def test_bad_input_gets_one_line_with_a_hint(wams, arguments, hint):
    done = wams(*arguments.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert hint in done.err


@pytest.mark.slow
def test_the_main_job(tmp_path):
    options = ["--suite", "ieee", "--methods", "vns-paper", "--seeds", "2", "--iterations", "20"]
    command = [sys.executable, "-m", "experiments.run", *options, "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert max(map(len, done.stdout.splitlines())) <= 100
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert [float(row["objective"]) for row in rows if row["instance"] == "ieee14"] == [4, 4]
    assert "| ieee300 A | vns-paper |" in (tmp_path / "results.md").read_text()


def test_version(wams):
    assert wams("--version").out == f"wams {version('wams')}\n"
