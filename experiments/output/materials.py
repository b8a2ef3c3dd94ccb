"""The bill of materials of a design."""

from collections.abc import Iterator

from experiments.output.spreadsheets import Cell
from wams.design import Design, IndexedDesign
from wams.pricing import tree_nodes
from wams.problem import Problem

HEADER = ["item", "bus", "bus_name", "to_bus", "to_bus_name", "quantity", "unit", "cost", "note"]


def bill_of_materials(problem: Problem, design: Design) -> list[list[Cell]]:
    """`HEADER`, then a row for each item. Costs add up to the objective, or are empty without prices."""
    return [[*HEADER], *_items(problem, design)]


def _items(problem: Problem, design: Design) -> Iterator[list[Cell]]:
    grid = problem.grid

    def item(name: str, nodes: list[int], amount: Cell, unit: str, cost: float, note: str = "") -> list[Cell]:
        places: list[Cell] = [None] * 4
        for i, bus in enumerate(grid.ids(nodes)):
            places[2 * i : 2 * i + 2] = bus, grid.bus_names.get(bus)
        return [name, *places, amount, unit, float(cost) if problem.costs else None, note]

    pmus, links = grid.mask(design.pmus), grid.corridor_mask(design.links)
    for v in pmus.nonzero()[0].tolist():
        channels, note = problem.channel_price[v], "installed" if problem.installed[v] else ""
        yield item("PMU", [v], 1, "each", problem.pmu_price[v] - channels, note)
        if channels and problem.costs:
            extra = int(grid.degree[v] - problem.costs.included_channels)
            yield item("extra channel", [v], extra, "each", channels)
    for e in links.nonzero()[0].tolist():
        km = None if grid.km is None else float(grid.km[e])
        note = "existing" if problem.has_existing_fibre[e] else ""
        yield item("fibre", grid.ends[e].tolist(), km, "km", problem.link_price[e], note)
    for v in (tree_nodes(problem, IndexedDesign(pmus, links)) & grid.is_bus).nonzero()[0].tolist():
        yield item("switch", [v], 1, "each", problem.switch_price[v])
