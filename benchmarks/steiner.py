"""An outside check: our cheapest tree for fixed PMUs against the `steinerpy` package."""

import logging
import math
import time

import networkx as nx
import numpy as np

from benchmarks.common import instance
from experiments import solve
from models.exact.given_pmus import join_pmus
from wams import Limits
from wams.solving.result import proves_optimal
from wams.solving.search import Search
from wams.writing.formatting import number
from wams.writing.tables import Table


def compare() -> Table:
    from steinerpy import SteinerProblem

    logging.disable(logging.INFO)
    rows = []
    for name in ("ieee118", "ieee300", "case1354pegase", "case2383wp", "case6515rte"):
        problem = instance(name, "A").load()
        placement = solve(instance(name).load()).design
        assert placement is not None
        pmus = problem.grid.mask(placement.pmus)
        search = Search(problem, Limits())
        join_pmus(search, pmus)
        our_seconds, ours = search.elapsed, search.objective - problem.pmu_price[pmus].sum()
        graph = nx.Graph()
        graph.add_weighted_edges_from(
            zip(*problem.grid.ends.T.tolist(), problem.link_price.tolist(), strict=True)
        )
        started = time.perf_counter()
        theirs = SteinerProblem(graph, [np.flatnonzero(pmus).tolist()]).get_solution(time_limit=30, threads=1)
        their_seconds = time.perf_counter() - started
        assert proves_optimal(search.bound, search.objective)
        assert ours <= theirs.objective or math.isclose(ours, theirs.objective)
        rows.append(
            [name, number(ours), number(theirs.objective), f"{our_seconds:.3f}", f"{their_seconds:.3f}"]
        )
    return Table("The cheapest tree for fixed PMUs", ["grid", "ours", "steinerpy", "our s", "its s"], rows)
