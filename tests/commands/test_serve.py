import io
import json
import shlex
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from wsgiref.util import setup_testing_defaults

import openpyxl
import pytest

from instances.instance import Instance
from support.browser import PHONE, browser_page, is_in_sight, place
from support.files import ROOT
from wams import Design, Plan, Problem, check, load_grid, solve
from wams_app.serve import session as session_module
from wams_app.serve.server import application
from wams_app.serve.session import Session
from wams_app.serve.what_if import WhatIf

IEEE14 = load_grid("ieee14")


class Client:
    """What the page does, without a browser or a socket."""

    def __init__(self, grid, **options):
        instance = Instance(str(grid), **options)
        self.session = Session(WhatIf.of(instance, instance.load()))
        self.app, self.grid = application(self.session, "secret", 8123), self.session.state.start.problem.grid

    def ask(self, path, body=None, query="token=secret", host="127.0.0.1:8123"):
        content, statuses = json.dumps(body).encode(), []
        environ = {"PATH_INFO": path, "QUERY_STRING": query, "HTTP_HOST": host}
        if body is not None:
            environ |= {"REQUEST_METHOD": "POST", "CONTENT_TYPE": "application/json"}
            environ |= {"CONTENT_LENGTH": str(len(content)), "wsgi.input": io.BytesIO(content)}
        setup_testing_defaults(environ)
        answer = b"".join(self.app(environ, lambda status, *_: statuses.append(int(status[:3]))))
        return statuses[0], answer

    def settled(self):
        while (state := self.session.state).job:
            self.session.state_after(state.version, 1)
        return json.loads(self.ask("/state")[1])

    def do(self, action):
        assert self.ask(f"/{action}", {})[0] == 200
        return self.settled()

    def send(self, key, value, on=True):
        """`value` is a setting's text, a bus or a corridor."""
        if isinstance(value, str):
            body = {"text": value}
        else:
            body = {"index": self.grid.node(value) if isinstance(value, int) else self.grid.corridor(*value)}
        assert self.ask("/change", {"key": key, "on": on, **body})[0] == 200

    def change(self, *request, **more):
        self.send(*request, **more)
        return self.settled()

    @property
    def result(self):
        return self.session.state.steps[-1].result


