"""Branch and cut on a warm LP. Lazy constraints and cuts are kept from node to node."""

import heapq
import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from models.mip.constraints import VIOLATION, Constraints, new_cuts
from models.mip.first_order import typical
from models.mip.relaxation import Relaxation, Solution, fixed_by_reduced_cost
from models.mip.zero_half import zero_half_cuts
from wams.arrays import Floats, Ints, int_zeros

LARGE_LP = 30_000  # rows, from which the root is best started on the first-order method

_INTEGRAL = 1e-6
# The root has tailed off when this many rounds of cuts close less than this share of the gap.
_TAIL_ROUNDS, _TAIL_SHARE = 8, 0.01
_IDLE_ROUNDS = 6  # a constraint that has been slack this long leaves the LP
_ROUNDING_PERIOD = 5  # rounds of cuts between calls of the model's heuristic
_NODE_ROUNDS = 2  # of cuts at any other node
_CANDIDATES, _TRIAL_ITERATIONS = 3, 30  # for strong branching
# The first-order method is inexact, so a value near 0 or 1 counts as that, and a cut must be clearly violated
_SNAP, _CLEAR_VIOLATION = 0.02, 0.03
_FIRST_ITERATIONS, _GROWTH = 75, 1.03  # between its restarts, and their growth with each round
_IDLE_APPROXIMATE_ROUNDS, _APPROXIMATE_ROUNDING_PERIOD = 4, 6
# It hands over at a gap below so many typical prices, if so many rounds close less than this share of it.
# The wider the gap, the less can branching do, and the longer it is worth going on.
_HANDOVER = ((4, 4, 0.25), (25, 10, 0.05), (math.inf, 20, 0.02))
_MOST_BLIND_BRANCHES = 2_000  # after these, the numbers count as beyond the LP's precision


# Runs a function on another thread, for as long as its block lasts and until both are done.
Beside = Callable[[Callable[[], object]], AbstractContextManager[None]]


class Model(Protocol):
    """What the search needs to know of a problem. Costs are in the LP's units."""

    @property
    def cutoff(self) -> float:
        """Only solutions below this are of interest."""

    def separate(self, values: Floats, thorough: bool, least: float = VIOLATION) -> Constraints:
        """Lazy constraints that `values` violate by `least` or more.

        If `thorough` and `values` are integer, none means feasible.
        """

    def round(self, values: Floats) -> None:
        """Make a solution from `values`. If they are feasible, it is no dearer than they are."""

    def prove(self, bound: float) -> None:
        """No solution below the cutoff costs less than `bound`."""


class _Node(NamedTuple):
    bound: float
    number: int
    zeros: Ints  # the columns fixed at 0
    ones: Ints
    branched: tuple[int, int, float] | None = None  # the column, its side, and how far that moved it


def _gain(bounds: list[float], rounds: int) -> float:
    return bounds[-1] - bounds[-1 - rounds] if len(bounds) > rounds else math.inf


