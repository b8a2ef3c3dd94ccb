"""The designs that a method reports while it runs, and the checked improvements among them."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from experiments.completion import completed, quickly_completed
from wams.checker.verdict import Verdict, as_built, check
from wams.designs.design import Design
from wams.designs.pricing import price
from wams.errors import InputError
from wams.jit.clock import now
from wams.problems.problem import Problem

_FEW = 30  # of a longer stream, only designs that are `_SPACING` apart in time are checked
_SPACING = 0.8
_SAMPLE = 500  # designs of each of three kinds are taken from a flood
_LEAST_SECONDS_TO_CHECK = 10.0


class Reported(NamedTuple):
    """An unchecked design. Without `links`, the method chose only the PMUs."""

    seconds: float
    pmus: Any
    links: Any = None
    channels: Any = None
    telecom_links: Any = ()
    backhauls: Any = ()

    @property
    def design(self) -> Design:
        return Design(self.pmus, self.links or (), self.channels, self.telecom_links, self.backhauls)


class Checked(NamedTuple):
    """`verdict` is None if the design has a `flaw`. `note` says what wams added."""

    seconds: float
    design: Design
    verdict: Verdict | None
    flaw: str = ""
    note: str = ""

    @property
    def rank(self) -> tuple[float, float, int]:
        """Lower is better. Without a budget, every valid design observes the same weight."""
        if self.verdict is None:
            return math.inf, math.inf, 0
        return -self.verdict.observed_weight, _rounded(self.verdict.objective), -self.verdict.sori


def _rounded(cost: float) -> float:
    return float(f"{cost:.12g}")  # the same prices, added up in another order


def is_better(problem: Problem, one: Checked, other: Checked) -> bool:
    criteria = 3 if problem.prefer else 2
    return one.rank[:criteria] < other.rank[:criteria]


def checked(problem: Problem, reported: Reported, time_limit: float | None, quick: bool = False) -> Checked:
    """Bare PMUs get the cheapest fibre, or if `quick` only cheap fibre."""
    design, note = Design(()), ""
    try:
        design = reported.design
        if reported.links is None and quick:
            design = quickly_completed(problem, design.pmus)
        elif reported.links is None:
            design, note = completed(problem, design.pmus, time_limit)
        verdict = check(problem, design)
    except InputError as error:
        return Checked(reported.seconds, design, None, str(error))
    flaw = "; ".join(map(str, verdict.violations[:3]))
    return Checked(reported.seconds, design, None if flaw else verdict, flaw, note)


def improvements(
    problem: Problem, stream: Iterable[Reported], time_limit: float | None, answer: Checked | None = None
) -> tuple[list[Checked], list[Checked]]:
    """The valid designs that are better than all before them, and those that failed the check.

    `answer` is the design that the method returned. It ends the list, at the time when it was first equalled.
    """
    designs = _sampled(_distinct(stream))
    # Under these the fibre or the channels decide whether a placement is valid.
    quick = problem.budget is None and not problem.channel_limit
    results = _check_promising(problem, designs, time_limit, quick)
    valid = {i: each for i, each in sorted(results.items()) if each.verdict}
    if valid and quick and problem.has_fibre:
        for i in {max(valid), min(valid, key=lambda i: valid[i].rank)}:
            if designs[i].links is not None:
                continue
            if answer and answer.note and set(answer.design.pmus) == set(valid[i].design.pmus):
                valid[i] = answer._replace(seconds=valid[i].seconds)
            else:
                valid[i] = checked(problem, designs[i], time_limit)
    steps: list[Checked] = []
    for each in valid.values():
        if not steps or is_better(problem, each, steps[-1]):
            steps.append(each)
    if answer:
        worse = [each for each in steps if is_better(problem, answer, each)]
        first_equalled = steps[len(worse)] if len(worse) < len(steps) else answer
        steps = [*worse, answer._replace(seconds=first_equalled.seconds)]
    return steps, [each for _, each in sorted(results.items()) if each.flaw]


def _distinct(stream: Iterable[Reported]) -> list[Reported]:
    """Each design, when it first came."""
    first: dict[str, Reported] = {}
    for each in sorted(stream, key=lambda each: each.seconds):
        first.setdefault(repr(each[1:]), each)
    return list(first.values())


def _sampled(designs: list[Reported]) -> list[Reported]:
    """Of a flood: the last designs, those with the fewest PMUs, and some from all along."""
    if len(designs) <= 3 * _SAMPLE:
        return designs
    places = range(len(designs))
    smallest = sorted(places, key=lambda i: len(designs[i].pmus))[:_SAMPLE]
    return [designs[i] for i in sorted({*places[-_SAMPLE:], *smallest, *places[:: len(designs) // _SAMPLE]})]


def _check_promising(
    problem: Problem, designs: list[Reported], time_limit: float | None, quick: bool
) -> dict[int, Checked]:
    """By place in `designs`. The last is always checked, and then the others, the cheapest first.

    A design that came after a cheaper valid one needs no check.
    """
    if not designs:
        return {}
    last = len(designs) - 1
    results = {last: checked(problem, designs[last], time_limit, quick)}
    cost_decides = quick and not problem.prefer
    order = list(range(last, -1, -1))
    if cost_decides and last:
        order.sort(key=lambda i: (_unchecked_cost(problem, designs[i]), i))
    deadline = now() + max(_LEAST_SECONDS_TO_CHECK, time_limit or 0)
    is_long = len(designs) > _FEW
    latest = math.inf
    for i in order:
        if designs[i].seconds > latest:
            continue
        if i not in results and now() < deadline:
            results[i] = checked(problem, designs[i], time_limit, quick)
        if i in results and results[i].verdict:
            latest = _SPACING * designs[i].seconds - 1e-9 if is_long else designs[i].seconds
    return results


def _unchecked_cost(problem: Problem, reported: Reported) -> float:
    with suppress(InputError):
        design = reported.design
        if reported.links is None:
            design = quickly_completed(problem, design.pmus)
        return _rounded(price(problem, as_built(problem, design)).total)
    return 0.0  # so it is checked, and its flaw is told
