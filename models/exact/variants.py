"""The model for what the reduced cover cannot state: channel limits, redundancy, and excluded placements.

No column is dropped as dominated here, so every design of the problem stays a solution.
"""

import math
from typing import Any

import numpy as np

from models.exact.channels import add_assignment, add_channels
from models.exact.cover import Cover
from models.exact.network import Network
from models.exact.primal import Primal
from models.exact.reductions import reduce
from models.exact.tree import Fibre
from models.mip.branching import BranchAndCut
from models.mip.builder import Builder
from models.mip.constraints import Constraints
from models.mip.relaxation import Relaxation
from models.scaling import Scale
from wams.arrays import Floats, Ints
from wams.rows.columns import column_nodes, installed_columns
from wams.rows.direct import seen_directly
from wams.rows.table import Rows
from wams.search import Search


class VariantSolver:
    """Minimises the cost, or with that proved, maximises the SORI among designs of the same cost."""

    def __init__(self, search: Search, scale: Scale, primal: Primal) -> None:
        problem = search.problem
        self._search, self._scale, self._primal = search, scale, primal
        self._model, self._rows = Builder(), primal.all_rows()
        self._fibre = self._add_fibre() if problem.has_fibre else None
        self._column = self._add_pmus()  # for each column of the rows; -1 for a channel with no choice
        if problem.channel_limit:
            self._column = np.append(self._column, add_channels(self._model, problem, self._column))
        self._fixed = installed_columns(problem) & (self._column < 0)
        self._n_decisions = len(self._model.price)
        if problem.channel_limit and problem.in_equation.any():
            self._add_assignment()
        for earlier in search.excluded:
            self._model.at_most(self._column[np.flatnonzero(earlier)].tolist(), int(earlier.sum()) - 1)
        for earlier in search.listed:
            signs = dict(zip(self._column.tolist(), np.where(earlier, -1.0, 1.0).tolist(), strict=False))
            self._model.constraints.append((signs, 1 - int(earlier.sum())))
        self._cost = scale.prices(np.array(self._model.price))
        self._offset = self._fibre.model.network.offset / scale.unit if self._fibre else 0.0
        self._seeks_sori = False

    def _add_fibre(self) -> Fibre:
        search, problem = self._search, self._search.problem
        nodes = np.arange(problem.grid.size)
        each_alone = Rows(np.append(nodes, len(nodes)), nodes, np.ones_like(nodes))  # so none is dominated
        cover = Cover(
            problem.pmu_price, problem.allowed, search.required, self._at_nodes(self._rows), each_alone
        )
        reduce(network := Network(problem, cover, lambda: search.done))
        fibre = Fibre(network, search.out_of_time)
        for price, high in zip(fibre.model.cost.tolist(), fibre.model.upper.tolist(), strict=True):
            self._model.column(price, high=high)
        return fibre

    def _add_pmus(self) -> Ints:
        """A PMU that the fibre's reductions have decided on is paid for there."""
        problem, model = self._search.problem, self._model
        if self._fibre:
            site, placed = self._fibre.model.site, self._fibre.model.network.cover.placed.tolist()
            return np.array(
                [site[v] if v in site else model.column(0, on, on) for v, on in enumerate(placed)]
            )
        bounds = zip(
            problem.pmu_price.tolist(), self._search.required.tolist(), problem.allowed.tolist(), strict=True
        )
        return np.array([model.column(*each) for each in bounds])

    def _add_assignment(self) -> None:
        problem = self._search.problem
        rows = seen_directly(problem, buses := np.flatnonzero(problem.in_equation & problem.grid.is_bus))
        unseen = rows.held(installed_columns(problem)) == 0
        columns = (self._column[list(row.columns)].tolist() for row in rows.take(unseen).each())
        add_assignment(self._model, problem, dict(zip(buses[unseen].tolist(), columns, strict=True)))

    def _at_nodes(self, rows: Rows) -> Rows:
        return rows.renumbered(column_nodes(self._search.problem))

    def _covering(self, rows: Rows) -> Constraints:
        rows = rows.remainder(self._fixed, self._column >= 0).renumbered(self._column)
        return Constraints.covering(rows, np.arange(len(self._cost)))

    def minimise_cost(self) -> None:
        self._solve(self._cost, self._offset, Constraints.of())

    def maximise_sori(self) -> None:
        search, grid = self._search, self._search.problem.grid
        sightings: Any
        if search.problem.channel_limit:
            sightings = np.append(grid.is_bus, grid.is_bus[grid.ends[:, ::-1]])
        else:
            sightings = grid.is_bus + np.bincount(
                grid.ends.ravel(), grid.is_bus[grid.ends[:, ::-1]].ravel(), grid.size
            )
        chosen = self._column >= 0
        gains = np.bincount(self._column[chosen], sightings[chosen], minlength=len(self._cost))
        budget = search.objective * (1 + 1e-11) if search.problem.costs else search.objective
        priced = {j: -price for j, price in enumerate(self._cost.tolist()) if price}
        self._seeks_sori = True
        self._solve(
            -gains.astype(np.float64),
            -float(sightings[self._fixed].sum()),
            Constraints.of([(priced, self._offset - budget / self._scale.unit)]),
        )

    def _solve(self, cost: Floats, offset: float, further: Constraints) -> None:
        equations = self._fibre.model.equations if self._fibre else Constraints.of()
        self._lp = lp = Relaxation(cost, equations, self._search.time_to_go, offset, equations.size)
        lp.set_bounds(np.array(self._model.low, dtype=float), np.array(self._model.high, dtype=float))
        lp.add(
            Constraints.stack(Constraints.of(self._model.constraints), self._covering(self._rows), further),
            is_cut=False,
        )
        if self._fibre:
            lp.add(self._fibre.model.rows, is_cut=False)
            lp.add(self._fibre.ascend(self._cost[: len(self._fibre.model.cost)])[1])
        tree = BranchAndCut(
            lp, self, self._search.limits.seed, self._n_decisions, may_be_infeasible=not self._search.best
        )
        tree.solve_root()
        tree.branch()

    @property
    def cutoff(self) -> float:
        if self._seeks_sori:
            return -self._search.sori - 0.999
        return min(self._search.cutoff / self._scale.unit, self._offset + self._cost.sum() + 1)

    def prove(self, bound: float) -> None:
        search = self._search
        if self._seeks_sori:
            search.sori_bound = min(
                search.sori_bound, search.sori if bound >= self.cutoff else math.floor(1e-4 - bound)
            )
        else:
            search.prove(
                self._scale.trusted(search.objective if bound >= self.cutoff else bound * self._scale.unit)
            )

    def _by_column(self, values: Floats) -> Floats:
        return np.where(self._column >= 0, values[self._column], self._fixed)

    def separate(self, values: Floats, thorough: bool) -> Constraints:
        found = []
        for threshold in (0.3, 0.7) if thorough else ():
            rows = self._primal.violated_rows(self._by_column(values) > threshold)
            self._lp.add_to_pool(constraints := self._covering(rows))
            found.append(constraints.violated_by(values))
            if self._fibre:
                self._fibre.model.covering(self._fibre.model.network.cover.remainder(self._at_nodes(rows)))
        return Constraints.stack(
            self._fibre.violated_cuts(values) if self._fibre else Constraints.of(), *found
        )

    def round(self, values: Floats) -> None:
        self._primal.round(
            self._by_column(values), self._fibre.model.on_grid(values)[1] if self._fibre else None
        )
