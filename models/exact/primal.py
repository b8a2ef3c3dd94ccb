"""The exact solver's designs: a greedy start, and repairs of what its relaxations suggest."""

import math
from functools import cached_property

import numpy as np

from heuristics.crossover import offer_crossover
from heuristics.pacing import batches
from heuristics.repair import complete_placement, greedy_design, with_fibre
from heuristics.vns.budget import BudgetImprover
from heuristics.vns.search import Improver, new_improver, unhandled
from wams.arrays import Floats, Mask
from wams.designs.design import IndexedDesign
from wams.designs.pricing import fibre_stations
from wams.problems.features import BASIC, MANDATES, SCENARIOS, SCOPE
from wams.rows.columns import column_nodes
from wams.rows.pool import RowPool
from wams.rows.table import Rows
from wams.solving.search import Search

# VNS iterations for each node at which a repair departs from the relaxation. A move costs more with fibre
# or channels.
_ITERATIONS, _ITERATIONS_WITH_FIBRE, _ITERATIONS_WITH_CHANNELS = 15, 1, 3
_LEAST_TO_CROSS = 1_000  # nodes; on a smaller grid, two designs differ in too few places
_FIRST_ITERATIONS = 10  # for each node, to find the first design under a budget


class Primal:
    """Offers designs to a search, and passes on the rows that it meets on the way."""

    def __init__(self, search: Search, effort: float = 1.0) -> None:
        self._search = search
        without_fibre = _ITERATIONS_WITH_CHANNELS if search.problem.channel_limit else _ITERATIONS
        self._effort = effort * (_ITERATIONS_WITH_FIBRE if search.problem.has_fibre else without_fibre)
        self.pool, _ = greedy_design(search)
        self._rows_given = self._roundings = 0
        problem = search.problem
        self._crosses = (
            problem.features <= BASIC | SCOPE | MANDATES | SCENARIOS
            and problem.has_fibre
            and problem.grid.size >= _LEAST_TO_CROSS
        )
        # Under a budget, the greedy design has only what the plan demands.
        if search.problem.budget is not None and search.best:
            self._improve(search.best, int(effort * _FIRST_ITERATIONS * search.problem.grid.size), share=0.2)

    @cached_property
    def _improver(self) -> Improver | BudgetImprover:
        return new_improver(self._search, self.pool)

    def hand_over_pool(self) -> RowPool:
        """For a new model, which takes all its rows. `new_rows` returns the rows met after this."""
        self._rows_given = self.pool.rows.size
        return self.pool

    def new_rows(self) -> Rows:
        rows, self._rows_given = self.pool.since(self._rows_given), self.pool.rows.size
        return rows

    def violated_rows(self, pmus: Mask) -> Rows:
        """The new rows, with some that `pmus` violate if there are any."""
        self.pool.learn(pmus)
        return self.new_rows()

    def round(self, values: Floats, on_tree: Floats | None = None) -> None:
        """Make a design from a value from 0 to 1 for each column. Improve it where it departs from them."""
        problem, earlier = self._search.problem, self._search.best
        if (bought := complete_placement(problem, self.pool, values > 0.5)) is None:
            return
        self._search.offer(design := with_fibre(problem, bought, on_tree))
        if problem.fibre == "ring":  # the VNS knows only trees
            return
        self._roundings += 1
        if problem.budget is not None and self._roundings.bit_count() > 1:
            return  # a budget's search is slow to start, so it runs ever more rarely
        departs = np.zeros(problem.grid.size, dtype=bool)
        departs[column_nodes(problem)[np.abs(bought - values) > 1e-6]] = True
        if on_tree is not None:
            departs |= (np.abs(fibre_stations(problem, design) - on_tree) > 1e-6)[problem.stations.of_node]
        if iterations := int(self._effort * departs.sum()):
            design = self._improve(design, iterations, share=0.2, focus=problem.grid.with_neighbours(departs))
        if self._crosses and earlier and not self._search.done:
            offer_crossover(self._search, self.pool, design if self._search.best is earlier else earlier)

    def use_time_left(self) -> None:
        """Improve the best design until the time limit, if there is one."""
        search = self._search
        if search.remaining < math.inf and search.best and search.problem.fibre == "tree":
            self._improve(search.best, iterations=None, share=1.0)

    def _improve(
        self, design: IndexedDesign, iterations: int | None, share: float, focus: Mask | None = None
    ) -> IndexedDesign:
        """Take `share` of the time left at most. Returns the design to cross with the best."""
        search = self._search
        if not unhandled(search.problem) and not search.done:
            self._improver.start_from(design, focus)
            for batch in batches(search.part(search.problem, share, iterations), 0):
                self._improver.run(batch)
            self._improver.finish()
            if self._crosses and isinstance(self._improver, Improver):
                return self._improver.design
        return design