@pytest.fixture
def client(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(session_module, "warm_up", lambda *_: None)  # other tests would wait for the compiler
    clients = []

    def start(grid="ieee14", wait=True, **options):
        clients.append(Client(grid, **options))
        if wait:
            clients[-1].settled()
        return clients[-1]

    yield start
    for each in clients:
        each.session.close()


def labels(state):
    return {layer["label"]: layer["members"] for layer in state["map"]["layers"]}


def test_after_each_change_the_command_gives_the_same_design(client, wams):
    Path("my plan.toml").write_text("control_centre = 5\nforbidden = {min_load_mw = 40}\n")
    page = client(costs="B", plan="my plan.toml", outages="2-4,2-5")
    assert page.settled()["command"] == "wams solve ieee14 --costs B --outages 2-4,2-5 --plan 'my plan.toml'"
    changes = [
        ("required", 4),  # the selector had forbidden it
        ("forbidden", 6),
        ("installed", 12),
        ("existing_fibre", (6, 12)),
        ("no_fibre", (4, 5)),
        ("contingency", "none"),
        ("out", (7, 9)),
        ("out", (1, 2)),
        ("zib", "sequential"),
        ("fibre_per_km", "1e3"),
        ("observe", "1, 2, 8, 10, 14"),
        ("fibre", "ring"),
        ("fibre", "tree"),
        ("contingency", "n-1"),
        ("budget", "300000"),
        ("costs", "none"),
    ]
    for change in changes:
        state = page.change(*change)
        assert (state["refusal"], state["needsPlan"]) == ("", True), change
        Path("what-if.toml").write_bytes(page.ask("/what-if.toml")[1])
        done = wams(*shlex.split(state["command"])[1:], "--json").json
        assert (done["status"], done["objective"]) == ("optimal", page.result.objective), change
        assert Design(done["pmus"], done["links"]) == page.result.design, change
    plan = Plan(
        control_centre=5,
        forbidden=[3, 6],
        required=[4],
        installed=[12],
        existing_fibre=[(6, 12)],
        no_fibre=[(4, 5)],
        observe=[1, 2, 8, 10, 14],
        scenario=[{"out": [(1, 2), (7, 9)], "name": "taken out"}],
    )
    assert page.session.state.shown.problem.plan == Problem(IEEE14, plan=plan).plan
    assert state["command"] == (
        "wams solve ieee14 --zib sequential --contingency n-1 --outages 2-4,2-5 --plan what-if.toml"
    )


def test_the_map_shows_what_came_and_went_with_undo_and_a_pin(client):
    page, plain = client(costs="A"), Problem(IEEE14, costs="A")
    first, second, third = (solve(plain.replace(plan=Plan(forbidden=each))) for each in ([], [9], [9, 4]))
    state = page.change("forbidden", 9)
    went = sorted(IEEE14.node(bus) for bus in {*first.design.pmus} - {*second.design.pmus})
    came = sorted(IEEE14.node(bus) for bus in {*second.design.pmus} - {*first.design.pmus})
    assert (labels(state)["PMU that went"], labels(state)["PMU that came"]) == (went, came)
    assert f"+{second.objective - first.objective:,.0f}, from 2,189,928" in state["map"]["comparison"]["text"]
    assert (page.do("undo")["canUndo"], page.result.design) == (False, first.design)
    assert page.do("pin")["showsPinned"]
    page.change("forbidden", 9)
    comparison = page.change("forbidden", 4)["map"]["comparison"]
    assert comparison["heading"] == "Against the pinned design"
    assert f"+{third.objective - first.objective:,.0f}," in comparison["text"]
    assert f"+{third.objective - second.objective:,.0f}," in page.do("unpin")["map"]["comparison"]["text"]
    assert "no cost is compared" in page.change("costs", "none")["map"]["comparison"]["text"]


def test_a_corridor_that_is_taken_out_shows_what_goes_dark(client):
    Path("plan.toml").write_text("installed = [2, 6, 7, 9]\ncontrol_centre = 2\n")
    page = client(plan="plan.toml", costs="A")
    before = page.result.design
    state = page.change("out", (7, 8))
    assert labels(state)["dark without a new design"] == [7]
    assert state["marks"]["out"] == [IEEE14.corridor(7, 8)]
    assert 8 in page.result.design.pmus
    assert page.change("out", (7, 8), on=False)["map"]["outage"] is None
    assert page.result.design == before
    assert {(5, 6), (2, 5)} <= set(before.links)  # so bus 6 reaches the centre only through bus 5
    lost = check(Problem(IEEE14), Design([2, 7, 9])).unobserved
    assert (
        f"the control centre loses {len(lost)} buses"
        in page.change("out", (5, 6))["map"]["outage"]["fibreText"]
    )


def test_an_open_line_stays_open_while_another_is_out(client):
    Path("lines.csv").write_text("from,to,status\n1,2,1\n2,3,1\n3,4,1\n4,1,0\n")
    Path("plan.toml").write_text("installed = [1, 3]\n")
    page = client("lines.csv", open_lines="keep", plan="plan.toml")
    assert page.change("out", (3, 4))["map"]["outage"]["buses"] == [[3, "4"]]
    assert page.result.design.pmus == (1, 3, 4)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (("budget", "1,5"), "the budget must be one number"),
        (("budget", "nan"), "must be a number from 0"),
        (("pmu", "-1"), "must be a number from 0"),
        (("included_channels", "1.5"), "whole number"),
        (("observe", "1, 99"), "unknown bus 99"),
        (("observe", "min_kw = 1"), "did you mean min_kv"),
        (("observe", ","), "the scope is empty"),
        (("zib", "some"), "unknown ZIB rule"),
        (("plan", "other.toml"), "unknown change 'plan'"),
        (("forbidden", 8), "Not made: Forbid a PMU at 8. No design exists: even with a PMU at every bus"),
    ],
)
def test_a_bad_change_gives_its_reason_and_keeps_the_design(client, change, reason):
    page = client(costs="B")
    before, after = page.change("forbidden", 7), page.change(*change)
    assert reason in after["refusal"]
    kept = ("map", "settings", "marks", "command")
    assert [after[key] for key in kept] == [before[key] for key in kept]


