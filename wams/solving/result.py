"""What every method takes beside a problem, and what it returns."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, Literal, NamedTuple

import numpy as np

from wams.arrays import Mask
from wams.checker.verdict import Verdict
from wams.checker.weak_points import WeakPoints
from wams.designs.design import Design
from wams.designs.pricing import Bill, total_fields
from wams.errors import InputError, counted, listed
from wams.ids import BusId, Corridor
from wams.solving.planning import Reason, Stage
from wams.writing.display import Displayed, Fields, cut_off_text, with_count
from wams.writing.formatting import gap_percent, number

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

OPTIMALITY_TOLERANCE = 1e-9
WEIGHT_ROUNDING = 1e-15  # relative; weights are added up exactly, so only 0.1 + 0.2 against 0.3 needs this
GIVEN_MODEL = "model"  # the method of a result whose status is about a model that the user gave
# The fields of a result in which an exact method describes its model and its search.
MODEL_FIGURES = ("lp_bound", "nodes", "rows", "columns")


def proves_optimal(bound: float, objective: float) -> bool:
    """Whether `bound` proves `objective` optimal."""
    return objective < math.inf and bound >= objective - OPTIMALITY_TOLERANCE * abs(objective)


def outweighs(weight: float, other: float, rounding: float = WEIGHT_ROUNDING) -> bool:
    return weight > other * (1 + rounding)


class Progress(NamedTuple):
    """The best objective and bound at one moment of a run.

    Attributes:
        seconds: Since the run began.
        objective: The cost of the best design so far, or None.
        bound: No design costs less than this. None if nothing is proved.
    """

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective."""
        if self.objective is None or self.bound is None:
            return None
        return 0.0 if proves_optimal(self.bound, self.objective) else 1 - self.bound / self.objective


class Found(Progress):
    """The progress that a new design makes. `design` builds it on demand, so the run loses no time."""

    design: Callable[[], Design] | None = None


