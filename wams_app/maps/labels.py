"""What each place is called, and where its label fits on a picture."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from os.path import commonprefix
from typing import NamedTuple

import numpy as np

from wams.arrays import Floats, Mask
from wams.problems.problem import Problem
from wams.writing.formatting import printable
from wams_app.maps.layout import Layout

_LONGEST = 24  # letters
# Where a label may sit beside its place, the best first. The interactive map tries the same.
SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))


class Label(NamedTuple):
    place: int
    text: str
    is_name: bool  # rather than a number
    has_pmu: bool


def buses_by_place(problem: Problem, layout: Layout) -> dict[int, list[int]]:
    nodes = defaultdict(list)
    for v in np.flatnonzero(problem.grid.is_bus).tolist():
        nodes[int(layout.place_of[v])].append(v)
    return nodes


def place_name(problem: Problem, nodes: Sequence[int]) -> str:
    """The substation's name, or else that of its buses, or else their ids."""
    grid, stations = problem.grid, problem.stations
    buses = [grid.nodes[v] for v in nodes]
    of_sites = [stations.names.get(int(stations.of_node[nodes[0]])), *map(grid.substations.get, buses)]
    names = [name for bus in buses if _has_letters(name := grid.bus_names.get(bus, ""))]
    names = names or [bus for bus in buses if isinstance(bus, str) and _has_word(bus)]
    site = next((name for name in of_sites if name and _has_letters(name)), "")
    if len(buses) == 1 and names:
        return names[0]
    if site:
        return site
    if len(set(names)) == 1:
        return names[0]
    if names:
        shared = commonprefix([f"{name} " for name in names]).rpartition(" ")[0]  # noqa: RUF071
        return shared if len(shared) > 3 else f"{names[0]} +{len(buses) - 1}"
    return ", ".join(map(str, buses)) if len(buses) <= 3 else f"{buses[0]} +{len(buses) - 1}"


def _has_letters(text: str) -> bool:
    return any(letter.isalpha() for letter in text)


def _has_word(text: str) -> bool:
    """An id such as 95_220kV has none."""
    return bool(re.search(r"[A-Za-z]{3}", text)) or not text.isascii()


def labels_of(problem: Problem, layout: Layout, pmus: Mask) -> list[Label]:
    """After the control centre, names go before numbers, PMUs before others, and hubs before ends."""
    grid, centre = problem.grid, problem.plan.control_centre
    labels = []
    for place, nodes in buses_by_place(problem, layout).items():
        name = place_name(problem, sorted(nodes, key=lambda v: not pmus[v]))
        text = name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1].rstrip()}…"
        labels.append(
            Label(place, " ".join(printable(text).split()), _has_word(name), bool(pmus[nodes].any()))
        )
    first = -1 if centre is None else layout.place_of[grid.node(centre)]
    degree = np.bincount(layout.place_of, grid.degree)
    return sorted(
        labels, key=lambda at: (at.place != first, not at.is_name, not at.has_pmu, -degree[at.place])
    )


def fitted(
    labels: Sequence[Label],
    points: Floats,
    radius: Floats,
    size_of: Callable[[Label], Floats],
    frame: Floats,
    avoided: Floats,
) -> Iterator[tuple[Label, Floats]]:
    """Each label that fits inside `frame` without covering a marker or an earlier label, and its centre.

    A place's marker has the given `radius`. One of radius 0 may be covered. Of the sides that are free, a
    label takes the one that covers the fewest of the `avoided` points.
    """
    marked = radius > 0
    centres, halves = points[marked], np.repeat(radius[marked, None], 2, axis=1)
    offsets = np.array([(right, 0.6 * up if right else up) for right, up in SIDES])
    for label in labels:
        half = size_of(label) / 2
        free = [
            centre
            for centre in points[label.place] + offsets * (half + radius[label.place] + 1)
            if (centre - half >= 0).all()
            and (centre + half <= frame).all()
            and not (np.abs(centres - centre) < halves + half).all(axis=1).any()
        ]
        if free:
            best = free[np.argmin([(np.abs(avoided - centre) < half).all(axis=1).sum() for centre in free])]
            centres, halves = np.vstack([centres, best]), np.vstack([halves, half + 1.5])
            yield label, best
