from dataclasses import replace

import pytest

from experiments import solve
from instances.known.reference import reference_requirements


@pytest.mark.parametrize("row", reference_requirements(), ids=lambda row: f"{row.kind} {row.instance.name}")
def test_exact(row, tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text(row.plan)
    result = solve(replace(row.instance, plan=str(path)).load())
    assert (result.status, result.objective) == ("optimal", pytest.approx(row.optimum, abs=0.51))
