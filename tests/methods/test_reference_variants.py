import pytest

from experiments import solve
from instances.known.reference import reference_variants

IEEE = {each: values for each, values in reference_variants().items() if each.grid.startswith("ieee")}


@pytest.mark.parametrize("instance", IEEE, ids=lambda instance: instance.name)
def test_exact(instance):
    optimum, sori = IEEE[instance]
    result = solve(instance.load())
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=0.51))
    assert sori in (None, result.sori)
