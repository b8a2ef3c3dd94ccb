"""The cheapest fibre and channels for PMUs that are given."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from heuristics.repair import with_fibre
from models.exact.cover import Cover
from models.exact.model import Model
from models.exact.network import Network
from models.exact.solve import SUPPORTED, minimise
from models.goals import LeastCost
from models.highs import own_thread_pool
from models.scaling import scales
from wams.arrays import Floats, Mask
from wams.checker.feasibility import why_impossible
from wams.designs.design import Design
from wams.designs.pricing import price
from wams.errors import require_type
from wams.ids import BusId, bus_ids
from wams.problems.features import require_support
from wams.problems.problem import Problem
from wams.rows.table import Rows
from wams.solving.result import Limits, proves_optimal
from wams.solving.search import Search


def cheapest_tree(problem: Problem, pmus: Iterable[BusId], limits: Limits | None = None) -> Design:
    """Join PMUs with the provably cheapest fibre: a tree, or a ring if the problem asks for one.

    Args:
        problem: It gives the prices, the installed PMUs and the buses that the fibre must reach.
        pmus: The buses with a PMU, each once. They need not observe the grid.
        limits: At a time limit the best fibre so far is returned, with a warning.

    Returns:
        A design with these PMUs and the installed ones. It has no links if fibre has no price. Under a
        channel limit it has the cheapest channels that observe the grid, if any do.
    """
    require_type("problem", problem, Problem, "write Problem(grid)")
    design, proved = cheapest_design(problem, pmus, limits)
    if not proved:
        logging.getLogger("wams").warning(
            "The design is the best found within the time limit; a cheaper one with these PMUs may exist."
        )
    return design


def cheapest_design(problem: Problem, pmus: Iterable[BusId], limits: Limits | None) -> tuple[Design, bool]:
    """`cheapest_tree`, and whether its design is proved to be the cheapest."""
    require_support("cheapest_tree", problem.features, SUPPORTED)
    placed = problem.grid.pmu_mask(bus_ids("pmus", pmus)) | problem.installed
    channels, proved = _cheapest_channels(problem, placed, limits) if problem.channel_limit else (None, True)
    if not problem.has_fibre or not (placed | problem.must_reach).any():
        return with_fibre(problem, placed)._replace(channels=channels).with_ids(problem), proved
    search = Search(
        problem.replace(
            prefer=None,
            budget=None,
            channels=None,
            pmus_per_bus=1,
            plan=replace(problem.plan, installed_channels={}, limit=()),
        ),
        limits or Limits(),
    )
    join_pmus(search, placed)
    assert search.best is not None
    proved = proved and proves_optimal(search.bound, search.objective)
    return search.best._replace(channels=channels).with_ids(problem), proved


def _cheapest_channels(problem: Problem, pmus: Mask, limits: Limits | None) -> tuple[Mask, bool]:
    """The channels, and whether the search for them ended before the time limit.

    If no choice observes the grid, each PMU measures its first corridors. The checker says what is missed.
    """
    grid, limit = problem.grid, problem.channel_limit
    assert limit is not None
    others = grid.ids(np.flatnonzero(grid.is_bus & ~(pmus & problem.allowed)).tolist())
    only_these = problem.replace(fibre="tree", plan=replace(problem.plan, forbidden=others, limit=()))
    search = Search(only_these, limits or Limits())
    search.required = only_these.allowed
    if not why_impossible(only_these):
        minimise(search)
    if search.best and search.best.channels is not None:
        return search.best.channels, search.is_proved
    logging.getLogger("wams").warning(
        "No choice of channels was found with which these PMUs observe the grid."
    )
    channels = limit.fixed.copy()
    for bus in np.flatnonzero(pmus):
        free = np.flatnonzero((grid.ends == bus) & ~limit.fixed)
        channels.ravel()[free[: limit.per_pmu * limit.most_pmus[bus]]] = True
    return channels, not search.out_of_time()


def join_pmus(search: Search, pmus: Mask) -> None:
    """Join `pmus`, whether or not they observe the grid. The bound is for these PMUs alone."""
    problem = search.problem
    search.required = pmus
    search.offer(with_fibre(problem, pmus))
    assert search.best is not None
    bill, held = price(problem, search.best), problem.stations.holding(pmus)
    each = (bill.pmu_cost + bill.channel_cost + bill.site_cost) / max(held.sum(), 1)
    cover, designs = Cover(np.where(held, each, 0.0), held, held, Rows.of()), _FixedPmus(search, pmus)
    with own_thread_pool():
        for scale in scales(search):
            network = Network(problem, cover, lambda: search.done)
            network.drop_rootless_islands()
            Model.minimise(LeastCost(search, scale, []), designs, network)


class _FixedPmus(NamedTuple):
    search: Search
    pmus: Mask

    def round(self, pmus: Floats, on_tree: Floats | None = None) -> None:
        self.search.offer(with_fibre(self.search.problem, self.pmus, on_tree))

    def violated_rows(self, pmus: Mask) -> Rows:
        return Rows.of()
