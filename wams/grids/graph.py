"""A grid as a NetworkX graph, with attributes that `load_grid` reads back."""

import cmath
from typing import TYPE_CHECKING, Any

import networkx

if TYPE_CHECKING:
    from wams.grids.grid import Grid


def networkx_graph(grid: "Grid") -> "networkx.Graph[Any]":
    """See `Grid.to_networkx`. Every attribute is a plain number, flag or text, so GraphML can hold it."""
    graph: networkx.Graph[Any] = networkx.Graph(name=grid.name)
    graph.graph["length_source"] = "none" if grid.km is None else grid.length_source or "the lengths given"
    graph.graph["coordinate_unit"] = grid.coordinate_unit or "none"
    _add_nodes(graph, grid)
    _add_edges(graph, grid)
    return graph


def _add_nodes(graph: "networkx.Graph[Any]", grid: "Grid") -> None:
    flags = {
        "star_point": set(grid.star_points),
        "existing_pmu": set(grid.plan.installed),
        "forbidden": set(grid.plan.forbidden),
    }
    if grid.zero_injection is not None:
        flags["zero_injection"] = {*grid.zero_injection, *grid.star_points}
    for bus in grid.nodes:
        data: dict[str, Any] = {flag: bus in buses for flag, buses in flags.items()}
        data["name"] = grid.bus_names.get(bus, "")
        if bus in grid.coordinates:
            data["x"], data["y"] = map(float, grid.coordinates[bus])
        if bus in grid.substations:
            data["substation"] = grid.substations[bus]
        graph.add_node(bus, **data)


def _add_edges(graph: "networkx.Graph[Any]", grid: "Grid") -> None:
    flags = {
        "transformer": grid.corridor_mask(grid.transformers),
        "coupler": grid.corridor_mask(grid.couplers),
        "existing_fibre": grid.corridor_mask(grid.plan.existing_fibre),
    }
    for corridor, circuits in enumerate(grid.circuits.tolist()):
        data = {"corridor": corridor, "circuits": circuits}
        data |= {flag: bool(mask[corridor]) for flag, mask in flags.items()}
        if grid.km is not None:
            data["length_km"] = float(grid.km[corridor])
        admittance = 0 if grid.admittance is None else complex(grid.admittance[corridor])
        if admittance and not cmath.isnan(admittance):
            impedance = 0j if cmath.isinf(admittance) else circuits / admittance  # of each circuit
            data["r"], data["x"] = impedance.real, impedance.imag
        graph.add_edge(*grid.corridor_ids(corridor), **data)
