"""Of the designs that are as good as a given one, the one whose PMUs differ least from a given placement."""

from dataclasses import replace

import numpy as np

from models.exact.model import Model, terms
from models.exact.primal import Primal
from models.goals import Goal
from models.highs import own_thread_pool
from models.mip.constraints import VIOLATION, Constraint, Constraints
from models.scaling import fitting_scale
from models.weights import tiers
from wams.arrays import Floats, Mask
from wams.designs.design import IndexedDesign
from wams.problems.problem import Problem
from wams.solving.result import Limits
from wams.solving.search import Search

_MOST_ROUNDS = 300  # of cuts, in one search: that no design is closer can be far harder to prove than a cost


def closest_design(search: Search, pmus: Mask) -> IndexedDesign:
    """A design of `search` that is no worse than its best, and adds or removes the fewest of `pmus`.

    If that is too hard to settle, it is enough that none of its changes can be undone.
    """
    problem, design = search.problem, search.best
    assert design is not None
    closer = _search_closer(search, problem, design, pmus, problem.installed)
    design = closer.best or design
    if closer.is_proved or search.out_of_time():
        return design
    unused = problem.grid.ids(np.flatnonzero(problem.grid.is_bus & ~pmus & ~design.pmus).tolist())
    forbidden = tuple({*problem.plan.forbidden, *unused})
    narrow = problem.replace(plan=replace(problem.plan, forbidden=forbidden))
    return _search_closer(search, narrow, design, pmus, pmus & design.pmus).best or design


def _search_closer(whole: Search, problem: Problem, start: IndexedDesign, pmus: Mask, kept: Mask) -> Search:
    closer = _Closer(problem, Limits(seed=whole.limits.seed), whole)
    closer.target, closer.required = pmus, kept
    closer.fewest_changes = float((pmus & ~problem.allowed).sum())
    closer.deadline.conditions.append(lambda: closer.rounds >= _MOST_ROUNDS)
    closer.offer(start)
    if not closer.done:
        with own_thread_pool():
            kept_tiers = [] if problem.budget is None else list(tiers(problem.weight))
            goal = _FewestChanges(closer, fitting_scale(closer), kept_tiers, closer.objective)
            primal = Primal(closer, effort=0)
            _Model.minimise(goal, primal, primal.hand_over_pool())
    return closer


class _Closer(Search):
    """Takes a design only if it is closer to `target` than the best one, and no worse."""

    target: Mask
    rounds = 0
    fewest_changes = 0.0

    def changes(self, pmus: Mask) -> int:
        return int((pmus != self.target).sum())

    def admits(self, pmus: Mask) -> bool:
        return super().admits(pmus) and (not self.best or self.changes(pmus) < self.changes(self.best.pmus))

    @property
    def is_proved(self) -> bool:
        return self.best is not None and self.fewest_changes > self.changes(self.best.pmus) - 0.999


class _FewestChanges(Goal):
    search: _Closer

    def _value(self) -> float:
        assert self.search.best
        return self.search.changes(self.search.best.pmus)

    def _least_gain(self) -> float:
        return 0.999

    def _report(self, bound: float) -> None:
        self.search.fewest_changes = max(self.search.fewest_changes, bound)


class _Model(Model):
    search: _Closer

    def _objective(self) -> tuple[Floats, float]:
        target = self.search.target
        changes = np.bincount(self._column[: len(target)], 1.0 - 2 * target, len(self.cost))
        return changes.astype(np.float64), float(target.sum())

    def _limits(self) -> list[Constraint]:
        if not self.search.problem.prefer:
            return super()._limits()
        gains, constant = self.sori()
        return [*super()._limits(), (terms(gains), self.search.sori - constant)]

    def separate(self, values: Floats, thorough: bool, least: float = VIOLATION) -> Constraints:
        self.search.rounds += 1
        return super().separate(values, thorough, least)
