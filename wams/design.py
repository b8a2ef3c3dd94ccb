"""A design holds decisions only. `wams.check` says whether it works and what it costs."""

from dataclasses import dataclass

import numpy as np

from wams.arrays import Mask
from wams.grid import Grid
from wams.ids import BusId, Corridor, bus_ids, bus_pairs


@dataclass(frozen=True)
class Design:
    pmus: tuple[BusId, ...]
    links: tuple[Corridor, ...] = ()  # the corridors that carry fibre

    def __post_init__(self) -> None:
        """Any iterables will do, and NumPy's numbers."""
        object.__setattr__(self, "pmus", bus_ids("pmus", self.pmus))
        object.__setattr__(self, "links", tuple(bus_pairs("links", self.links)))

    @classmethod
    def from_masks(cls, grid: Grid, pmus: Mask, links: Mask) -> "Design":
        """The design with a PMU at each node of `pmus` and fibre along each corridor of `links`."""
        pairs = tuple((grid.nodes[u], grid.nodes[v]) for u, v in sorted(grid.ends[links].tolist()))
        return cls(grid.ids(np.flatnonzero(pmus).tolist()), pairs)
