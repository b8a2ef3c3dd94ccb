"""A bundled suite may give a method limits of its own."""

import pytest

from experiments.runner.tasks import plan_tasks
from instances.suites.bundled import load_suite


def limits_on(instance, time_limit=None, iterations=None):
    tasks = plan_tasks(load_suite("ieee").overridden("ILP,vns,vns-paper", 1, time_limit, iterations))
    return [
        (task.limits.time_limit, task.limits.iterations) for task in tasks if task.instance.name == instance
    ]


def test_a_method_gets_its_own_limits():
    assert limits_on("ieee300 A") == [(90, 5_000), (4, 5_000), (4, 5_000)]


def test_a_limit_on_the_command_line_is_for_every_method():
    assert limits_on("ieee300 A", time_limit=1) == [(1, 5_000), (1, 5_000), (1, 5_000)]
    assert limits_on("ieee300 A", iterations=7) == [(90, 7), (4, 7), (4, 7)]


@pytest.mark.parametrize("name", ["ieee", "variants"])
def test_all_heuristics_get_the_same_limits(name):
    suite = load_suite(name)
    assert suite.limits("mine:solve", 0) == suite.limits("vns", 0) == suite.limits("vns-paper", 0)
