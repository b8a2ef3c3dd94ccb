"""The rows that can be read straight off the grid: those that ask for a bus to be seen by a PMU."""

from collections.abc import Sequence

import numpy as np

from wams.arrays import Ints, Mask
from wams.problems.problem import Problem
from wams.rows.columns import allowed_columns
from wams.rows.table import Row, Rows, offsets, ranges
from wams.rows.zib_rules import INTACT

# A bus has a row for each of its corridors that can fail. With more corridors than this, those rows are
# too many and too long to list, and are found like those of blind sets.
_HUB_DEGREE = 64


def pmus_needed(problem: Problem) -> int:
    """The `need` of a blind set's row in the intact grid."""
    return 2 if problem.loses_pmus else 1


def in_no_equation(problem: Problem) -> Mask:
    """The buses that only a PMU can observe."""
    return problem.must_observe & ~problem.in_equation


def has_lazy_rows(problem: Problem) -> Mask:
    """The nodes that have rows beyond the direct ones. Those are found as placements violate them."""
    return problem.in_equation | _is_hub(problem)


def direct_rows(problem: Problem) -> Rows:
    """The rows of critical buses and mandates, and unless there is a budget, of buses in no equation."""
    demanded = Rows.stack(seen_directly(problem, np.flatnonzero(problem.critical), 2), mandate_rows(problem))
    if problem.budget is not None:
        return demanded
    rows, _ = seen_in_every_scenario(problem, in_no_equation(problem))
    return Rows.stack(rows, demanded) if demanded.size else rows


def mandate_rows(problem: Problem) -> Rows:
    """What each mandate needs at least. A cap is no covering row, so a model must state it by itself."""
    allowed, rows = allowed_columns(problem), []
    for mandate in problem.mandates:
        columns = mandate.nodes
        if mandate.corridor is not None and problem.channel_limit:
            columns = tuple(problem.grid.size + 2 * mandate.corridor + side for side in (0, 1))
        if mandate.least:
            rows.append(Row(tuple(j for j in columns if allowed[j]), mandate.least))
    return Rows.of(rows)


def sight_rows(problem: Problem) -> Rows:
    """Rows that need not hold, and that together imply every lazy row.

    Each says that a node with lazy rows is seen directly in some scenario. Whether a placement meets the lazy
    rows depends only on which of these it meets. Around a hub, each bus gets a row to itself.
    """
    near_hub = np.flatnonzero(problem.grid.with_neighbours(_is_hub(problem)) & problem.allowed)
    alone = Rows(np.arange(len(near_hub) + 1), near_hub, np.ones_like(near_hub))
    return Rows.stack(seen_in_every_scenario(problem, problem.in_equation)[0], alone)


def _is_hub(problem: Problem) -> Mask:
    return (problem.grid.degree > _HUB_DEGREE) & problem.can_fail.any()


def seen_in_every_scenario(problem: Problem, nodes: Mask) -> tuple[Rows, Ints]:
    """The rows, and the node that each is for. The outages at hubs are left out."""
    own = np.flatnonzero(nodes)
    rows, owners = [seen_directly(problem, own, pmus_needed(problem))], [own]
    if problem.can_fail.any():
        lost, side = np.nonzero((nodes & ~_is_hub(problem))[problem.grid.ends] & problem.can_fail[:, None])
        owners.append(problem.grid.ends[lost, side])
        rows.append(seen_directly(problem, owners[-1], 1, lost))
    for _, out in problem.scenarios:
        touched = np.unique(problem.grid.ends[out])
        owners.append(touched[nodes[touched]])
        rows.append(seen_directly(problem, owners[-1], 1, all_lost=out))
    return Rows.stack(*rows), np.concatenate(owners)


def seen_directly(
    problem: Problem, nodes: Ints, need: int = 1, lost: Ints | None = None, all_lost: Sequence[int] = ()
) -> Rows:
    """For each node, a row of the allowed columns that see it without its `lost` corridor, and `all_lost`."""
    start, member, via = problem.grid.closed_adjacency
    lengths = start[nodes + 1] - start[nodes]
    entries = ranges(start[nodes], lengths)
    columns, corridors = member[entries], via[entries]
    if problem.channel_limit:
        channels = problem.grid.size + 2 * corridors + (columns > np.repeat(nodes, lengths))
        columns = np.where(corridors < 0, columns, channels)
    remains = corridors != (INTACT if lost is None else np.repeat(lost, lengths))
    if all_lost:
        remains &= ~np.isin(corridors, all_lost)
    rows = Rows(offsets(lengths), columns, np.full(len(nodes), need))
    rows = rows.keep_entries(allowed_columns(problem)[columns] & remains)
    return Rows.sorted_copy(*rows) if problem.channel_limit else rows
