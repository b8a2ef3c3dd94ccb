"""Programs as methods, and runs that were made elsewhere."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from experiments.programs.command import Command
from experiments.programs.running import run_program
from experiments.runner import sweep
from support.files import ROOT
from support.naive import CONTINGENCIES, PRICES, RULES, random_case
from wams import Design, Grid, InputError, Limits, Problem, check, load_grid, load_results, run

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the programs are shell scripts")

STORED = ROOT / "tests/stored/programs"
IEEE14 = Problem(load_grid("ieee14"))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_report(monkeypatch):
    """Its plots take longer than all the rest."""
    monkeypatch.setattr(sweep, "write_report", lambda *_, **__: 0)


def script(name, body):
    Path(name).write_text(f"#!/bin/sh\n{body}\n")
    Path(name).chmod(0o755)
    return f"cmd:./{name}"


def records(folder):
    runs = (json.loads(path.read_text()) for path in Path(folder, "runs").glob("*.json"))
    return {each["method"].removeprefix("cmd:./"): each for each in runs}


def has_ended(pid_file):
    try:
        os.kill(int(Path(pid_file).read_text()), 0)
    except ProcessLookupError:
        return True
    return False


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_program_gets_its_words_without_a_shell(wams, no_report):
    script("show", 'printf "%s\\n" "$@" > words; cp "$4" copy.wams; printf "sum 3\\r\\ns 2 6 7 9"')
    Path("one.toml").write_text('[[instance]]\ngrid = "ieee14"')
    done = wams(
        "run", "--suite=one.toml", "--seeds=2", "--methods", "cmd:./show 'a, b' $HOME >x", "--out=out"
    )
    words = Path("words").read_text().splitlines()
    assert (done.status, words[:3], words[4:]) == (0, ["a, b", "$HOME", ">x"], ["1", "10"])
    assert "p wams 1 14 20\n" in Path("copy.wams").read_text()
    assert load_results("out").objective.tolist() == [4, 4]


def test_nodes_are_positions_and_links_are_the_programs_own(no_report):
    problem = Problem(Grid.from_branches([(30, 20), (20, "x"), ("x", 5)], [1, 2, 3]), costs="A")
    methods = [script("own", "echo 's 2 3 ; 2 3 3 4'"), script("bare", "echo 's 2 3'")]
    assert run(problem, methods, seeds=1, out="out").objective.tolist() == [130_000, 100_000]
    claim = run_program(Command.of(methods[0], Path()), problem.replace(channels=1), Limits(time_limit=1))
    assert (claim["status"], claim["message"]) == ("skipped", "a .wams file cannot hold `channels`")


@pytest.mark.slow
def test_unruly_programs_are_marked_and_the_sweep_goes_on(no_report):
    expected = {
        "crashes": ("echo s 2 6 7 9; echo 'out of memory' >&2; exit 3", "crash", "status 3: out of memory"),
        "dies": ("kill -SEGV $$", "crash", "SIGSEGV"),
        "floods": ("yes 'some chatter about nothing much'", "flood", "16 MB beside"),
        "shouts": ("yes >&2", "flood", "standard error"),
        "drones": ("cat /dev/zero", "flood", "a line of more than"),
        "repeats": ("yes s 1", "flood", "100,000 designs"),
        "babbles": ("echo s two", "invalid design", "'two' is not a node"),
        "from0": ("echo s 0 1", "invalid design", "'0' is not a node from 1 to 14"),
        "odd": ("echo 's 2 6 7 9 ; 2'", "invalid design", "odd number"),
        "blind": ("echo s 2 6 9", "invalid design", "bus 8 unobserved"),
        "mumbles": (r"printf '\377\376 2 6 7 9\n'", "no design", "none of the lines"),
        "mends": ("echo s x; echo s 2 6 7 9", "", "1 line could not be read"),
    }
    methods = [script(name, body) for name, (body, *_) in expected.items()]
    run(IEEE14, methods, seeds=1, time_limit=60, out="out", jobs=2)
    runs = records("out")
    for name, (_, fault, message) in expected.items():
        assert (name, runs[name]["fault"], message in runs[name]["message"]) == (name, fault, True)


def test_a_program_is_stopped_at_its_limit_with_its_children(no_report):
    methods = [
        script("hangs", "sleep 60 & echo $! > child; sleep 60"),
        script("overstays", "echo s 2 6 7 9 13; printf 's 2 6 7 9'; sleep 60"),
        script("leaves", "setsid sleep 60 & echo $! > daemon; sleep 0.1; echo s 2 6 7 9"),
    ]
    run(IEEE14, methods, seeds=1, time_limit=1, out="out", jobs=3)
    outcomes = {
        name: (each["fault"], each["late"], each["objective"]) for name, each in records("out").items()
    }
    assert outcomes == {
        "hangs": ("overrun", True, None),
        "overstays": ("", True, 5),
        "leaves": ("", False, 4),
    }
    if sys.platform == "linux":
        assert has_ended("child")
        assert has_ended("daemon")


@pytest.mark.slow
@pytest.mark.parametrize("signal", [2, 9])
def test_a_stopped_runner_leaves_no_program_behind(signal, ctrl_c):
    method = script("hangs", "echo $$ > new; mv new pid; exec sleep 60")
    command = [sys.executable, "-m", "experiments", "run", "--suite", STORED / "suite.toml"]
    with subprocess.Popen([*command, "--methods", method, "--time-limit", "50"]) as runner:
        wait_until(Path("pid").exists)
        runner.send_signal(signal)
        runner.wait(20)
    wait_until(lambda: has_ended("pid"))
    assert not records("results/suite")


def test_a_change_or_force_repeats_the_runs(no_report):
    def runs_made(**options):
        runs = run(IEEE14, method + " --from=design", seeds=1, out="out", **options)
        return len(Path("calls").read_text()), *runs.objective

    method = script("counts", "printf x >> calls; cat design")
    Path("design").write_text("s 2 6 7 9 13\n")
    assert runs_made() == runs_made() == (1, 5)
    Path("design").write_text("s 2 6 7 9\n")
    assert runs_made() == (2, 4)
    script("counts", "printf y >> calls; cat design")
    assert runs_made() == (3, 4)
    assert runs_made(force=True) == (4, 4)


def test_a_program_that_is_rebuilt_during_the_sweep_stops_it(no_report):
    with pytest.raises(InputError, match="has changed since the sweep began"):
        run(IEEE14, script("grows", "echo '#' >> grows"), seeds=2, out="out")


def test_the_program_of_a_suite_lies_beside_it(no_report):
    Path("study").mkdir()
    script("study/mine", "echo s 2 6 7 9")
    Path("study/suite.toml").write_text('methods = ["cmd:./mine"]\nseeds = 1\n[[instance]]\ngrid = "ieee14"')
    assert run("study/suite.toml", out="out").objective.tolist() == [4]


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("cmd:", "names no program"),
        ("cmd:./lost", "there is no program ./lost"),
        ("cmd:mine.c", "did you mean cmd:./mine.c"),
        ("cmd:./mine.c", "is not executable"),
        ("cmd:sh 'a", "no closing quotation"),
    ],
)
def test_a_program_that_cannot_run_is_refused(wams, method, message):
    Path("mine.c").touch()
    done = wams("run", "--methods", method)
    assert (done.status, message in done.err, Path("results").exists()) == (2, True, False)


@pytest.mark.slow
def test_on_dask(no_report):
    distributed = pytest.importorskip("distributed")
    method = script("mine", "echo s 2 6 7 9")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        runs = run(IEEE14, method, seeds=3, out="out", scheduler=cluster.scheduler_address)
    assert runs.objective.tolist() == [4, 4, 4]


def random_problems(count):
    for seed in range(count):
        contingency, prices = [*CONTINGENCIES, "n-1"][seed % 5], list(PRICES)[seed // 5 % 5]
        case = random_case(seed, RULES[seed % 4], contingency, prices, with_plan=seed % 3 > 0)
        yield case.problem()


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_example_in_c(no_report):
    subprocess.run(
        ["cc", "-O1", "-Wall", "-Werror", "-o", "anneal", ROOT / "examples/anneal.c", "-lm"], check=True
    )
    ieee57 = Problem(load_grid("ieee57"), costs="B", zib="sequential", contingency="n-1")
    command, found = Command.of("cmd:./anneal", Path()), 0
    for problem in [ieee57, *random_problems(20)]:
        claim = run_program(command, problem, Limits(time_limit=0.03 if problem is not ieee57 else 0.2))
        assert not claim["fault"]
        assert all(check(problem, Design(each.pmus, each.links or ())).feasible for each in claim["designs"])
        found += bool(claim["designs"])
    assert found > 10
    runs = run([IEEE14, IEEE14.replace(zib="sequential")], "cmd:./anneal", seeds=1, out="out")
    assert runs.objective.tolist() == [4, 3]


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_the_example_for_octave_and_matlab(no_report):
    problems = [IEEE14.replace(contingency=kind) for kind in ("none", "pmu-loss", "branch-outage")]
    method = f"cmd:octave -qfH {shlex.quote(str(ROOT / 'examples/prune.m'))}"
    runs = run(problems, method, seeds=1, time_limit=30, out="out")
    assert runs.status.tolist() == ["feasible"] * 3
    assert (runs.objective - [4, 9, 7]).between(0, 1).all()


def test_the_stored_runs_are_imported(wams, no_report):
    done = wams("run", "--suite", STORED / "suite.toml", "--import", STORED / "runs.csv", "--out", "out")
    assert (done.status, "No run of ga is imported for ieee14.wams" in done.err) == (0, True)
    runs = load_results("out")
    from_file = runs[runs.instance == "ieee14.wams"].iloc[0]
    assert (from_file.zib, from_file.rechecked, round(from_file.objective)) == ("sequential", True, 1_698_447)
    runs = runs[runs.method == "ga"].fillna({"fault": ""})
    links = [(2, 5), (4, 5), (5, 6), (4, 7), (7, 9)]
    cost = check(IEEE14.replace(costs="A"), Design([2, 6, 7, 9], links)).objective
    assert runs.fault.tolist() == ["", "invalid design", "", ""]
    assert runs.seconds.tolist() == [1.125, 0.5, 2.5, 1.75]
    assert (runs.objective.iloc[0], runs.objective.iloc[2]) == (4, cost)
    assert runs.objective.iloc[3] <= cost
    assert records("out")["ga"]["imported"]


def test_an_import_as_a_spreadsheet_saves_it(no_report):
    lines = [
        "My runs",
        "",
        "Seed;Instance;Method;Seconds;PMUs;Links",
        '7;IEEE14 a;Mine;0,5;[2, 6, 7, 9];"[2 5;4 5;5 6;4 7;7 9]"',
        "7;ieee14;Mine;0,5;2 6 7 9 13;",
        "7;ieee14;mine;9,5;2 6 7 9;",
        "8;ieee14;Mine;1;2 6 7 99;",
        "9;ieee14;Mine;1;;",
    ]
    Path("runs.csv").write_text("\r\n".join(lines), encoding="utf-16")
    runs = run(STORED / "suite.toml", [], imports="runs.csv", out="out").fillna({"fault": ""})
    assert runs.status.tolist() == ["feasible", "unknown", "unknown", "feasible"]
    assert (runs.objective[0], runs.fault.tolist()) == (5, ["", "invalid design", "", ""])  # 9.5 s is late


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("ga,ieee15,1,1,2", "line 2: unknown instance of this suite 'ieee15'; did you mean ieee14"),
        ("Exact,ieee14,1,1,2", "the name Exact is taken"),
        ("ga,ieee14,1,,2", "needs its method, instance, seed and seconds"),
        ("ga,ieee14,1,-1,2", "must be 0 or more"),
        ("ga,ieee14,1,1,2,6,7,9", "more cells than headings"),
        ("ga,ieee14,1,1,2.6", "line 2: '2.6' is no list of buses"),
        ("ga,ieee14,1,1,2679", "line 2: '2679' is no list of buses"),
        ("ga,ieee14,1,1,06.02.2009", "for a number or a date"),
        ("ga,ieee14,1,1,2026-02-06 00:00:00", "for a number or a date"),
        ("", "no runs below its header"),
    ],
)
def test_a_bad_import_is_refused(wams, row, message):
    Path("runs.csv").write_text(f"method,instance,seed,seconds,pmus\n{row}")
    done = wams("run", "--suite", STORED / "suite.toml", "--import", "runs.csv")
    assert (done.status, message in done.err, Path("results").exists()) == (2, True, False)
