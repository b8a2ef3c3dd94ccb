"""Which buses are drawn as one place, and where each place goes."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from instances.readers.places import EARTH_RADIUS_KM
from wams.arrays import Floats, Ints
from wams.errors import counted
from wams.grids.grid import Grid
from wams.problems.problem import Problem
from wams_app.maps.invented import invented_layout

# The two sides of a transformer, or two buses of a named substation, are one place if they are this near.
_NEAR_KM, _NEAR_SHARE_OF_MAP = 5.0, 0.01


class Layout(NamedTuple):
    points: Floats  # by place
    place_of: Ints  # by node
    is_in_km: bool
    caption: str  # how far the positions can be trusted; empty if fully


def has_coordinates(grid: Grid) -> bool:
    """Whether enough buses have coordinates to make a map."""
    return len(grid.coordinates) >= 0.8 * len(grid.buses) and len(set(grid.coordinates.values())) > 1


def layout_of(problem: Problem) -> Layout:
    grid = problem.grid
    nodes, stations = np.arange(grid.size), problem.stations
    one_site = _site_pairs(grid)
    one_station = np.column_stack([nodes, stations.first_node[stations.of_node]])
    if not has_coordinates(grid):
        pairs = one_station if problem.has_substations else np.vstack([one_station, _substation_pairs(grid)])
        place_of = connected_components(_graph(grid.size, pairs))[1]
        points = invented_layout(_graph(place_of.max() + 1, place_of[grid.ends]))
        return Layout(points, place_of, False, "The layout is invented: the grid has no coordinates.")
    at = _node_points(grid)
    near = min(_NEAR_SHARE_OF_MAP * np.ptp(at, axis=0).max(), _NEAR_KM if grid.coordinate_unit else np.inf)
    one_site = one_site[np.linalg.norm(at[one_site[:, 0]] - at[one_site[:, 1]], axis=1) <= near]
    known = grid.mask(grid.coordinates)
    _, first, same = np.unique(np.column_stack([at, known]), axis=0, return_index=True, return_inverse=True)
    one_point = np.column_stack([nodes, first[same.ravel()]])
    pairs = np.vstack([one_station, one_site, one_point[known]])
    place_of = connected_components(_graph(grid.size, pairs))[1]
    points = np.column_stack([np.bincount(place_of, axis) / np.bincount(place_of) for axis in at.T])
    captions = [] if grid.coordinate_unit else ["Not to scale: the file's coordinates have no known unit."]
    guessed = np.setdiff1d(place_of[grid.is_bus], place_of[known])
    if len(guessed):  # moved aside a little, so that they hide neither a neighbour nor each other
        turns = np.exp(2.4j * np.arange(len(guessed)))
        points[guessed] += 0.03 * np.ptp(points, axis=0).max() * np.column_stack([turns.real, turns.imag])
        captions.append(f"The position of {counted(len(guessed), 'place')} without coordinates is guessed.")
    return Layout(points, place_of, bool(grid.coordinate_unit), " ".join(captions))


def _graph(size: int, pairs: Ints) -> csr_array:
    u, v = pairs[pairs[:, 0] != pairs[:, 1]].T
    return csr_array((np.ones(2 * len(u)), (np.r_[u, v], np.r_[v, u])), shape=(size, size)).sign()


def _substation_pairs(grid: Grid) -> Ints:
    """Each bus of a substation that the file names, with the first bus of that substation."""
    first: dict[str, int] = {}
    pairs = [
        (grid.node(bus), first.setdefault(name, grid.node(bus))) for bus, name in grid.substations.items()
    ]
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def _site_pairs(grid: Grid) -> Ints:
    inside = grid.corridor_mask((*grid.transformers, *grid.couplers)) | ~grid.is_bus[grid.ends[:, 1]]
    return np.vstack([grid.ends[inside], _substation_pairs(grid)])


def _node_points(grid: Grid) -> Floats:
    """A node without coordinates goes to the mean of its neighbours."""
    points, known = np.zeros((grid.size, 2)), grid.mask(grid.coordinates)
    given = np.array(list(grid.coordinates.values()), dtype=float)
    if grid.coordinate_unit:
        given = _projected(given) if grid.coordinate_unit == "degrees" else given / 1000
    points[[grid.node(bus) for bus in grid.coordinates]] = given
    graph = _graph(grid.size, grid.ends)
    while (fresh := grid.with_neighbours(known) & ~known).any():
        placed_neighbours = graph @ known.astype(float)
        points[fresh] = (graph @ points)[fresh] / placed_neighbours[fresh, None]
        known |= fresh
    points[~known] = points[known].min(axis=0)
    return points


def _projected(degrees: Floats) -> Floats:
    """Lambert's azimuthal equal-area projection, in km. One scale bar then serves a whole continent."""
    east, north = np.radians(degrees).T
    east, middle = east - np.angle(np.exp(1j * east).mean()), north.mean()
    towards_middle = np.sin(middle) * np.sin(north) + np.cos(middle) * np.cos(north) * np.cos(east)
    up = np.cos(middle) * np.sin(north) - np.sin(middle) * np.cos(north) * np.cos(east)
    stretch = EARTH_RADIUS_KM * np.sqrt(2 / np.maximum(1 + towards_middle, 1e-9))
    return np.column_stack([stretch * np.cos(north) * np.sin(east), stretch * up])
