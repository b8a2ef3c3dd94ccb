"""From a problem's arrays to a model's indices. Those are bus ids, or positions in the list of buses."""

from itertools import compress
from typing import Any

from wams.arrays import Floats, Ints, Mask
from wams.ids import BusId
from wams.problems.problem import Problem


def station_names(problem: Problem) -> list[BusId]:
    """A station goes by its first bus. One without any is "outside", or "halfway 1" and so on."""
    stations, taken = problem.stations, set(problem.grid.nodes)
    names = [problem.grid.nodes[v] for v in stations.first_node.tolist()]
    is_outside = stations.must_reach[len(names) :]
    points = ["outside"] * int(is_outside.sum())
    points += [f"halfway {number}" for number in range(1, int((~is_outside).sum()) + 1)]
    for name in points:
        while name in taken:
            name += "'"
        names.append(name)
    return names


def keyed(indices: Any, values: Floats | Ints | Mask) -> dict[Any, Any]:
    """`values` by the members of `indices`, in their order. True and False become 1 and 0."""
    return dict(zip(indices, (values * 1).tolist(), strict=True))


def selected(indices: Any, mask: Mask) -> list[Any]:
    return list(compress(indices, mask.tolist()))


def named(indices: Any, positions: Ints) -> list[Any]:
    names = list(indices)
    return [names[i] for i in positions.tolist()]


def named_pairs(indices: Any, ends: Ints) -> list[tuple[Any, Any]]:
    return list(zip(named(indices, ends[:, 0]), named(indices, ends[:, 1]), strict=True))


def named_neighbours(indices: Any, neighbours: tuple[tuple[int, ...], ...]) -> dict[Any, list[Any]]:
    names = list(indices)
    return {name: [names[j] for j in near] for name, near in zip(names, neighbours, strict=True)}
