import random
from itertools import combinations

import networkx as nx
import pytest

from experiments import solve
from heuristics.given_pmus import connect
from instances import load_grid
from models.exact.given_pmus import cheapest_tree
from support.naive import subsets
from wams import Costs, Grid, InputError, Plan, Problem, check


def survives_every_cut(grid, links, terminals):
    """Whether `terminals` are joined in each island, and stay so after any cut that the grid survives."""
    for cut in [None, *links]:
        left = nx.restricted_view(grid, [], [cut] if cut else [])
        if cut and not nx.has_path(left, *cut[:2]):
            continue
        fibre = nx.Graph(link[:2] for link in links if link != cut)
        fibre.add_nodes_from(grid)
        pairs = [*combinations(terminals, 2), *([cut[:2]] if cut else [])]
        if any(nx.has_path(grid, *pair) and not nx.has_path(fibre, *pair) for pair in pairs):
            return False
    return True


class RingCase:
    """Up to six buses, often with bridges or islands and with some fibre laid, and every ring on them."""

    def __init__(self, seed, grouped=False, budget=None):
        rng = random.Random(seed)
        corridors = rng.sample(list(combinations(range(1, 7), 2)), rng.randint(4, 7))
        km, laid = {corridor: rng.randint(1, 9) for corridor in corridors}, rng.sample(corridors, seed % 3)
        self.grid, self.costs = nx.Graph(corridors), Costs(rng.choice([2, 9]), 0, 0, 1, rng.choice([0, 3]))
        self.centre = [rng.choice(sorted(self.grid))] if seed % 2 else []
        together = corridors[-1] if grouped else ()
        plan = Plan(
            existing_fibre=tuple(laid),
            control_centre=next(iter(self.centre), None),
            substations={"A": together} if grouped else {},
        )
        self.problem = Problem(
            Grid.from_branches(corridors, km.values()),
            costs=self.costs,
            plan=plan,
            fibre="ring",
            budget=budget,
        )
        self.station = {bus: together[0] if bus in together else bus for bus in self.grid}
        self.price = {
            self.route(corridor): 0 if corridor in laid else km[corridor]
            for corridor in corridors
            if corridor != together
        }
        self.graph = nx.MultiGraph()
        self.graph.add_edges_from((*route, {}) for route in self.price)
        self.graph.add_nodes_from(self.station.values())
        self.islands = list(nx.connected_components(self.graph))
        self.rings = [
            (links, list(nx.connected_components(nx.Graph(link[:2] for link in links))))
            for links in map(sorted, subsets(self.price))
            if survives_every_cut(self.graph, links, [])
        ]

    def route(self, corridor):
        """Two corridors between the same substations are two routes."""
        return *(self.station[bus] for bus in corridor), corridor

    def stations(self, buses):
        return {self.station[bus] for bus in buses}

    def least_cost(self, pmus):
        terminals = self.stations([*pmus, *self.centre])
        apart = [terminals & island for island in self.islands if len(terminals & island) > 1]
        return self.costs.pmu * len(pmus) + min(
            sum(map(self.price.get, links)) + self.costs.switch * len(terminals.union(*pieces))
            for links, pieces in self.rings
            if all(any(group <= piece for piece in pieces) for group in apart)
        )

    def survives(self, design):
        links = [self.route(tuple(sorted(link))) for link in design.links]
        return survives_every_cut(self.graph, links, self.stations([*design.pmus, *self.centre]))


@pytest.mark.parametrize("budget", [None, 20])
@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_exact_ring_against_every_design(seed, grouped, budget):
    case = RingCase(seed, grouped, budget)
    designs = [(len(p.union(*map(case.grid.neighbors, p))), case.least_cost(p)) for p in subsets(case.grid)]
    seen, saving = max((seen, -cost) for seen, cost in designs if budget is None or cost <= budget)
    result = solve(case.problem, "exact")
    assert (result.status, result.observed_weight, result.objective) == ("optimal", seen, -saving)
    assert case.survives(result.design)


@pytest.mark.parametrize("seed", range(6))
def test_cheapest_ring_for_given_pmus(seed):
    case = RingCase(seed, grouped=seed > 3)
    pmus = random.Random(seed).sample(sorted(case.grid), 3)
    design = cheapest_tree(case.problem, pmus)
    assert case.survives(design)
    assert check(case.problem, design).objective == case.least_cost(pmus)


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


@pytest.mark.parametrize("method", ["exact", "ilp"])
def test_two_lines_between_substations_are_a_loop(tmp_path, method):
    path = tmp_path / "lines.csv"
    path.write_text(
        "from,to,length_km,type\nA220,A110,,transformer\nA220,B,10,line\nA110,B,12,line\nB,C,5,line\n"
    )
    plan = Plan(control_centre="A220")
    problem = Problem(load_grid(path), costs="B", fibre="ring", substations="transformers", plan=plan)
    result = solve(problem, method)
    assert (result.status, result.design.pmus, result.exposed_links) == ("optimal", ("B",), ())
    assert set(map(frozenset, result.design.links)) == {frozenset({"A220", "B"}), frozenset({"A110", "B"})}
