import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from experiments.report import scores
from experiments.runner import sources, sweep, tasks
from instances.known.best_known import best_known
from instances.suites.bundled import load_suite
from support.files import TESTS
from wams import Design, Problem, Result, load_grid, run


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(TESTS))
    Path("suite.toml").write_text('seeds = 1\n[[instance]]\ngrid = "ieee14"\n')
    return tmp_path


def options(methods, *more):
    return ["--suite", "suite.toml", "--out", "out", "--methods", methods, *map(str, more)]


def rows():
    return list(csv.DictReader(Path("out/results.csv").read_text(encoding="utf-8-sig").splitlines()))


def stored():
    return {path.name: path.stat().st_mtime_ns for path in Path("out/runs").glob("*.json")}


def start(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "experiments.run", *arguments], stderr=subprocess.PIPE, text=True
    )


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
def test_each_misdeed_is_marked_and_the_sweep_goes_on(wams, folder):
    expected = {
        "blind": ("unknown", "", "invalid design"),
        "off_the_grid": ("unknown", "", "invalid design"),
        "boastful": ("feasible", "14.0", "false claim"),
        "miscounting": ("feasible", "14.0", "wrong objective"),
        "defeatist": ("unknown", "", "false claim"),
        "tampering": ("feasible", "14.0", ""),
        "raising": ("unknown", "", "exception"),
        "mute": ("unknown", "", "exception"),
        "crashing": ("unknown", "", "crash"),
        "endless": ("unknown", "", "overrun"),
        "hanging": ("feasible", "14.0", ""),
        "penalised": ("feasible", "14.0", ""),
        "everywhere": ("feasible", "14.0", ""),
    }
    methods = ",".join(f"support.unruly:{name}" for name in expected)
    done = wams("run", *options(methods, "--time-limit", 0.5, "--jobs", 2))
    assert done.status == 0
    assert {
        row["method"].partition(":")[2]: (row["status"], row["objective"], row["fault"]) for row in rows()
    } == expected
    assert [rows()[-1][key] for key in ("gap", "gap_against", "reference_source")] == [
        "2.5",
        "optimum",
        "best known",
    ]
    assert [row["method"] for row in rows() if row["unchecked_trace"] == "True"] == [
        "support.unruly:penalised"
    ]
    assert [row["late"] for row in rows()[-4:]] == ["True", "True", "False", "False"]
    assert "Marked runs" in done.out
    assert "chatter" not in done.out
    assert "&lt;b&gt;50% &amp; rising_" in Path("out/report.html").read_text()
    assert r"\textless{}b\textgreater{}50\% \& rising\_" in Path("out/results.tex").read_text()
    if shutil.which("pdflatex"):
        subprocess.run(
            ["pdflatex", "-halt-on-error", "results.tex"], cwd="out", check=True, capture_output=True
        )


@pytest.mark.slow
def test_the_example_runs_beside_exact(wams, folder, monkeypatch):
    monkeypatch.syspath_prepend(TESTS.parent)
    Path("suite.toml").write_text('[[instance]]\ngrid = "ieee14"\ncosts = "B"\nzib = "propagation"\n')
    assert wams("run", *options("exact,examples.drop:solve", "--seeds", 3)).status == 0
    exact, *own = rows()
    assert (exact["status"], exact["gap"], exact["reference_source"]) == ("optimal", "0.0", "this sweep")
    assert [(row["seed"], row["status"], row["fault"]) for row in own] == [
        (seed, "feasible", "") for seed in "012"
    ]
    record = json.loads(next(Path("out/runs").glob("*.json")).read_text())
    assert record["format"] == 1
    assert all(record[key] for key in ("pmus", "links", "limits", "versions", "hardware"))


@pytest.mark.slow
def test_an_exception_is_placed_in_the_users_own_file(wams, folder):
    Path("lost.py").write_text("def solve(problem, limits):\n    problem.grid.node('nowhere')\n")
    assert wams("run", *options("lost:solve")).status == 0
    assert "(lost.py, line 2)" in Path("out/results.csv").read_text()


@pytest.mark.slow
def test_a_design_below_a_proven_bound_is_a_contradiction(wams, folder, monkeypatch):
    wrong = {key: entry._replace(objective=15, bound=15) for key, entry in best_known().items()}
    monkeypatch.setattr(scores, "best_known", lambda: wrong)
    done = wams("run", *options("support.unruly:everywhere"))
    assert (done.status, "CONTRADICTION" in done.err) == (1, True)
    assert 'class="alarm">CONTRADICTION' in Path("out/report.html").read_text()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_sweep_resumes_with_no_run_lost_or_doubled(wams, folder, stop, ctrl_c):
    runner = start(*options("support.unruly:slow", "--seeds", 12))
    wait_until(lambda: len(stored()) >= 2)
    runner.send_signal(stop)
    assert "Traceback" not in runner.communicate()[1]  # it returns once the child has gone too
    before = stored()
    assert len(before) < 12
    assert wams("run", *options("support.unruly:slow", "--seeds", 12)).status == 0
    assert before.items() <= stored().items()
    assert [(int(row["seed"]), row["fault"]) for row in rows()] == [(seed, "") for seed in range(12)]


