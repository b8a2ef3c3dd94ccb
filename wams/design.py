"""A design holds decisions only. `wams.check` says whether it works and what it costs."""

from dataclasses import dataclass

import numpy as np

from wams.arrays import Mask
from wams.grid import BusId, Corridor, Grid


@dataclass(frozen=True)
class Design:
    pmus: tuple[BusId, ...]
    links: tuple[Corridor, ...] = ()  # the corridors that carry fibre

    @classmethod
    def from_masks(cls, grid: Grid, pmus: Mask, links: Mask) -> "Design":
        """The design with a PMU at each node of `pmus` and fibre along each corridor of `links`."""
        pairs = tuple((grid.nodes[u], grid.nodes[v]) for u, v in sorted(grid.ends[links].tolist()))
        return cls(grid.ids(np.flatnonzero(pmus).tolist()), pairs)
