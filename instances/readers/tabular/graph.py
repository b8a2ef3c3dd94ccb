"""A NetworkX graph, whose node and edge attributes are read as columns."""

import math
from typing import Any

from instances.readers.draft import Draft
from instances.readers.tabular.content import fill
from instances.readers.tabular.sheets import Sheet, cell_text
from instances.readers.text import MAX_BRANCHES
from wams.ids import bus_id

_Item = dict[str, Any]


def read_graph(graph: Any) -> Draft:
    if graph.is_directed() and not graph.is_multigraph():
        graph = graph.to_undirected()
    nodes = [
        {**dict(zip("xy", data.get("pos", ()), strict=False)), **data, "bus id": node}
        for node, data in graph.nodes(data=True)
    ]
    edges = [{**data, "from bus": a, "to bus": b} for a, b, data in graph.edges(data=True)]
    draft, stars = Draft(graph.name or "graph"), []
    if "length_source" in graph.graph:  # it comes from `Grid.to_networkx`
        draft.settled_lengths = str(graph.graph["length_source"])
        stars = [bus_id(node["bus id"]) for node in nodes if node.pop("star_point", False)]
        edges.sort(key=lambda edge: edge.pop("corridor", math.inf))
        edges = [branch for edge in edges for branch in _branches(edge)]
    sheets = {
        "buses": [_sheet("node", nodes, ["bus id"])],
        "lines": [_sheet("edge", edges, ["from bus", "to bus"])],
    }
    fill(draft, sheets, None)
    if (unit := graph.graph.get("coordinate_unit")) in ("degrees", "m"):
        draft.coordinate_unit = unit
    draft.is_drawing = unit == "none"
    joined = draft.joined_buses()
    for star in stars:
        draft.buses.pop(star, None)
        if star in joined:
            draft.star_points[star] = None
    return draft


def _branches(corridor: _Item) -> list[_Item]:
    """A row for each circuit, since one corridor may hold both a transformer and a coupler."""
    holds = {"transformer": corridor.pop("transformer", False), "switch": corridor.pop("coupler", False)}
    kinds = [kind for kind in holds if holds[kind]] or ["line"]
    circuits = bus_id(corridor.get("circuits", 1))
    if not isinstance(circuits, int) or not 0 < circuits <= MAX_BRANCHES:
        return [{"type": kinds[0], **corridor}]
    return [{"type": kinds[i % len(kinds)], **corridor, "circuits": 1} for i in range(circuits)]


def _sheet(label: str, items: list[_Item], first: list[str]) -> Sheet:
    names = dict.fromkeys([*first, *(name for item in items for name in item)])
    header = [name for name in names if name != "pos"]
    rows = [[cell_text(item.get(name)) for name in header] for item in items]
    return Sheet(label, list(enumerate([list(map(str, header)), *rows])), ".")
