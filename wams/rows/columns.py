"""The columns of the rows: the things that a design buys in order to see buses.

Column v is a PMU at node v. Under a channel limit, column `grid.size + 2 * e + side` is the channel with
which the PMU at `grid.ends[e, side]` measures corridor e.
"""

import numpy as np

from wams.arrays import Ints, Mask
from wams.designs.design import IndexedDesign
from wams.problems.problem import Problem


def allowed_columns(problem: Problem) -> Mask:
    limit = problem.channel_limit
    return np.append(problem.allowed, limit.possible) if limit else problem.allowed.copy()


def installed_columns(problem: Problem) -> Mask:
    limit = problem.channel_limit
    return np.append(problem.installed, limit.fixed) if limit else problem.installed.copy()


def column_nodes(problem: Problem) -> Ints:
    """The node at which each column is bought."""
    nodes = np.arange(problem.grid.size)
    return np.append(nodes, problem.grid.ends) if problem.channel_limit else nodes


def bought_columns(design: IndexedDesign) -> Mask:
    return design.pmus if design.channels is None else np.append(design.pmus, design.channels)


def design_of(problem: Problem, bought: Mask, links: Mask) -> IndexedDesign:
    size = problem.grid.size
    return IndexedDesign(bought[:size], links, bought[size:].reshape(-1, 2) if len(bought) > size else None)