class BranchAndCut:
    def __init__(
        self,
        lp: Relaxation,
        model: Model,
        seed: int = 0,
        n_decisions: int | None = None,
        may_be_infeasible: bool = False,
    ) -> None:
        """Only the first `n_decisions` columns are branched on. The others must follow from them."""
        self._n_decisions, self._may_be_infeasible = n_decisions, may_be_infeasible
        self._lp, self._model = lp, model
        self._buffer, self._random = new_cuts(len(lp.cost)), np.random.default_rng(seed)
        self._low, self._high = lp.low, lp.high
        self._numbers = count(0, -1)  # of equal bounds, the newest node comes first
        self._open: list[_Node] = []
        self._unsettled = math.inf  # the least bound of a node that was given up
        # Pseudocosts: by side and column, the gains for each unit moved, and how many were seen.
        self._gains, self._trials = np.zeros((2, len(lp.cost))), np.zeros((2, len(lp.cost)))
        self._root: Solution | None = None
        self.nodes = self._blind_branches = 0

    def solve_root(self) -> Floats | None:
        """Add cuts to the LP until its bound stalls. Now and then, round its solution and fix columns."""
        lp, model = self._lp, self._model
        bounds: list[float] = []
        while True:
            solution = lp.solve(model.cutoff)
            if solution.bound == math.inf and not bounds and not self._may_be_infeasible:
                raise RuntimeError("exact has lost every design: its first LP is infeasible")
            model.prove(solution.bound)
            if solution.values is None or solution.bound >= model.cutoff:
                break
            bounds.append(solution.bound)
            lp.retire_idle_rows(solution.values, _IDLE_ROUNDS)
            from_pool = lp.add_from_pool(solution.values)
            lazy = model.separate(solution.values, thorough=not from_pool)
            cuts = Constraints.stack(lazy, self._half_cuts(solution.values))
            gained = _gain(bounds, _TAIL_ROUNDS)
            stalled = gained < _TAIL_SHARE * (model.cutoff - solution.bound) or not from_pool + cuts.size
            if stalled or len(bounds) % _ROUNDING_PERIOD == 1:
                model.round(solution.values)
                model.prove(solution.bound)
                lp.set_bounds(*fixed_by_reduced_cost(solution, model.cutoff, lp.low, lp.high))
            lp.add(cuts)
            if stalled or solution.bound >= model.cutoff:
                break
        self._root, self._low, self._high = solution, lp.low, lp.high
        self._open = [_Node(solution.bound, 0, int_zeros(0), int_zeros(0))]
        return solution.values

    def split_root(self, column: int) -> None:
        (root,), fixed = self._open, np.array([column])
        self._open = [
            root._replace(number=next(self._numbers), zeros=fixed),
            root._replace(number=1, ones=fixed),
        ]

    def approximate_root(self, beside: Beside | None = None) -> None:
        """Rounds of cuts on the first-order method, until the simplex method is likely to do better.

        With `beside`, the method goes on in a second thread while the cuts are sought.
        """
        lp, model = self._lp, self._model
        self._may_be_infeasible = True  # once columns are fixed
        price, bounds = typical(lp.cost), [-math.inf]
        for number in count(1):
            iterations = int(_FIRST_ITERATIONS * _GROWTH ** min(number, 60))
            solution = lp.approximate(iterations)
            if not beside:
                solution = lp.approximate_further(iterations)
            model.prove(solution.bound)
            if solution.values is None or solution.bound >= model.cutoff or not lp.remaining():
                return
            bounds.append(max(bounds[-1], solution.bound))
            gap = model.cutoff - bounds[-1]
            is_last = any(
                gap < most * price and _gain(bounds, n) < share * gap for most, n, share in _HANDOVER
            )
            rounds_now = is_last or number % _APPROXIMATE_ROUNDING_PERIOD == 0
            with beside(partial(lp.approximate_further, 2 * iterations)) if beside else nullcontext():
                values, nearest = solution.values, solution.values.round()
                snapped = np.where(np.abs(values - nearest) < _SNAP, nearest, values)
                lazy = model.separate(snapped, thorough=True, least=_CLEAR_VIOLATION)
                cuts = Constraints.stack(lazy, self._half_cuts(snapped)).violated_by(values, _CLEAR_VIOLATION)
                if rounds_now:
                    model.round(snapped)
            lp.retire_idle_rows(values, _IDLE_APPROXIMATE_ROUNDS)
            lp.add_from_pool(values, _CLEAR_VIOLATION)
            lp.add(lp.lacking(cuts))
            if rounds_now:
                lp.fix_for_good(*fixed_by_reduced_cost(solution, model.cutoff, lp.low, lp.high))
            if is_last:
                return

    def _half_cuts(self, values: Floats) -> Constraints:
        return zero_half_cuts(self._lp.rows, values, self._buffer, self._random)

    @property
    def bound(self) -> float:
        """No solution below the cutoff costs less."""
        return min(self._open[0].bound if self._open else math.inf, self._unsettled)

    def branch(self) -> None:
        """Take the open node with the least bound and dive from it, until all are closed or time is up."""
        while self._open and self._root and self._lp.remaining():
            node: _Node | None = heapq.heappop(self._open)
            self._low, self._high = fixed_by_reduced_cost(
                self._root, self._model.cutoff, self._low, self._high
            )
            while node and node.bound < self._model.cutoff:
                node = self._visit(node)
            self._model.prove(self.bound)

    def _visit(self, node: _Node) -> _Node | None:
        """Solve a node. Returns the child to go on with, and leaves the other open."""
        lp, model = self._lp, self._model
        self.nodes += 1
        low, high = self._low.copy(), self._high.copy()
        low[node.ones], high[node.zeros] = 1, 0
        if (low > high).any():
            return None
        lp.set_bounds(low, high)
        solution = self._tighten(node)
        bound = max(node.bound, solution.bound)
        fractional = self._fractional(solution.values) if solution.values is not None else int_zeros(0)
        if (
            solution.values is not None
            and bound < model.cutoff
            and (not len(fractional) or self.nodes % (2 * _ROUNDING_PERIOD) == 0)
        ):
            model.round(solution.values)
        if bound >= model.cutoff:
            return None
        if solution.values is None or not len(fractional):
            return self._branch_blindly(node._replace(bound=bound, branched=None), solution.values)
        low, high = fixed_by_reduced_cost(solution, model.cutoff, low, high)
        lp.set_bounds(low, high)
        column, bounds = self._choose(solution, fractional)
        zeros, ones = np.flatnonzero(high < self._high), np.flatnonzero(low > self._low)
        value = solution.values[column]
        down = _Node(
            max(bound, bounds[0]), next(self._numbers), np.append(zeros, column), ones, (column, 0, value)
        )
        up = _Node(
            max(bound, bounds[1]), next(self._numbers), zeros, np.append(ones, column), (column, 1, 1 - value)
        )
        first, second = (up, down) if up.bound <= down.bound else (down, up)
        if second.bound < model.cutoff:
            heapq.heappush(self._open, second)
        return first

    def _branch_blindly(self, node: _Node, values: Floats | None) -> _Node | None:
        """Split a node that the LP cannot close, though it shows no fraction.

        Either the LP failed, or its point breaks a row or hides a fraction within the solver's tolerance.
        """
        lp = self._lp
        if lp.has_hopeless_row() or lp.least_within_bounds() >= self._model.cutoff:
            return None
        free = np.flatnonzero((lp.low < lp.high)[: self._n_decisions])
        if not len(free) and values is None and lp.remaining():
            self._model.round(lp.low)
            if lp.least_within_bounds() >= self._model.cutoff:
                return None
        self._blind_branches += 1
        if not len(free) or not lp.remaining() or self._blind_branches > _MOST_BLIND_BRANCHES:
            self._unsettled = min(self._unsettled, node.bound)
            return None
        # The farthest from an integer. Of exact ones a 1 is best, since those are what break a budget.
        level = np.zeros(len(free)) if values is None else values[free]
        column = free[np.lexsort((level, np.abs(level - level.round())))[-1]]
        down = node._replace(number=next(self._numbers), zeros=np.append(node.zeros, column))
        heapq.heappush(self._open, down)
        return node._replace(number=next(self._numbers), ones=np.append(node.ones, column))

    def _tighten(self, node: _Node) -> Solution:
        lp, model = self._lp, self._model
        for rounds in count():
            solution = lp.solve(model.cutoff)
            if rounds == 0 and node.branched:
                self._learn(*node.branched, min(solution.bound, model.cutoff) - node.bound)
            values = solution.values
            if values is None or solution.bound >= model.cutoff:
                break
            integer = not len(self._fractional(values))
            if rounds >= _NODE_ROUNDS and not integer:
                break
            lp.retire_idle_rows(values, 2 * _IDLE_ROUNDS)
            added = lp.add_from_pool(values)
            if not added:
                lazy = model.separate(values, integer)
                half = Constraints.of() if integer or lazy.size else self._half_cuts(values)
                lp.add(Constraints.stack(lazy, half))
                if not lazy.size + half.size:
                    break
        return solution

    def _learn(self, column: int, side: int, moved: float, gain: float) -> None:
        self._gains[side, column] += max(gain, 0) / moved
        self._trials[side, column] += 1

    def _choose(self, solution: Solution, fractional: Ints) -> tuple[int, list[float]]:
        """The column to branch on, and bounds for its children. Strong branching starts the pseudocosts."""
        assert solution.values is not None
        lp, cutoff = self._lp, self._model.cutoff
        moved = np.array([solution.values[fractional], 1 - solution.values[fractional]])
        trials = self._trials[:, fractional]
        mean = (self._gains.sum(axis=1, keepdims=True) + 1e-6) / (
            self._trials.sum(axis=1, keepdims=True) + 1e-6
        )
        gains = moved * np.where(trials > 0, self._gains[:, fractional] / np.maximum(trials, 1), mean)
        floor = 1e-3 * (cutoff - solution.bound)
        bounds = np.full(gains.shape, -math.inf)
        ranked = np.argsort(-np.maximum(gains, floor).prod(axis=0), kind="stable")[:_CANDIDATES]
        low, high = lp.low, lp.high
        for k in ranked[trials[:, ranked].min(axis=0) < 1]:
            for side in range(2):
                trial_low, trial_high = low.copy(), high.copy()
                trial_low[fractional[k]] = trial_high[fractional[k]] = side
                lp.set_bounds(trial_low, trial_high)
                bounds[side, k] = lp.solve(cutoff, _TRIAL_ITERATIONS).bound
                gains[side, k] = min(bounds[side, k], cutoff) - solution.bound
                self._learn(fractional[k], side, moved[side, k], gains[side, k])
            if bounds[:, k].max() >= cutoff:
                return fractional[k], bounds[:, k].tolist()
        best = ranked[np.maximum(gains[:, ranked], floor).prod(axis=0).argmax()]
        return fractional[best], bounds[:, best].tolist()

    def _fractional(self, values: Floats) -> Ints:
        return np.flatnonzero(np.abs(values[: self._n_decisions] - 0.5) < 0.5 - _INTEGRAL)