def test_a_problem_without_a_design_can_be_mended_on_the_map(client):
    Path("plan.toml").write_text("forbidden = [1, 2, 5, 7, 8]\ninstalled = [9, 9]\n")
    page = client(plan="plan.toml")
    state = page.settled()
    assert (state["map"]["subtitle"], page.ask("/what-if.xlsx")[0]) == ("There is no design yet.", 409)
    assert "No design exists" in page.change("forbidden", 2, on=False)["refusal"]
    assert (page.change("forbidden", 7, on=False)["refusal"], page.result.objective) == ("", 3)


def test_what_a_file_fixes_cannot_be_changed(client, wams):
    Path("lines.csv").write_text("from,to,km,existing_fibre\n1,2,5,yes\n2,3,5,no\n")
    assert (
        "own file has existing fibre" in client("lines.csv", costs="A").change("no_fibre", (1, 2))["refusal"]
    )
    assert "fibre has no price" in client("lines.csv").change("existing_fibre", (2, 3))["refusal"]
    wams("export", "ieee14", "--out", "whole.wams")
    whole = client("whole.wams")
    assert ("is a whole problem" in whole.change("required", 1)["refusal"], whole.result.objective) == (
        True,
        4,
    )


def test_a_newer_change_replaces_a_solve_and_stop_keeps_the_best_so_far(client):
    page = client(
        "synthetic:3000:1", wait=False, costs="B", zib="sequential", channels=2
    )  # far from any proof
    page.send("required", 1)
    page.send("required", 2)
    while not (state := json.loads(page.ask("/state")[1]))["showsDraft"]:
        time.sleep(0.05)
    assert "Require a PMU at 1. Require a PMU at 2. best" in state["progress"]
    assert state["map"]["subtitle"].endswith("Status: the best so far, not proved; still solving.")
    state = page.do("stop")
    assert (len(page.session.state.steps), state["wasStopped"]) == (1, True)
    assert ({1, 2} <= set(page.result.design.pmus), "not proved" in state["map"]["subtitle"]) == (True, True)
    page.send("required", 3)
    assert page.do("undo")["marks"]["required"] == state["marks"]["required"]


@pytest.mark.parametrize("forbidden", [[7], [7, 8]], ids=["undone", "refused"])
def test_a_change_during_the_first_solve_can_be_taken_back(client, monkeypatch, forbidden):
    clicked, solve_job = threading.Event(), Session._solve
    monkeypatch.setattr(Session, "_solve", lambda *given: clicked.wait() and solve_job(*given))
    page = client(wait=False)
    for bus in forbidden:
        page.send("forbidden", bus)
    clicked.set()
    state = page.settled()
    if 8 in forbidden:
        assert state["refusal"].startswith("Not made: Forbid a PMU at 7; Forbid a PMU at 8. No design exists")
    else:
        assert state["canUndo"]
        state = page.do("undo")
    assert (state["marks"]["forbidden"], state["canUndo"], page.result.objective) == ([], False, 4)


def test_a_second_pmu_at_a_bus_is_not_called_no_change_in_pmus(client):
    page = client(channels=1, pmus_per_bus=2)
    assert "Buses with PMUs: " in page.change("required", 1)["map"]["comparison"]["text"]


def test_downloads(client):
    page = client(costs="A")
    page.change("required", 1)
    summary = dict(
        row[:2] for row in openpyxl.load_workbook(io.BytesIO(page.ask("/what-if.xlsx")[1])).active.values
    )
    assert summary["Total cost"] == pytest.approx(page.result.objective)
    saved = page.ask("/what-if.html")[1].decode()
    assert (f"Cost {page.result.objective:,.0f}" in saved, "secret" in saved) == (True, False)
    assert not list(Path().iterdir())


