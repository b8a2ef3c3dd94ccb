"""What the well-known solvers call their options."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple


class Dialect(NamedTuple):
    """The names of one solver's options. A name is empty if the solver has no such option."""

    interfaces: tuple[str, ...] = ()  # Pyomo's names for the solver, the preferred one first
    exact: Mapping[str, Any] = {}  # by default most solvers stop at a gap of 1e-4, and call that optimal
    time_limit: str = ""
    threads: str = ""
    seed: str = ""
    fixed_gap: float = 0.0  # a relative gap that no option removes
    whole_seconds: bool = False

    def options(self, seconds: float, threads: int, seed: int) -> dict[str, Any]:
        options = dict(self.exact)
        if seconds < math.inf:
            seconds = min(max(seconds, 0.01), 1e6)
            options[self.time_limit] = math.ceil(seconds) if self.whole_seconds else seconds
        if self.threads:
            options[self.threads] = threads
        if seed:
            options[self.seed] = seed % 2_000_000_000  # Gurobi and CPLEX take none much larger
        return options


DIALECTS = {
    "highs": Dialect(
        ("highs",), {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0}, "time_limit", "threads", "random_seed"
    ),
    "gurobi": Dialect(
        ("gurobi_direct", "gurobi"),
        {"MIPGap": 0.0, "MIPGapAbs": 0.0, "IntFeasTol": 1e-9},
        "TimeLimit",
        "Threads",
        "Seed",
    ),
    "cplex": Dialect(
        ("cplex_direct", "cplex"),
        {"mip_tolerances_mipgap": 0.0, "mip_tolerances_absmipgap": 0.0, "mip_tolerances_integrality": 0.0},
        "timelimit",
        "threads",
        "randomseed",
    ),
    "xpress": Dialect(
        ("xpress_direct",),
        {"miprelstop": 0.0, "mipabsstop": 0.0, "miprelcutoff": 0.0, "mipaddcutoff": -1e-7},
        "timelimit",
        "threads",
        "randomseed",
    ),
    "scip": Dialect(
        ("scip_direct", "scip"),
        {"limits/gap": 0.0, "limits/absgap": 0.0},
        "limits/time",
        seed="randomization/randomseedshift",
    ),
    # By default CBC ignores solutions that gain less than 1e-5, and counts processor time.
    "cbc": Dialect(
        ("cbc",),
        {"ratioGap": 0.0, "allowableGap": 0.0, "increment": 1e-7, "timeMode": "elapsed"},
        "seconds",
        "threads",
        "randomCbcSeed",
    ),
    "glpk": Dialect(("glpk",), {"mipgap": 0.0}, "tmlim", fixed_gap=1e-7, whole_seconds=True),
}


def dialect_of(name: str) -> Dialect | None:
    """Pyomo has several names for one solver, such as gurobi, gurobi_persistent and appsi_gurobi."""
    return DIALECTS.get(name.casefold().removeprefix("appsi_").partition("_")[0])
