"""A design holds decisions only. `wams.check` says whether it works and what it costs."""

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wams.arrays import Ints, Mask
from wams.errors import InputError, counted, listed
from wams.grids.grid import Grid
from wams.ids import BusId, Corridor, bus_ids, bus_pairs, pair_names
from wams.problems.candidates import BACKHAUL, CORRIDOR, TELECOM_LINK
from wams.problems.problem import Problem
from wams.writing.display import Displayed, Fields, with_count

if TYPE_CHECKING:
    import pandas

_MOST_IN_REPR = 12  # PMUs, links and channels


@dataclass(frozen=True)
class Design(Displayed):
    """Where the PMUs go, and along which corridors the fibre runs.

    Args:
        pmus: The buses with a PMU, installed ones included. Any iterable of ids or unique names will do.
        links: The corridors that carry fibre, each as a pair of buses.
        channels: Pairs of a PMU's bus and the far end of a corridor that it measures. With None, each PMU
            measures every corridor at its bus.
        telecom_links: The plan's links that are bought, each as a pair of buses.
        backhauls: The buses whose backhaul is bought.

    Example:
        >>> Design([2, 4], links=[(2, 4)]).links
        ((2, 4),)
    """

    pmus: tuple[BusId, ...]
    links: tuple[Corridor, ...] = ()
    channels: tuple[Corridor, ...] | None = None
    telecom_links: tuple[Corridor, ...] = ()
    backhauls: tuple[BusId, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "pmus", bus_ids("pmus", self.pmus))
        object.__setattr__(self, "links", tuple(bus_pairs("links", self.links)))
        object.__setattr__(self, "telecom_links", tuple(bus_pairs("telecom_links", self.telecom_links)))
        object.__setattr__(self, "backhauls", bus_ids("backhauls", self.backhauls))
        if self.channels is not None:
            object.__setattr__(self, "channels", tuple(bus_pairs("channels", self.channels)))

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each PMU, link and channel, with the columns `item`, `bus` and `to_bus`."""
        import pandas

        rows: list[tuple[str, BusId, BusId | None]] = [("PMU", bus, None) for bus in self.pmus]
        rows += [("link", *link) for link in self.links]
        rows += [("channel", *channel) for channel in self.channels or ()]
        rows += [("telecom link", *link) for link in self.telecom_links]
        rows += [("backhaul", bus, None) for bus in self.backhauls]
        return pandas.DataFrame(rows, columns=["item", "bus", "to_bus"], dtype=object)

    def __repr__(self) -> str:
        if len(self.pmus) + len(self.links) + len(self.channels or ()) > _MOST_IN_REPR:
            return f"<Design with {counted(len(self.pmus), 'PMU')} and {counted(len(self.links), 'link')}>"
        further = "" if self.channels is None else f", channels={self.channels}"
        for name in ("telecom_links", "backhauls"):
            further += f", {name}={getattr(self, name)}" if getattr(self, name) else ""
        return f"Design(pmus={self.pmus}, links={self.links}{further})"

    def _fields(self) -> Fields:
        fields = [("PMUs", with_count(self.pmus, listed(self.pmus, 20)) if self.pmus else "none")]
        for label, pairs in (
            ("Links", self.links),
            ("Channels", self.channels),
            ("Telecom", self.telecom_links),
        ):
            if pairs:
                fields.append((label, with_count(pairs, listed(pair_names(pairs)))))
        if self.backhauls:
            fields.append(("Backhauls", with_count(self.backhauls, listed(self.backhauls, 20))))
        return fields


class IndexedDesign(NamedTuple):
    """A design as the methods hold it: arrays by node and by candidate."""

    pmus: Mask
    links: Mask
    channels: Mask | None = None  # by corridor and side; see wams.problems.channels

    @classmethod
    def of(cls, on: Problem | Grid, design: Design) -> "IndexedDesign":
        """Raises `InputError` for a bus or corridor that the grid lacks, or that is listed twice."""
        grid = on if isinstance(on, Grid) else on.grid
        pmus, links = grid.pmu_mask(design.pmus), grid.corridor_mask(design.links)
        if links.sum() != len(design.links):
            u, v = grid.corridor_ids(
                int(np.bincount([grid.corridor(*link) for link in design.links]).argmax())
            )
            raise InputError(f"the link {u}-{v} is listed twice")
        if isinstance(on, Problem):
            links = np.append(links, _telecom_bought(on, design))
        if design.channels is None:
            return cls(pmus, links)
        channels = grid.channel_mask(design.channels)
        if channels.sum() != len(design.channels):
            raise InputError("a channel is listed twice")
        return cls(pmus, links, channels)

    def measured(self, grid: Grid) -> Mask:
        """By corridor and side: whether a PMU at that end measures the corridor."""
        at_pmus = self.pmus[grid.ends]
        return at_pmus if self.channels is None else at_pmus & self.channels

    def sightings(self, grid: Grid) -> Ints:
        """How many buses' PMUs see each node directly."""
        return self.pmus + np.bincount(grid.ends[:, ::-1][self.measured(grid)], minlength=grid.size)

    def sori(self, grid: Grid) -> int:
        return int(self.sightings(grid)[grid.is_bus].sum())

    def with_ids(self, on: Problem | Grid) -> Design:
        """A grid will do if the design's links all run along corridors."""
        grid = on if isinstance(on, Grid) else on.grid

        def pairs(ends: Ints) -> tuple[Corridor, ...]:
            return tuple((grid.nodes[u], grid.nodes[v]) for u, v in sorted(ends.tolist()))

        channels = None
        if self.channels is not None:
            channels = pairs(np.column_stack([grid.ends[self.channels], grid.ends[:, ::-1][self.channels]]))
        pmus = grid.ids(np.flatnonzero(self.pmus).tolist())
        if isinstance(on, Grid):
            return Design(pmus, pairs(grid.ends[self.links]), channels)
        offer = on.stations.candidates
        along, telecom, backhauls = (
            offer.ends[self.links & (offer.kind == kind)] for kind in (CORRIDOR, TELECOM_LINK, BACKHAUL)
        )
        return Design(pmus, pairs(along), channels, pairs(telecom), grid.ids(backhauls[:, 0].tolist()))


def _telecom_bought(problem: Problem, design: Design) -> Mask:
    """By candidate after the corridors. Of several links between two buses, the cheapest are meant."""
    grid, offer = problem.grid, problem.stations.candidates
    first, unused = len(grid.ends), defaultdict(list)
    for e in first + np.argsort(-offer.price[first:], kind="stable"):
        u, v = offer.ends[e].tolist()
        unused[frozenset((u, v)) if offer.kind[e] == TELECOM_LINK else u].append(e - first)
    wanted: list[tuple[frozenset[int] | int, str]] = []
    wanted += [
        (frozenset(map(grid.node, ends)), f"link {ends[0]}-{ends[1]}") for ends in design.telecom_links
    ]
    wanted += [(grid.node(bus), f"backhaul at bus {bus}") for bus in design.backhauls]
    bought = np.zeros(len(offer.ends) - first, dtype=bool)
    for key, name in wanted if problem.has_fibre else ():
        if not unused[key]:
            raise InputError(f"the design has a {name} that the plan does not offer, or lists it twice")
        bought[unused[key].pop()] = True
    return bought
