"""The state that the observability kernels work in."""

from typing import NamedTuple

import numpy as np

from wams.arrays import Ints, Mask, int_zeros
from wams.jit.decorators import inner
from wams.jit.random import random_state
from wams.jit.structs import struct
from wams.problem import Problem
from wams.rows.zib_rules import Equations, new_equations


@struct
class Scanner(NamedTuple):
    """A placement, and the rows last found against it.

    `seen_by` counts the PMUs on or next to each node. Row r is `sites[row_start[r]:row_start[r + 1]]`, for
    r below `n_rows[0]`. A node belongs to a set while its stamp equals the `clock` value the set was given.
    """

    eq: Equations
    partial: Equations  # only the equations `used`, and star points count as buses
    pmu_loss: bool
    ends: Ints
    can_fail: Mask  # empty without outage scenarios
    allowed: Mask
    pmu: Mask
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
    n, eq = problem.grid.size, new_equations(problem)
    return Scanner(
        eq=eq,
        partial=eq._replace(exists=np.zeros(n, dtype=bool), n_buses=n),
        pmu_loss=problem.loses_pmus,
        ends=problem.grid.ends.copy(),
        can_fail=problem.can_fail.copy() if problem.can_fail.any() else np.zeros(0, dtype=bool),
        allowed=problem.allowed.copy(),
        pmu=np.zeros(n, dtype=bool),
        seen_by=int_zeros(n),
        n_rows=int_zeros(1),
        row_start=int_zeros(4 * n + 2),
        row_need=int_zeros(4 * n + 2),
        sites=int_zeros(64 * n),
        random=random_state(seed),
        next_scenario=int_zeros(1),
        passed=np.zeros(n + len(problem.grid.ends), dtype=bool),
        clock=int_zeros(1),
        stamp=int_zeros(n),
        used=int_zeros(n),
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
    for j in range(s.eq.start[bus], s.eq.start[bus + 1]):
        s.seen_by[s.eq.member[j]] += 1 if s.pmu[bus] else -1


@inner
def tick(s: Scanner) -> int:
    s.clock[0] += 1
    return s.clock[0]
