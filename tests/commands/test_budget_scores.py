"""Under a budget, a sweep scores the observed weight first and the cost second."""

import pytest

from experiments.report.comparison import by_instance
from experiments.report.frame import results_frame
from experiments.report.scores import Scores
from experiments.store import Run
from instances.instance import Instance

SHARED = {"instance": Instance("ieee14", budget="9"), "buses": 14, "problem": "", "seed": 0}


def run(method, status, weight, cost, **claims):
    outcome = {"method": method, "status": status, "observed_weight": weight, "objective": cost}
    return Run(**SHARED, **outcome, **claims, limits={}, versions={}, hardware={})


PROOF = run("exact", "optimal", 10, 5, weight_bound=10, bound=5)


@pytest.mark.parametrize(
    ("other", "gap", "hit", "fault"),
    [
        (run("my:f", "feasible", 10, 5), 0, True, ""),
        (run("my:f", "feasible", 10, 6), 0, False, ""),
        (run("my:f", "feasible", 8, 2), pytest.approx(0.2), False, ""),
        (run("my:f", "feasible", 8, 5), pytest.approx(0.2), False, ""),
        (run("my:f", "optimal", 8, 2), None, False, "false claim"),
        (run("my:f", "optimal", 10, 6), None, False, "false claim"),
        (run("my:f", "feasible", 8, 2, weight_bound=9), None, False, "false claim"),
        (run("my:f", "infeasible", None, None), None, False, "false claim"),
    ],
)
def test_against_a_proof(other, gap, hit, fault):
    scores = Scores([PROOF, other])
    first, second = scores.runs
    assert (first.status, scores.is_hit(first), scores.contradictions) == ("optimal", True, [])
    assert (scores.gap(second), scores.is_hit(second), second.fault) == (gap, hit, fault)


def test_an_open_weight_gives_no_hit():
    scores = Scores([run("exact", "feasible", 8, 6, weight_bound=10, bound=6), run("my:f", "optimal", 9, 3)])
    assert [(each.status, each.fault) for each in scores.runs] == [("feasible", "")] * 2
    assert by_instance(scores, results_frame(scores)).rows[1][2:8] == ["<=10", "9", "9", "-", "10.00%", "-"]


def test_a_heavier_design_contradicts_a_proof():
    scores = Scores([PROOF, run("my:f", "feasible", 11, 9)])
    assert "observes 11, above the proved 10" in scores.contradictions[0]
    assert scores.runs[0].fault == "false claim"


@pytest.mark.parametrize(("bound", "gap"), [(4, 0.25), (None, None)])
def test_an_open_cost_gives_no_gap_of_zero(bound, gap):
    scores = Scores([run("exact", "feasible", 10, 5, weight_bound=10, bound=bound)])
    assert scores.gap(scores.runs[0]) == gap
