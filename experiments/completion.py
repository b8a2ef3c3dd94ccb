"""Adding fibre and channels to PMUs that came without them."""

from collections.abc import Iterable

from wams.designs.design import Design
from wams.ids import BusId
from wams.problems.problem import Problem
from wams.solving.result import Limits

FIBRE_ADDED = "the method gave only its PMUs; wams added"
_LEAST_SECONDS_FOR_FIBRE = 60.0


def completed(problem: Problem, pmus: Iterable[BusId], time_limit: float | None) -> tuple[Design, str]:
    """The PMUs with the cheapest fibre and channels, and a sentence that says what was added."""
    from models.exact.given_pmus import cheapest_design

    seconds = max(time_limit, _LEAST_SECONDS_FOR_FIBRE) if time_limit else None
    design, proved = cheapest_design(problem, pmus, Limits(time_limit=seconds))
    is_added = {"fibre": problem.has_fibre, "channels": problem.channels is not None}
    added = " and ".join(part for part in is_added if is_added[part])
    if not added:
        return design, ""
    quality = f"the provably cheapest {added}" if proved else f"the cheapest {added} that it found in time"
    return design, f"{FIBRE_ADDED} {quality}, which does not count towards its time"


def quickly_completed(problem: Problem, pmus: Iterable[BusId]) -> Design:
    """The PMUs with cheap fibre, for a problem without a channel limit."""
    from heuristics.repair import with_fibre

    placed = problem.grid.pmu_mask(tuple(pmus)) | problem.installed
    return with_fibre(problem, placed).with_ids(problem)