@pytest.mark.slow
def test_a_full_disk_and_a_damaged_record_lose_nothing_else(wams, folder, monkeypatch):
    def sync(_):
        if len(stored()) == 2:
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        done = wams("run", *options("support.unruly:everywhere", "--seeds", 4))
    assert (done.status, "No space left" in done.err) == (2, True)
    kept, damaged = stored().items()
    Path("out/runs", damaged[0]).write_text('{"format": 1, "inst')
    assert wams("run", *options("support.unruly:everywhere", "--seeds", 4)).status == 0
    assert (len(rows()), kept in stored().items()) == (4, True)


@pytest.mark.slow
def test_two_runners_share_a_folder(folder):
    runners = [start(*options("support.unruly:slow", "--seeds", 8)) for _ in range(2)]
    assert [(runner.communicate() and runner.returncode) for runner in runners] == [0, 0]
    assert (len(stored()), len(rows())) == (8, 8)


def test_any_change_gives_a_run_a_new_key(folder):
    def key(limit=None, seed=0):
        sources.method_fingerprint.cache_clear()
        suite = load_suite("suite.toml").overridden("mine:solve", seed + 1, limit, None)
        return list(tasks.plan_tasks(suite))[seed].key

    files = {
        "suite.toml": '[[instance]]\ngrid = "grid.csv"\ncosts = "A"\nplan = "plan.toml"\n',
        "grid.csv": "from,to,km\n1,2,5\n2,3,5\n",
        "plan.toml": "installed = [3]",
        "mine.py": "import my_helper\ndef solve(problem, limits): return 3",
        "my_helper.py": "SIZE = 3",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    keys = [key(), key(limit=1), key(seed=1)]
    assert key() == keys[0]
    for name, text in files.items():
        Path(name).write_text(
            text.replace('"A"', '"B"').replace(",5", ",6").replace("3]", "1]").replace(" 3", " 4")
        )
        keys.append(key())
    assert len(set(keys)) == len(keys)


@pytest.mark.slow
def test_a_report_is_rebuilt_without_solving(wams, folder, monkeypatch):
    first = wams("run", *options("support.unruly:everywhere"))
    made = {path: path.read_bytes() for path in [*Path("out").glob("re*.*"), *Path("out/plots").iterdir()]}
    assert len(made) == 16
    for path in made:
        path.unlink()
    monkeypatch.setattr(sweep, "perform", None)
    assert wams("report", "out").out == first.out
    assert {path: path.read_bytes() for path in made} == made


@pytest.mark.parametrize(
    ("suite", "methods", "message"),
    [
        ("", "exact", "no [[instance]]"),
        ("seeds = 'many'", "exact", "line 1: 'seeds' must be a whole number"),
        ("[[instance]]\ngird = 'ieee14'", "exact", "did you mean grid"),
        ("[[instance]]\ngrid = 'gone.raw'", "exact", "no file"),
        ("[[instance]]\ngrid = 'ieee14'", "nowhere:solve", "No module named 'nowhere'"),
    ],
)
def test_faulty_suites(wams, folder, suite, methods, message):
    Path("suite.toml").write_text(suite)
    done = wams("run", *options(methods))
    assert (done.status, done.err.count("\n"), message in done.err) == (2, 1, True)


@pytest.mark.slow
def test_a_dask_cluster_finishes_with_a_worker_killed(folder):
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=0, scheduler_port=0, **loopback) as cluster:
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
        ]
        command += ["--host=127.0.0.1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen(command) for _ in range(2)]
        try:
            wait_until(lambda: len(cluster.scheduler.workers) == 2)
            runner = start(
                *options("support.unruly:slow", "--seeds", 20, "--scheduler", cluster.scheduler_address)
            )
            wait_until(lambda: len(stored()) >= 4 or runner.poll() is not None)
            workers[0].kill()
            assert len(stored()) < 20
            runner.communicate(timeout=120)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert runner.returncode == 0
    assert [(int(row["seed"]), row["fault"]) for row in rows()] == [(seed, "") for seed in range(20)]


@pytest.mark.slow
def test_the_time_to_write_out_a_claim_is_not_the_methods():
    def method(problem, limits):
        class Slow(str):
            def __str__(self):
                time.sleep(3.5)
                return "done"

        return Result(status="feasible", design=Design([2, 6, 7, 9]), message=Slow())

    results = run([Problem(load_grid("ieee14"))], [method], seeds=1, time_limit=0.2)
    assert results["objective"].tolist() == [4]
