"""The one checker. It validates and prices a design, and trusts no solver."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wams.arrays import Mask
from wams.checker.fibre import cut_off, exposed_links, fibre_faults
from wams.checker.observability import Loss, Observer
from wams.designs.design import Design, IndexedDesign
from wams.designs.pricing import Bill, price, total_fields
from wams.errors import counted, listed, require_type
from wams.ids import BusId, Corridor
from wams.problems.features import CHECKED, require_support
from wams.problems.problem import Problem
from wams.writing.display import Displayed, Fields, cut_off_text
from wams.writing.formatting import number

# With more dark buses than this in the intact grid, a list of failed contingencies helps nobody and
# would take quadratic time.
MAX_DARK_FOR_SCENARIOS = 200
_MOST_VIOLATIONS = 8  # that a verdict prints


@dataclass(frozen=True)
class Violation:
    """One way in which a design fails.

    Attributes:
        scenario: "intact", "pmu-loss 7", "branch-outage 2-4", "scenario storm", "plan",
            "channels", "fibre" or "budget".
        buses: The buses concerned. A contingency does not repeat those unobserved in the intact grid.
        reason: What is wrong with them, such as "unobserved".
    """

    scenario: str
    buses: tuple[BusId, ...]
    reason: str = "unobserved"

    def __str__(self) -> str:
        if not self.buses:
            return f"{self.scenario}: {self.reason}"
        noun = "bus" if len(self.buses) == 1 else "buses"
        return f"{self.scenario}: {noun} {listed(self.buses, 20)} {self.reason}"


@dataclass(frozen=True)
class Verdict(Displayed):
    """What `check` says of a design.

    Attributes:
        violations: Each way in which the design fails.
        unobserved: The buses that are not observed in the intact grid. Under a budget, all that do not count.
        observed_weight: The weight of the buses that are observed in every scenario.
        exposed_links: The links of a ring that lie on no loop, because no other route is on offer. A backhaul
            to the outside has its bus at both ends.
        cut_off: The PMUs that cannot reach the control centre.
        bill: What the design costs, item by item.
        sori: The system observability redundancy index: the sum over buses of the PMUs that see each
            directly.
    """

    violations: tuple[Violation, ...]
    unobserved: tuple[BusId, ...]
    bill: Bill
    sori: int
    observed_weight: float = 0.0
    exposed_links: tuple[Corridor, ...] = ()
    cut_off: tuple[BusId, ...] = ()

    @property
    def feasible(self) -> bool:
        """Whether the design meets every requirement."""
        return not self.violations

    @property
    def objective(self) -> float:
        """The total cost, or without prices the number of new PMUs."""
        return self.bill.total

    def __repr__(self) -> str:
        outcome = (
            "feasible" if self.feasible else f"NOT feasible, {counted(len(self.violations), 'violation')}"
        )
        return f"<Verdict {outcome}: objective {number(self.objective)}>"

    def _fields(self) -> Fields:
        fields = [
            ("Verdict", "feasible" if self.feasible else "NOT feasible"),
            *total_fields("Objective", self.bill),
            ("SORI", f"{self.sori:,}"),
        ]
        if self.cut_off:
            fields.append(("Warning", cut_off_text(self.cut_off)))
        fields += [("Violation", str(each)) for each in self.violations[:_MOST_VIOLATIONS]]
        if (more := len(self.violations) - _MOST_VIOLATIONS) > 0:
            fields.append(("", f"and {counted(more, 'more violation')}"))
        return fields


def check(problem: Problem, design: Design) -> Verdict:
    """Say whether a design works, and what it costs.

    Args:
        problem: What the design must do.
        design: Any design, from a solver or from a paper.

    Returns:
        The verdict. A design that fails is not an error.

    Raises:
        InputError: If the grid lacks one of the design's buses or corridors, or one is listed twice.

    Example:
        >>> from wams import load_grid
        >>> verdict = check(Problem(load_grid("ieee14")), Design([2, 6, 9]))
        >>> verdict.feasible, verdict.unobserved
        (False, (8,))
    """
    require_type("problem", problem, Problem, "write Problem(grid)")
    require_type("design", design, Design, "write Design(pmus), or take a result's design")
    return check_in_time(problem, design, lambda: False)


def check_in_time(problem: Problem, design: Design, out_of_time: Callable[[], bool]) -> Verdict:
    """`check`, but it raises `TimeoutError` if time runs out among the contingencies."""
    require_support("the checker", problem.features, CHECKED)
    grid = problem.grid
    indexed = as_built(problem, design)
    observer = Observer(problem, indexed)
    bill = price(problem, indexed)
    failures = tuple(_contingency_violations(problem, observer, out_of_time))
    faults = fibre_faults(problem, indexed) if problem.has_fibre else ()
    violations = (
        *_intact_violations(problem, observer),
        *failures,
        *_plan_violations(problem, indexed.pmus),
        *limit_violations(problem, indexed.pmus),
        *_channel_violations(problem, indexed),
        *(Violation("fibre", grid.ids(set(nodes.tolist())), reason) for nodes, reason in faults),
    )
    if not within_budget(problem, bill.total):
        violations += (Violation("budget", (), f"the cost is {bill.total:,.10g}, above the budget"),)
    if _lists_contingencies(problem, observer):
        uncounted = observer.dark | {grid.node(bus) for failure in failures for bus in failure.buses}
    else:
        uncounted = observer.ever_dark(out_of_time)
    unobserved = observer.dark if problem.budget is None else uncounted
    weight = math.fsum(np.delete(problem.weight, list(uncounted)))
    exposed_ends = problem.stations.candidates.ends[exposed_links(problem, indexed)].tolist()
    exposed = tuple((grid.nodes[u], grid.nodes[v]) for u, v in exposed_ends)
    stranded = grid.ids(np.flatnonzero(cut_off(problem, indexed)).tolist())
    return Verdict(violations, grid.ids(unobserved), bill, indexed.sori(grid), weight, exposed, stranded)


def within_budget(problem: Problem, cost: float) -> bool:
    return problem.budget is None or cost <= problem.budget * (1 + 1e-12)


def as_built(problem: Problem, design: Design) -> IndexedDesign:
    """The design by index.

    Unpriced fibre is not laid, and a new PMU with no list of channels measures all.
    """
    indexed = IndexedDesign.of(problem, design)
    if problem.channel_limit and indexed.channels is None:
        at_new_pmus = (indexed.pmus & ~problem.installed)[problem.grid.ends]
        indexed = indexed._replace(channels=problem.channel_limit.fixed | at_new_pmus)
    return indexed._replace(links=indexed.links & problem.has_fibre)


def observability_violations(
    problem: Problem, observer: Observer, out_of_time: Callable[[], bool]
) -> Iterator[Violation]:
    yield from _intact_violations(problem, observer)
    yield from _contingency_violations(problem, observer, out_of_time)


def _intact_violations(problem: Problem, observer: Observer) -> Iterator[Violation]:
    grid = problem.grid
    if observer.dark and problem.budget is None:
        yield Violation("intact", grid.ids(observer.dark))
    thin = np.flatnonzero(problem.critical & (observer.sightings < 2)).tolist()
    if thin:
        yield Violation("plan", grid.ids(thin), "critical, but seen by fewer than two PMUs")
    for mandate in problem.mandates:
        if len(observer.meeting(mandate)) < mandate.least:
            yield Violation("plan", (), f"it asks for {mandate.text}, but there are too few")


def limit_violations(problem: Problem, pmus: Mask) -> Iterator[Violation]:
    for mandate in problem.mandates:
        if mandate.most is not None and (count := pmus[list(mandate.nodes)].sum()) > mandate.most:
            yield Violation("plan", (), f"it asks for {mandate.text}, but there are {count}")


def _lists_contingencies(problem: Problem, observer: Observer) -> bool:
    return problem.budget is None and len(observer.dark) <= MAX_DARK_FOR_SCENARIOS


def _contingency_violations(
    problem: Problem, observer: Observer, out_of_time: Callable[[], bool]
) -> Iterator[Violation]:
    """A contingency is listed only with buses that are observed in the intact grid."""
    if not _lists_contingencies(problem, observer):
        return
    grid = problem.grid
    for loss in observer.contingencies():
        if out_of_time():
            raise TimeoutError
        if dark := observer.dark_without(loss):
            yield Violation(loss_name(problem, loss), grid.ids(dark))


def loss_name(problem: Problem, loss: Loss) -> str:
    if loss.scenario:
        return f"scenario {loss.scenario}"
    if loss.pmu is not None:
        return f"pmu-loss {problem.grid.nodes[loss.pmu]}"
    return "branch-outage {}-{}".format(*problem.grid.corridor_ids(loss.corridors[0]))


def _plan_violations(problem: Problem, pmus: Mask) -> Iterator[Violation]:
    for wrong, reason in (
        (pmus & ~problem.allowed, "not allowed a PMU"),
        (problem.installed & ~pmus, "installed, but missing from the design"),
    ):
        if wrong.any():
            yield Violation("plan", problem.grid.ids(np.flatnonzero(wrong)), reason)


def _channel_violations(problem: Problem, design: IndexedDesign) -> Iterator[Violation]:
    grid, limit = problem.grid, problem.channel_limit
    if design.channels is None:
        return
    wrong = {"measuring a corridor without a PMU": grid.ends[design.channels & ~design.pmus[grid.ends]]}
    if limit:
        too_many = limit.new_channels(grid, design.measured(grid)) > limit.per_pmu * limit.most_pmus
        wrong["measuring more corridors than the limit"] = np.flatnonzero(too_many & problem.allowed)
        wrong["missing a channel of its installed PMU"] = grid.ends[limit.fixed & ~design.channels]
    for reason, nodes in wrong.items():
        if len(nodes):
            yield Violation("channels", grid.ids(set(nodes.tolist())), reason)
