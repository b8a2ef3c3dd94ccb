"""Running a method: what it may refuse, Ctrl-C, and the check of what it finds."""

import signal
import threading
from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager
from dataclasses import replace

from wams.checker.feasibility import why_impossible
from wams.errors import InputError, require_type
from wams.problems.features import BASIC, require_support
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
    supported: Set[str] = BASIC,
) -> Result:
    """Run `body` if the problem has a design at all, and check what it finds.

    `supported` names the features that the method handles, and any of "threads", "alternatives" and "solver".
    """
    require_type("problem", problem, Problem, "write Problem(grid)")
    search = Search(problem, limits or Limits())
    require_support(f"the method {method}", problem.features, supported)
    for name, handler in (("solver", "ilp"), ("threads", "exact"), ("alternatives", "exact")):
        if name not in supported and getattr(search.limits, name) != getattr(Limits(), name):
            raise InputError(f"the method {method} does not handle `{name}`; {handler} does")
    with stop_on_interrupt(search):
        try:
            impossible = why_impossible(
                problem, lambda: search.check_may_be_slow and search.deadline.too_late()
            )
        except TimeoutError:
            return search.result(method)
        if not impossible:
            slowness = 1 + int(problem.has_fibre) + (3 if problem.in_equation.any() else 0)
            search.deadline.reserve(_CHECK_SECONDS_PER_NODE * problem.grid.size * slowness)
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
        search.deadline.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
