"""The judge on streams of designs, with the times given."""

import random
from dataclasses import replace

import pytest

from experiments.runner.judge import judge
from experiments.runner.tasks import Task
from instances.instance import Instance
from wams import Limits, cheapest_tree, check, connect, solve
from wams.problems.fingerprint import fingerprint

EVERYWHERE, FIVE, BEST, BLIND = list(range(1, 15)), [1, 2, 6, 7, 9], [2, 6, 7, 9], [2]


def task(method="mine:solve", **options):
    instance = Instance("ieee14", **options)
    problem = instance.load()
    return Task(instance, problem, fingerprint(problem), method, "", Limits(time_limit=1))


def history(run):
    return [*(step[:2] for step in run.earlier), (run.found_after, run.objective)]


def test_only_valid_improvements_count():
    designs = [(0.1, BLIND, None), (0.2, EVERYWHERE, None), (0.3, [99], None), (0.4, BEST, None)]
    run = judge(task(), {"seconds": 1, "designs": [*designs, (0.5, FIVE, None), (0.6, BEST, None)]})
    assert history(run) == [point[:2] for point in run.trace] == [(0.2, 14), (0.4, 4)]
    assert (run.status, run.fault, list(run.pmus)) == ("feasible", "", BEST)
    assert run.message == "the check refused 2 designs reported on the way"


def test_a_stream_without_a_valid_design():
    assert judge(task(), {"seconds": 1, "designs": [(0.1, BLIND, None)]}).fault == "invalid design"
    empty = judge(task(), {"seconds": 1, "designs": []})
    assert (empty.status, empty.fault) == ("unknown", "")


def test_the_best_of_a_flood_is_found():
    draw = random.Random(0)
    flood = [(i / 5000, draw.sample(EVERYWHERE, draw.randint(8, 13)), None) for i in range(1, 5000)]
    flood[77] = (flood[77][0], BEST, None)
    run = judge(task(), {"seconds": 1, "designs": flood})
    assert (run.objective, run.found_after) == (4, 78 / 5000)


@pytest.mark.parametrize(("seconds", "cost", "late"), [(1.09, 4, False), (1.11, 5, True), (2.7, 5, True)])
def test_a_late_run_is_scored_by_what_it_had_in_time(seconds, cost, late):
    claim = {"seconds": seconds, "status": "optimal", "pmus": BEST, "links": []}
    run = judge(task(), claim | {"designs": [(0.5, FIVE, None), (seconds, BEST, None)]})
    assert (run.objective, run.late, run.fault, run.status == "optimal") == (cost, late, "", not late)
    assert judge(task(), claim).fault == ("overrun" if late else "")


def test_bare_pmus_get_the_cheapest_fibre_and_so_can_all():
    priced = task(costs="A")
    cheapest = check(priced.problem, cheapest_tree(priced.problem, FIVE)).objective
    bare = judge(priced, {"seconds": 1, "designs": [(0.1, EVERYWHERE, None), (0.2, FIVE, None)]})
    assert (history(bare)[1], "gave only its PMUs" in bare.message) == ((0.2, cheapest), True)
    wasteful = {"seconds": 1, "pmus": FIVE, "links": connect(priced.problem, EVERYWHERE).links}
    assert judge(priced, wasteful).objective > cheapest
    assert judge(replace(priced, same_completion=True), wasteful).objective == cheapest


def test_solve_checks_the_placements_that_a_function_reports():
    def mine(problem, limits):
        pmus = list(EVERYWHERE)
        limits.on_progress(pmus)
        pmus[:] = BLIND
        limits.on_progress(pmus)
        limits.on_progress([bus in FIVE for bus in EVERYWHERE])
        return BEST

    assert [point.objective for point in solve(task().problem, mine).trace] == [14, 5, 4]
