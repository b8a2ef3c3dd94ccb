"""The one checker. It validates and prices a design, and trusts no solver."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wams.arrays import Mask
from wams.design import Design
from wams.errors import InputError, listed, require_type
from wams.ids import BusId
from wams.observability import Observer
from wams.pricing import Bill, price, tree_nodes
from wams.problem import Problem

# With more dark buses than this in the intact grid, a list of failed contingencies helps nobody and
# would take quadratic time.
MAX_DARK_FOR_SCENARIOS = 200


@dataclass(frozen=True)
class Violation:
    """`scenario` is "intact", "pmu-loss 7", "branch-outage 2-4", "plan" or "fibre"."""

    scenario: str
    buses: tuple[BusId, ...]
    reason: str = "unobserved"

    def __str__(self) -> str:
        noun = "bus" if len(self.buses) == 1 else "buses"
        return f"{self.scenario}: {noun} {listed(self.buses, 20)} {self.reason}"


@dataclass(frozen=True)
class Verdict:
    violations: tuple[Violation, ...]
    unobserved: tuple[BusId, ...]  # in the intact grid
    bill: Bill
    sori: int  # the sum over buses of the PMUs that see each directly

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def objective(self) -> float:
        return self.bill.total


def check(problem: Problem, design: Design) -> Verdict:
    """Judge `design`. A bus or corridor that the grid lacks, or one listed twice, raises `InputError`."""
    require_type("problem", problem, Problem, "write Problem(grid)")
    require_type("design", design, Design, "write Design(pmus), or take a result's design")
    grid = problem.grid
    pmus, links = grid.mask(design.pmus), grid.corridor_mask(design.links)
    if pmus.sum() != len(design.pmus):
        twice = np.bincount([grid.node(bus) for bus in design.pmus]).argmax()
        raise InputError(f"the PMU at bus {grid.nodes[twice]} is listed twice")
    if links.sum() != len(design.links):
        u, v = grid.ends[np.bincount([grid.corridor(*link) for link in design.links]).argmax()]
        raise InputError(f"the link {grid.nodes[u]}-{grid.nodes[v]} is listed twice")
    links &= problem.has_fibre
    observer = Observer(problem, pmus)
    violations = (
        *observability_violations(problem, observer),
        *_plan_violations(problem, pmus),
        *_fibre_violations(problem, pmus, links),
    )
    sori = sum(observer.seen_by[: len(grid.buses)])
    return Verdict(violations, grid.ids(observer.dark), price(problem, pmus, links), sori)


def observability_violations(problem: Problem, observer: Observer) -> Iterator[Violation]:
    """A contingency is listed with the buses that it darkens beyond those dark in the intact grid."""
    grid = problem.grid
    if observer.dark:
        yield Violation("intact", grid.ids(observer.dark))
    thin = [v for v in np.flatnonzero(problem.critical).tolist() if observer.seen_by[v] < 2]
    if thin:
        yield Violation("plan", grid.ids(thin), "critical, but seen by fewer than two PMUs")
    if len(observer.dark) > MAX_DARK_FOR_SCENARIOS:
        return
    if problem.contingency == "pmu-loss":
        for pmu, dark in observer.pmu_losses():
            if dark:
                yield Violation(f"pmu-loss {grid.nodes[pmu]}", grid.ids(dark))
    for (u, v), dark in observer.outages():
        if dark:
            yield Violation(f"branch-outage {grid.nodes[u]}-{grid.nodes[v]}", grid.ids(dark))


def _plan_violations(problem: Problem, pmus: Mask) -> Iterator[Violation]:
    for wrong, reason in (
        (pmus & ~problem.allowed, "not allowed a PMU"),
        (problem.installed & ~pmus, "installed, but missing from the design"),
    ):
        if wrong.any():
            yield Violation("plan", problem.grid.ids(np.flatnonzero(wrong)), reason)


def _fibre_violations(problem: Problem, pmus: Mask, links: Mask) -> Iterator[Violation]:
    grid = problem.grid
    on_tree = tree_nodes(problem, pmus, links)
    piece = grid.components(links)
    nodes_in = np.bincount(piece[on_tree], minlength=grid.size)
    largest_first = sorted(np.flatnonzero(on_tree).tolist(), key=lambda v: -nodes_in[piece[v]])
    main_piece: dict[int, int] = {}
    stray = [v for v in largest_first if main_piece.setdefault(grid.island[v], piece[v]) != piece[v]]
    if stray:
        yield Violation("fibre", grid.ids(stray), "not joined to the rest of the tree")
    links_in = np.bincount(piece[grid.ends[links, 0]], minlength=grid.size)
    looped = on_tree & (links_in >= nodes_in)[piece]
    if looped.any():
        yield Violation("fibre", grid.ids(np.flatnonzero(looped)), "joined by links that hold a loop")
