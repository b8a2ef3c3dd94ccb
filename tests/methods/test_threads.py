import threading

import pytest

from experiments import solve
from heuristics.vns import search as vns
from instances import load_grid
from wams import InputError, Problem

OPTIMUM = 72_076_216


@pytest.fixture(scope="module")
def problem():
    return Problem(load_grid("ieee300"), costs="B", zib="sequential", contingency="pmu-loss")


@pytest.fixture
def searching_threads(monkeypatch):
    """The threads on which a VNS has run."""
    threads, run = set(), vns.Improver.run

    def noted(*arguments):
        threads.add(threading.current_thread())
        return run(*arguments)

    monkeypatch.setattr(vns, "_HEAD_START_SECONDS", 0)
    monkeypatch.setattr(vns.Improver, "run", noted)
    return threads


@pytest.mark.parametrize("method", ["exact", "vns"])
def test_a_second_thread_searches_and_then_ends(problem, searching_threads, method):
    result = solve(problem, method, threads=2, iterations=2_000 if method == "vns" else None)
    if method == "exact":
        assert (result.status, round(result.objective)) == ("optimal", OPTIMUM)
    assert OPTIMUM <= round(result.objective) <= 1.02 * OPTIMUM
    (helper,) = searching_threads - {threading.current_thread()}
    assert not helper.is_alive()


@pytest.mark.parametrize("method", ["ilp", "ilp-cbc", "vns-paper", "two-phase"])
def test_other_methods_refuse_threads(problem, method):
    with pytest.raises(InputError, match=f"{method} does not handle `threads`"):
        solve(problem, method, threads=2)
