"""Which buses a placement observes, for the checker.

This is plain Python and shares no code with the kernels that the solvers use: a fault in one is
caught by the other.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wams.designs.design import IndexedDesign
from wams.problems.mandates import Mandate
from wams.problems.problem import Problem

# The node of a ZIB or an injection meter, or the two nodes of a flow meter.
Equation = int | tuple[int, int]


class Loss(NamedTuple):
    """A contingency: the PMU at one node is lost, or some corridors are."""

    pmu: int | None = None
    corridors: Sequence[int] = ()
    scenario: str = ""  # its name, if it is one of the plan's


class Observer:
    """One placement on one grid. `dark` holds the buses that it misses in the intact grid."""

    def __init__(self, problem: Problem, design: IndexedDesign) -> None:
        grid = problem.grid
        self._problem, self._design = problem, design
        self._measured, self.sightings = design.measured(grid), design.sightings(grid)
        self._meters: dict[int, list[int]] = defaultdict(list)  # by node, the far ends of its flow meters
        for u, v in grid.ends[problem.has_flow_meter].tolist():
            self._meters[u].append(v)
            self._meters[v].append(u)
        self._cut_off: dict[
            int, set[int]
        ] = {}  # during an outage, the far ends of each node's lost corridors
        unknown = set(np.flatnonzero(self.sightings == 0).tolist())
        self.solved_by = self._solve(unknown)  # node -> the equation that gives it
        self._unsolved = unknown - self.solved_by.keys()
        self.dark = self._buses(self._unsolved)

    @cached_property
    def _zibs(self) -> set[int]:
        return set(np.flatnonzero(self._problem.has_equation).tolist())

    @cached_property
    def _seen_by(self) -> list[int]:
        """`sightings`, in the scenario at hand."""
        return self.sightings.tolist()

    def contingencies(self) -> list[Loss]:
        """What can be lost.

        A single loss is left out if every node that it touches is still seen directly, since it then changes
        nothing.
        """
        problem, losses = self._problem, []
        if problem.loses_pmus:
            relied_on = self._design.pmus & problem.grid.with_neighbours(self.sightings == 1)
            losses = [Loss(pmu=v) for v in np.flatnonzero(relied_on).tolist()]
        failing = np.flatnonzero(problem.can_fail)
        matters = (self.sightings[problem.grid.ends[failing]] == self._measured[failing][:, ::-1]).any(axis=1)
        losses += [Loss(corridors=[e]) for e in failing[matters].tolist()]
        return losses + [Loss(corridors=out, scenario=name) for name, out in problem.scenarios]

    def measures(self, near: int, far: int) -> bool:
        """Whether a PMU at one node sees its neighbour."""
        if self._design.channels is None:
            return bool(self._design.pmus[near])
        grid = self._problem.grid
        return bool(self._measured[grid.corridor(grid.nodes[near], grid.nodes[far]), int(near > far)])

    def meeting(self, mandate: Mandate) -> list[int]:
        """The nodes whose PMUs count for a mandate."""
        if mandate.corridor is not None:
            return [
                v for v, counts in zip(mandate.nodes, self._measured[mandate.corridor], strict=True) if counts
            ]
        return [v for v in mandate.nodes if self._design.pmus[v]]

    def ever_dark(self, out_of_time: Callable[[], bool] = lambda: False) -> set[int]:
        """The buses that are dark in some scenario. Raises `TimeoutError` if time runs out."""
        dark = set(self.dark)
        for lost in self.contingencies():
            if out_of_time():
                raise TimeoutError
            dark |= self.dark_without(lost)
        return dark

    def dark_without(self, lost: Loss) -> set[int]:
        """The further buses that go dark."""
        return (
            self._dark_without_corridors(lost.corridors)
            if lost.pmu is None
            else self.dark_without_pmus([lost.pmu])
        )

    def dark_without_pmus(self, pmus: Sequence[int]) -> set[int]:
        seen = [*pmus, *(far for pmu in pmus for far in self._neighbours(pmu) if self.measures(pmu, far))]
        self._count(seen, -1)
        dark = self._dark_near(seen)
        self._count(seen, +1)
        return dark

    def _dark_without_corridors(self, corridors: Sequence[int]) -> set[int]:
        seen_across = []
        for e in corridors:
            u, v = self._problem.grid.ends[e].tolist()
            for near, far, side in ((u, v, 0), (v, u, 1)):
                self._cut_off.setdefault(near, set()).add(far)
                if self._measured[e, side]:
                    seen_across.append(far)
        self._count(seen_across, -1)
        dark = self._dark_near(list(self._cut_off))
        self._cut_off = {}
        self._count(seen_across, +1)
        return dark

    def _neighbours(self, node: int) -> Sequence[int]:
        intact = self._problem.grid.neighbours[node]
        return [w for w in intact if w not in self._cut_off[node]] if node in self._cut_off else intact

    def _around(self, node: int) -> list[int]:
        return [node, *self._neighbours(node)]

    def _count(self, nodes: Iterable[int], change: int) -> None:
        for v in nodes:
            self._seen_by[v] += change

    def _buses(self, nodes: set[int]) -> set[int]:
        """Those that must be observed."""
        return {v for v in nodes if self._problem.must_observe[v]}

    def _equations(self, node: int) -> list[Equation]:
        """The equations that hold `node`.

        A ZIB without branches has none, and a meter is lost with its corridor.
        """
        around = self._around(node)
        equations: list[Equation] = [z for z in around if z in self._zibs] if len(around) > 1 else []
        for far in self._meters.get(node, ()):
            if far not in self._cut_off.get(node, ()):
                equations.append((min(node, far), max(node, far)))
        return equations

    def _dark_near(self, changed: list[int]) -> set[int]:
        """Solve again only the buses that were derived from `changed`. No other can have been affected."""
        frontier = [v for v in changed if self._seen_by[v] == 0]
        unknown, used = set(frontier), set()
        while frontier:
            for z in self._equations(frontier.pop()):
                if z not in used:
                    used.add(z)
                    others = (v for v in (self._around(z) if isinstance(z, int) else z) if v not in unknown)
                    fresh = [v for v in others if v in self._unsolved or self.solved_by.get(v) == z]
                    unknown.update(fresh)
                    frontier += fresh
        return self._buses(unknown - self._solve(unknown).keys()) - self.dark if unknown else set()

    def _solve(self, unknown: set[int]) -> dict[int, Equation]:
        """The unknowns that the equations determine, each with its equation, in an order that works."""
        equations = {v: self._equations(v) for v in sorted(unknown)}
        open_in: dict[Equation, set[int]] = defaultdict(set)
        for v, own in equations.items():
            for z in own:
                open_in[z].add(v)
        solved: dict[int, Equation] = {}
        ready = list(open_in)
        for z in ready:
            if len(open_in[z]) == 1 and not (self._problem.zib == "propagation" and z in open_in[z]):
                (v,) = open_in[z]
                solved[v] = z
                for other in equations.pop(v):
                    open_in[other].remove(v)
                    ready.append(other)
        if self._problem.zib == "simultaneous":
            solved |= self._solve_together(equations)
        return solved

    def _solve_together(self, equations: dict[int, list[Equation]]) -> dict[int, Equation]:
        """Match unknowns to equations. Those that some largest matching leaves out are undetermined."""
        holder: dict[Equation, int] = {}
        undetermined: set[int] = set()
        for first in equations:
            wanted_by: dict[int, tuple[int, Equation] | None] = {first: None}
            queue, move = [first], None
            for v in queue:
                move = next(((v, z) for z in equations[v] if z not in holder), None)
                if move:
                    break
                for z in equations[v]:
                    if holder[z] not in wanted_by and holder[z] not in undetermined:
                        wanted_by[holder[z]] = (v, z)
                        queue.append(holder[z])
            if not move:
                undetermined.update(queue)
            while move:
                v, z = move
                holder[z] = v
                move = wanted_by[v]
        solved = {v: z for z, v in holder.items() if v not in undetermined}
        # An island of ZIBs matches perfectly, but without a PMU nothing fixes its voltage.
        anchored = [v for v in solved if any(w not in solved for w in self._neighbours(v))]
        reached = set(anchored)
        for v in anchored:
            fresh = [w for w in self._neighbours(v) if w in solved and w not in reached]
            reached.update(fresh)
            anchored += fresh
        return {v: z for v, z in solved.items() if v in reached}
