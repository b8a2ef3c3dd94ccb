"""Suites: lists of problems, with the methods and limits to run them under."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from instances.bundled import BUNDLED
from instances.cases import STAND_IN, case_files
from instances.instance import Instance
from instances.published import published_designs, published_totals
from instances.reference import reference_optima
from wams.errors import InputError, choose, missing_extra
from wams.result import Limits

EVERY_METHOD = "*"
_QUICK = {"vns": 1_000, "vns-paper": 5_000}  # iterations


@dataclass(frozen=True)
class Suite:
    name: str
    instances: tuple[Instance, ...]
    methods: tuple[str, ...]
    seeds: int = 5
    time_limit: float | None = None
    iterations: Mapping[str, int] = field(default_factory=dict)  # by method

    def __post_init__(self) -> None:
        for method in self.methods:
            self.limits(method)
        if self.seeds < 1:
            raise InputError(f"the number of seeds must be 1 or more, not {self.seeds}")
        if not self.methods:
            raise InputError("the list of methods is empty")

    def limits(self, method: str, seed: int = 0) -> Limits:
        iterations = self.iterations.get(method, self.iterations.get(EVERY_METHOD))
        return Limits(time_limit=self.time_limit, iterations=iterations, seed=seed)

    def overridden(
        self, methods: str | None, seeds: int | None, time_limit: float | None, iterations: int | None
    ) -> "Suite":
        """The suite with whichever settings the command line gives."""
        names = [name.strip() for name in (methods or "").split(",") if name.strip()]
        return replace(
            self,
            methods=self.methods if methods is None else tuple(names),
            seeds=self.seeds if seeds is None else seeds,
            time_limit=self.time_limit if time_limit is None else time_limit,
            iterations=self.iterations if iterations is None else {EVERY_METHOD: iterations},
        )


def _ieee() -> Suite:
    instances = [Instance(grid, costs, contingency="none") for grid in BUNDLED for costs in (None, "A")]
    instances += [
        Instance(grid, contingency=kind) for grid in BUNDLED for kind in ("pmu-loss", "branch-outage")
    ]
    instances += [design.instance for design in published_designs()]
    ordered = sorted(
        dict.fromkeys(instances), key=lambda each: (list(BUNDLED).index(each.grid), each.costs or "")
    )
    return Suite(
        "ieee", tuple(ordered), ("exact", "ilp", "vns", "vns-paper"), time_limit=4, iterations=_QUICK
    )


def _paper() -> Suite:
    instances = dict.fromkeys(row.instance for row in published_designs() + published_totals())
    if not case_files():
        hint = missing_extra(f"{STAND_IN}, the stand-in for the Brazilian grid,", "cases")
        logging.getLogger("wams").warning("Skipping some rows: %s", hint)
    kept = tuple(each for each in instances if each.grid != STAND_IN or case_files())
    return Suite("paper", kept, ("exact", "vns-paper", "two-phase"), time_limit=120, iterations=_QUICK)


def _large() -> Suite:
    if not case_files():
        raise missing_extra("the suite large", "cases")
    instances = [each for each in reference_optima() if each.grid not in BUNDLED]
    instances += [
        Instance(grid, "A", contingency="none")
        for grid in ("case2869pegase", "case9241pegase", "case13659pegase")
    ]
    instances += [
        Instance(grid, "B", "sequential", kind)
        for grid in ("case_ACTIVSg500", "case2383wp")
        for kind in ("none", "pmu-loss")
    ]
    return Suite(
        "large",
        tuple(sorted(instances, key=lambda each: each.grid)),
        ("exact", "vns", "vns-paper"),
        seeds=1,
        time_limit=60,
        iterations={"vns": 20_000, "vns-paper": 5_000},
    )


_BUNDLED_SUITES = {"ieee": _ieee, "paper": _paper, "large": _large}


def load_suite(name: str) -> Suite:
    return _BUNDLED_SUITES[choose("suite", name, _BUNDLED_SUITES)]()
