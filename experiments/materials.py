"""The bill of materials of a design."""

from collections.abc import Iterator

from experiments.spreadsheets import Cell
from wams import Design, Problem
from wams.pricing import tree_nodes

HEADER = ["item", "bus", "bus_name", "to_bus", "to_bus_name", "quantity", "unit", "cost", "note"]


def bill_of_materials(problem: Problem, design: Design) -> list[list[Cell]]:
    """A row an item, under `HEADER`. The costs add up to the objective; without prices they are empty."""
    return [[*HEADER], *_items(problem, design)]


def _items(problem: Problem, design: Design) -> Iterator[list[Cell]]:
    grid = problem.grid

    def item(
        name: str, nodes: list[int], quantity: Cell, unit: str, cost: float, note: str = ""
    ) -> list[Cell]:
        ends: list[Cell] = [
            cell for v in nodes for cell in (grid.nodes[v], grid.bus_names.get(grid.nodes[v]))
        ]
        return [name, *[*ends, None, None][:4], quantity, unit, float(cost) if problem.costs else None, note]

    pmus, links = grid.mask(design.pmus), grid.corridor_mask(design.links)
    for v in pmus.nonzero()[0].tolist():
        channels = problem.channel_price[v]
        yield item(
            "PMU", [v], 1, "each", problem.pmu_price[v] - channels, "installed" * bool(problem.installed[v])
        )
        if channels and problem.costs:
            yield item(
                "extra channel", [v], int(grid.degree[v] - problem.costs.included_channels), "each", channels
            )
    for e in links.nonzero()[0].tolist():
        km, note = (
            None if grid.km is None else float(grid.km[e]),
            "existing" * bool(problem.has_existing_fibre[e]),
        )
        yield item("fibre", grid.ends[e].tolist(), km, "km", problem.link_price[e], note)
    for v in (tree_nodes(problem, pmus, links) & grid.is_bus).nonzero()[0].tolist():
        yield item("switch", [v], 1, "each", problem.switch_price[v])
