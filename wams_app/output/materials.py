"""The bill of materials of a design."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wams.checker.fibre import exposed_links
from wams.checker.verdict import as_built
from wams.designs.design import Design
from wams.designs.pricing import capital, equipment, link_item, site_costs, tree_nodes, yearly_costs
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.display import CUT_OFF
from wams.writing.spreadsheets import Cell
from wams_app.output.planning import with_stages
from wams_app.output.reach import cut_off_pmus
from wams_app.output.summary import money_columns

HEADER = ["item", "bus", "bus_name", "to_bus", "to_bus_name", "quantity", "unit", "cost", "note"]


def bill_of_materials(problem: Problem, result: Result) -> list[list[Cell]]:
    """`HEADER`, then a row for each item. Costs add up to the objective, or are empty without prices."""
    assert result.design
    rows = with_stages(
        problem, [[*HEADER, *money_columns(problem)], *_items(problem, result.design)], result.stages
    )
    cut_off, note = set(cut_off_pmus(problem, result.design)), rows[0].index("note")
    for row in rows:
        if row[0] == "PMU" and row[1] in cut_off:
            row[note] = f"{row[note]}, {CUT_OFF}".removeprefix(", ")
    return rows


def bill_records(problem: Problem, result: Result) -> list[dict[str, Any]]:
    """The rows of the bill of materials, each by column name."""
    header, *rows = bill_of_materials(problem, result)
    return [dict(zip(map(str, header), row, strict=True)) for row in rows]


def _items(problem: Problem, design: Design) -> Iterator[list[Cell]]:
    grid, further = problem.grid, money_columns(problem)

    def item(
        name: str, nodes: Sequence[int], amount: Cell, cost: float, yearly: float, note: str = ""
    ) -> list[Cell]:
        places: list[Cell] = [None] * 4
        for i, bus in enumerate(grid.nodes[v] for v in nodes):
            places[2 * i : 2 * i + 2] = bus, grid.bus_names.get(bus)
        money: dict[str, Cell] = {
            "capital_cost": capital(float(cost), float(yearly) * annuity),
            "yearly_cost": float(yearly),
            "currency": problem.plan.currency,
        }
        unit, price = "km" if name == "fibre" else "each", float(cost) if problem.costs else None
        return [name, *places, amount, unit, price, note, *(money[column] for column in further)]

    built = as_built(problem, design)
    bought, a_year, annuity = equipment(problem, built), yearly_costs(problem, built), problem.plan.annuity
    for v in built.pmus.nonzero()[0].tolist():
        if problem.installed[v]:
            yield item("PMU", [v], 1, 0, 0, "installed")
        if bought.new_pmus[v]:
            yield item("PMU", [v], int(bought.new_pmus[v]), bought.pmu_cost[v], a_year.pmus[v])
        if bought.extra_channels[v]:
            yield item(
                "extra channel",
                [v],
                int(bought.extra_channels[v]),
                bought.channel_cost[v],
                a_year.channels[v],
            )
    stations = problem.stations
    if problem.has_substations:
        costs, equipped = site_costs(problem, built), stations.holding(problem.installed)
        pmus = built.pmus.nonzero()[0]
        for s, first in zip(*np.unique(stations.of_node[pmus], return_index=True), strict=True):
            if not equipped[s]:
                yield item("site", [pmus[first]], 1, costs[s], a_year.sites[s], stations.names.get(s, ""))
    if built.channels is not None:
        limit = problem.channel_limit
        for e, side in sorted(np.argwhere(built.measured(grid)).tolist(), key=lambda at: grid.ends[*at]):
            ends = grid.ends[e, [side, 1 - side]].tolist()
            note = "installed" if limit and limit.fixed[e, side] else ""
            yield item("measured corridor", ends, 1, 0, 0, note)
    exposed, has_switch = (
        exposed_links(problem, built),
        stations.holding(grid.mask(problem.plan.existing_switches)),
    )
    for e in built.links.nonzero()[0].tolist():
        (kind, nodes), cost = link_item(problem, e), stations.candidates.price[e]
        amount: Cell = 1
        if kind == "fibre":
            amount, exists = None if grid.km is None else float(grid.km[e]), problem.has_existing_fibre[e]
        else:
            exists = cost == 0
        name = problem.plan.link[e - len(grid.ends)].name if kind == "telecom link" else ""
        note = ", ".join(filter(None, [name, "existing" if exists else "", "exposed" if exposed[e] else ""]))
        yield item(kind, nodes, amount, cost, a_year.links[e], note)
    for v in (tree_nodes(problem, built) & grid.is_bus).nonzero()[0].tolist():
        name = stations.names.get(stations.of_node[v], "")
        note = ", ".join(filter(None, [name, "existing" if has_switch[stations.of_node[v]] else ""]))
        yield item("switch", [v], 1, problem.switch_price[v], a_year.switches[v], note)
