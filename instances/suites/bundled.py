"""The bundled suites."""

import logging
from pathlib import Path

from instances.bundled import BUNDLED, data_table
from instances.cases import STAND_IN, case_files, require_cases
from instances.instance import Instance
from instances.known.published import instance_of, published_designs, published_totals
from instances.known.reference import reference_optima, reference_variants
from instances.suites.files import read_suite
from instances.suites.suite import Suite
from wams.errors import choose, missing_extra


def _ieee() -> Suite:
    instances = [Instance(grid, costs=costs, contingency="none") for grid in BUNDLED for costs in (None, "A")]
    instances += [
        Instance(grid, contingency=kind) for grid in BUNDLED for kind in ("pmu-loss", "branch-outage")
    ]
    instances += [design.instance for design in published_designs()]
    ordered = sorted(
        dict.fromkeys(instances), key=lambda each: (list(BUNDLED).index(each.grid), each.costs or "")
    )
    return Suite(
        "ieee",
        tuple(ordered),
        ("exact", "ilp", "vns", "vns-paper"),
        time_limit=4,
        iterations=5_000,
        time_limit_of={"ilp": 90},  # several times what its slowest runs need
    )


def _paper() -> Suite:
    instances = dict.fromkeys(row.instance for row in published_designs() + published_totals())
    if not case_files():
        hint = missing_extra(f"{STAND_IN}, the stand-in for the Brazilian grid,", "cases")
        logging.getLogger("wams").warning("Skipping some rows: %s", hint)
    kept = tuple(each for each in instances if each.grid != STAND_IN or case_files())
    return Suite(
        "paper", kept, ("exact", "vns-paper", "two-phase"), time_limit=120, iterations=5_000, is_audit=True
    )


def _large() -> Suite:
    require_cases("the suite large")
    instances = [each for each in reference_optima() if each.grid not in BUNDLED]
    instances += [
        Instance(grid, costs="A", contingency="none")
        for grid in ("case2869pegase", "case9241pegase", "case13659pegase")
    ]
    instances += [
        Instance(grid, costs="B", zib="sequential", contingency=kind)
        for grid in ("case_ACTIVSg500", "case2383wp")
        for kind in ("none", "pmu-loss")
    ]
    return Suite(
        "large",
        tuple(sorted(instances, key=lambda each: each.grid)),
        ("exact", "vns", "vns-paper"),
        seeds=1,
        time_limit=60,
        iterations=20_000,
    )


def _variants() -> Suite:
    instances = [each for grid in BUNDLED for each in reference_variants() if each.grid == grid]
    return Suite(
        "variants", tuple(instances), ("exact", "ilp", "vns"), seeds=3, time_limit=10, iterations=5_000
    )


def _formulations() -> Suite:
    grids = [grid for grid in BUNDLED if grid != "ieee300"]  # its multiflow is above the limit on size
    instances = [Instance(grid, costs=costs, contingency="none") for grid in grids for costs in "AB"]
    methods = ("ilp", "ilp-mtz", "ilp-multiflow", "exact")
    return Suite("formulations", tuple(instances), methods, seeds=1, time_limit=10)


def hard_instances() -> tuple[Instance, ...]:
    return tuple(map(instance_of, data_table("hard.csv")))


def _hard() -> Suite:
    require_cases("the suite hard")
    return Suite("hard", hard_instances(), ("exact", "vns"), seeds=1, time_limit=10)


BUNDLED_SUITES = {
    "ieee": _ieee,
    "paper": _paper,
    "large": _large,
    "variants": _variants,
    "hard": _hard,
    "formulations": _formulations,
}


def load_suite(name: str) -> Suite:
    if Path(name).suffix:
        return read_suite(Path(name))
    return BUNDLED_SUITES[choose("suite", name, BUNDLED_SUITES)]()
