"""How each bus is observed in the intact grid."""

from dataclasses import dataclass
from typing import Literal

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

    @property
    def is_observed(self) -> bool:
        return bool(self.pmus) or self.equation is not None

    def __str__(self) -> str:
        others = ", ".join(str(pmu) for pmu in self.pmus if pmu != self.bus)
        if self.bus in self.pmus:
            return "by its own PMU" + (f", and from {others}" if others else "")
        if others:
            return f"by the {'PMUs' if len(self.pmus) > 1 else 'PMU'} at {others}"
        if self.equation is None:
            return "unobserved"
        if self.meter == "flow":
            return f"by the flow meter on {self.bus}-{self.equation}"
        return f"by the {'injection meter at' if self.meter else 'equation of ZIB'} {self.equation}"


def explain(problem: Problem, design: Design) -> list[Sighting]:
    """A sighting for each bus, in the grid's order."""
    grid, indexed = problem.grid, as_built(problem, design)
    observer, metered = Observer(problem, indexed), grid.mask(problem.plan.injection_meters)

    def sighting(v: int) -> Sighting:
        seen_from = [w for w in grid.neighbours[v] if observer.measures(w, v)]
        if indexed.pmus[v]:
            seen_from.append(v)
        bus, pmus, equation = grid.nodes[v], grid.ids(seen_from), observer.solved_by.get(v)
        if equation is None:
            return Sighting(bus, pmus, None)
        if isinstance(equation, tuple):
            return Sighting(bus, pmus, grid.nodes[sum(equation) - v], "flow")
        return Sighting(bus, pmus, grid.nodes[equation], "injection" if metered[equation] else None)

    return [sighting(v) for v in range(len(grid.buses))]


def observed_by_pmu(sightings: list[Sighting]) -> dict[BusId, list[BusId]]:
    """For each PMU's bus, the buses that it sees directly."""
    seen: dict[BusId, list[BusId]] = {}
    for sighting in sightings:
        for pmu in sighting.pmus:
            seen.setdefault(pmu, []).append(sighting.bus)
    return seen
