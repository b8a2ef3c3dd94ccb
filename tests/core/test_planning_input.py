import math

import pytest

from instances import load_grid
from wams import Costs, InputError, Plan, Problem


@pytest.mark.parametrize(
    ("options", "plan", "cause"),
    [
        *(({"budget": bad}, {}, "`budget`") for bad in (-1, math.nan, math.inf, "5", True, [1, 2])),
        *(({"substations": bad}, {}, "substations") for bad in ("lines", True, 3, ["file"])),
        *(({"fibre": bad, "costs": "B"}, {}, "kind of fibre") for bad in ("mesh", None)),
        ({"fibre": "ring"}, {}, "needs a price for fibre"),
        ({"substations": "file"}, {}, "names no substations"),
        ({"substations": "transformers"}, {"substations": {"a": [1, 2]}}, "drop one"),
        ({}, {"substations": {"a": [1, 2], "b": [2, 3]}}, "bus 2 in two substations"),
        ({}, {"substations": {"a": [1, 99]}}, "99"),
        ({}, {"substations": {"a": 1}}, "substations"),
        ({}, {"substations": {"a": []}}, "substation a has no buses"),
        ({}, {"substations": [[1, 2]]}, "substations"),
        ({"budget": 2}, {"weights": {99: 1}}, "99"),
        ({"budget": 2}, {"weights": [1, 2]}, "weights"),
        *(({"budget": 2}, {"weights": {1: bad}}, "weight of bus 1") for bad in (-1, math.nan, "2", None)),
    ],
)
def test_bad_input_names_its_cause(options, plan, cause):
    with pytest.raises(InputError, match=cause):
        Problem(load_grid("ieee14"), plan=Plan(**plan), **options)


def test_a_site_cannot_have_a_negative_price():
    with pytest.raises(InputError, match="site"):
        Costs(site=-1)


def test_a_plan_adds_to_the_fibre_in_the_grids_file(tmp_path):
    (tmp_path / "lines.csv").write_text("from,to,km,existing fibre\n1,2,5,yes\n2,3,5,\n3,4,5,\n")
    problem = Problem(load_grid(tmp_path / "lines.csv"), costs="A", plan=Plan(existing_fibre=[(2, 3)]))
    assert problem.link_price.tolist() == [0, 0, 50_000]
    assert problem.replace(plan=problem.plan).link_price.tolist() == [0, 0, 50_000]
