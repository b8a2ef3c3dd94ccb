"""The model for what the reduced cover cannot state, such as channel limits, substations and budgets.

No column is dropped as dominated here, so every design of the problem stays a solution.
"""

import math

import numpy as np

from models.exact.budget import CountedBuses
from models.exact.channels import add_assignment, add_channels
from models.exact.cover import Cover
from models.exact.network import Network
from models.exact.primal import Primal
from models.exact.tree import Fibre, shrink
from models.goals import Goal, MostRedundancy, MostWeight
from models.mip.branching import BranchAndCut
from models.mip.builder import Builder
from models.mip.constraints import Constraint, Constraints
from models.mip.relaxation import Relaxation
from wams.arrays import Floats, Ints
from wams.rows.columns import column_nodes, installed_columns
from wams.rows.direct import seen_directly
from wams.rows.table import Rows
from wams.solving.search import ROUNDING


class VariantModel:
    """The columns and constraints, with the objective and the limits of one goal."""

    def __init__(self, goal: Goal, primal: Primal) -> None:
        search, scale, problem = goal.search, goal.scale, goal.search.problem
        self.search, self._goal, self._primal = search, goal, primal
        self._model, self._rows = Builder(), primal.all_rows()
        self._fibre: Fibre | None = None
        self._station_column = self._add_stations()
        self._column = self._add_pmus()  # for each column of the rows; -1 for a channel with no choice
        if problem.channel_limit:
            self._column = np.append(self._column, add_channels(self._model, problem, self._column))
        self._fixed = installed_columns(problem) & (self._column < 0)
        self._counted = (
            None
            if problem.budget is None
            else CountedBuses(self._model, problem, primal.pool, self._in_model)
        )
        self._n_decisions = len(self._model.price)
        if problem.channel_limit and problem.in_equation.any() and not self._counted:
            self._add_assignment()
        for earlier in search.excluded:
            self._model.at_most(self._column[np.flatnonzero(earlier)].tolist(), int(earlier.sum()) - 1)
        for earlier in search.listed:
            signs = dict(zip(self._column.tolist(), np.where(earlier, -1.0, 1.0).tolist(), strict=False))
            self._model.constraints.append((signs, 1 - int(earlier.sum())))
        self.cost = scale.prices(np.array(self._model.price))
        self.offset = self._fibre.model.network.offset / scale.unit if self._fibre else 0.0

    def _add_stations(self) -> Ints:
        """A column for each station, which is 1 if it has a PMU.

        Without substations, that is the PMU's own.
        """
        search, problem, model = self.search, self.search.problem, self._model
        stations = problem.stations
        price = stations.site_price if problem.has_substations else problem.pmu_price
        allowed, required = stations.holding(problem.allowed), stations.holding(search.required)
        if not problem.has_fibre:
            return np.array(
                [
                    model.column(*each)
                    for each in zip(price.tolist(), required.tolist(), allowed.tolist(), strict=True)
                ]
            )
        numbers = np.arange(len(price))
        each_alone = Rows(
            np.append(numbers, len(numbers)), numbers, np.ones_like(numbers)
        )  # so none is dominated
        cover = Cover(price, allowed, required, self._at_stations(self._rows), each_alone)
        shrink(network := Network(problem, cover, lambda: search.done))
        self._fibre = Fibre(network, search.out_of_time)
        fibre = self._fibre.model
        for cost, high in zip(fibre.cost.tolist(), fibre.upper.tolist(), strict=True):
            model.column(cost, high=high)
        # A station that the reductions have decided on is paid for in the offset.
        return np.array(
            [
                fibre.site[k] if k in fibre.site else model.column(0, on, on)
                for k, on in enumerate(cover.placed.tolist())
            ]
        )

    def _add_pmus(self) -> Ints:
        problem, model = self.search.problem, self._model
        if not problem.has_substations:
            return self._station_column
        bounds = zip(
            problem.pmu_price.tolist(), self.search.required.tolist(), problem.allowed.tolist(), strict=True
        )
        columns = [model.column(*each) for each in bounds]
        for pmu, station in zip(
            columns, self._station_column[problem.stations.of_node].tolist(), strict=True
        ):
            model.only_with(pmu, station)
        return np.array(columns)

    def _add_assignment(self) -> None:
        problem = self.search.problem
        rows = seen_directly(problem, buses := np.flatnonzero(problem.in_equation & problem.grid.is_bus))
        unseen = rows.held(installed_columns(problem)) == 0
        columns = (self._column[list(row.columns)].tolist() for row in rows.take(unseen).each())
        add_assignment(self._model, problem, dict(zip(buses[unseen].tolist(), columns, strict=True)))

    def _at_stations(self, rows: Rows) -> Rows:
        """One station can meet a row that needs two PMUs, if it holds two of the row's columns."""
        problem = self.search.problem
        merged = rows.renumbered(problem.stations.of_node[column_nodes(problem)])
        return merged._replace(need=np.where(merged.lengths == rows.lengths, rows.need, 1))

    def _in_model(self, rows: Rows) -> Rows:
        lacking = rows._replace(need=rows.need - rows.held(self._fixed))
        return lacking.keep_entries(self._column[rows.column] >= 0).renumbered(self._column)

    def _covering(self, rows: Rows) -> Constraints:
        own = self._in_model(rows)
        if self.search.problem.has_substations:
            own = Rows.stack(own, self._at_stations(rows).renumbered(self._station_column))
        return Constraints.covering(own.take(own.need > 0), np.arange(len(self.cost)))

    def sori(self) -> tuple[Floats, float]:
        """The SORI, as a coefficient for each column and a constant."""
        grid = self.search.problem.grid
        far_is_bus = 1.0 * grid.is_bus[grid.ends[:, ::-1]].ravel()
        if self.search.problem.channel_limit:
            sightings = np.append(grid.is_bus, far_is_bus)
        else:
            sightings = grid.is_bus + np.bincount(grid.ends.ravel(), far_is_bus, grid.size)
        chosen = self._column >= 0
        gains = np.bincount(self._column[chosen], sightings[chosen], minlength=len(self.cost))
        return gains.astype(np.float64), float(sightings[self._fixed].sum())

    def _weight(self, by_node: Floats) -> Floats:
        """The weight that counts under a budget, as a coefficient for each column."""
        assert self._counted
        gains = np.zeros(len(self.cost))
        gains[self._counted.column[self._counted.buses]] = by_node[self._counted.buses]
        return gains

    def _objective(self) -> tuple[Floats, float]:
        if isinstance(self._goal, MostWeight):
            return -self._weight(self._goal.tier.units), 0.0
        if isinstance(self._goal, MostRedundancy):
            gains, constant = self.sori()
            return -gains, -constant
        return self.cost, self.offset

    def _limits(self) -> list[Constraint]:
        goal = self._goal
        limits = [(terms(self._weight(units)), least) for units, least in goal.kept]
        if goal.most_cost is not None:
            most = goal.most_cost / goal.scale.unit
            rounding = ROUNDING * most if self.search.problem.costs else 0  # cuts need a count to stay whole
            limits.append((terms(-self.cost), self.offset - most - rounding))
        return limits

    def solve(self) -> None:
        equations = self._fibre.model.equations if self._fibre else Constraints.of()
        (cost, offset), limits = self._objective(), self._limits()
        self._above_all = offset + np.maximum(cost, 0).sum() * (1 + 1e-9) + 1
        self._lp = lp = Relaxation(cost, equations, self.search.time_to_go, offset, equations.size)
        lp.set_bounds(np.array(self._model.low, dtype=float), np.array(self._model.high, dtype=float))
        lp.add(
            Constraints.stack(
                Constraints.of([*self._model.constraints, *limits]), self._covering(self._rows)
            ),
            is_cut=False,
        )
        if self._counted:
            lp.add(self._counted.rows, is_cut=False)
        if self._fibre:
            lp.add(self._fibre.model.rows, is_cut=False)
            lp.add(self._fibre.ascend(self.cost[: len(self._fibre.model.cost)])[1])
        tree = BranchAndCut(
            lp, self, self.search.limits.seed, self._n_decisions, may_be_infeasible=not self.search.best
        )
        tree.solve_root()
        tree.branch()

    @property
    def cutoff(self) -> float:
        return min(self._goal.cutoff, self._above_all)

    def prove(self, bound: float) -> None:
        self._goal.prove(math.inf if bound >= self.cutoff else bound)

    def _by_column(self, values: Floats) -> Floats:
        return np.where(self._column >= 0, values[self._column], self._fixed)

    def separate(self, values: Floats, thorough: bool) -> Constraints:
        found = [self._fibre.violated_cuts(values) if self._fibre else Constraints.of()]
        if self._counted:
            return Constraints.stack(*found, self._counted.violated(self._by_column(values), values))
        for threshold in (0.3, 0.7) if thorough else ():
            rows = self._primal.violated_rows(self._by_column(values) > threshold)
            self._lp.add_to_pool(constraints := self._covering(rows))
            found.append(constraints.violated_by(values))
            if self._fibre:
                self._fibre.model.covering(self._fibre.model.network.cover.remainder(self._at_stations(rows)))
        return Constraints.stack(*found)

    def round(self, values: Floats) -> None:
        self._primal.round(
            self._by_column(values), self._fibre.model.on_grid(values)[1] if self._fibre else None
        )


def terms(coefficients: Floats) -> dict[int, float]:
    used = np.flatnonzero(coefficients)
    return dict(zip(used.tolist(), coefficients[used].tolist(), strict=True))
