import networkx as nx
import numpy as np
import pytest

from experiments import solve
from heuristics.paper.centrality import betweenness, dominance
from heuristics.paper.stage_two import stage_two
from instances import load_grid
from instances.known.published import published_designs
from wams import Grid, Problem

WITH_FIBRE = [design for design in published_designs() if design.fibre_km]


def test_dominance_of_a_star_with_a_tail():
    grid = Grid.from_branches([(0, 1), (0, 2), (0, 3), (3, 4)], buses=range(6))
    assert dominance(grid) == pytest.approx([3 - 4 / 3, -2, -2, 0, -1, 0])


def test_betweenness_agrees_with_networkx_where_paths_tie():
    grid = load_grid("ieee57")
    weight = np.random.default_rng(0).integers(1, 4, len(grid.ends)).astype(float)
    graph = nx.Graph([(u, v, {"weight": w}) for (u, v), w in zip(grid.ends.tolist(), weight, strict=True)])
    expected = nx.betweenness_centrality(graph, normalized=False, weight="weight")
    assert betweenness(grid, weight) == pytest.approx([expected[v] for v in range(57)])


def test_stage_two_gives_the_twelve_published_lengths():
    assert len(WITH_FIBRE) == 12
    for design in WITH_FIBRE:
        problem = design.instance.load()
        links = stage_two(problem, problem.grid.mask(design.pmus))
        assert round(problem.grid.km[links].sum(), 1) == design.fibre_km


@pytest.mark.parametrize(("buses", "pmus"), [(14, 4), (24, 7), (30, 10), (57, 17), (118, 32), (300, 87)])
def test_it_reaches_the_published_counts(buses, pmus):
    result = solve(Problem(load_grid(f"ieee{buses}")), "vns-paper")
    assert (result.status, result.objective, result.bound) == ("feasible", pmus, None)


def test_a_seed_and_an_iteration_limit_fix_the_design():
    problem = Problem(load_grid("ieee118"), costs="B", zib="sequential")
    first, again, other = (solve(problem, "vns-paper", iterations=30, seed=seed).design for seed in (1, 1, 2))
    assert first == again != other