def test_only_requests_with_the_token_and_the_host_name_are_answered(client):
    page = client()
    Path("what-if.txt").write_text("private")
    change = {"key": "zib", "text": "sequential"}
    for path, body in (
        ("/", None),
        ("/state", None),
        ("/what-if.toml", None),
        ("/change", change),
        ("/x", None),
    ):
        for query in ("", "token=", "token=secre", "token=%C3%A9"):
            assert page.ask(path, body, query=query)[0] == 403
        for host in ("example.test:8123", "127.0.0.1:8124", "127.0.0.1", "localhost.example.test:8123", ""):
            assert page.ask(path, body, host=host)[0] == 403
    assert (page.settled()["settings"]["zib"], page.ask("/", host="localhost:8123")[0]) == ("none", 200)
    assert [page.ask(path)[0] for path in ("/what-if.txt", "/../what-if.txt", "/undo")] == [404, 404, 405]
    assert page.ask("/change", [1])[0] == 400
    page.ask("/change", {"key": "required", "index": -1})
    assert "no bus or corridor at position -1" in page.settled()["refusal"]


def test_a_port_that_cannot_be_had_is_refused(wams):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = wams("serve", "ieee14", "--port", taken.getsockname()[1])
    assert (done.status, "already in use; without --port" in done.err) == (2, True)
    assert wams("serve", "ieee14", "--port", 70_000).status == 2


@contextmanager
def served(*arguments):
    command = [sys.executable, "-m", "experiments", "serve", *arguments]
    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.send_signal(signal.SIGINT)
            errors = server.communicate(timeout=60)[1]
    assert (server.returncode, "Traceback" in errors) == (0, False)


@pytest.mark.slow
@pytest.mark.parametrize("device", [{}, PHONE], ids=["desktop", "phone"])
def test_a_meeting_in_a_browser(device, wams, ctrl_c, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with served("ieee14", "--costs", "A") as address, browser_page(address, **device) as page:
        assert address.startswith("http://127.0.0.1:")
        page.set_default_timeout(240_000)  # the solver may have to be compiled
        press = page.touchscreen.tap if device else page.mouse.click

        def wait_for(selector, text):
            page.locator(selector, has_text=text).wait_for()

        wait_for("#subtitle", "Cost 2,189,928")
        page.click("#pin")
        press(*place(page, IEEE14.node(9)))
        assert all(is_in_sight(page, each) for each in ("#card button", "#undo", "#map"))
        page.hover("#card >> text=Forbid")
        page.mouse.down()
        page.evaluate("send('pin')")  # news from the server must not swallow the click
        page.wait_for_timeout(200)
        page.mouse.up()
        forbidden = solve(Problem(IEEE14, costs="A", plan=Plan(forbidden=[9]))).objective
        wait_for("#outcome", f"Against the pinned design. Total cost: +{forbidden - 2_189_928:,.0f}")
        assert "PMU that went" in page.inner_text("#legend")
        page.click("#close")

        press(*(place(page, IEEE14.node(7)) + place(page, IEEE14.node(8))) / 2)
        page.click("#card >> text=Take out")
        wait_for("#dark", "With 7 to 8 out and no new design, 1 bus would go dark")
        wait_for("#outcome", "Against")
        assert page.evaluate("byId('news').scrollHeight <= byId('news').clientHeight + 1")
        page.click("#in")
        shown = ("#subtitle", "#news", "#card", "#command")
        before = [page.inner_text(each) for each in shown], page.evaluate("view.scale")
        page.reload()
        wait_for("#dark", "With 7 to 8 out")
        assert ([page.inner_text(each) for each in shown], page.evaluate("view.scale")) == before
        page.click("#close")

        page.fill("#set-budget", "a lot")
        page.locator("#command").scroll_into_view_if_needed()
        page.press("#set-budget", "Enter")
        wait_for("#refusal", "not 'a lot'")
        assert is_in_sight(page, "#refusal")
        assert (page.inner_text("#subtitle"), page.input_value("#set-budget")) == (before[0][0], "")
        page.select_option("#set-zib", "sequential")
        wait_for("#command", "--zib sequential")
        with page.expect_download() as download:
            page.click("#get-toml")
        download.value.save_as(download.value.suggested_filename)
        again = wams(*shlex.split(page.inner_text("#command"))[1:], "--json").json
        assert page.inner_text("#subtitle").startswith(f"Cost {again['objective']:,.0f}")

        page.click("#undo")
        page.click("#undo")
        wait_for("#subtitle", f"Cost {forbidden:,.0f}")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
