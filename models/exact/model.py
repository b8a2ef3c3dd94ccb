"""The general model of `exact`. Each feature of a problem adds its columns and rows in one function."""

import math
from typing import Protocol

import numpy as np

from models.exact.assignment import add_assignment
from models.exact.budget import CountedBuses
from models.exact.channels import add_channels
from models.exact.cover import Cover
from models.exact.fibre import Fibre, shrink
from models.exact.hall import HallRows
from models.exact.network import Network
from models.goals import Goal, LeastCost, MostRedundancy, MostWeight
from models.mip.branching import LARGE_LP, BranchAndCut
from models.mip.builder import Builder
from models.mip.constraints import VIOLATION, Constraint, Constraints
from models.mip.relaxation import Relaxation
from wams.arrays import Floats, Ints, Mask
from wams.rows.columns import column_nodes, installed_columns
from wams.rows.direct import seen_directly
from wams.rows.pool import RowPool
from wams.rows.table import Rows
from wams.solving.search import ROUNDING

# Fewer rows than `LARGE_LP`: equations need more rounds of cuts, and a budget slows the simplex method.
_LARGE_WITH_EQUATIONS, _LARGE_BUDGET = 8_000, 1_000
_COLUMNS_FOR_ASSIGNMENT = 3_000


class Designs(Protocol):
    """Makes designs from the LP's values, and finds the rows that they violate."""

    def round(self, pmus: Floats, on_tree: Floats | None = None) -> None:
        """Offer a design that is guided by a value from 0 to 1 for each node, or in a ring each edge."""

    def violated_rows(self, pmus: Mask) -> Rows:
        """The rows met since the last call, with some that `pmus` violate if there are any."""


