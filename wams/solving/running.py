"""Running a method: what it may refuse, Ctrl-C, and the check of what it finds."""

import signal
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

from wams.checker.feasibility import why_impossible
from wams.errors import InputError, require_type
from wams.problems.fingerprint import fingerprint
from wams.problems.problem import Problem
from wams.solving.result import Limits, Result
from wams.solving.search import Search

# About how long the final check takes. Fibre doubles that, and equations multiply it by four.
_CHECK_SECONDS_PER_NODE = 1e-6


def run_search(
    method: str,
    body: Callable[[Search], None],
    problem: Problem,
    limits: Limits | None,
    takes: Collection[str] = (),
) -> Result:
    """Run `body` if the problem has a design at all, and check what it finds.

    `takes` names the features beyond the paper's that the method handles. Any other is refused.
    """
    require_type("problem", problem, Problem, "write Problem(grid)")
    search = Search(problem, limits or Limits())
    if search.limits.solver is not None and "solver" not in takes:
        raise InputError(f"the method {method} does not handle `solver`; ilp does")
    used = {
        "threads": search.limits.threads > 1,
        "alternatives": search.limits.alternatives is not None,
        "channels": problem.channels is not None,
        "prefer": problem.prefer is not None,
        "substations": problem.has_substations,
        "budget": problem.budget is not None,
        "fibre='ring'": problem.fibre == "ring",
    }
    for feature in used:
        if used[feature] and feature not in takes:
            raise InputError(f"the method {method} does not handle `{feature}`; exact does")
    with stop_on_interrupt(search):
        try:
            impossible = why_impossible(problem, lambda: search.check_may_be_slow and search.too_late())
        except TimeoutError:
            return search.result(method)
        if not impossible:
            search.reserve(
                _CHECK_SECONDS_PER_NODE
                * problem.grid.size
                * (1 + problem.has_fibre + 3 * problem.in_equation.any())
            )
            body(search)
        result = search.result(method, impossible)
    return replace(result, problem_key=fingerprint(problem, portable=False))


@contextmanager
def stop_on_interrupt(search: Search) -> Iterator[None]:
    """The first Ctrl-C ends the search in good order; a second one aborts it."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def stop(*_: object) -> None:
        search.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
