"""A solve, followed by the reasons for its PMUs and the order in which to build it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from instances.lists import refuse_thousands_commas
from wams.errors import InputError
from wams.problems.problem import Problem
from wams.solving.result import Limits, Result
from wams.solving.search import Search


def parse_stages(text: str | None) -> int | list[float] | None:
    """Digits alone give the number of stages. Anything else is a list of budgets."""
    if text is None:
        return None
    refuse_thousands_commas(text)
    try:
        return int(text) if text.strip().isdecimal() else [float(each) for each in text.split(",")]
    except ValueError:
        raise InputError(f"`stages` takes a number like 5, or budgets like 1e6,2e6, not {text!r}") from None


def solve_and_plan(
    method: Callable[[Problem, Limits], Result],
    problem: Problem,
    limits: Limits,
    why: bool = False,
    stages: int | Sequence[float] | None = None,
    show: Callable[[str], None] = lambda _: None,
) -> Result:
    """The solve gets half of a time limit, the stages the rest, and the reasons what those two leave."""
    if not why and stages is None:
        return method(problem, limits)
    from models.stages import build_order, require_stages  # HiGHS is slow to load
    from models.why import reasons

    if stages is not None:
        require_stages(stages)
        if problem.grid.open_lines:
            raise InputError(
                "`stages` does not go with `open_lines='keep'`: an open line would count as closed"
            )
    share = limits.time_limit / 2 if limits.time_limit else None
    result = method(problem, replace(limits, time_limit=share))
    if result.design is None:
        return result
    left = max(limits.time_limit - result.seconds, 1e-9) if limits.time_limit else None
    rest = Search(problem, replace(limits, time_limit=left, alternatives=None, on_progress=lambda _: None))
    rest.deadline.interrupted = result.interrupted
    if stages is not None:
        order, proved = build_order(rest, result.design, stages, show)
        result = replace(result, stages=order, stages_proved=proved)
    if why:
        result = replace(result, why=reasons(rest, method, result, show))
    return replace(result, seconds=result.seconds + rest.elapsed, interrupted=rest.deadline.interrupted)
