"""How each bus is observed in the intact grid."""

from dataclasses import dataclass

from wams.checker.observability import Observer
from wams.design import Design, IndexedDesign
from wams.ids import BusId
from wams.problem import Problem


@dataclass(frozen=True)
class Sighting:
    bus: BusId
    pmus: tuple[BusId, ...]  # those that see the bus directly
    equation: BusId | None  # otherwise, the zero-injection bus whose equation gives it

    def __str__(self) -> str:
        others = ", ".join(str(pmu) for pmu in self.pmus if pmu != self.bus)
        if self.bus in self.pmus:
            return "by its own PMU" + (f", and from {others}" if others else "")
        if others:
            return f"by the {'PMUs' if len(self.pmus) > 1 else 'PMU'} at {others}"
        return "unobserved" if self.equation is None else f"by the equation of ZIB {self.equation}"


def explain(problem: Problem, design: Design) -> list[Sighting]:
    """A sighting for each bus, in the grid's order."""
    grid = problem.grid
    indexed = IndexedDesign.of(grid, design)
    solved_by = Observer(problem, indexed).solved_by
    return [
        Sighting(
            bus,
            grid.ids(w for w in (v, *grid.neighbours[v]) if indexed.pmus[w]),
            grid.nodes[solved_by[v]] if v in solved_by else None,
        )
        for v, bus in enumerate(grid.buses)
    ]
