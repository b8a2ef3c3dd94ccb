import random
from itertools import combinations

import networkx as nx
import pytest

from experiments import solve
from heuristics.given_pmus import connect
from instances import load_grid
from models.exact.given_pmus import cheapest_tree
from support.naive import subsets
from wams import Costs, Design, Grid, InputError, Plan, Problem, check


def survives_every_cut(grid, links, terminals):
    """Whether `terminals` are joined in each island, and stay so after a cut that the grid itself survives."""
    for cut in [None, *links]:
        left = nx.restricted_view(grid, [], [cut] if cut else [])
        if cut and not nx.has_path(left, *cut):
            continue
        fibre = nx.Graph(link for link in links if link != cut)
        fibre.add_nodes_from(grid)
        pairs = [*combinations(terminals, 2), *([cut] if cut else [])]
        if any(nx.has_path(grid, *pair) and not nx.has_path(fibre, *pair) for pair in pairs):
            return False
    return True


def random_problem(seed, **options):
    """Six buses, often with bridges or islands, and some of the fibre laid already."""
    rng = random.Random(seed)
    corridors = rng.sample(list(combinations(range(1, 7), 2)), rng.randint(4, 8))
    plan = {"existing_fibre": tuple(rng.sample(corridors, seed % 3))}
    buses = sorted({bus for corridor in corridors for bus in corridor})
    if seed % 2:
        plan["control_centre"] = rng.choice(buses)
    if options.pop("grouped", False):
        plan["substations"] = {"A": tuple(corridors[-1])}
    grid = Grid.from_branches(corridors, [rng.randint(1, 9) for _ in corridors])
    costs = Costs(rng.choice([2, 20]), 0, 0, 1, rng.choice([0, 3]))
    return Problem(grid, costs=costs, plan=Plan(**plan), fibre="ring", **options), corridors, buses


@pytest.mark.parametrize("options", [{}, {"budget": 25}, {"grouped": True}], ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_exact_ring_against_every_design(seed, options):
    problem, corridors, buses = random_problem(seed, **options)
    graph = nx.Graph(corridors)
    looped = [
        links
        for links in map(sorted, subsets(corridors))
        if options.get("grouped") or survives_every_cut(graph, links, [])
    ]
    placements = [p for p in subsets(buses) if "budget" in options or nx.is_dominating_set(graph, p)]
    if options.get("grouped"):
        placements = [p for p in placements if not any(other < p for other in placements)]
    verdicts = (check(problem, Design(tuple(p), tuple(links))) for p in placements for links in looped)
    best = min((-(v.observed_weight or 0), v.objective) for v in verdicts if v.feasible)
    result = solve(problem, "exact")
    assert result.status == "optimal"
    assert (-(result.observed_weight or 0), result.objective) == pytest.approx(best)
    assert options.get("grouped") or survives_every_cut(graph, result.design.links, result.design.pmus)


@pytest.mark.parametrize("seed", range(6))
def test_cheapest_ring_for_given_pmus(seed):
    problem, corridors, buses = random_problem(seed)
    graph, pmus = nx.Graph(corridors), tuple(random.Random(seed).sample(buses, 3))
    terminals = {*pmus, problem.plan.control_centre} - {None}
    rings = [links for links in map(sorted, subsets(corridors)) if survives_every_cut(graph, links, terminals)]
    design = cheapest_tree(problem, pmus)
    assert survives_every_cut(graph, design.links, terminals)
    assert check(problem, design).objective == min(
        check(problem, Design(pmus, tuple(links))).objective for links in rings
    )


def test_connect_lays_a_ring_with_no_link_to_spare():
    grid = load_grid("ieee30")
    graph, pmus = nx.Graph([grid.ids(ends) for ends in grid.ends.tolist()]), [1, 11, 19, 26, 30]
    links = connect(Problem(grid, costs="A", fibre="ring"), pmus).links
    assert survives_every_cut(graph, links, pmus)
    assert not any(survives_every_cut(graph, set(links) - {link}, pmus) for link in links)


def test_ring_with_channels_and_without_threads():
    problem = Problem(load_grid("ieee14"), costs="A", fibre="ring", channels=2)
    result = solve(problem, "exact")
    assert result.status == "optimal"
    assert check(problem, connect(problem, result.design.pmus)).objective >= result.objective
    assert check(problem, cheapest_tree(problem, result.design.pmus)).objective == result.objective
    with pytest.raises(InputError, match="threads"):
        solve(problem, "exact", threads=2)
