"""Branch and cut that keeps the duals behind each of its bounds, and the parents of each {0,1/2}-cut."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from models.certificate.plain import Origin, PlainModel
from models.mip.branching import LARGE_LP, BranchAndCut
from models.mip.constraints import VIOLATION, Constraints, origins
from models.mip.relaxation import Relaxation, Solution
from models.scaling import Scale
from wams.arrays import Floats, Ints
from wams.solving.search import Search

Decision = tuple[int, int]  # a column, and the value that a branch gives it
Node = frozenset[Decision]

_MOST_DUALS = 20_000_000  # in memory. A proof with more would be too long to be of use.


class Duals(NamedTuple):
    """They prove `bound`, in the LP's units. If that is infinite, they are a ray."""

    bound: float
    rows: Ints  # by identity
    values: Floats


class _RecordingLp(Relaxation):
    """It fixes no column, since each would need a derivation of its own."""

    def start_recording(self) -> None:
        self.best: dict[Node, Duals] = {}
        self.stored = 0
        self._first_low, self._first_high = self.low, self.high

    def _from_duals(self, cost: Floats, offset: float, duals: Floats) -> Solution:
        solution = super()._from_duals(cost, offset, duals)
        if cost is self.cost or solution.bound > 0:
            self._keep_duals(solution.bound if cost is self.cost else math.inf, duals)
        return solution._replace(reduced_cost=np.zeros(len(cost)))

    def _keep_duals(self, bound: float, duals: Floats) -> None:
        decided = np.flatnonzero((self.low != self._first_low) | (self.high != self._first_high))
        node = frozenset((j, int(self.low[j])) for j in decided.tolist())
        if node not in self.best or bound > self.best[node].bound:
            used = np.isfinite(duals) & np.where(
                np.arange(len(duals)) < self.n_equations, duals != 0, duals > 0
            )
            self.stored += int(used.sum()) - (len(self.best[node].rows) if node in self.best else 0)
            self.best[node] = Duals(bound, self.keys[used], duals[used])

    def has_hopeless_row(self) -> bool:
        """Only a ray is recorded, so each row in turn is tried as one."""
        zeros = np.zeros(len(self.cost))
        return any(
            self._from_duals(zeros, 0, (np.arange(self.rows.size) == r).astype(float)).bound > 0
            for r in self.hopeless_rows()[:1]
        )

    def fix_for_good(self, low: Floats, high: Floats) -> None:
        """Nothing is fixed."""


class _RecordingTree(BranchAndCut):
    ledger: dict[int, Origin]

    def _half_cuts(self, values: Floats) -> Constraints:
        cuts = super()._half_cuts(values)
        parents = origins(self._buffer) if cuts.size else {}
        for at, key in enumerate(cuts.keys().tolist()):
            self.ledger.setdefault(
                key, Origin("half", cuts, at, parents=(*self._lp.keys[parents[key]].tolist(),))
            )
        return cuts


class Recording:
    """A search of the plain model for anything cheaper than the best design of `search`."""

    def __init__(self, search: Search, model: PlainModel, scale: Scale) -> None:
        self._model, self.cutoff = model, search.cutoff / scale.unit

        def remaining() -> float:
            return search.remaining if lp.stored < _MOST_DUALS else 0.0

        lp = _RecordingLp(scale.prices(model.price), model.equations, remaining, 0, model.equations.size)
        lp.set_bounds(model.low, model.high)
        lp.start_recording()
        lp.least_within_bounds()
        lp.add(model.rows, is_cut=False)
        lp.add(model.first_cuts(lp.cost))
        self._lp, self.duals = lp, lp.best
        tree = _RecordingTree(lp, self, search.limits.seed)
        tree.ledger = model.ledger
        if lp.rows.size >= LARGE_LP and search.problem.has_fibre:
            tree.approximate_root()
        tree.solve_root()
        tree.branch()
        self._branches: dict[Node, set[int]] = defaultdict(set)
        for node in self.duals:
            for decision in node:
                self._branches[node - {decision}].add(decision[0])
        self._choice: dict[Node, tuple[float, int | None]] = {}
        for node in sorted(self.duals, key=len, reverse=True):
            self._choice[node] = self._best_choice(node)

    def _best_choice(self, node: Node) -> tuple[float, int | None]:
        best: tuple[float, int | None] = (self.duals[node].bound, None)
        for column in sorted(self._branches[node]):
            sides = [self._choice.get(node | {(column, side)}, (-math.inf, None))[0] for side in (0, 1)]
            if best[0] < self.cutoff and min(sides) > best[0]:
                best = min(sides), column
        return best

    def branch_at(self, node: Node) -> int | None:
        """The column whose two sides give the best bound for `node`, or None if its own duals do."""
        return self._choice[node][1]

    def separate(self, values: Floats, thorough: bool, least: float = VIOLATION) -> Constraints:
        found = self._model.separate(values, thorough, least)
        is_violated = found.slack(values) < -VIOLATION
        self._lp.add_to_pool(found.take(~is_violated))
        return found.take(is_violated)

    def round(self, values: Floats) -> None:
        """The design is known already."""

    def prove(self, bound: float) -> None:
        """The bound is worked out again from the duals, exactly."""
