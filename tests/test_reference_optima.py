import pytest

from experiments import solve
from instances.reference import reference_optima

IEEE = {instance: value for instance, value in reference_optima().items() if instance.grid.startswith("ieee")}


def rows(wanted):
    return [pytest.param(each, value, id=each.name) for each, value in IEEE.items() if wanted(each)]


def quick(instance):
    return not instance.costs or instance.grid in ("ieee14", "ieee24")


@pytest.mark.parametrize(("instance", "optimum"), rows(quick))
def test_ilp(instance, optimum):
    result = solve(instance.load(), "ilp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=0.51))


def test_ilp_reports_a_design_and_a_bound_at_its_time_limit():
    ((instance, optimum),) = (row.values for row in rows(lambda each: each.name == "ieee300 B"))
    result = solve(instance.load(), "ilp", time_limit=2)
    assert result.status == "feasible"
    assert (result.bound or 0) <= optimum <= result.objective + 0.5