class Model:
    """The columns and constraints, with the objective and the limits of one goal."""

    def __init__(self, goal: Goal, designs: Designs, source: RowPool | Network) -> None:
        """The rows come from `source`. With a pool, every placement of the problem stays a solution.

        A network is a shortcut: its cover has the rows, and loses its dominated PMUs. It raises
        `TimeoutError` if time runs out before the model is built.
        """
        self.search, self._problem = goal.search, goal.search.problem
        self._goal, self._designs, self._model = goal, designs, Builder()
        reduced = source if isinstance(source, Network) else None
        self._rows = source.rows if isinstance(source, RowPool) else Rows.of()
        self._thresholds = (0.3,) if reduced else (0.3, 0.7)  # of the roundings that look for lazy rows
        self._fibre: Fibre | None = None
        self._counted: CountedBuses | None = None
        # For each column of the rows: its column here, or else -1 and whether it is fixed at 1.
        self._column, self._fixed = self._add_reduced(reduced) if reduced else self._add_pmus()
        if self._problem.channel_limit:
            self._add_channels()
        if self._problem.budget is not None:
            assert isinstance(source, RowPool)  # the shortcut would drop PMUs that add weight
            self._counted = CountedBuses(self._model, self._problem, source, self._in_model, self._must_reach)
        self._has_many_pmus = self._model.column() if self._problem.channel_limit else None
        self._n_decisions = len(self._model.price)  # later columns follow from these
        self._hall: HallRows | None = None
        if self._problem.in_equation.any() and not self._counted:
            self._add_equations()
        self._add_caps()
        self._rule_out_earlier_placements()
        self.cost = goal.scale.prices(np.array(self._model.price))
        self.offset = self._fibre.model.network.offset / goal.scale.unit if self._fibre else 0.0

    def _add_fibre(self, network: Network) -> Ints:
        """Returns the column of each station's site, or -1 where the reductions have decided on it."""
        shrink(network)
        if self.search.out_of_time():  # a network that is hardly reduced takes seconds to turn into a model
            self._prove_cost(network.offset / self._goal.scale.unit)
            raise TimeoutError
        self._fibre = Fibre(network, self.search.out_of_time)
        fibre = self._fibre.model
        self._model.columns(fibre.cost, np.zeros(len(fibre.cost)), fibre.upper)
        return fibre.site_column

    def _add_reduced(self, network: Network) -> tuple[Ints, Mask]:
        self._station_column, station = self._add_fibre(network), self._problem.stations.of_node
        return self._station_column[station], network.cover.placed[station]

    def _add_pmus(self) -> tuple[Ints, Mask]:
        problem = self._problem
        self._station_column = self._add_stations()
        column = self._station_column[: problem.grid.size]
        if problem.has_substations:
            column = self._model.columns(problem.pmu_price, self.search.required, problem.allowed)
            for pmu, site in zip(column, self._station_column[problem.stations.of_node], strict=True):
                self._model.only_with(pmu, site)
        return column, np.zeros(len(column), dtype=bool)

    def _add_stations(self) -> Ints:
        """A column for each station, which is 1 if it has a PMU. Without substations, it is the PMU's own."""
        search, problem, stations = self.search, self._problem, self._problem.stations
        price = stations.site_price.copy()
        if not problem.has_substations:
            price[: problem.grid.size] = problem.pmu_price
        allowed, required = stations.holding(problem.allowed), stations.holding(search.required)
        if not problem.has_fibre:
            return self._model.columns(price, required, allowed)
        numbers = np.arange(len(price))
        each_alone = Rows(np.append(numbers, len(numbers)), numbers, np.ones_like(numbers))
        cover = Cover(price, allowed, required, self._at_stations(self._rows), sight=each_alone)
        column = self._add_fibre(Network(problem, cover, lambda: search.done)).copy()
        placed = cover.placed[column < 0]  # these are paid for in the offset
        column[column < 0] = self._model.columns(np.zeros(len(placed)), placed, placed)
        return column

    def _add_channels(self) -> None:
        self._column = np.append(self._column, add_channels(self._model, self._problem, self._column))
        self._fixed = installed_columns(self._problem) & (self._column < 0)

    def _add_caps(self) -> None:
        """What a mandate needs at least is among the covering rows."""
        for mandate in self._problem.mandates:
            if mandate.most is not None and mandate.most < len(mandate.nodes):
                self._model.at_most(self._column[list(mandate.nodes)].tolist(), mandate.most)

    def _rule_out_earlier_placements(self) -> None:
        for earlier in self.search.excluded:
            self._model.at_most(self._column[np.flatnonzero(earlier)].tolist(), int(earlier.sum()) - 1)
        for earlier in self.search.listed:
            signs = dict(zip(self._column.tolist(), np.where(earlier, -1.0, 1.0).tolist(), strict=False))
            self._model.constraints.append((signs, 1 - int(earlier.sum())))

    def _add_equations(self) -> None:
        """The lazy rows are enough. These only strengthen the LP, where that is worth their size."""
        problem = self._problem
        if not problem.channel_limit:
            self._hall = HallRows(problem)
        is_large = problem.has_fibre and len(self._model.price) >= _COLUMNS_FOR_ASSIGNMENT
        if problem.channel_limit or (is_large and not problem.loses_pmus):
            buses = np.flatnonzero(problem.in_equation & problem.must_observe)
            rows = seen_directly(problem, buses)
            unseen = rows.held(self._fixed) == 0
            self._add_assignment(buses[unseen].tolist(), rows.take(unseen))

    def _add_assignment(self, buses: list[int], sights: Rows) -> None:
        """Each of `buses` is given by an equation, or seen by a column of its row in `sights`."""
        model = self._model
        seen_by = {v: [*row.columns] for v, row in zip(buses, self._in_model(sights).each(), strict=True)}
        if self._problem.channel_limit:
            add_assignment(model, self._problem, seen_by, pmu_column=None)
            return
        is_seen = {v: model.column() for v in buses}  # the fibre's cuts need one column for each bus
        model.constraints += [(dict.fromkeys(seen_by[v], 1.0) | {is_seen[v]: -1.0}, 0) for v in buses]
        self._must_reach(sights, np.array([*is_seen.values()], dtype=np.int64))
        add_assignment(model, self._problem, {v: [is_seen[v]] for v in buses}, self._column)

    def _must_reach(self, rows: Rows, demands: Ints) -> None:
        """The fibre reaches a PMU of each row, as far as the row's column in `demands` is 1."""
        if self._fibre and self._problem.fibre == "tree":
            cover, rows = self._fibre.model.network.cover, self._at_stations(rows)
            is_unmet = rows.held(cover.placed) < rows.need
            self._fibre.model.add_groups(cover.remainder(rows), demands[is_unmet])

    def _at_stations(self, rows: Rows) -> Rows:
        """One station can meet a row that needs two PMUs, if it holds two of the row's columns."""
        problem = self._problem
        merged = rows.renumbered(problem.stations.of_node[column_nodes(problem)])
        return merged._replace(need=np.where(merged.lengths == rows.lengths, rows.need, 1))

    def _in_model(self, rows: Rows) -> Rows:
        lacking = rows._replace(need=rows.need - rows.held(self._fixed))
        return lacking.keep_entries(self._column[rows.column] >= 0).renumbered(self._column)

    def _covering(self, rows: Rows) -> Constraints:
        own = self._in_model(rows)
        if self._problem.has_substations:
            own = Rows.stack(own, self._at_stations(rows).renumbered(self._station_column))
        return Constraints.covering(own.take(own.need > 0), np.arange(len(self.cost)))

    def sori(self) -> tuple[Floats, float]:
        """The SORI, as a coefficient for each column and a constant."""
        grid = self._problem.grid
        far_is_bus = 1.0 * grid.is_bus[grid.ends[:, ::-1]].ravel()
        if self._problem.channel_limit:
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
            rounding = ROUNDING * most if self._problem.costs else 0  # cuts need a count to stay whole
            limits.append((terms(-self.cost), self.offset - most - rounding))
        return limits

    @classmethod
    def minimise(cls, goal: Goal, designs: Designs, source: RowPool | Network) -> None:
        """Build the model and solve it, as far as time allows."""
        try:
            model = cls(goal, designs, source)
        except TimeoutError:
            return
        model._solve()

    def _solve(self) -> None:
        if not len(self.cost):  # the reductions have decided everything
            self.round(self.cost)
        self._prove_cost(self.offset)
        if not len(self.cost) or self.search.done:
            return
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
            bound, cuts = self._fibre.ascend(self.cost[: len(self._fibre.model.cost)])
            self._prove_cost(self.offset + bound)
            lp.add(cuts)
        tree = BranchAndCut(
            lp, self, self.search.limits.seed, self._n_decisions, may_be_infeasible=not self.search.best
        )
        if self._is_large():
            tree.approximate_root(self.search.beside if self.search.first_limits.threads > 1 else None)
        values = tree.solve_root()
        self.search.figures.note_size(lp.rows.size, len(cost))
        self.search.note_root_bound()
        if self._has_many_pmus is not None and values is not None:
            self._branch_on_the_number_of_pmus(tree, self._has_many_pmus, values)
        tree.branch()
        self.search.figures.count_nodes(max(tree.nodes, 1))

    def _is_large(self) -> bool:
        if self._counted and self._fibre:
            return self._lp.rows.size >= _LARGE_BUDGET
        return self._lp.rows.size >= (_LARGE_WITH_EQUATIONS if self._problem.in_equation.any() else LARGE_LP)

    def _branch_on_the_number_of_pmus(self, tree: BranchAndCut, is_many: int, values: Floats) -> None:
        """Under a channel limit the LP buys just as many PMUs as the buses fill, and one site is much like
        another. So branching on sites would only move the fraction around."""
        pmus = np.unique(self._column[: self._problem.grid.size]).tolist()
        count = values[pmus].sum()
        if 0.01 < count % 1 < 0.99:
            few = math.floor(count)
            at_least = dict.fromkeys(pmus, 1.0) | {is_many: -few - 1.0}, 0
            at_most = dict.fromkeys(pmus, -1.0) | {is_many: float(len(pmus) - few)}, -few
            self._lp.add(Constraints.of([at_least, at_most]), is_cut=False)
            tree.split_root(is_many)

    @property
    def cutoff(self) -> float:
        return min(self._goal.cutoff, self._above_all)

    def prove(self, bound: float) -> None:
        self._goal.prove(math.inf if bound >= self.cutoff else bound)

    def _prove_cost(self, bound: float) -> None:
        if isinstance(self._goal, LeastCost):
            self._goal.prove(bound)

    def _by_column(self, values: Floats) -> Floats:
        return np.where(self._column >= 0, np.append(values, 0)[self._column], self._fixed)

    def separate(self, values: Floats, thorough: bool, least: float = VIOLATION) -> Constraints:
        found = [self._fibre.violated_cuts(values, least) if self._fibre else Constraints.of()]
        if self._counted:
            return Constraints.stack(*found, self._counted.violated(self._by_column(values), values))
        if self._hall and thorough:
            found.append(
                self._hall.violated(self._by_column(values)).restricted(
                    self._column, self._fixed.astype(float)
                )
            )
        for threshold in self._thresholds if thorough else ():
            rows = self._designs.violated_rows(self._by_column(values) > threshold)
            self._lp.add_to_pool(constraints := self._covering(rows))
            found.append(constraints.violated_by(values))
            if self._fibre:
                self._fibre.model.covering(self._fibre.model.network.cover.remainder(self._at_stations(rows)))
        return Constraints.stack(*found)

    def round(self, values: Floats) -> None:
        self._designs.round(
            self._by_column(values), self._fibre.model.on_grid(values)[1] if self._fibre else None
        )


def terms(coefficients: Floats) -> dict[int, float]:
    used = np.flatnonzero(coefficients)
    return dict(zip(used.tolist(), coefficients[used].tolist(), strict=True))
