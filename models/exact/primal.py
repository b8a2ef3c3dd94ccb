"""The exact solver's designs: a start from the VNS, and repairs of what its relaxations suggest."""

import math

from heuristics.pacing import batches
from heuristics.repair import complete_placement, greedy_design, with_fibre
from heuristics.vns.search import Improver
from wams.arrays import Floats
from wams.rows.pool import Row
from wams.search import Search

# VNS iterations for each bus, at the start and after each repair. A move costs more with fibre, and the LP
# is a better guide there.
_EFFORT = {"placement": (1.0, 0.3), "tree": (0.1, 0.1)}


class Primal:
    """Offers designs to a search, and passes on the rows that it meets on the way."""

    def __init__(self, search: Search, effort: float = 1.0) -> None:
        problem = search.problem
        self._search = search
        shares = _EFFORT["tree" if problem.has_fibre else "placement"]
        at_start, self._after_repair = (int(effort * share * problem.grid.size) for share in shares)
        self.pool, design = greedy_design(search)
        self._improver = Improver(search, self.pool)
        self._improver.start_from(design)
        self._rows_given = 0
        self._improve(at_start)

    def all_rows(self) -> list[Row]:
        """For a new model. `round` returns the rows met after this."""
        self._rows_given = 0
        return self._new_rows()

    def _new_rows(self) -> list[Row]:
        rows, self._rows_given = self.pool.rows[self._rows_given :], len(self.pool.rows)
        return rows

    def round(self, pmus: Floats, on_tree: Floats | None = None) -> list[Row]:
        """Make a design from values between 0 and 1 for each node. Returns the new rows."""
        problem = self._search.problem
        placed = complete_placement(problem, self.pool, pmus > 0.5)
        self._improver.start_from(with_fibre(problem, placed, on_tree))
        self._improve(self._after_repair)
        return self._new_rows()

    def use_time_left(self) -> None:
        """Improve the best design until the time limit, if there is one."""
        search = self._search
        if not search.done and search.remaining < math.inf and search.best:
            self._improver.start_from(search.best)
            self._improve(iterations=None, share=1.0)

    def _improve(self, iterations: int | None, share: float = 0.2) -> None:
        """Take `share` of the time left at most: while a proof runs, the bound needs the rest."""
        search = self._search
        for batch in batches(search.part(search.problem, share, 0 if search.done else iterations), 0):
            self._improver.run(batch)
        self._improver.finish()
