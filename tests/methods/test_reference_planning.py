import pytest

from experiments import solve
from instances.known.reference import reference_planning

SMALL = {
    each: values
    for each, values in reference_planning().items()
    if each.grid in ("ieee14", "ieee30", "ieee39", "ieee57")
}


@pytest.mark.parametrize("instance", SMALL, ids=lambda instance: instance.name)
def test_exact(instance):
    optimum, weight = SMALL[instance]
    result = solve(instance.load())
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=0.51))
    assert weight in (None, result.observed_weight)
