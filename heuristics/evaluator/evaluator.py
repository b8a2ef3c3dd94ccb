"""The evaluator: what a user's own heuristic needs to know of its placements."""

import threading
from functools import cache, cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from heuristics.evaluator.repairing import Repairer
from heuristics.evaluator.scoring import new_scorer, score
from wams.arrays import Floats, Ints, Mask, int_zeros
from wams.designs.design import Design, IndexedDesign
from wams.errors import InputError, require_type
from wams.ids import in_bus_order
from wams.jit.decorators import compile_from_now, for_arguments_like
from wams.problems.features import BASIC, SUBSTATIONS, first_unsupported
from wams.problems.problem import Problem
from wams.solving.warm_up import toy_problem


class Scores(NamedTuple):
    """Arrays with an entry for each row of a matrix, or NumPy scalars for one vector."""

    cost: Floats
    violations: Ints


class Evaluator:
    """Scores and repairs placements quickly, one at a time or a population at once.

    A placement is a vector with a 0 or 1 for each bus, in the order of `problem.grid.buses`. An installed PMU
    counts as present whatever its entry says. A pandas Series or DataFrame that is labelled with the buses is
    read by its labels.

    Args:
        problem: Any rule, contingency, prices, plan and substations will do.

    Raises:
        InputError: If the problem has `channels`, a `budget`, `prefer` or a ring, or if its plan has a
            scope, mandates, limits, scenarios or telecom.

    Example:
        >>> from wams import load_grid
        >>> evaluator = Evaluator(Problem(load_grid("ieee14")))
        >>> x = [bus in (2, 6, 9) for bus in evaluator.problem.grid.buses]
        >>> cost, violations = evaluator.evaluate([x, evaluator.repair(x)])
        >>> cost.tolist(), violations.tolist()
        ([3.0, 4.0], [1, 0])
    """

    def __init__(self, problem: Problem) -> None:
        require_type("problem", problem, Problem, "write Problem(grid)")
        if feature := first_unsupported(problem.features, BASIC | SUBSTATIONS):
            raise _Unhandled(
                f"Evaluator does not handle {feature}, since it scores only the cost of PMUs and a tree; "
                "use connect and check"
            )
        compile_from_now()  # a heuristic will call it many times, and may be timed
        self.problem = problem
        self._scorer = new_scorer(problem)
        self._row = np.zeros((1, len(problem.grid.buses)), dtype=bool)
        self._one = self._row[0]
        self._cost: Any = np.zeros(1)
        self._violations: Any = int_zeros(1)
        self._kernel = for_arguments_like(score, self._scorer, self._row, self._cost, self._violations)
        self._lock = threading.RLock()  # the kernels of two threads must not share their working arrays

    def __reduce__(self) -> tuple[type, tuple[Problem]]:
        """Libraries of metaheuristics copy and pickle what they are given, which a lock would prevent."""
        return type(self), (self.problem,)

    def __repr__(self) -> str:
        return f"<Evaluator {self.problem.describe()}>"

    def evaluate(self, x: ArrayLike) -> Scores:
        """Price placements, and count what is wrong with them.

        Args:
            x: A placement, or a matrix with one in each row.

        Returns:
            `cost` is the checker's objective for `design(x)`. Its tree is cheap, though not always the
            cheapest. `violations` is 0 exactly where the placement is feasible. It adds up the buses that are
            unobserved in some scenario, the critical buses that fewer than two PMUs see, and the PMUs at
            forbidden buses.
        """
        if type(x) is np.ndarray and x.shape == self._one.shape and x.dtype == bool:
            with self._lock:  # on a small grid, making new arrays would take as long as scoring
                self._one[:] = x
                self._kernel(self._scorer, self._row, self._cost, self._violations)
                return Scores(self._cost[0], self._violations[0])
        given, placements = self._read(x)
        cost, violations = self._score(placements)
        return Scores(cost[0], violations[0]) if given.ndim == 1 else Scores(cost, violations)

    def repair(self, x: ArrayLike, *, minimal: bool = False) -> NDArray[Any]:
        """Make placements feasible: set the installed PMUs, clear the forbidden ones, and add more greedily.

        The evaluator learns from each repair, so its choice of PMUs can depend on its earlier calls.

        Args:
            x: A placement, or a matrix with one in each row. It is not changed.
            minimal: Whether to take PMUs away too, until each new one is needed.

        Returns:
            An array with the shape and type of `x`, in the order of the grid's buses.

        Raises:
            InputError: If the problem has no feasible placement.
        """
        given, placements = self._read(x)
        with self._lock:
            repaired = self._repairer.repair(placements, lambda pmus: self._score(pmus.copy())[1], minimal)
        return repaired.reshape(given.shape).astype(given.dtype)

    def design(self, x: ArrayLike) -> Design:
        """The design whose cost `evaluate` reports.

        Args:
            x: One placement. It need not be feasible.

        Returns:
            Its PMUs and the installed ones, with their tree if fibre has a price.
        """
        _, placements = self._read(x)
        if len(placements) != 1:
            raise InputError(f"design takes one placement, and x has {len(placements):,}; pick a row")
        with self._lock:
            self._score(placements)
            links = self.problem.stations.links(self._scorer.tree.laid)
            return IndexedDesign(self._scorer.pmus, links).with_ids(self.problem)

    @cached_property
    def _repairer(self) -> Repairer:
        return Repairer(self.problem)

    def _score(self, placements: Mask) -> tuple[Floats, Ints]:
        cost, violations = np.empty(len(placements)), np.empty(len(placements), np.int64)
        with self._lock:
            self._kernel(self._scorer, placements, cost, violations)
        return cost, violations

    def _read(self, x: ArrayLike) -> tuple[NDArray[Any], Mask]:
        """`x` as an array, and as a new matrix of the one type that the kernels are compiled for."""
        buses = self.problem.grid.buses
        try:
            given = np.asarray(in_bus_order(x, buses))
        except ValueError:
            raise InputError(f"the rows of x differ in length; each needs {len(buses):,} entries") from None
        if given.ndim not in (1, 2) or given.shape[-1] != len(buses):
            found = f"has the shape {given.shape}" if given.ndim else f"is of type {type(x).__name__}"
            raise InputError(
                f"x must have a 0 or 1 for each of the {len(buses):,} buses in grid.buses, or be a matrix "
                f"of such rows, but it {found}"
            )
        if given.dtype == bool:
            return given, given.copy().reshape(-1, len(buses))
        if given.dtype.kind in "iuf":
            wrong = given.astype(bool) != given
        else:  # a table with columns of mixed types gives Python objects, which may well all be 0 or 1
            wrong = ~np.vectorize(_is_binary, [bool])(given.astype(object))
        if np.count_nonzero(wrong):
            first = int(wrong.argmax())
            row, column = divmod(first, len(buses))
            where = f"bus {buses[column]}" + (f" in row {row}" if given.ndim == 2 else "")
            raise InputError(f"x must hold only 0 and 1, but it has {given.item(first)!r} for {where}")
        return given, given.astype(bool, order="C").reshape(-1, len(buses))


def _is_binary(value: object) -> bool:
    return isinstance(value, Real | np.bool_) and value in (0, 1)


class _Unhandled(InputError, NotImplementedError):
    """A sweep skips a method that raises `NotImplementedError`, and does not count that as a fault."""


@cache
def compile_evaluator() -> None:
    """Compile or load the evaluator's kernels, so that no method's clock counts that."""
    evaluator = Evaluator(problem := toy_problem())
    evaluator.repair(np.zeros(len(problem.grid.buses)), minimal=True)
