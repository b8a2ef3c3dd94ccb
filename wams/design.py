"""A design holds decisions only. `wams.check` says whether it works and what it costs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wams.arrays import Mask
from wams.errors import InputError
from wams.grid import Grid
from wams.ids import BusId, Corridor, bus_ids, bus_pairs


@dataclass(frozen=True)
class Design:
    """Where the PMUs go, and along which corridors the fibre runs.

    Args:
        pmus: The buses with a PMU, installed ones included. Any iterable of ids or unique names will do.
        links: The corridors that carry fibre, each as a pair of buses.

    Example:
        >>> Design([2, 4], links=[(2, 4)]).links
        ((2, 4),)
    """

    pmus: tuple[BusId, ...]
    links: tuple[Corridor, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "pmus", bus_ids("pmus", self.pmus))
        object.__setattr__(self, "links", tuple(bus_pairs("links", self.links)))


class IndexedDesign(NamedTuple):
    """A design as the methods hold it: arrays by node and by corridor."""

    pmus: Mask
    links: Mask

    @classmethod
    def of(cls, grid: Grid, design: Design) -> "IndexedDesign":
        """Raises `InputError` for a bus or corridor that the grid lacks, or that is listed twice."""
        pmus, links = grid.pmu_mask(design.pmus), grid.corridor_mask(design.links)
        if links.sum() != len(design.links):
            u, v = grid.corridor_ids(
                int(np.bincount([grid.corridor(*link) for link in design.links]).argmax())
            )
            raise InputError(f"the link {u}-{v} is listed twice")
        return cls(pmus, links)

    def with_ids(self, grid: Grid) -> Design:
        pairs = tuple((grid.nodes[u], grid.nodes[v]) for u, v in sorted(grid.ends[self.links].tolist()))
        return Design(grid.ids(np.flatnonzero(self.pmus).tolist()), pairs)
