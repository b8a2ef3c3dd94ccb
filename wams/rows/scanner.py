"""The state that the observability kernels work in."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from wams.arrays import Ints, Mask, int_zeros
from wams.grids.grid import Adjacency
from wams.jit.decorators import inner
from wams.jit.random import random_state
from wams.jit.structs import only_indexed, struct
from wams.problems.problem import Problem
from wams.rows.columns import allowed_columns
from wams.rows.table import offsets
from wams.rows.zib_rules import Equations, new_equations


@struct
class Lists(NamedTuple):
    """List k is `item[start[k]:start[k + 1]]`."""

    start: Ints
    item: Ints


def _lists(lists: Sequence[Sequence[int] | Ints]) -> Lists:
    lengths = np.array([len(each) for each in lists], dtype=np.int64)
    return Lists(offsets(lengths), np.fromiter(chain.from_iterable(lists), np.int64))


@struct
class Outages(NamedTuple):
    """The plan's scenarios. Scenario k goes by the number of a further corridor, `len(ends) + k`.

    While it lasts, the entries of `via` for all its corridors hold that number, so that it is lost like one.
    """

    corridors: Lists
    sight_entries: Lists
    equation_entries: Lists
    at_node: Lists  # the scenarios that lose a corridor there
    sight_via: Ints  # as in the intact grid
    equation_via: Ints


def _outages(problem: Problem, eq: Equations) -> Outages:
    grid, outs = problem.grid, [out for _, out in problem.scenarios]
    vias = grid.closed_adjacency.via, eq.via
    in_sight, in_equations = (_lists([np.flatnonzero(np.isin(via, out)) for out in outs]) for via in vias)
    touching = [(v, k) for k, out in enumerate(outs) for v in np.unique(grid.ends[out]).tolist()]
    nodes, scenarios = np.array(sorted(touching), dtype=np.int64).reshape(-1, 2).T.copy()
    at_node = Lists(offsets(np.bincount(nodes, minlength=grid.size)), scenarios)
    return Outages(_lists(outs), in_sight, in_equations, at_node, *vias)


@only_indexed
@struct
class Scanner(NamedTuple):
    """A placement, and the rows last found against it.

    `seen_by` counts the PMUs that see each node. Row r is `sites[row_start[r]:row_start[r + 1]]`, for
    r below `n_rows[0]`. A node belongs to a set while its stamp equals the `clock` value the set was given.
    """

    eq: Equations
    partial: Equations  # only the equations `used`, and every node must be observed
    sight: Adjacency  # each node's neighbours, and itself
    pmu_loss: bool
    limits_channels: bool
    ends: Ints
    can_fail: Mask  # by corridor and then by scenario of the plan; empty without any outage
    outages: Outages
    allowed: Mask  # by column
    pmu: Mask
    channel: Mask  # `channel[2 * e + side]` counts while its bus has a PMU. Without a limit, all are set
    kept: Ints  # a node that the blind set at hand must hold, or -1
    wanted: Mask  # under a budget, the buses whose rows are still sought
    row_bus: Ints  # `kept`, for each row
    lost_pmu: Ints  # in the scenario at hand, or -1
    seen_by: Ints
    n_rows: Ints
    row_start: Ints
    row_need: Ints
    sites: Ints
    random: Ints
    next_scenario: Ints  # where a scan goes on
    passed: Mask  # by scenario: whether it has passed a scan, with no PMU taken away since
    clock: Ints
    stamp: Ints
    used: Ints
    n_used: Ints
    done_stamp: Ints
    scenario_stamp: Ints
    dark: Ints
    ball: Ints
    trial: Ints
    around: Ints
    seeds: Ints
    alone: Ints  # the nodes whose equation a scenario has taken, with all their branches
    is_seed: Mask
    scenarios: Ints


def new_scanner(problem: Problem, seed: int = 0) -> Scanner:
    """A scanner with no PMUs placed."""
    n, eq, allowed = problem.grid.size, new_equations(problem), allowed_columns(problem)
    n_equations, outages, sight = len(eq.exists), _outages(problem, eq), problem.grid.closed_adjacency
    eq, sight = eq._replace(via=eq.via.copy()), sight._replace(via=sight.via.copy())
    can_fail = np.append(problem.can_fail, np.ones(len(problem.scenarios), dtype=bool))
    n_scenarios = n + len(can_fail)
    return Scanner(
        eq=eq,
        partial=eq._replace(exists=np.zeros(n_equations, dtype=bool), must_observe=np.ones(n, dtype=bool)),
        sight=sight,
        outages=outages,
        limits_channels=problem.channel_limit is not None,
        channel=np.full(2 * len(problem.grid.ends), problem.channel_limit is None),
        kept=np.array([-1]),
        wanted=np.zeros(n, dtype=bool),
        row_bus=int_zeros(4 * n + 2),
        lost_pmu=np.array([-1]),
        pmu_loss=problem.loses_pmus,
        ends=problem.grid.ends.copy(),
        can_fail=can_fail if can_fail.any() else np.zeros(0, dtype=bool),
        allowed=allowed,
        pmu=np.zeros(n, dtype=bool),
        seen_by=1 * (np.arange(n_equations) >= n),
        n_rows=int_zeros(1),
        row_start=int_zeros(4 * n + 2),
        row_need=int_zeros(4 * n + 2),
        sites=int_zeros(64 * len(allowed)),
        random=random_state(seed),
        next_scenario=int_zeros(1),
        passed=np.zeros(n_scenarios, dtype=bool),
        clock=int_zeros(1),
        stamp=int_zeros(n_equations),
        used=int_zeros(n_equations),
        n_used=int_zeros(1),
        done_stamp=int_zeros(n),
        scenario_stamp=int_zeros(n_scenarios),
        dark=int_zeros(n),
        ball=int_zeros(n),
        trial=int_zeros(n),
        around=int_zeros(n),
        seeds=int_zeros(n),
        alone=int_zeros(n),
        is_seed=np.zeros(n, dtype=bool),
        scenarios=int_zeros(n_scenarios),
    )


@inner
def toggle(s: Scanner, bus: int) -> None:
    """Add the PMU at `bus`, or take it away."""
    s.pmu[bus] = not s.pmu[bus]
    for j in range(s.sight.start[bus], s.sight.start[bus + 1]):
        far, e = s.sight.neighbour[j], s.sight.via[j]
        if not s.limits_channels or e < 0 or s.channel[2 * e + (bus > far)]:
            s.seen_by[far] += 1 if s.pmu[bus] else -1


@inner
def toggle_channel(s: Scanner, channel: int) -> None:
    """Start or stop measuring corridor `channel // 2` from its side `channel % 2`."""
    s.channel[channel] = not s.channel[channel]
    if s.pmu[s.ends[channel >> 1, channel & 1]]:
        s.seen_by[s.ends[channel >> 1, 1 - (channel & 1)]] += 1 if s.channel[channel] else -1


@inner
def tick(s: Scanner) -> int:
    s.clock[0] += 1
    return s.clock[0]
