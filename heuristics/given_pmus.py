"""A design for PMUs that the user has placed."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from heuristics.channels import with_free_channels
from heuristics.repair import with_fibre
from heuristics.vns.search import solve_vns
from wams.arrays import Mask
from wams.designs.design import Design, IndexedDesign
from wams.ids import BusId, bus_ids
from wams.problems.features import BASIC, REQUIREMENTS, VARIANTS, require_support
from wams.problems.problem import Problem
from wams.rows.columns import bought_columns, installed_columns


def connect(problem: Problem, pmus: Iterable[BusId]) -> Design:
    """Join PMUs with a cheap tree or ring of fibre, though not always the cheapest.

    Args:
        problem: It gives the prices, the installed PMUs and the buses that the fibre must reach.
        pmus: The buses with a PMU, each once. They need not observe the grid.

    Returns:
        A design with these PMUs and the installed ones. It has no links if fibre has no price. Under a
        channel limit, `vns` looks for channels with which they observe the grid.

    Example:
        >>> from wams import load_grid
        >>> connect(Problem(load_grid("ieee14"), costs="A"), [2, 4]).links
        ((2, 4),)
    """
    require_support("connect", problem.features, BASIC | VARIANTS | REQUIREMENTS)
    placed = problem.grid.pmu_mask(bus_ids("pmus", pmus)) | problem.installed
    bought = _with_channels(problem, placed) if problem.channel_limit else placed
    return with_fibre(problem, bought).with_ids(problem)


def _with_channels(problem: Problem, placed: Mask) -> Mask:
    """If the search finds no channels that work, the PMUs get only those that their price includes."""
    grid = problem.grid
    elsewhere = grid.ids(np.flatnonzero(grid.is_bus & ~(placed & problem.allowed)).tolist())
    plan = replace(problem.plan, forbidden=elsewhere, limit=())
    design = solve_vns(problem.replace(fibre="tree", budget=None, plan=plan)).design
    bought = bought_columns(IndexedDesign.of(problem, design)) if design else installed_columns(problem)
    bought[: grid.size] = placed
    return with_free_channels(problem, bought)
