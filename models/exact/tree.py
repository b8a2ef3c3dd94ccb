"""The total-cost problem: tighten the LP with cuts, then solve as a MIP until that gives a design."""

from collections.abc import Callable

import numpy as np

from models.constraints import Constraints
from models.exact.ascent import ascend, new_ascent
from models.exact.digraph import new_cuts, take_cuts
from models.exact.formulation import Formulation
from models.exact.network import Network
from models.exact.separation import VIOLATION, new_flows, separate
from models.highs import Program
from models.scaling import Scale
from wams.arrays import Floats
from wams.rows.pool import Row
from wams.search import Search

_NESTED_CUTS = 3
# Added to every arc before separation, so that of the violated cuts those with fewest arcs are found.
_CREEP = 1e-6
# The cut loop has tailed off when this many rounds close less than this share of the gap.
_TAIL_ROUNDS, _TAIL_SHARE = 15, 0.002
_IDLE_ROUNDS = 3  # a cut that has been slack this long leaves the LP

# Takes the PMUs and tree nodes of a solution, each from 0 to 1. Offers a design, and returns any new rows.
Rounding = Callable[[Floats, Floats], list[Row]]


class TreeSolver:
    """Every bound is for designs cheaper than the best known, so it is capped at that one's cost."""

    def __init__(self, search: Search, scale: Scale, network: Network, rounding: Rounding) -> None:
        self._search, self._rounding = search, rounding
        self._scale, self._has_fixed = scale, False
        self._model = model = Formulation(network)
        self._program = Program(
            search, scale.prices(model.cost), model.rows, network.offset / scale.unit, model.n_equations
        )
        self._program.high[model.unused_arcs] = 0
        self._buffer, self._flows = new_cuts(len(model.cost)), new_flows(model.graph)
        self._patience = np.full(model.rows.size, np.inf)  # by row: rounds of slack left before it goes

    def solve(self) -> None:
        if not len(self._model.cost):  # the reductions have decided everything
            self._round(np.zeros(0))
            return
        self._ascend()
        while not self._search.done:
            self._tighten()
            if self._search.done or not self._branch():
                return

    @property
    def _cutoff(self) -> float:
        """Proving that no solution lies below this proves the best design optimal."""
        return self._search.cutoff / self._scale.unit

    def _prove(self, bound: float) -> None:
        money = self._search.objective if bound >= self._cutoff else bound * self._scale.unit
        self._search.prove(self._scale.trusted(money))

    def _ascend(self) -> None:
        model = self._model
        state, bound = new_ascent(model.graph, model.groups, self._program.cost), self._program.offset
        while state.heap_size[0] and not self._search.out_of_time():
            bound += ascend(model.graph, model.groups, state, self._buffer, 50)
        self._prove(bound)
        self._add(take_cuts(self._buffer, len(model.cost)), _IDLE_ROUNDS)

    def _tighten(self) -> None:
        """Add violated cuts and rows to the LP, until there are none or the bound stalls."""
        bounds: list[float] = []
        while not self._search.done:
            lp = self._program.relax()
            if lp.bound == np.inf and not self._has_fixed:
                raise RuntimeError("exact has lost every design: its LP is infeasible before any fixing")
            self._prove(lp.bound)
            if lp.values is None:
                return
            bounds.append(lp.bound)
            self._drop_idle_cuts(lp.values)
            cuts = self._violated_cuts(lp.values)
            self._add(cuts, _IDLE_ROUNDS)
            gained = bounds[-1] - bounds[-1 - _TAIL_ROUNDS] if len(bounds) > _TAIL_ROUNDS else np.inf
            stalled = gained < _TAIL_SHARE * (self._cutoff - lp.bound)
            if stalled or not cuts.size:
                rows = self._round(lp.values)
                self._add(rows)
                self._program.fix_by_reduced_cost(lp, self._cutoff)
                self._has_fixed = True
                if stalled or not (rows.slack(lp.values) < -VIOLATION).any():
                    self._prove(lp.bound)
                    return

    def _branch(self) -> bool:
        """Solve as a MIP. Returns whether that met cuts or rows to try again with."""
        found: list[Constraints] = []
        cutoff = self._cutoff

        def on_solution(values: Floats) -> None:
            cost = self._program.offset + float(self._program.cost @ values)
            if cost < cutoff:
                found.extend((self._violated_cuts(values), self._round(values)))

        self._prove(self._program.solve(cutoff, on_solution, self._prove))
        for rows in found:
            self._add(rows)
        return any(rows.size for rows in found)

    def _add(self, rows: Constraints, patience: float = np.inf) -> None:
        self._program.add(rows)
        self._patience = np.concatenate([self._patience, np.full(rows.size, patience)])

    def _drop_idle_cuts(self, values: Floats) -> None:
        slack = self._program.rows.slack(values) > 1e-6
        self._patience = np.where(slack, self._patience - 1, np.maximum(self._patience, _IDLE_ROUNDS))
        self._program.remove(self._patience <= 0)
        self._patience = self._patience[self._patience > 0]

    def _violated_cuts(self, values: Floats) -> Constraints:
        model = self._model
        for creep in (_CREEP, 0):
            capacity = values + creep * (np.arange(len(values)) < len(model.arcs))
            separate(
                model.graph,
                model.groups,
                capacity,
                self._flows,
                self._buffer,
                _NESTED_CUTS,
                self._search.out_of_time,
            )
            cuts = take_cuts(self._buffer, len(values))
            if (cuts := cuts.take(cuts.slack(values) < -VIOLATION)).size:
                break
        return cuts

    def _round(self, values: Floats) -> Constraints:
        rows = map(self._model.network.cover.remainder, self._rounding(*self._model.on_grid(values)))
        return self._model.covering([row for row in dict.fromkeys(rows) if row.need > 0])