def _go_on(_: object) -> None:
    """A method may report progress whether or not anybody listens."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    """When a method stops. A heuristic runs until a limit is reached, or stops by itself if there is none.

    Args:
        time_limit: In seconds, above 0.
        iterations: The most iterations of a heuristic, 0 or more.
        seed: Of the random choices, from 0 to 2**31 - 1.
        threads: From 1 to 64. With more than one, `exact` and `vns` run a VNS on each further thread.
        alternatives: A number N asks for the N cheapest placements of which none contains an earlier one.
            "all" asks for every optimal placement of a problem without fibre.
        on_progress: Called with a `Progress` at each better design or bound. It ends the run by returning
            True. A method of your own calls it with each better placement or `Design`.
        solver: For `ilp`, a solver that Pyomo finds, such as "gurobi" or "glpk". It gets the `threads`.
    """

    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    threads: int = 1
    alternatives: int | Literal["all"] | None = None
    on_progress: Callable[[Any], bool | None] = field(default=_go_on, compare=False, repr=False)
    solver: str | None = None

    def __post_init__(self) -> None:
        if self.solver is not None and not (isinstance(self.solver, str) and self.solver.strip()):
            raise InputError(f"`solver` must be a name such as gurobi or glpk, not {self.solver!r}")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {self.time_limit}")
        if self.time_limit == math.inf:
            object.__setattr__(self, "time_limit", None)
        if self.on_progress is None:
            object.__setattr__(self, "on_progress", _go_on)
        if self.iterations is not None and self.iterations < 0:
            raise InputError(f"the iteration limit must be 0 or more, not {self.iterations}")
        if self.threads not in range(1, 65):
            raise InputError(f"`threads` must be from 1 to 64, not {self.threads}")
        if self.alternatives not in (None, "all"):
            if self.alternatives not in range(1, 10_001) or isinstance(self.alternatives, bool):
                raise InputError(
                    f"`alternatives` must be from 1 to 10,000, or all, not {self.alternatives!r}"
                )
            object.__setattr__(self, "alternatives", int(self.alternatives))  # it may be NumPy's, or 2.0
        if not 0 <= self.seed < 2**31:
            raise InputError(f"the seed must be from 0 to {2**31 - 1}, not {self.seed}")


@dataclass(frozen=True, eq=False)
class Placements:
    """Optimal placements, each of which has passed the checker. Iterating gives each as a tuple of buses.

    Attributes:
        buses: The grid's buses.
        matrix: A row for each placement, and a column for each bus: True where it has a PMU.
        incomplete: Why the list may lack some, or empty if it has them all.
    """

    buses: tuple[BusId, ...]
    matrix: Mask
    incomplete: str = ""

    def __len__(self) -> int:
        return len(self.matrix)

    def __iter__(self) -> Iterator[tuple[BusId, ...]]:
        return (tuple(compress(self.buses, row.tolist())) for row in self.matrix)

    @property
    def in_all(self) -> tuple[BusId, ...]:
        """The buses that have a PMU in every placement of the list."""
        return tuple(compress(self.buses, np.atleast_1d(self.matrix.all(axis=0))))

    @property
    def in_none(self) -> tuple[BusId, ...]:
        return tuple(compress(self.buses, np.atleast_1d(~self.matrix.any(axis=0))))


@dataclass(frozen=True, kw_only=True)
class Result(Displayed):
    """What a method returns.

    Attributes:
        status: "optimal" if the design is proved to be the cheapest, "feasible" if it is not, "infeasible"
            if no design exists, and "unknown" if the run ended with neither a design nor a proof.
        design: It has passed the checker. None if there is none.
        objective: Its cost, or without prices its number of new PMUs.
        bound: No design costs less than this. None if the method proves nothing.
        bill: The cost, item by item.
        method, seed: What made the design.
        seconds: How long that took, with the final check but without compiling.
        trace: The objective and bound at each improvement.
        message: Why there is no design or no proof, or what wams added to a user's PMUs.
        sori: The design's redundancy: the sum over buses of the PMUs that see each directly.
        alternatives: If they were asked for, further results, the cheapest first. This one's design opens the
            list.
        optimal_placements: If all were asked for, those that were found.
        observed_weight: The weight of the buses that are observed in every scenario.
        weight_bound: Under a budget, no design observes more than this.
        unobserved: Under a budget, the buses that do not count.
        exposed_links: The links of a ring that lie on no loop, because the grid has no other route.
        cut_off: The PMUs that cannot reach the control centre.
        why: If it was asked for, a `Reason` for each new PMU.
        stages: If they were asked for, the build order.
        stages_proved: Whether no other order of this design observes more weight along the way.
        weak_points: If they were asked for, the buses lost with each link, switch and site.
        interrupted: Whether Ctrl-C ended the run.
        lp_bound: For an exact method, the bound of its model's LP relaxation; for `exact`, after the cuts at
            the root. None under a budget.
        nodes: The nodes of branch and bound that an exact method searched, with the roots.
        rows, columns: The size of its model.
        problem_key: A digest of the problem that was solved, so that the result is never shown with another.
    """

    status: Status
    design: Design | None = None
    objective: float | None = None
    bound: float | None = None
    bill: Bill | None = None
    method: str = ""
    seed: int = 0
    seconds: float = 0.0
    trace: tuple[Progress, ...] = field(default=(), repr=False)
    message: str = ""
    interrupted: bool = False
    sori: int | None = None
    observed_weight: float | None = None
    weight_bound: float | None = None
    unobserved: tuple[BusId, ...] = field(default=(), repr=False)
    exposed_links: tuple[Corridor, ...] = field(default=(), repr=False)
    cut_off: tuple[BusId, ...] = field(default=(), repr=False)
    alternatives: tuple["Result", ...] = field(default=(), repr=False)
    optimal_placements: Placements | None = field(default=None, repr=False)
    why: tuple[Reason, ...] | None = field(default=None, repr=False)
    stages: tuple[Stage, ...] = field(default=(), repr=False)
    stages_proved: bool = field(default=False, repr=False)
    weak_points: WeakPoints | None = field(default=None, repr=False)
    lp_bound: float | None = field(default=None, repr=False)
    nodes: int | None = field(default=None, repr=False)
    rows: int | None = field(default=None, repr=False)
    columns: int | None = field(default=None, repr=False)
    problem_key: str = field(default="", repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """(objective - bound) / objective.

        Under a budget, the share of `weight_bound` that is not observed, and once that is 0, the cost's gap.
        It is then 0 only if the design is optimal.
        """
        cost_gap = Progress(self.seconds, self.objective, self.bound).gap
        if self.weight_gap is None:  # a bound on the cost says nothing while more may be observed
            return None if self.unobserved and self.status != "optimal" else cost_gap
        return self.weight_gap or cost_gap or (0.0 if self.status == "optimal" else None)

    @property
    def weight_gap(self) -> float | None:
        """Under a budget, the share of `weight_bound` that is not observed."""
        if self.weight_bound is None or self.observed_weight is None:
            return None
        is_open = outweighs(self.weight_bound, self.observed_weight)
        return 1 - self.observed_weight / self.weight_bound if is_open else 0.0

    def __repr__(self) -> str:
        if self.design is None:
            return f"<Result {self.status}: {self.message}>" if self.message else f"<Result {self.status}>"
        parts = [
            counted(self.bill.devices if self.bill else len(self.design.pmus), "PMU"),
            counted(len(self.design.links + self.design.telecom_links + self.design.backhauls), "link"),
        ]
        return f"<Result {self.status}: objective {number(self.objective)}, {', '.join(parts)}>"

    def _fields(self) -> Fields:
        fields: Fields = [("Status", self.status)]
        if self.bill is not None and self.objective is not None:
            fields += total_fields("Objective", self.bill)
        elif self.objective is not None:
            fields.append(("Objective", number(self.objective)))
        if self.status != "optimal" and self.gap is not None:
            fields.append(("Gap", gap_percent(self.gap, 3)))
        if self.design:
            fields += self.design._fields()
        if self.unobserved:
            fields.append(("Unobserved", with_count(self.unobserved, listed(self.unobserved))))
        if self.cut_off:
            fields.append(("Warning", cut_off_text(self.cut_off)))
        if self.stages:
            fields.append(("Stages", "; ".join(number(stage.cost) for stage in self.stages)))
        if self.why:
            extras = [f"{each.bus}: {_extra_text(each)}" for each in self.why]
            fields.append(("Why", f"the extra cost without the PMU at {listed(extras)}"))
        if self.alternatives:
            fields.append(
                ("Alternatives", "; ".join(number(each.objective) for each in self.alternatives[:12]))
            )
        if self.optimal_placements is not None:
            fields.append(("Alternatives", placements_text(self.optimal_placements)))
        if self.message:
            fields.append(("Note", self.message))
        if self.method:
            fields.append(("Method", method_text(self)))
        return fields


def checked_result(design: Design, verdict: Verdict) -> Result:
    """A design with the checker's figures, and no claim beyond them."""
    return Result(
        status="feasible" if verdict.feasible else "unknown",
        design=design,
        objective=verdict.objective,
        bill=verdict.bill,
        sori=verdict.sori,
        observed_weight=verdict.observed_weight,
        unobserved=verdict.unobserved,
        exposed_links=verdict.exposed_links,
        cut_off=verdict.cut_off,
        message="passes the check" if verdict.feasible else "FAILS the check",
    )


def method_text(result: Result) -> str:
    return f"{result.method}, in {result.seconds:.2f} s"


def placements_text(placements: Placements) -> str:
    count = counted(len(placements), "optimal placement")
    return f"at least {count}" if placements.incomplete else count


def _extra_text(reason: Reason) -> str:
    if reason.proved:
        return "no design" if reason.extra is None else number(reason.extra)
    return "not reached" if reason.status == "unknown" else "not proved"
