"""What an exact method proves, in order: the weight under a budget, then the cost, then the SORI.

Each goal is sought only among the designs that are best in the goals before it. A method states a goal in its
own model, minimises it, and reports its bounds to the goal.
"""

import math
from collections.abc import Callable, Sequence

from models.scaling import Scale, fitting_scale, scales
from models.weights import Tier, tiers
from wams.checker.feasibility import plan_alone, too_small
from wams.problems.problem import Problem
from wams.settings.costs import MAX_PRICE
from wams.solving.result import OPTIMALITY_TOLERANCE, proves_optimal
from wams.solving.search import ROUNDING, Search

BEYOND_PRECISION = (
    "not proved: the prices or weights lie too far apart, or too nearly tie, for the solver's precision"
)


class Goal:
    """Something to minimise among the designs that cost at most `most_cost` and keep the tiers `kept`.

    `most_cost` is money. Values and bounds are in the solver's units.
    """

    def __init__(
        self, search: Search, scale: Scale, kept: Sequence[Tier], most_cost: float | None = None
    ) -> None:
        self.search, self.scale = search, scale
        self.kept = [(tier.units, tier.least_kept(search.observed)) for tier in kept]
        self.most_cost = None if most_cost is None else most_cost * (1 + ROUNDING)
        if self.most_cost is not None and search.step:  # else designs a cent too dear would crowd the search
            self.most_cost = math.floor(self.most_cost / search.step) * search.step
        self.is_reached = False
        self._record = math.inf

    @property
    def record(self) -> float:
        """The least value that the search's best design has had.

        A gain in an earlier goal, too small for its proof to see, can make this one worse again.
        """
        if self.search.best:
            self._record = min(self._record, self._value())
        return self._record

    @property
    def cutoff(self) -> float:
        """Only solutions below this are of interest."""
        return self.record - self._least_gain() if self.search.best else math.inf

    def prove(self, bound: float) -> None:
        """No solution below the cutoff has less than `bound`."""
        self.is_reached = self.is_reached or bound >= self.cutoff
        if self.is_reached and not self.search.best:
            self.search.prove(math.inf)
        else:
            self._report(self.record if self.is_reached else bound)

    @property
    def is_plain_cost(self) -> bool:
        """Whether this is the cost of all designs, and not only of those that won an earlier goal."""
        return isinstance(self, LeastCost) and self.search.problem.budget is None

    def note_relaxation(self, bound: float) -> None:
        self.search.figures.note_relaxation(bound * self.scale.unit)

    def _value(self) -> float:
        raise NotImplementedError

    def _least_gain(self) -> float:
        raise NotImplementedError

    def _report(self, bound: float) -> None:
        raise NotImplementedError


class MostWeight(Goal):
    """Minimises minus the units of one tier."""

    def __init__(self, search: Search, every_tier: Sequence[Tier], number: int) -> None:
        budget = search.problem.budget
        super().__init__(search, fitting_scale(search, budget), every_tier[:number], budget)
        self.tier, self._later = every_tier[number], every_tier[number + 1 :]

    def _value(self) -> float:
        return -self.tier.value(self.search.observed)

    def _least_gain(self) -> float:
        return self.tier.least_gain

    def _report(self, bound: float) -> None:
        search, tier = self.search, self.tier
        most = math.floor(1e-4 - bound) if tier.is_whole else -bound
        to_gain = tier.unit * (most - tier.value(search.observed))
        for later in self._later:
            to_gain += later.unit * (later.value(later.units > 0) - later.value(search.observed))
        search.prove_weight(search.weight + to_gain)


class LeastCost(Goal):
    def _value(self) -> float:
        return self.search.objective / self.scale.unit

    def _least_gain(self) -> float:
        return (self.search.objective - self.search.cutoff) / self.scale.unit

    def _report(self, bound: float) -> None:
        is_the_best = self.search.best and bound == self._value()  # scaling back would round it
        money = self.search.objective if is_the_best else bound * self.scale.unit
        self.search.prove(self.scale.trusted(money))


class MostRedundancy(Goal):
    """Minimises minus the SORI."""

    def _value(self) -> float:
        return -self.search.sori

    def _least_gain(self) -> float:
        return 0.999

    def _report(self, bound: float) -> None:
        self.search.prove_sori(math.floor(1e-4 - bound))


# Offers a search its first design, and returns the function that minimises a goal of that search.
Method = Callable[[Search], Callable[[Goal], None]]


def reach_goals(search: Search, method: Method) -> None:
    minimise = method(search)
    problem = search.problem
    every_tier = [] if problem.budget is None else list(tiers(problem.weight))
    if problem.prefer:
        _most_redundancy(search, method, minimise, every_tier)
    elif problem.budget is None or _most_weight(search, method, minimise, every_tier):
        for scale in scales(search):
            minimise(LeastCost(search, scale, every_tier))
    if any(tier.hides_a_bus for tier in every_tier) and not search.observed[problem.weight > 0].all():
        search.weight_bound *= 1 + 2 * OPTIMALITY_TOLERANCE  # the proof cannot have seen the lightest buses
    if not search.done:
        search.doubt = search.doubt or BEYOND_PRECISION


def _most_weight(
    search: Search, method: Method, minimise: Callable[[Goal], None], every_tier: list[Tier]
) -> bool:
    """Returns whether it was reached."""
    problem = search.problem
    assert problem.budget is not None
    search.prove_weight(math.fsum(problem.weight))
    if not search.best and (every_tier or problem.budget < MAX_PRICE):
        least = _solved_as(plan_alone(problem), search, method)
        if least.best and not search.best:
            search.impossible = too_small(problem, least.objective)
        if not search.best and least.bound * (1 - OPTIMALITY_TOLERANCE) > problem.budget:
            search.prove(math.inf)
    for number in range(len(every_tier)):
        if search.done or (search.best and search.has_most_weight):
            break
        minimise(goal := MostWeight(search, every_tier, number))
        if not goal.is_reached:
            return search.has_most_weight
    return True


def _most_redundancy(
    search: Search, method: Method, minimise: Callable[[Goal], None], every_tier: list[Tier]
) -> None:
    """The cost is proved without regard to redundancy, since that allows more shortcuts."""
    cheapest = _solved_as(search.problem.replace(prefer=None), search, method)
    search.impossible, search.doubt = cheapest.impossible, cheapest.doubt
    search.figures = cheapest.figures
    search.prove_weight(cheapest.weight_bound)
    search.prove(cheapest.bound)
    cost = math.inf
    # A design that is cheaper by less than the proof's tolerance may turn up. Its rivals are then fewer.
    while search.objective < cost and proves_optimal(search.bound, search.objective) and not search.done:
        cost = search.objective
        minimise(MostRedundancy(search, fitting_scale(search), every_tier, cost))


def _solved_as(problem: Problem, search: Search, method: Method) -> Search:
    """Solve a related problem over the same placements, and offer its design to `search`."""
    part = search.part(problem)
    part.excluded, part.listed, part.required = search.excluded, search.listed, search.required
    reach_goals(part, method)
    if part.best:
        search.offer(part.best)
    return part
