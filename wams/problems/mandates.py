"""A plan's mandates and limits, as rows over the PMUs."""

from typing import NamedTuple

from wams.errors import listed
from wams.grids.grid import Grid
from wams.settings.plan import Plan


class Mandate(NamedTuple):
    """From `least` to `most` of these nodes have a PMU. One counts for a `corridor` if it measures that."""

    key: str  # of the plan
    number: int  # its place under that key, from 0
    text: str
    nodes: tuple[int, ...]
    least: int = 1
    most: int | None = None
    corridor: int | None = None


def mandates(grid: Grid, plan: Plan) -> tuple[Mandate, ...]:
    found = [
        Mandate("required", i, f"a PMU at bus {grid.label(bus)}", (grid.node(bus),))
        for i, bus in enumerate(plan.required)
    ]
    for i, (a, b) in enumerate(plan.measure):
        e = grid.corridor(a, b)
        text = f"a PMU that measures {grid.label(a)}-{grid.label(b)}"
        found.append(Mandate("measure", i, text, tuple(grid.ends[e].tolist()), corridor=e))
    for i, limit in enumerate(plan.limit):
        sides = (("at least", limit.at_least), ("at most", limit.at_most))
        counts = " and ".join(f"{words} {count}" for words, count in sides if count is not None)
        buses = listed([grid.label(bus) for bus in limit.buses], 8)
        text = f"limit {limit.name or i + 1}: PMUs at {counts} of the buses {buses}"
        nodes = tuple(sorted(map(grid.node, limit.buses)))
        found.append(Mandate("limit", i, text, nodes, limit.at_least or 0, limit.at_most))
    return tuple(found)
