"""The state that the observability kernels work in."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Ints, Mask, int_zeros
from wams.grids.grid import Adjacency
from wams.jit.decorators import inner
from wams.jit.random import random_state
from wams.jit.structs import only_indexed, struct
from wams.problems.problem import Problem
from wams.rows.columns import allowed_columns
from wams.rows.zib_rules import Equations, new_equations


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
    can_fail: Mask  # empty without outage scenarios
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
    is_seed: Mask
    scenarios: Ints


def new_scanner(problem: Problem, seed: int = 0) -> Scanner:
    """A scanner with no PMUs placed."""
    n, eq, allowed = problem.grid.size, new_equations(problem), allowed_columns(problem)
    n_equations = len(eq.exists)
    return Scanner(
        eq=eq,
        partial=eq._replace(exists=np.zeros(n_equations, dtype=bool), must_observe=np.ones(n, dtype=bool)),
        sight=problem.grid.closed_adjacency,
        limits_channels=problem.channel_limit is not None,
        channel=np.full(2 * len(problem.grid.ends), problem.channel_limit is None),
        kept=np.array([-1]),
        wanted=np.zeros(n, dtype=bool),
        row_bus=int_zeros(4 * n + 2),
        lost_pmu=np.array([-1]),
        pmu_loss=problem.loses_pmus,
        ends=problem.grid.ends.copy(),
        can_fail=problem.can_fail.copy() if problem.can_fail.any() else np.zeros(0, dtype=bool),
        allowed=allowed,
        pmu=np.zeros(n, dtype=bool),
        seen_by=1 * (np.arange(n_equations) >= n),
        n_rows=int_zeros(1),
        row_start=int_zeros(4 * n + 2),
        row_need=int_zeros(4 * n + 2),
        sites=int_zeros(64 * len(allowed)),
        random=random_state(seed),
        next_scenario=int_zeros(1),
        passed=np.zeros(n + len(problem.grid.ends), dtype=bool),
        clock=int_zeros(1),
        stamp=int_zeros(n_equations),
        used=int_zeros(n_equations),
        n_used=int_zeros(1),
        done_stamp=int_zeros(n),
        scenario_stamp=int_zeros(n + len(problem.grid.ends)),
        dark=int_zeros(n),
        ball=int_zeros(n),
        trial=int_zeros(n),
        around=int_zeros(n),
        seeds=int_zeros(n),
        is_seed=np.zeros(n, dtype=bool),
        scenarios=int_zeros(n + len(problem.grid.ends)),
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
