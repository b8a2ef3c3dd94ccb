"""The status line says how to stop a solve whose end is far off."""

import sys

import pytest

from experiments import progress
from experiments.progress import STOP_HINT, SolveStatus
from wams import Progress


def first_hint(monkeypatch, points, has_budget=False, time_limit=None):
    """The second at which the hint appears. `points` gives (objective, bound) for some seconds."""
    second = 0
    monkeypatch.setattr(progress, "now", lambda: 1000.0 + second)
    status, hinted = SolveStatus(has_budget, time_limit), []
    for second in range(50):
        if second in points:
            status.note(Progress(second, *points[second]))
        hinted.append(STOP_HINT in status.text())
    assert hinted == sorted(hinted)  # once there, it stays
    return hinted.index(True) if any(hinted) else None


@pytest.mark.parametrize(
    ("points", "options", "second"),
    [
        ({0: (100, 90)}, {}, 10),
        ({0: (100, 90), 20: (100, 99.9)}, {}, 10),
        ({t: (100, 90 + t / 100) for t in range(50)}, {}, 10),
        ({t: (100, 90 + t / 5) for t in range(50)}, {}, None),
        ({0: (100, 50), 15: (100, 99), 5: (100, 90)}, {}, 25),
        ({0: (None, 90)}, {}, None),
        ({0: (100, None)}, {}, 10),
        ({0: (100, 100)}, {"has_budget": True}, 10),
        ({0: (100, 90)}, {"time_limit": 60}, None),
        ({0: (100, 90)}, {"time_limit": 3600}, 10),
    ],
)
def test_when_the_hint_appears(monkeypatch, points, options, second):
    assert first_hint(monkeypatch, points, **options) == second


def test_a_terminal_shows_the_hint_of_a_stalled_solve(wams, monkeypatch):
    monkeypatch.setattr(SolveStatus, "_end_is_far", lambda _: True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    done = wams("solve", "ieee14")
    assert "best 4  bound 4" in done.err and STOP_HINT in done.err
    assert "optimal" in done.out and STOP_HINT not in done.out
