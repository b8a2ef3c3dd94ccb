"""How each bus is observed in the intact grid, and how each mandate is met."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from wams.checker.observability import Observer
from wams.checker.verdict import as_built
from wams.designs.design import Design
from wams.ids import BusId
from wams.problems.problem import Problem


@dataclass(frozen=True)
class Sighting:
    bus: BusId
    pmus: tuple[BusId, ...]  # those that see the bus directly
    equation: BusId | None  # otherwise, the ZIB or metered bus whose equation gives it
    # A flow meter's `equation` is the far end of its corridor.
    meter: Literal["flow", "injection"] | None = None
    in_scope: bool = True  # whether the bus must be observed

    @property
    def is_observed(self) -> bool:
        return bool(self.pmus) or self.equation is not None

    def __str__(self) -> str:
        return self.text(str)

    def text(self, name: Callable[[BusId], str]) -> str:
        others = ", ".join(name(pmu) for pmu in self.pmus if pmu != self.bus)
        if self.bus in self.pmus:
            return "by its own PMU" + (f", and from {others}" if others else "")
        if others:
            return f"by the {'PMUs' if len(self.pmus) > 1 else 'PMU'} at {others}"
        if self.equation is None:
            return "unobserved" if self.in_scope else "unobserved, and outside the scope"
        if self.meter == "flow":
            return f"by the flow meter on {name(self.bus)}-{name(self.equation)}"
        return f"by the {'injection meter at' if self.meter else 'equation of ZIB'} {name(self.equation)}"


def explain(problem: Problem, design: Design) -> list[Sighting]:
    """A sighting for each bus, in the grid's order."""
    grid, indexed = problem.grid, as_built(problem, design)
    observer, metered = Observer(problem, indexed), grid.mask(problem.plan.injection_meters)

    def sighting(v: int) -> Sighting:
        seen_from = [w for w in grid.neighbours[v] if observer.measures(w, v)]
        if indexed.pmus[v]:
            seen_from.append(v)
        bus, pmus, equation = grid.nodes[v], grid.ids(seen_from), observer.solved_by.get(v)
        in_scope = bool(problem.must_observe[v])
        if equation is None:
            return Sighting(bus, pmus, None, None, in_scope)
        if isinstance(equation, tuple):
            return Sighting(bus, pmus, grid.nodes[sum(equation) - v], "flow", in_scope)
        return Sighting(bus, pmus, grid.nodes[equation], "injection" if metered[equation] else None, in_scope)

    return [sighting(v) for v in range(len(grid.buses))]


def observed_by_pmu(sightings: list[Sighting]) -> dict[BusId, list[BusId]]:
    """For each PMU's bus, the buses that it sees directly."""
    seen: dict[BusId, list[BusId]] = {}
    for sighting in sightings:
        for pmu in sighting.pmus:
            seen.setdefault(pmu, []).append(sighting.bus)
    return seen


class Compliance(NamedTuple):
    key: str  # of the plan
    mandate: str
    met: bool
    pmus: tuple[BusId, ...]  # those that count for it


def compliance(problem: Problem, design: Design) -> list[Compliance]:
    """An entry for each of the plan's mandates and limits."""
    if not problem.mandates:
        return []
    observer, entries = Observer(problem, as_built(problem, design)), []
    for mandate in problem.mandates:
        pmus = problem.grid.ids(observer.meeting(mandate))
        met = mandate.least <= len(pmus) and (mandate.most is None or len(pmus) <= mandate.most)
        entries.append(Compliance(mandate.key, mandate.text, met, pmus))
    return entries
